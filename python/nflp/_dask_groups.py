"""One fit per group of a Dask data frame, with a task for each partition after a shuffle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._batch import keyless_note, solve
from ._batch_driver import warn_once
from ._batch_input import Labels, check_per_row
from ._batch_keys import group_rows
from ._batch_layout import Ranges
from ._batch_result import BatchFit
from ._dask_arrays import one_thread
from ._dask_result import LazyBatchFit, Part, statistic_of
from ._extras import require

if TYPE_CHECKING:
    from ._core import Settings
    from ._dask_coding import Recipe

_POSITION = "__nflp_position__"
_ROW_BITS = 36  # a position is the partition's number, then the row's within it


def lm_groups(
    formula: str,
    data: Any,
    by: Any,
    *,
    weights: str | None = None,
    missing: str = "drop",
    per_row: bool = False,
    **options: Any,
) -> LazyBatchFit:
    """Like `nflp.lm_groups`, but lazy, on a Dask data frame. A group may span partitions.

    The call reads the first rows, or all of them if the formula has factors, so that every
    partition is coded alike. Terms that depend on other rows, such as center(x), are refused.
    `weights` names a column. A task uses one thread unless `n_threads` says otherwise.
    """
    from ._dask_coding import survey
    from ._lm_groups import describe_coding, formula_settings, key_names, parse_grouped

    if not isinstance(data, require("dask.dataframe", "dask").DataFrame):
        raise TypeError(
            f"data must be a Dask data frame, not {type(data).__name__}: use nflp.lm_groups"
        )
    if weights is not None and not isinstance(weights, str):
        raise TypeError("weights must be the name of a column of the Dask frame")
    if not all(isinstance(name, str) for name in data.columns):
        data = data.rename(columns={name: str(name) for name in data.columns})
    names = key_names(by)
    model = parse_grouped(formula, list(data.columns), list(names), weights)
    found = survey(model, data, names, weights)
    settings = formula_settings(found.coding, {"missing": missing, **one_thread(options)})
    labels = Labels(describe_coding(found.coding), by=names)
    task = _Task(found.recipe, found.pooled, settings, labels)
    nothing = _numbered(found.head.iloc[:0], names)
    numbered = found.data.map_partitions(_numbered, names, meta=nothing)
    partitions = numbered.shuffle(list(names)).to_delayed()
    shared = dask.delayed(task, traverse=False)

    def make_parts(with_rows: bool) -> Any:
        fit = dask.delayed(_fit_partition, name="nflp-fit")
        boxes = (fit(shared, frame, with_rows) for frame in partitions)
        return da.concatenate([da.from_delayed(box, (1,), dtype=object) for box in boxes])

    plan = _Partitions(_fit_partition(task, nothing, True).item().batch)
    parts = make_parts(check_per_row(per_row))
    return LazyBatchFit(plan, parts, parts if per_row else make_parts(True))


@dataclass(frozen=True, eq=False)
class _Task:
    recipe: Recipe
    pooled: Floats
    settings: Settings
    labels: Labels


@dataclass(frozen=True, eq=False)
class _Partitions:
    empty: BatchFit

    def select(self, parts: Any, statistic: Callable[[BatchFit], Any]) -> Any:
        pieces = [dask.delayed(statistic_of)(box, statistic) for box in parts.to_delayed()]
        frames = require("dask.dataframe", "dask")
        return frames.from_delayed(pieces, statistic(self.empty), verify_meta=False)

    def to_frame(self, parts: Any) -> Any:
        return self.select(parts, BatchFit.to_frame)

    def merge(self, parts: list[Part]) -> BatchFit:
        from dask.dataframe.dispatch import concat

        batches = [part.batch for part in parts if len(part.batch)] or [parts[0].batch]
        first = batches[0]
        keys = concat([batch._labels.groups.to_frame(index=False) for batch in batches])
        grouping = group_rows(list(keys.items()), labelled=True)
        if len(grouping.keys) < len(keys):
            raise ValueError(
                "Dask sent equal keys to different partitions: give each key column a single type"
            )
        fields = {
            name: np.concatenate([batch._fields[name] for batch in batches])[grouping.order]
            for name in first._fields
        }
        index, rows = (None, None) if parts[0].positions is None else _join_rows(parts)
        labels = replace(first._labels, fits=grouping.keys, groups=grouping.keys, rows=index)
        warn_once(fields["status"], keyless_note(sum(p.keyless for p in parts), first._settings))
        return BatchFit(fields, first._settings, labels, first._constant, None, rows)


def _numbered(frame: Any, by: tuple[str, ...], partition_info: Any = None) -> Any:
    """Note each row's position, for the random starts depend on the order within a group."""
    first = partition_info["number"] << _ROW_BITS if partition_info else 0
    zeros = {name: frame[name] + 0.0 for name in by if frame[name].dtype.kind == "f"}  # no −0.0
    return frame.assign(**zeros, **{_POSITION: first + np.arange(len(frame), dtype=np.int64)})


def _fit_partition(task: _Task, frame: Any, per_row: bool) -> NDArray[np.object_]:
    frame = frame.iloc[np.argsort(frame[_POSITION].to_numpy())]
    keys, order, begin, end = group_rows([(c, frame[c]) for c in task.recipe.by], labelled=True)
    keyless = len(frame) - len(order)
    keyless_note(keyless, task.settings)  # raises if missing values are not allowed
    design = task.recipe.design(frame)
    ranges = Ranges(design.X, design.y, design.weights, order, begin, end, task.pooled)
    labels = replace(task.labels, fits=keys, groups=keys, rows=frame.index if per_row else None)
    batch = solve(ranges, task.settings, labels, per_row, keep_input=False)
    return Part(batch, keyless, frame[_POSITION].to_numpy() if per_row else None).boxed(1)


def _join_rows(parts: list[Part]) -> tuple[Any, Floats]:
    """Return the labels and the values of all rows, in the table's order."""
    order = np.argsort(np.concatenate([part.positions for part in parts]))
    first, *others = (part.batch._labels.rows for part in parts)
    rows = np.concatenate([part.batch._rows() for part in parts], axis=1)
    return first.append(others)[order], rows[:, order]
