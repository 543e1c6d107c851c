"""The user's own values in a file: levels, a formula's constants, and time zones.

What JSON has no form for is an object whose "type" says what it is.
"""

import datetime
import decimal
import math
import re
import zoneinfo
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nflp._data.dates import spelled_offset

from .entries import Entry, UnstorableError, present, stored_numbers

_ZONE_NAME = re.compile(r"[A-Za-z][\w+-]*(/[\w+-]+){0,2}", re.ASCII)
_OFFSET = re.compile(r"([-+])(\d\d):(\d\d)")
_UNITS = ("s", "ms", "us", "ns")
_NUMPY_UNITS = ("generic", "Y", "M", "W", "D", "h", "m", *_UNITS, "ps", "fs", "as")
# Frequencies as pandas spelt them before 2.2, and as it and the file do now.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_HAS_OLD_FREQUENCIES = pd.Period(year=1970, freq="Y").freqstr.startswith("A")
_LONGEST_TEXT = 200  # of a date, a decimal or the like
MOST_NESTING = 4  # of containers: more would bring a file near its limit on depth


def stored_value(value: Any, depth: int = 0) -> Any:
    """Return a value for JSON."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufSU":
        value = value.item()
    if value is None or type(value) in (bool, str):
        return value
    if type(value) is int and abs(value) < 2**128:
        return value
    if type(value) is float:
        return value if math.isfinite(value) else _typed("number", stored_numbers(value))
    if depth < MOST_NESTING and (container := _stored_container(value, depth + 1)):
        return container
    return _stored_scalar(value)


def read_value(entry: Entry) -> Any:
    """Return the value that `stored_value` wrote."""
    entry.require(not isinstance(entry.value, list), "must be one value")
    if isinstance(entry.value, str):
        return entry.text()
    if not isinstance(entry.value, dict):
        is_large = type(entry.value) is int and abs(entry.value) >= 2**128
        entry.require(not is_large, "is too large")
        return entry.number() if type(entry.value) is float else entry.value
    kind = entry["type"].word(_READERS)
    try:
        return _READERS[kind](entry["value"], entry)
    except (ValueError, TypeError, ArithmeticError, LookupError, NotImplementedError) as error:
        if hasattr(error, "code"):
            raise
        raise entry.error(f"is not a sound {kind}") from None


def read_levels(entry: Entry, least: int = 0, most: float = math.inf) -> list[Any]:
    """Return distinct values, none of them missing."""
    levels = [read_value(item) for item in entry.items(least, most)]
    try:
        is_sound = len(set(levels)) == len(levels) and not any(pd.isna(v) is True for v in levels)
    except (TypeError, ArithmeticError):
        is_sound = False
    entry.require(is_sound, "must be distinct values, none of them missing")
    return levels


def stored_zone(zone: datetime.tzinfo) -> str:
    """Return a zone's name in the IANA database, or its fixed offset from UTC."""
    offset = zone.utcoffset(None)
    names = (getattr(zone, name, None) for name in ("key", "zone", "_filename"))
    name = next(filter(None, names), "").rpartition("zoneinfo/")[2]  # dateutil keeps a path
    if is_zone_name(name):
        return name
    if offset is None or offset.total_seconds() % 60:
        raise UnstorableError(f"the time zone {zone}, which has no name")
    return spelled_offset(int(offset.total_seconds()) // 60)


def read_zone(entry: Entry) -> datetime.tzinfo:
    """Return the zone that `stored_zone` named."""
    name = entry.text(_LONGEST_TEXT)
    try:
        if match := _OFFSET.fullmatch(name):
            offset = datetime.timedelta(hours=int(match[2]), minutes=int(match[3]))
            return datetime.timezone(-offset if match[1] == "-" else offset)
        if is_zone_name(name):
            return zoneinfo.ZoneInfo(name)
    except (ValueError, LookupError, OSError):
        pass
    raise entry.error(f"names the time zone {name!r}, which this system does not have")


def is_zone_name(text: str) -> bool:
    """Tell whether a text may name a zone. pandas would take "dateutil/..." for a file's path."""
    return _ZONE_NAME.fullmatch(text) is not None and not text.startswith("dateutil")


def _typed(kind: str, value: Any, **rest: Any) -> dict[str, Any]:
    return {"type": kind, "value": value, **present(**rest)}


def _stored_container(value: Any, depth: int) -> dict[str, Any] | None:
    def each(items: Any) -> list[Any]:
        return [stored_value(item, depth) for item in items]

    if type(value) in (list, tuple):
        return _typed(type(value).__name__, each(value))
    if type(value) in (set, frozenset):
        return _typed("set", sorted(each(value), key=repr))
    if type(value) is dict:
        return _typed("mapping", each(value.values()), keys=each(value))
    if type(value) is np.ndarray and value.ndim in (1, 2):
        if value.dtype.kind not in "biufU" and set(map(type, value.flat)) != {str}:
            return None
        width = value.shape[1] if value.ndim == 2 else None
        return _typed("array", each(value.ravel()), columns=width)
    if isinstance(value, pd.Interval):
        return _typed("interval", each([value.left, value.right]), closed=value.closed)
    return None


def _stored_scalar(value: Any) -> dict[str, Any]:
    if value is pd.NaT or (isinstance(value, (np.datetime64, np.timedelta64)) and np.isnat(value)):
        raise UnstorableError("a missing time")
    if isinstance(value, (np.datetime64, np.timedelta64)):  # they mix with arrays as pandas' do not
        unit, step = np.datetime_data(value.dtype)
        return _typed(type(value).__name__, int(value.astype(np.int64)) * step, unit=unit)
    if isinstance(value, datetime.datetime):
        time = pd.Timestamp(value)
        zone = None if time.tzinfo is None else stored_zone(time.tzinfo)
        return _typed("timestamp", str(time.to_datetime64()), zone=zone)
    if isinstance(value, datetime.timedelta):
        span = pd.Timedelta(value)
        return _typed("duration", int(span.to_timedelta64().astype(np.int64)), unit=span.unit)
    if type(value) in (datetime.date, datetime.time):
        return _typed(type(value).__name__, value.isoformat())
    if isinstance(value, pd.Period):
        return _typed("period", int(value.ordinal), frequency=_stored_frequency(value.freqstr))
    if type(value) is decimal.Decimal and value.is_finite():
        return _typed("decimal", str(value))
    if type(value) is bytes:
        return _typed("bytes", value.hex())
    raise UnstorableError(f"a value of the type {type(value).__name__}")


def _stored_frequency(frequency: str) -> str:
    return re.sub(r"^(\d*)([A-Z])\b", lambda m: m[1] + _RENAMED.get(m[2], m[2]), frequency)


def _each(entry: Entry) -> list[Any]:
    return [read_value(item) for item in entry.items()]


def _whole(entry: Entry) -> int:
    return entry.count(1 - 2**63)


def _timestamp(value: Entry, entry: Entry) -> Any:
    pattern = r"-?\d{1,6}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?"
    value.require(re.fullmatch(pattern, value.text()), "must be a date and a time, as in ISO 8601")
    time, zone = pd.Timestamp(np.datetime64(value.text())), entry.optional("zone", read_zone)
    return time if zone is None else time.tz_localize("UTC").tz_convert(zone)


def _numpy_time(kind: Any, value: Entry, entry: Entry) -> Any:
    return kind(_whole(value), entry["unit"].word(_NUMPY_UNITS))


def _period(value: Entry, entry: Entry) -> Any:
    frequency = entry["frequency"].text(_LONGEST_TEXT)
    if _HAS_OLD_FREQUENCIES:
        frequency = frequency.replace("Y-", "A-")  # the one new spelling that old pandas refuses
    return pd.Period(ordinal=_whole(value), freq=frequency)


def _array(value: Entry, entry: Entry) -> Any:
    items, width = _each(value), entry.optional("columns", Entry.count)
    kinds = set(map(type, items))
    value.require(kinds <= {bool, int, float} or kinds == {str}, "must hold numbers, or texts")
    array = np.array(items, dtype=object if str in kinds else None)  # no text is padded
    return array if width is None else array.reshape(-1, width)


def _interval(value: Entry, entry: Entry) -> Any:
    left, right = _each(value)
    return pd.Interval(left, right, entry["closed"].word(("left", "right", "both", "neither")))


def _decimal(value: Entry, _: Entry) -> decimal.Decimal:
    is_sound = re.fullmatch(r"-?\d+(\.\d+)?(E[-+]\d{1,3})?", value.text(_LONGEST_TEXT))
    value.require(is_sound, "must be a decimal number")
    return decimal.Decimal(value.text())


_READERS: dict[str, Callable[[Entry, Entry], Any]] = {
    "number": lambda value, _: value.number(),
    "timestamp": _timestamp,
    "date": lambda value, _: datetime.date.fromisoformat(value.text(_LONGEST_TEXT)),
    "time": lambda value, _: datetime.time.fromisoformat(value.text(_LONGEST_TEXT)),
    "duration": lambda value, entry: pd.Timedelta(
        np.timedelta64(_whole(value), entry["unit"].word(_UNITS))
    ),
    "datetime64": partial(_numpy_time, np.datetime64),
    "timedelta64": partial(_numpy_time, np.timedelta64),
    "period": _period,
    "interval": _interval,
    "decimal": _decimal,
    "bytes": lambda value, _: bytes.fromhex(value.text()),
    "list": lambda value, _: _each(value),
    "tuple": lambda value, _: tuple(_each(value)),
    "set": lambda value, _: set(_each(value)),
    "mapping": lambda value, entry: dict(zip(_each(entry["keys"]), _each(value), strict=True)),
    "array": _array,
}
