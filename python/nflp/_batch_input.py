"""The arguments of a batch, checked and laid out, with the names and labels that they came with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import check_order, column_names, common_index, is_frame, is_pandas
from ._batch_arrays import Raw, as_raw, unbroadcast
from ._batch_layout import Stack
from ._fit import column_units
from ._options import make_settings
from ._sample import Sample, distinct_names, row_numbers

if TYPE_CHECKING:
    from ._core import Settings

Columns = tuple[Raw, Raw, Raw | None]  # X (n, k), y and the weights of a long table


@dataclass(frozen=True, eq=False)
class Labels:
    """What a batch's results are called."""

    model: Sample  # without rows: the names of the coefficients, and how to read new rows
    fits: Any = None  # a pandas index, if there is one leading axis and results are labelled
    rows: Any = None  # a pandas index, if per-row values are labelled
    groups: Any = None
    by: tuple[str, ...] = ()  # the columns of a formula's data that hold the keys


def batch_settings(n_columns: int, options: Mapping[str, Any], method: str = "nflp") -> Settings:
    """Check the options of a batch, which drops missing values unless told otherwise."""
    settings = make_settings(n_columns, {"missing": "drop", **options}, method)
    p = n_columns + settings["intercept"]
    if not p:
        raise ValueError("there is nothing to fit: the model has no intercept and no column")
    if p > _core.MAX_COLUMNS:
        raise ValueError(f"the model has {p:,} coefficients; the limit is {_core.MAX_COLUMNS:,}")
    return settings


def check_per_row(per_row: object) -> bool:
    """Return `per_row` if it is True or False."""
    if not isinstance(per_row, (bool, np.bool_)):
        raise TypeError(f"per_row must be True or False, not {per_row!r}")
    return bool(per_row)


def read_stack(X: Any, Y: Any, weights: Any) -> Stack:
    """Check the arrays of `fit_batch`, and broadcast their leading axes."""
    y = as_raw(Y, "Y")
    x = np.empty((*y.shape[-1:], 0)) if X is None else as_raw(X, "X")
    x = x[:, None] if x.ndim == 1 else x
    w = None if weights is None else as_raw(weights, "weights")
    shape = stack_shape(x.shape, y.shape, None if w is None else w.shape)
    check_alignment(X, Y, weights)

    def spread(array: Raw, own_axes: int) -> Raw:
        array = array[(None,) * (len(shape) + own_axes - array.ndim)]
        return unbroadcast(array, len(shape))

    return Stack(spread(x, 2), spread(y, 1), None if w is None else spread(w, 1), shape)


def stack_shape(
    X: tuple[int, ...], Y: tuple[int, ...], weights: tuple[int, ...] | None
) -> tuple[int, ...]:
    """Return the leading axes of a stack whose arrays have these shapes, or say what is wrong."""
    if not Y:
        raise ValueError("Y must have shape (..., n), but it is a single number")
    n = Y[-1]
    if len(X) < 2:
        raise ValueError(f"X must have shape (n,), (n, k) or (..., n, k), not {X}")
    if X[-2] != n:
        hint = ""
        if X == Y:
            hint = "; for one predictor that differs between the fits, pass X[..., None]"
        elif X[-2] in Y:
            hint = "; is Y transposed? The rows of each fit go on its last axis"
        raise ValueError(f"X of shape {X} has {X[-2]} rows, but Y of shape {Y} has {n}{hint}")
    if weights is not None and weights[-1:] != (n,):
        raise ValueError(f"weights must have shape (..., {n}), as Y has, not {weights}")
    leading = {"X": X[:-2], "Y": Y[:-1]} | ({} if weights is None else {"weights": weights[:-1]})
    try:
        return np.broadcast_shapes(*leading.values())
    except ValueError:
        shapes = ", ".join(f"{name} has {shape}" for name, shape in leading.items())
        raise ValueError(f"the leading axes do not broadcast: {shapes}") from None


def stack_labels(X: Any, Y: Any, sizes: tuple[int, ...], intercept: bool) -> Labels:
    """Label a stack of sizes (..., n, k), if it has one leading axis and X or Y was labelled."""
    *shape, n, k = sizes
    model = describe_columns(X, k, intercept)
    if len(shape) != 1 or not (is_frame(Y) or is_labelled(X)):
        return Labels(model)
    if is_pandas(Y, "DataFrame") and len(Y) == shape[0]:
        return Labels(model, Y.index.copy(), Y.columns.copy())
    rows = common_index(X=X)
    rows = row_numbers(n) if rows is None else rows.copy()
    return Labels(model, row_numbers(shape[0]), rows)


def read_table(X: Any, y: Any, weights: Any) -> Columns:
    """Check X (n, k), y and the weights of a long table, without converting large arrays."""
    response = _vector(y, "y")
    matrix = np.empty((len(response), 0)) if X is None else as_raw(X, "X")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2:
        raise ValueError(f"X must have shape (n,) or (n, k), not {matrix.shape}")
    precisions = None if weights is None else _vector(weights, "weights")
    for name, values in (("X", matrix), ("weights", precisions)):
        if values is not None and len(values) != len(response):
            raise ValueError(f"{name} has {len(values)} rows, but y has {len(response)}")
    return matrix, response, precisions


def table_index(n_rows: int, **arguments: Any) -> Any:
    """Return the labels of a long table's rows, or None if no argument has any."""
    index = common_index(**arguments)
    if index is None and any(map(is_labelled, arguments.values())):
        return row_numbers(n_rows)
    return None if index is None else index.copy()


def describe_columns(X: Any, n_columns: int, intercept: bool) -> Sample:
    """Return a sample without rows that has the names and the units of X's columns."""
    is_lazy = hasattr(X, "dask")  # its name is a token, and a look at its values would compute it
    given = None if is_lazy else column_names(X)
    columns = given or [f"x{j + 1}" for j in range(n_columns)]
    names = distinct_names(["Intercept"] * intercept + columns)
    model = Sample(np.empty((0, n_columns)), np.empty(0), None, intercept, names)
    model.named_columns = given is not None and tuple(given) == model.columns
    model.units = column_units(np.empty(0, X.dtype) if is_lazy else X, model.columns)
    return model


def is_labelled(values: Any) -> bool:
    """Tell whether `values` is a frame or a series."""
    return is_frame(values) or (hasattr(values, "to_frame") and not is_pandas(values, "Index"))


def _vector(values: Any, name: str) -> Raw:
    array = as_raw(values, name)
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must have one value per row, but its shape is {array.shape}")
    return array if array.ndim == 1 else array[:, 0]


def check_alignment(X: Any, Y: Any, weights: Any) -> None:
    """Refuse labels which show that pairing rows by position would be wrong."""
    by_fit = {k: v for k, v in (("Y", Y), ("weights", weights)) if is_pandas(v, "DataFrame")}
    common_index(**by_fit)
    by_row = {k: v for k, v in (("X", X), ("Y", Y), ("weights", weights)) if k not in by_fit}
    rows = common_index(**by_row)
    for name, values in (("Y", Y), ("weights", weights)):
        for labels in _row_labels(values):
            if rows is None:
                rows = labels
            elif name in by_fit and values.index.equals(rows) and not labels.equals(rows):
                raise ValueError(f"{name} must have a row for each fit: is it transposed?")
            else:
                check_order(labels, rows, f"the last axis of {name} and the other arguments' rows")


def _row_labels(values: Any) -> list[Any]:
    """Return the labels of each fit's rows, in a frame with a row per fit or a list of series."""
    if is_pandas(values, "DataFrame"):
        return [values.columns]
    if is_frame(values):
        import pandas as pd

        return [pd.Index(column_names(values) or [])]
    if isinstance(values, (list, tuple)) and values and is_pandas(values[0], "Series"):
        return [item.index for item in values if is_pandas(item, "Series")]
    return []
