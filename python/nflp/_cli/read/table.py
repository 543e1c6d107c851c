"""What is asked of a file, and the cells that a reader finds in it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pyarrow import compute

from nflp._base.limits import thread_count
from nflp._cli.messages import listed
from nflp._saved.reading import Reading

from .cells import Cells, Mask, Row, among, as_texts, tidy

Lines = NDArray[np.int64]
Record = tuple[int, Row]  # the line on which a row starts, and its cells
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

MISSING_MARKS = (
    *("NA", "na", "N/A", "N/a", "n/a", "N.A.", "n.a.", "<NA>", "NaN", "nan", "NULL", "null"),
    *("#N/A", "#NV", "#N/D", "#N/B"),  # the same error of Excel, in several languages
)
# Guesses draw on this corner of a table. A larger one settles a few more, and slows every run.
SAMPLE_ROWS, SAMPLE_COLUMNS = 1000, 100
_MOST_THREADS = 8  # beyond this, reading waits on memory and on Python's lock


@dataclass(frozen=True)
class Request:
    """The columns to read, and the guesses that the user has overridden."""

    formula: str  # "" if only `terms` and `keys` are to be read
    by: Sequence[str] = ()
    id: str | None = None
    weights: str | None = None
    factor: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_line: int | None = None  # 0: the file has no header
    last_line: int | None = None
    skip_lines: Sequence[range] = ()
    rename: Sequence[tuple[int, str]] = ()
    na: Sequence[str] = ()
    default_na: bool | None = None  # None: not given, which is taken as True
    n_threads: int | None = None
    strip_flags: bool | None = None
    # Further right-hand sides, under any names. Their columns are read like the formula's.
    terms: Mapping[str, str] = field(default_factory=dict)
    # Further columns that tell groups of rows apart. They are text, unless a term uses them too.
    keys: Sequence[str] = ()
    time: str | None = None  # a column of numbers or dates
    # How earlier rows were read. It settles what the flags and these rows leave open.
    before: Reading = field(default_factory=Reading)

    @classmethod
    def of(cls, arguments: object) -> Request:
        """Return the request that the parsed flags make."""
        given: dict[str, Any] = {"formula": ""} | vars(arguments)
        return cls(**{own.name: given[own.name] for own in fields(cls) if own.name in given})

    def after(self, before: Reading) -> Request:
        """Return the request for more rows like those read before. A flag overrides them."""
        return replace(
            self,
            na=self.na or before.na,
            default_na=self.default_na if before.default_na else bool(self.default_na),
            strip_flags=before.strip_flags if self.strip_flags is None else self.strip_flags,
            before=before,
        )

    @cached_property
    def missing_marks(self) -> frozenset[str]:
        """The texts that stand for a missing value."""
        usual = () if self.default_na is False else MISSING_MARKS
        return frozenset(["", *map(tidy, self.na), *usual])

    @property
    def labels(self) -> list[str]:
        """The columns that flags name to be taken as text."""
        return [*self.by, *self.factor, *self.keys, *([] if self.id is None else [self.id])]

    def excludes(self, line: Any) -> Any:
        """Return whether a line, or each of an array of lines, is to be left out."""
        excluded = line > (np.inf if self.last_line is None else self.last_line)
        for span in self.skip_lines:
            excluded = excluded | ((line >= span.start) & (line < span.stop))
        return excluded

    def each(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Return the results of some work on each item, done on the threads that are allowed."""
        items = list(items)
        count = min(thread_count(self.n_threads), _MOST_THREADS, len(items))
        if count <= 1:
            return list(map(work, items))
        pool = ThreadPoolExecutor(count)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


class Column(NamedTuple):
    """The cells of a column, untrimmed."""

    cells: Cells  # a chunked array: of text, or of the type that the file states
    # The numbers behind the texts, as in a sheet or under value labels; NaN where there is none.
    numbers: NDArray[np.float64] | None = None
    has_labels: bool = False  # whether each number is a code, and its text the code's label
    note: str = ""  # to be said if a fit uses the column
    caution: str = ""  # the same, as a warning


@dataclass(frozen=True)
class Table:
    """The rows below the header. A column costs nothing until it is asked for."""

    header: list[str]  # "" for a column without a name
    source: Callable[[int], Column]  # gives a column, for every row of `all_lines`
    all_lines: Lines  # where each row starts in the file, from 1
    is_data: Mask  # which of those rows count
    kind: str  # "text", "sheet", or "stored" for a format that has a type for each column
    asked: Collection[int]  # the columns that the request names
    delimiter: str | None = None
    is_plain_utf8: bool = False
    typed: frozenset[int] = frozenset()  # the columns whose stated type is not text
    booleans: frozenset[int] = frozenset()
    renamed: Sequence[tuple[int, str, str]] = ()  # as in a Reading
    cautions: Sequence[str] = ()
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    @property
    def unit(self) -> str:
        """What a position in the file is called."""
        return "line" if self.kind == "text" else "row"

    @cached_property
    def lines(self) -> Lines:
        """The position in the file of each data row."""
        return self.all_lines if self.is_data.all() else self.all_lines[self.is_data]

    def column(self, j: int) -> Column:
        """Return a column in the data rows."""
        whole, count = self.source(j), len(self.lines)
        cells, numbers = whole.cells, whole.numbers
        cells = cells[:count] if self.is_data[:count].all() else compute.filter(cells, self.is_data)
        numbers = None if numbers is None else numbers[self.is_data]
        return whole._replace(cells=cells, numbers=numbers)

    def texts(self, j: int) -> Cells:
        """Return a column in the data rows, as tidy texts."""
        return as_texts(self.column(j).cells)

    def sample(self, j: int) -> list[str]:
        """Return the first cells of a column as tidy texts, with "" for a stored number."""
        if j not in self._samples:
            (cells, numbers, *_), rows = self.source(j), self._sampled_rows
            texts = as_texts(cells[: rows[-1] + 1 if len(rows) else 0]).take(rows).to_pylist()
            if numbers is not None:
                texts = np.where(np.isnan(numbers[rows]), np.array(texts, object), "").tolist()
            self._samples[j] = texts
        return self._samples[j]

    def is_blank(self, j: int, marks: frozenset[str]) -> bool:
        """Return whether every cell of a column is one of some marks, of which "" is one."""
        if len(self.lines):  # one cell mostly tells, and a sample of numbers takes long to spell
            first = self.source(j).cells.slice(int(self.is_data.argmax()), 1)
            if as_texts(first)[0].as_py() not in marks:
                return False
        return marks.issuperset(self.sample(j)) and bool(among(self.texts(j), marks).all())

    @cached_property
    def _sampled_rows(self) -> Lines:
        return np.flatnonzero(self.is_data)[:SAMPLE_ROWS]

    @cached_property
    def text_columns(self) -> list[int]:
        """The columns of text that guesses draw on: the first ones, and those asked for."""
        first = range(min(len(self.header), SAMPLE_COLUMNS))
        return sorted({*first, *self.asked} - self.typed)

    def up_to(self, line: int) -> Table:
        """Return the table without the rows from a line on."""
        return replace(self, is_data=self.is_data & (self.all_lines < line))

    def places(self, lines: Any) -> str:
        """Return "line 3" or "lines 3, 5"."""
        return f"{self.unit}{'' if len(lines) == 1 else 's'} {listed(lines)}"
