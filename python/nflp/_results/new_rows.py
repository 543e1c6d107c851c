"""What an interval or an outlier probability needs of new rows besides their predictors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from nflp._base.messages import invalid, listing, mistyped, warn
from nflp._base.types import Data, Floats
from nflp._data.absorbed import find_levels, given_keys
from nflp._data.arrays import as_floats, as_vector, is_frame, is_pandas
from nflp._data.columns import NUMBER
from nflp._data.labels import common_index
from nflp._data.schema import Schema
from nflp._data.spread import as_table
from nflp._inference.prediction import NewRows

if TYPE_CHECKING:
    from nflp._formula.building import ModelSpec


def read_new_rows(
    schema: Schema,
    given: Any,
    X: Data,
    has_error: bool,
    weights: Any,
    spread: Any,
    errors: str,
) -> NewRows:
    """Return the rows that were `given`, whose predictors are X, with their weights and terms.

    `has_error` tells whether the size of a new response's error will be needed.
    """
    common_index(X=given, weights=weights, spread=spread)
    if isinstance(weights, str):
        weights = as_vector(_table(given, weights)[weights], f"the weights column {weights!r}")
    if spread is not None and (schema.spread is None or schema.spread.source != "array"):
        raise invalid("unsupported", "spread is for a fit that was given its spread as an array")
    if not has_error:
        return NewRows(X, weights)
    if weights is None and schema.weighted:
        weights = _own_weights(schema.weights_column, given)
    return NewRows(X, weights, _terms(schema, given, X, spread, errors))


def with_levels(schema: Schema, new: NewRows, given: Any, absorb: Any, errors: str) -> NewRows:
    """Add the rows' levels in the absorbed factors: from `absorb`, or else from their table."""
    if (absorbed := schema.absorbed) is None:
        if absorb is not None:
            raise invalid("unsupported", "absorb is for a fit that has absorbed effects")
        return new
    from nflp._data.table import Table, is_table

    names, frame = absorbed.keys, _as_frame(given)
    table = Table(frame) if is_table(frame) else None
    index = table.index if table is not None and table.is_labelled else None
    if absorb is not None:
        columns = given_keys(absorb, len(new.X), index)
        if len(columns) != len(names):
            text = f"absorb needs the keys of {listing(names)}, but has {len(columns)} columns"
            raise invalid("bad_shape", text)
        if columns.keys() != set(names):
            columns = dict(zip(names, columns.values(), strict=True))
    elif table is not None and all(name in table for name in names):
        columns = dict(table.keys(names))
    else:
        raise invalid(
            "no_new_keys",
            f"the new rows need their keys in {listing([repr(name) for name in names])}: add these "
            "columns, or pass the keys as absorb=",
        )
    levels = find_levels(absorbed, columns, errors, index)
    return new._replace(X=np.broadcast_to(new.X, (levels.shape[1], new.X.shape[1])), levels=levels)


def read_observed(
    schema: Schema, given: Any, y: Any, weights: Any, spread: Any, errors: str
) -> tuple[NewRows, Floats, Any]:
    """Return new rows, their responses and their labels."""
    index = common_index(X=given, y=y)
    y = schema.responses(_as_frame(given)) if y is None else y
    response = schema.types.get(schema.response, NUMBER) if schema.formula else NUMBER
    y = np.atleast_1d(as_floats(y, "y") if response.unit is None else response.numbers(y, "y"))
    y = as_vector(y, "y").astype(np.float64)
    if given is None and not schema.columns:
        X: Data = np.empty((len(y), 0))
    else:
        X, labels = schema.matrix(given, errors)
        index = index if labels is None else labels
    if len(y) != len(X):
        raise invalid("bad_shape", f"X has {len(X)} rows, but y has {len(y)}")
    new = read_new_rows(schema, given, X, True, weights, spread, errors)
    return new, y, index if index is not None and len(index) == len(y) else None


def _own_weights(column: str | None, given: Any) -> Floats | None:
    """Return the column that weighted the fit, if the new rows have it."""
    if column is not None:
        from nflp._data.table import Table, is_table

        given = _as_frame(given)
        if is_table(given) and column in (table := Table(given)):
            weights = as_vector(table[column], f"the weights column {column!r}")
            return np.where(weights == 0, np.nan, weights)  # as in the fit's own rows
    warn(
        "no_new_weights",
        "the fit has weights but the new rows have none, so each is given weight 1",
    )
    return None


def _terms(schema: Schema, given: Any, X: Data, spread: Any, errors: str) -> Floats | None:
    if schema.spread is None or schema.spread.source == "fitted":
        return None
    source, terms = schema.spread
    if source == "array" and spread is None:
        raise invalid(
            "no_new_spread",
            "a prediction interval or an outlier probability needs the new rows' sigma: pass "
            "their terms as spread=",
        )
    if not terms.columns:
        return np.empty((X.shape[-2], 0))
    if source == "predictors":
        Z = terms.matrix(as_table(schema, X), errors)[0]
        return np.asarray(Z, float).reshape(*X.shape[:-1], -1)
    if source == "table":
        if not (hasattr(given, "keys") or is_frame(given)):
            given = cast("ModelSpec", schema).as_table(given)
        Z = terms.matrix(_as_frame(given), errors)[0]
    else:
        Z = as_floats(spread, "spread") if np.ndim(spread) > 2 else terms.matrix(spread)[0]
    if Z.shape[-2] not in (1, X.shape[-2]) or Z.shape[-1] != len(terms.columns):
        wanted = f"({X.shape[-2]}, {len(terms.columns)})"
        raise invalid("bad_shape", f"spread must have shape {wanted} for these rows, not {Z.shape}")
    return np.broadcast_to(Z, (*Z.shape[:-2], X.shape[-2], Z.shape[-1])).astype(np.float64)


def _as_frame(given: Any) -> Any:
    """Take one row of a frame, whose labels are the columns' names, as a frame."""
    is_row = is_pandas(given, "Series") and given.index.inferred_type == "string"
    return given.to_frame().T.infer_objects() if is_row else given


def _table(given: Any, name: str) -> Any:
    from nflp._data.table import Table, is_table

    if not is_table(given := _as_frame(given)):
        raise mistyped(
            "bad_type", f"weights names the column {name!r}, but the new rows are no table"
        )
    return Table(given)
