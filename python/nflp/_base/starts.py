"""The option `starts`, as the table that the core reads."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .messages import invalid, mistyped
from .types import Floats

_START_OMEGA = 0.8
_START_FORM = "(params, sigma), (params, sigma, omega), a mapping with those keys, or a fit"


def start_table(starts: Any, n_params: int) -> Floats:
    """Return a row for each start: its coefficients, sigma and omega."""
    if hasattr(starts, "params") or isinstance(starts, Mapping):
        starts = [starts]
    if not isinstance(starts, Iterable):
        raise mistyped("bad_start", f"starts must be a list, each item {_START_FORM}")
    rows = [_start_row(f"starts[{i}]", start, n_params) for i, start in enumerate(starts)]
    if not rows:
        raise invalid(
            "bad_start", "starts is empty: give at least one start, or None for the default ones"
        )
    return np.array(rows)


def _start_row(name: str, start: Any, n_params: int) -> list[float]:
    try:
        if hasattr(start, "params"):
            start = (start.params, start.sigma, getattr(start, "omega", _START_OMEGA))
        elif isinstance(start, Mapping):
            start = (start["params"], start["sigma"], start.get("omega", _START_OMEGA))
        params, sigma, omega = start if len(start) == 3 else (*start, _START_OMEGA)
        params, sigma, omega = np.asarray(params, dtype=float).ravel(), float(sigma), float(omega)
    except (TypeError, ValueError, KeyError, AttributeError):
        raise invalid("bad_start", f"{name} must be {_START_FORM}") from None
    if params.size != n_params:
        raise invalid(
            "bad_start", f"{name} has {params.size} coefficients, but the model has {n_params}"
        )
    if not 0 < sigma < math.inf:
        raise invalid("bad_start", f"{name} needs a positive, finite sigma, not {sigma}")
    if not 0 < omega <= 1:
        raise invalid("bad_start", f"{name} needs an omega above 0 and at most 1, not {omega}")
    return [*params, sigma, omega]
