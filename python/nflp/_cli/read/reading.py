"""From a file to the data frame that a formula needs."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nflp._base.limits import MAX_COLUMNS
from nflp._cli.messages import InputError, listed, quoted

from .cautions import find_cautions
from .cells import as_array
from .columns import Role
from .containers import unpack
from .delimited import read_delimited
from .names import Formula, Names, scan
from .sheets import WORKBOOK_STARTS, read_workbook
from .stored import read_stored
from .table import Request, Table
from .typed import Typed, Wanted, check_weights, read_columns

_TRUTH = re.compile("['\"](TRUE|FALSE)")  # as in I(sold == 'TRUE'), which needs the text


@dataclass(frozen=True)
class Data(Typed):
    """The columns that a fit uses."""

    formula: str  # with backticks where they are needed
    predictors: list[str]  # the columns right of the ~
    ids: Any  # the cells of the id column, or None
    unread: list[str]  # the columns that the formula only takes out, which the frame lacks
    terms: dict[str, str]  # those of the request, with backticks where they are needed

    def with_unread(self, frame: Any) -> Any:
        """Return rows with a stand-in for each unread column: the library checks that it exists."""
        if self.unread:
            frame = frame.copy(deep=False)
            frame[self.unread] = 0.0
        return frame


def is_folder(path: str) -> bool:
    """Return whether FILE names a folder."""
    return path != "-" and Path(path).is_dir()


def read_bytes(path: str) -> bytes:
    """Return the content of a file, or of standard input for "-"."""
    if path == "-":
        return sys.stdin.buffer.read()
    return Path(path).read_bytes()


def open_table(path: str, request: Request, notes: list[str]) -> Table:
    """Return the table in a file, or all the rows of a folder."""
    if is_folder(path):
        from .folders import open_folder

        return open_folder(path, request).whole()
    return _read_table(read_bytes(path), request, notes)


def read_data(content: bytes, request: Request, notes: list[str]) -> Data:
    """Read the columns of a file that the request names. Each guess is added to `notes`."""
    check_formula(request)
    return data_of(_read_table(content, request, notes), request, notes)


def check_formula(request: Request) -> None:
    """Refuse a formula without two sides, before a file is blamed for it."""
    sides = request.formula.split("~")
    if (request.formula or not request.terms) and (
        len(sides) != 2 or not all(map(str.strip, sides))
    ):
        raise InputError(f'the formula must have the form "y ~ x", not {quoted(request.formula)}')


def check_has_rows(table: Table) -> None:
    """Refuse a table that is only a header."""
    if not len(table.lines):
        raise InputError("the file has a header but no rows of data")


def data_of(table: Table, request: Request, notes: list[str]) -> Data:
    """Read the columns of a table that the request names."""
    names = Names(table.header)
    formula, left = scan(request.formula, names), scan(request.formula.partition("~")[0], names)
    terms = {key: scan(text, names) for key, text in request.terms.items()}
    formulas = [formula, *terms.values()]
    positions = _positions(formula, list(terms.values()), names, table, request, notes)
    if any(own.has_idle_minus for own in formulas):
        raise InputError(
            "a minus in a formula only takes a term out: to subtract, write I(a - b), "
            'as in "I(after - before) ~ dose"'
        )
    check_has_rows(table)
    in_terms = {name for own in formulas for name in own.used - own.keys}
    keys = {*request.keys, *formula.keys}
    labels = set(map(names.position, [*request.by, *request.factor]))
    valued = in_terms if request.time is None else {*in_terms, request.time}
    labels |= set(map(names.position, keys)) - set(map(names.position, valued))

    def role(name: str, j: int) -> Role:
        if j in labels:
            return "label"
        if name in (left.text.strip("` "), request.weights):
            return "number"
        if j in table.booleans and name in formula.operands and not _TRUTH.search(formula.text):
            return "number"
        return "factor" if any(name in own.factors for own in formulas) else "any"

    wanted = {name: Wanted(j, role(name, j)) for name, j in positions.items()}
    data = read_columns(table, wanted, request, notes)
    _check_rows(data)
    data.cautions.extend([*_years_as_numbers(formulas), *find_cautions(data)])
    others = {*left.names, *request.by, request.weights, *(keys - in_terms)}
    others |= {request.time} - in_terms
    others |= set() if formula.has_dot else in_terms - formula.used
    return Data(
        **vars(data),
        formula=formula.text,
        predictors=[name for name in positions if name not in others],
        ids=None if request.id is None else as_array(table.texts(names.position(request.id))),
        unread=[name for name in formula.names if name not in positions],
        terms={key: own.text for key, own in terms.items()},
    )


def _years_as_numbers(formulas: list[Formula]) -> list[str]:
    return [
        f"took {year} as a number; for the column of that name, write `{year}` in backticks"
        for year in dict.fromkeys(year for formula in formulas for year in formula.years)
    ]


def _read_table(content: bytes, request: Request, notes: list[str]) -> Table:
    """Find the header and the rows in a file of any format."""
    content, sheet = unpack(content, request.sheet, notes)
    if content.startswith(WORKBOOK_STARTS):
        return read_workbook(content, replace(request, sheet=sheet), notes)
    if sheet is not None:
        raise InputError("--sheet is for workbooks and archives, and this file has no such part")
    return read_stored(content, request) or read_delimited(content, request, notes)


def _positions(
    formula: Formula,
    terms: list[Formula],
    names: Names,
    table: Table,
    request: Request,
    notes: list[str],
) -> dict[str, int]:
    """Return where each column of the frame is in the file."""
    positions = {name: names.position(name) for name in formula.names}
    taken_out = {positions.pop(name) for name in formula.names if name not in formula.used}
    for name in request.by:
        if names.position(name) in positions.values():
            raise InputError(f"{quoted(name)} is constant in each group of --by: use it only once")
        positions[name] = names.position(name)
    for name in [*request.keys, *(v for v in (request.weights, request.time) if v is not None)]:
        positions[name] = names.position(name)
    for name in request.labels:
        names.position(name)
    further = {name: names.position(name) for own in terms for name in own.names}
    if formula.has_dot:
        taken = {*positions.values(), *([] if request.id is None else [names.position(request.id)])}
        spellings = {j: name for name, j in further.items()}  # or the dot would have it twice
        others = _others(taken | taken_out, names, table, notes)
        positions |= {spellings.get(j, names.all[j]): j for j in others}
    return positions | further


def _others(taken: set[int], names: Names, table: Table, notes: list[str]) -> list[int]:
    """Return the columns that the dot stands for."""
    others, unused = [], []
    for j, name in enumerate(names.all):
        if j in taken:
            continue
        is_blank = table.is_blank(j, frozenset([""]))
        if table.header[j] and not is_blank:
            others.append(names.position(name))
        elif table.header[j] or not is_blank:
            unused.append(name)
        if len(others) > MAX_COLUMNS:
            raise InputError(f"the dot stands for too many columns: the limit is {MAX_COLUMNS:,}")
    if unused:
        notes.append(f"the dot leaves out the empty or unnamed columns {listed(unused)}")
    return others


def _check_rows(data: Typed) -> None:
    """Refuse what no fit could use, in the file's own terms."""
    for name, column in data.frame.items():
        if column.isna().all():
            hint = "; if it holds formulas, open the workbook and save it"
            raise InputError(
                f"column {quoted(name)} has no values"
                + (hint if data.table.kind == "sheet" else "")
            )
    if data.request.weights is not None:
        check_weights(data, data.request.weights)
