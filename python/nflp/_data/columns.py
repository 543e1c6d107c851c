"""The type of a column: all that its numbers do not tell. A fit keeps it, to read new rows by."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from nflp._base.messages import invalid, warn
from nflp._base.types import Data, Floats

from .arrays import CORE_DTYPES, NUMBER_TYPES, as_floats, frame_columns, is_frame
from .dates import DATE_UNIT, DURATION_UNIT, is_null, time_kind, unit_of_time
from .foreign import is_pandas, is_plain_series, native, plain
from .quantities import bare, is_wrapped, unit_of

Kind = Literal["number", "boolean", "date", "duration", "text", "other", "unknown"]
_IN_FIT = "in the fit"


@dataclass(frozen=True, eq=False)
class ColumnType:
    """What a column holds. Its kind is unknown if it has neither a type nor a value."""

    kind: Kind
    unit: str | None = None  # in which times or quantities are counted
    zone: datetime.tzinfo | None = None
    epsilon: float = 0.0  # of floats that are narrower than float64
    categories: Any = None  # a pandas index, if the column declares its values
    ordered: bool = False

    @property
    def is_time(self) -> bool:
        """Whether it holds dates or durations."""
        return self.kind in ("date", "duration")

    @property
    def is_factor(self) -> bool:
        """Whether a formula takes its values as levels."""
        return self.categories is not None or self.kind in ("text", "other")

    def numbers(self, values: Any, name: str) -> Data:
        """Return more values of this column as numbers. Bare ones are taken to be in its unit."""
        self.check(type_of(values), name)
        return as_floats(plain(values, name, self.unit), name)

    def check(self, given: "ColumnType", name: str, first: str = _IN_FIT) -> None:
        """Object to more values of this column whose numbers would mean something else.

        Quantities pass, as their own library converts or refuses them.
        """
        if given.unit not in (None, self.unit) and self.kind != "unknown":
            if self.is_time or given.is_time:
                raise self.mismatch(given, name, first)
            if self.unit is None and given.unit not in ("", "dimensionless"):
                warn("unit", f"{name} is in {given.unit}, which is dropped: {first} there is none")
        zones = [own.zone for own in (self, given) if own.zone is not None]
        if self.kind == given.kind == "date" and len(zones) == 1 and not _is_utc(zones[0]):
            was, now = (f"the zone {own.zone}" if own.zone else "no zone" for own in (self, given))
            warn(
                "zone",
                f"{name} has {now}, but there is {was} {first}. Times without one are taken as "
                f"UTC: if they are local, call .tz_localize({str(zones[0])!r}) on them",
            )

    def mismatch(self, given: "ColumnType", name: str, first: str = _IN_FIT) -> ValueError:
        """Return the error for values that cannot be read as this column's."""
        cure = ": convert it, as pandas.to_datetime does" if self.is_time and not given.unit else ""
        was, now = ("held", "now holds") if first == _IN_FIT else ("must match the", "holds")
        return invalid("bad_unit", f"{name} {was} {self} {first}, but {now} {given}{cure}")

    def __str__(self) -> str:
        if self.unit:
            return f"{'times' if self.is_time else 'numbers'}, counted in {self.unit}"
        return {"text": "text", "other": "objects"}.get(self.kind, "numbers")


@dataclass(frozen=True, eq=False)
class Widened:
    """The X of a stack, already read as numbers, with what `column_epsilon` found before."""

    values: Any
    epsilon: Floats | None


NUMBER = ColumnType("number")
_UNKNOWN = ColumnType("unknown")
_BY_KIND = {
    "b": ColumnType("boolean"),
    "i": NUMBER,
    "u": NUMBER,
    "c": NUMBER,  # refused as it is read
    "M": ColumnType("date", DATE_UNIT),
    "m": ColumnType("duration", DURATION_UNIT),
    **dict.fromkeys("UST", ColumnType("text")),
}


def type_of(values: Any) -> ColumnType:
    """Return the type of a column, or of all the values of an array. A lazy one stays lazy."""
    if is_plain_series(values):
        return _of_array(values, values.dtype)
    if type(values) is not np.ndarray:
        values = native(values)
    if isinstance(values, (list, tuple)):
        return _of_objects(values)
    if (unit := unit_of(values)) is not None:
        return replace(type_of(bare(values, "")), unit=unit)
    if hasattr(values, "dask") and hasattr(values, "_meta"):
        return type_of(values._meta)
    dtype = getattr(values, "dtype", None)
    if not hasattr(dtype, "kind"):
        if is_wrapped(values):
            return type_of(bare(values, ""))
        return type_of(np.asarray(values)) if hasattr(values, "__array__") else _of_value(values)
    return _of_array(values, dtype)


def column_types(X: Any, n_columns: int) -> list[ColumnType]:
    """Return the type of each column of a frame or an array."""
    if isinstance(X, Widened) or (is_pandas(X, "DataFrame") and {*X.dtypes} == {CORE_DTYPES[0]}):
        return [NUMBER] * n_columns
    columns = own_columns(X, n_columns)
    return [type_of(X)] * n_columns if columns is None else list(map(type_of, columns))


def column_epsilon(X: Any, array: Any) -> Floats | None:
    """Return the epsilon of each column of X, of which `array` holds the numbers.

    None means that all are float64's.
    """
    if isinstance(X, Widened):
        return X.epsilon
    if X is None or (type(X) is np.ndarray and X.dtype == CORE_DTYPES[0]):
        return None
    epsilon = np.array([own.epsilon for own in column_types(X, array.shape[-1])])
    return epsilon if epsilon.any() or array.dtype == np.float32 else None  # as for narrowed ints


def own_columns(X: Any, n_columns: int) -> list[Any] | None:
    """Return the columns of X if they may differ in type, as those of a frame or of records do."""
    if is_frame(X):
        return [column for _, column in frame_columns(X)]
    if n_columns < 2:
        return None
    if isinstance(X, (list, tuple)) and X:
        row = X[0] if isinstance(X[0], (list, tuple)) else X
        X = np.array(X, dtype=object) if any(map(time_kind, row)) else X
    is_mixed = isinstance(X, np.ndarray) and X.dtype == object and X.shape[-1:] == (n_columns,)
    return list(X.reshape(-1, n_columns).T) if is_mixed else None


def _of_array(values: Any, dtype: Any) -> ColumnType:
    if is_pandas(dtype, "CategoricalDtype"):
        own = type_of(dtype.categories)
        return replace(own, categories=dtype.categories, ordered=bool(dtype.ordered))
    if dtype.kind == "f":
        dtype = np.dtype(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
        is_narrow = dtype.itemsize < 8
        return ColumnType("number", epsilon=float(np.finfo(dtype).eps)) if is_narrow else NUMBER
    if (zone := getattr(dtype, "tz", None)) is not None:
        return ColumnType("date", DATE_UNIT, zone)
    if is_pandas(dtype, "StringDtype", "PeriodDtype"):
        return _BY_KIND["U" if is_pandas(dtype, "StringDtype") else "M"]
    if dtype.kind in _BY_KIND:
        return _BY_KIND[dtype.kind]
    return _of_objects(np.ma.compressed(values) if np.ma.isMA(values) else np.ravel(values))


def _of_objects(values: Any) -> ColumnType:
    """The first value tells the unit and the zone. All must agree on the kind."""
    first = next((value for value in values if not is_null(value)), None)
    own = type_of(first)
    classes = set(map(type, values))
    if len(classes) == 1 or own.kind == "other" or isinstance(first, (list, tuple)):
        return own
    examples = {type(value): value for value in values if not is_null(value)}
    kinds = {type_of(value).kind for value in examples.values()}
    if len(kinds) <= 1 or own.is_time:  # what is no time among times is refused as it is read
        return own
    return NUMBER if kinds == {"number", "boolean"} else ColumnType("other")


def _of_value(value: Any) -> ColumnType:
    if is_null(value):
        return _UNKNOWN
    if kind := time_kind(value):
        zone = getattr(value, "tzinfo", None)
        return replace(_BY_KIND[kind], unit=unit_of_time(value), zone=zone)
    if isinstance(value, (bool, str, bytes)):
        return _BY_KIND["b" if isinstance(value, bool) else "U"]
    return NUMBER if isinstance(value, (*NUMBER_TYPES, range)) else ColumnType("other")


def _is_utc(zone: datetime.tzinfo) -> bool:
    return zone.utcoffset(None) == datetime.timedelta(0)
