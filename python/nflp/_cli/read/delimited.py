"""CSV, TSV and their kin: the delimiter, the header's place over the rows, and their widths."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nflp._cli.messages import DELIMITERS, InputError, counted, listed, name_of

from . import blocks, layout
from .blocks import Dialect, Rows
from .cells import Mask, Row, among, as_text
from .dates import is_date_or_time
from .decoding import decode
from .footer import without_footer
from .layout import Header
from .numbers import is_number
from .table import SAMPLE_COLUMNS, SAMPLE_ROWS, Record, Request, Table

ONE_COLUMN = "\x1f"  # the delimiter of a file that has none
_HEAD_CELLS, _HEAD_LENGTH = 200_000, 4_000_000  # where the first rows of a very wide file end
_FEWEST_HEAD_ROWS = 3
_MOST_ROWS = 0.9  # the share that stands for all, in a table that may have a footer
_SEP_LINE = re.compile(rb'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(rb"```\w*\n(.*\n)```\s*", re.DOTALL)
_REMARKS = re.compile(r"(note|comment|remark|flag)s?", re.IGNORECASE)


class _Layout(NamedTuple):
    dialect: Dialect
    header: Header
    head: list[Record]  # the first rows of the file
    body: list[Record]  # those of them that look like data

    @property
    def usual_width(self) -> int:
        return layout.usual_width([row for _, row in self.body]) or len(self.header.names)

    @property
    def without_header(self) -> str:
        """The flags that leave out the header and all above it."""
        line = self.header.line
        lines = f"1-{line}" if line > 1 else "1"
        return (
            f"--header-line 0 --skip-lines {lines} to call the columns column1, column2 and so on"
        )


def read_delimited(data: bytes, request: Request, notes: list[str]) -> Table:
    """Return the table in a text file."""
    data, is_plain_utf8 = decode(data, request.encoding, request.before.encoding, notes)
    declared = None
    if match := _SEP_LINE.match(data):
        declared, data = match[1].decode(errors="replace"), data[match.end() - 1 :]
    elif match := _FENCE.fullmatch(data):  # pasted from Markdown
        data = b"\n" + match[1]
    found = _find_layout(data, request.delimiter or declared, request)
    delimiter, cautions = found.dialect.delimiter, list[str]()
    if not request.delimiter and delimiter not in (",", ONE_COLUMN):
        notes.append(f"took the {name_of(delimiter)} as the delimiter (--delimiter overrides)")
    layout.note_header(found.header, found.head, request, "line", notes)
    found = _with_header_in_place(data, found, request, notes, cautions)
    header = layout.check_header(found.header, request, "line")
    widths = len(header.names), found.usual_width
    splitter = blocks.Splitter(data, found.dialect, widths, _comment_rule(found), request)
    rows = splitter.split(next((line for line, _ in found.head if line > header.line), None))
    is_data = rows.is_filled & ~request.excludes(rows.lines)
    table = Table(
        header.names,
        rows.source,
        rows.lines,
        is_data,
        "text",
        header.positions,
        delimiter,
        is_plain_utf8,
        renamed=header.renamed,
        cautions=cautions,
    )
    if comments := [line for line in rows.comments if not request.excludes(line)]:
        notes.append(f"left out the comments on {table.places(comments)}")
    table = without_footer(table, request, notes)
    _check_widths(table, rows, found, request, notes)
    return table


def _find_layout(data: bytes, given: str | None, request: Request) -> _Layout:
    """Return the layout under the delimiter that gives the best header."""
    best: _Layout | None = None
    marks = [mark for mark in DELIMITERS.values() if mark != " "]
    if (before := request.before.delimiter) and before not in (*marks, *' "\r\n', ONE_COLUMN):
        marks.append(before)
    for delimiter in [given] if given else [*marks, ONE_COLUMN, " "]:
        if delimiter not in (given, ONE_COLUMN) and delimiter.encode() not in data:
            continue
        is_settled = (
            best and best.header.line and best.header.is_as_split and not best.header.unknown
        )
        if best and is_settled and delimiter == " " and best.usual_width > 1:
            continue  # spaces are within and round the cells of other files too
        if best and is_settled and delimiter == ONE_COLUMN and _has_several_columns(best.header):
            continue
        found = _layout_under(data, Dialect(delimiter, delimiter == " "), request)
        if found is None or (delimiter == " " and not given and not _is_spaced(found)):
            continue
        if best is None or _merit(found) > _merit(best):
            best = found
    if best is None:
        raise layout.no_header(request, "line")
    if best.dialect.delimiter == "\t" and not given and _has_spaces_between_numbers(best):
        return _layout_under(data, Dialect(" ", True), request) or best
    if best.dialect.delimiter == "\t" and _is_aligned_by_tabs(best):
        return _layout_under(data, Dialect("\t", True), request) or best
    return best


def _has_several_columns(header: Header) -> bool:
    return header.known > 1 or (header.heads_numbers and any(header.names[1:]))


def _layout_under(data: bytes, dialect: Dialect, request: Request) -> _Layout | None:
    head = list(_first_rows(data, dialect, request))
    header = layout.find_header(head, request, dialect.delimiter)
    if header is None:
        return None
    below = layout.filled_rows([record for record in head if record[0] > header.line], request)
    return _Layout(dialect, header, head, layout.without_comments(below))


def _first_rows(data: bytes, dialect: Dialect, request: Request) -> Iterator[Record]:
    """Yield the rows in which to look for the header, and enough below it to judge it."""
    count = cells = length = 0
    for line, row, texts in blocks.records(data, dialect):
        yield line, row
        if line > (request.last_line or line):
            return
        if line > (request.header_line or 0) and not request.excludes(line):
            count, cells, length = count + 1, cells + len(row), length + sum(map(len, texts))
        is_large = count >= _FEWEST_HEAD_ROWS and (cells > _HEAD_CELLS or length > _HEAD_LENGTH)
        if is_large or count >= layout.HEADER_SEARCH + SAMPLE_ROWS:
            return


def _merit(found: _Layout) -> tuple[int, ...]:
    header, delimiter = found.header, found.dialect.delimiter
    if header.line:
        return *header.merit, delimiter == ONE_COLUMN
    # With no names to go by, a comma is a weak sign of a cell's end, and a space a weaker.
    is_split = len(header.names) > 1
    are_numbers = all(is_number(cell) for _, row in found.body[:5] for cell in row[:20])
    strength = {" ": 0, ",": 1}.get(delimiter, 2)
    return header.unknown == 0, is_split, are_numbers, strength, delimiter == ONE_COLUMN


def _is_spaced(found: _Layout) -> bool:
    """Return whether spaces split the rows into a table, unlike the words of a title."""
    rows, width = [row for _, row in found.body], found.usual_width
    if (
        sum(len(row) == width and not str(row[0]).endswith((",", ";")) for row in rows)
        < len(rows) / 2
    ):
        return False
    return width == len(found.header.names) or (width > 1 and found.header.known > 0)


def _has_spaces_between_numbers(found: _Layout) -> bool:
    """Return whether the first rows are a number for each name, with spaces as well as tabs."""
    rows = [list(filter(None, map(as_text, row))) for _, row in found.body[:20]]
    if all(is_number(cell) for row in rows for cell in row[:SAMPLE_COLUMNS]):
        return False
    width = len(" ".join(found.header.names).split())
    words = (" ".join(row).split() for row in rows)
    return all(len(own) == width and all(map(is_number, own)) for own in words)


def _is_aligned_by_tabs(found: _Layout) -> bool:
    """Return whether the rows have as many values as there are names, but not below them."""
    rows = [row for _, row in found.body] + ([found.header.cells] if found.header.line else [])
    places = {tuple(j for j, cell in enumerate(row) if as_text(cell)) for row in rows}
    lengths = set(map(len, rows))
    return len({len(own) for own in places}) == 1 and len(places) > 1 and len(lengths) > 1


def _with_header_in_place(
    data: bytes, found: _Layout, request: Request, notes: list[str], cautions: list[str]
) -> _Layout:
    """Return the layout with the names over their columns, where the widths tell how."""
    header, cells = found.header, found.header.cells
    if not header.line or not found.body:
        return found
    names = [cell for cell in cells if layout.without_mark(as_text(cell))]
    if max(len(row) for _, row in found.body) == len(names) < _named_width(header.names):
        notes.append("passed over the header's empty cells, since the rows have none below them")
        cells = names
    elif not header.is_comment and _has_row_names(found):
        line, row = found.body[0]
        is_quoted = data.startswith(b'"', blocks.line_start(data, line))
        label = as_text(row[0])
        is_data = not label.isdecimal() and (is_number(label) or is_date_or_time(label))
        if not is_quoted and (is_data or found.dialect.delimiter == ","):
            return found  # more likely a delimiter inside a number or a time
        words = "the header is one name short: took the first cell of each row as the row's name"
        if is_quoted or not is_number(row[0]):
            notes.append(f"{words}, as R writes it")
        else:
            cautions.append(f"{words}; if it is data, pass {found.without_header}")
        cells = ["", *cells]
    else:
        if header.names[0] == "#" and found.dialect.delimiter == "\t":
            notes.append("took # as the name of the first column, since the rows have one for it")
        return found
    return found._replace(header=layout.judge_header(header.line, cells, request))


def _named_width(names: list[str]) -> int:
    return max((j + 1 for j, name in enumerate(names) if name), default=len(names))


def _has_row_names(found: _Layout) -> bool:
    """Return whether each row starts with a label of its own that the header does not name."""
    width = len(found.header.names) + 1
    rows = [row for _, row in found.body if len(row) == width]
    ends_in_delimiter = not (found.dialect.is_aligned or any(as_text(row[-1]) for row in rows))
    if len(rows) < _MOST_ROWS * len(found.body) or ends_in_delimiter:
        return False
    return len({row[0] for row in rows}) == len(rows)


def _comment_rule(found: _Layout) -> Callable[[Row], bool]:
    """Return the test for a comment among the rows. A cell such as #12 may be data too."""
    rows, width = [row for _, row in found.body], found.usual_width
    if any(map(layout.is_comment, rows)):
        return lambda row: layout.is_spaced_comment(row) and len(row) != width
    firsts = [as_text(row[0]) for row in rows[:20]]
    are_values = sum(is_number(t) or is_date_or_time(t) for t in firsts) > len(firsts) / 2
    is_usual = any(layout.is_comment(row) for line, row in found.head if line <= found.header.line)

    def is_comment(row: Row) -> bool:
        if not layout.is_comment(row):
            return False
        return len(row) != width or are_values or (is_usual and layout.is_spaced_comment(row))

    return is_comment


def _check_widths(
    table: Table, rows: Rows, found: _Layout, request: Request, notes: list[str]
) -> None:
    """Refuse rows whose cells may have slid out of their columns."""
    header, lengths, lines = found.header, rows.lengths[table.is_data], table.lines
    width, named = len(header.names), _named_width(header.names)
    is_long, is_short = rows.overflows[table.is_data], lengths < named
    usual = max(width, found.usual_width)
    if (lengths > usual).any():
        # An empty surplus cell is harmless, unless it may be the last column's, pushed one along.
        ends_empty = among(table.texts(width - 1), frozenset([""]))
        is_long |= (lengths > usual) & ~ends_empty & (ends_empty & (lengths == usual)).any()
    if len(lines) and header.line and _is_header_in_doubt(table, found, is_long, is_short, request):
        what = "the comment" if header.is_comment else "the header"
        raise InputError(
            f"{what} on line {header.line} has {counted(named, 'name')} "
            f"({listed(header.names[:named], 4)}), but the rows have "
            f"{counted(int(np.median(lengths)), 'cell')}, so the names may not be over their "
            f"columns.\nMend the line, or pass {found.without_header}"
            + (
                f", or --header-line {header.line} if only the last cells are left out"
                if is_short.all() and not (header.is_comment or found.dialect.is_aligned)
                else ""
            )
        )
    if (is_wrong := is_long | (is_short & found.dialect.is_aligned)).any():
        i = int(is_wrong.argmax())
        advice = "Put quotes round any cell that holds the delimiter, such as a decimal comma"
        raise InputError(
            f"line {lines[i]} has {counted(int(lengths[i]), 'cell')}, but the header has {width}.\n"
            f"{advice if is_long[i] else 'Write NA for a missing value'}, "
            f"or pass --delimiter, --header-line or --skip-lines {lines[i]}"
        )
    if is_short.any():
        notes.append(
            f"{counted(int(is_short.sum()), 'line')} with fewer cells than the header "
            f"({listed(lines[is_short][:20].tolist())}): took the last cells as empty"
        )


def _is_header_in_doubt(
    table: Table, found: _Layout, is_long: Mask, is_short: Mask, request: Request
) -> bool:
    """Return whether no row has the header's width, in a way that could shift the names."""
    header, names = found.header, found.header.names
    if (header.is_comment or found.dialect.is_aligned) and (is_long.all() or is_short.all()):
        return True
    if request.header_line is not None:
        return False
    named = _named_width(names)
    if is_short.all():
        # A name that is no column shifts those after it. The user vouches for the names asked for.
        lacking = [
            name for name in names[found.usual_width : named] if not _REMARKS.fullmatch(name)
        ]
        return bool(lacking) and header.positions != set(range(len(header.positions)))
    unnamed = (j for j in table.text_columns if 0 < j < named and not names[j])
    is_shifted = table.delimiter == "\t" and not any(table.sample(named - 1))
    return is_shifted and any(
        any(table.sample(j)) for j in unnamed if j < max(header.positions, default=0)
    )
