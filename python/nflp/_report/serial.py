"""What is said of times and of autoregressive errors."""

import numpy as np

from nflp._base.messages import Message, option
from nflp._data.schema import Series
from nflp._engine.state import State

_NO_RHO = (
    "the rows say nothing of the errors' correlation, so it is NaN and they are taken as "
    "independent: {ar} needs series of several rows each, and errors that are not all 0"
)


def serial_line(state: State) -> list[str]:
    """Describe the autoregressive errors of one fit."""
    if (serial := state.serial) is None or (series := state.schema.series) is None:
        return []
    unit = series.unit_name or "unit"
    within = "" if series.unit_name is None else f" within each {unit}"
    return [
        f"Errors: autoregressive{within}, with a correlation of {float(serial.rho):.3f} "
        f"{_distance(series, float(serial.step))}. Sigma, the standardised residuals and R² are "
        "those of the innovations. Least squares is given the same correlation."
    ]


def serial_concerns(state: State) -> list[Message]:
    """Return the warning for fits that have no correlation to report."""
    if (serial := state.serial) is None:
        return []
    if not (count := np.count_nonzero(np.isnan(serial.rho) & (np.asarray(state.sigma) > 0))):
        return []
    text = f"in {count:,} fits {_NO_RHO}" if np.ndim(serial.rho) else _NO_RHO
    return [Message("no_correlation", text, ar=option("ar"))]


def _distance(series: Series, step: float) -> str:
    if series.clock is None:
        return "from one row to the next"
    unit = series.clock.calendar
    if unit == "plain":
        unit = "days" if series.clock.type.is_time else ""
    shown = f"{step:.6g} {unit.removesuffix('s') if step == 1 else unit}".strip()
    return f"at a distance of {shown} in {series.time_name or 'time'}"
