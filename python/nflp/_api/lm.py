"""Fits of a formula: to all rows, or to each group."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from nflp._base.options import (
    Options,
    check_batch_size,
    for_model,
    spells_options,
)
from nflp._base.progress import Progress
from nflp._data.keys import group_rows, key_names
from nflp._data.labels import BatchLabels
from nflp._data.table import Table
from nflp._formula.model import formula_settings, model_design
from nflp._formula.serial import design_in_time
from nflp._results.batch import BatchFit
from nflp._results.fit import Fit

from .batches import solve_groups
from .fit import fit_design

if TYPE_CHECKING:
    from typing_extensions import Unpack


@spells_options("lm")
def lm(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Unpack[Options],
) -> Fit:
    """Fit a formula such as ``"y ~ x * g"`` to a pandas or polars frame, or a dict of columns.

    Text and categorical columns are factors. Dates count in days since 1970-01-01. The formula is
    Python code that sees the caller's variables and functions; the data are never evaluated.
    `weights` is a column's name or one value per row. The other options are those of `fit`.
    `spread` may hold terms in any columns, as in ``"~ g + log(x)"``, `time` may name one,
    and `cluster` one or two.

    Columns after a bar are absorbed, as in ``"y ~ x | firm + region^year"``: each level, or
    each combination that ``^`` makes, gets an effect in `fixed_effects`.

    Examples
    --------
    >>> import nflp
    >>> data = {"x": [1, 2, 3, 4, 5, 6, 7, 8], "y": [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1]}
    >>> round(float(nflp.lm("y ~ x", data).params["x"]), 1)
    1.0
    """
    given = {"missing": missing, **options}
    settings = formula_settings(formula, given, "lm")
    design = design_in_time(model_design(formula, data, weights, given), data, given)
    settings = for_model(settings, design.X.shape[1], design.schema.intercept, given)
    return fit_design(design, settings, ["X"])


@spells_options("lm_groups")
def lm_groups(
    formula: str,
    data: Any,
    by: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Unpack[Options],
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
    grouping = group_rows(table.keys(names), labelled=True)
    given = {"missing": missing, **options}
    settings, keyless = (
        formula_settings(formula, given, "lm_groups"),
        grouping.keyless(table.n_rows),
    )
    design = model_design(formula, data, weights, given, keys=names, exclude=keyless)
    design = design_in_time(design, data, given, grouping)
    settings = for_model(settings, design.X.shape[1], design.schema.intercept, given)
    check_batch_size(design.X.shape[1], settings)
    labels = BatchLabels(grouping.keys, design.index.copy(), grouping.keys, names)
    return solve_groups(design, grouping, design.schema, settings, labels, per_row, progress)
