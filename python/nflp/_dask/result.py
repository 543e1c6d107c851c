"""A batch that is yet to be computed: a Dask collection with a task for each part."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Protocol

import numpy as np
from dask.base import DaskMethodsMixin
from dask.sizeof import sizeof
from numpy.typing import NDArray

from nflp._base.types import Floats, Raw
from nflp._data.labels import BatchLabels
from nflp._engine.batch import BatchRows, BatchState
from nflp._results.batch import PER_COEFFICIENT, PER_FIT, PER_ROW, BatchFit

_Join = Callable[[Sequence[Raw]], Raw]
_STATISTICS = (
    *PER_COEFFICIENT,
    *PER_FIT,
    *("cutoff", "df_model", "rsquared_adj", "fvalue", "f_pvalue", "df_inference"),
)


@dataclass(frozen=True, eq=False)
class Part:
    """The fits of one task."""

    state: BatchState
    labels: BatchLabels
    keyless: int = 0  # the rows that are in no group
    positions: Any = None  # of its rows in the whole table, if it has per-row values

    @property
    def batch(self) -> BatchFit:
        """The result that users see."""
        return BatchFit(self.state, self.labels)

    @property
    def nbytes(self) -> int:
        """The memory that its arrays and labels take."""
        arrays = [*self.state.fields.values(), *(self.state.known_rows or ()), self.positions]
        return sum(map(sizeof, [*arrays, self.labels.fits, self.labels.rows]))

    def boxed(self, n_axes: int) -> NDArray[np.object_]:
        """Return the part as a block of a Dask array that has one entry per part."""
        return np.full((1,) * n_axes, self, dtype=object).view(_Box)


class _Box(np.ndarray[Any, Any]):
    """An array of parts. Dask would count only its pointers, and so never spill it to disk."""


sizeof.register(_Box, lambda box: sum(part.nbytes for part in box.flat))


class Plan(Protocol):
    """How a batch is cut into parts. Each `parts` is a Dask array of boxed `Part`s."""

    @property
    def empty(self) -> Part:
        """A part of no fits, with the names and the types of the real one."""

    def select(self, parts: Any, statistic: Callable[[BatchFit], Any]) -> Any:
        """Return a statistic of every part as one Dask collection."""

    def to_frame(self, parts: Any) -> Any:
        """Return a Dask data frame with a row per fit."""

    def merge(self, parts: list[Part]) -> BatchFit:
        """Join the computed parts, given in C order, and warn once."""


class LazyBatchFit(DaskMethodsMixin):  # type: ignore[misc]
    """Fits that are made when they are asked for. `compute()` returns the `BatchFit`.

    `params`, `pvalues`, `sigma`, `status`, `outliers` and the other values of a `BatchFit` are
    Dask collections, so they can be reduced or stored without ever being in one place. To get
    several for the cost of one, pass them to `dask.compute` together, or `persist()` first.
    """

    def __init__(self, plan: Plan, parts: Any, parts_with_rows: Any) -> None:
        """Private: it comes from `nflp.dask.fit_batch` or `nflp.dask.lm_groups`."""
        self._plan, self._parts, self._parts_with_rows = plan, parts, parts_with_rows

    def __repr__(self) -> str:
        return f"<LazyBatchFit: {', '.join(self.names)}; {self._parts.size:,} parts>"

    def __getattr__(self, name: str) -> Any:
        if name in _STATISTICS:
            return self._plan.select(self._parts, attrgetter(name))
        if name == "spread_params":
            has_spread = self._plan.empty.state.schema.spread is not None
            return self._plan.select(self._parts, attrgetter(name)) if has_spread else None
        if name in (*PER_ROW, "row_sigma"):
            return self._plan.select(self._parts_with_rows, attrgetter(name))
        if name == "calibrate":
            raise AttributeError("a LazyBatchFit cannot be calibrated: use nflp.fit_batch")
        hint = (
            ": call .compute() first"
            if not name.startswith("_") and hasattr(BatchFit, name)
            else ""
        )
        raise AttributeError(f"a LazyBatchFit has no attribute {name!r}{hint}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_STATISTICS, *PER_ROW]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self._plan.empty.state.schema.names

    def to_frame(self) -> Any:
        """Return `BatchFit.to_frame` as a Dask data frame, with its rows in the parts' order."""
        return self._plan.to_frame(self._parts)

    def __dask_graph__(self) -> Any:
        return self._parts.__dask_graph__()

    def __dask_keys__(self) -> Any:
        return self._parts.__dask_keys__()

    def __dask_layers__(self) -> Any:
        return self._parts.__dask_layers__()

    def __dask_tokenize__(self) -> Any:
        return type(self).__name__, self._parts.name

    @property
    def __dask_optimize__(self) -> Any:
        return self._parts.__dask_optimize__

    @property
    def __dask_scheduler__(self) -> Any:
        return self._parts.__dask_scheduler__

    def __dask_postcompute__(self) -> Any:
        return _merge, (self._plan,)

    def __dask_postpersist__(self) -> Any:
        return self._rebuild, ()

    def _rebuild(self, graph: Any, **keywords: Any) -> LazyBatchFit:
        rebuild, arguments = self._parts.__dask_postpersist__()
        parts = rebuild(graph, *arguments, **keywords)
        has_rows = self._parts_with_rows is self._parts
        return LazyBatchFit(self._plan, parts, parts if has_rows else self._parts_with_rows)


def statistic_of(box: NDArray[np.object_], statistic: Callable[[BatchFit], Any]) -> Any:
    """Return a statistic of a boxed part."""
    return statistic(box.item().batch)


def merged(
    states: list[BatchState], constant: Floats | None, join_fits: _Join, join_rows: _Join
) -> BatchState:
    """Return the state of all the parts, given how to join values per fit and per row."""
    first, rows = states[0], None
    fields = {name: join_fits([state.fields[name] for state in states]) for name in first.fields}
    if first.known_rows is not None:
        rows = BatchRows(*map(join_rows, zip(*(state.rows for state in states), strict=True)))
    return BatchState(fields, first.schema, first.settings, constant, None, rows)


def _merge(boxes: Any, plan: Plan) -> BatchFit:
    return plan.merge(list(_unbox(boxes)))


def _unbox(boxes: Any) -> Iterator[Part]:
    if isinstance(boxes, np.ndarray):
        yield boxes.item()
    else:
        for inner in boxes:
            yield from _unbox(inner)
