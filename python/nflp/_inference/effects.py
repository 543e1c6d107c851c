"""What absorbed effects add to a prediction, and to its error."""

from typing import cast

import numpy as np

from nflp._base.messages import invalid, setting, warn
from nflp._base.types import Floats, Indices, Mask
from nflp._data.schema import Absorption
from nflp._engine.absorbed import AbsorbedRows, at_levels
from nflp._engine.facts import Effects
from nflp._engine.record import FitState

# What rounding and the projections can leave of a sum that should be 0, against its terms. More
# would predict for rows that the fit says nothing of.
_LEFT_OVER = 1e-6


def effects_at(state: FitState, levels: Indices) -> Floats:
    """Return the sum of each row's effects; NaN, with a warning, where no rows identify it."""
    total = at_levels(cast(Effects, state.facts.effects).values, levels)
    if ambiguity := cast(Absorption, state.schema.absorbed).ambiguity:
        unknown = np.abs(at_levels(ambiguity, levels)) > _LEFT_OVER
        total[unknown] = np.nan
        if unknown.any():
            warn(
                "not_estimable",
                f"{unknown.sum():,} predictions are NaN: they combine levels that the fit's rows "
                "do not connect, so the sum of their effects is not known",
            )
    return total


def obeys_aliasing(state: FitState, rows: Floats, levels: Indices) -> Mask:
    """Tell which rows have the aliased values that their levels and other columns imply."""
    assert state.facts.aliasing is not None
    combinations, effects = state.facts.aliasing.combinations, state.facts.aliasing.effects
    is_aliased = np.isnan(state.params)
    kept, aliased = rows[:, ~is_aliased], rows[:, is_aliased]
    gaps = aliased - kept @ combinations - at_levels(effects, levels)
    typical = sum(np.abs(own).mean(axis=0) for own in effects)
    sizes = np.abs(aliased) + np.abs(kept) @ np.abs(combinations) + typical
    return np.asarray(~(np.abs(gaps) > _LEFT_OVER * sizes).any(axis=1))


def fitted_errors(state: FitState, rows: Floats, levels: Indices) -> Floats:
    """Return the standard error of each row's fitted value, with that of its effects.

    It is the paper's, also under the recommended preset, whose errors are for the slopes alone.
    """
    state.require_rows("with absorbed effects, an interval")
    if state.sandwich is not None and state.settings.cov_type != "adaptive":
        sandwich = setting("cov_type", state.settings.cov_type)
        text = (
            "an interval under {sandwich} cannot be combined with absorbed effects: it is for the "
            'slopes alone, so call with_cov("nonrobust") first'
        )
        raise invalid("unsupported", text, sandwich=sandwich)
    variances = cast(AbsorbedRows, state.rows).within.variances(rows, levels, state.cov_factor)
    with np.errstate(invalid="ignore"):
        return np.asarray(state.sigma * np.sqrt(variances))
