"""What a fit with absorbed factors resists, and what it says where it cannot."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from panels import panel
from support import allow_doubts

import nflp

FORMULA = "y ~ x + z | firm + year"
quiet = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


@quiet
@pytest.mark.parametrize("years", [3, 5, 10])
@pytest.mark.parametrize("kind", ["y", "pull", "leverage", "cluster"])
def test_a_tenth_of_bad_rows_is_resisted(years, kind):
    data = panel(2000, years, seed=years, outliers=0.1, shift=10 * (kind == "y"))
    if kind == "pull":
        data["y"] += 12 * data.bad * np.sign(data.x)
    elif kind == "leverage":
        data["x"] += 10 * data.bad
    elif kind == "cluster":
        data.loc[data.bad, ["x", "y"]] = [15, -5]
    fit = nflp.lm(FORMULA, data)
    np.testing.assert_allclose(fit.params, 1, atol=0.05)
    assert fit.sigma == pytest.approx(1, abs=0.12)
    assert fit.ols.sigma > 1.3


def test_clean_panels_lose_nothing():
    fits = [nflp.lm(FORMULA, panel(500, 3 + seed % 3, seed)) for seed in range(12)]
    assert max(abs((fit.params - fit.ols.params) / fit.bse).max() for fit in fits) < 0.5


@pytest.mark.parametrize("fill", [1e20, -1e300])
@pytest.mark.parametrize("columns", [["y"], ["x"], ["x", "z"]])
def test_a_fill_value_counts_as_any_far_outlier(columns, fill):
    data, rows = panel(), [3, 50, 100]
    far = data.copy()
    data.loc[rows, columns], far.loc[rows, columns] = fill, 1e3
    fit, expected = nflp.lm(FORMULA, data), nflp.lm(FORMULA, far)
    assert fit.outliers[rows].all()
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-6)
    np.testing.assert_allclose(fit.predict()[rows], fit.fittedvalues[rows], rtol=1e-9)
    kept = ~fit.outliers
    np.testing.assert_allclose(fit.leverage[kept], expected.leverage[kept], rtol=1e-5)
    clustered = (one.with_cov("cluster", cluster="firm").bse for one in (fit, expected))
    np.testing.assert_allclose(*clustered, rtol=1e-5)
    assert "Outliers" in fit.summary()


@allow_doubts
@pytest.mark.parametrize("gap", [9, 30, 1e20])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("factor", ["firm", "year"])
def test_neither_of_two_rows_is_picked(factor, weights, gap):
    data, pair = panel(outliers=0.05), [0, 7]
    data.loc[pair, factor] = -1
    data.loc[0, "y"] += gap + 6
    for rows in (data, data[::-1]):
        with pytest.warns(nflp.FitWarning, match="2 rows are in levels of two rows that disagree"):
            fit = nflp.lm(FORMULA, rows, weights=weights)
        assert sorted(fit.undecided[fit.undecided].index) == pair
        assert fit.outliers[pair].all()
        assert fit.std_resid[0] == pytest.approx(-fit.std_resid[7], rel=0.05 if weights else 1e-9)
        assert "Neither side" in fit.summary()


def test_two_periods():
    with pytest.warns(nflp.FitWarning, match="two rows that disagree"):
        fit = nflp.lm(FORMULA, data := panel(1000, 2, outliers=0.1, shift=15))
    np.testing.assert_array_equal(fit.undecided, data.groupby("firm").bad.transform("sum") == 1)
    np.testing.assert_allclose(fit.params, 1, atol=0.1)
    with pytest.warns(nflp.FitWarning, match="too few rows to tell the outliers apart"):
        masked = nflp.lm(FORMULA, panel(1000, 2, outliers=0.1, shift=7))
    assert nflp.Doubt.FEW_ROWS in masked.doubts
    assert nflp.lm(FORMULA, panel(1000, 2)).doubts == nflp.Doubt.NONE


def test_singletons_are_counted_and_change_no_slope():
    data = panel()
    alone = data.iloc[:5].assign(firm=range(100, 105), y=1e9)
    options = {"cov_type": "cluster", "cluster": "firm", "min_omega": 1}
    fit = nflp.lm(FORMULA, pd.concat([data, alone], ignore_index=True), **options)
    expected = nflp.lm(FORMULA, data, **options)
    assert (fit.n_singletons, fit.nobs, fit.n_clusters) == (5, 245, 40)
    assert (fit.resid.tail(5) == 0).all()
    np.testing.assert_allclose(fit.bse, expected.bse)
    assert "Each of 5 rows has a level of its own" in " ".join(fit.summary().split())


def test_a_column_that_the_effects_explain_is_aliased_by_name():
    data = panel(outliers=0.05)
    data["age"], data["size"] = 0.1 * data.year - 0.3 * data.firm, np.sqrt(data.firm + 1)
    data["both"] = data.x + data["size"]
    with pytest.warns(nflp.FitWarning, match="'size', 'age', 'both'.*the absorbed effects"):
        fit = nflp.lm("y ~ size + x + age + both + z | firm + year", data)
    expected = nflp.lm(FORMULA, data)
    np.testing.assert_allclose(fit.params[["x", "z"]], expected.params, rtol=1e-7)
    assert fit.df_resid == pytest.approx(expected.df_resid)
    np.testing.assert_allclose(fit.predict(data), expected.fittedvalues, atol=1e-6)
    assert fit.anova(typ=2).df[["size", "x", "z"]].tolist() == [0, 0, 1]
    with pytest.warns(nflp.FitWarning, match="2 predictions are NaN"):
        assert fit.predict(data.head(2).assign(size=9.0)).isna().all()


def test_single_precision_rounding_is_no_variation():
    data = panel()
    data["age"] = (0.1 * data.year - 0.3 * data.firm).astype(np.float32)
    with pytest.warns(nflp.FitWarning, match="aliased columns: 'age'"):
        nflp.lm("y ~ x + age | firm + year", data)


def test_disconnected_parts():
    data = panel()
    data["year"] += 100 * data.region
    fit = nflp.lm(FORMULA, data, min_omega=1)
    assert fit.df_resid == 240 - 2 - (40 + 24 - 4)
    assert "4 disconnected parts" in " ".join(fit.summary().split())
    assert (fit.fixed_effects["year"][[2000, 2100, 2200, 2300]] == 0).all()
    with pytest.warns(nflp.FitWarning, match="do not connect"):
        predicted = fit.predict(data.head(2).assign(year=[2003, 2103]))
    assert predicted.isna().tolist() == [False, True]


@pytest.mark.parametrize("share", [0, 0.08])
@pytest.mark.parametrize("factors", ["firm", "firm + year"])
def test_exact_fit(factors, share):
    data = panel(years=8, outliers=share)
    data["y"] = 0.3 * data.x + np.sqrt(data.firm) + 0.7 * data.year * ("year" in factors)
    data["y"] += data.bad * (3 + data.w)
    with pytest.warns(nflp.FitWarning, match="exact fit"):
        fit = nflp.lm(f"y ~ x | {factors}", data, cov_type="cluster", cluster="firm")
    assert (fit.sigma, fit.params["x"]) == (0, pytest.approx(0.3, abs=1e-11))
    np.testing.assert_array_equal(fit.outliers, data.bad)
    np.testing.assert_array_equal(fit.predict_outlier_prob(data), data.bad)


@quiet
def test_a_rare_treatment_with_a_large_effect_is_no_outlier():
    data = panel(3000, 8, outliers=0.05)
    data["treated"] = 1.0 * ((data.firm < 3) & (data.year > 2003))
    data["y"] += 40 * data.treated
    fit = nflp.lm("y ~ x + z + treated | firm + year", data)
    assert fit.params["treated"] == pytest.approx(40, abs=1.5)


def test_a_slope_that_rests_on_one_cluster_has_no_clustered_error():
    data = panel()
    data["treated"] = 1.0 * ((data.firm == 0) & (data.year > 2002))
    with pytest.warns(nflp.FitWarning, match="rests on one row or cluster.*'treated'"):
        fit = nflp.lm("y ~ x + treated | firm", data, cov_type="cluster", cluster="firm")
    assert fit.bse.isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:.*disagree:nflp.FitWarning")
def test_unequal_spread_is_doubted_with_a_remedy_that_works():
    data = panel(400, 5)
    data["y"] += np.exp(data.z) * np.random.default_rng(1).normal(size=len(data))
    with pytest.warns(nflp.FitWarning, match="changes with 'z'.* pass spread="):
        nflp.lm(FORMULA, data)
    assert not nflp.lm(FORMULA, data, spread="~ z + I(z**2)").doubts
    assert not nflp.lm(FORMULA, data, weights=1 / (1 + np.exp(2 * data.z))).doubts


@pytest.mark.parametrize("firms", [10, 400])
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_levels_of_one_row_change_nothing(firms, cov_type, tmp_path):
    data = panel(firms=firms, years=5)
    data.loc[::9, "y"] += 15
    lone = panel(firms=400, years=1, seed=1).assign(firm=lambda rows: -1 - rows.firm)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nflp.FitWarning)
        plain, padded = (
            nflp.lm("y ~ x | firm", rows, cov_type=cov_type)
            for rows in (data, pd.concat([data, lone], ignore_index=True))
        )
    assert plain.omega < 1
    padded.save(tmp_path / "fit.json")
    for name in ("params", "bse", "pvalues", "sigma", "omega", "df_resid"):
        for fit in (padded, nflp.load(tmp_path / "fit.json")):
            np.testing.assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-7)


@pytest.mark.parametrize("firms", [20, 400])
@pytest.mark.parametrize(("shifted", "is_split"), [(3, True), (2, False)])
def test_a_level_in_two_equal_halves_is_undecided(firms, shifted, is_split):
    data = panel(firms=firms, years=6)
    data.loc[: shifted - 1, "y"] += 30
    with pytest.warns(nflp.FitWarning, match="halves") if is_split else contextlib.nullcontext():
        fit = nflp.lm("y ~ x + z | firm + year", data)
    assert np.flatnonzero(fit.undecided).tolist() == list(range(6 * is_split))
