"""The distinct designs among some fits. Fits that share one share a simulation."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nflp._base.types import Floats, Indices
from nflp._data.design import Rows
from nflp._data.layouts import Layout, Stack
from nflp._engine.flags import SPREAD_LIMIT
from nflp._engine.state import State

# Each slope of a spread is rounded, so that its term changes log σ by a multiple of this from end
# to end. A finer step makes more simulations, for laws that hardly differ.
_SPREAD_STEP = 0.25
# Alike designs agree, within these, in log(n − p) and in log(1 − the largest leverage).
_ROWS_STEP, _LEVERAGE_STEP = 0.1, 0.25
_LEAST_LEVERAGE_GAP = 0.01


@dataclass(frozen=True, eq=False)
class Pattern:
    """The usable rows of a fit, sorted, since the law of its statistics ignores their order."""

    X: Floats
    weights: Floats
    epsilon: Floats | None  # of the columns' types, which decides what is aliased
    terms: Floats | None = None  # of the spread
    # Under a model of the spread the law also depends on the truth, for which the fit stands.
    log_sigmas: Floats | None = None  # of each row at weight 1, about their mean
    params: Floats | None = None  # in units of sigma, if the spread follows the fitted value
    spread_key: bytes = b""  # what equal truths have in common

    @classmethod
    def of(cls, rows: Rows) -> Pattern:
        """Return the pattern of a fit that succeeded on these rows."""
        X, y, weights, k = rows.X, rows.y, rows.weights, rows.X.shape[1]
        terms = np.empty((len(y), 0)) if rows.spread is None else rows.spread
        table = np.column_stack([np.ones(len(y)), X, terms])
        if weights is not None:
            table[:, 0] = weights
        table = table[(table[:, 0] > 0) & ~np.isnan(table).any(axis=1) & ~np.isnan(y)]
        table = table[np.lexsort(table.T)] + 0.0  # the sum turns -0 into 0
        epsilon = rows.epsilon
        if epsilon is None and X.dtype == np.float32:
            epsilon = np.full(k, np.finfo(np.float32).eps, dtype=np.float64)
        own_terms = None if rows.spread is None else table[:, k + 1 :]
        return cls(table[:, 1 : k + 1], table[:, 0], epsilon, own_terms)

    @property
    def key(self) -> bytes:
        """What equal patterns have in common."""
        arrays = self.X, self.weights, self.terms
        return b"".join(a.tobytes() for a in arrays if a is not None) + self.spread_key

    def likeness(self, intercept: bool) -> Hashable:
        """Return what parts of one table have in common if their laws are nearly the same."""
        columns = self.columns(intercept)
        basis, upper = np.linalg.qr(columns)
        kept = np.abs(np.diag(upper)) > 1e-9 * np.linalg.norm(columns, axis=0)
        if not kept.all():
            basis = np.linalg.qr(columns[:, kept])[0]
        gap = max(1 - np.max(np.sum(basis**2, axis=1)), _LEAST_LEVERAGE_GAP)
        rows = math.log(max(len(columns) - kept.sum(), 1))
        steps = round(rows / _ROWS_STEP), round(math.log(gap) / _LEVERAGE_STEP)
        return steps, kept.tobytes(), self.spread_key

    def columns(self, intercept: bool) -> Floats:
        """Return weighted columns of a modest size that span those of the model, in their order."""
        columns = self.X
        if intercept:  # about a central row, or columns that lie far from 0 would lose their digits
            centre = np.sort(columns, axis=0)[(len(columns) - 1) // 2]
            columns = np.column_stack([np.ones(len(columns)), columns - centre])
        sizes = np.abs(columns).max(axis=0)
        return np.asarray(columns / np.where(sizes, sizes, 1) * np.sqrt(self.weights)[:, None])

    def means(self, params: Floats) -> Floats:
        """Return the fitted values, (..., n), of coefficients (..., p)."""
        first = params.shape[-1] - self.X.shape[1]
        return np.asarray(params[..., :first].sum(-1)[..., None] + params[..., first:] @ self.X.T)

    def with_spread(self, state: State, fit: int) -> Pattern:
        """Return the pattern with the spread of one of the state's fits, counted in C order."""
        assert state.spread is not None
        place = np.unravel_index(fit, np.shape(state.sigma))
        slopes, params = np.nan_to_num(state.spread.slopes[place]), None
        if self.terms is None:
            sigma = np.asarray(state.sigma)[place]
            params = np.nan_to_num(state.params[place]) / sigma
            floor = np.asarray(state.spread.floor)[place] / sigma
            logs = slopes[0] * np.log(np.maximum(np.abs(self.means(params)), floor or 1e-300))
            key = params.tobytes() + slopes.tobytes()
        else:
            ranges = np.ptp(self.terms, axis=0)
            steps = np.round(slopes * ranges / _SPREAD_STEP) + 0.0
            logs = (self.terms - self.terms[0]) / np.where(ranges, ranges, 1) @ steps * _SPREAD_STEP
            key = steps.tobytes()
        logs = np.clip(logs - logs.mean(), -SPREAD_LIMIT, SPREAD_LIMIT)
        return replace(self, log_sigmas=logs, params=params, spread_key=key)


def batch_patterns(
    layout: Layout, fits: Indices, nobs: NDArray[Any]
) -> Iterator[tuple[Pattern, Indices]]:
    """Yield patterns, each with some of the `fits` that have it. A pattern may come again."""
    if len(fits) and shares_rows(layout):
        rows = layout.entry(int(fits[0]))
        full = Pattern.of(replace(rows, y=np.zeros(len(rows.y))))
        complete = nobs[fits] == len(full.X)
        if complete.any():
            yield full, fits[complete]
        fits = fits[~complete]
    for i in range(len(fits)):
        yield Pattern.of(layout.entry(int(fits[i]))), fits[i : i + 1]


def with_spreads(
    found: Iterable[tuple[Pattern, Indices]], state: State
) -> Iterator[tuple[Pattern, Indices]]:
    """Yield the same, but under a model of the spread each fit with its own."""
    for pattern, fits in found:
        if state.spread is None:
            yield pattern, fits
        else:
            yield from ((pattern.with_spread(state, fit), np.array([fit])) for fit in fits)


def shares_rows(layout: Layout) -> bool:
    """Tell whether the fits differ in their responses alone."""
    if not isinstance(layout, Stack):
        return False
    arrays = [array for name, array in layout.arrays.items() if name != "y"]
    return all(length == 1 for array in arrays for length in array.shape[: len(layout.shape)])
