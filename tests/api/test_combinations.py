"""Every pair of options, in every kind of fit, gives the answer of `fit` or is refused by name."""

import inspect
import itertools
import os
import random
import re
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from panels import panel

import nflp
from nflp._base.combinations import KINDS, REFUSALS, combine
from nflp._base.options import DEFAULTS, OPTIONS, ArrayOptions
from nflp._cli.option_flags import flag_of
from nflp.sklearn import NFLPRegressor

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")  # the models are too plain
DATA = panel(firms=10, years=6, outliers=0.05).assign(y=lambda d: d.y + 30, one=1, t=range(60))
X, Y = DATA[["x"]], DATA.y
LAZY = dd.from_pandas(DATA, 2)
# Each feature of the table, as options. Those that start with the same option exclude each other.
CHOICES = {
    "preset": {"preset": "recommended"},
    "intercept": {"intercept": False},
    "missing": {"missing": "drop"},
    "weights": {"weights": "w"},
    "min_omega": {"min_omega": 0.6},
    "n_starts": {"n_starts": 4},
    "starts": {"starts": ...},
    'search="wide"': {"search": "wide"},
    'search="careful"': {"search": "careful"},
    "tol": {"tol": 1e-10},
    "max_iter": {"max_iter": 900},
    "seed": {"seed": 3},
    "n_threads": {"n_threads": 1},
    'spread="fitted"': {"spread": "fitted"},
    "spread as terms": {"spread": "~ x"},
    "spread as an array": {"spread": DATA.z.to_numpy()},
    'cov_type="HC1"': {"cov_type": "HC1"},
    'cov_type="HC3"': {"cov_type": "HC3"},
    'cov_type="adaptive"': {"cov_type": "adaptive"},
    'cov_type="HAC"': {"cov_type": "HAC", "maxlags": 2},
    'cov_type="cluster"': {"cov_type": "cluster", "cluster": "firm"},
    'cov_type="jackknife"': {"cov_type": "jackknife", "cluster": "firm"},
    'cov_type="bootstrap"': {"cov_type": "bootstrap", "n_resamples": 9},
    "absorb": {"absorb": "year"},
    "ar": {"ar": 1},
    "time": {"time": "t", "ar": 1},
}
COLUMNS = ("weights", "cluster", "absorb", "time")


def by_value(options, table=DATA):
    return {k: table[v] if k in COLUMNS else v for k, v in options.items()}


def on_xarray(options):
    coords = {name: ("t", DATA[name].to_numpy()) for name in ("x", "w", "firm", "year")}
    if isinstance(spread := options.get("spread"), str):
        options = {**options, "spread": spread.removeprefix("~ ")}
    return nflp.xarray.fit("x", xr.DataArray([Y], coords, ("fit", "t")), "t", **options)


def in_sklearn(options):
    names = {"intercept": "fit_intercept", "seed": "random_state"}
    given = {names.get(k, k): v for k, v in by_value(options).items()}
    per_row = given.pop("weights", None), given.pop("cluster", None)
    return NFLPRegressor(**given).fit(X, Y, *per_row).result_


CALLS = {
    "fit": lambda o: nflp.fit(X, Y, **by_value(o)),
    "lm": lambda o: nflp.lm("y ~ x", DATA, **o),
    "fit_batch": lambda o: nflp.fit_batch(X, [Y], **by_value(o)),
    "fit_groups": lambda o: nflp.fit_groups(X, Y, DATA.one, **by_value(o)),
    "lm_groups": lambda o: nflp.lm_groups("y ~ x", DATA, "one", **o),
    "fit_rolling": lambda o: nflp.fit_rolling(X, Y, len(Y), **by_value(o)),
    "dask.fit": lambda o: nflp.dask.fit(LAZY[["x"]], LAZY.y, **by_value(o, LAZY)),
    "dask.lm": lambda o: nflp.dask.lm("y ~ x", LAZY, **o),
    "dask.fit_batch": lambda o: nflp.dask.fit_batch(X, da.asarray([Y]), **by_value(o)).compute(),
    "dask.lm_groups": lambda o: nflp.dask.lm_groups("y ~ x", LAZY, "one", **o).compute(),
    "xarray.fit": on_xarray,
    "stepwise": lambda o: nflp.stepwise("y ~ x", DATA, keep="x", **o),
    "classical tests": lambda o: nflp.pearsonr(DATA.x, Y, **by_value(o)).fit,
    "estimators": lambda o: nflp.estimators.ols(X, Y, **by_value(o)),
    "NFLPRegressor": in_sklearn,
}


def options_of(choices):
    options = {name: value for choice in choices for name, value in CHOICES[choice].items()}
    if "starts" in options:
        has_intercept = "intercept" not in options and "absorb" not in options
        options["starts"] = [([30.0, 1.0] if has_intercept else [1.0], 2.0)]
    return options


def goes(choices, *more):
    options = options_of(choices)
    if options.get("cov_type") == "HAC" and "time" not in options:
        more = (*more, "HAC without time")
    return combine({*more, *choices, *options})


def are_distinct(choices):
    return len({next(iter(CHOICES[choice])) for choice in choices}) == len(choices)


PAIRS = [pair for pair in itertools.combinations(CHOICES, 2) if are_distinct(pair)]


def covering(pairs, kind):
    """Yield a few large sets of choices, in which each of the pairs occurs."""
    rng, pairs = random.Random(0), list(pairs)
    while pairs:
        chosen = {*pairs[0]}
        for pair in rng.sample(pairs, len(pairs)):
            if are_distinct(more := chosen | {*pair}) and goes(more, kind):
                chosen = more
        pairs = [pair for pair in pairs if not chosen >= {*pair}]
        yield sorted(chosen)


def assert_refused(call, options, *others):
    with pytest.raises((ValueError, TypeError)) as caught:
        call(options)
    assert re.search("cannot be (used|combined)|unexpected keyword", str(caught.value))
    assert any(name in str(caught.value) for name in (*options, *others))


def test_the_walk_has_every_option_and_kind():
    assert set(options_of(CHOICES)) == {*OPTIONS, "weights"}
    assert CALLS.keys() == KINDS.keys()


@pytest.mark.parametrize("kind", KINDS)
def test_each_pair_works_or_is_refused_by_name(kind):
    for pair in (pair for pair in PAIRS if not goes(pair, kind)):
        assert_refused(CALLS[kind], options_of(pair))
    for choices in covering((pair for pair in PAIRS if goes(pair, kind)), kind):
        options = options_of(choices)
        if "preset" in options and kind in ("dask.fit", "dask.lm"):  # which it takes there
            options.setdefault("cov_type", "HC3")
        found = CALLS[kind](options)
        expected = CALLS["fit"](options | ({"min_omega": 1} if kind == "estimators" else {}))
        for name in ("params", "sigma") if kind == "estimators" else ("params", "sigma", "bse"):
            wanted = np.ravel(getattr(expected, name))
            last_fit = np.ravel(getattr(found, name))[-len(wanted) :]
            assert_allclose(last_fit, wanted, rtol=1e-6, err_msg=f"{name} under {choices}")


@pytest.mark.parametrize("choice", CHOICES)
def test_what_follows_a_fit_works_or_is_refused_by_name(choice):
    options = options_of([choice])
    fit = CALLS["fit"](options)
    for feature, call in {
        "calibrate()": lambda _: fit.calibrate(draws=100),
        "from_fit()": lambda _: NFLPRegressor.from_fit(fit).result_,
    }.items():
        if goes([choice], feature) and (choice, feature) != ("preset", "calibrate()"):
            assert_allclose(call(options).params, fit.params)
        else:
            assert_refused(call, options, "cov_type")
    if "cov_type" in options:
        return
    for other in (name for name in CHOICES if name.startswith("cov_type")):
        if goes([choice, other]):
            expected = CALLS["fit"](options_of([choice, other]))
            assert_allclose(fit.with_cov(**by_value(CHOICES[other])).bse, expected.bse)
        else:
            assert_refused(lambda own: fit.with_cov(**by_value(own)), CHOICES[other])


def test_signatures_spell_out_the_options_of_their_kind():
    assert {*ArrayOptions.__annotations__, "missing"} == OPTIONS.keys()
    functions = {"classical tests": nflp.ttest_ind, "estimators": nflp.estimators.mm}
    renamed = {"fit_intercept": "intercept", "random_state": "seed"}
    for kind in KINDS:
        if kind == "NFLPRegressor":
            shown = {**inspect.signature(NFLPRegressor).parameters}
            shown |= inspect.signature(NFLPRegressor.fit).parameters
        else:
            module, _, name = kind.rpartition(".")
            function = functions.get(kind) or getattr(getattr(nflp, module, nflp), name)
            shown = inspect.signature(function).parameters
        defaults = {renamed.get(name, name): one.default for name, one in shown.items()}
        taken = {name for name in OPTIONS if combine([kind, name])}
        assert defaults.keys() & OPTIONS.keys() == taken, kind
        assert all(defaults[name] == DEFAULTS[name] for name in taken - {"missing"}), kind
    assert all(
        re.search(rf"^    (\w+, )?{name}\b", inspect.getsource(nflp.fit), re.M) for name in OPTIONS
    )


def manual_tables():
    def listed(features):
        return ", ".join(f"`{name}`" if " " not in name else name for name in features)

    options = ["| option | default | flag | meaning |", "|---|---|---|---|"]
    for name, own in OPTIONS.items():
        flag = f"`{flag_of(name)}`" if own.flag_type else ""
        default = repr(DEFAULTS[name]).replace("'", '"')
        options.append(f"| `{name}` | `{default}` | {flag} | {own.meaning} |")
    refusals = ["| these | do not go with | reason or remedy |", "|---|---|---|"]
    refusals += [f"| {listed(r.these)} | {listed(r.those)} | {r.advice} |" for r in REFUSALS]
    return ["\n".join(lines) + "\n" for lines in (options, refusals)]


def test_the_manual_has_the_tables():
    """NFLP_REDRAW=1 rewrites them."""
    page, pattern = (
        Path(__file__).parents[2] / "docs" / "options.md",
        re.compile(r"(?m)(?:^\|.*\n)+"),
    )
    if os.environ.get("NFLP_REDRAW"):
        tables = iter(manual_tables())
        page.write_text(pattern.sub(lambda _: next(tables), page.read_text("utf-8")), "utf-8")
    assert pattern.findall(page.read_text("utf-8")) == manual_tables()
