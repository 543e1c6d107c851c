"""The formulas of an xlsx sheet that no program has computed.

XlsxWriter stores 0 as their value, and asks the spreadsheet that opens the file to compute them.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, reduce
from xml.etree import ElementTree

from .cells import Cell

# A cell with a formula: its place, and the formula's attributes. An array's has the whole range.
_FORMULA = re.compile(rb'<c r="([A-Z]{1,3}\d{1,7})"[^<>]*><f\b([^<>]*)>')
_RANGE = re.compile(rb't="array" ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_MOST_COLUMNS = 16_384


class Formulas:
    """Where one sheet has formulas, if its workbook is still to be computed."""

    def __init__(self, data: bytes, sheet: str) -> None:
        self._data, self._sheet = data, sheet

    def uncomputed(self, j: int, cells: Mapping[int, Cell]) -> set[int]:
        """Return the rows in which a column has formulas, if each of those has the value 0."""
        rows = {row for span in self._spans.get(j, ()) for row in span if row in cells}
        return rows if all(cells[row] == 0 for row in rows) else set()

    @cached_property
    def _spans(self) -> dict[int, list[range]]:
        spans = defaultdict(list)
        for place, attributes in _FORMULA.findall(self._content()):
            corners = array[1].split(b":") if (array := _RANGE.search(attributes)) else [place] * 2
            (left, top), (right, bottom) = map(_position, corners)
            for j in range(left, min(right + 1, _MOST_COLUMNS)):
                spans[j].append(range(top, bottom + 1))
        return spans

    def _content(self) -> bytes:
        """Return the sheet's XML; nothing for another kind of workbook, or a computed one."""
        try:
            archive = zipfile.ZipFile(io.BytesIO(self._data))
            if b'fullCalcOnLoad="1"' not in (book := archive.read("xl/workbook.xml")):
                return b""
            sheets = ElementTree.fromstring(book).iterfind("{*}sheets/*")
            sheet = next(own for own in sheets if own.get("name") == self._sheet)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            path = next(own.attrib["Target"] for own in links if own.get("Id") == link)
            return archive.read(path[1:] if path.startswith("/") else f"xl/{path}")
        except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
            return b""


def _position(place: bytes) -> tuple[int, int]:
    """Return the column of a cell such as B7 from 0, and its row from 1."""
    letters = place.rstrip(b"0123456789")
    return reduce(lambda j, k: 26 * j + k - ord("@"), letters, 0) - 1, int(place[len(letters) :])
