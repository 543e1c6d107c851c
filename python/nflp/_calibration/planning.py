"""Planning and running the simulations that calibrate a fit or a batch."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from nflp._base.combinations import check_combination
from nflp._base.messages import invalid, option, setting, warn
from nflp._base.progress import Progress, reporter
from nflp._base.settings import Settings
from nflp._base.types import Floats, Indices
from nflp._base.values import integer
from nflp._engine.batch import BatchState
from nflp._engine.record import FitState
from nflp._engine.state import State
from nflp._inference.statistics import Inference

from .curve import N_CLASSES
from .draws import simulate
from .law import CalibratedLaw
from .patterns import Pattern, batch_patterns, shares_rows, with_spreads

_State = TypeVar("_State", FitState, BatchState)
_DRAWS, _DRAWS_IF_LARGE, _LARGE_SAMPLE = 10_000, 5_000, 30  # the correction shrinks as n grows
_LEAST_DRAWS, _MOST_DRAWS = 100, 10_000_000
_FALSE_DISCOVERY_RATE = 0.05
# Work is counted in nominal seconds of one core, so that no result depends on the machine.
_DEFAULT_WORK, _MAX_WORK = 60, 300
_UNPOOLED_WORK = 20  # beyond it, entries that miss different rows share simulations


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


def describe(inference: Inference[State]) -> Calibration | None:
    """Return the account of a calibration, if the law is from one."""
    if not isinstance(law := inference.law, CalibratedLaw):
        return None
    count = law.draws[0].count if law.draws else 0
    resolution = N_CLASSES / count if count else math.nan
    errors = law.t_errors(inference.tvalues, inference.identity)
    return Calibration(count, law.seed, len(law.draws), resolution, errors)


def calibrated(
    state: _State, draws: int | None, seed: int, progress: Progress = False
) -> Inference[_State]:
    """Return the inference of a fit or a batch under its simulated law."""
    check_combination(state.settings, "calibrate()")
    omega, df, nobs = np.asarray(state.omega), np.asarray(state.df_resid), np.ravel(state.nobs)
    fits = np.flatnonzero((state.sigma > 0) & (df > 0))
    plan = _Plan(
        state.settings, draws, seed, int(nobs[fits].max(initial=0)), state.params.shape[-1]
    )
    if isinstance(state, BatchState):
        layout = state.kept.get("calibrate() needs them: call it straight after nflp.fit_batch")
        found = with_spreads(batch_patterns(layout, fits, nobs), state)
        if shares_rows(layout):
            found = plan.pooled(found)
    else:
        found = with_spreads([(Pattern.of(state.design), fits) for _ in fits], state)
    return Inference(state, plan.run(found, omega, df, progress))


class _Plan:
    """The choice of the number of draws, within the limits on work."""

    def __init__(self, settings: Settings, draws: int | None, seed: int, n: int, p: int) -> None:
        """Check the arguments, and refuse at once if the largest design, n by p, is too large."""
        self.settings, self.seed = settings, integer("seed", seed, 0, 2**64 - 1)
        self.given = draws is not None
        if draws is None:
            draws = _DRAWS if n <= _LARGE_SAMPLE else _DRAWS_IF_LARGE
        self.draws = integer("draws", draws, _LEAST_DRAWS, _MOST_DRAWS)
        if n and (cost := self._cost(n, p)) * self.draws > _MAX_WORK:
            most = int(_MAX_WORK / cost)
            cure = ". Pass {most} or fewer" if most >= _LEAST_DRAWS else ""
            needless = ". With so many rows, the p-values hardly need it" if n >= 100 * p else ""
            raise invalid(
                "too_much_work",
                f"too much work to calibrate: {self.draws:,} simulated fits of {n:,} rows and "
                f"{p:,} coefficients{cure}{needless}",
                most=setting("draws", most),
            )

    def run(
        self,
        found: Iterable[tuple[Pattern, Indices]],
        omega: Floats,
        df: Floats,
        progress: Progress,
    ) -> CalibratedLaw:
        """Simulate each distinct design. `found` gives the designs of the fits that have tests."""
        owners = np.full(omega.shape, -1)
        designs, cost = self._distinct(found, owners)
        count = self._count(int(np.count_nonzero(owners >= 0)), cost)
        with reporter(progress, count * len(designs)) as report:
            totals = [0]

            def advance(more: int) -> None:
                totals[0] += more
                if report is not None:
                    report(totals[0])

            draws = [simulate(one, self.settings, count, self.seed, advance) for one in designs]
        return CalibratedLaw(draws, owners, omega, df, self.seed)

    def pooled(self, found: Iterable[tuple[Pattern, Indices]]) -> Iterator[tuple[Pattern, Indices]]:
        """Yield the same parts of one table. Among many, the first stands for all its like."""
        rest, seen, keys, work = iter(found), [], set(), 0.0
        for design, fits in rest:
            seen.append((design, fits))
            if design.key not in keys:
                keys.add(design.key)
                work += self._cost_of(design) * self.draws
            if work > _UNPOOLED_WORK:
                break
        else:
            yield from seen
            return
        firsts: dict[Hashable, Pattern] = {}
        for design, fits in itertools.chain(seen, rest):
            yield firsts.setdefault(design.likeness(self.settings.intercept), design), fits

    def _distinct(
        self, found: Iterable[tuple[Pattern, Indices]], owners: Indices
    ) -> tuple[list[Pattern], float]:
        """Fill in `owners`. Return the designs, and the work of one draw for each."""
        places: dict[bytes, int] = {}
        designs: list[Pattern] = []
        cost = 0.0
        for design, fits in found:
            place = owners.flat[fits] = places.setdefault(design.key, len(designs))
            if place == len(designs):
                designs.append(design)
                cost += self._cost_of(design)
                if cost * self.draws > _MAX_WORK:
                    raise invalid(
                        "too_much_work",
                        f"too much work to calibrate: these {owners.size:,} fits have more than "
                        f"{place:,} distinct designs, and each needs {self.draws:,} simulated "
                        "fits. Calibrate fewer fits at a time, or pass fewer {draws}",
                        draws=option("draws"),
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
                "coarse_calibration",
                f"to save time, p-values are resolved only down to {N_CLASSES / count:.2g}. At a "
                f"false discovery rate of {_FALSE_DISCOVERY_RATE:.0%}, a fit with outliers may "
                f"then be missed if there are fewer than {math.ceil(wanted / count):,} "
                "discoveries. Pass {draws} to choose the resolution yourself",
                draws=option("draws"),
            )
        return count

    def _cost_of(self, design: Pattern) -> float:
        return self._cost(len(design.X), design.X.shape[1] + self.settings.intercept)

    def _cost(self, n: int, p: int) -> float:
        """Return the rough work of fitting one clean sample."""
        search = max(self.settings.n_starts / 10, 1)
        search *= 1 if self.settings.search == "local" else 2
        search *= 1 if self.settings.spread is None else 3
        return 1e-6 * search * (25 + p * (min(n, 1000) + n / 10 + p * p) / 4)
