"""The input's rows with what the fit says of each, in a file that a spreadsheet opens safely."""

from __future__ import annotations

import codecs
import contextlib
import io
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as arrow
from pyarrow import compute

from nflp._cli.fitting import FileFit
from nflp._cli.messages import InputError
from nflp._cli.read.cells import Cells, as_array, as_texts, bytes_of, each_distinct
from nflp._cli.read.columns import Converter
from nflp._cli.read.names import Names
from nflp._cli.read.numbers import is_number
from nflp._cli.read.table import Column
from nflp._cli.read.typed import Typed

_CELLS_AT_ONCE = 500_000  # of a CSV: more would need more memory, and be no quicker
_ROUND = 8  # the pieces of a CSV that are made side by side before they are written
# A spreadsheet may split a line at any of these, whatever the file's delimiter, and runs a part
# that starts like a formula.
_SPLITS = ",;\t\r\n"
_PART = re.compile(rf"(?<![^{_SPLITS}])(?:[^\S{_SPLITS}]|\")*(?P<text>[-=+@＝＋－＠][^{_SPLITS}]*)")
_MAY_RUN = rf'(^|[{_SPLITS}])[\s\pZ"]*[-=+@＝＋－＠]'
_PLAIN_NUMBER = r"^-?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"
_LETTER = re.compile("[A-DF-Za-df-z]")  # -EUR5 is an amount, but also a reference to a cell
_LABEL = r"^[0-9]+[.,eE][0-9]+$"  # the ids 1.1 and 1.10 differ, and 2E5 is no number
# As a number or a date it would lose a digit, a sign or its meaning as a quarter or a week.
_CODE = (
    r"^(0[0-9]+([.,][0-9]+)?$|\+|-?[0-9]{16}|-?[0-9]{1,3}([,. '][0-9]{3}){5}|[QqHhSsTtKk][1-4])"
    r"|^[0-9]{4}[-/ :_.]?[QqHhSsTtKkWw][0-9]"
)
_CLOCK = r"^([0-9]+ days?,? )?[0-9]+:[0-9][0-9]"
_ZONED = r":[0-9.,]+ ?([Zz]|UTC|GMT|[-+][0-9:]+)$"
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH, _SHEET_DIGITS = 1_048_576, 16_384, 32_767, 15
# Excel counts a 29 February 1900, so programs differ on the days before it.
_SHEET_DAYS = np.datetime64("1900-03-01"), np.datetime64("9999-12-31T23:59:59.999")
_SHEET_SIZES = 2.2251e-308, 9.99999999999999e307


class Output(NamedTuple):
    """The rows of a file, and the columns to add to them."""

    data: Typed
    added: dict[str, Cells]


def fit_output(result: FileFit) -> Output:
    """Return the rows of a fit, with what it says of each."""
    names = {"fitted": "fittedvalues", "residual": "resid", "outlier_prob": "outlier_prob"}
    numbers = {name: result.values(own) for name, own in names.items()}
    added = {name: arrow.array(values, from_pandas=True) for name, values in numbers.items()}
    is_dropped = np.isnan(numbers["outlier_prob"])
    added["outlier"] = arrow.array(result.values("outliers"), arrow.bool_(), mask=is_dropped)
    if result.has_spread:
        added["row_sigma"] = arrow.array(result.values("row_sigma"), from_pandas=True)
    return Output(result.data, added)


def write_rows(name: str, output: Output, file: BinaryIO) -> None:
    """Write the rows in the format that the name's ending asks for."""
    ending = Path(name).suffix.lower()
    if ending == ".xlsx":
        _write_workbook(output, file)
    elif ending == ".parquet":
        _write_parquet(output, file)
    else:
        _write_text(output, file, has_tabs=ending in (".tsv", ".tab"))


def _write_text(output: Output, file: BinaryIO, has_tabs: bool) -> None:
    """Keep the input's delimiter and decimal mark, so that the file opens as the input did."""
    table, mark = output.data.table, output.data.reading.decimal or "."
    has_semicolons = table.delimiter == ";" or (table.delimiter != "," and mark == ",")
    delimiter = "\t" if has_tabs else ";" if has_semicolons else ","
    columns = [*map(table.column, range(len(table.header))), *map(Column, output.added.values())]
    step = max(_CELLS_AT_ONCE // len(columns), 100)

    def lines(start: int) -> Any:
        shown = (_shown(column, slice(start, start + step), mark) for column in columns)
        *cells, last = (_quoted(texts, delimiter) for texts in shown)
        rows = _joined([*cells, _joined([last, "\r\n"], "")], delimiter)
        return bytes_of(rows)

    if not table.is_plain_utf8:  # without the mark, Excel takes UTF-8 for the local code page
        file.write(codecs.BOM_UTF8)
    header = _defused(
        as_texts(arrow.array([*table.header, *added_names(table.header, output.added)]))
    )
    file.write((delimiter.join(_quoted(header, delimiter).to_pylist()) + "\r\n").encode())
    starts = range(0, len(table.lines), step)
    for k in range(0, len(starts), _ROUND):
        file.writelines(output.data.request.each(lines, starts[k : k + _ROUND]))


def _shown(column: Column, rows: slice, mark: str) -> Cells:
    """Return some cells of a column as texts that no spreadsheet would run."""
    kind, texts = column.cells.type, as_texts(column.cells[rows])
    types = arrow.types
    is_numeric = types.is_floating(kind) or types.is_decimal(kind) or types.is_duration(kind)
    if mark != "." and is_numeric:
        texts = compute.replace_substring(texts, ".", mark)
    elif mark != "." and column.numbers is not None and not column.has_labels:
        marked = compute.replace_substring(texts, ".", mark)
        texts = compute.if_else(np.isnan(column.numbers[rows]), texts, marked)
    return texts if is_numeric and not _has_any(texts, "i") else _defused(texts)


def _defused(texts: Cells) -> Cells:
    """Return the texts with an apostrophe before each part that would run as a formula."""
    if not _has_any(texts, "-=+@＝"):  # the wide signs all start with one byte
        return texts
    may_run = _matches(texts, _MAY_RUN)
    if may_run.any():
        may_run[may_run] = ~_matches(compute.filter(texts, may_run), _PLAIN_NUMBER)
    if not may_run.any():
        return texts
    defused = each_distinct(compute.filter(texts, may_run), partial(_PART.sub, _with_apostrophe))
    return compute.replace_with_mask(texts, arrow.array(may_run), defused)


def _with_apostrophe(part: re.Match[str]) -> str:
    text = part["text"]
    is_safe = text[0] in "+-" and is_number(text) and not _LETTER.search(text)
    is_tail = part.start() > 0 and not text.strip("-") and part.string[part.start() - 1] == ","
    return part[0] if is_safe or is_tail else f"'{part[0]}"  # the tail of 5,-


def _quoted(texts: Cells, delimiter: str) -> Cells:
    # Quotes also keep a call or a link from joining a negative number before it into a formula.
    special = f'{delimiter}"\r\n|('
    if not _has_any(texts, special):
        return texts
    quoted = _joined(['"', compute.replace_substring(texts, '"', '""'), '"'], "")
    return compute.if_else(_matches(texts, f"[{special}]"), quoted, texts)


def _joined(parts: list[Any], separator: str) -> Cells:
    large = partial(arrow.scalar, type=arrow.large_string())
    typed = (large(part) if isinstance(part, str) else part for part in [*parts, separator])
    return compute.binary_join_element_wise(*typed)


def _has_any(texts: Cells, characters: str) -> bool:
    """Return whether any text may hold one of some characters. It is far quicker than a pattern."""
    content = bytes_of(texts).tobytes()
    return any(character.encode()[0] in content for character in characters)


def _matches(texts: Cells, pattern: str) -> Any:
    return np.array(as_array(compute.match_substring_regex(texts, pattern)))


def _write_workbook(output: Output, file: BinaryIO) -> None:
    import xlsxwriter

    table = output.data.table
    header = [*table.header, *added_names(table.header, output.added)]
    if len(table.lines) >= _SHEET_ROWS or len(header) > _SHEET_COLUMNS:
        raise InputError(
            f"a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns: "
            "end the name of --output in .csv or .parquet"
        )
    content = io.BytesIO()  # XlsxWriter would hide a full disk behind an error of its own
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    sheet, bold = book.add_worksheet("nflp"), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table.lines), len(header) - 1)
    columns = [*_typed_columns(output, f"{_CODE}|{_CLOCK}|{_ZONED}"), *output.added.values()]
    for j, cells in enumerate(columns):
        style, width = None, max(12, min(len(header[j]) + 4, 40))
        if arrow.types.is_timestamp(cells.type):
            has_times = ((times := as_array(cells)) > times.astype("M8[D]")).any()
            style = book.add_format(
                {"num_format": "yyyy-mm-dd" + (" hh:mm:ss" if has_times else "")}
            )
            width = 20
        sheet.set_column(j, j, width)
        _write_cell(sheet, 0, j, header[j], bold)
        for i, value in enumerate(_sheet_values(cells, is_added=j >= len(table.header)), 1):
            _write_cell(sheet, i, j, value, style)
    book.close()
    file.write(content.getvalue())


def _sheet_values(cells: Cells, is_added: bool) -> list[Any]:
    """Return a column's values, with text in place of each that a sheet would change."""
    values = as_array(cells)
    if values.dtype.kind == "M":
        kept = values.astype("M8[ms]")
        is_lost = (kept < _SHEET_DAYS[0]) | (kept > _SHEET_DAYS[1]) | (kept < values)
        if is_lost.any():
            texts = [text.removesuffix(" 00:00:00") for text in as_texts(cells).to_pylist()]
            return list(np.where(is_lost, np.array(texts, object), kept.astype(object)))
        return list(kept.tolist())
    if values.dtype.kind != "f":
        return list(cells.to_pylist())
    sizes = np.abs(values, dtype=np.float64)
    is_lost = (sizes > _SHEET_SIZES[1]) | ((sizes > 0) & (sizes < _SHEET_SIZES[0]) & (not is_added))
    return [repr(v) if lost else v for v, lost in zip(values.tolist(), is_lost, strict=True)]


def _write_cell(sheet: Any, i: int, j: int, value: Any, style: Any) -> None:
    if value is None or value == "" or value != value:
        return
    if not isinstance(value, str):
        sheet.write(i, j, value, style)
    elif len(value.encode("utf-16-le")) > 2 * _CELL_LENGTH:  # Excel counts an emoji as two
        raise InputError(
            f"a cell of a sheet holds {_CELL_LENGTH:,} characters, and one in column {j + 1} has "
            "more: end the name of --output in .csv or .parquet"
        )
    elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for XML
        sheet.write_rich_string(i, j, value[:1], value[1:2], value[2:])
    else:
        sheet.write_string(i, j, value, style)


def _write_parquet(output: Output, file: BinaryIO) -> None:
    from pyarrow import parquet

    table = output.data.table
    if table.kind == "stored":
        columns = [table.column(j).cells for j in range(len(table.header))]
        levels = (f"__index_level_{k}__" for k in itertools.count())  # as pandas names an index
        names = [name or next(levels) for name in table.header]
    else:
        columns = list(_typed_columns(output, f"{_CODE}|{_CLOCK}"))
        names = Names(table.header).all
    names = [*_distinct(names), *added_names(table.header, output.added)]
    stored = arrow.table([*columns, *output.added.values()], names=names)
    # A dictionary of floats costs time, and seldom saves room.
    coded = [field.name for field in stored.schema if not arrow.types.is_floating(field.type)]
    parquet.write_table(stored, file, use_dictionary=coded)


def _distinct(names: list[str]) -> list[str]:
    """Return z, z_2 for z, z: few programs read Parquet whose columns share a name."""
    taken, distinct = set(names), dict[str, None]()
    for name in names:
        numbered = (f"{name}_{k}" for k in itertools.count(2))
        own = next(n for n in numbered if n not in taken) if name in distinct else name
        taken.add(own)
        distinct[own] = None
    return list(distinct)


def _typed_columns(output: Output, kept_as_text: str) -> Iterator[Cells]:
    """Yield each column of the input as numbers or dates if it is all such, or else as text."""
    table, request = output.data.table, output.data.request
    converter = Converter(table, replace(request, strip_flags=False), [])
    labels = set(map(Names(table.header).position, request.labels))
    for j in range(len(table.header)):
        texts, values = table.texts(j), None
        kind = table.source(j).cells.type
        pattern = (
            f"{kept_as_text}|{_LABEL}" if j in labels and table.kind == "text" else kept_as_text
        )
        if arrow.types.is_decimal(kind):
            pattern = rf"[1-9](\.?[0-9]){{{_SHEET_DIGITS - 1},}}\.?[1-9]|{pattern}"
        if not (table.source(j).has_labels or _matches(texts, pattern).any()):
            with contextlib.suppress(InputError):
                values = converter.values(j, "", "number")
        if values is None:
            yield compute.if_else(compute.equal(texts, ""), None, texts).cast(arrow.string())
        else:
            yield arrow.array(values, from_pandas=True)


def added_names(header: Sequence[str], wanted: Collection[str]) -> list[str]:
    """Return names that the input lacks: it may be an earlier output."""
    names, added, count = Names(header), list(wanted), 1
    while any(name in names for name in added):
        count += 1
        added = [f"{name}_{count}" for name in wanted]
    return added
