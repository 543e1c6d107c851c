"""Predictions and their intervals, by one fit or by many."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from nflp._base.limits import BLOCK_VALUES
from nflp._base.messages import invalid, listing, warn
from nflp._base.numerics import ratio
from nflp._base.types import Data, Floats, Indices
from nflp._base.values import check_alpha, choice
from nflp._data.arrays import as_floats, as_vector
from nflp._engine.batch import BatchState
from nflp._engine.record import FitState
from nflp._engine.residual_law import Points
from nflp._engine.state import State

from .effects import effects_at, fitted_errors, obeys_aliasing
from .empirical import empirical_limits
from .original_scale import NORMAL_NODES, averaged, needs_errors, response_inverse, undone
from .restrictions import effects_of
from .statistics import Inference
from .tests import interval_about

Interval = Literal["confidence", "prediction", "normal", "empirical"]
Scale = Literal["original", "mean"]


class Target(NamedTuple):
    """What is to be predicted."""

    interval: str | None = None  # "confidence", "normal" or "empirical"
    alpha: float = 0.05
    scale: str | None = None
    has_error: bool = False  # whether that depends on the size of a new response's error


def read_target(state: State, interval: str | None, alpha: float, scale: str | None) -> Target:
    """Check the arguments of `predict`, and say what the preset means by "prediction"."""
    if interval is not None:
        choice("interval", interval, get_args(Interval))
    if scale is not None:
        choice("scale", scale, get_args(Scale))
    if interval == "prediction":
        interval = "normal" if state.settings.preset == "paper" else "empirical"
    has_error = needs_errors(state.schema, scale) or interval in ("normal", "empirical")
    return Target(interval, check_alpha(alpha) if interval else alpha, scale, has_error)


class NewRows(NamedTuple):
    """Rows to predict. The weights and the terms of the spread matter for a new response alone."""

    X: Data
    weights: Any = None
    spread: Floats | None = None
    levels: Indices | None = None  # (factors, m): in the absorbed factors; −1 for a missing key


def predict_one(
    inference: Inference[FitState],
    new: NewRows | None,
    target: Target,
    weights: Any = None,
) -> Floats:
    """Predict by one fit, for new rows or else its own, which may be given other `weights`."""
    state = inference.state
    X, given, terms, levels = new or NewRows(
        state.design.X, weights, state.design.spread, state.design.factor_codes
    )
    rows = state.schema.with_intercept(X)
    precisions = row_weights(given, len(rows))
    if new is None and weights is None and (own := state.design.weights) is not None:
        precisions = np.where(state.rows.used, own, np.nan).astype(np.float64)
    if state.aliased:
        with np.errstate(over="ignore", invalid="ignore"):
            if levels is None:
                unknown = ~inference.geometry.estimable(rows)
            else:
                unknown = ~obeys_aliasing(state, rows, levels)
        gaps = np.isnan(rows).any(axis=1)
        rows[:, np.isnan(state.params)] = 0.0
        rows[unknown | gaps] = np.nan
        if unknown.any() and new is not None:
            warn(
                "not_estimable",
                f"{unknown.sum():,} predictions are NaN: they need the coefficient of "
                f"{listing([repr(name) for name in state.aliased])}, "
                "which the data did not determine",
            )
    by_formula = target._replace(interval=None) if target.interval == "empirical" else target
    if levels is None:
        table = _predict(inference, rows, by_formula, precisions, terms)
    else:
        table = _predict_with_effects(inference, rows, levels, by_formula, precisions, terms)
    if target.interval != "empirical" and not needs_errors(state.schema, target.scale):
        return on_scale(state, table, target)
    with np.errstate(all="ignore"):
        mean, law = table[:, 0], state.facts.residual_law
        factors = 1.0 if state.spread is None else state.spread.factors(terms, mean)
        points = Points(X, mean, np.broadcast_to(precisions / factors**2, len(mean)), levels)
        if target.interval == "empirical":
            table = np.column_stack([mean, empirical_limits(state, points, target.alpha)])
        if law is None:
            return on_scale(state, table, target, _new_sigmas(state, mean, precisions, terms))
        return on_scale(state, table, target, law.widths(points), law.nodes)


def on_scale(
    state: State, table: Floats, target: Target, scales: Any = None, nodes: Floats = NORMAL_NODES
) -> Floats:
    """Finish a table of `_predict`. A mean is over the errors `scales` times `nodes`."""
    if target.scale is not None and (inverse := response_inverse(state.schema)) is not None:
        means = None
        if target.scale == "mean" and not inverse.is_affine:
            of_mean = table if target.interval == "confidence" else table[..., :1]
            means = averaged(inverse, of_mean, scales, nodes)
        table = undone(inverse, table)
        if means is not None:
            table[..., : means.shape[-1]] = means
    return table if target.interval else table[..., 0]


def _predict_with_effects(
    inference: Inference[FitState],
    rows: Floats,
    levels: Indices,
    target: Target,
    weights: Floats | float,
    terms: Floats | None,
) -> Floats:
    state, tail = inference.state, target.alpha / 2
    with np.errstate(over="ignore", invalid="ignore"):
        mean = rows @ np.nan_to_num(state.params) + effects_at(state, levels)
        if target.interval is None:
            return np.asarray(mean[:, None])
        is_of_mean = target.interval == "confidence"
        noise = 0.0 if is_of_mean else _new_sigmas(state, mean, weights, terms)
        sd = np.hypot(fitted_errors(state, rows, levels), noise)
        limits = interval_about(mean, sd, inference.law.t_isf(tail, rows))
        return np.column_stack([mean, limits])


def predict_many(
    inference: Inference[BatchState],
    new: NewRows,
    target: Target,
    owners: Indices | None,
) -> Floats:
    """Predict by every fit for all rows; or, given `owners`, for each row by its own fit."""

    def by(fits: Inference[BatchState], rows: Floats, weights: Any, terms: Any) -> Floats:
        table, sigmas = _predict(fits, rows, target, weights, terms), None
        if target.scale == "mean" and target.has_error:
            sigmas = _new_sigmas(fits.state, table[..., 0], weights, terms)
        return on_scale(fits.state, table, target, sigmas)

    rows = inference.state.schema.with_intercept(new.X)
    _warn_of_aliased(inference.state, rows)
    if owners is None:
        weights = _read_weights(new.weights, (*inference.state.sigma.shape, rows.shape[-2]))
        return by(inference, rows, weights, new.spread)
    values = np.full((len(rows), 3) if target.interval else len(rows), np.nan)
    keyed = np.flatnonzero(owners >= 0)
    precisions = np.broadcast_to(_read_weights(new.weights, owners.shape), len(rows))
    for own in np.array_split(keyed, len(keyed) * rows.shape[1] ** 2 // BLOCK_VALUES + 1):
        fits, terms = (
            inference.take(owners[own]),
            None if new.spread is None else new.spread[own, None],
        )
        values[own] = by(fits, rows[own, None], precisions[own, None], terms)[:, 0]
    return values


def _predict(
    inference: Inference[State],
    rows: Floats,
    target: Target,
    weights: Floats | float,
    terms: Floats | None,
) -> Floats:
    """Predict at `rows`, (m, p) or (..., m, p), which include the intercept's column.

    Return (..., m, 1), or with an interval (..., m, 3): the prediction, lower and upper limits.
    A row that needs a NaN coefficient gives NaN. `weights` are those of the new responses.
    """
    state, law, tail = inference.state, inference.law, target.alpha / 2
    with np.errstate(over="ignore", invalid="ignore"):
        if target.interval is None:
            return effects_of(rows, state.params)[..., None]
        mean, sd = inference.combine(rows)
        if target.interval == "confidence":
            critical = law.t_isf(tail, rows)
        else:
            sd = np.hypot(sd, _new_sigmas(state, mean, weights, terms))
            critical = law.prediction_isf(tail, rows, weights)
        return np.concatenate([mean[..., None], interval_about(mean, sd, critical)], axis=-1)


def _new_sigmas(state: State, mean: Floats, weights: Any, terms: Floats | None) -> Floats:
    """Return the standard deviation of each new response about its mean."""
    sigmas = ratio(np.expand_dims(state.sigma, -1), np.sqrt(weights))
    return sigmas if state.spread is None else sigmas * state.spread.factors(terms, mean)


def _warn_of_aliased(state: State, rows: Floats) -> None:
    p = len(state.schema.names)
    unknown = np.isnan(state.params).reshape(-1, p).all(axis=0)
    needed = unknown & (rows != 0).reshape(-1, p).any(axis=0)
    if needed.any() and not unknown.all():
        names = listing([repr(state.schema.names[j]) for j in np.flatnonzero(needed)])
        warn(
            "not_estimable",
            f"predictions that need the coefficient of {names} are NaN, as no fit determines it: "
            "leave constant or collinear columns out of the model",
        )


def row_weights(weights: Any, n_rows: int) -> Floats | float:
    """Check the weights of one fit's new rows."""
    given = as_vector(weights, "weights") if np.ndim(weights) > 1 else weights
    return _read_weights(given, (n_rows,))


def _read_weights(weights: Any, shape: tuple[int, ...]) -> Floats | float:
    if weights is None:
        return 1.0
    values = as_floats(weights, "weights").astype(np.float64)
    try:
        np.broadcast_to(values, shape)
    except ValueError:
        raise invalid(
            "bad_shape", f"weights has shape {values.shape}, but the predictions have shape {shape}"
        ) from None
    if (values <= 0).any():
        raise invalid("bad_value", "the weights of new rows must be positive")
    return values
