"""What the columns of a fit mean. A schema holds no rows, and reads new ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from nflp._base.messages import invalid, nearest_names
from nflp._base.types import Data, Floats

from .arrays import (
    as_floats,
    as_matrix,
    as_vector,
    frame_columns,
    frame_length,
    is_frame,
    is_pandas,
)
from .clock import Clock
from .columns import NUMBER, ColumnType, column_types, own_columns
from .labels import column_names, common_index, distinct_names, row_numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class Schema:
    """The columns of a fit on arrays or a frame. A formula's ModelSpec extends it."""

    names: tuple[str, ...]  # of the coefficients, "Intercept" first if there is one
    intercept: bool  # X never has a column for it
    response: str = "y"
    named_columns: bool = False  # whether a new frame's columns are matched by name
    units: dict[str, str] = field(default_factory=dict)  # of dates, durations and quantities
    types: dict[str, ColumnType] = field(default_factory=dict)  # by column, but for bare numbers
    formula: str | None = None
    levels: dict[str, list[Any]] = field(default_factory=dict)  # by factor: "g", "C(year)"
    inputs: tuple[str, ...] = ()  # the columns that a formula's right side reads
    weighted: bool = False
    compares_samples: bool = False  # it is that of ttest_ind or f_oneway
    weights_column: str | None = None
    spread: "SpreadTerms | None" = None
    absorbed: "Absorption | None" = None  # with it there is no intercept, as the effects hold one
    series: "Series | None" = None  # if the rows have times, or autoregressive errors
    cluster_names: tuple[str, ...] = ()  # one for each way; empty text if it has no name

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns of X."""
        return self.names[int(self.intercept) :]

    @property
    def terms(self) -> dict[str, list[int]]:
        """Each term's positions among the coefficients. Without a formula, a column is a term."""
        return {name: [j] for j, name in enumerate(self.columns, int(self.intercept))}

    def containing(self, term: str) -> list[int]:
        """Return the positions of the interactions that contain a term."""
        return []

    def baselines(self) -> dict[str, list[str]]:
        """Return the terms whose coefficients hold only at a factor's baseline, by that factor."""
        return {}

    def with_intercept(self, X: Data) -> Floats:
        """Return a float64 copy of rows of X, with the intercept's column if there is one."""
        rows = np.ones((*X.shape[:-1], len(self.names)))
        rows[..., int(self.intercept) :] = X
        return rows

    def matrix(self, X: Any, errors: str = "raise") -> tuple[Data, Any]:
        """Return X for new rows, with NaN where a value is missing, and the rows' labels.

        With `errors` "nan", a row that a formula cannot code counts as missing.
        """
        index, k = common_index(X=X), len(self.columns)
        if is_frame(X) and index is None:
            index = row_numbers(frame_length(X))
        if is_pandas(X, "Series") and k > 1 and self.named_columns:  # one row of a frame
            X, index = X.to_frame().T, None
        if self.named_columns and (is_frame(X) or isinstance(X, dict)):
            return self._by_name(X), index
        matrix = np.atleast_1d(as_floats(X, "X"))
        if matrix.ndim == 1 and k > 1 and len(matrix) == k:
            return self.converted(X, matrix[None, :]), None
        matrix = as_matrix(matrix, "X")
        if matrix.shape[1] != k:
            raise invalid(
                "bad_shape",
                f"X has {matrix.shape[1]} columns, but the fit has {k}, not counting an intercept",
            )
        return self.converted(X, matrix), index

    def responses(self, X: Any) -> Any:
        """Return the response of new rows, from their table."""
        given = frame_columns(X) if is_frame(X) else X.items() if isinstance(X, dict) else ()
        if self.named_columns and self.response not in self.columns:
            for name, values in given:
                if str(name) == self.response:
                    return values
        raise self._no_response([self.response])

    @staticmethod
    def _no_response(columns: Sequence[str]) -> ValueError:
        names = " and ".join(map(repr, columns))
        return invalid("no_response", f"the new rows need their response: pass y, or add {names}")

    def converted(self, X: Any, matrix: Data) -> Data:
        """Return the `matrix` that was read from X, (..., k), in the units of the fit's columns."""
        types = [self.types.get(name, NUMBER) for name in self.columns]
        given, own = column_types(X, len(types)), own_columns(X, len(types))
        columns, is_copied = zip(self.columns, types, given, strict=True), False
        for j, (name, fitted, new) in enumerate(columns):
            fitted.check(new, f"column {name!r}")
            if fitted.unit is not None and new.unit not in (None, fitted.unit):
                values = fitted.numbers(X if own is None else own[j], f"column {name!r}")
                matrix, is_copied = matrix.astype(np.float64, copy=not is_copied), True
                matrix[..., j] = values.reshape(matrix.shape)[..., j] if own is None else values
        return matrix

    def _by_name(self, X: Any) -> Data:
        given = {
            str(name): values for name, values in (frame_columns(X) if is_frame(X) else X.items())
        }
        columns = []
        for name in self.columns:
            if name not in given:
                raise invalid(
                    "unknown_column", f"X has no column {name!r}: {nearest_names(name, given)}"
                )
            values = self.types.get(name, NUMBER).numbers(given[name], f"column {name!r}")
            columns.append(as_vector(np.atleast_1d(values), repr(name)))
        lengths = {name: len(column) for name, column in zip(self.columns, columns, strict=True)}
        if len(set(lengths.values()) - {1}) > 1:
            raise invalid("bad_shape", f"the columns of X differ in length: {lengths}")
        return np.column_stack(np.broadcast_arrays(*columns))


class SpreadTerms(NamedTuple):
    """The terms in which log σᵢ is linear."""

    # Where a row's terms come from: its fitted value, an array that the caller gives, or a formula
    # on the columns of X or of the table.
    source: Literal["fitted", "array", "predictors", "table"]
    schema: Schema


class AbsorbedFactor(NamedTuple):
    """A factor whose levels have effects, but no columns."""

    name: str  # "firm", or for a combination "region^year"
    keys: tuple[str, ...]  # the names of the columns that it combines
    levels: tuple[Any, ...]  # for each of these, an array or an index of its value in each level
    n_singletons: int = 0

    @property
    def size(self) -> int:
        """The number of levels."""
        return len(self.levels[0])


@dataclass(frozen=True, eq=False)
class Absorption:
    """The absorbed factors, and what the rows of the fit say of their levels."""

    factors: tuple[AbsorbedFactor, ...]
    rank: int = 0  # the number of effects that the rows identify
    is_rank_exact: bool = True  # else it is an upper bound
    n_lone_rows: int = 0  # those that have a level to themselves, once others such are gone
    n_parts: int = 1  # that no row connects
    # Empty if the rows identify the sum of the effects of any levels. Else a number for each level,
    # by factor, whose sum is 0 for just the combinations that they do.
    ambiguity: tuple[Floats, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        """The names of the distinct columns of keys."""
        return tuple(dict.fromkeys(key for factor in self.factors for key in factor.keys))


class Series(NamedTuple):
    """How the rows follow each other: by which times, and within which units."""

    time_name: str = ""
    clock: Clock | None = None  # None if the rows' own order stands for time
    unit_name: str | None = None  # None for one series
    unit_factor: int | None = None  # the position of the absorbed factor that gives the units
    unit_keys: AbsorbedFactor | None = None  # or the clusters that do

    def count_units(self, absorbed: Absorption | None) -> int:
        """Return the number of series."""
        if absorbed is not None and self.unit_factor is not None:
            return absorbed.factors[self.unit_factor].size
        return 1 if self.unit_keys is None else self.unit_keys.size


def describe_columns(X: Any, n_columns: int, intercept: bool, response: str = "y") -> Schema:
    """Return the names and the types of X's columns."""
    is_lazy = hasattr(X, "dask")  # its name is a token, and a look at its values would compute it
    given = None if is_lazy else column_names(X)
    schema = numbered_columns(n_columns, intercept)
    if given:
        schema = with_names(schema, given)
    return with_types(replace(schema, response=response), column_types(X, n_columns))


@lru_cache(maxsize=32)
def numbered_columns(n_columns: int, intercept: bool) -> Schema:
    """Return the schema of a bare array."""
    names = (("Intercept",) if intercept else ()) + tuple(f"x{j + 1}" for j in range(n_columns))
    return Schema(names=names, intercept=intercept)


def with_names(schema: Schema, columns: Sequence[str]) -> Schema:
    """Return the schema with other names for the columns of X."""
    names = distinct_names((["Intercept"] if schema.intercept else []) + list(columns))
    return replace(schema, names=names, named_columns=names[schema.intercept :] == tuple(columns))


def with_types(schema: Schema, types: Sequence[ColumnType]) -> Schema:
    """Return the schema with these types for the columns of X."""
    named = {
        name: own for name, own in zip(schema.columns, types, strict=True) if own.unit is not None
    }
    return replace(schema, types=named, units={k: own.unit for k, own in named.items() if own.unit})
