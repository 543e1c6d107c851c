"""The terms of a spread model, given as numbers."""

import math
from dataclasses import replace
from typing import Any, TypeVar

from nflp._base.limits import MAX_COLUMNS
from nflp._base.messages import invalid
from nflp._base.options import is_fitted
from nflp._base.types import Raw

from .arrays import as_floats
from .blocks import as_raw, unbroadcast
from .design import Design, Rows
from .labels import column_names
from .schema import Schema, SpreadTerms, describe_columns

_Rows = TypeVar("_Rows", bound=Rows)


def with_spread(rows: _Rows, schema: Schema, spread: Any) -> tuple[_Rows, Schema]:
    """Return the rows and their schema with a spread that is "fitted" or an array."""
    if is_fitted(spread):
        return rows, fitted_spread(schema)
    Z, shape = as_raw(spread, "spread"), getattr(rows, "row_shape", rows.y.shape)
    Z = Z[:, None] if Z.ndim == 1 else Z
    leading = zip(Z.shape[-3::-1], shape[-2::-1], strict=False)
    if (
        not 2 <= Z.ndim <= len(shape) + 1
        or Z.shape[-2] != shape[-1]
        or any(own not in (1, full) for own, full in leading)
    ):
        per_fit = "; for one term that differs between the fits, pass spread[..., None]"
        raise invalid(
            "bad_shape",
            f"spread must be 'fitted', terms, or an array of shape ({shape[-1]},) or "
            f"({shape[-1]}, q), not {Z.shape}"
            + (per_fit if len(shape) > 1 and Z.shape == shape else ""),
        )
    q = Z.shape[-1]
    if q > MAX_COLUMNS:
        raise invalid("too_many_columns", f"spread has {q:,} terms; the limit is {MAX_COLUMNS:,}")
    terms = describe_columns(spread, q, intercept=False)
    if not column_names(spread):
        terms = replace(terms, names=tuple(f"z{j + 1}" for j in range(q)))
    Z = unbroadcast(Z[(None,) * (len(shape) + 1 - Z.ndim)], len(shape) - 1)
    Z = as_floats(Z, "spread") if isinstance(rows, Design) else Z
    return replace(rows, spread=Z), replace(schema, spread=SpreadTerms("array", terms))


def fitted_spread(schema: Schema) -> Schema:
    """Return the schema with a sigma that follows the fitted value."""
    terms = Schema(names=("log(fitted)",), intercept=False)
    return replace(schema, spread=SpreadTerms("fitted", terms))


def as_table(schema: Schema, X: Raw) -> dict[str, Raw]:
    """Return the columns of X, with all its leading axes end to end, for a formula to read."""
    flat = as_floats(X, "X").reshape(math.prod(X.shape[:-1]), X.shape[-1])
    return dict(zip(schema.columns, flat.T, strict=True))
