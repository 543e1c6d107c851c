"""What is said of absorbed factors."""

import numpy as np

from nflp._base.messages import Message, place
from nflp._base.status import Doubt
from nflp._engine.flags import LEAST_ROWS_PER_COEFFICIENT
from nflp._engine.record import FitState

from .rendering import Grid, Section


def absorbed_concerns(state: FitState) -> list[Message]:
    """Return the warnings about levels that have too few rows, or no majority."""
    if state.facts.effects is None:
        return []
    found = []
    if count := state.facts.effects.n_undecided:
        text = "{count:,} rows are in levels of two rows that disagree, or of two such halves"
        fields = {}
        if state.has_rows:
            row = int(np.argmax(state.rows.undecided))
            text, fields = (
                text + ", first in {row}",
                {"row": place(row, state.design.row_label(row))},
            )
        text += (
            ". Neither side can be called the outliers, so the effect of such a level is not to "
            "be trusted"
        )
        found.append(Message("undecided_levels", text, count=count, **fields))
    if hides_outliers(state):
        text = (
            "the levels have too few rows to tell the outliers apart: sigma is well above the "
            "spread of most rows, so outliers may have moved the fit"
        )
        found.append(Message("hidden_outliers", text))
    return found


def hides_outliers(state: FitState) -> bool:
    """Tell whether a fit has few rows for each level, rather than for each slope."""
    if (absorbed := state.schema.absorbed) is None:
        return False
    enough = LEAST_ROWS_PER_COEFFICIENT * max(state.rank - absorbed.rank, 1)
    return bool(state.checks["doubts"] & Doubt.FEW_ROWS) and state.nobs - absorbed.rank >= enough


def absorbed_sections(state: FitState) -> list[Section]:
    """Return the table of the factors, and what their levels count for."""
    if (absorbed := state.schema.absorbed) is None:
        return []
    rows = [["", "levels", "levels of one row"]]
    rows += [[own.name, f"{own.size:,}", f"{own.n_singletons:,}"] for own in absorbed.factors]
    bound = "" if absorbed.is_rank_exact else "at most "
    notes = [f"The rows identify {bound}{absorbed.rank:,} effects, which count as coefficients."]
    if absorbed.n_parts > 1:
        notes.append(
            f"The design falls into {absorbed.n_parts:,} disconnected parts, and effects compare "
            "only within a part."
        )
    if count := absorbed.n_lone_rows:
        rows_are = "1 row has" if count == 1 else f"Each of {count:,} rows has"
        notes.append(
            f"{rows_are} a level of its own (a singleton): such a row is fitted exactly, cannot "
            "be an outlier, and says nothing of the slopes."
        )
    return [Grid("Absorbed factors", rows), " ".join(notes)]
