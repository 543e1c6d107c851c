"""Predictions of one fit, for new rows in the form that the fit's own rows had."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import (
    Data,
    Floats,
    as_floats,
    as_matrix,
    as_vector,
    common_index,
    frame_columns,
    is_frame,
    is_pandas,
    listing,
    nearest_names,
    time_unit,
)
from ._sample import Sample, labelled, row_numbers
from ._status import warn

if TYPE_CHECKING:
    from ._result import Fit


def predict(fit: Fit, X: Any, interval: str | None, alpha: float, weights: Any) -> Any:
    """Do the work of `Fit.predict`."""
    sample = fit._sample
    matrix, index = (sample.X, sample.index) if X is None else _read_rows(sample, X)
    precisions: Floats | float = 1.0
    if weights is not None:
        common_index(X=X, weights=weights)
        precisions = _read_weights(weights, len(matrix))
    elif X is None and sample.weights is not None:
        precisions = np.where(fit._used, sample.weights, np.nan).astype(np.float64)
    elif sample.weights is not None and interval == "prediction":
        warn("the fit has weights but the new rows have none, so each is given weight 1")
    rows = sample.design(matrix)
    with np.errstate(over="ignore", invalid="ignore"):
        if fit.aliased:
            _leave_out_aliased(fit, rows, quiet=X is None)
        values = fit._predict(rows, interval, alpha, precisions)
    if index is None:
        return values
    return labelled(values, index, ("fit", "lower", "upper") if interval else None, "fit")


def _leave_out_aliased(fit: Fit, rows: Floats, quiet: bool) -> None:
    geometry = fit._geometry
    unknown = ~geometry.estimable(rows)
    gaps = np.isnan(rows).any(axis=1)
    rows[:, ~geometry.kept] = 0.0
    rows[unknown | gaps] = np.nan
    if unknown.any() and not quiet:
        warn(
            f"{unknown.sum():,} predictions are NaN: they need the coefficient of "
            f"{listing([repr(name) for name in fit.aliased])}, which the data did not determine"
        )


def _read_rows(sample: Sample, X: Any) -> tuple[Data, Any]:
    if sample.coding is not None:
        return sample.coding.matrix(X)
    index, k = common_index(X=X), len(sample.columns)
    if is_frame(X) and index is None:
        index = row_numbers(len(X))
    if is_pandas(X, "Series") and k > 1 and sample.named_columns:  # one row of a frame
        X, index = X.to_frame().T, None
    if sample.named_columns and (is_frame(X) or isinstance(X, dict)):
        return _by_name(sample, X), index
    matrix = np.atleast_1d(as_floats(X, "X"))
    if matrix.ndim == 1 and k > 1 and len(matrix) == k:
        return matrix[None, :], None
    matrix = as_matrix(matrix, "X")
    if matrix.shape[1] != k:
        raise ValueError(
            f"X has {matrix.shape[1]} columns, but the fit has {k}, not counting an intercept"
        )
    columns = [values for _, values in frame_columns(X)] if is_frame(X) else [X]
    for name, values in zip(sample.columns, columns, strict=False):
        _check_unit(sample, name, values)
    return matrix, index


def _by_name(sample: Sample, X: Any) -> Data:
    given = {str(name): values for name, values in (frame_columns(X) if is_frame(X) else X.items())}
    columns = []
    for name in sample.columns:
        if name not in given:
            raise ValueError(f"X has no column {name!r}: {nearest_names(name, given)}")
        columns.append(as_vector(np.atleast_1d(as_floats(given[name], repr(name))), repr(name)))
        _check_unit(sample, name, given[name])
    lengths = {name: len(column) for name, column in zip(sample.columns, columns, strict=True)}
    if len(set(lengths.values()) - {1}) > 1:
        raise ValueError(f"the columns of X differ in length: {lengths}")
    return np.column_stack(np.broadcast_arrays(*columns))


def _check_unit(sample: Sample, name: str, values: Any) -> None:
    unit = time_unit(values)
    if unit is not None and unit != sample.units.get(name):
        raise ValueError(f"column {name!r} holds times, counted in {unit}, unlike that of the fit")


def _read_weights(weights: Any, n_rows: int) -> Floats:
    values = as_vector(np.atleast_1d(as_floats(weights, "weights")), "weights")
    if len(values) not in (1, n_rows):
        raise ValueError(f"weights has {len(values)} values, but there are {n_rows} rows")
    if (values <= 0).any():
        raise ValueError("the weights of new rows must be positive")
    return values.astype(np.float64)
