"""A solution of the sample, on its way to a fixed point on all rows. It moves once in each pass."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nflp import _core
from nflp._base.settings import Settings
from nflp._base.status import Status
from nflp._base.types import Floats

from .row_table import RowTable
from .streams import Partition, changed_rows, part_of

if TYPE_CHECKING:
    from nflp._core import Advance, Part, Solution

# A run starts with no more than this omega, as in a fit in memory: above it, a sample holds too few
# outliers to tell where all rows will lead. It starts there again while its moves are above
# _ROUGH_MOVE, since the sums of such a pass may have hidden a solution. That costs only steps.
_START_OMEGA = 0.95
_ROUGH_MOVE = 1e-3
# The sums of a run that has reached least squares are made with this omega, to confirm it.
_NEAR_ONE = 0.999
# A move below this that is no shorter than half of the one before is rounding in the sums.
_MOST_ROUNDING = 1e-6
# Runs this close, in sigmas, would end at the same solution. More would merge distinct ones.
_SAME_DISTANCE = 1e-4
# A run that needs more passes is reported as not converged. Least squares needs more than one only
# where values are extreme.
_MOST_PASSES = 40
_MOST_LEAST_SQUARES_PASSES = 4


@dataclass(frozen=True, eq=False)
class Anchor:
    """The fit in whose basis a pass makes its sums."""

    solution: Solution
    weightless: list[int]  # the columns of the basis on which the kept rows have no weight

    def sums(self, part: Part) -> Floats:
        """Return the sums of an EM step over some rows, and how they change nearby."""
        if (sums := _core.anchor_sums(part, self.solution, self.weightless)) is None:
            raise changed_rows()
        return sums


@dataclass(frozen=True, eq=False)
class StepSums:
    """The job of a run in one pass."""

    anchor: Anchor
    plane: Solution | None  # an exact fit, if only the rows on it count

    def of(self, partition: Partition) -> Floats:
        """Return the sums of one partition."""
        if self.plane is None:
            return self.anchor.sums(partition.part)
        design = partition.design
        data = design.X, design.y, design.weights
        is_on_plane = RowTable(*_core.row_values(*data, self.plane)).normal_prob == 1
        return self.anchor.sums(part_of(design, np.flatnonzero(is_on_plane)))

    def merged(self, totals: list[Floats]) -> Floats:
        """Return the sums of several."""
        return np.asarray(np.sum(totals, axis=0))


class Run:
    """What every kind of run has. It is open until it has a result, or has led nowhere."""

    def __init__(self, anchor: Anchor, nobs: int, settings: Settings) -> None:
        self.anchor, self.nobs, self.settings = anchor, nobs, settings
        self.result: Solution | None = None
        self.n_outliers = 0
        self.is_open = True
        self.is_closing = False  # whether the next pass is likely to be its last
        self.is_wide = "is_wide" in anchor.solution  # only a start of the wide search led here
        self._status = anchor.solution["status"] & Status.RANK_DEFICIENT.value
        self._passes = self._steps = 0

    @property
    def job(self) -> StepSums:
        """What it needs of the next pass."""
        return StepSums(self.anchor, None)

    def advance(self, sums: Floats, held: Part) -> None:
        """Move on from the sums of a pass. `held` are the rare rows."""
        raise NotImplementedError

    def _step(self, sums: Floats, held: Part, start_omega: float) -> Advance:
        anchor = self.anchor
        found = _core.advance(
            held, anchor.solution, anchor.weightless, sums, start_omega, self.settings.for_core
        )
        if self.job.plane is None and found["rows"] != self.nobs:
            raise changed_rows()
        self._passes += 1
        self._steps += found["steps"]
        return found

    def _move_to(self, solution: Solution) -> None:
        self.anchor = Anchor(solution, self.anchor.weightless)

    def _end(self, solution: Solution, status: Status, n_outliers: int) -> None:
        self.result = {**solution, "status": self._status | status.value, "n_iter": self._steps}
        self.result.pop("is_wide", None)
        self.n_outliers, self.is_open = n_outliers, False


class RobustRun(Run):
    """Towards a solution with 0 < sigma and omega < 1. Its result is its last anchor."""

    def __init__(self, anchor: Anchor, nobs: int, settings: Settings) -> None:
        super().__init__(anchor, nobs, settings)
        self._move_to({**anchor.solution, "omega": min(anchor.solution["omega"], _NEAR_ONE)})
        self._may_restart = settings.starts is None or anchor.solution["omega"] == 1
        self._last: Advance | None = None

    def advance(self, sums: Floats, held: Part) -> None:
        last, omega = self._last, self.anchor.solution["omega"]
        ending, last_move = ("near", math.inf) if last is None else (last["kind"], last["move"])
        restarts = ending == "least_squares" or (ending == "near" and last_move > _ROUGH_MOVE)
        start = min(omega, _START_OMEGA) if restarts and self._may_restart else omega
        found = self._last = self._step(sums, held, start)
        kind, move = found["kind"], found["move"]
        is_rounding = kind == ending == "near" and last_move / 2 < move < _MOST_ROUNDING
        if ending == "exhausted" or self._passes == _MOST_PASSES:
            self._steps -= found["steps"]
            self._end(found["fit"], Status.NOT_CONVERGED, found["outliers"])
        elif kind == "settled" or is_rounding:
            self._end(found["fit"], Status.OK, found["outliers"])
        elif kind == "failed" or kind == ending == "least_squares":
            self.is_open = False
        else:
            self._move_to(found["next"])
            if kind == "least_squares":
                self._move_to({**found["next"], "omega": _NEAR_ONE})
            is_close = move**2 <= self.settings.tol  # each move is about the square of the last
            self.is_closing = kind != "far" and (kind != "near" or is_close)

    def meets(self, other: RobustRun, held: Part) -> bool:
        """Tell whether two runs are at the same place."""
        first, second = self.anchor.solution, other.anchor.solution
        near = max(_SAME_DISTANCE, self.settings.tol)
        gaps = first["omega"] - second["omega"], 1 - first["sigma"] / second["sigma"]
        if max(map(abs, gaps)) > near:
            return False
        data = held[:3]
        rescaled: Solution = {**second, "sigma": first["sigma"]}
        one, two = (RowTable(*_core.row_values(*data, own)) for own in (first, rescaled))
        is_kept = np.maximum(one.normal_prob, two.normal_prob) > 0.5
        return bool(np.all(np.abs(one.std_resid[is_kept] - two.std_resid[is_kept]) <= near))


class LeastSquaresRun(Run):
    """Least squares on all rows. One step reaches it, unless that loses digits."""

    def __init__(self, anchor: Anchor, nobs: int, settings: Settings) -> None:
        super().__init__(anchor, nobs, settings)
        own = anchor.solution
        self._move_to({**own, "omega": 1.0, "sigma": own["sigma"] or own["rounding"] or 1.0})

    def advance(self, sums: Floats, held: Part) -> None:
        found = self._step(sums, held, 1.0)
        self._move_to(found["next"])
        if found["kind"] == "settled":
            self._finish(found, Status.OK)
        elif self._passes == _MOST_LEAST_SQUARES_PASSES:
            self._finish(found, Status.NOT_CONVERGED)

    def _finish(self, found: Advance, status: Status) -> None:
        found["fit"]["rounding"] = 0.0  # only an exact fit allows for rounding
        self._end(found["fit"], status, 0)


class ExactRun(LeastSquaresRun):
    """An exact fit of the sample. It stands if at least (n + p) / 2 of all rows lie on it."""

    def __init__(self, anchor: Anchor, nobs: int, settings: Settings) -> None:
        super().__init__(anchor, nobs, settings)
        self._plane = anchor.solution

    @property
    def job(self) -> StepSums:
        return StepSums(self.anchor, self._plane)

    def _finish(self, found: Advance, status: Status) -> None:
        count, measured = found["rows"], found["fit"]
        if 2 * count < self.nobs + np.count_nonzero(~np.isnan(measured["params"])):
            self.is_open = False
            return
        solution: Solution = {
            **self._plane,
            "omega": count / self.nobs,
            "cov_factor": measured["cov_factor"],
            "effect_norm": measured["effect_norm"],
        }
        self._move_to(solution)
        self._end(solution, status | Status.EXACT_FIT, self.nobs - count)
