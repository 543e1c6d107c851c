"""The data of one fit, with the names and labels that they came with."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Data, Floats

if TYPE_CHECKING:
    from ._formula import Coding


@dataclass(eq=False)
class Sample:
    """One row per input row, those that the fit drops included."""

    X: Data  # without the intercept's column
    y: Data
    weights: Data | None
    intercept: bool
    names: tuple[str, ...]  # of the coefficients
    response: str = "y"
    index: Any = None  # a pandas index if results are to be labelled
    named_columns: bool = False  # whether a new frame's columns are matched by name
    units: dict[str, str] = field(default_factory=dict)  # of dates and durations
    coding: Coding | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns of X."""
        return self.names[int(self.intercept) :]

    @property
    def terms(self) -> dict[str, list[int]]:
        """Each term's positions among the coefficients. Without a formula, a column is a term."""
        if self.coding is not None:
            return self.coding.terms
        return {name: [j] for j, name in enumerate(self.columns, int(self.intercept))}

    def design(self, X: Data) -> Floats:
        """Return a float64 copy of rows of X, with the intercept's column if there is one."""
        rows = np.empty((len(X), len(self.names)))
        rows[:, :1] = 1.0
        rows[:, int(self.intercept) :] = X
        return rows

    def row_label(self, row: int) -> Any:
        """Return a row's label in the index, or else its position from 0."""
        if self.index is None:
            return int(row)
        label = self.index[row : row + 1]
        return (label.astype(str) if label.dtype.kind == "M" else label).tolist()[0]  # no 00:00:00

    def label_rows(self, values: Any, name: str) -> Any:
        """Return one value per row, as a series if the input was labelled."""
        return values if self.index is None else labelled(values, self.index, name=name)


def labelled(values: Any, index: Any, columns: Any = None, name: str | None = None) -> Any:
    """Wrap a vector in a pandas series, or a matrix in a frame, without copying."""
    import pandas as pd

    index = index.copy() if isinstance(index, pd.Index) else pd.Index(index)
    if columns is None:
        return pd.Series(values, index=index, name=name, copy=False)
    return pd.DataFrame(values, index=index, columns=list(columns), copy=False)


def distinct_names(names: list[str]) -> tuple[str, ...]:
    """Number repeated names as pandas' readers do: x, x.1, x.2."""
    if len(set(names)) == len(names):
        return tuple(names)
    repeats: Counter[str] = Counter()
    distinct: dict[str, None] = {}
    for name in names:
        candidate = name
        while candidate in distinct:
            repeats[name] += 1
            candidate = f"{name}.{repeats[name]}"
        distinct[candidate] = None
    return tuple(distinct)


def row_numbers(n_rows: int) -> Any:
    """Return the index for a table that has none of its own."""
    import pandas as pd

    return pd.RangeIndex(n_rows)
