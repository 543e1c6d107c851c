"""The likeliest reason why a fit is not what its user wants. Only single fits in memory look."""

from __future__ import annotations

import math

import numpy as np

from nflp._base.status import Doubt
from nflp._engine.record import NO_CAUSES, Causes, FitState, Record
from nflp._engine.single import fit_rows

from .diagnostics import mean_and_skew

_SYMPTOMS = Doubt.UNEQUAL_SPREAD.value | Doubt.MANY_OUTLIERS.value
# Of a check that warns by itself. Together with the core's, false alarms stay under 1%.
_WARNING_LEVEL = 0.002
_LEAST_TAIL_ROWS = 2
# Unequal spread bends and skews what a robust fit keeps. So to take the blame for it, a flaw needs
# this share of its log p-value, which is half of its z.
_LEAST_SHARE_OF_EVIDENCE = 0.25
_CLEAR_ERRORS = 2.2  # a fit that is more standard errors away is a different answer
# With fewer degrees of freedom the searches often part on clean data, unless they part by far.
_LEAST_DF, _AMPLE_DF, _FAR_ERRORS = 11, 17, 4.0
_ROUNDING_ERRORS = 1e6  # so wide a gap comes from fill values, whose rounding spoils a start
# Least squares cannot have the best score if its log sigma is larger by more than this for each
# share of the rows that the fit gives up. That spares plainly contaminated samples the scoring.
_MOST_OUTLIER_COST = 6.0


def with_causes(state: FitState) -> FitState:
    """Return the state with what its warnings should name."""
    settings = state.settings
    if settings.kind == "classical tests" or settings.ar or not state.sigma > 0:
        return state
    has_symptoms = bool(state.checks["doubts"] & _SYMPTOMS)
    distance = _careful_distance(state)
    causes = Causes(careful_distance=distance) if distance else NO_CAUSES
    # Dependent errors pass for a curve, so there it takes a symptom to start the search.
    is_dependent = bool(state.schema.cluster_names) or settings.cov_type == "HAC"
    is_eager = settings.preset == "recommended" and settings.min_omega < 1 and not is_dependent
    if has_symptoms or is_eager:
        causes = _with_shape(causes, state, has_symptoms)
    return state if causes is NO_CAUSES else state.with_causes(causes)


def _with_shape(causes: Causes, state: FitState, has_symptoms: bool) -> Causes:
    """Judge the mean first, and then the skew: either can pass for unequal spread or outliers."""
    checks, level = state.checks, 1.0 if has_symptoms else _WARNING_LEVEL
    if checks["doubts"] & Doubt.UNEQUAL_SPREAD.value:
        if checks["suspect"] == "weights":
            return causes
        level = min(checks["p_value"] ** _LEAST_SHARE_OF_EVIDENCE, _WARNING_LEVEL)
    curve, skew = mean_and_skew(state)
    if curve.doubtful and curve.p_value <= level:
        return causes._replace(shape="curve", column=curve.culprit)
    if skew.doubtful and skew.p_value <= level:
        rows = state.rows
        tail = int(np.count_nonzero(rows.outliers & ((rows.resid > 0) == (skew.statistic > 0))))
        if has_symptoms or tail >= _LEAST_TAIL_ROWS:
            shape = "upper tail" if skew.statistic > 0 else "lower tail"
            return causes._replace(shape=shape, tail_rows=tail)
    return causes


def _careful_distance(state: FitState) -> float:
    """Return the standard errors to the solution that the careful search prefers; 0 if few."""
    settings, solutions = state.settings, state.record.solutions
    if state.omega == 1 or settings.search != "local" or settings.preset != "paper":
        return 0.0
    if len(solutions) == 2:
        gain = math.log(solutions[1]["sigma"] / state.sigma) if solutions[1]["sigma"] else 0.0
        if gain > _MOST_OUTLIER_COST * (1 - state.omega):
            return 0.0
    is_plain = settings.starts is None and settings.spread is None and not settings.absorb
    if not is_plain or state.df_resid < _LEAST_DF:
        return 0.0
    least = _CLEAR_ERRORS if state.df_resid >= _AMPLE_DF else _FAR_ERRORS
    if all(_distance(state, other) <= least for other in state.solutions if other is not state):
        return 0.0
    starts = [[*np.nan_to_num(one["params"]), one["sigma"], one["omega"]] for one in solutions[:-1]]
    careful = settings.replace(search="careful", starts=np.array([s for s in starts if s[-2] > 0]))
    outcome = fit_rows(state.design, careful)
    distance = _distance(state, FitState(Record.of(state.design, careful, outcome)))
    return distance if least < distance < _ROUNDING_ERRORS else 0.0


def _distance(one: FitState, other: FitState) -> float:
    """Return the largest gap between two fits' coefficients, in the smaller of their errors."""
    with np.errstate(all="ignore"):
        errors = (own.sigma * np.hypot.reduce(own.cov_factor, axis=1) for own in (one, other))
        gaps = np.abs(one.params - other.params) / np.minimum(*errors)
    return float(np.max(gaps, initial=0.0, where=np.isfinite(gaps)))
