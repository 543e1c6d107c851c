"""How the size of a fit's errors varies from row to row. It shapes intervals, never estimates.

The squared errors get a gamma regression with a log link and a ridge penalty. Its terms are the
normal scores of each *driver*, such as the fitted value or a predictor, and their squares. Scores
stop at ±2, so no far row can make a width explode.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats, Indices

_SCORES = np.linspace(-2.0, 2.0, 9)  # of the knots
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])
_SAME = 1e-9  # knots that differ by less than this share are one, but for rounding
_MOST_DRIVERS = 40  # more would cost time and room in the file, and add mostly noise
_LARGEST_SIZE = 3.0  # over the 90% quantile: a gross outlier counts as no larger
_SQUARE = 0.6  # the coefficient to expect of a square, over that of a score
# The prior variances of the log variance that are weighed against each other.
_PRIORS = np.geomspace(0.02, 2.0, 6)
_STEPS = 12  # of Fisher scoring
_DIGITS = 3  # of a log width
_LEAST_PRIOR_ROWS = 4.0  # so that a level's few rows never set its width alone


class Curve(NamedTuple):
    """A driver's part of the log width: straight between the knots, and level beyond them."""

    driver: int
    knots: Floats
    values: Floats

    def at(self, drivers: list[Any]) -> Floats:
        """Return the value for each row."""
        return np.asarray(np.interp(drivers[self.driver], self.knots, self.values))


def _sizes(errors: Floats) -> Floats:
    """Return the squared errors with a cap, scaled to a mean of 1."""
    sizes = np.abs(errors)
    if not (unit := np.quantile(sizes, 0.9)):
        return np.ones(len(sizes))
    sizes = (np.minimum(sizes, _LARGEST_SIZE * unit) / unit) ** 2 + 1e-3
    return np.asarray(sizes / sizes.mean())


def fit_curves(errors: Floats, drivers: list[Any]) -> tuple[tuple[Curve, ...], Floats]:
    """Return the curves, and each row's log width as the other rows alone would have it."""
    sizes = _sizes(errors)
    scores = [own for j, values in enumerate(drivers) if (own := _normal_scores(j, values))]
    if len(scores) > _MOST_DRIVERS:
        scores.sort(key=lambda own: -abs((sizes - 1) @ (z := own.at(drivers))) / z.std())
        scores = sorted(scores[:_MOST_DRIVERS], key=lambda own: own.driver)
    if not scores or sizes.var() < _SAME:
        return (), np.zeros(len(sizes))
    squares = [
        own._replace(values=_SQUARE * own.values**2 * (len(own.knots) > 2)) for own in scores
    ]
    terms = np.column_stack([own.at(drivers) for own in (*scores, *squares)])
    means = terms.mean(axis=0)
    # The second round caps each error by its own width, so that a few wide rows keep their size.
    variances = np.exp(_gamma_ridge(sizes, terms - means)[1])
    sizes = _sizes(errors / np.sqrt(variances)) * variances
    slopes, left_out = (own / 2 for own in _gamma_ridge(sizes / sizes.mean(), terms - means))
    curves = []
    for j, (score, square) in enumerate(zip(scores, squares, strict=True)):
        both = [j, j + len(scores)]
        values = (np.column_stack([score.values, square.values]) - means[both]) @ slopes[both]
        curves.append(score._replace(values=values.round(_DIGITS)))
    return tuple(curves), left_out


def level_widths(errors: Floats, levels: Indices, n_levels: int) -> tuple[Floats, Floats]:
    """Return the log width of each level, and of each row as its level's other rows have it.

    A level's mean size is shrunk towards 1, as far as chance explains the levels' differences.
    """
    sizes = _sizes(errors)
    counts, sums = np.bincount(levels, None, n_levels), np.bincount(levels, sizes, n_levels)
    pairs = np.sum(counts * (counts - 1.0))
    between = (np.sum((sums - counts) ** 2) - np.sum((sizes - 1) ** 2)) / max(pairs, 1)
    if between <= _SAME:
        return np.zeros(n_levels), np.zeros(len(sizes))
    prior = max(sizes.var() / between, _LEAST_PRIOR_ROWS)
    others = (sums[levels] - sizes + prior) / (counts[levels] - 1 + prior)
    return (np.log((sums + prior) / (counts + prior)) / 2).round(_DIGITS), np.log(others) / 2


def _normal_scores(driver: int, values: Any) -> Curve | None:
    """Return the curve from a driver's values to their normal scores; None if it is constant."""
    knots = np.sort(values)[(_SHARES * len(values)).astype(int)].astype(np.float64)
    is_new = np.r_[True, np.diff(knots) > _SAME * np.abs(knots[1:])]
    if is_new.sum() < 2 or not np.isfinite(np.ptp(knots)):
        return None
    tie, knots = np.cumsum(is_new) - 1, knots[is_new]
    digits = 1 - math.floor(math.log10(np.diff(knots).min()))  # all that keeps them apart
    rounded = np.array([round(knot, digits) for knot in knots.tolist()])
    return Curve(driver, rounded, np.bincount(tie, _SCORES) / np.bincount(tie))


def _gamma_ridge(sizes: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Return the slopes of centred terms, and each row's sum of them without its own pull."""
    values, vectors = np.linalg.eigh(terms.T @ terms)
    values, rotated = np.maximum(values, 0), terms @ vectors
    penalty = _penalty(sizes, rotated, values)
    slopes, logs, pulls = np.zeros(len(values)), np.zeros(len(sizes)), sizes - 1
    for _ in range(_STEPS):
        step = (pulls @ rotated - penalty * slopes) / (values + penalty)
        slopes += 0.8 * step / max(1, np.abs(rotated @ step).max())
        logs = rotated @ slopes
        ratios = sizes * np.exp(-logs)
        pulls = ratios / ratios.mean() - 1
    hat = rotated**2 @ (1 / (values + penalty))
    return vectors @ slopes, logs - np.clip(hat / (1 - hat) * pulls, -1, 1)


def _penalty(sizes: Floats, rotated: Floats, values: Floats) -> float:
    """Average the penalties, each by its marginal likelihood in the normal approximation."""
    dispersion = sizes.var()
    penalties = dispersion * values.sum() / len(sizes) / _PRIORS[:, None]
    explained = ((sizes - 1) @ rotated) ** 2 / (values + penalties) / dispersion
    evidence = np.sum(explained - np.log1p(values / penalties), axis=1) / 2
    return float(
        np.exp(np.average(np.log(penalties[:, 0]), weights=np.exp(evidence - evidence.max())))
    )
