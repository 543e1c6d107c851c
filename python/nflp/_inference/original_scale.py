"""Predictions of a transformed response, taken back to the scale of its column."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nflp._base.messages import warn
from nflp._base.types import Floats
from nflp._data.schema import Schema

if TYPE_CHECKING:
    from nflp._formula.inverse import Inverse

_SCORES = np.linspace(-5, 5, 41)
# Scores and their shares, by which to average over normal errors.
NORMAL_NODES = np.array([_SCORES, np.exp(-(_SCORES**2) / 2)])


def response_inverse(schema: Schema) -> Inverse | None:
    """Return what undoes the response's transformation; None if there is no formula."""
    if schema.formula is None:
        return None
    from nflp._formula.building import ModelSpec
    from nflp._formula.inverse import inverse_of

    assert isinstance(schema, ModelSpec)
    return inverse_of(schema.model.response, schema.memory)


def needs_errors(schema: Schema, scale: str | None) -> bool:
    """Tell whether a prediction on this scale depends on the size of the row's error."""
    inverse = response_inverse(schema) if scale == "mean" else None
    return inverse is not None and not inverse.is_affine


def undone(inverse: Inverse, table: Floats) -> Floats:
    """Undo (..., 1) predictions, or (..., 3) with their limits, which may change places."""
    table = inverse(table)
    table[..., 1:] = np.sort(table[..., 1:], axis=-1)
    return table


def averaged(inverse: Inverse, table: Floats, scales: Any, nodes: Floats) -> Floats:
    """Like `undone`, but average over errors of `scales` times the nodes: Duan's smearing."""
    total, scales = np.zeros(table.shape), np.expand_dims(scales, -1)
    has_pole = np.zeros(table.shape[:-1], dtype=bool)
    with np.errstate(all="ignore"):
        for score, share in zip(nodes[0], nodes[1] / nodes[1].sum(), strict=True):
            values = inverse(np.concatenate([table[..., :1], table + score * scales], axis=-1))
            has_pole |= np.isinf(values[..., 1])
            total += share * values[..., 1:]
    total[..., 1:] = np.sort(total[..., 1:], axis=-1)
    if has_pole.any():
        total[has_pole] = np.nan
        warn(
            "no_mean",
            "{count:,} means are NaN: their errors reach values at which {column!r} is infinite. "
            "The median is still known",
            count=int(has_pole.sum()),
            column=inverse.column,
        )
    return total
