"""Which row is the header, among a file's titles and comments."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from nflp._cli.messages import InputError, quoted

from .cells import Row, as_text, is_empty
from .names import Names, asked_names, scan
from .numbers import is_number
from .table import Record, Request

HEADER_SEARCH = 200  # rows that are neither empty nor comments
MAX_WIDTH = 200_000  # columns: matching so many names takes about a second
_ROWS_BELOW = 20  # that tell the width of the table under a row
_WORDS_COUNTED = 2000
# The marks of a comment in NumPy, MATLAB, C and Fortran, and others if they stand alone.
_MARK = re.compile(r"^(?:#+|%+|//+|!+|[-;*@$>]+(?!\S))\s*")
_SHEET_ERROR = re.compile(r"#(N/\w|NV|[\w/¡]+[!?])")
_RULE = re.compile("---|===|--:|:--|:-:")


class Header(NamedTuple):
    """A candidate for the row of names."""

    line: int  # 0 if the file has none
    cells: Row
    names: list[str]
    unknown: int  # how many of the names asked for it lacks
    known: int
    positions: set[int]  # where those are
    heads_numbers: bool  # whether the next row has a number under one of those names
    renamed: list[tuple[int, str, str]]  # as in a Reading
    is_comment: bool = False
    fits: bool = True  # False for a comment, or words between spaces, not as wide as the rows
    is_as_split: bool = True  # False if it has another delimiter than the rows

    @property
    def merit(self) -> tuple[int, ...]:
        """Larger for the likelier header."""
        words = sum(bool(name) and not is_number(name) for name in self.names[:_WORDS_COUNTED])
        return self.unknown == 0, self.known, self.heads_numbers, self.fits, self.is_as_split, words


def is_blank(row: Row) -> bool:
    """Return whether a row is empty, or only a line drawn under or round the table."""
    first = row[0] if row else ""
    if not isinstance(first, str) or first[:1].isalnum():
        return False
    return is_empty(row) or all(cell == "" or _is_rule(str(cell)) for cell in row)


def _is_rule(text: str) -> bool:
    return not text.strip("-=+|: ") and _RULE.search(text) is not None


def is_comment(row: Row) -> bool:
    """Return whether a row starts with a # that is no error of a spreadsheet, such as #N/A."""
    first = row[0] if row else ""
    return isinstance(first, str) and first[:1] == "#" and not _is_sheet_error(first, len(row))


def is_spaced_comment(row: Row) -> bool:
    """Return whether a row starts with a # that is no part of a word."""
    return is_comment(row) and not str(row[0])[1:2].isalnum()


def _is_sheet_error(text: str, width: int) -> bool:
    is_overflow = width > 1 and len(text) > 2 and not text.strip("#")  # a column too narrow
    return is_overflow or _SHEET_ERROR.fullmatch(text.strip()) is not None


def without_mark(text: str) -> str:
    """Return a text without the mark of a comment."""
    bare = _MARK.sub("", text)
    return bare if bare == text else bare.strip('"')


def filled_rows(records: Sequence[Record], request: Request) -> list[Record]:
    """Return the rows that hold something, and that no flag leaves out."""
    return [(line, row) for line, row in records if not (is_blank(row) or request.excludes(line))]


def without_comments(records: list[Record]) -> list[Record]:
    """Return the rows that are no comments. If most rows start as #12 does, those are data."""
    plain = [record for record in records if not is_comment(record[1])]
    unspaced = [record for record in records if not is_spaced_comment(record[1])]
    is_data = (not is_comment(row) or any(map(is_number, row[1:])) for _, row in unspaced)
    unspaced = list(itertools.compress(unspaced, is_data))
    return (unspaced if len(unspaced) > 2 * len(plain) else plain) or records


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest length of some rows, or 0 if there are none."""
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def find_header(
    records: Sequence[Record], request: Request, delimiter: str | None = None
) -> Header | None:
    """Return the first row that has the names asked for, or else the nearest to it."""
    filled = filled_rows(records, request)
    plain = without_comments(filled) if delimiter else filled
    if request.header_line == 0:
        rows = [row for _, row in plain[:_ROWS_BELOW]]
        width = max(len(rows[0]), usual_width(rows)) if rows else 0
        return judge_header(0, [""] * width, request) if width else None
    if request.header_line is not None:
        filled = [(line, row) for line, row in filled if line == request.header_line]
    best, k = None, 0  # plain[k] is the next row below
    for line, row in filled:
        while k < len(plain) and plain[k][0] <= line:
            k += 1
        is_plain = k > 0 and plain[k - 1][0] == line
        if best and (k > HEADER_SEARCH or (is_plain and _are_data(row, best))):
            break
        for header in _readings(line, row, plain[k : k + _ROWS_BELOW], request, delimiter):
            # Of rows that have all the names, a later one must be wider, or lie right above
            # numbers. But any row will do in place of a comment that is no better.
            is_better = best is None or header.merit > best.merit
            if best and best.is_comment and best.line < line:
                is_better = header.merit[:-1] >= best.merit[:-1]
            if best is None or (is_better and (header.known or not best.known)):
                best = header
    return best


def _are_data(row: Row, header: Header) -> bool:
    """Return whether the search may end at a row, since it is data below the header."""
    return not header.unknown and any(map(is_number, row))


def _readings(
    line: int, row: Row, below: list[Record], request: Request, delimiter: str | None
) -> Iterator[Header]:
    """Yield a row as a header: as it stands, without a comment's mark, and split anew."""
    width, next_row = usual_width([row for _, row in below]), below[0][1] if below else ()
    is_spaced, first = delimiter == " ", as_text(row[0])
    bare = [without_mark(first), *row[1:]] if delimiter else list(row)
    has_mark = delimiter is not None and bare[0] != first
    if is_spaced and not bare[0]:
        del bare[0]

    def judged(cells: Row, **facts: Any) -> Header:
        fits = not (is_spaced or has_mark) or not below or width - len(cells) in (0, not has_mark)
        return judge_header(line, cells, request, next_row)._replace(fits=fits, **facts)

    if not (has_mark and is_spaced):  # elsewhere, # or "# of items" may be a name
        yield judged(row, is_comment=has_mark and len(row) != width)
    if has_mark:
        yield judged(bare, is_comment=True)
    # numpy.savetxt leaves the header to its caller, who may split it otherwise than the rows.
    if delimiter and width > 1 and (len(bare) == 1 or is_spaced):
        for gap in ["[,;\t]", *([] if is_spaced else [r"\s+"])]:
            if len(words := re.split(gap, " ".join(map(as_text, bare)), maxsplit=width)) == width:
                yield judged(words, is_comment=has_mark, is_as_split=False)


def judge_header(line: int, row: Row, request: Request, below: Row = ()) -> Header:
    """Return a row as a header, with the count of the names asked for that it has."""
    if len(row) > MAX_WIDTH:
        raise InputError(f"the file has {len(row):,} columns, and the limit is {MAX_WIDTH:,}")
    header = [" ".join(as_text(cell).split()) for cell in row]
    renamed = [(k - 1, header[k - 1], name) for k, name in request.rename if k <= len(header)]
    if not request.rename:
        renamed = [
            (j, old, new) for j, old, new in request.before.renamed if [old] == header[j:][:1]
        ]
    for j, _, name in renamed:
        header[j] = name
    names = Names(header)
    asked = asked_names(request, names)
    known = sum(name in names for name in asked)
    positions = {j for name in asked for j in names.matches(name)}
    heads = any(is_number(below[j]) for j in positions if j < len(below))
    return Header(line, row, header, len(asked) - known, known, positions, heads, renamed)


def no_header(request: Request, unit: str) -> InputError:
    """Return the error for a file in which no row could be the header."""
    if request.header_line:
        return InputError(f"no row of names starts on {unit} {request.header_line} (--header-line)")
    return InputError("the file is empty")


def check_header(header: Header, request: Request, unit: str) -> Header:
    """Refuse a header that lacks a name, before anything is blamed on the rows."""
    filled = [name for name in header.names if name]
    words = (word for name in filled for word in re.split("[ ,;]+", name) if word)
    are_numbers = all(map(is_number, filled)) or all(map(is_number, words))
    if header.unknown and not header.known and filled and are_numbers:
        raise InputError(
            "the file has no row of names: pass --header-line 0, and call the columns "
            "column1, column2 and so on"
        )
    if header.unknown and len(filled) == 1 and re.search(r"\S[,;\t]", filled[0]):
        cells = re.split(r"[,;\t]", filled[0].replace('"', ""))
        if request.delimiter is None and not judge_header(0, cells, request).unknown:
            raise InputError(
                f"each {unit} is a single cell, such as {quoted(filled[0])}: "
                "split it first, as with a spreadsheet's Text to Columns"
            )
    for position, _ in request.rename:
        if position > len(header.names):
            raise InputError(f"--rename {position}: the file has only {len(header.names)} columns")
    names = Names(header.names)
    for name in asked_names(request, names) if header.unknown else ():
        names.position(name)
    left = scan(request.formula.partition("~")[0], names)
    if request.formula and not left.names and not left.has_dot:
        raise InputError("no column is left of the ~: a name that is a number goes in `backticks`")
    return header


def note_header(
    header: Header, records: Sequence[Record], request: Request, unit: str, notes: list[str]
) -> None:
    """Say so if something above the header was passed over."""
    above = [record for record in records if record[0] < header.line]
    if request.header_line is None and filled_rows(above, request):
        notes.append(f"took {unit} {header.line} as the header (--header-line overrides)")
