"""A data frame of any library, or a mapping of columns, read one column at a time."""

import numbers
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nflp._base.messages import invalid, mistyped, nearest_names

from .arrays import as_vector, frame_columns, frame_length, is_frame, is_pandas
from .columns import ColumnType, type_of
from .dates import is_null
from .foreign import is_data_array, is_plain_series, plain
from .labels import common_index

_EXACT = 2**53  # float64 holds every whole number below this


class Table:
    """Columns as pandas series. Those that nobody asks for are not converted."""

    def __init__(self, data: Any) -> None:
        if isinstance(data, Table):  # share what it has read
            vars(self).update(vars(data))
            return
        if not is_table(data):
            raise mistyped(
                "bad_type",
                f"data must be a data frame or a dict of columns, not {type(data).__name__}",
            )
        if isinstance(data, (list, tuple)):
            names = dict.fromkeys(name for row in data for name in row)
            data = {name: [row.get(name) for row in data] for name in names}
        if is_frame(data):
            items = frame_columns(data)
        elif isinstance(data, Mapping):
            items = [(k, _from_dict(v) if isinstance(v, dict) else v) for k, v in data.items()]
        else:
            items = [(name, data[name]) for name in data.dtype.names]
        self._raw = {str(name): values for name, values in items}
        is_repeated = len(self._raw) < len(items)
        self._counts: Mapping[str, int] = (
            Counter(str(name) for name, _ in items) if is_repeated else {}
        )
        self._series: dict[str, Any] = {}
        self.n_rows = frame_length(data) if is_frame(data) else _common_length(self._raw)
        self.index: Any = data.index if is_pandas(data, "DataFrame") else None
        self.is_labelled = self._is_aligned = self.index is not None
        if self.index is None:
            self.index = common_index(**{f"column {k!r}": v for k, v in self._raw.items()})
            self.is_labelled = self.index is not None
        if self.index is None:
            self.index = pd.RangeIndex(self.n_rows)

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return list(self._raw)

    @property
    def index_names(self) -> list[str]:
        """The names that only the index has. They serve as columns, but not for a formula's dot."""
        return [name for name in self.index.names if name is not None and name not in self._raw]

    def __contains__(self, name: str) -> bool:
        return name in self._raw or name in self.index.names

    def __getitem__(self, name: str) -> Any:
        if name not in self._series:
            source = self.source(name)
            is_ready = self._is_aligned and is_plain_series(source)
            self._series[name] = source if is_ready else self.as_column(source, name)
        return self._series[name]

    def items(self) -> Iterator[tuple[str, Any]]:
        """Yield the name of each column, and its values as the caller gave them."""
        return iter(self._raw.items())

    def source(self, name: str) -> Any:
        """Return a column as the caller gave it."""
        if name not in self:
            raise self.unknown(name)
        if name not in self._raw:
            return self.index.get_level_values(name)
        if self._counts.get(name, 1) > 1:
            raise invalid(
                "repeated_column", f"the data have {self._counts[name]} columns named {name!r}"
            )
        return self._raw[name]

    def conformed(self, name: str, fitted: ColumnType) -> Any:
        """Return a column of new rows in the type that it had in a fit.

        Values that are not among the fit's categories get new ones, after those.
        """
        source, label = self.source(name), f"column {name!r}"
        given = type_of(source)
        column = self.as_column(source, name, fitted.unit)
        if fitted.categories is not None:
            return _categorical(column, fitted)
        if column.isna().all():
            empty: Any = {"date": "M8[us]", "duration": "m8[us]", "text": object, "other": object}
            column = pd.Series(None, self.index, dtype=empty.get(fitted.kind, float))
            return column if fitted.zone is None else column.dt.tz_localize(fitted.zone)
        if given.categories is not None:
            column = self.as_column(column.astype(object), name)
        fitted.check(given, label)
        if (fitted.is_time and not given.is_time) or (fitted.kind, given.kind) == (
            "text",
            "number",
        ):
            raise fitted.mismatch(given, label)
        if fitted.kind in ("number", "boolean") and given.kind != fitted.kind:
            values = as_vector(column, f"{name!r}, which the fit took as numbers,")
            is_boolean = fitted.kind == "boolean" and np.isin(values, (0, 1)).all()
            column = pd.Series(values == 1 if is_boolean else values, self.index)
        elif fitted.zone is not None and given.zone is not None:
            column = pd.to_datetime(column, utc=True).dt.tz_convert(fitted.zone)
        return column

    def keys(self, names: Sequence[str]) -> list[tuple[str, Any]]:
        """Return the name and the values of each of these columns of keys."""
        columns = []
        for name in names:
            column = self[name]
            raw = self._raw.get(name, column)
            is_converted = column.dtype.kind == "f" and np.ndim(raw) == 1  # as whole numbers may be
            columns.append((name, raw if is_converted else column))
        return columns

    def unknown(self, name: str) -> ValueError:
        """Return the error for a column that is not there."""
        return invalid(
            "unknown_column", f"the data have no column {name!r}: {nearest_names(name, self._raw)}"
        )

    def check_rows(self, values: Any, name: str) -> None:
        """Refuse values from outside the table that cannot be paired with its rows."""
        if len(values) != self.n_rows:
            text = "{name} has {count} values, but the data have {n} rows"
            raise invalid("bad_shape", text, name=name, count=len(values), n=self.n_rows)
        own = next(filter(is_data_array, self._raw.values()), None)
        own = pd.DataFrame(index=self.index) if self.is_labelled else own
        common_index(**{"the data": own, name: values})

    def as_column(self, values: Any, name: str, unit: str | None = None) -> Any:
        """Return one value per row as a series on the table's index; a quantity, in `unit`."""
        if _is_scalar(values):
            item = values[()] if type(values) is np.ndarray else values
            values = list(plain([item], repr(name), unit)) * self.n_rows
        else:
            values = plain(values, repr(name), unit)
        series = _series(values, name)
        if len(series) != self.n_rows:
            self.check_rows(series, repr(name))
        series.index = self.index
        return _from_objects(series, name) if series.dtype == object else series


def is_table(data: Any) -> bool:
    """Tell whether `data` is a frame, a mapping of columns, or a list or array of records."""
    if isinstance(data, (list, tuple)):
        return len(data) > 0 and all(isinstance(row, Mapping) for row in data)
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return is_frame(data) or isinstance(data, Mapping)


def has_long_integers(column: Any) -> bool:
    """Tell whether a column of numbers holds integers that float64 would round."""
    if column.dtype.kind not in "iuO" or not (known := column.dropna()).size:
        return False
    return bool(known.max() >= _EXACT or known.min() <= -_EXACT)


def _series(values: Any, name: str) -> Any:
    if hasattr(values, "dask"):
        values = np.asanyarray(values.compute())
    if isinstance(values, np.ndarray):
        values = _plain_vector(values, name)
    if isinstance(dtype := getattr(values, "dtype", None), np.dtype) and not dtype.isnative:
        values = values.astype(dtype.newbyteorder("="))  # pandas cannot hash those of a FITS file
    if np.ma.isMaskedArray(values) and values.dtype.kind not in "fMm":
        values = values.tolist()
    series = pd.Series(values, copy=False)
    if isinstance(values, (list, tuple)) and series.dtype.kind == "f":
        may_be_rounded = (series.abs() >= _EXACT).any()  # integers beside a gap become floats
        return pd.Series(values, dtype=object) if may_be_rounded else series
    return series


def _from_dict(column: dict[Any, Any]) -> Any:
    return _series(list(column.values()), "a column").set_axis(pd.Index(list(column)))


def _from_objects(column: Any, name: str) -> Any:
    """Give objects that are all numbers a type for numbers, which keeps long integers exact."""
    kind = type_of(column).kind
    if kind not in ("number", "boolean", "unknown"):
        return column
    floats = pd.Series(as_vector(column, repr(name)), index=column.index)
    if kind == "boolean":
        return floats.astype("boolean")
    classes = set(map(type, column[floats.notna().to_numpy()]))
    if (floats.abs() >= _EXACT).any() and not all(issubclass(c, float) for c in classes):
        if (floats.dropna() % 1 == 0).all():
            whole = [None if is_null(v) or v != v else int(v) for v in column]
            dtype: Any = "Int64" if floats.abs().max() < 2**63 else object
            return pd.Series(whole, column.index, dtype=object).astype(dtype)
        return floats
    is_whole = classes and all(issubclass(c, numbers.Integral) for c in classes)
    return floats.astype("Int64") if is_whole else floats


def _categorical(column: Any, fitted: ColumnType) -> Any:
    known = fitted.categories
    if isinstance(column.dtype, pd.CategoricalDtype) and known.identical(column.dtype.categories):
        return column.cat.as_ordered() if fitted.ordered else column.cat.as_unordered()
    rows, seen = pd.factorize(column)
    seen = pd.Index(seen).astype(object)
    if (unseen := known.astype(object).get_indexer(seen) < 0).any():
        known = known.astype(object).append(seen[unseen])
    codes = np.append(known.astype(object).get_indexer(seen), -1)[rows]
    return pd.Series(pd.Categorical.from_codes(codes, known, fitted.ordered), column.index)


def _plain_vector(values: Any, name: str) -> Any:
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise invalid(
            "bad_shape", f"{name!r} must have one value per row, but its shape is {values.shape}"
        )
    return values


def _is_scalar(values: Any) -> bool:
    is_single = pd.api.types.is_scalar(values) or not hasattr(values, "__len__")
    return is_single or getattr(values, "ndim", 1) == 0


def _common_length(columns: Mapping[str, Any]) -> int:
    lengths = {name: len(values) for name, values in columns.items() if not _is_scalar(values)}
    first = next(iter(lengths), "")
    for name, length in lengths.items():
        if length != lengths[first]:
            raise invalid(
                "bad_shape",
                f"column {name!r} has {length} values, but column {first!r} has {lengths[first]}",
            )
    return lengths.get(first, 1)
