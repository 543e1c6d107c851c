"""Which rows each fit of a batch has: a stack of equal fits, or ranges of one long table."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nflp._base.limits import BLOCK_VALUES
from nflp._base.types import Data, Floats, Indices, Raw

from .arrays import as_floats
from .blocks import is_ready, row_runs
from .design import Rows

_LEAST_FITS_PER_THREAD = 4


class Block(NamedTuple):
    """Consecutive fits that the core makes in one call."""

    fits: slice
    rows: Rows
    source: Any  # of the rows that the core reports, the ones to keep
    target: Any  # where these go among the batch's rows, counted in C order
    ranges: tuple[Indices | None, Indices, Indices] | None = None  # order, begin and end


@dataclass(frozen=True, eq=False, kw_only=True)
class Stack(Rows):
    """Fits with n rows each. The arrays have all the leading axes, of length 1 where shared."""

    shape: tuple[int, ...]

    @property
    def row_shape(self) -> tuple[int, ...]:
        """The shape of per-row values."""
        return (*self.shape, self.y.shape[-1])

    @property
    def _own_terms(self) -> int:
        return 0 if self.spread is None or is_ready(self.spread) else int(self.spread.shape[-1])

    def blocks(self, per_row: bool, threads: int) -> Iterator[Block]:
        """Cover the fits in order, in one block if that needs no memory."""
        n, k = self.X.shape[-2:]
        size = math.prod(self.shape)
        values = n * (4 * per_row + k * (not is_ready(self.X)) + 2 + self._own_terms)
        most = max(BLOCK_VALUES // max(values, 1), _LEAST_FITS_PER_THREAD * threads)
        whole = size <= most or (not per_row and self.is_ready)
        first = 0
        for index in [()] if whole else _boxes(self.shape, most):
            rows = self.take(index)
            last = first + math.prod(rows.y.shape[:-1])
            yield Block(slice(first, last), rows, slice(None), slice(first * n, last * n))
            first = last

    def take(self, index: tuple[slice, ...]) -> Rows:
        """Return the rows of a box of fits, as the core reads them."""
        shape = np.shape(np.broadcast_to(0, self.shape)[index])

        def part(array: Raw) -> Raw:
            own = tuple(s if array.shape[a] > 1 else slice(None) for a, s in enumerate(index))
            return array[own]

        box = self.for_core(part)
        return box.mapped(lambda own, _: np.broadcast_to(own, shape + own.shape[len(shape) :]))

    def entry(self, fit: int) -> Rows:
        """Return the rows of one fit, counted in C order."""
        box = self.take(tuple(slice(i, i + 1) for i in np.unravel_index(fit, self.shape)))
        return box.mapped(lambda array, _: array[(0,) * len(self.shape)])

    def locate(self, rows: Indices) -> tuple[Indices, Data]:
        """Return the fit and the predictors of some of the batch's rows."""
        place = np.unravel_index(rows, self.row_shape)
        own = tuple(i % length for i, length in zip(place, self.X.shape, strict=False))
        return rows // self.y.shape[-1], as_floats(self.X[own], "X")

    def by_row(self, values: Floats) -> Floats:
        """Return a value of each fit for each of its rows, in a shape that broadcasts."""
        return values[..., None]

    def runs(self) -> Iterator[Data]:
        """Yield the rows of X of all the fits, a run at a time."""
        *shape, k = self.X.shape
        size = math.prod(shape)
        places = (np.unravel_index(np.arange(*r.indices(size)), shape) for r in row_runs(size, k))
        return (as_floats(self.X[place], "X") for place in places)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranges(Rows):
    """Fit i has rows order[begin[i]:end[i]]. Neither `begin` nor `end` ever falls.

    Groups have an order, and each row is in one at most. Rolling windows have none, and row i
    belongs to fit i, the window that ends there.
    """

    order: Indices | None
    begin: Indices
    end: Indices
    pooled: Floats  # rows with the dependences that hold in the whole table
    min_rows: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes of the results."""
        return self.begin.shape

    @property
    def row_shape(self) -> tuple[int, ...]:
        """The shape of per-row values."""
        return self.y.shape

    def blocks(self, per_row: bool, threads: int) -> Iterator[Block]:
        """Cover the fits in order, in one block if that needs no memory."""
        size = len(self.begin)
        is_gathered = self.factors is not None and self.order is not None  # the core needs that
        if not size or (not per_row and self.is_ready and not is_gathered):
            ranges = None if is_gathered else self.order, self.begin, self.end
            yield Block(slice(0, size), self._take(slice(None)), slice(0), slice(0), ranges)
            return
        totals = np.cumsum(self.end - self.begin)
        first, most = 0, BLOCK_VALUES // (self.X.shape[1] + 6)
        while first < size:
            last = int(np.searchsorted(totals, totals[first] + most, side="right"))
            last = min(max(last, first + _LEAST_FITS_PER_THREAD * threads), size)
            yield self._block(slice(first, last))
            first = last

    def entry(self, fit: int) -> Rows:
        """Return the rows of one fit."""
        return self._take(self._rows(self.begin[fit], self.end[fit]))

    def locate(self, rows: Indices) -> tuple[Indices, Data]:
        """Return the fit and the predictors of some of the batch's rows."""
        fits = rows
        if self.order is not None and len(rows):
            owners = np.zeros(len(self.y), dtype=np.int64)
            owners[self.order] = np.repeat(np.arange(len(self.begin)), self.end - self.begin)
            fits = owners[rows]
        return fits, as_floats(self.X[rows], "X")

    def by_row(self, values: Floats) -> Floats:
        """Return a value of each fit for each of its rows."""
        if self.order is None:
            return values
        spread_out = np.full(len(self.y), np.nan)
        spread_out[self.order] = np.repeat(values, self.end - self.begin)
        return spread_out

    def _block(self, fits: slice) -> Block:
        begin, end = self.begin[fits], self.end[fits]
        rows = self._rows(begin[0], end[-1])
        taken, ranges = self._take(rows), (None, begin - begin[0], end - begin[0])
        if self.order is not None:
            return Block(fits, taken, slice(None), rows, ranges)
        filled = np.flatnonzero(end > begin)
        return Block(fits, taken, np.cumsum(end - begin)[filled] - 1, fits.start + filled, ranges)

    def _rows(self, begin: int, end: int) -> slice | Indices:
        return slice(begin, end) if self.order is None else self.order[begin:end]

    def _take(self, rows: slice | Indices) -> Rows:
        return self.for_core(lambda array: array[rows])


Layout = Stack | Ranges


def _boxes(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    """Cut the leading axes into boxes of at most `most` fits that follow each other in C order."""
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*(slice(i, i + 1) for i in outer), slice(start, start + step))
