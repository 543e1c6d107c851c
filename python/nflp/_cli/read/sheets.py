"""Workbooks, whose cells each know their type."""

from __future__ import annotations

import io
from functools import cache
from typing import Any

import numpy as np
import pyarrow as arrow

from nflp._cli.messages import InputError, counted, listed, quoted

from . import layout
from .cells import as_cell, as_text
from .containers import ZIP_START
from .footer import without_footer
from .table import SAMPLE_ROWS, Column, Record, Request, Table
from .uncomputed import Formulas

WORKBOOK_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")
MAX_SHEET_CELLS = 50_000_000


def read_workbook(data: bytes, request: Request, notes: list[str]) -> Table:
    """Return the table on the sheet asked for, or on the first that has the formula's columns."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if request.sheet is None:
            names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        else:
            names = [_sheet_name(request.sheet, [s.name for s in sheets])]
        best: tuple[str, layout.Header, list[Record]] | None = None
        for name in names:
            records = _records(book.get_sheet_by_name(name))
            header = layout.find_header(_head(records, request), request)
            if header is not None and (best is None or header.merit > best[1].merit):
                best = name, header, records
                if not header.unknown:
                    break
    except calamine.CalamineError as error:
        raise InputError(f"the file is not a workbook that can be read: {error}") from None
    if best is None:
        raise layout.no_header(request, "row")
    name, header, records = best
    layout.check_header(header, request, "row")
    if len(names) > 1:
        notes.append(f"read the sheet {quoted(name)}, of {listed(names)} (--sheet overrides)")
    layout.note_header(header, _head(records, request), request, "row", notes)
    body = [record for record in records if record[0] > header.line]
    lines, formulas = np.array([line for line, _ in body], np.int64), Formulas(data, name)

    @cache
    def source(j: int) -> Column:
        cells = [as_cell(row[j]) for _, row in body]
        caution = ""
        if 0.0 in cells and (rows := formulas.uncomputed(j, dict(zip(lines, cells, strict=True)))):
            cells = ["" if line in rows else cell for line, cell in zip(lines, cells, strict=True)]
            caution = (
                f"took {counted(len(rows), 'formula')} with no computed value as missing: "
                "open the workbook and save it"
            )
        numbers = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
        texts = arrow.chunked_array([list(map(as_text, cells))], arrow.string())
        return Column(texts, numbers, caution=caution)

    is_data = ~request.excludes(lines)
    table = Table(
        header.names, source, lines, is_data, "sheet", header.positions, renamed=header.renamed
    )
    return without_footer(table, request, notes)


def _sheet_name(asked: str, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == asked.strip().casefold()]
    if alike:
        return asked if asked in alike else alike[0]
    if asked.isdecimal() and 1 <= int(asked) <= len(names):
        return names[int(asked) - 1]
    raise InputError(f"there is no sheet {quoted(asked)}; the sheets are {listed(names)}")


def _head(records: list[Record], request: Request) -> list[Record]:
    kept = [record for record in records if not request.excludes(record[0])]
    first = kept[: (request.header_line or 0) + SAMPLE_ROWS]
    return [(line, list(map(as_cell, row))) for line, row in first]


def _records(sheet: Any) -> list[Record]:
    """Return the rows that hold something, with their cells as calamine gives them."""
    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_SHEET_CELLS:
        raise InputError(
            f"the sheet {quoted(sheet.name)} spans more than {MAX_SHEET_CELLS:,} cells: "
            "save it as CSV"
        )
    rows = sheet.to_python(skip_empty_area=False)
    # A cell merged down a column shows in each of its rows, but only the first stores it.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return [(line, row) for line, row in enumerate(rows, 1) if not layout.is_blank(row)]
