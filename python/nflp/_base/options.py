"""The options that every kind of fit takes, checked and put in the core's form."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .limits import MAX_COLUMNS
from .messages import Message, invalid, mistyped, option, setting
from .settings import Settings
from .types import Floats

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
    "spread": None,
    "cov_type": "nonrobust",
    "cluster": None,
    "maxlags": None,
}
COV_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster", "HAC")
_NO_DEFAULT = object()
_DEFAULT_SETTINGS = Settings()
# Each takes the name and the value of an option that is not at its default, and gives its setting.
_CHECKS: Mapping[str, Callable[[str, Any], Any]] = {
    "intercept": lambda name, value: switch(name, value),
    "missing": lambda name, value: choice(name, value, ("raise", "drop")) == "drop",
    "min_omega": lambda name, value: _share(name, value),
    "n_starts": lambda name, value: integer(name, value, 1, 100_000),
    "search": lambda name, value: choice(name, value, ("local", "wide", "careful")),
    "tol": lambda name, value: _positive(name, value),
    "max_iter": lambda name, value: integer(name, value, 1, 2**31 - 1),
    "seed": lambda name, value: integer(name, value, 0, 2**64 - 1),
    "n_threads": lambda name, value: integer(name, value, 1, 4096),
    "spread": lambda _, value: "fitted" if is_fitted(value) else "terms",
}
_START_OMEGA = 0.8
_START_FORM = "(params, sigma), (params, sigma, omega), a mapping with those keys, or a fit"


def make_settings(n_columns: int, options: Mapping[str, Any], method: str = "nflp") -> Settings:
    """Check the options of a fit on `n_columns` predictors, and fill in the defaults."""
    settings: dict[str, Any] = {"method": method}
    # Only the options that were changed are checked, which spares a small fit a tenth of its time.
    changed = {name: v for name, v in options.items() if v is not DEFAULTS.get(name, _NO_DEFAULT)}
    if not changed and method == "nflp":
        return _DEFAULT_SETTINGS
    if changed.pop("absorb", None) is not None:
        raise absorbing_refused("absorb")
    for name, value in changed.items():
        if name not in DEFAULTS:
            raise _unknown_option(name)
        if name in _CHECKS:
            settings["drop_missing" if name == "missing" else name] = _CHECKS[name](name, value)
    if "starts" in changed:
        settings["starts"] = _start_table(
            changed["starts"], n_columns + settings.get("intercept", True)
        )
    if changed.keys() & {"cov_type", "cluster", "maxlags"}:
        given = (options.get(name, DEFAULTS[name]) for name in ("cov_type", "cluster", "maxlags"))
        settings["cov_type"], settings["maxlags"] = check_covariance(*given)
    return Settings(**settings)


def absorbing_refused(what: str) -> ValueError:
    """Return the error for absorbed factors in a kind of fit that cannot have them."""
    text = "{what} asks for absorbed effects, which only a single fit in memory can have: {cure}"
    cure = Message("single_fit", "use nflp.fit or nflp.lm")
    return invalid("unsupported", text, what=what, cure=cure)


def is_fitted(spread: object) -> bool:
    """Tell whether the option `spread` asks for a sigma that follows the fitted value."""
    return isinstance(spread, str) and spread == "fitted"


def check_covariance(cov_type: object, cluster: object, maxlags: object) -> tuple[str, int | None]:
    """Return `cov_type` and `maxlags`, if the three options go together."""
    if cov_type != "nonrobust" or cluster is not None or maxlags is not None:
        spellings = {name.lower(): name for name in COV_TYPES}
        cov_type = choice("cov_type", spellings.get(str(cov_type).lower(), cov_type), COV_TYPES)
        for name, value, owner in (("cluster", cluster, "cluster"), ("maxlags", maxlags, "HAC")):
            fields = {"name": option(name), "owner": setting("cov_type", owner)}
            if value is not None and cov_type != owner:
                raise invalid("unsupported", "{name} has a meaning only with {owner}", **fields)
            if value is None and cov_type == name:
                raise invalid("no_cluster", "{owner} needs {name}: a key for each row", **fields)
    return str(cov_type), None if maxlags is None else integer("maxlags", maxlags, 0, 2**31 - 1)


def batch_settings(n_columns: int, options: Mapping[str, Any], method: str = "nflp") -> Settings:
    """Check the options of a batch, which drops missing values unless told otherwise."""
    settings = make_settings(n_columns, {"missing": "drop", **options}, method)
    p = n_columns + settings.intercept
    if not p:
        raise invalid(
            "no_columns", "there is nothing to fit: the model has no intercept and no column"
        )
    if p > MAX_COLUMNS:
        raise invalid(
            "too_many_columns", f"the model has {p:,} coefficients; the limit is {MAX_COLUMNS:,}"
        )
    return settings


def choice(name: str, value: object, allowed: tuple[str, ...]) -> str:
    """Return `value` if it is one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise _out_of_range(name, " or ".join(map(repr, allowed)), repr(value))
    return value


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise mistyped("bad_option", f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        raise _out_of_range(name, f"from {low} to {high:,}", value)
    return int(value)


def switch(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise mistyped("bad_option", f"{name} must be True or False, not {value!r}")
    return bool(value)


def level(name: str, value: object, example: str = "") -> float:
    """Return `value` if it is a probability strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise _out_of_range(name, "between 0 and 1" + example, repr(value))
    return float(value)


def check_alpha(alpha: object) -> float:
    """Return `alpha` if it is a significance level."""
    return level("alpha", alpha, " (0.05 for 95%)")


def _out_of_range(name: str, rule: str, value: object) -> ValueError:
    text = "{name} must be {rule}, not {value}"
    return invalid("bad_option", text, name=option(name), rule=rule, value=value)


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise mistyped("bad_option", f"{name} must be a number, not {value!r}")
    return float(value)


def _share(name: str, value: object) -> float:
    if not 0 <= (number := _real(name, value)) <= 1:
        raise _out_of_range(name, "from 0 to 1", number)
    return number


def _positive(name: str, value: object) -> float:
    if not 0 < (number := _real(name, value)) < math.inf:
        raise _out_of_range(name, "positive and finite", number)
    return number


def _unknown_option(name: str) -> TypeError:
    import difflib

    nearest = difflib.get_close_matches(name, [*DEFAULTS, "absorb"], n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(DEFAULTS)}"
    return mistyped("unknown_option", f"unknown option {name!r}: {hint}")


def _start_table(starts: Any, n_params: int) -> Floats:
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
