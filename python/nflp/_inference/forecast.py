"""What the last sound residual of a series says of its later rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats, Indices
from nflp._data.arrays import as_floats
from nflp._engine.state import Serial, State

from .prediction import NewRows, Target, on_scale

_WHOLE_STEP_MARGIN = 0.05  # as in the core
_LEAST_CARRY_GAP = 1e-6  # likewise


class Memory(NamedTuple):
    """For each new row. It is nil unless the row comes after the last sound one of its unit."""

    shift: Floats  # the expected error
    factor: Floats  # the deviation of the rest of the error, over that after one step
    carry: Floats  # the shift, over the last sound residual
    last: Floats  # that row's predictors
    sigma: Floats  # that of the row's fit


def remember(
    serial: Serial, sigma: Any, time: Floats | None, units: Indices | None, weights: Any
) -> Memory:
    """Return the memory, (..., m), of rows with these times. A unit of −1 is unknown."""
    ends = serial.ends
    if units is not None:
        ends = np.where(units[:, None] < 0, np.nan, ends[units])
    elif ends.shape[-2] != 1:
        ends = np.full_like(ends[..., :1, :], np.nan)
    rho = np.nan_to_num(np.expand_dims(serial.rho, -1))
    gaps = (np.nan if time is None else time) - ends[..., 0]
    with np.errstate(all="ignore"):
        steps = gaps / np.expand_dims(serial.step, -1)
        whole = np.maximum(np.round(steps), 1)
        steps = np.where(np.abs(steps - whole) <= _WHOLE_STEP_MARGIN, whole, steps)
        power = np.abs(rho) ** steps * np.where(rho < 0, np.cos(np.pi * steps), 1.0)
        is_later = (steps > 0) & np.isfinite(steps)
        correlation = np.where(is_later, power, 0.0)
        ratio = np.sqrt(ends[..., 1] / (ends[..., 1] if weights is None else weights))
    carry = np.where(is_later, correlation * np.where(np.isnan(ratio), 1.0, ratio), 0.0)
    carry = np.where(np.abs(1 - carry) < _LEAST_CARRY_GAP, 1 - _LEAST_CARRY_GAP, carry)
    factor = np.sqrt((1 - correlation**2) / (1 - rho**2))
    ends = np.nan_to_num(ends)
    return Memory(carry * ends[..., 2], factor, carry, ends[..., 3:], np.expand_dims(sigma, -1))


def forecast(
    predict: Callable[[NewRows, Target], Floats],
    state: State,
    memory: Memory | None,
    new: NewRows,
    target: Target,
) -> Floats:
    """Add the memory to predict(new, target), which is for independent errors.

    An interval is that of the whitened row, on the scale of the row itself. An empirical one only
    moves: the memory does not narrow it, as outliers are not foretold.
    """
    if memory is None:
        return predict(new, target)
    mean = predict(new, Target()) + memory.shift
    table, rest, rows = mean[..., None], np.broadcast_to(1 - memory.carry, mean.shape), new
    if target.interval is not None:
        if target.interval == "empirical":
            rest = np.ones(mean.shape)
        else:
            X = new.X + ((1 - rest) / rest)[..., None] * (new.X - memory.last)
            rows = new._replace(X=X, weights=precisions(memory, new) * rest**2)
        band = predict(rows, target._replace(scale=None))
        table = table + np.abs(rest)[..., None] * (band - band[..., :1])
    return on_scale(state, table, target, memory.sigma / np.sqrt(precisions(memory, new)))


def precisions(memory: Memory, new: NewRows) -> Floats:
    """Return the weights that the new rows' innovations have."""
    given = 1.0 if new.weights is None else as_floats(new.weights, "weights")
    return np.asarray(given / memory.factor**2)
