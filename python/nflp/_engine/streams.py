"""Rows that lie in partitions, and are read a pass at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np

from nflp import _core
from nflp._base.messages import invalid
from nflp._base.types import Indices
from nflp._data.design import Design, Rows
from nflp._data.schema import Schema

from .row_table import RowTable

if TYPE_CHECKING:
    from nflp._core import Fault, Part, Solution

Total = TypeVar("Total")
Blocks = tuple[Any, ...]  # a partition as it is stored: arrays or frames with the same rows


class Sketch(NamedTuple):
    """A partition in a coding of its own, which spans at least the columns of the model."""

    rows: Rows
    examples: Indices  # usable rows without which the common coding would be another
    undefined: dict[str, int]  # by term, the rows in which it alone has no value


class Reader(Protocol):
    """Turns partitions into numbers. It travels to the workers."""

    def sketch(self, blocks: Blocks) -> Sketch:
        """Code rows before the other partitions are known."""

    def learn(self, blocks: Blocks) -> Design:
        """Code a sample that has the examples of all partitions, as a fit in memory would."""

    def design(self, blocks: Blocks, schema: Schema) -> Design:
        """Code rows as the sample was coded."""

    def keys(self, blocks: Blocks) -> list[Any]:
        """Return a column of keys for each way of clustering."""

    def take(self, blocks: Blocks, rows: Indices) -> Blocks:
        """Return a copy of some rows."""

    def join(self, parts: Sequence[Blocks]) -> Blocks:
        """Return the rows of several parts, in their order."""


class Stream(Protocol):
    """The partitions of a table."""

    @property
    def reader(self) -> Reader:
        """What reads them."""

    def reduce(
        self, each: Callable[[Blocks, int], Total], merge: Callable[[list[Total]], Total]
    ) -> Total:
        """Make one pass: call `each` with every partition and its number, and merge in order."""


@dataclass(frozen=True, eq=False)
class Survey:
    """What the first pass found, and every later one relies on."""

    schema: Schema
    n_rows: int  # those that are dropped included
    nobs: int
    # With a model of the spread, the sample's solution. Its σᵢ give all rows their weights.
    pilot: Solution | None = None

    def weighted(self, design: Design) -> Design:
        """Return rows of equal spread, whose weights take up any model of it."""
        if self.pilot is None:
            return design
        terms = "fitted" if design.spread is None else design.spread
        table = RowTable(*_core.row_values(design.X, design.y, design.weights, self.pilot, terms))
        return replace(design, weights=table.precisions(design.weights), spread=None)


class Partition:
    """The usable rows of one partition, coded."""

    def __init__(self, reader: Reader, survey: Survey, blocks: Blocks, number: int) -> None:
        self._reader, self._blocks = reader, blocks
        self.survey, self.number = survey, number
        self.design = survey.weighted(reader.design(blocks, survey.schema))
        self.rows: Indices | None = None
        if survey.nobs < survey.n_rows:
            fault, self.rows = usable_rows(self.design, True)
            if fault is not None:
                raise changed_rows()

    @property
    def part(self) -> Part:
        """The rows as the core takes them."""
        return part_of(self.design, self.rows)

    @cached_property
    def keys(self) -> list[Any]:
        """For each way of clustering, the keys of all rows."""
        return self._reader.keys(self._blocks)


class Job(Protocol):
    """Something to total over the partitions. Several share a pass."""

    def of(self, partition: Partition) -> Any:
        """Return the total of one partition."""

    def merged(self, totals: list[Any]) -> Any:
        """Return the total of several."""


def run_jobs(stream: Stream, survey: Survey, jobs: Sequence[Job]) -> list[Any]:
    """Return the total of each job, from one pass."""
    return stream.reduce(partial(_totals, stream.reader, survey, jobs), partial(_merged, jobs))


def part_of(rows: Rows, some: Indices | None = None) -> Part:
    """Return all rows, or some of them, as the core takes them."""
    return rows.X, rows.y, rows.weights, some


def usable_rows(rows: Rows, drop_missing: bool) -> tuple[Fault | None, Indices | None]:
    """Return the first value that forbids a fit, and the rows that one would use: None for all."""
    with np.errstate(over="ignore", invalid="ignore"):  # a sum takes a fraction of the time
        is_finite = all(np.isfinite(array.sum()) for array in rows.arrays.values())
    if is_finite and (rows.weights is None or (rows.weights > 0).all()):
        return None, None
    return _core.usable_rows(part_of(rows), drop_missing, rows.spread)


def changed_rows() -> ValueError:
    """Return the error for partitions that differ from one pass to the next."""
    return invalid(
        "changed_data",
        "the rows changed between two passes over the data. Every pass must give the same "
        "partitions: seed whatever is random in them, or persist them first",
    )


def _totals(
    reader: Reader, survey: Survey, jobs: Sequence[Job], blocks: Blocks, number: int
) -> list[Any]:
    partition = Partition(reader, survey, blocks, number)
    return [job.of(partition) for job in jobs]


def _merged(jobs: Sequence[Job], parts: list[list[Any]]) -> list[Any]:
    return [job.merged([part[i] for part in parts]) for i, job in enumerate(jobs)]
