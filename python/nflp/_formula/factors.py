"""The values of one factor of a formula: numbers or categories."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nflp._base.types import Data, Indices, Mask
from nflp._data.arrays import as_floats, as_vector
from nflp._data.columns import ColumnType, type_of
from nflp._data.table import Table


@dataclass
class Numbers:
    """A numeric factor: one column, or a matrix with named columns, as from a spline."""

    values: Data
    unit: str | None = None
    columns: list[Any] = field(default_factory=list)
    original: Any = None  # formulaic's metadata about the columns
    epsilon: dict[str, float] = field(default_factory=dict)  # the rounding from each narrow column

    @property
    def spans_intercept(self) -> bool:
        """Whether the columns add up to a constant, as those of a whole spline basis do."""
        return bool(self.original and self.original.spans_intercept)

    def missing(self) -> Mask:
        """Return the rows that lack a value."""
        gaps = np.isnan(self.values)
        return np.asarray(gaps if gaps.ndim == 1 else gaps.any(axis=1))

    def fill(self, rows: Mask, value: float = np.nan) -> None:
        """Put a value in these rows."""
        self.values = np.where(rows, value, self.values.T).T


@dataclass
class Categories:
    """A categorical factor, with the arguments of C(...) if it was written so."""

    values: Any
    contrasts: Any = None
    levels: Any = None
    spans_intercept: bool = True
    _distinct: Any = field(default=None, init=False, repr=False)  # `values`, and what they gave

    def distinct(self) -> tuple[Indices, Any]:
        """Return each row's position among the possible values, or −1 for a gap, and those."""
        if self._distinct is None or self._distinct[0] is not self.values:
            self._distinct = self.values, *_factorised(self.values)
        return self._distinct[1], self._distinct[2]

    def missing(self) -> Mask:
        """Return the rows that lack a value."""
        return np.asarray(self.values.array.isna())

    def fill(self, rows: Mask) -> None:
        """Make these rows missing."""
        if rows.any():
            is_exact = (
                self.values.dtype.kind not in "iu"
                or not (self.values.dropna().abs() >= 2**53).any()
            )
            self.values = (self.values if is_exact else self.values.astype(object)).mask(rows)


def classify(result: Any, text: str, table: Table) -> Numbers | Categories:
    """Return what an expression gave as a factor on the table's rows."""
    if isinstance(result, Categories):
        result.values = table.as_column(unwrapped(result.values), text)
        return result
    metadata, result = getattr(result, "__formulaic_metadata__", None), unwrapped(result)
    if isinstance(result, dict):
        result = pd.DataFrame({k: np.asarray(v) for k, v in result.items()})
    if getattr(result, "ndim", 1) == 2:
        matrix = as_floats(result, text)
        table.check_rows(matrix, text)
        labels = getattr(result, "columns", getattr(metadata, "column_names", None))
        columns = list(range(matrix.shape[1]) if labels is None else labels)
        return Numbers(matrix, None, columns, metadata)
    column = table.as_column(result, text)
    is_categorical = metadata and metadata.kind.value == "categorical"
    return Categories(column) if is_categorical else of_column(column, type_of(column), text)


def of_column(column: Any, own: ColumnType, text: str) -> Numbers | Categories:
    """Return a column of a table, which has the type `own`, as a factor."""
    if own.kind == "other" and all(isinstance(v, pd.offsets.BaseOffset) for v in column.dropna()):
        steps = [getattr(value, "n", None) for value in column]  # differences of periods
        return Numbers(as_vector(steps, repr(text)), "periods")
    if own.is_factor:
        return Categories(column)
    return Numbers(as_vector(column, repr(text)), own.unit)


def _factorised(column: Any) -> tuple[Any, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        each = np.arange(len(dtype.categories))
        return column.array.codes, pd.Categorical.from_codes(each, dtype=dtype)
    is_numpy = isinstance(dtype, np.dtype) and dtype.kind not in "Mm"
    return pd.factorize(column.to_numpy() if is_numpy else column.array)


def as_index(levels: Sequence[Any]) -> Any:
    """Return levels as an index that leaves each as it is."""
    return pd.Index(list(levels), dtype=object, tupleize_cols=False)


def unwrapped(values: Any) -> Any:
    """Return values without formulaic's proxy."""
    return getattr(values, "__wrapped__", values)
