"""Columns of other libraries, taken to NumPy or pandas with the whole of their type."""

import sys
from operator import attrgetter
from typing import Any

import numpy as np

from .quantities import bare, bare_items, holds_wrapped, is_wrapped


def is_pandas(values: object, *classes: str) -> bool:
    """Tell whether `values` is of one of the named pandas classes."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, attrgetter(*classes)(pandas))


def is_plain_series(values: Any) -> bool:
    """Tell at once whether `values` is a pandas series that needs no conversion of any kind."""
    if type(values) is not getattr(sys.modules.get("pandas"), "Series", None):
        return False
    if isinstance(dtype := values.dtype, np.dtype):
        return dtype.kind in "fiub" and dtype.isnative and type(values.values) is np.ndarray
    return is_pandas(dtype, "StringDtype", "CategoricalDtype")


def is_data_array(values: object) -> bool:
    """Tell whether `values` is an xarray.DataArray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(values, getattr(xarray, "DataArray", ()))


def native(values: Any) -> Any:
    """Return a column as NumPy or pandas holds it. A quantity is left for `plain`."""
    if is_data_array(values):
        return _from_xarray(values)
    if is_pandas(values, "Series", "Index"):
        values = _from_pandas(values)
    library = type(values).__module__.partition(".")[0]
    return _from_columnar(values) if library in ("polars", "pyarrow") else values


def plain(values: Any, name: str, unit: str | None = None) -> Any:
    """Like `native`, and make quantities bare numbers: in `unit`, or else in their own."""
    if is_plain_series(values):
        return values
    values = native(values)
    if is_wrapped(values):
        values = bare(values, name, unit)
    if isinstance(values, (list, tuple)):
        if values and (is_data_array(values[0]) or is_pandas(values[0], "Series")):
            values = list(map(native, values))
        return bare_items(values, name, unit) if holds_wrapped(values) else values
    dtype = getattr(values, "dtype", None)
    if (
        isinstance(dtype, np.dtype)
        and dtype.kind == "O"
        and holds_wrapped(np.asarray(values).ravel())
    ):
        return bare_items(values.tolist(), name, unit)
    return values


def _from_xarray(array: Any) -> Any:
    if array.ndim != 1 or array.chunks or array.dtype.kind not in "OM":
        return array.data
    if not isinstance(array.dtype, np.dtype):  # .data would drop a zone, with a warning
        return array.variable.to_index()
    index = array.indexes.get(array.dims[0])  # older xarray gives zoned times as nanoseconds
    is_zoned = array.dtype == object and is_pandas(index, "DatetimeIndex")
    return index if is_zoned and np.array_equal(array.data, index.asi8) else array.data


def _from_pandas(column: Any) -> Any:
    dtype = column.dtype
    if isinstance(dtype, np.dtype):  # a series made from a quantity still holds it
        return column.values if dtype.kind == "f" and is_wrapped(column.values) else column
    if hasattr(dtype, "units"):  # pint's type for pandas
        return column.array.quantity
    is_arrow = hasattr(dtype, "pyarrow_dtype")
    return column.array.__arrow_array__() if is_arrow and dtype.kind in "OMmV" else column


def _from_columnar(values: Any) -> Any:
    """Convert a polars or Arrow column. One of polars needs no pyarrow."""
    if not hasattr(values, "null_count"):
        return values
    import narwhals
    import pandas as pd

    if hasattr(values, "type"):
        import pyarrow as pa

        if getattr(values.type, "ordered", False) or isinstance(values.type, pa.ExtensionType):
            return values.to_pandas()  # pandas' periods are such an extension
        values = values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
        if pa.types.is_dictionary(values.type):  # the order of its values means nothing
            values = values.cast(values.type.value_type)
    column = narwhals.from_native(values, series_only=True, pass_through=True)
    if not isinstance(column, narwhals.Series):
        return values
    if column.dtype == narwhals.Enum:
        return pd.Categorical(column.to_list(), list(values.dtype.categories), ordered=True)
    if column.dtype == narwhals.Int128:
        return column.to_list()
    if column.dtype.is_integer() and column.null_count():
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    if zone := getattr(column.dtype, "time_zone", None):
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone))
    return column.to_numpy()
