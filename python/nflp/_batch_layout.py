"""Which rows each fit of a batch has: a stack of equal fits, or ranges of one long table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Data, Floats, as_floats
from ._batch_arrays import BLOCK_VALUES, Raw, is_ready
from ._batch_span import row_runs, spanning_rows

if TYPE_CHECKING:
    from ._core import BatchOutcome

Indices = NDArray[np.int64]
_LEAST_FITS_PER_THREAD = 4


class Block(NamedTuple):
    """Consecutive fits that the core makes in one call."""

    fits: slice
    fit: Callable[..., BatchOutcome]  # takes settings, rows and progress, by keyword
    source: Any  # of the rows that the core reports, the ones to keep
    target: Any  # where these go among the batch's rows, counted in C order


@dataclass(frozen=True, eq=False)
class Stack:
    """Fits with n rows each. The arrays have all the leading axes, of length 1 where shared."""

    X: Raw
    y: Raw
    weights: Raw | None
    shape: tuple[int, ...]

    @property
    def row_shape(self) -> tuple[int, ...]:
        """The shape of per-row values."""
        return (*self.shape, self.y.shape[-1])

    def blocks(self, per_row: bool, threads: int) -> Iterator[Block]:
        """Cover the fits in order, in one block if that needs no memory."""
        n, k = self.X.shape[-2:]
        size = math.prod(self.shape)
        values = n * (4 * per_row + k * (not is_ready(self.X)) + 2)
        most = max(BLOCK_VALUES // max(values, 1), _LEAST_FITS_PER_THREAD * threads)
        whole = size <= most or (not per_row and is_ready(self.X, self.y, self.weights))
        first = 0
        for index in [()] if whole else _boxes(self.shape, most):
            X, y, weights = self.take(index)
            last = first + math.prod(y.shape[:-1])
            fit = partial(_core.fit_stack, X, y, weights)
            yield Block(slice(first, last), fit, slice(None), slice(first * n, last * n))
            first = last

    def take(self, index: tuple[slice, ...]) -> tuple[Data, Data, Data | None]:
        """Return X, y and the weights of a box of fits, as the core reads them."""
        shape = np.shape(np.broadcast_to(0, self.shape)[index])

        def part(array: Raw) -> Data:
            own = tuple(s if array.shape[a] > 1 else slice(None) for a, s in enumerate(index))
            return np.broadcast_to(as_floats(array[own], "data"), shape + array.shape[len(shape) :])

        return part(self.X), part(self.y), None if self.weights is None else part(self.weights)

    def entry(self, fit: int) -> tuple[Data, Data, Data | None]:
        """Return X (n, k), y and the weights of one fit, counted in C order."""
        X, y, weights = self.take(tuple(slice(i, i + 1) for i in np.unravel_index(fit, self.shape)))
        own = (0,) * len(self.shape)
        return X[own], y[own], None if weights is None else weights[own]

    def locate(self, rows: Indices) -> tuple[Indices, Data]:
        """Return the fit and the predictors of some of the batch's rows."""
        place = np.unravel_index(rows, self.row_shape)
        own = tuple(i % length for i, length in zip(place, self.X.shape, strict=False))
        return rows // self.y.shape[-1], as_floats(self.X[own], "X")

    def spanning_rows(self) -> Floats:
        """Return rows with the dependences that hold in every fit."""
        *shape, k = self.X.shape
        size = math.prod(shape)
        places = (np.unravel_index(np.arange(*r.indices(size)), shape) for r in row_runs(size, k))
        return spanning_rows((as_floats(self.X[place], "X") for place in places), k)


@dataclass(frozen=True, eq=False)
class Ranges:
    """Fit i has rows order[begin[i]:end[i]]. Neither `begin` nor `end` ever falls.

    Groups have an order, and each row is in one at most. Rolling windows have none, and row i
    belongs to fit i, the window that ends there.
    """

    X: Raw
    y: Raw
    weights: Raw | None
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
        if not size or (not per_row and is_ready(self.X, self.y, self.weights)):
            X, y, weights = self._take(slice(None))
            fit = self._call(X, y, weights, self.order, self.begin, self.end)
            yield Block(slice(0, size), fit, slice(0), slice(0))
            return
        totals = np.cumsum(self.end - self.begin)
        first, most = 0, BLOCK_VALUES // (self.X.shape[1] + 6)
        while first < size:
            last = int(np.searchsorted(totals, totals[first] + most, side="right"))
            last = min(max(last, first + _LEAST_FITS_PER_THREAD * threads), size)
            yield self._block(slice(first, last))
            first = last

    def entry(self, fit: int) -> tuple[Data, Data, Data | None]:
        """Return X (n, k), y and the weights of one fit."""
        return self._take(self._rows(self.begin[fit], self.end[fit]))

    def locate(self, rows: Indices) -> tuple[Indices, Data]:
        """Return the fit and the predictors of some of the batch's rows."""
        fits = rows
        if self.order is not None and len(rows):
            owners = np.zeros(len(self.y), dtype=np.int64)
            owners[self.order] = np.repeat(np.arange(len(self.begin)), self.end - self.begin)
            fits = owners[rows]
        return fits, as_floats(self.X[rows], "X")

    def spanning_rows(self) -> Floats:
        """Return rows with the dependences that hold in every fit."""
        return self.pooled

    def _block(self, fits: slice) -> Block:
        begin, end = self.begin[fits], self.end[fits]
        rows = self._rows(begin[0], end[-1])
        fit = self._call(*self._take(rows), None, begin - begin[0], end - begin[0])
        if self.order is not None:
            return Block(fits, fit, slice(None), rows)
        filled = np.flatnonzero(end > begin)
        return Block(fits, fit, np.cumsum(end - begin)[filled] - 1, fits.start + filled)

    def _call(self, *arguments: Any) -> Callable[..., BatchOutcome]:
        pooled = as_floats(self.pooled, "X")  # an array that came over a network may be unaligned
        fit: Callable[..., BatchOutcome] = _core.fit_ranges
        return partial(fit, *arguments, min_rows=self.min_rows, pooled=pooled)

    def _rows(self, begin: int, end: int) -> slice | Indices:
        return slice(begin, end) if self.order is None else self.order[begin:end]

    def _take(self, rows: slice | Indices) -> tuple[Data, Data, Data | None]:
        weights = None if self.weights is None else as_floats(self.weights[rows], "weights")
        return as_floats(self.X[rows], "X"), as_floats(self.y[rows], "y"), weights


Layout = Stack | Ranges


def pooled_rows(X: Raw, order: Indices | None) -> Floats:
    """Return rows with the dependences of all rows of X, or of those that `order` lists."""
    runs = row_runs(len(X if order is None else order), X.shape[1])
    parts = (as_floats(X[run if order is None else order[run]], "X") for run in runs)
    return spanning_rows(parts, X.shape[1])


def _boxes(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    """Cut the leading axes into boxes of at most `most` fits that follow each other in C order."""
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*(slice(i, i + 1) for i in outer), slice(start, start + step))
