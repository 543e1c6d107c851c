"""One fit per group, from a formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._batch import solve_groups
from ._batch_driver import Progress
from ._batch_input import Labels, batch_settings
from ._batch_keys import Grouping, group_rows
from ._batch_result import BatchFit
from ._calls import called, reads_neighbours
from ._encoding import Mask
from ._formula import Coding, build_design
from ._sample import Sample
from ._table import Table
from ._terms import Factor, Model, parse_formula

if TYPE_CHECKING:
    from ._core import Settings


def lm_groups(
    formula: str,
    data: Any,
    by: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Any,
) -> BatchFit:
    """Fit a formula to each group of a table's rows. `by` names one column of keys, or several.

    The formula is evaluated once, on the whole table, so a factor's levels, a centre or a spline's
    knots are the same in every group. A lag must name the groups: ``I(x.groupby(g).shift(1))``.
    `data` and `weights` are as for `lm`, and the rest as for `fit_groups`.

    Examples
    --------
    >>> import nflp
    >>> data = {"g": list("abababab"), "x": [1, 1, 2, 2, 3, 3, 4, 4]}
    >>> data["y"] = [1.1, 2.9, 1.9, 6.1, 2.9, 9.1, 4.1, 11.9]
    >>> nflp.lm_groups("y ~ x", data, by="g").params["x"].round(1).to_dict()
    {'a': 1.0, 'b': 3.0}
    """
    table, names = Table(data), key_names(by)
    grouping = group_table(table, names)
    model = parse_grouped(formula, table.names, [*names, *table.index_names], weights)
    _check_within_groups(model, names)
    design = build_design(model, data, weights, exclude=keyless_rows(grouping, table.n_rows))
    settings = formula_settings(design.coding, {"missing": missing, **options})
    keys = grouping.keys
    labels = Labels(describe_coding(design.coding), keys, design.index.copy(), keys, names)
    arrays = design.X, design.y, design.weights
    return solve_groups(arrays, grouping, settings, labels, per_row, progress)


def key_names(by: Any) -> tuple[str, ...]:
    """Return the distinct names that `by` lists."""
    names = list(by) if isinstance(by, (list, tuple)) else [by]
    if not names or not all(isinstance(name, (str, int)) for name in names):
        raise TypeError("by must be the name of a column, or a list of such names")
    return tuple(dict.fromkeys(map(str, names)))


def table_keys(table: Table, names: tuple[str, ...]) -> list[tuple[str, Any]]:
    """Return the name and the values of each key column."""
    columns = []
    for name in names:
        column = table[name]
        raw = table._raw.get(name, column)
        # As predictors, Python integers become floats, which would merge large keys.
        columns.append((name, raw if column.dtype.kind == "f" and np.ndim(raw) == 1 else column))
    return columns


def group_table(table: Table, names: tuple[str, ...]) -> Grouping:
    """Group a table's rows by the named columns."""
    return group_rows(table_keys(table, names), labelled=True)


def keyless_rows(grouping: Grouping, n_rows: int) -> Mask | None:
    """Return the rows that are in no group, if there are any."""
    if len(grouping.order) == n_rows:
        return None
    keyless = np.ones(n_rows, dtype=bool)
    keyless[grouping.order] = False
    return keyless


def parse_grouped(formula: str, columns: list[str], keys: list[str], weights: Any) -> Model:
    """Parse a formula in which a dot stands for neither the keys nor the weights."""
    return parse_formula(formula, columns, [*keys, weights] if isinstance(weights, str) else keys)


def _check_within_groups(model: Model, by: tuple[str, ...]) -> None:
    """Refuse a lag or the like, which would hand the values of one group to another."""
    for text, kind in (model.response, *model.factors):
        if kind == "python" and reads_neighbours(text) and ".groupby" not in called(text):
            keys = ", ".join(Factor(name, "lookup").quoted() for name in by)
            raise ValueError(
                f"{text} would take values from the rows of other groups: work it out within "
                f"each, as in I(x.groupby([{keys}]).shift(1)), or make it a column first"
            )


def formula_settings(coding: Coding, options: Mapping[str, Any]) -> Settings:
    """Check the options of a batch whose formula decides the intercept."""
    if "intercept" in options:
        raise TypeError("the formula decides the intercept: write 'y ~ 0 + x' to leave it out")
    k = len(coding.names) - coding.intercept
    return batch_settings(k, {**options, "intercept": coding.intercept})


def describe_coding(coding: Coding) -> Sample:
    """Return a sample without rows that codes new rows as the formula did."""
    X = np.empty((0, len(coding.names) - coding.intercept))
    model = Sample(X, np.empty(0), None, coding.intercept, coding.names, coding.model.response.text)
    model.units, model.coding = coding.units, coding
    return model
