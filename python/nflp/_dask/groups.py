"""One fit per group of a Dask data frame, with a task for each partition after a shuffle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nflp._base.extras import require
from nflp._base.messages import invalid, mistyped
from nflp._base.options import (
    Options,
    check_batch_size,
    for_model,
    spells_options,
)
from nflp._base.settings import Settings
from nflp._base.types import Floats
from nflp._base.values import switch
from nflp._data.clusters import is_text, with_clusters
from nflp._data.keys import group_rows, key_names
from nflp._data.labels import BatchLabels
from nflp._data.schema import Schema
from nflp._data.spread import fitted_spread
from nflp._engine.batch import solve_batch
from nflp._report.concerns import batch_notes, keyless_note, warn_once
from nflp._results.batch import BatchFit

from .arrays import one_thread
from .result import LazyBatchFit, Part, merged, statistic_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .coding import Recipe

_POSITION = "__nflp_position__"
_ROW_BITS = 36  # a position is the partition's number, then the row's within it


@spells_options("dask.lm_groups")
def lm_groups(
    formula: str,
    data: Any,
    by: Any,
    *,
    weights: str | None = None,
    missing: str = "drop",
    per_row: bool = False,
    **options: Unpack[Options],
) -> LazyBatchFit:
    """Like `nflp.lm_groups`, but lazy, on a Dask data frame. A group may span partitions.

    The call reads the first rows, or all of them if the formula has factors, so that every
    partition is coded alike. Terms that depend on other rows, such as center(x), are refused.
    `weights` and `cluster` name columns, and `spread` can only be "fitted".
    A task uses one thread unless `n_threads` says otherwise.
    """
    from nflp._formula.model import cluster_columns, formula_settings
    from nflp._formula.terms import parse_formula

    from .coding import survey

    if not isinstance(data, require("dask.dataframe", "dask").DataFrame):
        raise mistyped(
            "bad_type",
            f"data must be a Dask data frame, not {type(data).__name__}: use nflp.lm_groups",
        )
    if weights is not None and not isinstance(weights, str):
        raise mistyped("bad_option", "weights must be the name of a column of the Dask frame")
    if not all(isinstance(name, str) for name in data.columns):
        data = data.rename(columns={name: str(name) for name in data.columns})
    names = key_names(by)
    given = {"missing": missing, **one_thread(options)}
    settings = formula_settings(formula, given, "dask.lm_groups")
    cluster = options.get("cluster")
    if cluster is not None and not is_text(cluster):
        raise mistyped("bad_option", "cluster must name one or two columns of the Dask frame")
    ways = cluster_columns(cluster)
    model = parse_formula(formula, list(data.columns), [*names, weights, *ways])
    found = survey(model, data, names, weights, ways)
    settings = for_model(settings, len(found.spec.columns), found.spec.intercept, given)
    check_batch_size(len(found.spec.columns), settings)
    schema: Schema = replace(found.spec, weights_column=weights, cluster_names=tuple(ways))
    task = _Task(
        found.recipe,
        found.pooled,
        fitted_spread(schema) if settings.spread else schema,
        settings,
    )
    nothing = _numbered(found.head.iloc[:0], names)
    numbered = found.data.map_partitions(_numbered, names, meta=nothing)
    partitions = numbered.shuffle(list(names)).to_delayed()
    shared = dask.delayed(task, traverse=False)

    def make_parts(with_rows: bool) -> Any:
        fit = dask.delayed(_fit_partition, name="nflp-fit")
        boxes = (fit(shared, frame, with_rows) for frame in partitions)
        return da.concatenate([da.from_delayed(box, (1,), dtype=object) for box in boxes])

    plan = _Partitions(_fit_partition(task, nothing, True).item())
    parts = make_parts(switch("per_row", per_row))
    return LazyBatchFit(plan, parts, parts if per_row else make_parts(True))


@dataclass(frozen=True, eq=False)
class _Task:
    recipe: Recipe
    pooled: Floats
    schema: Schema
    settings: Settings


@dataclass(frozen=True, eq=False)
class _Partitions:
    empty: Part

    def select(self, parts: Any, statistic: Callable[[BatchFit], Any]) -> Any:
        pieces = [dask.delayed(statistic_of)(box, statistic) for box in parts.to_delayed()]
        frames = require("dask.dataframe", "dask")
        return frames.from_delayed(pieces, statistic(self.empty.batch), verify_meta=False)

    def to_frame(self, parts: Any) -> Any:
        return self.select(parts, BatchFit.to_frame)

    def merge(self, parts: list[Part]) -> BatchFit:
        from .coding import joined_frames

        filled = [part for part in parts if len(part.state.sigma)] or parts[:1]
        frames = [part.labels.groups.to_frame(index=False) for part in filled]
        for name in frames[0]:  # where its categories are unknown, a shuffle may lose the type
            if len({frame[name].dtype == "category" for frame in frames}) > 1:
                frames = [frame.astype({name: object}) for frame in frames]
        keys = joined_frames(frames)
        grouping = group_rows(list(keys.items()), labelled=True)
        if len(grouping.keys) < len(keys):
            raise invalid(
                "mixed_keys",
                "Dask sent equal keys to different partitions: give each key column a single type",
            )
        index, order = None, None
        if parts[0].positions is not None:  # the rows go back into the table's order
            order = np.argsort(np.concatenate([part.positions for part in parts]))
            index = parts[0].labels.rows.append([part.labels.rows for part in parts[1:]])[order]
        state = merged(
            [part.state for part in parts],
            filled[0].state.constant,
            lambda values: np.concatenate(values)[grouping.order],
            lambda values: np.concatenate(values)[order],
        )
        note = keyless_note(sum(part.keyless for part in parts), state.settings)
        warn_once(state.status, note, *batch_notes(state))
        return BatchFit(state, BatchLabels(grouping.keys, index, grouping.keys, parts[0].labels.by))


def _numbered(frame: Any, by: tuple[str, ...], partition_info: Any = None) -> Any:
    """Note each row's position, for the random starts depend on the order within a group."""
    first = partition_info["number"] << _ROW_BITS if partition_info else 0
    zeros = {name: frame[name] + 0.0 for name in by if frame[name].dtype.kind == "f"}  # no −0.0
    return frame.assign(**zeros, **{_POSITION: first + np.arange(len(frame), dtype=np.int64)})


def _fit_partition(task: _Task, frame: Any, per_row: bool) -> NDArray[np.object_]:
    frame = frame.iloc[np.argsort(frame[_POSITION].to_numpy())]
    grouping = group_rows([(name, frame[name]) for name in task.recipe.by], labelled=True)
    keys, keyless = grouping.keys, len(frame) - len(grouping.order)
    keyless_note(keyless, task.settings)  # raises if missing values are not allowed
    design = task.recipe.design(frame)
    if ways := task.schema.cluster_names:
        cluster = [frame[name] for name in ways]
        design, _ = with_clusters(design, cluster, design.index, task.settings.drop_missing)
    ranges = grouping.ranges(design, task.pooled)
    state = solve_batch(ranges, task.schema, task.settings, per_row, keep_input=False)
    labels = BatchLabels(keys, frame.index if per_row else None, keys, task.recipe.by)
    return Part(state, labels, keyless, frame[_POSITION].to_numpy() if per_row else None).boxed(1)
