"""Fit.diagnose: each flaw sets off its own check, and gross outliers set off none."""

import numpy as np
import pytest
from panels import panel
from scipy import stats
from support import load_classic, noise

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
TESTS = ["unequal_spread", "curved_trend", "skewed_errors", "serial_dependence"]
FLAWS = {
    "unequal_spread": lambda x, e: e * np.exp(x / 2),
    "curved_trend": lambda x, e: e + x * x / 4,
    "skewed_errors": lambda _, e: np.exp(e / 2),
    "serial_dependence": lambda _, e: np.convolve(e, 0.6 ** np.arange(30))[: len(e)],
}


def sample(errors=lambda _, e: e, n=400, seed=0):
    x, z, e = np.random.default_rng(seed).normal(size=(3, n))
    return np.c_[z, x], z + x + errors(x, e)


def doubted(fit):
    checks = fit.diagnose()
    return checks.index[checks.doubtful].tolist()


def test_the_table(b):
    checks = nflp.fit(*b).diagnose()
    assert checks.columns.tolist() == ["statistic", "p_value", "doubtful", "remedy"]
    assert checks.index[checks.p_value.between(0, 1)].tolist() == TESTS
    assert checks.statistic[["many_outliers", "few_rows"]].tolist() == pytest.approx([2 / 30, 15])
    assert not checks.doubtful.any()
    assert checks.remedy.str.len().all()


@pytest.mark.parametrize("outliers", [0, 8])
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_sets_off_its_own_check(flaw, outliers):
    X, y = sample(FLAWS[flaw])
    y[::10] += 2 * outliers
    assert [name for name in doubted(nflp.fit(X, y)) if name in TESTS] == [flaw]


def test_the_remedy_names_the_curved_predictor_and_works():
    X, y = sample(FLAWS["curved_trend"])
    assert "'x2'" in nflp.fit(X, y).diagnose().remedy["curved_trend"]
    assert doubted(nflp.fit(np.c_[X, X[:, 1] ** 2], y)) == []


def test_a_polynomial_that_is_too_stiff_is_told_to_grow():
    x, e = np.random.default_rng(0).normal(size=(2, 400))
    with pytest.warns(nflp.FitWarning, match="add degrees of freedom to that term"):
        nflp.lm("y ~ poly(x, 2)", {"x": x, "y": 3 * np.sin(2 * x) + e})


def test_a_model_of_the_flaw_answers_its_check():
    X, y = sample(FLAWS["unequal_spread"])
    assert doubted(nflp.fit(X, y, spread=X[:, 1])) == []
    assert doubted(nflp.fit(X, y, weights=np.exp(-X[:, 1]))) == []
    assert doubted(nflp.fit(*sample(FLAWS["serial_dependence"]), cov_type="HAC")) == []


@pytest.mark.parametrize("where", ["in a run", "at leverage points", "as fill values"])
def test_gross_outliers_set_off_no_test(where):
    alarms = 0
    for seed in range(40):
        X, y = sample(n=200, seed=seed)
        y[:30] += {"in a run": 8, "at leverage points": -30, "as fill values": 1e30}[where]
        X[:30] += 6 * (where == "at leverage points")
        alarms += nflp.fit(X, y).diagnose().doubtful[TESTS].sum()
    assert alarms <= 3


def test_the_statistics_are_the_usual_ones_if_no_residual_is_clipped():
    x = np.arange(200.0)
    fit = nflp.fit(x, x + noise(200) + noise(200) ** 2 / 2, min_omega=1)
    found, r = fit.diagnose().statistic, fit.resid
    assert found["skewed_errors"] == pytest.approx(stats.skew(r))
    assert found["serial_dependence"] == pytest.approx(r[1:] @ r[:-1] / (r @ r) + 2 / 198, abs=1e-3)


def test_a_large_share_of_outliers_and_a_rival_are_doubtful():
    assert "many_outliers" in doubted(nflp.fit(*load_classic("telef")))
    fit = nflp.fit(*load_classic("hbk"))
    rival = fit.diagnose().loc["rival_solution"]
    distance = np.max(np.abs(fit.solutions[1].params - fit.params) / fit.bse)
    assert (rival.statistic, rival.doubtful) == (pytest.approx(distance), True)
    assert ".solutions[1]" in rival.remedy


@pytest.mark.parametrize(
    ("X", "y", "options", "expected"),
    [
        ([1, 2, 3], [1.0, 2.5, 2.9], {}, ["few_rows"]),
        (None, noise(40), {}, []),
        (np.arange(40), np.arange(40), {}, []),
        (np.c_[np.ones(40), np.arange(40) % 2], noise(40), {}, []),
        (np.arange(40), noise(40), {"intercept": False}, []),
        (np.r_[np.arange(39), np.nan], 1e-300 * noise(40), {"missing": "drop"}, []),
        (np.arange(12) > 9, np.r_[noise(10), -30, 30], {}, ["weak_coefficients"]),
    ],
)
def test_awkward_fits(X, y, options, expected):
    fit = nflp.fit(X, y, **options)
    assert doubted(fit) == expected
    assert fit.ols.diagnose().shape == (8, 4)


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize("weights", [None, "w"])
def test_absorbed_effects_are_checked_as_dummies_are(weights):
    data = panel().assign(y=lambda d: d.y + 0.4 * d.x**2)
    options = {"weights": weights, "min_omega": 1}
    found = nflp.lm("y ~ x | firm + year", data, **options).diagnose()
    expected = nflp.lm("y ~ x + C(firm) + C(year)", data, **options).diagnose()
    assert found.doubtful["curved_trend"]
    assert "'x'" in found.remedy["curved_trend"]
    assert "HAC" not in found.remedy["serial_dependence"]
    for name, margin in (("curved_trend", 1e-6), ("skewed_errors", 1e-6), (TESTS[-1], 1e-3)):
        assert found.statistic[name] == pytest.approx(expected.statistic[name], abs=margin)


def test_a_check_that_cannot_be_made_says_so():
    checks = nflp.fit([1, 2, 3, 4, 5], [1.1, 1.8, 3.1, 4.2, 4.8], min_omega=1).diagnose()
    assert checks.remedy["curved_trend"] == "not checked: there are too few rows"
    assert checks.remedy.str.startswith("not checked").equals(checks.statistic.isna())
