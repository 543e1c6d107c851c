"""Sandwiches with absorbed factors against those of the same model with dummies."""

import numpy as np
import pandas as pd
import pytest
from panels import panel

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def both(terms, factors, data, **options):
    """Fit a model with its factors absorbed, and with dummies at the same solution."""
    absorbed = nflp.lm(f"y ~ {terms} | {' + '.join(factors)}", data, **options)
    formula = f"y ~ {terms} + " + " + ".join(f"C({factor})" for factor in factors)
    params = nflp.lm(formula, data.assign(y=absorbed.fittedvalues), min_omega=1).params
    if absorbed.omega < 1:
        options["starts"] = [(params.to_numpy(), absorbed.sigma, absorbed.omega)]
    explicit = nflp.lm(formula, data, **options)
    np.testing.assert_allclose(explicit.resid, absorbed.resid, atol=1e-7)
    return absorbed, explicit


def treated_panel(firms=8, years=10):
    """One firm is treated from year 5 on, and two others from year 3."""
    i = np.arange(firms * years)
    firm, year = i // years, i % years
    x = 2 * np.sin(1.7 * i)
    columns = {"y": x + firm + year + np.sin(i * i), "x": x, "firm": firm, "year": year}
    return pd.DataFrame(columns).assign(
        one=1.0 * ((firm == 2) & (year >= 5)), two=1.0 * (np.isin(firm, [4, 5]) & (year >= 3))
    )


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC2", "HC3"])
@pytest.mark.parametrize("factors", [["firm"], ["firm", "year"], ["year", "firm", "shift"]])
@pytest.mark.parametrize("options", [{"min_omega": 1}, {}, {"weights": "w"}])
def test_errors_by_rows_equal_those_with_dummies(cov_type, factors, options):
    data = panel(25, 8, seed=len(factors), outliers=0.08).sample(frac=0.9, random_state=0)
    data["shift"] = np.arange(len(data)) % 3
    data["y"] += 4 * (np.arange(len(data)) % 29 == 0)  # rows near the cut-off
    absorbed, explicit = both("x + z", factors, data, cov_type=cov_type, **options)
    assert (absorbed.omega < 1) == ("min_omega" not in options)
    expected = explicit.cov_params().loc[["x", "z"], ["x", "z"]]
    np.testing.assert_allclose(absorbed.cov_params(), expected, rtol=1e-5)


@pytest.mark.parametrize("cluster", ["firm", ["firm", "year"], ["year", "firm"]])
@pytest.mark.parametrize("factors", [["firm"], ["year"], ["firm", "year"]])
def test_one_treated_cluster_has_no_error(cluster, factors):
    options = {"cov_type": "cluster", "cluster": cluster}
    for fit in both("one + two + x", factors, treated_panel(), **options):
        assert fit.bse[["one", "two", "x"]].isna().tolist() == [True, False, False]
    with pytest.warns(nflp.FitWarning, match="rests on one row or cluster"):
        nflp.lm(f"y ~ one | {' + '.join(factors)}", treated_panel(), **options)


@pytest.mark.parametrize("firms", [2, 3, 400])
def test_one_cluster_of_controls_has_no_error(firms):
    data = treated_panel(firms).assign(others=lambda d: 1.0 * ((d.firm > 0) & (d.year >= 5)))
    fit = nflp.lm("y ~ others | firm + year", data, cov_type="cluster", cluster="firm")
    assert fit.bse.isna().all()


def test_a_combination_that_rests_on_one_cluster_has_no_error():
    data = treated_panel().assign(a=lambda d: d.one + d.two)
    for fit in both("a + two + x", ["firm", "year"], data, cov_type="cluster", cluster="firm"):
        assert fit.bse[["a", "two", "x"]].isna().tolist() == [True, True, False]
        assert np.isfinite(fit.t_test("a + two = 0").pvalue)
        assert np.isnan(fit.t_test("a - two = 0").pvalue)


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC2", "HC3"])
def test_one_treated_row_has_no_error(cov_type):
    data = treated_panel(12, 4).assign(row=lambda d: 1.0 * (d.index == 13))
    for fit in both("row + x", ["firm", "year"], data, cov_type=cov_type):
        assert fit.bse[["row", "x"]].isna().tolist() == [True, False]


def test_a_cluster_of_outliers_does_not_count_as_treated():
    data = treated_panel(30).assign(pair=lambda d: d.one + (d.index == 77) + (d.index == 78))
    data.loc[[77, 78], "y"] += [100, -100]
    fit = nflp.lm("y ~ pair + x | firm + year", data, cov_type="cluster", cluster="firm")
    assert fit.bse.isna().tolist() == [True, False]


def test_estimated_leverages_hardly_move_the_errors():
    """Three factors of 600 random levels are too many for exact leverages."""
    rng = np.random.default_rng(0)
    factors = [rng.permutation(4800) % 600 for _ in range(3)]
    X, y = rng.normal(size=(4800, 1)), rng.normal(size=4800)
    X[7] = 200  # a leverage near 1
    fit = nflp.fit(X, y, absorb=factors, min_omega=1, cov_type="HC3")
    within = nflp.fit(X[:, :0], X[:, 0], absorb=factors, min_omega=1).resid
    exact = np.linalg.norm(within * fit.resid / (1 - fit.leverage)) / (within @ within)
    assert fit.bse[0] == pytest.approx(exact, rel=0.01)
