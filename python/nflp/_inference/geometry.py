"""Hypotheses as subspaces, under one fit's weights.

With R = F⁻¹, the weighted design is an orthonormal basis times R. A hypothesis is a set of
orthonormal directions in that basis, and its sum of squares is that of Rβ̂ along them.
"""

from typing import Any

import numpy as np

from nflp._base.numerics import norm, solve_upper
from nflp._base.types import Floats
from nflp._engine.record import FitState

from .restrictions import Restriction

_NEGLIGIBLE = 1e-7  # of a column's size: a part too small to count in a linear dependence


class Geometry:
    """The column space of a fit."""

    def __init__(self, state: FitState) -> None:
        self._state = state
        self.kept = ~np.isnan(state.params)
        self.factor = state.cov_factor[np.ix_(self.kept, self.kept)]
        self.triangle = solve_upper(self.factor, np.eye(len(self.factor)))
        self.effects = solve_upper(self.factor, state.params[self.kept])

    @property
    def aliases(self) -> Floats:
        """Each aliased column as a combination of the estimated ones."""
        aliasing = self._state.facts.aliasing
        return np.empty((len(self.factor), 0)) if aliasing is None else aliasing.combinations

    def estimable(self, rows: Floats) -> Any:
        """Tell which new rows obey the dependences that made columns aliased."""
        if (aliasing := self._state.facts.aliasing) is None:
            return np.ones(len(rows), dtype=bool)
        kept, aliased = rows[:, self.kept], rows[:, ~self.kept]
        typical = norm(self.triangle.T) / np.sqrt(aliasing.total_weight)
        scale = np.abs(aliased) + (np.abs(kept) + typical) @ np.abs(self.aliases)
        return ~(np.abs(aliased - kept @ self.aliases) > _NEGLIGIBLE * scale).any(axis=1)

    def beyond(self, coefficients: Floats) -> Restriction:
        """Return the hypothesis that these independent combinations of columns are enough."""
        basis = np.linalg.qr(self.triangle @ coefficients, mode="complete")[0]
        return self._along(basis[:, coefficients.shape[1] :])

    def in_turn(self, columns: list[int]) -> Restriction:
        """Return the hypothesis that consecutive columns add nothing to those before them."""
        return self._along(np.eye(len(self.factor))[:, self._mask(columns)[self.kept]])

    def without(self, columns: list[int], ignored: list[int]) -> Restriction:
        """Return the hypothesis that columns add nothing to the others, the ignored ones aside."""
        outer, inner = self._lost(columns + ignored), self._lost(ignored)
        rest = np.linalg.svd(outer - inner @ (inner.T @ outer), full_matrices=False)[0]
        return self._along(rest[:, : outer.shape[1] - inner.shape[1]])

    def _lost(self, columns: list[int]) -> Floats:
        """Return an orthonormal basis of the directions that go when these columns go."""
        gone = self._mask(columns)
        own = gone[self.kept]
        sizes = norm(self.triangle.T)
        directions = self.factor[own].T * sizes[own]
        # An aliased column that stays brings back its part of the columns that go.
        parts = sizes[:, None] * self.aliases[:, ~gone[~self.kept]]
        if parts.size and own.any():
            parts = parts / np.maximum(norm(parts.T), np.finfo(float).tiny)
            left, values, _ = np.linalg.svd(parts[own])
            directions = directions @ left[:, np.count_nonzero(values > _NEGLIGIBLE) :]
        return np.asarray(np.linalg.qr(directions)[0]) if directions.size else directions

    def _mask(self, columns: list[int]) -> Any:
        return np.isin(np.arange(len(self.kept)), columns)

    def _along(self, directions: Floats) -> Restriction:
        contrasts = np.zeros((directions.shape[1], len(self.kept)))
        contrasts[:, self.kept] = directions.T @ self.triangle
        gaps = self.effects @ directions
        return Restriction(norm(gaps), contrasts, gaps)
