"""The flags that set the library's options, made from their specification."""

import argparse
from typing import Any

from nflp._base.options import DEFAULTS, OPTIONS, cov_type_of

_METAVARS = {int: "N", float: "X"}


def _spread(text: str) -> str:
    if text.strip() == "fitted":
        return "fitted"
    left, _, terms = text.rpartition("~")
    if left.strip() or not terms.strip():
        raise argparse.ArgumentTypeError(f'must be terms such as "~ x", or fitted, not {text!r}')
    return f"~ {terms.strip()}"


def _cov_type(text: str) -> str:
    try:
        return cov_type_of(text)
    except ValueError:
        types = "nonrobust, HC0 to HC3, adaptive, cluster, HAC, jackknife or bootstrap"
        words = f"must be {types}, not {text!r}"
        raise argparse.ArgumentTypeError(words) from None


# Where a flag differs from what its option implies.
_OWN_KEYWORDS: dict[str, dict[str, Any]] = {
    "missing": {"default": "drop"},
    "min_omega": {"metavar": "W"},
    "tol": {"metavar": "T"},
    "spread": {"metavar": "TERMS", "type": _spread},
    "cov_type": {"metavar": "TYPE", "type": _cov_type},
    "time": {"metavar": "COLUMN"},
    "cluster": {"metavar": "COLUMN", "dest": "keys", "action": "append", "default": []},
}


def flag_of(name: str) -> str:
    """Return the flag of an option."""
    return "--cov" if name == "cov_type" else "--" + name.replace("_", "-")


def add_option_flags(fitting: Any, errors: Any) -> None:
    """Add each option's flag to the group about fitting, or to that about the errors."""
    for name, own in OPTIONS.items():
        if own.flag_type is None:
            continue
        keywords = {"dest": name, "type": own.flag_type, "choices": own.words or None}
        keywords |= {"metavar": _METAVARS.get(own.flag_type), **_OWN_KEYWORDS.get(name, {})}
        default = keywords.get("default", DEFAULTS[name])
        text = own.meaning if default in (None, []) else f"{own.meaning} (default {default})"
        group = errors if own.cov_types or name in ("spread", "cov_type", "ar", "time") else fitting
        group.add_argument(flag_of(name), help=text, **keywords)


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that the flags set, but for `cluster`: its columns are in `keys`."""
    given = {name: getattr(arguments, name, None) for name in OPTIONS}
    return {name: value for name, value in given.items() if value is not None}
