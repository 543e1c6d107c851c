"""The options that every kind of fit takes, checked and put in the core's form."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._core import Settings

DEFAULTS: Mapping[str, Any] = {
    "intercept": True,
    "missing": "raise",
    "min_omega": 0.5,
    "n_starts": 10,
    "starts": None,
    "search": "local",
    "tol": 1e-9,
    "max_iter": 1000,
    "seed": 0,
    "n_threads": None,
}
_START_OMEGA = 0.8
_START_FORM = "(params, sigma), (params, sigma, omega), a mapping with those keys, or a fit"


def make_settings(n_columns: int, options: Mapping[str, Any], method: str = "nflp") -> Settings:
    """Check the options of a fit on `n_columns` predictors, and fill in the defaults."""
    for name in options.keys() - DEFAULTS.keys():
        nearest = difflib.get_close_matches(name, DEFAULTS, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(DEFAULTS)}"
        raise TypeError(f"unknown option {name!r}: {hint}")
    given = {**DEFAULTS, **options}
    intercept, threads = given["intercept"], given["n_threads"]
    if not isinstance(intercept, (bool, np.bool_)):
        raise TypeError(f"intercept must be True or False, not {intercept!r}")
    min_omega, tol = _real("min_omega", given["min_omega"]), _real("tol", given["tol"])
    if not 0 <= min_omega <= 1:
        raise ValueError(f"min_omega must be from 0 to 1, not {min_omega}")
    if not 0 < tol < math.inf:
        raise ValueError(f"tol must be positive and finite, not {tol}")
    return {
        "method": method,
        "intercept": bool(intercept),
        "drop_missing": choice("missing", given["missing"], ("raise", "drop")) == "drop",
        "min_omega": min_omega,
        "n_starts": integer("n_starts", given["n_starts"], 1, 100_000),
        "starts": _start_table(given["starts"], n_columns + bool(intercept)),
        "wide_search": choice("search", given["search"], ("local", "wide")) == "wide",
        "tol": tol,
        "max_iter": integer("max_iter", given["max_iter"], 1, 2**31 - 1),
        "seed": integer("seed", given["seed"], 0, 2**64 - 1),
        "n_threads": 0 if threads is None else integer("n_threads", threads, 1, 4096),
    }


def choice(name: str, value: object, allowed: tuple[str, ...]) -> str:
    """Return `value` if it is one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
    return value


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high:,}, not {value}")
    return int(value)


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def _start_table(starts: Any, n_params: int) -> NDArray[np.float64] | None:
    if starts is None:
        return None
    if hasattr(starts, "params") or isinstance(starts, Mapping):
        starts = [starts]
    if not isinstance(starts, Iterable):
        raise TypeError(f"starts must be a list, each item {_START_FORM}")
    rows = [_start_row(f"starts[{i}]", start, n_params) for i, start in enumerate(starts)]
    if not rows:
        raise ValueError("starts is empty: give at least one start, or None for the default ones")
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
        raise ValueError(f"{name} must be {_START_FORM}") from None
    if params.size != n_params:
        raise ValueError(f"{name} has {params.size} coefficients, but the model has {n_params}")
    if not 0 < sigma < math.inf:
        raise ValueError(f"{name} needs a positive, finite sigma, not {sigma}")
    if not 0 < omega <= 1:
        raise ValueError(f"{name} needs an omega above 0 and at most 1, not {omega}")
    return [*params, sigma, omega]
