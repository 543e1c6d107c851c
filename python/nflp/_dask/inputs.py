"""The arguments of one fit on Dask, cut into partitions that have the same rows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd

from nflp._base.messages import invalid, mistyped
from nflp._data.arrays import as_floats
from nflp._data.clusters import is_text, keyless_rows
from nflp._data.labels import column_names, common_index
from nflp._engine.streams import Blocks
from nflp._formula.model import cluster_columns
from nflp._formula.terms import Formula

from .coding import narrowed_frame, refuse_other_rows
from .partitions import BlockSource, FrameSource, Partitions
from .readers import ArrayReader, FormulaReader, joined_blocks, with_all_terms

_FRAMES = (dd.DataFrame, dd.Series, dd.Index)
_OWN_COLUMN = "__nflp_{}__"


@dataclass(frozen=True, eq=False)
class FormulaInput:
    """A formula and a Dask data frame."""

    model: Formula
    data: Any
    weights: str | None
    spread: Formula | None  # its terms
    reader: FormulaReader | None = None  # once the caller's variables have been taken
    needed_keys: tuple[str, ...] = ()  # the columns without whose key a row is dropped

    def dropping_keyless(self, cluster: Any) -> FormulaInput:
        """Return the input without the rows that lack a key, whichever clusters come later."""
        return replace(self, needed_keys=tuple(cluster_names(cluster)))

    def partitions(self, cluster: Any) -> tuple[FormulaInput, Partitions, tuple[str, ...]]:
        """Return the input as it is to be kept, its partitions, and the names of the ways."""
        ways, needed = tuple(cluster_names(cluster)), self.needed_keys
        scope = None if self.reader is None else self.reader.scope.values
        model = with_all_terms(self.model, self.spread)
        frame, _, rows = narrowed_frame(model, self.data, self.weights, ways + needed, scope)
        refuse_other_rows(rows.memory)
        reader = FormulaReader(self.model, self.weights, ways, rows.memory.scope, self.spread)
        source = FrameSource(frame, partial(_without_keyless, needed, rows.response_inputs))
        return replace(self, reader=reader), Partitions(source, reader), ways


@dataclass(frozen=True, eq=False)
class ArrayInput:
    """X, y, the weights and the spread. Each is a Dask array, frame or series, or is in memory."""

    X: Any
    y: Any
    weights: Any
    spread: Any
    intercept: bool
    needed_keys: Sequence[Any] = ()  # the columns without whose key a row is dropped

    def dropping_keyless(self, cluster: Any) -> ArrayInput:
        """Return the input without the rows that lack a key, whichever clusters come later."""
        return replace(self, needed_keys=_ways(cluster))

    def partitions(self, cluster: Any) -> tuple[ArrayInput, Partitions, tuple[str, ...]]:
        """Return the input as it is to be kept, its partitions, and the names of the ways."""
        ways = _ways(cluster)
        named = {"X": self.X, "y": self.y, "weights": self.weights, "spread": self.spread}
        named |= {f"cluster{i + 1 if i else ''}": keys for i, keys in enumerate(ways)}
        names = tuple(
            (str(getattr(keys, "name", None) or "") if _has_labels(keys) else "") for keys in ways
        )
        count, reader = len(named), ArrayReader(self.intercept)
        named |= {f"cluster {i + 1} of the fit": keys for i, keys in enumerate(self.needed_keys)}
        given = [values for values in named.values() if values is not None]
        if _are_cut_alike(given) and all(own.ndim == 1 or own is self.X for own in given):
            return self, Partitions(_side_by_side(named, count), reader), names
        source, passes = _aligned_blocks(named)
        X, y, *others = source.columns[:count]
        if y is not None and (needed := source.columns[count:]):
            y = list(map(dask.delayed(_masked), y, *filter(None, needed)))
        return self, Partitions(BlockSource([X, y, *others]), reader, passes), names


def cluster_names(cluster: Any) -> list[str]:
    """Return the columns of a Dask frame that the option `cluster` names."""
    if cluster is not None and not is_text(cluster):
        raise mistyped("bad_option", "cluster must name one or two columns of the Dask frame")
    return cluster_columns(cluster)


def count_columns(X: Any) -> int:
    """Return the number of predictors."""
    if X is None:
        return 0
    if isinstance(X, str):
        raise mistyped("text", "X is text: to fit a formula, call nflp.dask.lm(formula, data)")
    shape = X._meta.shape if isinstance(X, _FRAMES) else np.shape(X)
    if len(shape) not in (1, 2):
        raise invalid("bad_shape", f"X must have one or two axes, not {len(shape)}")
    if math.isnan(shape[-1]) and len(shape) == 2:
        raise invalid("bad_shape", "X has chunks of unknown width: call .compute_chunk_sizes()")
    return 1 if len(shape) == 1 else int(shape[1])


def _without_keyless(keys: Sequence[str], responses: Sequence[str], frame: Any) -> Blocks:
    if not keys or (gaps := keyless_rows(frame[list(keys)], len(frame))) is None:
        return (frame,)
    return (frame.assign(**{name: frame[name].mask(gaps) for name in responses}),)


def _masked(y: Any, *keys: Any) -> Any:
    """Return a block of the response, missing where a key is."""
    if not (keys and len(y)) or (gaps := keyless_rows(list(keys), len(y))) is None:
        return y
    gaps = gaps.reshape(y.shape)
    return y.mask(gaps) if _has_labels(y) else np.where(gaps, np.nan, as_floats(y, "y"))


def _has_labels(values: Any) -> bool:
    return isinstance(values, _FRAMES) or hasattr(values, "iloc")


def _ways(cluster: Any) -> list[Any]:
    """Return a column of keys for each way."""
    if cluster is None:
        return []
    if is_text(cluster):
        text = "cluster names a column, but there is no table here: pass the keys themselves, "
        raise mistyped("bad_key", text + f"as in cluster=data[{cluster!r}]")
    ways = [cluster]
    if isinstance(cluster, (list, tuple)) and cluster and hasattr(cluster[0], "ndim"):
        ways = list(cluster) if cluster[0].ndim else ways
    elif hasattr(cluster, "columns") and cluster.ndim == 2:
        ways = [cluster[name] for name in cluster.columns]
    elif getattr(cluster, "ndim", 1) == 2:
        ways = [cluster[:, j] for j in range(cluster.shape[1])]
    if not 1 <= len(ways) <= 2:
        raise invalid("bad_key", f"cluster takes one or two columns of keys, not {len(ways)}")
    return ways


def _are_cut_alike(given: Sequence[Any]) -> bool:
    """Tell whether all are frames whose partitions, as far as Dask knows, have the same rows."""
    are_frames = all(isinstance(values, _FRAMES) for values in given)
    return are_frames and len({values.divisions for values in given}) == 1


def _side_by_side(named: Mapping[str, Any], count: int) -> FrameSource:
    """Put all into one frame, so that a pass reads their source once."""
    given = {name: own for name, own in named.items() if own is not None}
    join = partial(_join_by_position, tuple(given))
    meta = join(*(own._meta for own in given.values()))
    frame = dd.map_partitions(
        join, *given.values(), meta=meta, align_dataframes=False, enforce_metadata=False
    )
    is_wide = isinstance(named["X"], dd.DataFrame)
    labels = {name: own.name for name, own in given.items() if name != "X" or not is_wide}
    return FrameSource(frame, partial(_split, tuple(named), labels, is_wide, count))


def _join_by_position(names: Sequence[str], *blocks: Any) -> Any:
    """Refuse labels that disagree, as a fit in memory does. Dask would pair the rows by them."""
    given = dict(zip(names, blocks, strict=True))
    index = given["y"].index
    for name, block in given.items():
        if len(block) != len(index):
            text = f"a partition of {name} has {len(block)} rows, but that of y has {len(index)}"
            raise invalid("bad_shape", text + ": cut them alike")
    common_index(**given)
    frame = given.pop("X") if getattr(given.get("X"), "ndim", 1) == 2 else pd.DataFrame(index=index)
    return frame.assign(**{_OWN_COLUMN.format(name): own.array for name, own in given.items()})


def _split(
    names: Sequence[str], labels: Mapping[str, Any], is_wide: bool, count: int, frame: Any
) -> Blocks:
    """Return the first `count` blocks. The rest are keys, without which a row is dropped."""
    blocks = {name: frame[_OWN_COLUMN.format(name)].rename(label) for name, label in labels.items()}
    if is_wide:
        blocks["X"] = frame.drop(columns=[_OWN_COLUMN.format(name) for name in labels])
    blocks["y"] = _masked(blocks["y"], *(blocks[name] for name in names[count:]))
    return tuple(blocks.get(name) for name in names[:count])


def _aligned_blocks(named: Mapping[str, Any]) -> tuple[BlockSource, int]:
    """Return a task for each block, and the number of passes that it took to pair the rows."""
    common_index(**{k: own for k, own in named.items() if not dask.is_dask_collection(own)})
    given = {name: _checked(own, name) for name, own in named.items() if own is not None}
    lazy = {name: _tasks(own) for name, own in given.items() if dask.is_dask_collection(own)}
    if not lazy:
        raise mistyped("bad_type", "neither X nor y is a Dask collection: use nflp.fit")
    sizes = {name: _known_lengths(given[name]) for name in lazy}
    unknown = [name for name, lengths in sizes.items() if lengths is None]
    are_alike = len({len(tasks) for tasks in lazy.values()}) == 1
    are_alike &= len({own.divisions for own in given.values() if isinstance(own, _FRAMES)}) < 2
    if len(unknown) == len(given) and are_alike:
        return BlockSource([lazy.get(name) for name in named]), 0  # the tasks compare the lengths
    if unknown:
        counted = dask.compute(*([dask.delayed(len)(t) for t in lazy[name]] for name in unknown))
        sizes |= dict(zip(unknown, map(tuple, counted), strict=True))
    totals = {name: sum(sizes[name] or ()) if name in lazy else len(given[name]) for name in given}
    for name, total in totals.items():
        if total != totals["y"]:
            raise invalid("bad_shape", f"{name} has {total} rows, but y has {totals['y']}")
    lengths = next(iter(sizes.values())) or ()
    columns = {
        name: _recut(lazy[name], sizes[name] or (), lengths) if name in lazy else _cut(own, lengths)
        for name, own in given.items()
    }
    return BlockSource([columns.get(name) for name in named]), int(bool(unknown))


def _checked(values: Any, name: str) -> Any:
    """Return a Dask collection, a pandas object or an array, with an axis of rows."""
    if not dask.is_dask_collection(values):
        if column_names(values) and hasattr(values, "to_pandas"):
            values = values.to_pandas()
        values = values if hasattr(values, "iloc") else np.asanyarray(values)
    elif not isinstance(values, (da.Array, *_FRAMES)):
        values = da.asarray(values)
    if values.ndim not in (1, 2):
        raise invalid("bad_shape", f"{name} must have a row for each case, not {values.ndim} axes")
    if isinstance(values, da.Array) and not name.startswith("cluster"):
        as_floats(np.empty(0, values.dtype), name)  # text is refused now, not in a task
    return values


def _tasks(values: Any) -> list[Any]:
    """Unoptimised, since fusing would make X and y each compute the blocks that they share."""
    if isinstance(values, _FRAMES):
        return list(values.to_delayed())
    whole_rows = values.rechunk({1: -1}) if values.ndim == 2 else values
    return list(whole_rows.to_delayed(optimize_graph=False).ravel())


def _known_lengths(values: Any) -> tuple[int, ...] | None:
    if isinstance(values, _FRAMES) or math.isnan(values.shape[0]):
        return None
    return tuple(map(int, values.chunks[0]))


def _cut(values: Any, lengths: Sequence[int]) -> list[Any]:
    edges = np.cumsum([0, *lengths])
    pieces = (_rows(values, *pair) for pair in itertools.pairwise(edges))
    return [dask.delayed(piece, traverse=False) for piece in pieces]


def _recut(tasks: list[Any], own: Sequence[int], lengths: Sequence[int]) -> list[Any]:
    """Return tasks for partitions of other lengths."""
    if tuple(own) == tuple(lengths):
        return tasks
    old, new, recut = np.cumsum([0, *own]), np.cumsum([0, *lengths]), []
    for start, stop in itertools.pairwise(new):
        first = min(int(np.searchsorted(old, start, "right")) - 1, len(tasks) - 1)
        last = max(int(np.searchsorted(old, stop, "left")), first + 1)
        pieces = [
            dask.delayed(_rows)(tasks[i], max(start - old[i], 0), stop - old[i])
            for i in range(first, last)
        ]
        recut.append(dask.delayed(joined_blocks)(pieces))
    return recut


def _rows(values: Any, start: int, stop: int) -> Any:
    return getattr(values, "iloc", values)[start:stop]
