"""What the summary of a fit says."""

import numpy as np

from nflp._base import mixture
from nflp._base.combinations import allows
from nflp._base.messages import CALIBRATE, Message, joined, listing, setting
from nflp._base.types import Indices
from nflp._calibration.planning import describe
from nflp._engine.record import FitState
from nflp._engine.state import State
from nflp._inference.statistics import Inference

from .absorbed import absorbed_sections
from .concerns import concerns
from .doubts import doubt_remarks
from .errors_model import covariance_line, model_remarks
from .rendering import Grid, Section, number, p_value
from .serial import serial_line
from .tables import coefficient_table

_ROWS_SHOWN = 10
_SMALL_SAMPLE = 50
_ROWS_PER_COEFFICIENT = 10


def summary_sections(inference: Inference[FitState], alpha: float) -> list[Section]:
    """Return the whole report."""
    state = inference.state
    title = f"N-FLP robust regression: {state.schema.formula or state.schema.response}"
    warnings = [f"Warning: {message}." for message in concerns(state)]
    tables = [*estimate_tables(inference, alpha), *_outliers(state), *solution_table(state)]
    return [title, _rows_used(state), *warnings, *tables, *remarks(inference)]


def estimate_tables(inference: Inference[FitState], alpha: float) -> list[Section]:
    """Return the coefficients and the overall statistics, beside those of least squares."""
    ols = Inference(inference.state.solutions[-1])
    tables: list[Section] = [
        _coefficients(inference, ols.state, alpha),
        *serial_line(inference.state),
        *covariance_line(inference.state),
    ]
    tables += [*absorbed_sections(inference.state), *_spread(inference.state)]
    return [*tables, _statistics(inference, ols)]


def largest_outliers(state: State) -> Indices:
    """Return the flagged rows, the farthest from the fit first."""
    flagged, rows = np.flatnonzero(state.outliers), state.rows
    return flagged[np.lexsort((-np.abs(rows.resid[flagged]), -np.abs(rows.std_resid[flagged])))]


def _rows_used(fit: FitState) -> str:
    count = fit.n_outliers
    text = f"{fit.nobs:,} rows used, {count:,} flagged as outlier{'s' if count != 1 else ''}."
    if fit.omega == 1:
        text += " Every row has full weight, so this is the least-squares fit."
    facts = fit.facts
    n_missing = facts.n_rows - fit.nobs - facts.n_unweighted
    for n, reason in ((n_missing, "missing values"), (facts.n_unweighted, "weight 0")):
        if n:
            named = _dropped(fit, reason == "weight 0") if fit.has_rows else ""
            text += f" {n:,} dropped for {reason}{named}."
    return text


def _dropped(fit: FitState, for_weight: bool) -> str:
    """Name the rows that were dropped for a weight of 0, or else for a missing value."""
    unweighted = fit.design.weights is not None and fit.design.weights == 0
    rows = np.flatnonzero(~fit.rows.used & (unweighted == for_weight))
    labels = [fit.design.row_label(row) for row in rows[:_ROWS_SHOWN]]
    named = listing([*labels, *rows[_ROWS_SHOWN:].tolist()], _ROWS_SHOWN)
    return f": row{'s' if len(rows) > 1 else ''} {named}"


def _baseline(fit: FitState) -> str:
    """Head the column of least squares, which has the weights of the fit and of its spread."""
    return "least squares" if fit.schema.spread is None else "weighted least squares"


def _coefficients(inference: Inference[FitState], ols: FitState, alpha: float) -> Grid:
    table = np.column_stack([coefficient_table(inference, alpha), ols.params])
    level = f"{100 * (1 - alpha):.10g}%"
    rows = [["", "estimate", "std error", "t", "p-value", f"{level} from", "to", _baseline(ols)]]
    for name, values in zip(ols.schema.names, table, strict=True):
        estimate, se, t, p, low, high, other = values
        if np.isnan(estimate):
            rows.append([name, "aliased", *[""] * 6])
            continue
        # A precise estimate gets the digits that it takes to tell its limits apart.
        digits = int(np.clip(np.log10(abs(t)) + 3, 5, 15)) if abs(t) > 1 else 5
        shown = [number(value, digits) for value in (estimate, low, high, other)]
        rows.append([name, shown[0], number(se, 4), number(t, 4), p_value(p), *shown[1:]])
    return Grid("Coefficients", rows)


def _spread(state: FitState) -> list[Section]:
    spread, sigma_range = state.schema.spread, state.facts.sigma_range
    if spread is None or state.spread is None or sigma_range is None:
        return []
    rows = [["", "slope", ""]]
    unit = 1.0 if spread.source != "fitted" else np.log(2)
    with np.errstate(over="ignore"):
        for name, slope in zip(spread.schema.columns, state.spread.slopes, strict=True):
            rows.append(
                [name, "aliased", ""]
                if np.isnan(slope)
                else [name, number(slope, 4), number(np.exp(unit * slope), 4)]
            )
    rows[0][2] = "factor for a doubling" if spread.source == "fitted" else "factor for one unit"
    low, high = (number(sigma, 4) for sigma in sigma_range)
    return [Grid(f"Spread: the rows' sigma runs from {low} to {high}", rows)]


def _statistics(inference: Inference[FitState], ols: Inference[FitState]) -> Grid:
    has_effects = inference.state.schema.absorbed is not None

    def column(one: Inference[FitState]) -> list[str]:
        state, (f, p) = one.state, one.f_test(one.overall, one.df_model)
        values = [number(state.sigma), number(state.omega), number(round(state.df_resid, 2), 12)]
        within = one.rsquared_of_terms[:1] if has_effects else ()
        return [*values, *map(number, (*one.rsquared, *within, f)), p_value(float(p))]

    labels = ["sigma (spread of the errors)", "omega (share of normal rows)"]
    labels += ["residual degrees of freedom"]
    if inference.df_model > 0 or has_effects:
        labels += ["R-squared" if inference.has_constant else "R-squared (about 0)"]
        labels += ["adjusted R-squared"]
    if inference.df_model > 0:
        if has_effects:
            labels.append("within R-squared")
        labels += [f"F ({inference.df_model:.0f} df)", "p-value of F"]
    rows = zip(labels, column(inference), column(ols), strict=False)
    return Grid("Fit", [("", "N-FLP", _baseline(ols.state)), *rows])


def _outliers(fit: FitState) -> list[Section]:
    if not fit.n_outliers:
        return []
    cutoff = number(mixture.cutoff(fit.omega), 4)
    title = "Outliers: " + (
        f"more than {cutoff} sigma from the fit" if fit.sigma else "off the exact fit"
    )
    if not fit.has_rows:
        return [f"{title}. They are not listed, since this fit holds no rows."]
    worst = largest_outliers(fit)
    std_resid, normal_prob = fit.rows.std_resid, fit.rows.normal_prob
    rows = [["row", "observed", "fitted", "std residual", "leverage", "outlier probability"]]
    has_spread = fit.schema.spread is not None
    if has_spread:
        rows[0].insert(3, "sigma")
    shown = worst[:_ROWS_SHOWN]
    leverages = (
        fit.rows.leverage_at(shown) if fit.rows.has_leverage else np.full(len(shown), np.nan)
    )
    for row, leverage in zip(shown, leverages, strict=True):
        values = [
            number(fit.design.y[row]),
            number(fit.rows.fitted[row]),
            number(std_resid[row], 4),
        ]
        if has_spread:
            values.insert(2, number(fit.rows.row_sigma[row], 4))
        scores = [number(leverage, 3), number(1 - normal_prob[row], 4)]
        rows.append([str(fit.design.row_label(row)), *values, *scores])
    title += ", largest first" + (" (rows count from 0)" if fit.design.index is None else "")
    sections: list[Section] = [Grid(title, rows)]
    if len(rest := worst[_ROWS_SHOWN:]):
        labels = [fit.design.row_label(row) for row in rest[: 2 * _ROWS_SHOWN]]
        named = listing([*labels, *rest[len(labels) :].tolist()], len(labels))
        sections.append(f"Other outliers: {named}. outlier_table() lists them all.")
    return sections


def solution_table(fit: FitState) -> list[Grid]:
    """Return the solutions, if there is more to them than the chosen one and least squares."""
    solutions = fit.solutions
    if len(solutions) < 2 or (len(solutions) == 2 and fit.position == 0):
        return []
    rows = [["solution", "omega", "sigma", "outliers", ""]]
    for i, one in enumerate(solutions):
        if i < _ROWS_SHOWN or one is fit or one is solutions[-1]:
            marks = ["shown above"] if one is fit else []
            if one is solutions[-1]:
                marks.append(_baseline(fit))
            count = f"{one.n_outliers:,}"
            rows.append([str(i), number(one.omega), number(one.sigma), count, ", ".join(marks)])
    text = "{count} solutions were found; each is a fit in .solutions"
    return [Grid(Message("solutions", text, count=len(solutions)), rows)]


def remarks(inference: Inference[State]) -> list[Message]:
    """Return the closing paragraph of a fit or a batch, if there is anything to say."""
    state = inference.state
    notes = [f"{name} is counted in {unit}." for name, unit in state.schema.units.items()]
    notes += model_remarks(state) + doubt_remarks(state)
    is_curable = allows(state.settings, "calibrate()")
    if isinstance(state, FitState):
        least, solutions = state.settings.min_omega, state.solutions
        if len(solutions) > 1 and state.is_chosen and solutions[-2].omega <= least:
            text = "No other solution has an omega above {least}."
            notes.append(Message("no_other", text, least=setting("min_omega", least)))
        if state.schema.weighted:
            notes.append("The rows are weighted: sigma is the spread of a row of weight 1.")
        is_curable &= state.is_chosen
    if not isinstance(state, FitState) or state.is_chosen or state.omega < 1:
        notes += _calibration_notes(inference, is_curable)
    return [joined(" ", notes)] if notes else []


def _calibration_notes(inference: Inference[State], is_curable: bool) -> list[str]:
    """Say how a result was calibrated, or that it should be."""
    state = inference.state
    if not np.any(state.sigma > 0):
        return []
    if (calibration := describe(inference)) is not None:
        known = calibration.mc_error
        error = number(np.max(known, initial=0.0, where=~np.isnan(known)), 2)
        notes = [
            f"The p-values and intervals are calibrated by simulation ({calibration.draws:,} "
            f"draws, seed {calibration.seed}); the p-values' Monte Carlo error is at most {error}."
        ]
        floor = f"They are resolved down to {number(calibration.min_pvalue, 2)}."
        return notes + ([floor] if np.any(state.omega < 1) or state.spread is not None else [])
    if state.settings.cov_type == "adaptive":  # which allows for few rows
        return []
    levels = state.n_effects
    enough = levels + np.maximum(_SMALL_SAMPLE, _ROWS_PER_COEFFICIENT * (state.rank - levels))
    if not np.any((state.sigma > 0) & (state.nobs <= enough)) or state.settings.min_omega == 1:
        return []
    text = "With so few rows, the p-values tend to be too small and the intervals too narrow"
    return [
        Message(
            "few_rows", text + (": {cure} corrects them." if is_curable else "."), cure=CALIBRATE
        )
    ]
