"""Warnings that name the likeliest cause, on synthetic rows."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cli_support import run

import nflp

RNG = np.random.default_rng(0)
X, ERRORS = RNG.uniform(1, 5, 300), RNG.normal(size=300)
ROWS = pd.DataFrame({"x": X, "bent": np.exp(X + ERRORS / 10), "skewed": X + np.exp(ERRORS)})


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = call(*arguments, **options)
    return fit, {one.message.code: str(one.message) for one in caught}


@pytest.mark.parametrize("options", [{}, {"cov_type": "HC3"}, {"preset": "recommended"}])
def test_a_curve_is_named_before_the_spread_under_any_covariance(options):
    found = warnings_of(nflp.lm, "bent ~ x", ROWS, **options)[1]
    assert found.keys() == {"curved_trend"}
    assert "a spline of 'x', or fit the log of the response. suggest()" in found["curved_trend"]


@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_a_long_tail_that_is_set_aside(sign, side):
    fit, found = warnings_of(nflp.regress, X, sign * ROWS.skewed)
    (text,) = found.values()
    assert f"long {side} tail ({fit.n_outliers} of 300 rows)" in text
    assert "the bulk of the rows and not their mean" in text
    assert "bulk" not in str(warnings_of(nflp.regress, X, sign * ROWS.skewed, min_omega=1)[1])


def test_gross_outliers_on_one_side_are_no_tail():
    assert not warnings_of(nflp.regress, X, X + ERRORS + 12 * (np.arange(300) < 30))[1]


def test_unequal_spread_alone_keeps_its_name():
    found = warnings_of(nflp.fit, X, X + X * ERRORS)[1]
    assert found.keys() == {"unequal_spread"}
    assert "suggest()" in found["unequal_spread"]


def test_the_default_says_when_the_careful_search_differs():
    rng, told, apart = np.random.default_rng(1), [], []
    for _ in range(60):
        x = rng.uniform(size=60)
        y = 3 * x * (rng.random(60) < 0.4) + rng.uniform(size=60)
        default, found = warnings_of(nflp.fit, x, y)
        careful, others = warnings_of(nflp.fit, x, y, search="careful")
        assert "nflp.regress" not in str(others)
        told.append("nflp.regress" in str(found))
        apart.append(np.max(np.abs(default.params - careful.params) / default.bse) > 2)
    assert sum(apart) >= 5
    assert np.not_equal(told, apart).sum() <= 2


def test_the_cause_outlasts_saving_and_another_covariance(tmp_path):
    fit, found = warnings_of(nflp.regress, "bent ~ x", ROWS)
    fit.save(tmp_path / "fit.json")
    for other in (nflp.load(tmp_path / "fit.json"), fit.with_cov("HC1")):
        assert found["curved_trend"] in " ".join(str(other.summary()).split())


def test_the_command_names_its_own_flags(tmp_path):
    ROWS.to_csv(path := tmp_path / "rows.csv", index=False)
    words = " ".join(run("regress", path, "skewed ~ x").err.split())
    assert "--min-omega 1 for the mean. --suggest ranks" in words
