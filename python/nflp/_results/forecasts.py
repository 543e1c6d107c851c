"""When new rows are, and in which unit, for a fit with autoregressive errors."""

from typing import Any

import numpy as np

from nflp._base.messages import invalid
from nflp._base.types import Floats, Indices
from nflp._data.absorbed import find_levels
from nflp._data.arrays import as_vector
from nflp._data.schema import Absorption, Series
from nflp._engine.record import FitState
from nflp._engine.state import Serial, State
from nflp._inference.forecast import Memory, remember
from nflp._inference.prediction import NewRows


def memory_of(
    state: State, new: NewRows | None, given: Any, time: Any, owners: Indices | None = None
) -> Memory | None:
    """Return what the fit foretells of the errors of the rows that were `given`; None without ar.

    In a batch, `owners` holds the fit of each row, unless every fit is to predict them all.
    """
    series, serial = state.schema.series, state.serial
    if time is not None and (serial is None or series is None or not series.clock or new is None):
        raise invalid("unsupported", "time is for new rows, in a fit that has both ar and time")
    if serial is None or series is None:
        return None
    if new is None:
        return remember(serial, state.sigma, None, None, None)
    columns = _columns(given, series.time_name, series.unit_name, state.schema.weights_column)
    times = _times(series, columns.get(series.time_name) if time is None else time, new.X.shape[-2])
    weights = columns.get(state.schema.weights_column) if new.weights is None else new.weights
    if weights is not None:
        weights = np.asarray(weights if np.ndim(weights) != 1 else as_vector(weights, "weights"))
    if owners is not None:
        own = Serial(*(values[owners] for values in serial))
        by_row = (None if v is None else np.reshape(v, (-1, 1)) for v in (times, weights))
        found = remember(own, state.sigma[owners], next(by_row), None, next(by_row))
        return Memory(*(values[:, 0] for values in found))
    units = _units(series, new, columns) if isinstance(state, FitState) else None
    return remember(serial, state.sigma, times, units, weights)


def own_rows(state: FitState, weights: Any) -> NewRows:
    """Return the fit's own rows as new ones, with other `weights` unless these are None."""
    design = state.design
    if weights is None and design.weights is not None:
        weights = np.where(state.rows.used, design.weights, np.nan)
    return NewRows(design.X, weights, levels=design.factor_codes)


def _columns(given: Any, *names: str | None) -> dict[str | None, Any]:
    """Return those of the named columns that the new rows have."""
    from nflp._data.table import Table, is_table

    if not is_table(given):
        return {}
    table = Table(given)
    return dict(table.keys([name for name in names if name and name in table]))


def _times(series: Series, time: Any, n_rows: int) -> Floats | None:
    if time is None or series.clock is None:
        return None
    times = series.clock.read(time)
    if len(times) != n_rows and 1 not in (len(times), n_rows):
        raise invalid("bad_shape", f"time has {len(times)} values, but X has {n_rows} rows")
    return times


def _units(series: Series, new: NewRows, columns: dict[Any, Any]) -> Indices | None:
    if series.unit_factor is not None and new.levels is not None:
        return np.asarray(new.levels[series.unit_factor])
    if series.unit_keys is not None and series.unit_name in columns:
        return np.asarray(find_levels(Absorption((series.unit_keys,)), columns, "nan", None)[0])
    return None
