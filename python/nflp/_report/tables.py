"""A fit's estimates and outliers as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nflp._base import mixture
from nflp._base.types import Floats
from nflp._engine.record import FitState
from nflp._engine.state import State
from nflp._inference.statistics import Inference

if TYPE_CHECKING:
    import pandas as pd


def coefficient_table(inference: Inference[State], alpha: float) -> Floats:
    """Return (..., p, 6): the estimate, its standard error, t, the p-value and the limits."""
    columns = inference.state.params, inference.bse, inference.tvalues, inference.pvalues
    return np.concatenate([np.stack(columns, axis=-1), inference.conf_int(alpha)], axis=-1)


def outlier_table(fit: FitState, all_rows: bool) -> pd.DataFrame:
    """Return the values of each outlier, or of all rows."""
    import pandas as pd

    design = fit.design
    rows = np.arange(len(design.y)) if all_rows else np.flatnonzero(fit.outliers)
    columns = {
        "observed": design.y[rows].astype(np.float64),
        "fitted": fit.rows.fitted[rows],
        "resid": fit.rows.resid[rows],
        "std_resid": fit.rows.std_resid[rows],
        "leverage": fit.rows.leverage_at(rows)
        if fit.rows.has_leverage
        else np.full(len(rows), np.nan),
        "outlier_prob": 1 - fit.rows.normal_prob[rows],
        "cutoff": np.full(len(rows), mixture.cutoff(fit.omega)),
        "outlier": fit.outliers[rows],
    }
    if fit.schema.spread is not None:
        columns["row_sigma"] = fit.rows.row_sigma[rows]
    return pd.DataFrame(columns, index=rows if design.index is None else design.index[rows])
