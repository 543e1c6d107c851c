"""The null law of fits whose designs have been simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from nflp._base.messages import invalid
from nflp._base.types import Floats, Indices
from nflp._inference.laws import ClassicalLaw

from .curve import Curve, classes_of
from .draws import Draws
from .trimming import error_inflation, sigma_shrinkage

_CACHED_VALUES = 2**21
_MAX_VALUES = 500_000_000  # simulated p-values for one request: some minutes' work


class CalibratedLaw:
    """A `NullLaw` that passes nominal p-values and levels through a `Curve` for each test."""

    def __init__(
        self, draws: Sequence[Draws], owners: Indices, omega: Floats, df: Floats, seed: int
    ) -> None:
        """`owners` (...) gives each fit's place in `draws`, or -1 for a fit that has no tests."""
        self.draws, self.owners, self.seed = draws, owners, seed
        self._omega, self._df = omega, df
        self._paper = ClassicalLaw(np.where((df > 0) & (owners >= 0), df, np.nan))
        self._curves: dict[Any, Curve] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.draws, self.owners, self._omega, self._df, self.seed)

    def take(self, fits: Indices) -> CalibratedLaw:
        """Return the law of some entries of a batch with one leading axis."""
        parts = self.owners[fits], self._omega[fits], self._df[fits]
        return CalibratedLaw(self.draws, *parts, self.seed)

    def t_sf(self, t: Floats, contrasts: Floats) -> Floats:
        half = self._calibrate_t(t, contrasts, Curve.pvalues) / 2
        return np.where(t < 0, 1 - half, half)

    def t_errors(self, t: Floats, contrasts: Floats) -> Floats:
        """Return the Monte Carlo standard errors of the two-sided p-values."""
        return self._calibrate_t(t, contrasts, Curve.errors)

    def t_isf(self, tail: float, contrasts: Floats) -> Floats:
        return self._nominal_isf(tail, contrasts, np.inf) * error_inflation(self._omega)[..., None]

    def prediction_isf(self, tail: float, rows: Floats, weights: Floats | float) -> Floats:
        # The largest float stands for an infinite weight, which would mean no new response at all.
        precisions = np.minimum(weights, np.finfo(float).max)
        return self._nominal_isf(tail, rows, precisions) / sigma_shrinkage(self._omega)[..., None]

    def f_sf(self, f: Floats, contrasts: Floats, df_num: Any) -> Floats:
        pvalues = np.array(
            self._paper.f_sf(f / error_inflation(self._omega) ** 2, contrasts, df_num)
        )
        for owner, fits, classes in self._designs(~np.isnan(pvalues)):
            curve = self._curve(owner, Draws.f_pvalues, contrasts)
            pvalues.flat[fits] = curve.pvalues(pvalues.flat[fits], classes)
        return pvalues

    def sigma_ratio_bounds(self, tail: float) -> tuple[Floats, Floats]:
        low, high = np.full(self.owners.shape, np.nan), np.full(self.owners.shape, np.nan)
        for owner, fits, classes in self._designs():
            for levels, upper in ((low, False), (high, True)):
                curve = self._curve(owner, Draws.sigma_pvalues, upper)
                levels.flat[fits] = curve.levels(tail)[classes]
        low, high = self._paper.sigma_ratio_bounds(low)[0], self._paper.sigma_ratio_bounds(high)[1]
        return low * sigma_shrinkage(self._omega), high * sigma_shrinkage(self._omega)

    def _nominal_isf(self, tail: float, rows: Floats, weights: Floats | float) -> Floats:
        if tail > 0.5:
            return -self._nominal_isf(1 - tail, rows, weights)
        levels = np.full((*self.owners.shape, rows.shape[-2]), np.nan)
        for curve, place, classes in self._t_curves(rows, weights, 2 * tail):
            levels.flat[place] = curve.levels(2 * tail)[classes]
        return np.where(levels == 0, np.inf, self._paper.t_isf(levels / 2, rows))

    def _calibrate_t(
        self, t: Floats, contrasts: Floats, method: Callable[[Curve, Floats, Any], Floats]
    ) -> Floats:
        corrected = np.abs(t) / error_inflation(self._omega)[..., None]
        nominal = 2 * self._paper.t_sf(corrected, contrasts)
        values = np.full(nominal.shape, np.nan)
        for curve, place, classes in self._t_curves(contrasts, np.inf, 1.0):
            values.flat[place] = method(curve, nominal.flat[place], classes)
        return np.where(np.isnan(nominal), np.nan, values)

    def _designs(self, wanted: Any = True) -> Iterator[tuple[int, Indices, Any]]:
        """Yield each design, with its fits in C order and their classes."""
        owners, classes = np.where(wanted, self.owners, -1).ravel(), classes_of(self._omega.ravel())
        for fits in _equal_runs(owners):
            if owners[fits[0]] >= 0:
                yield int(owners[fits[0]]), fits, classes[fits]

    def _t_curves(
        self, contrasts: Floats, weights: Floats | float, alpha: float
    ) -> Iterator[tuple[Curve, Indices, Any]]:
        """Yield a curve for each design and distinct row, its places in (..., q), and classes.

        The curves hold for calibrated p-values up to `alpha`.
        """
        q, p = contrasts.shape[-2:]
        shape = np.broadcast_shapes(contrasts.shape[:-1], np.shape(weights))
        table = np.empty((*shape, p + 1))
        table[..., :p], table[..., p] = contrasts, weights
        table = table.reshape(-1, p + 1)
        table[~(np.isfinite(table[:, :p]).all(axis=1) & (table[:, p] > 0))] = 0.0
        rows, kinds = np.unique(table, axis=0, return_inverse=True)
        kinds = np.broadcast_to(kinds.reshape(shape), (*self.owners.shape, q)).ravel()
        owners, classes = np.repeat(self.owners, q), np.repeat(classes_of(self._omega), q)
        tests = np.where((owners >= 0) & (rows[kinds, p] > 0), owners * len(rows) + kinds, -1)
        self._check_work(np.unique(tests[tests >= 0]) // max(len(rows), 1))
        for place in _equal_runs(tests):
            if tests[place[0]] >= 0:
                owner, row = int(owners[place[0]]), rows[kinds[place[0]]]
                reach = self.draws[owner].reach(alpha)
                curve = self._curve(owner, Draws.t_pvalues, row[:p], row[p], reach)
                yield curve, place, classes[place]

    def _check_work(self, owners: Indices) -> None:
        sizes = np.array([len(one.omega) * one.reuses + 5_000 for one in self.draws], dtype=float)
        if (work := sizes[owners].sum()) > _MAX_VALUES:
            raise invalid(
                "too_much_work",
                f"each of these {len(owners):,} intervals or tests has a calibration of its own, "
                f"and about {int(len(owners) * _MAX_VALUES / work):,} is the limit for one call: "
                "ask for fewer, or use the result that is not calibrated",
            )

    def _curve(self, owner: int, pvalues: Callable[..., Floats], *arguments: Any) -> Curve:
        key = owner, pvalues, *(np.asarray(argument).tobytes() for argument in arguments)
        curve = self._curves.get(key)
        if curve is None:
            draws = self.draws[owner]
            curve = Curve(
                pvalues(draws, *arguments), draws.omega, draws.count, draws.row_sigma is not None
            )
            if len(self._curves) * max(curve.size, 5_000) > _CACHED_VALUES:
                self._curves.clear()
            self._curves[key] = curve
        return curve


def _equal_runs(labels: Indices) -> list[Indices]:
    """Return the positions of each distinct label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
