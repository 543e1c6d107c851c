"""The one table of what does not combine. Refusals, remedies and docs/options.md come from it.

A call has *features*: its kind, the options that it uses, and what is asked of its result.
Any two features work together, unless a row of `REFUSALS` pairs them.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .messages import CALIBRATE, Message, coded, option, setting
from .settings import Settings

_ON_PARTITIONS = Message("on_partitions", "on partitions")
# Each kind of call, with the words that place an option in it.
KINDS: dict[str, str] = {
    "fit": "in a fit on arrays",
    "lm": "with a formula",
    "fit_batch": "in a stack of fits",
    "fit_groups": "in a fit to each group",
    "lm_groups": "in a formula's fit to each group",
    "fit_rolling": "in rolling windows",
    "dask.fit": _ON_PARTITIONS,
    "dask.lm": _ON_PARTITIONS,
    "dask.fit_batch": "on Dask arrays",
    "dask.lm_groups": "on the groups of a Dask frame",
    "xarray.fit": "on xarray data",
    "stepwise": "in stepwise",
    "classical tests": "in a classical test",
    "estimators": "in a comparison estimator",
    "NFLPRegressor": "in NFLPRegressor",
}
REFITTING_TYPES = ("jackknife", "bootstrap")
CLUSTERED_TYPES = ("cluster", *REFITTING_TYPES)  # those that take clusters
COV_TYPES = (
    "nonrobust",
    "HC0",
    "HC1",
    "HC2",
    "HC3",
    "cluster",
    "HAC",
    "adaptive",
    *REFITTING_TYPES,
)
# A feature that is not here goes by the name of its option.
_WORDS: dict[str, str] = {
    "absorb": "absorbed effects",
    "spread as terms": Message("feature", "{name} as terms", name=option("spread")),
    "spread as an array": Message("feature", "{name} as an array", name=option("spread")),
    "two ways of cluster": Message("feature", "two ways of {name}", name=option("cluster")),
    "HAC without time": setting("cov_type", "HAC"),
    "calibrate()": CALIBRATE,
    "with_cov()": "with_cov()",
    "equal_var=False": "equal_var=False",
    "from_fit()": "NFLPRegressor",
    **{f'cov_type="{name}"': setting("cov_type", name) for name in COV_TYPES},
}


class Refusal(NamedTuple):
    """None of `these` goes with any of `those`, which may be kinds."""

    these: tuple[str, ...]
    those: tuple[str, ...]
    advice: str
    error: type[Exception] = ValueError


_PARTITIONS = ("dask.fit", "dask.lm")
_FORMULAS = ("lm", "lm_groups", "dask.lm", "dask.lm_groups", "stepwise")
_ONE_FIT = Message("single_fit", "use nflp.fit or nflp.lm")
_TIME = Message(
    "remedy", "pass {time} too, or use {other}", time=option("time"), other=option("cluster")
)
_IN_MEMORY = Message("in_memory", "fit in memory")
_REFITS = tuple(f'cov_type="{name}"' for name in REFITTING_TYPES)
_SANDWICH = Message("remedy", "pass {other} instead", other=setting("cov_type", "cluster"))
REFUSALS = (
    Refusal(("HAC without time",), ("absorb",), _TIME),
    Refusal(("ar",), ("spread",), "pass weights, or a sandwich such as HC3"),
    Refusal(("ar",), _REFITS, "use a sandwich"),
    Refusal(("calibrate()",), ("ar",), "it simulates independent errors"),
    Refusal(("from_fit()", "equal_var=False"), ("ar",), "it takes the rows as independent"),
    Refusal(("ar", "time"), (*_PARTITIONS, "dask.fit_batch", "dask.lm_groups"), "fit in memory"),
    Refusal(("ar", "time"), ("stepwise", "classical tests"), _ONE_FIT),
    Refusal(("ar", "time"), ("estimators", "NFLPRegressor"), _ONE_FIT, TypeError),
    Refusal(
        ("calibrate()",),
        ("cov_type",),
        "it simulates independent errors, whose spread is known or modelled",
    ),
    Refusal(("calibrate()",), ("absorb",), "write the factors as terms"),
    Refusal(
        ("calibrate()",),
        ("starts",),
        "the law of a fit with starts of your own depends on how far they are from the truth",
    ),
    Refusal(("calibrate()",), (*_PARTITIONS, "dask.fit_batch", "dask.lm_groups"), _IN_MEMORY),
    Refusal(("with_cov()",), ("calibrate()",), "call it on the fit that is not calibrated"),
    Refusal(("BatchFit.predict(X)",), ("absorb",), "a batch keeps none, so fit that group alone"),
    Refusal(("from_fit()",), ("absorb",), "predict with the fit itself"),
    Refusal(
        ("equal_var=False",),
        ("spread", "cov_type"),
        "Welch's test has its own errors",
    ),
    Refusal(
        ("intercept",),
        _FORMULAS,
        "the formula decides the intercept: write 'y ~ 0 + x' to leave it out",
        TypeError,
    ),
    Refusal(("intercept",), ("classical tests",), "the model always has a mean", TypeError),
    Refusal(("starts",), ("stepwise",), "it fits models of many sizes"),
    Refusal(("absorb",), (*_PARTITIONS, "dask.lm_groups", "stepwise", "classical tests"), _ONE_FIT),
    Refusal(('cov_type="HAC"',), _PARTITIONS, "cluster by long stretches of time instead"),
    Refusal(('cov_type="adaptive"',), _PARTITIONS, "use HC3, as the recommended preset does there"),
    Refusal(_REFITS, _PARTITIONS, "refits need the rows in memory, so use a sandwich"),
    Refusal(_REFITS, ("two ways of cluster",), _SANDWICH),
    Refusal(("spread as terms",), ("dask.fit", "dask.fit_batch"), "pass an array or 'fitted'"),
    Refusal(("spread as an array",), ("dask.lm",), "make it a column, and write it as a term"),
    Refusal(
        ("spread as terms", "spread as an array"),
        ("dask.lm_groups",),
        "there spread can only be 'fitted', so use nflp.lm_groups",
    ),
    # These two have no such arguments.
    Refusal(("missing", "starts", "absorb"), ("NFLPRegressor",), _ONE_FIT, TypeError),
    Refusal(
        ("preset", "min_omega", "n_starts", "starts", "search", "spread", "absorb"),
        ("estimators",),
        _ONE_FIT,
        TypeError,
    ),
    Refusal(
        ("cov_type", "cluster", "maxlags", "n_resamples"),
        ("estimators",),
        "they give no errors",
        TypeError,
    ),
)


def features(settings: Settings) -> set[str]:
    """Return the features of a fit that was made, on which its later calls and remedies depend."""
    found = {settings.kind}
    if settings.cov_type != "nonrobust":
        found |= {"cov_type", f'cov_type="{settings.cov_type}"'}
    if settings.spread is not None:
        found.add("spread")
    if settings.starts is not None:
        found.add("starts")
    if settings.ar:
        found.add("ar")
    if settings.cov_type == "HAC" and not settings.has_time:
        found.add("HAC without time")
    if settings.absorb:
        found.add("absorb")
    return found


def check_combination(settings: Settings, *more: str) -> None:
    """Refuse, by name, the first two features that do not go together."""
    if clash := _first_clash(frozenset(features(settings).union(more))):
        first, second, row = clash
        text = "{first} cannot be combined with {second}: {advice}"
        if second in KINDS:
            text = "{first} cannot be used {second}: {advice}"
            if first == "absorb":
                text = "'|' or absorb asks for {first}, which cannot be used {second}: {advice}"
        words = {"first": _words(first), "second": _words(second)}
        raise coded(row.error, Message("unsupported", text, **words, advice=row.advice))


def allows(settings: Settings, *more: str) -> bool:
    """Tell whether a fit could have these features too. A remedy names only those that it could."""
    return combine(features(settings).union(more))


def combine(some: Iterable[str]) -> bool:
    """Tell whether these features go together."""
    return _first_clash(frozenset(some)) is None


@lru_cache(maxsize=256)
def _first_clash(present: frozenset[str]) -> tuple[str, str, Refusal] | None:
    pairs = ((a, b, row) for row in REFUSALS for a in row.these if a in present for b in row.those)
    return next((pair for pair in pairs if pair[1] in present), None)


def _words(feature: str) -> str:
    return KINDS.get(feature) or _WORDS.get(feature) or option(feature)
