"""The errors for input that the core refused."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nflp._base.messages import invalid, option, place, setting
from nflp._data.design import Design
from nflp._data.schema import Schema

from .flags import FEW_CLUSTERS, CovFlags
from .state import Sandwich

if TYPE_CHECKING:
    from nflp._core import Fault


def fault_error(fault: Fault, nobs: int, design: Design) -> ValueError:
    """Return the error for what the core refused."""
    kind, row, schema = fault["kind"], fault["row"], design.schema
    if kind == "no_columns":
        text = "there is nothing to fit: the model has no intercept and no usable column"
        return invalid("no_columns", text)
    if kind == "too_few_rows":
        dropped = len(design.y) - nobs
        return invalid(
            "too_few_rows",
            f"too few rows: n = {nobs}, p = {len(schema.names)}; a fit needs more rows than "
            "coefficients"
            + (f" ({dropped:,} rows have missing values or weight 0)" if dropped > 0 else "")
            + _widest_factor(schema),
        )
    if kind == "x":
        column = fault["column"]
        value, where = design.X[row, column], f"X column {column} ({schema.columns[column]})"
        if design.index is not None:  # the term, rather than one of its dummies
            terms = (term for term, own in schema.terms.items() if column + schema.intercept in own)
            where = f"column {next(terms)!r}"
    elif kind == "spread" and schema.spread and design.spread is not None:
        value = design.spread[row, fault["column"]]
        where = f"the spread's term {schema.spread.schema.columns[fault['column']]!r}"
    elif kind == "y" or design.weights is None:
        value, where = design.y[row], "y" if schema.response == "y" else f"y ({schema.response!r})"
    else:
        value, where = design.weights[row], "weights"
    at = place(row, design.row_label(row))
    if np.isnan(value):
        text = "{where} is missing (NaN), first in {row}: pass {drop} to skip such rows"
        return invalid("missing_value", text, where=where, row=at, drop=setting("missing", "drop"))
    rule = "it must be finite" if np.isinf(value) else "weights must not be negative"
    text = "{where} is {value}, first in {row}: {rule}"
    return invalid("bad_value", text, where=where, value=value, row=at, rule=rule)


def check_sandwich(sandwich: Sandwich | None, nobs: int) -> None:
    """Refuse a sandwich that the rows of a single fit cannot give."""
    if sandwich is None:
        return
    if sandwich.flags & CovFlags.ONE_CLUSTER:
        text = "the rows used are all in one cluster: {name} needs two, and better {enough}"
        raise invalid("one_cluster", text, name=option("cluster"), enough=FEW_CLUSTERS)
    if sandwich.flags & CovFlags.TOO_MANY_LAGS:
        text = "{name} must be below the number of rows used, {nobs:,}, and that of their times"
        raise invalid("too_many_lags", text, name=option("maxlags"), nobs=nobs)


def _widest_factor(schema: Schema) -> str:
    """Point at a column that may have been taken for a factor by mistake."""
    name, levels = max(schema.levels.items(), key=lambda item: len(item[1]), default=("", []))
    if len(levels) <= max(len(schema.names) / 2, 3):
        return ""
    return (
        f". {name!r} is taken as a factor with {len(levels):,} levels, such as {levels[0]!r}: "
        "if it holds numbers or dates, convert it"
    )
