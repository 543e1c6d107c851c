"""The options that fits take: their one specification, and the settings that are made from it.

A new option gets an entry in `OPTIONS` and in `Options`, and a field in `Settings` or in `Rows`.
Signatures, flags and docs/options.md follow. Where it is not built, `combinations` says so.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar

import numpy as np

from .combinations import CLUSTERED_TYPES, COV_TYPES, allows, check_combination, combine
from .limits import DEFAULT_RESAMPLES, MAX_COLUMNS, MOST_RESAMPLES
from .messages import invalid, mistyped, option, setting
from .settings import Settings
from .starts import start_table
from .values import choice, integer, positive_number, share, switch

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MOST_COUNT = 2**31 - 1


class Option(NamedTuple):
    """One option. Its default is that of its field in `Settings`, or else None."""

    meaning: str  # a line for the flag's help and for the manual
    # Given the name and a value other than the default, it returns the field of `Settings`.
    check: Callable[[str, Any], Any] | None = None
    flag_type: type | None = None  # of its value on the command line; None if it has no flag
    words: tuple[str, ...] = ()  # all its values, if they are words; then it needs no check
    cov_types: tuple[str, ...] = ()  # if it has a meaning only with these


def _count(low: int, high: int) -> Callable[[str, Any], int]:
    return partial(integer, low=low, high=high)


def _order(name: str, value: Any) -> int:
    if (order := integer(name, value, 0, _MOST_COUNT)) > 1:
        text = "{name} can only be 0 or 1: add {hac} for what the first order leaves"
        raise invalid("unsupported", text, name=option(name), hac=setting("cov_type", "HAC"))
    return order


OPTIONS: Mapping[str, Option] = MappingProxyType(
    {
        "preset": Option(
            "the paper's choices, or those that do best on real data",
            flag_type=str,
            words=("paper", "recommended"),
        ),
        "intercept": Option("whether to add an intercept", switch),
        "missing": Option("drop incomplete rows, or stop", None, str, ("raise", "drop")),
        "min_omega": Option("least share of normal rows", share, float),
        "n_starts": Option("number of starts", _count(1, 100_000), int),
        "starts": Option("starts of your own"),
        "search": Option(
            "local is the paper's; careful does best on real data",
            flag_type=str,
            words=("local", "wide", "careful"),
        ),
        "tol": Option("step at which a run stops", positive_number, float),
        "max_iter": Option("most steps in a run", _count(1, _MOST_COUNT), int),
        "seed": Option("seed of all that is random", _count(0, 2**64 - 1), int),
        "n_threads": Option("threads for the fit; by default all", _count(1, 4096), int),
        "spread": Option(
            'let sigma change with terms, as in "~ g + log(x)", or with "fitted"',
            lambda _, value: "fitted" if is_fitted(value) else "terms",
            str,
        ),
        "cov_type": Option(
            "other standard errors: HC0 to HC3, adaptive, cluster, HAC, jackknife or bootstrap",
            lambda _, value: cov_type_of(value),
            str,
        ),
        "cluster": Option(
            "rows that share this key may be dependent; there may be two keys",
            flag_type=str,
            cov_types=CLUSTERED_TYPES,
        ),
        "maxlags": Option(
            "rows up to so many apart may be dependent",
            _count(0, _MOST_COUNT),
            int,
            cov_types=("HAC",),
        ),
        "n_resamples": Option(
            f"resamples of the bootstrap; by default {DEFAULT_RESAMPLES}",
            _count(2, MOST_RESAMPLES),
            int,
            cov_types=("bootstrap",),
        ),
        "ar": Option("1 for autoregressive errors", _order, int),
        "time": Option("each row's time or date, for HAC and ar", flag_type=str),
        "absorb": Option("factors of any size, each of whose levels gets an effect"),
    }
)
DEFAULTS: Mapping[str, Any] = MappingProxyType(
    {name: getattr(Settings, name, None) for name in OPTIONS}
    | {"missing": "raise", "n_threads": None, "absorb": None}
)


class Options(TypedDict, total=False):
    """The keywords of a formula's fit, for editors. `missing` stands in each signature."""

    preset: Literal["paper", "recommended"]
    min_omega: float
    n_starts: int
    starts: Any
    search: Literal["local", "wide", "careful"]
    tol: float
    max_iter: int
    seed: int
    n_threads: int | None
    spread: Any
    cov_type: str
    cluster: Any
    maxlags: int | None
    n_resamples: int | None
    ar: int
    time: Any
    absorb: Any


class ArrayOptions(Options, total=False):
    """The keywords of a fit on arrays."""

    intercept: bool


_IMMUTABLE = frozenset({bool, int, float, str, type(None)})


def spells_options(kind: str, **others: Any) -> Callable[[_Function], _Function]:
    """Show in a function's signature the options that its kind takes, and `others` by default."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        taken = {name: v for name, v in DEFAULTS.items() if combine((kind, name))} | others
        own += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in taken.items()
            if name not in signature.parameters
        ]
        rest = rest.replace(annotation=rest.empty)
        function.__signature__ = signature.replace(parameters=[*own, rest])  # type: ignore[attr-defined]
        return function

    return decorate


def make_settings(n_columns: int | None, options: Mapping[str, Any], kind: str = "fit") -> Settings:
    """Check the options of a call of this kind, each alone and all together.

    If the number of predictors is not known yet, `for_model` has to complete the settings.
    """
    if _IMMUTABLE.issuperset(map(type, options.values())):
        settings = _known_settings(kind, **options)
    else:
        settings = _checked_settings(options, kind)
    if n_columns is None or settings.starts is None:
        return settings
    return for_model(settings, n_columns, settings.intercept, options)


@lru_cache(maxsize=64, typed=True)
def _known_settings(kind: str, /, **options: Any) -> Settings:
    """Check plain values only once, which spares a small fit a tenth of its time."""
    return _checked_settings(options, kind)


def _checked_settings(options: Mapping[str, Any], kind: str) -> Settings:
    changed = {
        name: value
        for name, value in options.items()
        if name not in DEFAULTS or value is not DEFAULTS[name] or name == "intercept"
    }
    fields = _fields(changed)
    if "cluster" in changed and fields.get("cov_type", "nonrobust") == "nonrobust":
        fields["cov_type"] = "cluster"
    if "absorb" in changed:  # with an intercept or without, the effects make the same model
        fields |= {"absorb": True, "intercept": False}
    if "time" in changed:
        fields["has_time"] = True
    if "starts" in changed:
        fields["starts"] = np.empty((0, 0))
    settings = Settings(kind=kind, drop_missing=fields.pop("missing", None) == "drop", **fields)
    _check_covariance(settings.cov_type, changed)
    more = changed.keys() - {"cov_type", "ar"}
    if settings.spread == "terms":
        more.add("spread as terms" if isinstance(changed["spread"], str) else "spread as an array")
    check_combination(settings, *more)
    if settings.has_time and not (settings.ar or settings.cov_type == "HAC"):
        owners = {"hac": setting("cov_type", "HAC"), "ar": setting("ar", 1)}
        text = "{name} has a meaning only with {hac} or {ar}"
        raise invalid("unsupported", text, name=option("time"), **owners)
    if settings.preset == "recommended":
        settings = _recommended(settings, options)
    return settings


def for_model(
    settings: Settings, n_columns: int, intercept: bool, options: Mapping[str, Any]
) -> Settings:
    """Return the settings for a model of this size, such as a formula has turned out to have."""
    if settings.starts is not None:
        settings = settings.replace(starts=start_table(options["starts"], n_columns + intercept))
    return settings if intercept == settings.intercept else settings.replace(intercept=intercept)


def with_covariance(settings: Settings, cov_type: object, options: Mapping[str, Any]) -> Settings:
    """Return the settings with another covariance, and the options that belong to that."""
    changed = {name: value for name, value in options.items() if value is not None}
    unset = {k: DEFAULTS[k] for k, own in OPTIONS.items() if own.cov_types and own.check}
    settings = settings.replace(**unset | _fields({"cov_type": cov_type, **changed}))
    _check_covariance(settings.cov_type, changed)
    check_combination(settings)
    return settings


def check_batch_size(n_columns: int, settings: Settings) -> None:
    """Refuse a model that every fit of a batch would fail on."""
    p = n_columns + settings.intercept
    if not (p or settings.absorb):
        raise invalid(
            "no_columns", "there is nothing to fit: the model has no intercept and no column"
        )
    if p > MAX_COLUMNS:
        raise invalid(
            "too_many_columns", f"the model has {p:,} coefficients; the limit is {MAX_COLUMNS:,}"
        )


def batch_settings(n_columns: int, options: Mapping[str, Any], kind: str) -> Settings:
    """Check the options of a batch, which drops missing values unless told otherwise."""
    settings = make_settings(n_columns, {"missing": "drop", **options}, kind)
    check_batch_size(n_columns, settings)
    return settings


def is_fitted(spread: object) -> bool:
    """Tell whether the option `spread` asks for a sigma that follows the fitted value."""
    return isinstance(spread, str) and spread == "fitted"


def cov_type_of(value: object) -> str:
    """Return the type of covariance that is named, in any letter case."""
    spellings = {name.lower(): name for name in COV_TYPES}
    return choice("cov_type", spellings.get(str(value).lower(), value), COV_TYPES)


def _recommended(settings: Settings, named: Mapping[str, Any]) -> Settings:
    """Write out the preset's choices, as `Options::expanded` does in C++."""
    if settings.min_omega == 1:
        return settings
    choices = {} if "search" in named else {"search": "careful"}
    if "cov_type" not in named and settings.cov_type == "nonrobust":
        for cov_type in ("adaptive", "HC3"):
            if allows(settings, "cov_type", f'cov_type="{cov_type}"'):
                return settings.replace(**choices, cov_type=cov_type)
    return settings.replace(**choices)


def _fields(changed: Mapping[str, Any]) -> dict[str, Any]:
    fields = {}
    for name, value in changed.items():
        if (own := OPTIONS.get(name)) is None:
            raise _unknown_option(name)
        if own.words:
            fields[name] = choice(name, value, own.words)
        elif own.check is not None:
            fields[name] = own.check(name, value)
    return fields


def _check_covariance(cov_type: str, changed: Mapping[str, Any]) -> None:
    for name in changed:
        if (owners := OPTIONS[name].cov_types) and cov_type not in owners:
            text, owner = "{name} has a meaning only with {owner}", setting("cov_type", owners[0])
            raise invalid("unsupported", text, name=option(name), owner=owner)
    if cov_type == "cluster" and "cluster" not in changed:
        text, owner = "{owner} needs {name}: a key for each row", setting("cov_type", "cluster")
        raise invalid("no_cluster", text, name=option("cluster"), owner=owner)


def _unknown_option(name: str) -> TypeError:
    import difflib

    nearest = difflib.get_close_matches(name, DEFAULTS, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(DEFAULTS)}"
    return mistyped("unknown_option", f"unknown option {name!r}: {hint}")
