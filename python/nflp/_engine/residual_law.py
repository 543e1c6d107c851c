"""The law of a new row's error, outlier or not, as the leave-one-out residuals show it.

A row of precision w, whose fitted value has the variance σ²v, has the error

    √(1/w + v) · width · score,

where the width follows the row's drivers, and the scores of all rows have one law.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nflp._base.numerics import norm
from nflp._base.types import Floats, Indices, Raw

from .widths import Curve, fit_curves, level_widths

OWN_DRIVERS = ("fitted", "precision")  # the columns of X follow these
_MOST_ROWS = 50_000  # of more, a fixed random part is used
_MOST_VALUES = 5_000_000  # and of wide rows fewer, though never under ten for each column
_MOST_RANKS = 41  # of more scores, these many are kept, closer together in the tails
_MOST_PULL = 0.95  # a row that decides more of its own fitted value says little of its error
_GROSS = 5.0  # in standard deviations of the normal rows: scores beyond it are left out of a mean
_MEAN_NODES = 24
_DIGITS = 6


class Points(NamedTuple):
    """Rows, old or new, with all that their error depends on."""

    X: Raw
    fitted: Floats
    precision: Floats  # the weight, over (σᵢ/σ̂)² if that is modelled
    levels: Indices | None = None  # (factors, rows)

    def take(self, rows: Indices) -> Points:
        """Return some of the rows."""
        levels = None if self.levels is None else self.levels[:, rows]
        return Points(self.X[rows], self.fitted[rows], self.precision[rows], levels)

    @property
    def drivers(self) -> list[Any]:
        """The values that a width may follow."""
        return [self.fitted, self.precision, *self.X.T]


class LevelParts(NamedTuple):
    """What absorbed factors add. Unlike the exact variance of a fitted value, it needs no rows."""

    variances: tuple[Floats, ...]  # by factor: each level's part of v
    log_widths: tuple[Floats, ...]
    box: Floats  # (2, k): the range of each column. The slopes add to v only beyond it.


class ResidualLaw(NamedTuple):
    """The scores and the widths of one solution. Its size does not grow with the rows."""

    ranks: Indices  # from 1 to the number of scores
    scores: Floats  # at those ranks
    nodes: Floats  # (2, m): scores, and shares by which to average over all but gross outliers
    curves: tuple[Curve, ...]
    levels: LevelParts | None = None

    @property
    def n_scores(self) -> int:
        """The number of scores."""
        return int(self.ranks[-1])

    def widths(self, points: Points, cov_factor: Floats | None = None) -> Floats:
        """Return what turns a score into each row's error. With `cov_factor`, v is counted."""
        variance = 0.0 if cov_factor is None else _variances(points, cov_factor, self.levels)
        drivers = points.drivers
        logs = sum((curve.at(drivers) for curve in self.curves), np.zeros(len(points.X)))
        if self.levels is not None:
            logs += _at_levels(self.levels.log_widths, points)
        return np.asarray(np.exp(logs) * np.sqrt(1 / points.precision + variance))


def residual_law(
    points: Points, resid: Floats, normal_prob: Floats, cov_factor: Floats, sizes: list[int]
) -> ResidualLaw | None:
    """Return the law of a solution's rows, if any has a score. `sizes` counts absorbed levels."""
    used = np.flatnonzero(~np.isnan(normal_prob))
    k = points.X.shape[1] + 1
    most = max(min(_MOST_ROWS, _MOST_VALUES // k), 10 * k)
    rows = used if len(used) <= most else np.random.default_rng(0).choice(used, most, replace=False)
    with np.errstate(all="ignore"):
        parts = _level_parts(points, normal_prob, used, sizes) if sizes else None
        points, resid, normal_prob = points.take(rows), resid[rows], normal_prob[rows]
        variance = _variances(points, cov_factor, parts)
        pull = np.where(normal_prob > 0, variance * points.precision * normal_prob, 0.0)
        rest = 1 - np.minimum(pull, _MOST_PULL)
        # Each row as the fit without it would have seen it, if the other rows kept their weights.
        scores = resid / rest / np.sqrt(1 / points.precision + variance / rest)
        kept = np.flatnonzero(np.isfinite(scores) & (pull < 1 - 1e-6))
        if not len(kept):
            return None
        points, scores = points.take(kept), scores[kept]
        curves, logs = fit_curves(scores, points.drivers)
        scores = scores * np.exp(-logs)
        if parts is not None and points.levels is not None:
            for own, levels in zip(parts.log_widths, points.levels, strict=True):
                own[:], logs = level_widths(scores, levels, len(own))
                scores = scores * np.exp(-logs)
        scores = np.nan_to_num(scores)
        ranks, nodes = _kept_ranks(len(scores)), _mean_nodes(scores, normal_prob[kept])
    return ResidualLaw(ranks, _rounded(np.sort(scores)[ranks - 1]), nodes, curves, parts)


def _variances(points: Points, cov_factor: Floats, parts: LevelParts | None) -> Floats:
    X = points.X.astype(np.float64)
    if parts is not None:
        beyond = norm((X - X.clip(*parts.box)) @ cov_factor) ** 2
        return beyond + _at_levels(parts.variances, points)
    first = len(cov_factor) - X.shape[1]
    return norm(X @ cov_factor[first:] + cov_factor[:first].sum(axis=0)) ** 2


def _at_levels(values: tuple[Floats, ...], points: Points) -> Floats:
    assert points.levels is not None
    return np.asarray(sum(own[levels] for own, levels in zip(values, points.levels, strict=True)))


def _level_parts(
    points: Points, normal_prob: Floats, used: Indices, sizes: list[int]
) -> LevelParts:
    """Take each effect for the mean of its level's rows, as it is in a balanced panel."""
    assert points.levels is not None
    precision, weights = points.precision[used], (points.precision * normal_prob)[used]
    variances = []
    for levels, size in zip(points.levels[:, used], sizes, strict=True):
        one_row = np.bincount(levels, precision, size) / np.bincount(levels, None, size)
        totals = np.bincount(levels, weights, size)
        variances.append(1 / np.where(totals > one_row / 100, totals, one_row) - 1 / weights.sum())
    variances[0] += (points.X.shape[1] + 1) / weights.sum()  # the constant, and the slopes' average
    sound = points.X[used[normal_prob[used] >= np.median(normal_prob[used]) / 2]]
    box = np.array([sound.min(axis=0), sound.max(axis=0)], dtype=np.float64)
    rounded = tuple(_rounded(np.maximum(own, 0), 3) for own in variances)
    return LevelParts(rounded, tuple(map(np.zeros, sizes)), box)


def _kept_ranks(count: int) -> Indices:
    if count <= _MOST_RANKS:
        return np.arange(1, count + 1)
    # The first steps are of 1, and the later ones of a fixed ratio.
    steps = np.arange(_MOST_RANKS // 2 + 1)
    half = steps + np.geomspace(1, (count + 1) // 2 - steps[-1], len(steps)).round().astype(
        np.int64
    )
    return np.union1d(half, count + 1 - half)


def _mean_nodes(scores: Floats, normal_prob: Floats) -> Floats:
    """Pool the scores in bins, and return their means, stretched to keep the variance."""
    sound = scores[normal_prob >= min(0.5, normal_prob.max())]
    limit = _GROSS * float(norm(sound)) / np.sqrt(len(sound))
    scores = scores[np.abs(scores) <= limit]
    counts, edges = np.histogram(scores / (limit or 1), _MEAN_NODES, (-1, 1))
    sums = np.histogram(scores / (limit or 1), edges, weights=scores)[0]
    means, shares = sums[counts > 0] / counts[counts > 0], counts[counts > 0] / len(scores)
    centre = shares @ means
    if between := norm((means - centre) * np.sqrt(shares)):
        means = centre + (means - centre) * (norm(scores - centre) / np.sqrt(len(scores)) / between)
    return np.array([_rounded(means, 4), _rounded(shares, 4)])


def _rounded(values: Floats, digits: int = _DIGITS) -> Floats:
    """Keep a few significant digits, so that the file is short."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.{digits}g}") for value in distinct.tolist()])[places]
