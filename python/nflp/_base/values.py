"""Checks of one argument's value. Each takes its name first, and returns the value."""

import math
import numbers

import numpy as np

from .messages import invalid, mistyped, option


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


def share(name: str, value: object) -> float:
    """Return `value` if it is a number from 0 to 1."""
    if not 0 <= (number := _real(name, value)) <= 1:
        raise _out_of_range(name, "from 0 to 1", number)
    return number


def positive_number(name: str, value: object) -> float:
    """Return `value` if it is positive and finite."""
    if not 0 < (number := _real(name, value)) < math.inf:
        raise _out_of_range(name, "positive and finite", number)
    return number
