"""`regress` and the recommended preset: what they choose, and that their tests hold."""

import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from cli_support import run
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from support import data_b, load_classic

import nflp
from nflp._base.options import OPTIONS
from nflp.sklearn import NFLPRegressor

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
X, Y = data_b()
ROWS = pd.DataFrame({"x": X, "y": Y, "g": np.resize(list("ab"), 30), "firm": np.arange(30) // 3})


def assert_same(found, expected):
    assert_allclose(np.ravel(found.params), np.ravel(expected.params))
    assert_allclose(np.ravel(found.bse), np.ravel(expected.bse))


def test_every_way_to_call_it():
    expected = nflp.fit(X, Y, search="careful", cov_type="adaptive")
    for found in (
        nflp.regress("y ~ x", ROWS),
        nflp.regress(data=ROWS, formula="y ~ x"),
        nflp.regress(X, Y),
        nflp.regress(X=X, y=Y),
        nflp.regress(X, Y, by=np.ones(30)),
        nflp.fit_batch(X, [Y], preset="recommended"),
        NFLPRegressor(preset="recommended").fit(X[:, None], Y).result_,
    ):
        assert_same(found, expected)
    groups = nflp.regress("y ~ x", ROWS, by="g")
    assert_allclose(groups.bse.loc["b"], nflp.regress("y ~ x", ROWS[ROWS.g == "b"]).bse)


def test_the_signature_spells_out_the_options_with_their_defaults():
    shown = inspect.signature(nflp.regress).parameters
    defaults = {name: shown[name].default for name in (*OPTIONS, "weights", "by")}
    assert_same(nflp.regress(X, Y, **defaults), nflp.regress(X, Y))


def test_the_formula_sees_the_callers_names():
    def halved(values):
        return values / 2

    assert_allclose(nflp.regress("y ~ halved(x)", ROWS).params.iloc[1], 4, atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"), [(("y ~ x",), "write regress"), ((ROWS, "y ~ x"), "formula first")]
)
def test_a_wrong_call_is_explained(arguments, words):
    with pytest.raises(TypeError, match=words):
        nflp.regress(*arguments)


def test_a_named_option_overrides_the_preset_even_at_its_default():
    X, y = np.random.default_rng(3).normal(size=(2, 200, 12))
    paper, named = nflp.fit_batch(X[..., None], y), {"search": "local", "cov_type": "nonrobust"}
    assert_same(nflp.fit_batch(X[..., None], y, preset="recommended", **named), paper)
    assert (nflp.fit_batch(X[..., None], y, preset="recommended").omega != paper.omega).any()
    assert nflp.regress("y ~ x", ROWS, cov_type="HC1").cov_type == "HC1"


@pytest.mark.parametrize("copy", [clone, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_regressor_remembers_which_options_were_named(copy):
    for named, cov_type in (({}, "adaptive"), ({"cov_type": "nonrobust"}, "nonrobust")):
        model = copy(NFLPRegressor(preset="recommended", **named))
        assert model.get_params()["cov_type"] == "nonrobust"
        assert model.fit(X[:, None], Y).result_.cov_type == cov_type


def test_min_omega_1_is_plain_least_squares():
    found = nflp.regress("y ~ x", ROWS, min_omega=1)
    params, covariance = np.polyfit(X, Y, 1, cov=True)
    assert_allclose(found.params, params[::-1])
    assert_allclose(found.bse, np.sqrt(np.diag(covariance))[::-1])
    assert "preset: least squares, with the usual standard errors" in str(found.summary())


def test_welchs_test_keeps_its_own_errors():
    found = nflp.ttest_ind(X[:8], Y[4:12], preset="recommended", equal_var=False)
    assert found.pvalue == nflp.ttest_ind(X[:8], Y[4:12], search="careful", equal_var=False).pvalue


def test_a_saved_fit_keeps_the_preset(tmp_path):
    fit = nflp.regress("y ~ x", ROWS)
    fit.save(tmp_path / "fit.json")
    loaded = nflp.load(tmp_path / "fit.json")
    assert_array_equal(loaded.bse, fit.bse)
    assert "Recommended preset: the careful search, with adaptive" in str(loaded.summary())
    assert NFLPRegressor.from_fit(loaded).preset == "recommended"


def test_the_command(tmp_path):
    ROWS.to_csv(path := tmp_path / "rows.csv", index=False)
    for flags, cov_type in (((), "adaptive"), (("--draws", 100), "nonrobust")):
        assert (
            json.loads(run("regress", path, "y ~ x", "--json", *flags).out)["cov_type"] == cov_type
        )
    assert (
        run("regress", path, "y ~ x").out == run("fit", path, "y ~ x", "--preset=recommended").out
    )


def test_arrays_need_no_pandas():
    code = "import nflp, sys; nflp.regress(range(9), [0, 1, 3, 2, 4, 6, 5, 7, 9]).bse;"
    code += "assert not {'pandas', 'scipy.stats'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def wide_group(n):
    is_wide = np.arange(n) < n // 4
    return is_wide[:, None] * 1.0, np.where(is_wide, 5, 1)


FAN = np.random.default_rng(1).normal(size=60)
LINE, CELLS = np.linspace(-2, 2, 30), np.arange(20)
DESIGNS = {
    "few rows": (LINE[::2, None], 1),
    "a wide group": wide_group(60),
    "a fan": (FAN[:, None], np.exp(FAN / 2)),
    "a factorial": (np.c_[np.eye(5)[CELLS % 5, 1:], np.eye(4)[CELLS // 5, 1:]], 1),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_true_nulls_are_rejected_at_about_the_level(name):
    X, sigma = DESIGNS[name]
    Y = sigma * np.random.default_rng(0).normal(size=(1000, len(X)))
    assert 0.02 <= np.mean(nflp.fit_batch(X, Y, preset="recommended").f_pvalue < 0.05) <= 0.08


def test_clean_data_keep_nearly_the_usual_errors():
    fits = nflp.fit_batch(LINE, np.random.default_rng(0).normal(size=(200, 30)), search="careful")
    assert np.median(fits.with_cov("adaptive").bse / fits.bse) == pytest.approx(1, abs=0.02)


def test_many_rows_of_unequal_spread_get_the_sandwich():
    x, errors = np.random.default_rng(0).normal(size=(2, 5000))
    fit = nflp.fit(x, errors * np.exp(x / 2), min_omega=1, cov_type="adaptive")
    assert_allclose(fit.bse, fit.with_cov("HC3").bse, rtol=0.02)


def test_the_errors_follow_a_change_of_units_and_of_basis():
    (group, sigma), mix = wide_group(60), np.array([[1e4, 2.0], [0, 1e-3]])
    x, errors = np.random.default_rng(1).normal(size=(2, 60))
    X, y = np.c_[group, x], sigma * errors
    moved = nflp.regress(X @ mix + 5, 7 * y).cov_params()[1:, 1:]
    assert_allclose(mix @ moved @ mix.T, 49 * nflp.regress(X, y).cov_params()[1:, 1:], rtol=1e-4)


def test_a_level_of_one_row_has_the_usual_error():
    fit = nflp.regress(np.c_[X, X == 9], Y)
    assert fit.bse[2] == pytest.approx(fit.with_cov("nonrobust").bse[2], rel=0.2)
    assert nflp.Doubt.WEAK_COVARIANCE not in fit.doubts


def test_a_far_cluster_of_outliers_does_not_widen_the_errors():
    fit = nflp.regress(*load_classic("hbk"))
    assert fit.n_outliers == 10
    assert (fit.bse < 1.5 * fit.with_cov("nonrobust").bse).all()
