"""From a table's cells to typed columns. Every file, piece of a folder and new row comes this way.

A column is read either as what it seems to hold, or as what it held in rows that were read before:
those of a saved fit, or the survey of a folder.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as arrow

from nflp._cli.messages import InputError, quoted
from nflp._data.arrays import as_vector
from nflp._data.columns import ColumnType
from nflp._saved.reading import Reading

from .cells import LARGEST_EXACT, as_cell, as_text, as_texts, distinct, tidy
from .columns import Converter, Role
from .table import Request, Table

_TRUTHS = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0}
_SELF_EQUAL = (int, float, np.number, datetime.datetime, datetime.timedelta)  # once they are read


class Wanted(NamedTuple):
    """A column to read."""

    position: int
    role: Role = "any"
    like: ColumnType | None = None  # what it held before
    levels: Sequence[Any] = ()  # the values that it had then, if it was a factor or a key


@dataclass(frozen=True)
class Typed:
    """Columns under the user's names, indexed by position in the file, and how they were read."""

    request: Request
    table: Table
    wanted: Mapping[str, Wanted]
    frame: Any
    reading: Reading
    cautions: list[str]  # warnings about the file


def read_columns(
    table: Table, wanted: Mapping[str, Wanted], request: Request, notes: list[str]
) -> Typed:
    """Read some columns of a table. Each guess is added to `notes`."""
    converter = Converter(table, request, notes)
    columns = {name: _column(converter, name, own) for name, own in wanted.items()}
    frame = pd.DataFrame(columns, index=pd.Index(table.lines, name=table.unit), copy=False)
    return Typed(request, table, wanted, frame, converter.reading(), converter.cautions)


def check_weights(data: Typed, name: str) -> None:
    """Refuse weights that no fit could use, in the file's own terms."""
    if data.frame[name].dtype.kind != "f":
        raise InputError(f"the weights in column {quoted(name)} must be numbers")
    if (is_negative := (weights := data.frame[name].to_numpy()) < 0).any():
        i = int(is_negative.argmax())
        raise InputError(
            f"{data.table.unit} {data.table.lines[i]}, column {quoted(name)}: "
            f"the weight {weights[i]:g} is negative"
        )


def _column(converter: Converter, name: str, wanted: Wanted) -> Any:
    j, role = wanted.position, wanted.role
    is_boolean = j in converter.table.booleans
    if role == "number" and is_boolean:
        values = _truths(converter, j, name)
    elif wanted.like is not None:
        values = _as_before(converter, name, wanted, wanted.like)
    else:
        values = converter.values(j, name, role)
    if role != "factor" or values.dtype.kind != "f" or np.isnan(values).all():
        return values
    if (values % 1 > 0).any() or (abs(values) > LARGEST_EXACT).any():
        return values
    return pd.array(values, dtype="Int64")  # so that a level is named 2024, not 2024.0


def _as_before(converter: Converter, name: str, wanted: Wanted, like: ColumnType) -> Any:
    """Return a column in the type that it had, whatever its cells look like."""
    j, levels = wanted.position, wanted.levels
    are_objects = any(isinstance(v, bool) or not isinstance(v, _SELF_EQUAL) for v in levels)
    if like.kind == "text" or are_objects:
        found = _as_levels(converter, j, levels, like.ordered)
        if like.kind == "text":
            return found
        if like.kind == "other" or len(found.categories) == len(levels):
            return np.asarray(found, dtype=object)
    if converter.table.is_blank(j, converter.request.missing_marks):
        gaps = np.full(len(converter.table.lines), np.nan)
        return pd.to_datetime(gaps).tz_localize(like.zone).array if like.kind == "date" else gaps
    if like.kind == "boolean":
        values = _truths(converter, j, name)
    elif like.is_time:
        values = _times(converter, j, name, like)
    else:
        values = converter.values(j, name, "amount" if like.kind == "number" else "any")
        may_be_rounded = not arrow.types.is_floating(converter.table.source(j).cells.type)
        if may_be_rounded and values.dtype.kind == "f" and (np.abs(values) >= LARGEST_EXACT).any():
            return _long_integers(converter, j, name, values)
    return _nearest_levels(values, levels) if are_objects or _are_narrow(levels) else values


def _as_levels(converter: Converter, j: int, levels: Sequence[Any], ordered: bool) -> Any:
    """Return the levels that the cells spell. Other texts become categories after those.

    A level such as "a " or "NA" is found although the reader trims cells, and knows such marks.
    """
    request, is_stored = converter.request, converter.table.kind == "stored"
    codes, cells = distinct(converter.cells(j))
    exact = {str(level): k for k, level in enumerate(levels)}
    spelled = {as_text(as_cell(level)): k for k, level in enumerate(levels)} | exact
    marks = request.missing_marks if request.default_na else frozenset(map(tidy, request.na))
    others: dict[str, int] = {}
    places = []
    for cell, text in zip(cells.to_pylist(), as_texts(cells).to_pylist(), strict=True):
        place = exact.get(cell, spelled.get(text)) if text or (is_stored and cell) else None
        if is_stored and cell == "":  # unlike an empty cell of a text file, it is not missing
            place = exact.get("")
        if (text and text in marks) or (place is None and text in request.missing_marks):
            place = -1
        places.append(
            others.setdefault(text, len(levels) + len(others)) if place is None else place
        )
    categories = pd.Index([*levels, *others], dtype=object, tupleize_cols=False)
    return pd.Categorical.from_codes(np.array([*places, -1])[codes], categories, ordered)


def _are_narrow(levels: Sequence[Any]) -> bool:
    """Tell levels that were single floats, for which a file has 0.1 and the fit 0.10000000149."""
    fractions = [level for level in levels if isinstance(level, float) and level % 1]
    return bool(fractions) and all(float(np.float32(level)) == level for level in fractions)


def _nearest_levels(values: Any, levels: Sequence[Any]) -> Any:
    """Put in place of each number or time the level, such as a date or a decimal, that it is."""
    codes, seen = pd.factorize(values)
    known = [v for v in levels if isinstance(v, (float, int, Decimal, datetime.date, pd.Period))]
    kind = np.float32 if _are_narrow(levels) else np.float64
    sizes = (as_vector(own, "a level").astype(kind) for own in (np.array(known, object), seen))
    by_size = dict(zip(next(sizes), known, strict=True))
    found = [by_size.get(size, own) for size, own in zip(next(sizes), seen, strict=True)]
    return np.array([*found, None], dtype=object)[codes]


def _times(converter: Converter, j: int, name: str, like: ColumnType) -> Any:
    """Return dates or durations. The converter gives the latter in seconds."""
    table, column = converter.table, f"column {quoted(name)}"
    values = converter.values(j, name, "date" if like.kind == "date" else "amount")
    if like.kind == "duration":
        is_typed = arrow.types.is_duration(table.source(j).cells.type)
        known = (text for text in table.sample(j) if text not in converter.request.missing_marks)
        if values.dtype.kind != "f" or not (is_typed or all(":" in text for text in known)):
            raise InputError(f"{column} must hold durations, such as 1:30:00")
        return pd.to_timedelta(values, unit="s").array
    if values.dtype.kind != "M":
        raise InputError(
            f"{column} must hold dates, as in the fit: write them as 2024-01-31, "
            "or for 20240131 pass --date-order ymd"
        )
    return _in_zone_of_fit(converter, name, pd.DatetimeIndex(values), like).array


def _in_zone_of_fit(converter: Converter, name: str, times: Any, like: ColumnType) -> Any:
    """Return times as the fit has them: in the zone of its column, or in UTC if that was text."""
    column, zone = f"column {quoted(name)}", like.zone
    if (minutes := converter.request.before.offsets.get(name)) is not None:
        zone = datetime.timezone(datetime.timedelta(minutes=minutes))
    if name in converter.offsets:
        times = times.tz_localize("UTC")
    if zone is None and times.tz is not None:
        converter.cautions.append(f"{column} has a zone, unlike in the fit: took its times in UTC")
    elif zone is not None and times.tz is None:
        count, times = (
            len(times.dropna()),
            times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT"),
        )
        if len(times.dropna()) < count:
            raise InputError(
                f"some times in {column} are not clear in the fit's zone, "
                f"{zone}: give each its offset, as in 2024-01-31 08:00+01:00"
            )
        said = converter.cautions if minutes == 0 else converter.notes  # it may have had several
        said.append(f"{column}: took its times to be in {zone}, as in the fit")
    return times if times.tz is None else times.tz_convert(like.zone)


def _truths(converter: Converter, j: int, name: str) -> Any:
    labels = converter.values(j, name, "label")
    for text in (text for text in labels.categories if text.lower() not in _TRUTHS):
        raise InputError(f"column {quoted(name)} must hold true or false, not {quoted(text)}")
    return np.array([*(_TRUTHS[text.lower()] for text in labels.categories), np.nan])[labels.codes]


def _long_integers(converter: Converter, j: int, name: str, values: Any) -> Any:
    """Keep whole numbers exact, as they may be keys."""
    labels = converter.values(j, name, "label")
    if not all(text.lstrip("-").isdecimal() and len(text) < 40 for text in labels.categories):
        return values
    return np.array([*map(int, labels.categories), None], dtype=object)[labels.codes]
