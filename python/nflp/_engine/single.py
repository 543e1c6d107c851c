"""One fit in memory."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nflp import _core
from nflp._base.settings import Settings
from nflp._data.design import Design, Rows

from .absorbed import too_few_rows, with_used_levels
from .arguments import spread_argument
from .faults import check_sandwich, fault_error
from .record import FitState, Record
from .serial import place_ends, serial_request

if TYPE_CHECKING:
    from nflp._core import Outcome


def fit_rows(rows: Rows, settings: Settings, is_sample: bool = False) -> Outcome:
    """Return all that the core finds, or its fault."""
    spread = spread_argument(rows, settings)
    arrays = rows.X, rows.y, rows.weights
    return _core.fit(
        *arrays,
        settings.for_core,
        rows.epsilon,
        spread,
        rows.factors,
        is_sample,
        serial_request(rows, settings),
    )


def solve(design: Design, settings: Settings, owned: Collection[str] = ()) -> FitState:
    """Fit a design. The state takes over the `owned` arrays, and copies the others."""
    outcome = fit_rows(design, settings)
    if (fault := outcome["fault"]) is not None:
        if "levels" in outcome and fault["kind"] == "too_few_rows" and outcome["nobs"]:
            raise too_few_rows(outcome)
        raise fault_error(fault, outcome["nobs"], design)
    if "levels" in outcome:
        design = with_used_levels(design, outcome["levels"])
    place_ends(outcome, design)
    # Copied only now that the core has freed its workspace, so that the two never add up.
    state = FitState(Record.of(_with_own_arrays(design, settings, owned), settings, outcome))
    check_sandwich(state.sandwich, state.nobs)
    return state


def _with_own_arrays(design: Design, settings: Settings, owned: Collection[str]) -> Design:
    changes: dict[str, Any] = {}
    for name in ("X", "y", "weights", "spread"):
        if (array := getattr(design, name)) is not None and name not in owned:
            changes[name] = _core.snapshot(array, settings.n_threads)
    if design.index is not None:
        changes["index"] = design.index.copy()
    if design.weights is not None:
        changes["schema"] = replace(design.schema, weighted=True)
    return Design(**(vars(design) | changes))
