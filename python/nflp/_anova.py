"""F tests of whole terms, under the weights of the fit that holds them all."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._options import integer

if TYPE_CHECKING:
    from ._result import Fit


def anova(fit: Fit, typ: int) -> pd.DataFrame:
    """Do the work of `Fit.anova`. The table is laid out as that of statsmodels."""
    integer("typ", typ, 1, 3)
    terms, geometry = fit._sample.terms, fit._geometry
    rows = []
    for name, columns in terms.items():
        if typ == 1:
            restriction = geometry.in_turn(columns)
        else:
            restriction = geometry.without(columns, _containing(fit, name) if typ == 2 else [])
        df, size = len(restriction.contrasts), float(restriction.effect_norm)
        squares = size * size
        rows.append([df, squares, squares / df if df else np.nan, *restriction.test(fit)])
    variance = fit.sigma * fit.sigma
    rows.append([fit.df_resid, fit.df_resid * variance, variance, np.nan, np.nan])
    return pd.DataFrame(
        rows, index=[*terms, "Residual"], columns=["df", "sum_sq", "mean_sq", "F", "PR(>F)"]
    )


def _containing(fit: Fit, name: str) -> list[int]:
    """Return the columns of the interactions that contain a term."""
    coding = fit._sample.coding
    if coding is None:
        return []
    factors = dict(zip(coding.terms, map(set, coding.model.terms), strict=True))
    return [j for other, own in coding.terms.items() if factors[other] > factors[name] for j in own]
