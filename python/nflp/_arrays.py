"""What users pass, turned into the arrays that the core reads. pandas is never imported here."""

from __future__ import annotations

import datetime
import decimal
import difflib
import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Data = NDArray[np.floating[Any]]
Floats = NDArray[np.float64]

DATE_UNIT = "days since 1970-01-01"
DURATION_UNIT = "days"
_CORE_DTYPES = (np.dtype(np.float64), np.dtype(np.float32))
_NUMBER_TYPES = (numbers.Real, decimal.Decimal, np.bool_)
_TEXT_HINT = "convert it to numbers, or use a formula, which codes text as a factor"


def as_floats(values: Any, name: str) -> Data:
    """Return `values` as an aligned, native float32 or float64 array, copied only if need be.

    Masked and null entries become NaN. Dates become DATE_UNIT, and durations DURATION_UNIT.
    `name` is what an error calls the argument.
    """
    if type(values) is np.ndarray:
        return _from_array(values, name)
    if isinstance(values, np.ma.MaskedArray):
        return _from_masked(values, name)
    if is_frame(values):
        return _from_frame(values, name)
    if is_pandas(values, "Series", "Index", "Categorical"):
        return _from_pandas_column(values, name)
    if hasattr(values, "toarray") or hasattr(values, "todense"):
        raise TypeError(f"{name} is sparse, but a dense array is needed: pass {name}.toarray()")
    if (
        values is None
        or isinstance(values, (Mapping, set, frozenset))
        or hasattr(values, "__next__")
    ):
        raise TypeError(f"{name} must be an array of numbers, not {type(values).__name__}")
    if isinstance(values, (list, tuple)) and np.ma.MaskedArray in set(map(type, values)):
        values = [as_floats(item, name) for item in values]
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: its rows must all have the same length") from error
    if array.dtype.kind in "US" and isinstance(values, (list, tuple)):
        array = np.array(values, dtype=object)  # so that the error shows the entry that is text
    return _from_array(array, name)


def is_copy(array: Data, source: Any) -> bool:
    """Tell whether `as_floats` is known to have made `array` afresh, rather than view `source`."""
    if is_pandas(source, "DataFrame") and source.size:
        first = source.iloc[:, 0]
        return not isinstance(first.dtype, np.dtype) or is_copy(array, first.to_numpy())
    if is_frame(source):
        return True
    if isinstance(source, np.ndarray):
        return not np.may_share_memory(array, source)
    return isinstance(source, (list, tuple, range))


def as_vector(values: Any, name: str) -> Data:
    """Like `as_floats`, for one value per row. A single column counts as a vector."""
    array = as_floats(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} must have one value per row, but its shape is {array.shape}")
    return array


def as_matrix(values: Any, name: str) -> Data:
    """Like `as_floats`, for rows by columns. A vector counts as a single column."""
    array = as_floats(values, name)
    if array.ndim == 1:
        return array[:, None]
    if array.ndim != 2:
        raise ValueError(f"{name} must have shape (n,) or (n, k), not {array.shape}")
    return array


def narrowed(values: Any) -> Any:
    """Return an array of integers as float32 if that is exact, which halves the copy of it."""
    if type(values) is not np.ndarray or values.dtype.kind not in "biu" or not values.size:
        return values
    is_exact = max(-int(values.min()), int(values.max())) <= 2**24
    return values.astype(np.float32) if is_exact else values


def is_pandas(values: object, *classes: str) -> bool:
    """Tell whether `values` is of one of the named pandas classes."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, tuple(getattr(pandas, c) for c in classes))


def is_frame(values: object) -> bool:
    """Tell whether `values` is a table with named columns: pandas, polars, Arrow or the like."""
    return hasattr(type(values), "columns")


def frame_columns(frame: Any) -> list[tuple[Hashable, Any]]:
    """Return the name and the values of each column."""
    if is_pandas(frame, "DataFrame"):
        return list(frame.items())
    import narwhals

    table = narwhals.from_native(frame)
    if isinstance(table, narwhals.LazyFrame):
        raise TypeError("the data frame is lazy: collect or compute it first")
    return [(name, table[name].to_native()) for name in table.columns]


def column_names(values: Any) -> list[str] | None:
    """Return the names of a frame's columns or of a named series; None for anything else."""
    if is_frame(values):
        is_arrow = hasattr(type(values), "column_names")
        return [str(name) for name in (values.column_names if is_arrow else values.columns)]
    name = getattr(values, "name", None) if hasattr(type(values), "to_frame") else None
    return None if name is None or name == "" else [str(name)]


def common_index(**arguments: Any) -> Any:
    """Return the row index of the pandas arguments, or None. Refuse indexes that disagree."""
    index, owner = None, ""
    for name, values in arguments.items():
        if type(values) is np.ndarray or not is_pandas(values, "Series", "DataFrame"):
            continue
        if index is None:
            index, owner = values.index, name
        elif len(index) == len(values) and not index.equals(values.index):
            raise ValueError(
                f"{owner} and {name} have different indexes, so their rows may not belong "
                "together: align them, or pass .to_numpy() to pair them by position"
            )
    return index


def check_order(labels: Any, others: Any, what: str) -> None:
    """Refuse two pandas indexes, of axes to be paired by position, if a label is out of place.

    Unlike `common_index`, let pass labels of different things, and the default 0, 1, 2 and so on.
    """
    import pandas as pd

    n = len(labels)
    if n != len(others) or labels.equals(others):
        return
    pair = [labels.to_flat_index(), others.to_flat_index()]
    is_default = any(index.equals(pd.RangeIndex(n)) for index in pair)
    if any(index.inferred_type == "string" for index in pair):  # a file's header is always text
        pair = [index.map(str) if index.dtype == object else index.astype(str) for index in pair]
    codes = pd.factorize(np.concatenate([index.to_numpy(dtype=object) for index in pair]))[0]
    shared = np.isin(codes[:n], codes[n:])
    misplaced = shared & (codes[:n] != codes[n:])
    if misplaced.any() and (shared.all() or not is_default):
        raise ValueError(
            f"{what} share labels, such as {pair[0][misplaced.argmax()]}, but in another order: "
            "align them, or pass .to_numpy() to pair them by position"
        )


def time_unit(column: Any) -> str | None:
    """Return the unit in which `as_floats` counts a column of dates or durations, else None."""
    while isinstance(column, (list, tuple)):  # its first value tells, so it is not converted again
        column = next((value for value in column if not _is_null(value)), None)
    kind = getattr(getattr(column, "dtype", None), "kind", None)
    if kind is None or kind == "O":
        array = np.asarray(column)
        kind = array.dtype.kind
        if kind == "O":
            kind = _time_kind(next((v for v in array.flat if not _is_null(v)), None))
    return {"M": DATE_UNIT, "m": DURATION_UNIT}.get(kind)


def nearest_names(name: object, known: Iterable[object]) -> str:
    """Word a hint for a name that is not among the known ones."""
    by_lower = {str(item).lower(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0.5)
    if close:
        return "did you mean " + " or ".join(repr(by_lower[item]) for item in close) + "?"
    return f"the names are {listing([repr(item) for item in by_lower.values()])}"


def listing(items: Any, limit: int = 10) -> str:
    """Join the first few items with commas, and count the rest."""
    shown = ", ".join(map(str, items[:limit]))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def _from_array(array: NDArray[Any], name: str) -> Data:
    if array.dtype in _CORE_DTYPES:
        return array if array.flags.aligned else array.copy()
    kind = array.dtype.kind
    if kind in "biuf":
        with np.errstate(over="ignore"):  # the core names a long double that became infinite
            return array.astype(np.float64)
    if kind in "Mm":
        return _days(array)
    if kind == "O":
        return _from_objects(array, name)
    if kind == "c":
        raise TypeError(f"{name} is complex, but only real numbers can be fitted")
    if kind in "UST":
        raise TypeError(f"{name} holds text: {_TEXT_HINT}")
    raise TypeError(f"{name} must hold numbers, but its dtype is {array.dtype}")


def _from_masked(values: Any, name: str) -> Data:
    data, mask = np.asarray(values.data), np.ma.getmask(values)
    if data.dtype.kind == "O":
        return _from_objects(np.where(mask, np.array(None), data), name)
    array = _from_array(data, name)
    return np.where(mask, array.dtype.type(np.nan), array) if mask.any() else array


def _from_frame(frame: Any, name: str) -> Data:
    if is_pandas(frame, "DataFrame") and set(frame.dtypes) in ({dtype} for dtype in _CORE_DTYPES):
        return _from_array(frame.to_numpy(), name)
    columns = frame_columns(frame)
    array = np.empty((len(frame), len(columns)), order="F")
    for j, (label, column) in enumerate(columns):
        array[:, j] = as_vector(column, f"column {label!r} of {name}")
    return array


def _from_pandas_column(column: Any, name: str) -> Data:
    dtype = column.dtype
    if not isinstance(dtype, np.dtype):
        if dtype.kind in "biuf":
            return _from_array(column.to_numpy(dtype=np.float64, na_value=np.nan), name)
        if getattr(dtype, "tz", None) is not None:
            return _days(column.to_numpy(dtype=f"datetime64[{dtype.unit}]"))
    return _from_array(np.asarray(column), name)


def _from_objects(array: NDArray[Any], name: str) -> Floats:
    values = [_number(value, name) for value in array.flat]
    return np.array(values, dtype=np.float64).reshape(array.shape)


def _number(value: Any, name: str) -> float:
    if _is_null(value):
        return np.nan
    if kind := _time_kind(value):
        if getattr(value, "tzinfo", None) is not None:
            value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
        value = value.to_numpy() if hasattr(value, "to_numpy") else value
        return float(_days(np.array(value, dtype=f"{kind}8")))
    if isinstance(value, _NUMBER_TYPES):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"{name} holds a number too large for float64") from None
    if isinstance(value, (str, bytes)):
        raise TypeError(f"{name} holds the text {value[:40]!r}: {_TEXT_HINT}")
    if isinstance(value, (list, tuple, np.ndarray)):
        raise ValueError(f"{name} is ragged or nested: each entry must be one number")
    raise TypeError(f"{name} must hold real numbers, not {type(value).__name__}")


def _is_null(value: object) -> bool:
    if isinstance(value, float):
        return value != value
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _time_kind(value: object) -> str:
    if isinstance(value, (datetime.date, np.datetime64)):
        return "M"
    return "m" if isinstance(value, (datetime.timedelta, np.timedelta64)) else ""


def _days(times: NDArray[Any]) -> Floats:
    unit = np.datetime_data(times.dtype)[0]
    if times.dtype.kind == "m" and unit in ("Y", "M"):
        raise TypeError("durations in months or years have no length in days: pass them as numbers")
    if unit in ("ps", "fs", "as"):  # a day of these does not fit in 64 bits
        return np.asarray((times - np.zeros((), times.dtype)) / np.timedelta64(1, "ns") / 864e11)
    # Whole days and the rest are converted apart, so that every resolution rounds alike.
    whole = times.astype(f"{times.dtype.kind}8[D]")
    rest = (times - whole) / np.timedelta64(1, "D")
    return np.asarray(whole.astype(np.int64) + rest, dtype=np.float64)
