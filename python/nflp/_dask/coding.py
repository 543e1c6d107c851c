"""One coding of a formula for all the partitions of a Dask data frame."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import dask
import numpy as np
import pandas as pd

from nflp._base.messages import FitWarning, invalid, listing, warn
from nflp._base.types import Floats, Indices
from nflp._data.design import Design
from nflp._data.keys import sort_levels
from nflp._data.table import Table
from nflp._engine.span import pooled_rows, rank_of, spanning_rows
from nflp._formula.building import Evaluated, ModelSpec, build_design
from nflp._formula.evaluator import Memory
from nflp._formula.factors import Categories
from nflp._formula.scope import KeptScope
from nflp._formula.terms import Formula

_HEAD_ROWS = 256
# How str() spells a number, a date or a duration. A code such as 01 was text from the start.
_SPELLED = re.compile(
    r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]\d+)?|\d{4}-\d\d-\d\d( \d\d:.*)?|-?\d+ days?,? \+?\d+:\d\d:.*"
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a task needs to code its rows as every other task does."""

    model: Formula
    by: tuple[str, ...]
    weights: str | None
    scope: KeptScope
    levels: dict[str, list[Any]]

    def design(self, frame: Any) -> Design:
        """Code a pandas frame."""
        return build_design(
            self.model,
            frame,
            self.weights,
            scope=self.scope.values,
            levels=self.levels,
            exclude=self.keyless(frame),
        )

    def keyless(self, frame: Any) -> Any:
        """Return the rows that are in no group."""
        return frame[list(self.by)].isna().any(axis=1).to_numpy()

    def examples(self, frame: Any) -> Any:
        """Return the first usable row that has each level of each factor."""
        rows = Evaluated(self.model, frame, self.weights, self.scope.values, self.keyless(frame))
        rows.levels({})  # refuses a factor with too many, before its rows are sent anywhere
        return frame.iloc[level_examples(rows)]

    def pooled(self, frame: Any) -> Floats:
        """Return rows with the dependences among the columns of a pandas frame's design."""
        design = self.design(frame)
        return pooled_rows(design.X, np.flatnonzero(~self.keyless(frame)), design.epsilon)


@dataclass(frozen=True, eq=False)
class Survey:
    """What must be known of the whole table before any of it is fitted."""

    data: Any  # cut down to the columns that are needed
    head: Any  # its first rows, as a pandas frame
    recipe: Recipe
    spec: ModelSpec
    pooled: Floats


def survey(
    model: Formula, data: Any, by: tuple[str, ...], weights: str | None, others: Sequence[str]
) -> Survey:
    """Read the first rows; all rows only if there are factors, or the first leave the rank open.

    `others` are columns to keep besides those that the formula and the keys need.
    """
    data, head, rows = narrowed_frame(model, data, weights, [*by, *others])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the tasks that fit these rows will warn
        recipe = Recipe(model, by, weights, rows.memory.scope, {})
        sample = head
        has_objects = any(head[name].dtype == object for name in rows.memory.columns)
        if has_objects or any(isinstance(factor, Categories) for factor in rows.values.values()):
            examples = [dask.delayed(recipe.examples)(part) for part in data.to_delayed()]
            sample = joined_frames(dask.compute(*examples))
        design = recipe.design(sample)
        spec = cast(ModelSpec, design.schema)
        recipe = replace(recipe, levels=spec.levels)
        refuse_other_rows(rows.memory, spec.memory)
        k, epsilon = len(spec.columns), design.epsilon
        pooled = spanning_rows([recipe.pooled(head), recipe.pooled(sample)], k, epsilon)
    warn_of_converted(spec, sample)
    if rank_of(pooled, True, epsilon) <= k:
        tasks = [dask.delayed(recipe.pooled)(part) for part in data.to_delayed()]
        pooled = spanning_rows(dask.compute(*tasks), k, epsilon)
    return Survey(data, head, recipe, spec, pooled)


def narrowed_frame(
    model: Formula,
    data: Any,
    weights: str | None,
    others: Sequence[str],
    scope: Mapping[str, Any] | None = None,
) -> tuple[Any, Any, Evaluated]:
    """Return the columns that are needed, their first rows, and the model's values on those."""
    head = data.partitions[0].map_partitions(_head).compute()
    table = Table(head)
    for name in others:
        if name not in table:
            raise table.unknown(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they would speak of these rows alone
        rows = Evaluated(model, head, weights, scope, None)
    needed = sorted({*rows.memory.columns, *others, *([weights] if weights else [])})
    if outside := [name for name in needed if name not in table]:
        raise invalid(
            "unknown_column", f"{outside[0]!r} is not a column of the Dask frame: assign it first"
        )
    columns = [name for name in data.columns if name in needed]  # another order would need a copy
    needed = list(dict.fromkeys([*columns, *needed]))
    head, data = _select(head, needed), data[columns]
    return data.map_partitions(_select, needed, meta=head.iloc[:0]), head, rows


def level_examples(rows: Evaluated) -> Indices:
    """Return the first usable row that has each level of each factor."""
    usable = np.flatnonzero(rows.usable)
    is_first = np.zeros(len(usable), dtype=bool)
    for factor in rows.values.values():
        if isinstance(factor, Categories):
            is_first |= ~factor.values.iloc[usable].duplicated().to_numpy()
    return usable[is_first]


def refuse_other_rows(*memories: Memory) -> None:
    """Refuse terms, such as center(x), that each partition would give another meaning."""
    if found := list(dict.fromkeys(text for own in memories for text in own.not_row_by_row)):
        raise invalid(
            "reads_other_rows",
            f"{listing(found)} depends on other rows than its own, so it would differ between "
            "the partitions: compute it as a column of the Dask frame first",
        )


def warn_of_converted(spec: ModelSpec, frame: Any) -> None:
    """Warn of a factor that looks like what Dask makes of a column of dates or decimals."""
    if dask.config.get("dataframe.convert-string", None) is False:
        return
    for name, levels in spec.levels.items():
        is_text = name in frame and isinstance(frame[name].dtype, pd.StringDtype)
        if is_text and all(map(_SPELLED.fullmatch, levels)):
            warn(
                "converted_to_text",
                "{name!r} is text such as {example!r}, and so a factor. Dask turns a column of "
                "Python objects into text, unless its setting dataframe.convert-string is False. "
                "For a slope, convert it to numbers or dates; for a factor, write C({name})",
                name=name,
                example=levels[0],
            )


def joined_frames(parts: Sequence[Any]) -> Any:
    """Return the rows of some frames or series, with the categories that pandas would give them.

    Where Dask does not know a column's categories, each partition has its own, and sorts them.
    """
    from dask.dataframe.dispatch import concat  # which unites them in the order of the partitions

    if parts[0].ndim == 1:
        frames = [part.to_frame("values") for part in parts]
        return joined_frames(frames)["values"].rename(parts[0].name)
    parts = [part for part in parts if len(part)] or parts[:1]
    for name in parts[0].select_dtypes("category"):
        if not all(isinstance(part[name].dtype, pd.CategoricalDtype) for part in parts):
            continue
        first, *others = owns = [part[name].cat.categories for part in parts]
        if not all(map(first.equals, others)):
            united = _united(owns)
            parts = [part.copy(deep=False) for part in parts]
            for part in parts:
                part[name] = part[name].cat.set_categories(united)
    return concat(parts)


def _united(categories: Sequence[Any]) -> Any:
    first, *others = filled = [own for own in categories if len(own)]
    united = first.append(others).unique()
    are_sorted = all(own.is_monotonic_increasing for own in filled)
    return pd.Index(sort_levels(united.tolist()), dtype=united.dtype) if are_sorted else united


def _head(frame: Any) -> Any:
    return frame.head(_HEAD_ROWS)


def _select(frame: Any, names: list[str]) -> Any:
    """Return these columns, making one of the index if it is among them."""
    if from_index := [name for name in names if name not in frame.columns]:
        frame = frame.assign(**{name: frame.index.get_level_values(name) for name in from_index})
        frame = frame.rename_axis([None] * frame.index.nlevels)
    return frame[names]
