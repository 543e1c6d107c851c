"""The probability that a new row is an outlier, under a fit's mixture."""

import numpy as np

from nflp._base import mixture
from nflp._base.messages import option, warn
from nflp._base.types import Floats
from nflp._base.values import level
from nflp._engine.record import FitState

from .prediction import NewRows, Target, predict_one, row_weights
from .statistics import Inference

_ROW_ROUNDING = 32 * np.finfo(float).eps  # of a row's terms: what an exact fit allows, as the core
_FAR = 5.0  # in sigmas: a lower limit would warn of sound rows, in a large table


def outlier_probabilities(
    inference: Inference[FitState], new: NewRows, y: Floats, omega: float | None
) -> Floats:
    """Return 1 − π for each row. The estimates are taken as known, as for the fit's own rows."""
    state = inference.state
    share = state.omega if omega is None else level("omega", omega)
    fitted = predict_one(inference, new, Target())
    with np.errstate(all="ignore"):
        scale = 1 / np.sqrt(row_weights(new.weights, len(y)))
        if state.spread is not None:
            scale = scale * state.spread.factors(new.spread, fitted)
        resid = np.abs(y - fitted)
        if state.sigma == 0:
            terms = np.abs(state.schema.with_intercept(new.X)) @ np.abs(np.nan_to_num(state.params))
            rounding = state.facts.rounding * scale + _ROW_ROUNDING * (np.abs(y) + terms)
            return np.where(np.isnan(resid + scale), np.nan, (resid > rounding) | np.isinf(resid))
        sizes = resid / state.sigma / scale
    if share == 1 and (count := np.count_nonzero(sizes > _FAR)):
        warn(
            "no_outlier_part",
            "the fit met no outliers, so it gives every row an outlier probability of 0, although "
            "{count:,} of the new rows lie over {far:g} sigma from it: pass {omega}, the share of "
            "normal rows to expect, such as 0.95",
            count=count,
            far=_FAR,
            omega=option("omega"),
        )
    return np.where(np.isnan(sizes), np.nan, 1 - mixture.normal_prob(sizes, share))
