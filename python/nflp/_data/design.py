"""The rows of a fit, checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from nflp._base.messages import invalid, mistyped
from nflp._base.options import make_settings
from nflp._base.settings import Settings
from nflp._base.types import Data, Floats, Indices, Mask, Raw

from .arrays import as_floats, as_matrix, as_vector, is_frame, narrowed
from .blocks import is_ready
from .columns import column_epsilon
from .labels import column_names, common_index, row_label, row_numbers
from .schema import Schema, describe_columns, numbered_columns

_Rows = TypeVar("_Rows", bound="Rows")
_OWN_AXES = {
    "X": 2,
    "y": 1,
    "weights": 1,
    "spread": 2,
    "clusters": 2,
    "factors": 2,
    "time": 1,
    "units": 1,
}  # the axis of rows, and any after it


@dataclass(frozen=True, eq=False)
class Rows:
    """The arrays that have an entry for each row, those that a fit drops included."""

    X: Raw  # without the intercept's column
    y: Raw
    weights: Raw | None = None
    spread: Raw | None = None  # (n, q): the terms of log σᵢ
    clusters: Raw | None = None  # (n, ways): a number for each cluster, NaN for a missing key
    factors: Indices | None = None  # (n, factors): the level in each absorbed one, or −1
    time: Floats | None = None  # (n,): by the schema's clock
    units: Floats | None = None  # (n,): a number for each series of a panel
    epsilon: Floats | None = None  # (k,): that of each column's own type; 0 if it is exact

    @property
    def arrays(self) -> dict[str, Raw]:
        """Those that were given, by name."""
        return {name: array for name in _OWN_AXES if (array := getattr(self, name)) is not None}

    @property
    def factor_codes(self) -> Indices | None:
        """A view of `factors` with the factors on the first axis, as the core reads them."""
        return None if self.factors is None else np.moveaxis(self.factors, -1, 0)

    @property
    def is_ready(self) -> bool:
        """Whether the core can read the arrays as they are."""
        return is_ready(*(array for name, array in self.arrays.items() if name != "factors"))

    def for_core(self, part: Callable[[Raw], Raw]) -> Rows:
        """Return a part of each array, of the type that the core reads."""
        parts: dict[str, Any] = {name: part(array) for name, array in self.arrays.items()}
        for name in parts.keys() - {"factors"}:
            parts[name] = as_floats(parts[name], "data")
        if self.factors is not None:  # an array that came over a network may be unaligned
            parts["factors"] = np.require(parts["factors"], np.int64, "A")
        return Rows(**parts, epsilon=self.epsilon)

    def without(self: _Rows, dropped: Mask) -> _Rows:
        """Return a copy of this object in which the response of some rows is missing."""
        return replace(self, y=np.where(dropped, np.nan, as_floats(self.y, "y")))

    def mapped(self, change: Callable[[Raw, int], Raw]) -> Rows:
        """Return change(array, its number of axes in one fit) for each array."""
        arrays = {name: change(array, _OWN_AXES[name]) for name, array in self.arrays.items()}
        return Rows(**arrays, epsilon=self.epsilon)

    def complete(self) -> Mask:
        """Return the rows that have all their numbers, and a weight other than 0."""
        mask: Any = np.True_ if self.weights is None else np.ma.filled(self.weights != 0, False)
        for name in self.arrays.keys() - {"clusters", "factors", "time", "units"}:
            gaps: Any = np.isnan(as_floats(self.arrays[name], name))
            if _OWN_AXES[name] > 1:  # NumPy is slow along a short axis
                gaps = gaps.any(axis=-1) if gaps.any() else np.zeros(gaps.shape[:-1], dtype=bool)
            mask = mask & ~gaps
        return np.asarray(mask)

    def with_arrays(self: _Rows, rows: Rows) -> _Rows:
        """Return a copy of this object with the arrays of `rows`."""
        return replace(self, **rows.arrays)


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Rows):
    """The rows of one fit, as the core reads them, with their meaning and their labels."""

    schema: Schema
    index: Any = None  # a pandas index, if results are to be labelled

    def locate(self, rows: Indices) -> tuple[Indices, Data]:
        """Return the fit and the predictors of some rows, as a batch's layout does."""
        return np.zeros_like(rows), self.X[rows]

    def row_label(self, row: int) -> Any:
        """Return a row's label in the index, or else its position from 0."""
        return row_label(self.index, row)


def read_rows(X: Any, y: Any, weights: Any, read: Callable[[Any, str], Raw] = as_floats) -> Rows:
    """Check X (n, k), y and the weights. The arrays may still be the caller's."""
    if isinstance(X, str):
        raise mistyped("text", "X is text: to fit a formula, call nflp.lm(formula, data)")
    response = as_vector(y, "y", read)
    source = narrowed(X) if read is as_floats else X  # a batch converts a block at a time
    matrix = np.empty((len(response), 0)) if X is None else as_matrix(source, "X", read)
    precisions = None if weights is None else as_vector(weights, "weights", read)
    rows = Rows(matrix, response, precisions, epsilon=column_epsilon(X, matrix))
    for name, values in rows.arrays.items():
        if len(values) != len(response):
            hint = f"; is {name} transposed?" if values.shape[1:] == response.shape != (1,) else ""
            raise invalid(
                "bad_shape", f"{name} has {len(values)} rows, but y has {len(response)}{hint}"
            )
    return rows


def read_design(
    X: Any, y: Any, weights: Any, options: Mapping[str, Any], kind: str = "fit"
) -> tuple[Design, Settings]:
    """Check the arguments of one fit."""
    rows = read_rows(X, y, weights)
    n, k = rows.X.shape
    settings = make_settings(k, options, kind)
    schema, index = numbered_columns(k, settings.intercept), None
    if not (_is_bare(X) and _is_bare(y) and _is_bare(weights)):
        schema = describe_columns(X, k, schema.intercept, (column_names(y) or ["y"])[0])
        index = common_index(X=X, y=y, weights=weights)
        if index is None and (column_names(X) or is_frame(X)):
            index = row_numbers(n)
    return Design(**vars(rows), schema=schema, index=index), settings


def _is_bare(values: Any) -> bool:
    """Tell at once whether an argument is without names, an index and times."""
    return values is None or (type(values) is np.ndarray and values.dtype.kind in "fiub")
