"""What the last sound residual of a series says of its later rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats, Indices
from nflp._engine.state import Serial

_WHOLE_STEP_MARGIN = 0.05  # as in the core
_LEAST_CARRY_GAP = 1e-6  # likewise


class Memory(NamedTuple):
    """For each new row. It is nil unless the row comes after the last sound one of its unit."""

    shift: Floats  # the expected error
    factor: Floats  # the deviation of the rest of the error, over that after one step
    carry: Floats  # the shift, over the last sound residual
    last: Floats  # that row's predictors


def remember(serial: Serial, time: Floats | None, units: Indices | None, weights: Any) -> Memory:
    """Return the memory, (..., m), of rows with these times. A unit of −1 is unknown."""
    ends = serial.ends
    if units is not None:
        ends = np.where(units[:, None] < 0, np.nan, ends[units])
    elif ends.shape[-2] != 1:
        ends = np.full_like(ends[..., :1, :], np.nan)
    rho = np.nan_to_num(np.expand_dims(serial.rho, -1))
    with np.errstate(all="ignore"):
        steps = ((np.nan if time is None else time) - ends[..., 0]) / np.expand_dims(serial.step, -1)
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
    return Memory(carry * ends[..., 2], factor, carry, ends[..., 3:])


def forecast(
    predict: Callable[[Floats, str | None, Any], Floats],
    memory: Memory,
    rows: Floats,
    interval: str | None,
    weights: Any,
) -> Floats:
    """Add the memory to predict(rows, interval, weights), which is for independent errors.

    The interval is as wide as that of the whitened row, on the scale of the row itself.
    """
    mean = predict(rows, None, weights) + memory.shift
    if interval is None:
        return mean
    rest, first = 1 - memory.carry, rows.shape[-1] - memory.last.shape[-1]
    whitened = np.array(np.broadcast_to(rows, (*mean.shape, rows.shape[-1])))
    whitened[..., first:] += (memory.carry / rest)[..., None] * (rows[..., first:] - memory.last)
    band = predict(whitened, interval, weights * (rest / memory.factor) ** 2)
    half = np.abs(rest) * (band[..., 2] - band[..., 1]) / 2
    return np.stack([mean, mean - half, mean + half], axis=-1)
