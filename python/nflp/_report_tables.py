"""A fit's coefficients and outliers as data frames."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from ._result import Fit


def tidy(fit: Fit, alpha: float) -> pd.DataFrame:
    """Do the work of `Fit.tidy`."""
    return pd.DataFrame(
        np.column_stack([fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(alpha)]),
        index=pd.Index(fit.names, name="term"),
        columns=["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"],
    )


def outlier_table(fit: Fit, all_rows: bool) -> pd.DataFrame:
    """Do the work of `Fit.outlier_table`."""
    sample = fit._sample
    rows = np.arange(len(sample.y)) if all_rows else np.flatnonzero(fit._outliers)
    columns = {
        "observed": sample.y[rows].astype(np.float64),
        "fitted": fit._fitted[rows],
        "resid": fit._rows[0, rows],
        "std_resid": fit._rows[1, rows],
        "leverage": fit._leverage[rows],
        "outlier_prob": 1 - fit._rows[2, rows],
        "cutoff": np.full(len(rows), fit.cutoff),
        "outlier": fit._outliers[rows],
    }
    return pd.DataFrame(columns, index=rows if sample.index is None else sample.index[rows])
