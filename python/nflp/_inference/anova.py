"""F tests of whole terms, under the weights of the fit that holds them all."""

import re

import numpy as np
import pandas as pd

from nflp._base.messages import listing, warn
from nflp._base.values import integer
from nflp._engine.record import FitState

from .statistics import Inference


def anova(inference: Inference[FitState], typ: int) -> pd.DataFrame:
    """Return an F test for each term, laid out as the table of statsmodels."""
    integer("typ", typ, 1, 3)
    state, geometry = inference.state, inference.geometry
    terms = state.schema.terms
    if typ == 3 and (baselines := state.schema.baselines()):
        _warn_of_baselines(baselines)
    rows = []
    for name, columns in terms.items():
        if typ == 1:
            restriction = geometry.in_turn(columns)
        else:
            ignored = state.schema.containing(name) if typ == 2 else []
            restriction = geometry.without(columns, ignored)
        df, size = len(restriction.contrasts), float(restriction.effect_norm)
        squares = size * size
        rows.append(
            [
                df,
                squares,
                squares / df if df else np.nan,
                *map(float, inference.f_test(restriction)),
            ]
        )
    variance = state.sigma * state.sigma
    rows.append([state.df_resid, state.df_resid * variance, variance, np.nan, np.nan])
    return pd.DataFrame(
        rows, index=[*terms, "Residual"], columns=["df", "sum_sq", "mean_sq", "F", "PR(>F)"]
    )


def _warn_of_baselines(baselines: dict[str, list[str]]) -> None:
    terms = list(dict.fromkeys(term for own in baselines.values() for term in own))
    inner = (re.sub(r"^C\(([^,()]+)(,.*)?\)$", r"\1", name) for name in baselines)
    warn(
        "baseline",
        f"type 3 tests {listing(terms)} only at the baseline of {listing(list(baselines))}, so the "
        f"p-values depend on which level that is: write {listing([f'C({n}, Sum)' for n in inner])} "
        "in the formula, or use typ=2",
    )
