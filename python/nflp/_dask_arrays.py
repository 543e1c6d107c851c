"""A stack of fits on Dask arrays, with a task for each chunk."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, as_floats
from ._batch import solve
from ._batch_arrays import as_raw
from ._batch_driver import warn_once
from ._batch_input import (
    Labels,
    batch_settings,
    check_alignment,
    check_per_row,
    read_stack,
    stack_labels,
    stack_shape,
)
from ._batch_result import BatchFit
from ._dask_result import LazyBatchFit, Part, statistic_of
from ._extras import require

if TYPE_CHECKING:
    from ._core import Settings


def fit_batch(
    X: Any,
    Y: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    **options: Any,
) -> LazyBatchFit:
    """Like `nflp.fit_batch`, but lazy, with a task for each chunk of the leading axes.

    Any of X, Y and the weights may be a Dask array. Chunks along the rows are joined. A task uses
    one thread unless `n_threads` says otherwise, as Dask runs several at a time.
    """
    y = _as_array(Y, "Y")
    x = _as_array(np.empty((*y.shape[-1:], 0)) if X is None else X, "X")
    x = x[:, None] if x.ndim == 1 else x
    w = None if weights is None else _as_array(weights, "weights")
    shape = stack_shape(x.shape, y.shape, None if w is None else w.shape)
    check_alignment(X, Y, weights)
    n, k = x.shape[-2:]
    settings = batch_settings(k, {"missing": missing, **one_thread(options)})
    labels = stack_labels(X, Y, (*shape, n, k), settings["intercept"])
    operands = [(y, 1), (x, 2)] + [(w, 1)] * (w is not None)
    chunks = _leading_chunks(operands, shape)
    nothing = read_stack(np.empty((n, k)), np.empty((0, n)), None)
    empty = solve(nothing, settings, Labels(labels.model), per_row=True)

    def make_parts(with_rows: bool) -> Any:
        axes = tuple(range(len(shape)))
        arguments: list[Any] = []
        for array, own in operands:
            arguments += [_rechunk(array, own, chunks), (*axes, -1, -2)[: len(shape) + own]]
        return da.blockwise(
            _fit_chunk,
            axes,
            *arguments,
            concatenate=True,
            adjust_chunks=dict.fromkeys(axes, 1),
            meta=np.empty((0,) * len(shape), dtype=object),
            token="nflp-fit",
            settings=settings,
            labels=empty._labels,
            per_row=with_rows,
        )

    parts = make_parts(check_per_row(per_row))
    return LazyBatchFit(_Grid(empty, labels, chunks), parts, parts if per_row else make_parts(True))


def one_thread(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with one thread for a task, unless they ask for more."""
    return options | {"n_threads": 1} if options.get("n_threads") is None else options


@dataclass(frozen=True, eq=False)
class _Grid:
    empty: BatchFit
    labels: Labels
    chunks: tuple[tuple[int, ...], ...]  # of the leading axes

    def select(self, parts: Any, statistic: Callable[[BatchFit], Any]) -> Any:
        sample = statistic(self.empty)
        return da.map_blocks(
            statistic_of,
            parts,
            statistic=statistic,
            chunks=(*self.chunks, *((length,) for length in sample.shape[1:])),
            new_axis=list(range(parts.ndim, parts.ndim + sample.ndim - 1)),
            meta=np.empty((0,) * (parts.ndim + sample.ndim - 1), sample.dtype),
        )

    def to_frame(self, parts: Any) -> Any:
        boxes = zip(parts.to_delayed().flat, self._boxes(), strict=True)
        frames = [dask.delayed(_frame_at)(part, box) for part, box in boxes]
        corner = (slice(0, 0),) * parts.ndim
        meta = _frame_at(Part(self.empty).boxed(1), corner)
        return require("dask.dataframe", "dask").from_delayed(frames, meta)

    def merge(self, parts: list[Part]) -> BatchFit:
        batches = [part.batch for part in parts]
        first = batches[0]
        fields = {name: self._join([b._fields[name] for b in batches]) for name in first._fields}
        rows = None
        if first._known_rows is not None:
            rows = np.moveaxis(self._join([np.moveaxis(b._rows(), 0, -1) for b in batches]), -1, 0)
        warn_once(fields["status"])
        return BatchFit(fields, first._settings, self.labels, _common_constant(batches), None, rows)

    def _boxes(self) -> list[tuple[slice, ...]]:
        edges = (itertools.pairwise(np.cumsum((0, *lengths))) for lengths in self.chunks)
        return list(itertools.product(*([slice(*pair) for pair in axis] for axis in edges)))

    def _join(self, blocks: list[NDArray[Any]]) -> NDArray[Any]:
        shape = (*map(sum, self.chunks), *blocks[0].shape[len(self.chunks) :])
        whole = np.empty(shape, blocks[0].dtype)
        for box, block in zip(self._boxes(), blocks, strict=True):
            whole[box] = block
        return whole


def _as_array(values: Any, name: str) -> Any:
    if not dask.is_dask_collection(values):
        return da.from_array(as_raw(values, name), asarray=False)
    array = values if isinstance(values, da.Array) else da.asarray(values)
    as_floats(np.empty(0, array.dtype), name)  # text is refused now, not in a task
    if any(map(math.isnan, array.shape)):
        raise ValueError(f"{name} has chunks of unknown size: call .compute_chunk_sizes() first")
    return array


def _leading_chunks(
    operands: list[tuple[Any, int]], shape: tuple[int, ...]
) -> tuple[tuple[int, ...], ...]:
    """Cut each leading axis as the array that cuts it most does, once its rows are joined."""
    chunks: list[tuple[int, ...]] = [(length,) for length in shape]
    for array, own in operands:
        leading = array.ndim - own
        if array.size and max(array.numblocks[leading:]) > 1:
            array = array.rechunk(("auto",) * leading + (-1,) * own)
        for axis, lengths in enumerate(array.chunks[:leading], len(shape) - leading):
            if sum(lengths) == shape[axis] and len(lengths) > len(chunks[axis]):
                chunks[axis] = lengths
    return tuple(chunks)


def _rechunk(array: Any, own: int, chunks: tuple[tuple[int, ...], ...]) -> Any:
    array = array[(None,) * (len(chunks) + own - array.ndim)]
    leading = [
        c if sum(c) == length else -1 for c, length in zip(chunks, array.shape, strict=False)
    ]
    return array.rechunk((*leading, *(-1,) * own))


def _fit_chunk(
    Y: Any, X: Any, weights: Any = None, *, settings: Settings, labels: Labels, per_row: bool
) -> NDArray[np.object_]:
    stack = read_stack(X, Y, weights)
    return Part(solve(stack, settings, labels, per_row, keep_input=False)).boxed(len(stack.shape))


def _frame_at(part: NDArray[np.object_], box: tuple[slice, ...]) -> Any:
    import pandas as pd

    frame = statistic_of(part, BatchFit.to_frame)
    axes = [pd.RangeIndex(side.start, side.stop) for side in box]
    if axes:
        frame.index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
    return frame


def _common_constant(batches: list[BatchFit]) -> Floats | None:
    """Return the combination of columns that is constant in every part, if there is one."""
    constants: list[Any] = [batch._constant for batch in batches if math.prod(batch.shape)]
    if not constants or any(constant is None for constant in constants):
        return None
    return constants[0] if np.allclose(constants, constants[0], rtol=1e-7, atol=0) else None
