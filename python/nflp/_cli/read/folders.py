"""A folder of Parquet files as one table, read a piece at a time. Rows count from 1."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as arrow
from pyarrow import dataset

from nflp._base.limits import MAX_LEVELS
from nflp._cli.messages import InputError, quoted

from .cells import as_texts, distinct
from .names import Formula, Names, scan
from .stored import parquet_column, stored_table
from .table import SAMPLE_ROWS, Column, Request, Table

# A piece is whole row groups of one file, with about this many bytes in the columns that are read.
# Larger pieces need more memory in each thread, and smaller ones more tasks.
_PIECE_BYTES = 2**26
_CELL_BYTES = 8
_ENOUGH_VALUES = 2 * MAX_LEVELS  # of a column in a survey: with so many, it can be no factor
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"
_KEY_TYPES = ("int64", "double", "bool", "date32", "timestamp[us]", arrow.timestamp("us", "UTC"))
# Tables whose log says which of their files count, and a path by which each is known.
_LOGS = {"Delta Lake": "_delta_log", "Iceberg": "metadata/*.metadata.json*", "Hudi": ".hoodie"}
_ENDINGS = (".parquet", ".parq", ".pq")


class Piece(NamedTuple):
    """Some consecutive rows of one file."""

    fragment: Any
    keys: dict[str, Any]  # the values that the names of its folders give, as in year=2024
    first_row: int
    n_rows: int

    @property
    def lines(self) -> Any:
        """The number of each row."""
        return np.arange(self.first_row, self.first_row + self.n_rows)


@dataclass(frozen=True)
class Folder:
    """The files, as tables like that of one file."""

    request: Request
    schema: Any
    pieces: list[Piece]
    used: Collection[int]  # the columns that a fit may need

    def read(
        self, piece: Piece, columns: Collection[int], most: int | None = None
    ) -> dict[int, Any]:
        """Return columns of a piece as they are stored, in its first `most` rows or in all."""
        names, count = self.schema.names, min(piece.n_rows, most or piece.n_rows)
        own = [names[j] for j in columns if names[j] not in piece.keys]
        with _reading(piece.fragment.path):
            scanner = partial(piece.fragment.scanner, self.schema, own, use_threads=False)
            # In one batch, a column's numbers need no copy.
            stored = scanner().head(most) if most else scanner(batch_size=count).to_table()
        return {
            j: stored[names[j]]
            if names[j] in own
            else arrow.chunked_array([arrow.repeat(piece.keys[names[j]], count)])
            for j in columns
        }

    def table(self, piece: Piece, stored: dict[int, Any]) -> Table:
        """Return a piece, given the columns that were read. The others are empty."""

        def cells(j: int) -> list[Any]:
            return stored[j].chunks if j in stored else [arrow.nulls(piece.n_rows, self._type(j))]

        table = self._table(cells, piece.lines)
        unread = set(range(len(self.schema))) - stored.keys()  # no guess is to search them for text
        return replace(table, typed=table.typed | unread)

    def whole(self) -> Table:
        """Return all the rows. A column is read when it is asked for."""

        def cells(j: int) -> list[Any]:
            return [chunk for piece in self.pieces for chunk in self.read(piece, [j])[j].chunks]

        return self._table(cells, np.concatenate([piece.lines for piece in self.pieces]))

    def survey(self) -> Table:
        """Return few rows, from which a column gets the type and the levels that all would give it.

        They are the first rows, and then a row for each further value that bears on that.
        """
        head = [piece for piece in self.pieces if piece.first_row <= SAMPLE_ROWS]

        def first_cells(j: int) -> list[Any]:
            parts = (self.read(piece, [j], SAMPLE_ROWS + 1 - piece.first_row)[j] for piece in head)
            return [chunk for part in parts for chunk in part.chunks]

        lines = [np.arange(1, min(head[-1].lines[-1], SAMPLE_ROWS) + 1)]
        first = self._table(first_cells, lines[0])
        further = list(self._further_values(first))

        def cells(j: int) -> list[Any]:
            rest = (
                own if k == j else arrow.nulls(len(own), self._type(j)) for k, own, _ in further
            )
            return [*first_cells(j), *rest]

        return self._table(cells, np.concatenate([*lines, *(rows for *_, rows in further)]))

    def _further_values(self, first: Table) -> Iterator[tuple[int, Any, Any]]:
        """Yield a column, some of its values that no earlier row has, and their rows."""
        request, names = self.request, Names(first.header)
        formulas = _formulas(request, names)
        terms = {names.position(name) for own in formulas for name in own.names}
        keys = set(map(names.position, request.labels)) - terms
        factors = set(map(names.position, request.factor))
        factors |= {names.position(name) for own in formulas for name in own.factors}
        for j in sorted(set(self.used) - (keys - factors)):
            kind, seen = self._type(j), set(first.texts(j).to_pylist())
            is_coded = j in factors or j in first.booleans or arrow.types.is_dictionary(kind)
            most = _ENOUGH_VALUES if is_coded or j not in first.typed else 1
            for piece in self.pieces:
                if len(seen - request.missing_marks) >= most:
                    break
                cells = self.read(piece, [j])[j]
                table = self.table(piece, {j: cells})
                codes, values = distinct(table.column(j).cells)
                texts = as_texts(values).to_pylist()
                firsts = zip(*np.unique(codes, return_index=True), strict=True)
                new = (i for code, i in firsts if code >= 0 and texts[code] not in seen)
                if rows := sorted(new)[:_ENOUGH_VALUES]:
                    seen.update(texts[codes[i]] for i in rows)
                    lines = table.lines[rows]
                    yield j, cells.take(lines - piece.first_row).combine_chunks(), lines

    def _type(self, j: int) -> Any:
        return self.schema.field(j).type

    def _table(self, cells: Any, lines: Any) -> Table:
        def source(j: int) -> Column:
            whole = arrow.chunked_array(cells(j), self._type(j))
            return parquet_column(self.schema.field(j), whole)

        return stored_table(self.schema, source, lines, self.request)


def open_folder(path: str, request: Request) -> Folder:
    """Read the files' footers, and find the columns that the request names."""
    for name in ("sheet", "encoding", "delimiter", "header_line"):
        if getattr(request, name) is not None:
            raise for_one_file(name)
    files = _parquet_files(Path(path))
    with _reading(files[0]):
        fragments = list(dataset.dataset(files).get_fragments())
    filled = {}
    for name, fragment in zip(files, fragments, strict=True):
        with _reading(name):
            if fragment.metadata.num_rows:
                filled[name] = fragment
    if not filled:
        raise InputError(f"the files in {path} have no rows")
    schemas = [fragment.physical_schema for fragment in filled.values()]
    keys = _keys([Path(name).parent.relative_to(path) for name in filled], schemas[0])
    schema = _united(schemas, keys)

    table = Folder(request, schema, [], ())._table(None, np.arange(0))
    used = set(table.asked)
    if scan(request.formula, Names(table.header)).has_dot:
        used |= {j for j, name in enumerate(table.header) if name}
    stored = {schema.names[j] for j in used} - keys.keys()
    for name, own in zip(filled, schemas, strict=True):
        for column in sorted(stored - set(own.names)):
            raise InputError(f"{name} has no column {quoted(column)}, which other files have")
    return Folder(request, schema, list(_pieces(list(filled.values()), keys, len(used))), used)


def for_one_file(name: str) -> InputError:
    """Return the error for a flag that has no meaning on a folder, or is not built for one."""
    return InputError(
        f"--{name.replace('_', '-')} cannot be used on a folder: it is for a single file"
    )


def _formulas(request: Request, names: Names) -> list[Formula]:
    return [scan(text, names) for text in (request.formula, *request.terms.values())]


def _keys(folders: list[Path], schema: Any) -> dict[str, Any]:
    """Return the columns that only the names of folders hold, with a value for each file."""
    named = [dict(part.split("=", 1) for part in own.parts if "=" in part) for own in folders]
    about = (schema.pandas_metadata or {}).get("columns", ())
    were_text = {
        own.get("name")
        for own in about
        if own.get("pandas_type") == "unicode" or str(own.get("numpy_type")).startswith("str")
    }
    keys = {}
    for key in dict.fromkeys(key for own in named for key in own):
        texts = [None if own.get(key, _NO_KEY) == _NO_KEY else unquote(own[key]) for own in named]
        if (name := unquote(key)) not in schema.names:
            keys[name] = cells = arrow.array(texts, arrow.string())
            are_codes = name in were_text or any(re.match(r"0\w", text or "") for text in texts)
            for kind in () if are_codes else _KEY_TYPES:
                with suppress(arrow.ArrowInvalid):
                    keys[name] = cells.cast(kind)
                    break
    return keys


def _refuse_log(folder: Path) -> None:
    for kind, pattern in _LOGS.items():
        if any(folder.glob(pattern)):
            raise InputError(
                f"{folder} is a table of {kind}, whose log says which of its files hold its rows: "
                "export it as plain Parquet first"
            )


def _parquet_files(folder: Path) -> list[str]:
    """Return the files in the order of their names, in which part.2 comes before part.10."""

    def refuse(error: OSError) -> None:
        raise error

    inner, files = folder.resolve(), []
    while "=" in inner.name or inner.name == "data":  # it may be a part of a table
        _refuse_log(inner := inner.parent)
    for parent, folders, names in os.walk(folder, onerror=refuse):
        _refuse_log(Path(parent))
        folders[:] = [name for name in folders if not name.startswith(("_", "."))]
        paths = (Path(parent, name) for name in names if not name.startswith(("_", ".")))
        files += [str(path) for path in paths if _is_parquet(path)]
    if not files:
        raise InputError(f"{folder} is a folder, and has no Parquet files: name one file instead")
    return sorted(
        files,
        key=lambda name: [int(s) if i % 2 else s for i, s in enumerate(re.split(r"(\d+)", name))],
    )


def _is_parquet(path: Path) -> bool:
    if path.suffix.lower() in _ENDINGS:
        return True
    if path.suffix or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _united(schemas: list[Any], keys: dict[str, Any]) -> Any:
    """Return the columns of all files, each in a type that holds all its values."""
    try:
        schema = arrow.unify_schemas(schemas, promote_options="permissive").remove_metadata()
    except arrow.ArrowException as error:
        raise InputError(f"the files do not have the same columns: {error}") from None
    own = [field for field in schema if field.name not in keys]
    return arrow.schema([*own, *((name, values.type) for name, values in keys.items())])


def _pieces(fragments: list[Any], keys: dict[str, Any], width: int) -> Iterator[Piece]:
    first, most = 1, _PIECE_BYTES // (_CELL_BYTES * max(width, 1))
    for k, fragment in enumerate(fragments):
        groups, numbers, count = [group for group in fragment.row_groups if group.num_rows], [], 0
        own = {name: values[k] for name, values in keys.items()}
        for group, following in zip(groups, [*groups[1:], None], strict=True):
            numbers.append(group.id)
            count += group.num_rows
            if following is None or count + following.num_rows > most:
                yield Piece(fragment.subset(row_group_ids=numbers), own, first, count)
                first, numbers, count = first + count, [], 0


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is not Parquet that can be read: {error}") from None
