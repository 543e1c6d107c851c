"""The checks of `Fit.diagnose`.

Those of the errors' shape leave out the gross outliers, by a limit that is the same on both sides
of the fit, and clip the other residuals. Their variances do not assume one spread.
"""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from nflp._base.numerics import ratio
from nflp._base.status import Doubt
from nflp._base.types import Floats, Indices
from nflp._engine.flags import (
    CHECK_LEVEL,
    GROSS_RESIDUAL,
    MANY_OUTLIERS_SHARE,
)
from nflp._engine.record import FitState

from .span import Span, UncheckableError
from .statistics import Inference

_EXACT = "the fit is exact"
_CLIP = 3.0  # in sigmas: a higher one would let a few outliers near the fit decide a check
_FAR_SHARE = 0.01  # of a predictor's values at each end are clipped, for the same reason
_LEAST_DF = 5  # with fewer degrees of freedom, the errors' shape is not tested
_POWERS_AT_ONCE = 16  # more would take more memory, and less time
_NOTHING_LEFT = 1e-6  # a power of which the model leaves a smaller share is in it already
# Many rows make a harmless flaw significant. These are the least sizes that count: of the partial
# correlation with a power, of the skewness, and of the correlation of neighbouring errors.
_LEAST_CURVE, _LEAST_SKEWNESS, _LEAST_DEPENDENCE = 0.1, 0.2, 0.1
_LEAST_SHARE_OF_CURVE = 0.7  # of the largest t, for a predictor to be named
_QUICK_ROWS, _QUICK_ROWS_PER_COEFFICIENT = 2000, 10  # enough to find flaws of those sizes
_RIVAL_ERRORS = 3.0  # a solution that is more standard errors away is a rival
_RIVAL_DF = 20  # clean samples have solutions with fewer, on under half of the rows, by chance


class Check(NamedTuple):
    """The result of one check. One that cannot be made has NaN, and says what kept it."""

    statistic: float = math.nan
    p_value: float = math.nan
    doubtful: bool = False
    culprit: int | None = None  # a column of X, or the position of a solution
    obstacle: str = ""


class _Errors(NamedTuple):
    """The rows that are no gross outliers."""

    rows: Indices
    weights: Floats  # the roots of their precision weights, up to a factor
    span: Span  # of their weighted predictors and absorbed levels
    resid: Floats  # standardised, clipped, and with no part in the span
    df: int


def diagnose(inference: Inference[FitState]) -> dict[str, Check]:
    """Return the checks by name."""
    state = inference.state
    doubts, checks = Doubt(int(state.doubts)), state.checks
    try:
        errors = _errors(state)
        shape = [check(state, errors) for check in _SHAPE_CHECKS.values()]
    except UncheckableError as error:
        shape = [Check(obstacle=str(error))] * len(_SHAPE_CHECKS)
    spread = Check(checks["statistic"], checks["p_value"], Doubt.UNEQUAL_SPREAD in doubts)
    if math.isnan(spread.statistic):
        obstacle = "there are too few rows, or nothing that the spread could change with"
        spread = spread._replace(obstacle=obstacle if state.sigma else _EXACT)
    given_up = 1.0 - state.omega
    weak = Check(float(state.record.weak.sum()), doubtful=Doubt.WEAK_COEFFICIENTS in doubts)
    if not state.is_chosen:
        weak = Check(obstacle="it is made only for the solution that the fit chose")
    return {
        "unequal_spread": spread,
        **dict(zip(_SHAPE_CHECKS, shape, strict=True)),
        "many_outliers": Check(given_up, doubtful=given_up > MANY_OUTLIERS_SHARE),
        "rival_solution": _rival_solution(inference),
        "few_rows": Check(state.nobs / state.rank, doubtful=Doubt.FEW_ROWS in doubts),
        "weak_coefficients": weak,
    }


def mean_and_skew(state: FitState) -> tuple[Check, Check]:
    """Return the checks for a curved trend and for skew, on so few rows that they cost little."""
    most = max(_QUICK_ROWS, _QUICK_ROWS_PER_COEFFICIENT * len(state.params))
    if state.schema.absorbed is None or state.nobs <= most:  # a sample would break up the levels
        with contextlib.suppress(UncheckableError), np.errstate(all="ignore"):
            errors = _errors(state, most)
            return _curved_trend(state, errors), _skewed_errors(state, errors)
    return Check(), Check()


def _errors(state: FitState, most_rows: float = math.inf) -> _Errors:
    rows = np.flatnonzero(np.abs(state.rows.std_resid) < GROSS_RESIDUAL)
    if len(rows) > most_rows:
        rows = np.sort(np.random.default_rng(0).choice(rows, int(most_rows), replace=False))
    if state.sigma == 0 or (df := len(rows) - state.rank) < _LEAST_DF:
        raise UncheckableError("there are too few rows" if state.sigma else _EXACT)
    weights = state.sigma / state.rows.row_sigma[rows]
    if state.settings.ar:  # the whitened rows have other weights, and a sign with them
        weights *= 1 - state.rows.solution["serial"]["carry"][rows]
    factor = state.cov_factor[:, ~np.isnan(state.params)]
    columns = state.schema.with_intercept(state.rows.predictors[rows]) @ factor * weights[:, None]
    if not np.isfinite(columns).all():
        raise UncheckableError("the predictors are too large")
    codes, weights = state.design.factor_codes, weights / np.abs(weights).max()
    span = Span(columns, weights, () if codes is None else codes[:, rows])
    resid = np.clip(state.rows.std_resid[rows], -_CLIP, _CLIP)
    return _Errors(rows, weights, span, span.outside(resid[:, None]).ravel(), df)


def _curved_trend(state: FitState, errors: _Errors) -> Check:
    """Try the square and the cube of each predictor, and of the fitted value, as a new column."""
    k = state.design.X.shape[1]
    tests = [np.empty((3, 0))]
    for first in range(0, k, _POWERS_AT_ONCE):
        values = state.design.X[errors.rows, first : first + _POWERS_AT_ONCE]
        tests.append(_power_tests(values.astype(np.float64), errors))
    if k > 1 or state.schema.absorbed is not None:
        tests.append(_power_tests(state.rows.fitted[errors.rows, None], errors))
    t, correlation, count = np.concatenate(tests, axis=1)
    if not count.any():
        return Check(obstacle="no predictor can take a further power")
    worst = int(t.argmax())
    # The fitted value shares the curve of any predictor, and would otherwise often take the blame.
    own = int(t[:k].argmax()) if k else k
    culprit = own if own < k and t[own] >= _LEAST_SHARE_OF_CURVE * t[worst] else None
    p_value = min(_both_tails(t[worst], errors.df - 1) * count.sum(), 1.0)
    doubtful = p_value < CHECK_LEVEL and correlation[worst] >= _LEAST_CURVE
    return Check(t[worst], p_value, bool(doubtful), culprit)


def _power_tests(values: Floats, errors: _Errors) -> Floats:
    """Return for each column its largest |t| and partial correlation, and the number of tests."""
    low, middle, high = np.quantile(values, [_FAR_SHARE, 0.5, 1 - _FAR_SHARE], axis=0)
    scores = np.nan_to_num(ratio(np.clip(values, low, high) - middle, high - low))
    is_graded = ((values > low) & (values < high)).any(axis=0)  # a dummy has no curve
    resid, n = errors.resid[:, None], len(errors.rows)
    found = np.zeros((3, values.shape[1]))
    for power in (scores * scores, scores * scores * scores):
        whole = power * errors.weights[:, None]
        new = errors.span.outside(whole)
        size = np.linalg.norm(new, axis=0)
        is_new = is_graded & (size > _NOTHING_LEFT * np.linalg.norm(whole, axis=0))
        new = np.where(is_new, ratio(new, size), 0.0)
        effect = (new * resid).sum(axis=0)
        squares = (resid - new * effect) ** 2
        variance = np.maximum(squares.sum(axis=0), n * (squares * new * new).sum(axis=0))
        t = np.nan_to_num(ratio(np.abs(effect), np.sqrt(variance / (errors.df - 1))))
        correlation = np.nan_to_num(ratio(np.abs(effect), np.linalg.norm(resid)))
        found[:2] = np.maximum(found[:2], [t, correlation])
        found[2] += is_new
    return found


def _skewed_errors(state: FitState, errors: _Errors) -> Check:
    resid = np.clip(state.rows.std_resid[errors.rows], -_CLIP, _CLIP)
    resid -= resid.mean()
    n, variance, third = len(resid), np.mean(resid**2), np.mean(resid**3)
    influence = resid**3 - 3 * variance * resid - third
    if not influence.any():
        return Check(obstacle="the residuals do not vary")
    # The rows' own estimate of the error is rough, so the normal law's is its floor.
    normal_error = variance**1.5 * math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    error = max(float(np.linalg.norm(influence)) / n, normal_error)
    skewness, p_value = third / variance**1.5, _both_tails(third / error, math.inf)
    return Check(
        skewness, p_value, bool(p_value < CHECK_LEVEL and abs(skewness) >= _LEAST_SKEWNESS)
    )


def _serial_dependence(state: FitState, errors: _Errors) -> Check:
    """Correlate each residual with the next. The rows that are left count as consecutive."""
    resid, df = errors.resid, errors.df
    if (times := state.design.time) is not None:
        units = np.zeros_like(times) if state.design.units is None else state.design.units
        resid = resid[np.lexsort([times[errors.rows], units[errors.rows]])]
    products, squares = resid[1:] * resid[:-1], resid @ resid
    if not products.any():
        return Check(obstacle="the residuals do not vary")
    expected = -errors.span.neighbour_leverage / df  # from the fitting alone
    correlation = products.sum() / squares - expected
    error = max(np.linalg.norm(products) / squares, math.sqrt(df) / len(resid))
    p_value = _both_tails(correlation / error, math.inf)
    is_allowed_for = state.settings.cov_type == "HAC" or bool(state.schema.cluster_names)
    doubtful = p_value < CHECK_LEVEL and abs(correlation) >= _LEAST_DEPENDENCE
    return Check(correlation, p_value, bool(doubtful and not is_allowed_for))


_SHAPE_CHECKS = {
    "curved_trend": _curved_trend,
    "skewed_errors": _skewed_errors,
    "serial_dependence": _serial_dependence,
}


def _rival_solution(inference: Inference[FitState]) -> Check:
    """Find the farthest of the other robust solutions. Least squares is no rival."""
    state = inference.state
    if state.sigma == 0:
        return Check(obstacle=_EXACT)
    errors, distances = inference.covariance.sd(), {}
    for other in state.solutions[:-1]:
        if other.position != state.position and (other.omega > 0.5 or other.df_resid >= _RIVAL_DF):
            gaps = ratio(np.abs(other.params - state.params), errors)
            distances[other.position] = float(np.max(gaps, initial=0.0, where=~np.isnan(gaps)))
    if not distances:
        return Check(0.0)
    farthest = max(distances, key=distances.__getitem__)
    return Check(distances[farthest], math.nan, distances[farthest] > _RIVAL_ERRORS, farthest)


def _both_tails(t: float, df: float) -> float:
    from scipy.special import ndtr, stdtr

    return float(2 * (ndtr(-abs(t)) if math.isinf(df) else stdtr(df, -abs(t))))
