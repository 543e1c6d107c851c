"""The checks that run with each fit: what sets them off, and what the warning says."""

import ast
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from cli_support import fitted, run
from support import CLASSIC, ROOT, load_classic, noise

import nflp
from nflp import Doubt

CLUMPED = [9.7, 9.8, 9.9, 10, 10, 10.1, 10.2, 10.3], [6, 7.8, 8, 8.2, 11.8, 12, 12.2, 14]
quiet = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def table(spread, n=400, seed=0):
    """Return synthetic rows whose errors have the standard deviation spread(rows)."""
    rng = np.random.default_rng(seed)
    x, z, e = rng.normal(size=(3, n))
    rows = pd.DataFrame({"x": x, "my z": z, "size": np.exp(z), "g": np.resize(list("abcd"), n)})
    return rows.assign(y=x + e * spread(rows))


def growing(rows):
    return np.exp(rows.x / 2)


def warned(call, *arguments, **options):
    """Return the result, and its one warning."""
    with pytest.warns(nflp.FitWarning) as caught:
        result = call(*arguments, **options)
    (warning,) = caught
    return result, warning.message


def share(flags, X, Y, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nflp.FitWarning)
        return np.mean(nflp.fit_batch(X, Y, n_threads=1, **options).doubts & int(flags) > 0)


@pytest.mark.parametrize(
    ("formula", "spread", "terms"),
    [
        ("y ~ x + g", growing, "~ x"),
        ("y ~ x + `my z`", lambda rows: np.exp(rows["my z"] / 2), "~ `my z`"),
        ("y ~ x + size", lambda rows: rows["size"] ** 0.7, "~ log(size)"),
        ("y ~ x + g", lambda rows: np.exp(rows.x**2 / 4), "~ x + I(x**2)"),
        ("y ~ x + g", lambda rows: np.where(rows.g == "c", 4, 1), "~ g"),
        ("y ~ x + C(g)", lambda rows: np.where(rows.g == "a", 200, 1), "~ C(g)"),
        ("y ~ x + g", lambda rows: np.where(rows.g == "a", 0.25, 1), "~ g"),
    ],
)
def test_the_named_remedy_cures_unequal_spread(formula, spread, terms):
    rows = table(spread)
    fit, warning = warned(nflp.lm, formula, rows)
    assert (fit.status, warning.code) == (nflp.Status.OK, "unequal_spread")
    assert Doubt.UNEQUAL_SPREAD in fit.doubts
    assert f'spread="{terms}"' in str(warning)
    assert nflp.lm(formula, rows, spread=terms).doubts == Doubt.NONE


@pytest.mark.parametrize("level", [0, 8])
def test_a_spread_that_follows_the_mean_is_cured_on_arrays(level):
    rng = np.random.default_rng(1)
    X = rng.uniform(-1, 1, (500, 5))
    y = level + X.sum(axis=1) + rng.normal(size=500) * np.exp(X.sum(axis=1) / 3) / 4
    warning = str(warned(nflp.fit, X, y)[1])
    remedy = ast.literal_eval(re.search(r'spread=(".*?")', warning)[1])
    assert remedy == ("fitted" if level else "~ x1 + x2 + x3 + x4 + x5")
    assert nflp.fit(X, y, spread=remedy).doubts == Doubt.NONE


def test_groups_alone_are_blamed_rather_than_their_means():
    countries = pd.read_csv(ROOT / "examples" / "data" / "gapminder.csv").query("year == 2007")
    assert 'spread="~ continent"' in str(warned(nflp.lm, "life_exp ~ continent", countries)[1])


def test_a_spread_model_is_checked_too():
    warning = warned(nflp.lm, "y ~ x + g", table(growing), spread="~ g")[1]
    assert "give spread terms such as x" in str(warning)


def test_the_remedy_is_not_a_term_that_the_spread_has():
    births = pd.read_csv(ROOT / "examples" / "data" / "births.csv", parse_dates=["date"])
    season = "cc(date.dt.day_of_year, df=8, constraints='center', upper_bound=367)"
    formula = f"log(births) ~ date + C(date.dt.day_of_week) + {season}"
    warning = warned(nflp.lm, formula, births[births.date < "1988"], spread=f"~ {season}")[1]
    assert "give spread other terms" in str(warning)


@pytest.mark.parametrize("test", [nflp.ttest_ind, nflp.f_oneway])
@pytest.mark.parametrize("order", [1, -1])
def test_a_test_that_rests_on_a_clump_names_welch(test, order):
    result, warning = warned(test, *CLUMPED[::order])
    assert result.pvalue < 1e-5
    assert str(warning).endswith("pass equal_var=False")
    assert "equal_var=False" in str(result.fit.summary())


def test_weights_that_are_no_precisions_are_blamed():
    x = np.arange(1.0, 101)
    rows = {"x": x, "y": 1 + 2 * x + noise(100), "w": 0.9 ** (100 - x)}
    warning = str(warned(nflp.lm, "y ~ x", rows, weights="w")[1])
    assert "weights must be inverse variances" in warning
    assert 'spread="~ log(w)"' in warning
    assert nflp.lm("y ~ x", rows, weights="w", spread="~ log(w)").doubts == Doubt.NONE
    rows["y"] = 1 + 2 * x + noise(100) / np.sqrt(rows["w"])
    assert nflp.lm("y ~ x", rows, weights="w").doubts == Doubt.NONE


def test_a_sandwich_answers_the_doubt_only_if_the_wide_rows_are_kept():
    mild = table(lambda rows: np.exp(rows.x / 3))
    fit, warning = warned(nflp.lm, "y ~ x", mild)
    assert 'cov_type="HC3"' in str(warning)
    assert fit.with_cov("HC3").doubts == nflp.lm("y ~ x", mild, cov_type="HC3").doubts == 0
    severe = table(lambda rows: np.where(rows.g == "c", 6, 1))
    fit, warning = warned(nflp.lm, "y ~ g", severe, cov_type="HC3")
    assert Doubt.UNEQUAL_SPREAD in fit.doubts
    assert "even with a sandwich" in str(warning)


def test_least_squares_is_checked_but_the_comparison_estimators_are_not():
    rows = table(growing)
    fit = warned(nflp.lm, "y ~ x", rows, min_omega=1)[0]
    assert fit.doubts == warned(nflp.lm, "y ~ x", rows)[0].ols.doubts == Doubt.UNEQUAL_SPREAD
    assert nflp.estimators.mm(rows.x, rows.y).status == nflp.Status.OK


def test_outliers_without_a_gap_are_doubted():
    rng = np.random.default_rng(2)
    x, e = rng.normal(size=(2, 300))
    fit, warning = warned(nflp.fit, x, np.exp(1.8 * e))
    assert (fit.doubts, warning.code) == (Doubt.MANY_OUTLIERS, "skewed_errors")
    assert f"{fit.outliers.sum()} of 300 rows" in str(warning)
    assert 'search="careful", or fit the log of the response' in str(warning)
    fit, warning = warned(nflp.fit, x, np.exp(1.8 * e) * np.resize([1, -1], 300))
    assert (fit.doubts, warning.code) == (Doubt.MANY_OUTLIERS, "many_outliers")
    assert f"{fit.outliers.sum()} of 300 rows" in str(warning)
    assert nflp.fit(x, e + 12 * (np.arange(300) % 3 == 0)).omega < 0.7


@pytest.mark.parametrize("name", CLASSIC)
def test_the_classic_outliers_raise_no_warning(name):
    assert nflp.fit(*load_classic(name)).doubts == Doubt.FEW_ROWS * (name == "wood")


def test_few_rows_are_noted_without_a_warning():
    fit = nflp.fit([1, 2, 3], [1.0, 2.5, 2.9])
    assert fit.doubts == Doubt.FEW_ROWS
    assert "fewer than 5 rows for each coefficient" in " ".join(str(fit.summary()).split())


def test_an_exact_fit_has_its_status_and_no_doubt():
    fit, warning = warned(nflp.fit, np.arange(30.0), np.r_[np.arange(20.0), noise(10)])
    assert (fit.doubts, warning.code) == (Doubt.NONE, "exact_fit")


def test_power():
    rng = np.random.default_rng(0)
    group, x = np.repeat([0.0, 1.0], 30), rng.normal(size=200)
    assert share(Doubt.UNEQUAL_SPREAD, group, rng.normal(size=(200, 60)) * 5**group) > 0.95
    assert share(Doubt.UNEQUAL_SPREAD, x, rng.normal(size=(100, 200)) * np.exp(x / 2)) > 0.95


@pytest.mark.parametrize(("n", "k"), [(20, 1), (50, 4)])
@pytest.mark.parametrize("kind", ["clean", "anywhere", "at the largest x", "far out", "one group"])
def test_gross_outliers_raise_few_false_alarms(n, k, kind):
    rng = np.random.default_rng(0)
    X, Y, bad = rng.normal(size=(500, n, k)), rng.normal(size=(500, n)), n // 10
    Y[:, -bad:] += {"clean": 0, "far out": 50}.get(kind, 8)
    if kind == "at the largest x":
        X[..., 0].sort()
    elif kind == "far out":
        X[:, -bad:, 0] += 10
    elif kind == "one group":
        X[..., 0] = np.arange(n) >= n // 2
    assert share(~Doubt.FEW_ROWS, X, Y) <= (0.04 if n < 50 else 0.02)


@quiet
def test_doubts_do_not_depend_on_units_order_or_dropped_rows():
    rows = table(growing, n=120)
    expected = nflp.fit(rows.x, rows.y).diagnose().statistic["unequal_spread"]
    x, y = rows.x.to_numpy(), rows.y.to_numpy()
    for fit in (
        nflp.fit(1e6 - 3 * x, 1e-200 * y),
        nflp.fit(1e200 * x[::-1], -y[::-1]),
        nflp.fit(np.c_[x, 2 * x], y),
        nflp.fit(np.r_[np.nan, 1, x], np.r_[1, 1e9, y], weights=np.r_[1, 0, x**0], missing="drop"),
    ):
        assert fit.doubts == Doubt.UNEQUAL_SPREAD
        assert fit.diagnose().statistic["unequal_spread"] == pytest.approx(expected, rel=1e-5)
    assert pickle.loads(pickle.dumps(fit)).doubts == fit.doubts


def test_many_rows_show_a_small_wide_group_but_excuse_a_slight_trend():
    rng = np.random.default_rng(0)
    x, e = rng.normal(size=(2, 50_000))
    assert nflp.fit(x, e * np.exp(x / 12)).doubts == Doubt.NONE
    assert warned(nflp.ttest_ind, e, 10 * x[:30])[1].code == "unequal_spread"


def groups_with_doubts():
    """Return the groups clean, wild (a wild level), wide (unequal spread) and tiny."""
    level = np.repeat([0.0, 1.0], 30)
    parts = {
        "clean": (level, noise(60)),
        "tiny": (level[27:33], noise(6)),
        "wide": (level, noise(60) * 5**level),
        "wild": (level[20:32], np.r_[noise(10), -30, 30]),
    }
    return pd.concat([pd.DataFrame({"k": k, "x": x, "y": y}) for k, (x, y) in parts.items()])


def test_a_batch_marks_and_counts_what_single_fits_warn_of():
    rows = groups_with_doubts()
    batch, warning = warned(nflp.lm_groups, "y ~ x", rows, by="k")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nflp.FitWarning)
        alone = [nflp.lm("y ~ x", own).doubts for _, own in rows.groupby("k")]
    assert batch.doubts.tolist() == alone
    assert alone[:2] + alone[3:] == [Doubt.NONE, Doubt.FEW_ROWS, Doubt.WEAK_COEFFICIENTS]
    assert Doubt.UNEQUAL_SPREAD in alone[2]
    assert re.search("2 of 4 fits have .doubts: 1 UNEQUAL_SPREAD.*1 WEAK_COEFF", str(warning))
    assert batch.to_frame().iloc[:, -1].equals(batch.doubts)
    assert not batch.status.any()


@quiet
def test_the_other_warnings_of_a_single_fit_are_flags_in_a_batch_too():
    x = np.arange(100.0)
    rows = pd.DataFrame({"k": 0, "one": "a", "x": x, "y": x + noise(100), "g": x // 25})
    scattered = rows.y + np.where(x % 20 < 11, 1e3 * np.exp(x % 7) * (-1) ** x, 0)
    cases = [
        (Doubt.ONE_LEVEL, "y ~ x + one", rows, {}),
        (Doubt.WEAK_COVARIANCE, "y ~ x", rows, {"cov_type": "cluster", "cluster": "g"}),
        (Doubt.WEAK_SPREAD, "y ~ x", rows, {"spread": "~ I(x == 7)"}),
        (Doubt.WEAK_SPREAD, "y ~ x", rows, {"spread": "~ x + I(2 * x)"}),
        (Doubt.FORCED_OLS, "y ~ x", rows.assign(y=scattered), {"starts": [([0, 1], 1, 0.45)]}),
    ]
    for flag, formula, data, options in cases:
        batch = warned(nflp.lm_groups, formula, data, by="k", **options)[0]
        assert batch.doubts.tolist() == [nflp.lm(formula, data, **options).doubts]
        assert batch.doubts.iloc[0] & flag


def test_lazy_batches_have_doubts():
    array, xr = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    level = np.repeat([0.0, 1.0], 30)
    Y = noise(60) * np.array([[1.0], [3.0], [1.0]]) ** level
    lazy = nflp.dask.fit_batch(level, array.from_array(Y, (1, -1)))
    expected = [0, Doubt.UNEQUAL_SPREAD, 0]
    assert lazy.doubts.compute().tolist() == expected
    assert "1 UNEQUAL_SPREAD" in str(warned(lazy.compute)[1])
    y = xr.DataArray(Y, dims=("site", "t"), coords={"t": level})
    assert warned(nflp.xarray.fit, "t", y, dim="t")[0].doubts.values.tolist() == expected


def test_the_command_names_flags(tmp_path):
    path, page = tmp_path / "rows.csv", tmp_path / "report.html"
    table(growing).to_csv(path, index=False)
    found = fitted(path, "y ~ x", "--report", page)
    assert found["doubts"] == ["unequal_spread"]
    assert '--spread "~ x"' in found["warnings"][0]
    assert "Warning: unequal spread" in page.read_text(encoding="utf-8")
    assert "Doubts: unequal spread." in run("fit", path, "y ~ x").out

    groups_with_doubts().to_csv(path, index=False)
    found = fitted(path, "y ~ x", "--by", "k")
    assert [own["doubts"][:1] for own in found["groups"]] == [
        [],
        ["few_rows"],
        ["unequal_spread"],
        ["weak_coefficients"],
    ]
    assert "model it with --spread" in found["stderr"]
    assert re.search(r"wild .* weak coefficients", run("fit", path, "y ~ x", "--by", "k").out)


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize("name", ["logins", "logistics", "log_y", "logY", "y_log", "ln_y"])
def test_a_log_is_advised_unless_the_response_is_named_as_one(name):
    x = np.linspace(0, 4, 100)
    fit = nflp.lm(f"{name} ~ x", {"x": x, name: np.exp(x + np.sin(np.arange(100) ** 2) / 4)})
    is_advised = "the log of the response" in fit.diagnose().remedy["skewed_errors"]
    assert is_advised == name.startswith("logi")


def test_least_squares_is_headed_as_weighted_under_a_spread():
    x = np.linspace(1, 4, 100)
    y = 30 + 3 * x + 1.4 * x * np.sin(np.arange(100) ** 2)
    assert nflp.fit(x, y, spread=x).summary().count("weighted least squares") >= 2
