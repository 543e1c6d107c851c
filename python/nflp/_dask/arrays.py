"""A stack of fits on Dask arrays, with a task for each chunk."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nflp._api.arrays import with_options
from nflp._base.extras import require
from nflp._base.messages import invalid
from nflp._base.options import (
    ArrayOptions,
    batch_settings,
    spells_options,
)
from nflp._base.settings import Settings
from nflp._base.types import Floats, Raw
from nflp._base.values import switch
from nflp._data.arrays import as_floats
from nflp._data.blocks import as_raw
from nflp._data.columns import Widened, column_epsilon
from nflp._data.foreign import plain
from nflp._data.labels import BatchLabels, common_index
from nflp._data.layouts import Stack
from nflp._data.quantities import is_wrapped
from nflp._data.schema import Schema, describe_columns
from nflp._data.stacks import check_alignment, read_stack, stack_labels, stack_shape
from nflp._engine.batch import BatchState, solve_batch
from nflp._report.concerns import batch_notes, warn_once
from nflp._results.batch import BatchFit

from .result import LazyBatchFit, Part, merged, statistic_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


@spells_options("dask.fit_batch")
def fit_batch(
    X: Any,
    Y: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    **options: Unpack[ArrayOptions],
) -> LazyBatchFit:
    """Like `nflp.fit_batch`, but lazy, with a task for each chunk of the leading axes.

    Any of X, Y and the weights may be a Dask array. Chunks along the rows are joined. A task uses
    one thread unless `n_threads` says otherwise, as Dask runs several at a time.
    """
    y = _as_array(Y, "Y")
    values = X.values if isinstance(X, Widened) else X
    x = _as_array(np.empty((*y.shape[-1:], 0)) if X is None else values, "X")
    x = x[:, None] if x.ndim == 1 else x
    w = None if weights is None else _as_array(weights, "weights")
    shape = stack_shape(x.shape, y.shape, None if w is None else w.shape)
    check_alignment(X, Y, weights)
    n, k = x.shape[-2:]
    settings = batch_settings(k, {"missing": missing, **one_thread(options)}, "dask.fit_batch")
    schema, epsilon = describe_columns(X, k, settings.intercept), column_epsilon(X, x)
    named = {"y": (y, 1), "X": (x, 2)} | ({} if w is None else {"weights": (w, 1)})
    extra, schema = _with_options((*shape, n), schema, options, settings, common_index(X=X))
    named |= {name: (array, 2) for name, array in extra.items()}
    operands = list(named.values())
    chunks = _leading_chunks(operands, shape)
    arrays: Any = {
        name: np.empty((0, *a.shape[-own:]), a.dtype) for name, (a, own) in named.items()
    }
    nothing = Stack(**arrays, shape=(0,))
    empty = Part(solve_batch(nothing, schema, settings, per_row=True), BatchLabels())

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
            names=tuple(named),
            settings=settings,
            schema=schema,
            epsilon=None if epsilon is None else tuple(epsilon),
            per_row=with_rows,
        )

    parts = make_parts(switch("per_row", per_row))
    plan = _Grid(empty, stack_labels(X, Y, shape, n), chunks)
    return LazyBatchFit(plan, parts, parts if per_row else make_parts(True))


def one_thread(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the options with one thread for a task, unless they ask for more."""
    return {**options, "n_threads": 1} if options.get("n_threads") is None else options


@dataclass(frozen=True, eq=False)
class _Grid:
    empty: Part
    labels: BatchLabels
    chunks: tuple[tuple[int, ...], ...]  # of the leading axes

    def select(self, parts: Any, statistic: Callable[[BatchFit], Any]) -> Any:
        sample = statistic(self.empty.batch)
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
        meta = _frame_at(self.empty.boxed(1), corner)
        return require("dask.dataframe", "dask").from_delayed(frames, meta)

    def merge(self, parts: list[Part]) -> BatchFit:
        states = [part.state for part in parts]
        state = merged(states, _common_constant(states), self._join, self._join)
        warn_once(state.status, *batch_notes(state))
        return BatchFit(state, self.labels)

    def _boxes(self) -> list[tuple[slice, ...]]:
        edges = (itertools.pairwise(np.cumsum((0, *lengths))) for lengths in self.chunks)
        return list(itertools.product(*([slice(*pair) for pair in axis] for axis in edges)))

    def _join(self, blocks: Sequence[Raw]) -> NDArray[Any]:
        shape = (*map(sum, self.chunks), *blocks[0].shape[len(self.chunks) :])
        whole = np.empty(shape, blocks[0].dtype)
        for box, block in zip(self._boxes(), blocks, strict=True):
            whole[box] = block
        return whole


def _with_options(
    shape: tuple[int, ...],
    schema: Schema,
    options: Mapping[str, Any],
    settings: Settings,
    index: Any,
) -> tuple[dict[str, Any], Schema]:
    """Return the spread's terms and the clusters as Dask arrays, for responses of this shape."""
    given = dict(options)
    spread: Any = options.get("spread")
    if dask.is_dask_collection(options.get("cluster")):
        raise invalid("unsupported", "the keys of cluster must be in memory: compute them first")
    if is_lazy := dask.is_dask_collection(spread):
        spread = _as_array(spread, "spread")
        given["spread"] = np.broadcast_to(0.0, spread.shape)  # its shape is all that is checked
    ones = np.broadcast_to(1.0, (1,) * (len(shape) - 1) + shape[-1:])
    rows, schema = with_options(
        Stack(ones[..., None], ones, shape=shape[:-1]), schema, given, settings, index
    )
    added = {name: array for name, array in rows.arrays.items() if name not in ("X", "y")}
    extra = {name: da.from_array(array, asarray=False) for name, array in added.items()}
    if is_lazy:
        extra["spread"] = spread[:, None] if spread.ndim == 1 else spread
    return extra, schema


def _as_array(values: Any, name: str) -> Any:
    values = plain(values, name) if is_wrapped(values) else values
    if not dask.is_dask_collection(values):
        return da.from_array(as_raw(values, name), asarray=False)
    array = values if isinstance(values, da.Array) else da.asarray(values)
    as_floats(np.empty(0, array.dtype), name)  # text is refused now, not in a task
    if any(map(math.isnan, array.shape)):
        raise invalid(
            "bad_shape", f"{name} has chunks of unknown size: call .compute_chunk_sizes() first"
        )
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
    *arrays: Any,
    names: tuple[str, ...],
    settings: Settings,
    schema: Schema,
    epsilon: Any,
    per_row: bool,
) -> NDArray[np.object_]:
    given = dict(zip(names, arrays, strict=True))
    X = Widened(given.pop("X"), None if epsilon is None else np.array(epsilon))
    stack = read_stack(X, given.pop("y"), given.pop("weights", None))
    shape = np.broadcast_shapes(stack.shape, *(array.shape[:-2] for array in given.values()))
    stack = replace(stack, shape=shape, **given)
    if stack.clusters is not None and (keyless := np.isnan(stack.clusters).any(axis=-1)).any():
        stack = stack.without(np.asarray(keyless))
    if stack.factors is not None and (keyless := (stack.factors < 0).any(axis=-1)).any():
        stack = stack.without(np.asarray(keyless))
    state = solve_batch(stack, schema, settings, per_row, keep_input=False)
    return Part(state, BatchLabels()).boxed(len(shape))


def _frame_at(part: NDArray[np.object_], box: tuple[slice, ...]) -> Any:
    import pandas as pd

    frame = statistic_of(part, BatchFit.to_frame)
    axes = [pd.RangeIndex(side.start, side.stop) for side in box]
    if axes:
        frame.index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
    return frame


def _common_constant(states: list[BatchState]) -> Floats | None:
    """Return the combination of columns that is constant in every part, if there is one."""
    constants: list[Any] = [state.constant for state in states if state.sigma.size]
    if not constants or any(constant is None for constant in constants):
        return None
    return constants[0] if np.allclose(constants, constants[0], rtol=1e-7, atol=0) else None
