"""Planning and running the simulations that calibrate a fit or a batch."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Floats
from ._batch_driver import Progress, _reporter
from ._batch_layout import Indices
from ._calibrated_law import CalibratedLaw
from ._calibration_curve import N_CLASSES
from ._calibration_designs import Design, batch_designs
from ._calibration_draws import simulate
from ._options import integer
from ._status import warn

if TYPE_CHECKING:
    from ._batch_result import BatchFit
    from ._core import Settings
    from ._result import Fit

_DRAWS, _DRAWS_IF_LARGE, _LARGE_SAMPLE = 10_000, 5_000, 30  # the correction shrinks as n grows
_LEAST_DRAWS, _MOST_DRAWS = 100, 10_000_000
_FALSE_DISCOVERY_RATE = 0.05
# Work is counted in nominal seconds of one core, so that no result depends on the machine.
_DEFAULT_WORK, _MAX_WORK = 60, 300


@dataclass(frozen=True, eq=False)
class Calibration:
    """How a result was calibrated.

    `draws` samples were simulated from `seed` for each of `n_designs` designs. `min_pvalue` is the
    resolution: a fit with ω̂ < 1 gets a p-value of about this size wherever the true one is smaller.
    `mc_error` holds the Monte Carlo standard error of each of the result's `pvalues`.
    """

    draws: int
    seed: int
    n_designs: int
    min_pvalue: float
    mc_error: Any = field(repr=False)


def describe(law: CalibratedLaw, mc_error: Any) -> Calibration:
    """Return the public account of a law."""
    count = law.draws[0].count if law.draws else 0
    resolution = N_CLASSES / count if count else math.nan
    return Calibration(count, law.seed, len(law.draws), resolution, mc_error)


def calibrate_fit(fit: Fit, draws: int | None, seed: int) -> CalibratedLaw:
    """Return the law for `Fit.calibrate`."""
    sample, testable = fit._sample, fit.sigma > 0 and fit.df_resid > 0
    plan = _Plan(fit._settings, draws, seed, fit.nobs * testable, len(fit.names))
    designs = [(Design.of(sample.X, sample.y, sample.weights), np.array([0]))] if testable else []
    return plan.run(designs, np.asarray(fit.omega), np.asarray(fit.df_resid), False)


def calibrate_batch(
    batch: BatchFit, draws: int | None, seed: int, progress: Progress
) -> CalibratedLaw:
    """Return the law for `BatchFit.calibrate`."""
    fields, df = batch._fields, batch._estimates.df_resid
    fits, nobs = np.flatnonzero((fields["sigma"] > 0) & (df > 0)), fields["nobs"].ravel()
    plan = _Plan(batch._settings, draws, seed, int(nobs[fits].max(initial=0)), len(batch.names))
    layout = batch._input.get("calibrate() needs them: call it straight after nflp.fit_batch")
    return plan.run(batch_designs(layout, fits, nobs), fields["omega"], df, progress)


class _Plan:
    """The choice of the number of draws, within the limits on work."""

    def __init__(self, settings: Settings, draws: int | None, seed: int, n: int, p: int) -> None:
        """Check the arguments, and refuse at once if the largest design, n by p, is too large."""
        if settings["starts"] is not None:
            raise ValueError(
                "a fit with starts of your own cannot be calibrated: its law depends on how far "
                "they are from the unknown truth. Fit without starts"
            )
        self.settings, self.seed = settings, integer("seed", seed, 0, 2**64 - 1)
        self.given = draws is not None
        if draws is None:
            draws = _DRAWS if n <= _LARGE_SAMPLE else _DRAWS_IF_LARGE
        self.draws = integer("draws", draws, _LEAST_DRAWS, _MOST_DRAWS)
        if n and (cost := self._cost(n, p)) * self.draws > _MAX_WORK:
            most = int(_MAX_WORK / cost)
            cure = f". Pass draws={most} or fewer" * (most >= _LEAST_DRAWS)
            needless = ". With so many rows, the p-values hardly need it" * (n >= 100 * p)
            raise ValueError(
                f"too much work to calibrate: {self.draws:,} simulated fits of {n:,} rows and "
                f"{p:,} coefficients{cure}{needless}"
            )

    def run(
        self, found: Iterable[tuple[Design, Indices]], omega: Floats, df: Floats, progress: Progress
    ) -> CalibratedLaw:
        """Simulate each distinct design. `found` gives the designs of the fits that have tests."""
        owners = np.full(omega.shape, -1)
        designs, cost = self._distinct(found, owners)
        count = self._count(int(np.count_nonzero(owners >= 0)), cost)
        with _reporter(progress, count * len(designs)) as report:
            totals = [0]

            def advance(more: int) -> None:
                totals[0] += more
                if report is not None:
                    report(totals[0])

            draws = [simulate(one, self.settings, count, self.seed, advance) for one in designs]
        return CalibratedLaw(draws, owners, omega, df, self.seed)

    def _distinct(
        self, found: Iterable[tuple[Design, Indices]], owners: Indices
    ) -> tuple[list[Design], float]:
        """Fill in `owners`. Return the designs, and the work of one draw for each."""
        places: dict[bytes, int] = {}
        designs: list[Design] = []
        cost = 0.0
        for design, fits in found:
            place = owners.flat[fits] = places.setdefault(design.key, len(designs))
            if place == len(designs):
                designs.append(design)
                n, k = design.X.shape
                cost += self._cost(n, k + self.settings["intercept"])
                if cost * self.draws > _MAX_WORK:
                    raise ValueError(
                        f"too much work to calibrate: these {owners.size:,} fits have more than "
                        f"{place:,} distinct designs, and each needs {self.draws:,} simulated "
                        "fits. Calibrate fewer fits at a time, or pass fewer draws"
                    )
        return designs, cost

    def _count(self, n_tests: int, cost: float) -> int:
        """Return enough draws to resolve the smallest threshold of Benjamini and Hochberg."""
        wanted = math.ceil(N_CLASSES * n_tests / _FALSE_DISCOVERY_RATE)
        if self.given or wanted <= self.draws:
            return self.draws
        count = max(self.draws, min(wanted, int(_DEFAULT_WORK / cost)))
        if count < wanted:
            warn(
                f"to save time, p-values are resolved only down to {N_CLASSES / count:.2g}. At a "
                f"false discovery rate of {_FALSE_DISCOVERY_RATE:.0%}, a fit with outliers may "
                f"then be missed if there are fewer than {math.ceil(wanted / count):,} "
                "discoveries. Pass draws to choose the resolution yourself"
            )
        return count

    def _cost(self, n: int, p: int) -> float:
        """Return the rough work of fitting one clean sample."""
        search = max(self.settings["n_starts"] / 10, 1) * (2 if self.settings["wide_search"] else 1)
        return 1e-6 * search * (25 + p * (min(n, 1000) + n / 10 + p * p) / 4)
