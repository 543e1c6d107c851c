"""The doubts about a fit, as a table and in a summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nflp._base.status import Doubt
from nflp._engine.flags import LEAST_ROWS_PER_COEFFICIENT
from nflp._engine.record import FitState
from nflp._engine.state import State
from nflp._inference.diagnostics import diagnose
from nflp._inference.statistics import Inference

from .absorbed import hides_outliers
from .remedies import remedies

if TYPE_CHECKING:
    import pandas as pd


def diagnosis_table(inference: Inference[FitState]) -> pd.DataFrame:
    """Return a row for each check."""
    import pandas as pd

    checks = diagnose(inference)
    cures = remedies(inference.state, checks)
    cures |= {name: f"not checked: {own.obstacle}" for name, own in checks.items() if own.obstacle}
    rows = [
        (float(check.statistic), float(check.p_value), bool(check.doubtful), str(cures[name]))
        for name, check in checks.items()
    ]
    columns = ["statistic", "p_value", "doubtful", "remedy"]
    return pd.DataFrame(rows, index=pd.Index(list(checks), name="check"), columns=columns)


def doubt_counts(state: State) -> dict[Doubt, int]:
    """Return the number of fits with each doubt that there is."""
    doubts = state.doubts
    counts = {flag: int(np.count_nonzero(doubts & np.uint16(flag))) for flag in Doubt if flag}
    return {flag: count for flag, count in counts.items() if count}


def doubt_remarks(state: State) -> list[str]:
    """Name the doubts in a sentence."""
    words = []
    for flag, count in doubt_counts(state).items():
        text = str(flag.name).lower().replace("_", " ").replace("ols", "least squares")
        if flag is Doubt.FEW_ROWS:
            text = f"fewer than {LEAST_ROWS_PER_COEFFICIENT} rows for each coefficient"
            if isinstance(state, FitState) and hides_outliers(state):
                text = "too few rows in each level"
        words.append(
            text
            if isinstance(state, FitState)
            else f"{text} in {count:,} fit{'s' if count > 1 else ''}"
        )
    return [f"Doubts: {'; '.join(words)}."] if words else []
