"""A batch's per-row values. Unless asked for at once, they come from making the fits again."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, as_floats
from ._batch_arrays import checksum
from ._batch_driver import Fields, Progress, run
from ._batch_layout import Layout

if TYPE_CHECKING:
    from ._core import Settings

SMALL_INPUT_BYTES = 2_000_000
_CANCELLATION = 1e6  # y − resid loses this factor of precision before Xβ̂ takes its place


class KeptInput:
    """The data of a batch: a copy if they are small, else the caller's arrays and their checksum.

    Only a copy is pickled.
    """

    def __init__(self, layout: Layout | None) -> None:
        self._layout, self._checksum = layout, None
        if layout is None:
            return
        arrays = {"X": layout.X, "y": layout.y, "weights": layout.weights}
        given: dict[str, Any] = {name: a for name, a in arrays.items() if a is not None}
        if sum(array.nbytes for array in given.values()) <= SMALL_INPUT_BYTES:
            self._layout = dataclasses.replace(layout, **{k: a.copy() for k, a in given.items()})
        else:
            self._checksum = checksum(*arrays.values())

    def __getstate__(self) -> dict[str, Any]:
        return {"_layout": self._layout if self._checksum is None else None, "_checksum": None}

    def get(self, cure: str = "For per-row values, fit with per_row=True") -> Layout:
        """Return the data as they were fitted, or raise an error that ends with `cure`."""
        layout = self._layout
        if layout is None:
            raise ValueError(
                "this result does not hold its data, which stay behind when a large batch is "
                f"pickled or computed by Dask. {cure}"
            )
        arrays = layout.X, layout.y, layout.weights
        if self._checksum is not None and self._checksum != checksum(*arrays):
            raise ValueError(
                "the data have changed since they were fitted, and a large batch keeps no copy. "
                + cure
            )
        return layout


def run_with_rows(
    layout: Layout, settings: Settings, progress: Progress = False
) -> tuple[Fields, Floats]:
    """Make every fit. Also return, stacked: resid, std_resid, normal_prob and fittedvalues."""
    rows = np.full((4, math.prod(layout.row_shape)), np.nan)

    def keep(target: Any, values: Floats) -> None:
        rows[:3, target] = values

    fields = run(layout, settings, progress, keep)
    shaped = rows.reshape(4, *layout.row_shape)
    with np.errstate(over="ignore", invalid="ignore"):
        np.subtract(as_floats(layout.y, "y"), shaped[0], out=shaped[3])
        _mend_fitted(layout, fields, rows[0], rows[3])
    return fields, shaped


def find_outliers(layout: Layout, settings: Settings) -> NDArray[np.bool_]:
    """Make every fit for the outlier mask alone, which takes a byte per row."""
    mask = np.zeros(math.prod(layout.row_shape), dtype=bool)

    def keep(target: Any, values: Floats) -> None:
        mask[target] = values[2] < 0.5

    run(layout, settings, on_rows=keep)
    return mask.reshape(layout.row_shape)


def _mend_fitted(layout: Layout, fields: Fields, resid: Floats, fitted: Floats) -> None:
    """Use Xβ̂ where y − resid has lost its digits, as it does to a fill value of 1e20."""
    rows = np.flatnonzero(np.abs(resid) >= _CANCELLATION * np.abs(fitted))
    fits, X = layout.locate(rows)
    p = fields["params"].shape[-1]
    aliased = np.einsum("...ii->...i", fields["cov_factor"]).reshape(-1, p)[fits] == 0
    params = np.where(aliased, 0.0, fields["params"].reshape(-1, p)[fits])
    first = p - X.shape[1]
    direct = params[:, :first].sum(axis=1) + np.einsum("ij,ij->i", params[:, first:], X)
    lost = np.abs(resid[rows]) > _CANCELLATION * fields["sigma"].reshape(-1)[fits]
    fitted[rows[lost]] = direct[lost]
