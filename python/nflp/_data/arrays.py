"""What users pass, turned into the arrays that the core reads. pandas is never imported here."""

import decimal
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nflp._base.limits import MAX_COLUMNS
from nflp._base.messages import invalid, mistyped, warn
from nflp._base.types import Data, Floats

from .dates import days, days_of, is_null, period_starts, time_kind, unit_of_time
from .foreign import is_pandas as is_pandas
from .foreign import is_plain_series, plain

CORE_DTYPES = (np.dtype(np.float64), np.dtype(np.float32))
NUMBER_TYPES = (numbers.Real, decimal.Decimal, np.bool_)
_TEXT_HINT = "convert it to numbers, or use a formula, which codes text as a factor"


def as_floats(values: Any, name: str) -> Data:
    """Return `values` as an aligned, native float32 or float64 array, copied only if need be.

    Masked and null entries become NaN. Dates become DATE_UNIT, and durations DURATION_UNIT.
    Quantities keep their own unit. `name` is what an error calls the argument.
    """
    if type(values) is np.ndarray and values.dtype.kind != "O":
        return _from_array(values, name)
    if is_plain_series(values):
        return _from_pandas_column(values, name)
    if is_frame(values):
        return _from_frame(values, name)
    values = plain(values, name)
    if isinstance(values, np.ma.MaskedArray):
        return _from_masked(values, name)
    if is_pandas(values, "Series", "Index", "Categorical") or hasattr(values, "_from_sequence"):
        return _from_pandas_column(values, name)
    if is_sparse(values):
        return _from_array(dense(values, name), name)
    if (
        values is None
        or isinstance(values, (Mapping, set, frozenset))
        or hasattr(values, "__next__")
    ):
        raise mistyped(
            "bad_type", f"{name} must be an array of numbers, not {type(values).__name__}"
        )
    if isinstance(values, (list, tuple)) and np.ma.MaskedArray in set(map(type, values)):
        values = [as_floats(item, name) for item in values]
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise invalid(
            "ragged", f"{name} is ragged: its rows must all have the same length"
        ) from error
    if array.dtype.kind in "US" and isinstance(values, (list, tuple)):
        array = np.array(values, dtype=object)  # so that the error shows the entry that is text
    return _from_array(array, name)


def is_copy(array: Data, source: Any) -> bool:
    """Tell whether `as_floats` is known to have made `array` afresh, rather than view `source`."""
    if is_pandas(source, "DataFrame") and source.size:
        first = source.iloc[:, 0]
        return not isinstance(first.dtype, np.dtype) or is_copy(array, first.to_numpy())
    if is_frame(source) or is_sparse(source):
        return True
    if isinstance(source, np.ndarray):
        return not np.may_share_memory(array, np.asarray(source))
    return isinstance(source, (list, tuple, range))


def as_vector(values: Any, name: str, read: Callable[[Any, str], Data] = as_floats) -> Data:
    """Like `read`, for one value per row. A single column counts as a vector."""
    array = read(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise invalid(
            "bad_shape", f"{name} must have one value per row, but its shape is {array.shape}"
        )
    return array


def as_matrix(values: Any, name: str, read: Callable[[Any, str], Data] = as_floats) -> Data:
    """Like `read`, for rows by columns. A vector counts as a single column."""
    array = read(values, name)
    if array.ndim == 1:
        return array[:, None]
    if array.ndim != 2:
        raise invalid("bad_shape", f"{name} must have shape (n,) or (n, k), not {array.shape}")
    return array


def narrowed(values: Any) -> Any:
    """Return an array of integers as float32 if that is exact, which halves the copy of it."""
    if type(values) is not np.ndarray or values.dtype.kind not in "biu" or not values.size:
        return values
    is_exact = max(-int(values.min()), int(values.max())) <= 2**24
    return values.astype(np.float32) if is_exact else values


def is_sparse(values: object) -> bool:
    """Tell whether `values` is a sparse array, of SciPy or the like."""
    return hasattr(type(values), "todense")


def dense(values: Any, name: str) -> NDArray[Any]:
    """Expand a sparse array, unless it is wider than any fit."""
    if len(values.shape) > 1 and values.shape[-1] > MAX_COLUMNS:
        raise invalid(
            "too_many_columns",
            f"{name} is sparse and has {values.shape[-1]:,} columns, but it must be made dense, "
            f"and the limit for that is {MAX_COLUMNS:,}",
        )
    return np.asarray(values.todense())


def is_frame(values: object) -> bool:
    """Tell whether `values` is a table with named columns: pandas, polars, Arrow or the like."""
    return hasattr(type(values), "columns") or hasattr(type(values), "colnames")


def frame_columns(frame: Any) -> list[tuple[Hashable, Any]]:
    """Return the name and the values of each column."""
    if is_pandas(frame, "DataFrame"):
        return list(frame.items())
    if hasattr(type(frame), "colnames"):  # astropy's table, or one row of it
        table = frame.table[frame.index : frame.index + 1] if _is_row(frame) else frame
        return [(name, table[name]) for name in table.colnames]
    import narwhals

    table = narwhals.from_native(frame)
    if isinstance(table, narwhals.LazyFrame):
        raise mistyped("lazy_table", "the data frame is lazy: collect or compute it first")
    return [(name, table[name].to_native()) for name in table.columns]


def frame_length(frame: Any) -> int:
    """Return the number of rows."""
    return 1 if _is_row(frame) else len(frame)


def _is_row(frame: Any) -> bool:
    return hasattr(type(frame), "as_void")


def _from_array(array: NDArray[Any], name: str) -> Data:
    if array.dtype in CORE_DTYPES:
        return array if array.flags.aligned else array.copy()
    kind = array.dtype.kind
    if kind in "biuf":
        with np.errstate(over="ignore"):  # the core names a long double that became infinite
            return array.astype(np.float64)
    if kind in "Mm":
        return days(array)
    if kind == "O":
        return _from_objects(array, name)
    if kind == "c":
        raise mistyped("bad_type", f"{name} is complex, but only real numbers can be fitted")
    if kind in "UST":
        raise mistyped("text", f"{name} holds text: {_TEXT_HINT}")
    raise mistyped("bad_type", f"{name} must hold numbers, but its dtype is {array.dtype}")


def _from_masked(values: Any, name: str) -> Data:
    data, mask = np.asarray(values.data), np.ma.getmask(values)
    if data.dtype.kind == "O":
        return _from_objects(np.where(mask, np.array(None), data), name)
    array = _from_array(data, name)
    return np.where(mask, array.dtype.type(np.nan), array) if mask.any() else array


def _from_frame(frame: Any, name: str) -> Data:
    if is_pandas(frame, "DataFrame") and set(frame.dtypes) in ({dtype} for dtype in CORE_DTYPES):
        return _from_array(frame.to_numpy(), name)
    columns = frame_columns(frame)
    array = np.empty((frame_length(frame), len(columns)), order="F")
    for j, (label, column) in enumerate(columns):
        array[:, j] = as_vector(column, f"column {label!r} of {name}")
    return array


def _from_pandas_column(column: Any, name: str) -> Data:
    dtype = column.dtype
    if not isinstance(dtype, np.dtype):
        if dtype.kind in "biuf":
            return _from_array(column.to_numpy(dtype=np.float64, na_value=np.nan), name)
        if getattr(dtype, "tz", None) is not None:
            return days(column.to_numpy(dtype=f"datetime64[{dtype.unit}]"))
        if is_pandas(dtype, "PeriodDtype"):
            return days(period_starts(getattr(column, "array", column)))
    return _from_array(np.asarray(getattr(column, "values", column)), name)


def _from_objects(array: NDArray[Any], name: str) -> Floats:
    values = np.array([_number(value, name) for value in array.flat], dtype=np.float64)
    if not all(issubclass(kind, NUMBER_TYPES) for kind in set(map(type, array.flat))):
        for column in array.T if array.ndim == 2 else [array.flat]:
            _check_dates([value for value in column if not is_null(value)], name)
    return values.reshape(array.shape)


def _check_dates(values: list[Any], name: str) -> None:
    """Object to a column of dates that are not all counted alike."""
    dates = [value for value in values if time_kind(value) == "M"]
    if len(units := sorted(set(map(unit_of_time, dates)))) > 1:
        raise invalid("bad_unit", f"{name} mixes calendars: {' and '.join(units)}")
    offsets = [date.utcoffset() if getattr(date, "tzinfo", None) else None for date in dates]
    if None in offsets and any(offsets):
        warn("zone", f"{name} mixes times with a zone and without; those without are taken as UTC")


def _number(value: Any, name: str) -> float:
    if is_null(value):
        return np.nan
    if time_kind(value):
        return days_of(value)
    if isinstance(value, NUMBER_TYPES):
        try:
            return float(value)
        except OverflowError:
            raise invalid("bad_value", f"{name} holds a number too large for float64") from None
    if isinstance(value, (str, bytes)):
        raise mistyped("text", f"{name} holds the text {value[:40]!r}: {_TEXT_HINT}")
    if isinstance(value, (list, tuple, np.ndarray)):
        raise invalid("ragged", f"{name} is ragged or nested: each entry must be one number")
    raise mistyped("bad_type", f"{name} must hold real numbers, not {type(value).__name__}")
