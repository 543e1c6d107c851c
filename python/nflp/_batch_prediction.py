"""Predictions of a batch: by every fit for all new rows, or for each row by its own group."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Data, Floats, as_floats, is_frame, is_pandas, listing
from ._batch_arrays import BLOCK_VALUES
from ._batch_keys import find_groups, key_columns
from ._batch_layout import Indices
from ._prediction import _read_rows
from ._sample import labelled
from ._status import warn

if TYPE_CHECKING:
    from ._batch_result import BatchFit


def predict(
    batch: BatchFit, X: Any, interval: str | None, alpha: float, weights: Any, groups: Any
) -> Any:
    """Do the work of `BatchFit.predict`."""
    if X is None:
        if interval is not None or groups is not None:
            raise ValueError("pass X: a batch's own rows have fitted values only")
        return batch.fittedvalues
    matrix, index = _read(batch, X)
    rows = np.ones((*matrix.shape[:-1], len(batch.names)))
    rows[..., int(batch._labels.model.intercept) :] = matrix
    _warn_of_aliased(batch, rows)
    owners = _owners(batch, X, groups, rows)
    shape = (*batch.shape, rows.shape[-2]) if owners is None else owners.shape
    precisions = _read_weights(weights, shape)
    with np.errstate(over="ignore", invalid="ignore"):
        if owners is None:
            values = batch._predict(rows, interval, alpha, precisions)
            return batch._label(values, range(shape[-1]) if index is None else index)
        values = _by_owner(batch, owners, rows, interval, alpha, precisions)
    if index is None:
        return values
    return labelled(values, index, ("fit", "lower", "upper") if interval else None, "fit")


def _read(batch: BatchFit, X: Any) -> tuple[Data, Any]:
    model = batch._labels.model
    if model.coding is not None or is_frame(X) or isinstance(X, dict):
        return _read_rows(model, X)
    matrix, k = as_floats(X, "X"), len(model.columns)
    if matrix.ndim <= 2:
        return _read_rows(model, X)
    leading = matrix.shape[:-2]
    pairs = zip(leading[::-1], batch.shape[::-1], strict=False)
    fits = len(leading) <= len(batch.shape) and all(own in (1, full) for own, full in pairs)
    if matrix.shape[-1] != k or not fits:
        wanted = ", ".join(map(str, (*batch.shape, "m", k)))
        raise ValueError(f"X must have shape (m, {k}) or ({wanted}), not {matrix.shape}")
    return matrix, None


def _warn_of_aliased(batch: BatchFit, rows: Floats) -> None:
    p = len(batch.names)
    unknown = np.isnan(batch._fields["params"]).reshape(-1, p).all(axis=0)
    needed = unknown & (rows != 0).reshape(-1, p).any(axis=0)
    if needed.any() and not unknown.all():
        names = listing([repr(batch.names[j]) for j in np.flatnonzero(needed)])
        warn(
            f"predictions that need the coefficient of {names} are NaN, as no fit determines it: "
            "leave constant or collinear columns out of the model"
        )


def _owners(batch: BatchFit, X: Any, groups: Any, rows: Floats) -> Indices | None:
    """Return the fit that each new row belongs to, if the rows have keys."""
    keys, by = batch._labels.groups, batch._labels.by
    if groups is not None:
        if keys is None or rows.ndim != 2:
            raise ValueError("groups needs a grouped batch, and X of shape (m, k)")
        return find_groups(keys, key_columns(groups, len(rows)))
    if not by:
        return None
    from ._lm_groups import table_keys
    from ._table import Table, is_table

    if is_pandas(X, "Series") and set(by) <= set(X.index):  # one row of a frame
        X = X.to_frame().T.infer_objects()
    if not is_table(X):
        return None
    table = Table(X)
    return find_groups(keys, table_keys(table, by)) if any(name in table for name in by) else None


def _by_owner(
    batch: BatchFit,
    owners: Indices,
    rows: Floats,
    interval: str | None,
    alpha: float,
    weights: Floats | float,
) -> Floats:
    values = np.full((len(rows), 3) if interval else len(rows), np.nan)
    keyed, precisions = np.flatnonzero(owners >= 0), np.broadcast_to(weights, len(rows))
    for own in np.array_split(keyed, len(keyed) * rows.shape[1] ** 2 // BLOCK_VALUES + 1):
        fits = batch._take(owners[own])
        values[own] = fits._predict(rows[own, None], interval, alpha, precisions[own, None])[:, 0]
    return values


def _read_weights(weights: Any, shape: tuple[int, ...]) -> Floats | float:
    if weights is None:
        return 1.0
    values = as_floats(weights, "weights").astype(np.float64)
    try:
        np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"weights has shape {values.shape}, but the predictions have shape {shape}"
        ) from None
    if (values <= 0).any():
        raise ValueError("the weights of new rows must be positive")
    return values
