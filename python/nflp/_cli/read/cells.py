"""Cells as text: one at a time, or a whole column in an Arrow array."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as arrow
from numpy.typing import NDArray
from pyarrow import compute

from nflp._cli.messages import InputError, quoted
from nflp._data.dates import spelled_offset

Cell = str | float  # a float is a number that the file itself marks as one
Row = Sequence[Cell]
Mask = NDArray[np.bool_]
Cells = Any  # an Arrow array, chunked or not

LARGEST_EXACT = 2**53  # beyond it, a float cannot hold every whole number
_INVISIBLE = re.compile("[\ufeff\u200b]")
# The span in which every pandas knows a zone. A time beyond it takes the offset of the nearer end.
_ZONED_SECONDS = np.array(["1700", "2262"], "M8[s]").view(np.int64)


def tidy(text: str) -> str:
    """Trim a text, and give its accents one spelling."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet would show it."""
    return tidy(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_cell(value: Any) -> Cell:
    """Return a value of any type as a number or a text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return "" if value != value else value
    if isinstance(value, int):
        return float(value) if abs(value) <= LARGEST_EXACT else str(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def is_empty(row: Row) -> bool:
    """Return whether no cell of the row holds anything."""
    return not any(not isinstance(cell, str) or cell.strip() for cell in row)


def as_texts(cells: Cells) -> Cells:
    """Return a column of any type as tidy texts, in one array. An empty cell is ""."""
    if isinstance(cells, arrow.ChunkedArray):
        chunks = [_spelled(chunk).cast(arrow.large_string()) for chunk in cells.chunks]
        cells = arrow.concat_arrays(chunks) if chunks else arrow.array([], arrow.large_string())
    texts = compute.utf8_trim_whitespace(_spelled(cells).cast(arrow.large_string()).fill_null(""))
    content = bytes_of(texts)
    if content.max(initial=0) < 128:
        return texts
    whole = str(content.data, "utf-8")
    is_tidy = unicodedata.is_normalized("NFC", whole) and not _INVISIBLE.search(whole)
    return texts if is_tidy else each_distinct(texts, tidy)


def _spelled(cells: Cells) -> Cells:
    kind, types = cells.type, arrow.types
    if is_text(kind):
        return cells
    if types.is_dictionary(kind):
        return _spelled(cells.dictionary).take(cells.indices)
    if types.is_float32(kind) or types.is_float64(kind):
        values = as_array(cells)
        is_whole = (np.abs(values) < 1e16) & (values == np.floor(values))
        texts = arrow.array(values, from_pandas=True).cast(arrow.string())
        if not is_whole.any():
            return texts
        whole = arrow.array(np.where(is_whole, values, 0).astype(np.int64))  # not as 1e+10
        return compute.if_else(is_whole, whole.cast(arrow.string()), texts)
    if types.is_timestamp(kind) and kind.tz:
        return _spelled_in_zone(cells)
    if types.is_timestamp(kind) or types.is_time(kind):
        return compute.replace_substring_regex(cells.cast(arrow.string()), r"\.0+$", "")
    if types.is_integer(kind) or types.is_date(kind) or types.is_decimal(kind):
        return cells.cast(arrow.string())
    if types.is_boolean(kind):
        return compute.if_else(cells, "TRUE", "FALSE")
    return arrow.array([as_text(as_cell(value)) for value in cells.to_pylist()], arrow.string())


def in_zone(times: NDArray[Any], zone: str) -> Any:
    """Return times in UTC as a pandas array in another zone."""
    kind = arrow.timestamp(np.datetime_data(times.dtype)[0], zone)
    try:
        return arrow.array(times).cast(kind).to_pandas().array
    except (KeyError, ValueError):
        raise InputError(f"a column has the unknown time zone {quoted(zone)}") from None


def _spelled_in_zone(cells: Cells) -> Cells:
    """Return local times with their offsets. pandas finds them: on Windows, Arrow knows no zone."""
    unit, zone = cells.type.unit, cells.type.tz
    ticks = as_array(cells.cast(arrow.int64()).fill_null(0))
    per_second = np.timedelta64(1, "s") // np.timedelta64(1, unit)
    seconds = np.clip(ticks // per_second, *_ZONED_SECONDS)
    local = in_zone(seconds.view("M8[s]"), zone).tz_localize(None)
    minutes = np.rint((local.to_numpy("M8[s]").view(np.int64) - seconds) / 60).astype(np.int64)
    shifts = minutes * 60 * per_second
    fits = (ticks + shifts < ticks) == (shifts < 0)  # a time at its type's very end stays in UTC
    clocks = arrow.array(ticks + shifts * fits, arrow.timestamp(unit))
    coded = arrow.array(minutes * fits, mask=as_array(cells.is_null())).dictionary_encode()
    offsets = arrow.array(list(map(spelled_offset, coded.dictionary.to_pylist())), arrow.string())
    return compute.binary_join_element_wise(_spelled(clocks), offsets.take(coded.indices), "")


def distinct(cells: Cells) -> tuple[NDArray[Any], Cells]:
    """Return each cell's position among the distinct ones, or -1 for a null, and those cells."""
    kind, types = cells.type, arrow.types
    if not (is_text(kind) or types.is_integer(kind) or types.is_dictionary(kind)):
        cells = arrow.chunked_array([as_texts(cells)])
    coded = (cells if types.is_dictionary(kind) else cells.dictionary_encode()).unify_dictionaries()
    if not coded.num_chunks:
        return np.empty(0, np.intp), arrow.array([], arrow.string())
    codes = [as_array(chunk.indices.cast("i4").fill_null(-1)) for chunk in coded.chunks]
    return np.concatenate(codes), coded.chunk(0).dictionary


def is_text(kind: Any) -> bool:
    """Return whether an Arrow type is one of plain text."""
    return bool(arrow.types.is_string(kind) or arrow.types.is_large_string(kind))


def each_distinct(texts: Cells, change: Callable[[str], str]) -> Cells:
    """Return the texts changed by a function, which is called once for each distinct one."""
    coded = texts.dictionary_encode()
    changed = arrow.array(list(map(change, coded.dictionary.to_pylist())), texts.type)
    return changed.take(coded.indices)


def among(texts: Cells, choices: frozenset[str]) -> Mask:
    """Return which texts are among the choices."""
    return as_array(compute.is_in(texts, arrow.array(list(choices), texts.type)))


def as_array(cells: Cells) -> NDArray[Any]:
    """Return an Arrow array as one of NumPy."""
    return np.asarray(cells)


def offsets_of(texts: Cells) -> NDArray[np.int64]:
    """Return where each text of a large-string array starts in its buffer, and the last ends."""
    return np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, 8 * texts.offset)


def bytes_of(texts: Cells) -> NDArray[np.uint8]:
    """Return the bytes of the texts of a large-string array, end to end and without a copy."""
    offsets = offsets_of(texts) if len(texts) else (0, 0)
    return np.frombuffer(texts.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def from_bytes(content: NDArray[np.uint8], offsets: NDArray[np.int64]) -> Cells:
    """Return the large-string array that has these bytes and offsets."""
    buffers = map(arrow.py_buffer, (offsets, content))
    return arrow.LargeStringArray.from_buffers(len(offsets) - 1, *buffers)
