"""The jackknife and the bootstrap, against refits that are made here one by one."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import panel, unbalanced

import nflp
from nflp._base import progress
from nflp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def clustered(clusters=8, size=25, seed=0, outliers=0.05):
    """Synthetic rows, of which those with one `g` share half the variance of x and of the error."""
    rng = np.random.default_rng(seed)
    g = np.repeat(np.arange(clusters), size)
    x, z, errors = rng.normal(size=(3, clusters))[:, g] + rng.normal(size=(3, len(g)))
    y = 2 + x + errors + 20 * (rng.random(len(g)) < outliers)
    return pd.DataFrame({"y": y, "x": x, "z": z, "g": g, "w": rng.uniform(0.5, 2, len(g))})


def by_hand(formula, data, keys, names=("x", "z"), stays=False, **options):
    whole = nflp.lm(formula, data, **options)
    if stays:
        options["starts"] = [(whole.params.to_numpy(), whole.sigma, whole.omega)]
    refits = [nflp.lm(formula, data[keys != key], **options).params for key in np.unique(keys)]
    changes = (pd.DataFrame(refits) - whole.params)[list(names)].to_numpy()
    return (len(changes) - 1) / len(changes) * changes.T @ changes


def covariance(fit, names=("x", "z")):
    return fit.cov_params().loc[list(names), list(names)]


def codes(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, {w.message.code: str(w.message) for w in caught}


@pytest.mark.parametrize("options", [{}, {"min_omega": 1}, {"weights": "w", "search": "careful"}])
def test_the_jackknife_is_its_refits(options):
    data, names = clustered(), ("Intercept", "x", "z")
    fit = nflp.lm("y ~ x + z", data, cov_type="jackknife", cluster="g", **options)
    stays = "min_omega" not in options
    expected = by_hand("y ~ x + z", data, data.g, names, stays, **options)
    assert_allclose(covariance(fit, names), expected, rtol=1e-6)
    assert (fit.df_inference, fit.n_clusters) == (7, 8)
    assert nflp.Doubt.WEAK_COVARIANCE not in fit.doubts
    assert "jackknife, leaving out each of 8 clusters of g" in str(fit.summary())


def test_the_jackknife_of_rows_is_its_refits_and_hc3_for_least_squares():
    data = clustered(5, 8, outliers=0.1)
    fit = nflp.lm("y ~ x + z", data, cov_type="jackknife")
    assert_allclose(covariance(fit), by_hand("y ~ x + z", data, data.index, stays=True), rtol=1e-6)
    assert_allclose(fit.ols.bse, fit.with_cov("HC3").ols.bse * np.sqrt(39 / 40))
    assert fit.df_inference == fit.df_resid


@pytest.mark.parametrize("giant", [0, 5000])
def test_one_step_agrees_with_the_refits(giant):
    """A cluster with most of the rows is refitted, beside the steps of the others."""
    data = clustered(40, 200)
    keys = np.where(data.index < giant, -1, data.index // (80 if giant else 200))
    fit = nflp.lm("y ~ x + z", data, cov_type="jackknife", cluster=keys)
    expected = by_hand("y ~ x + z", data, keys, stays=True)
    assert_allclose(fit.bse[1:], np.sqrt(np.diag(expected)), rtol=0.01)
    assert_allclose(covariance(fit.ols), by_hand("y ~ x + z", data, keys, min_omega=1), rtol=1e-8)


def test_a_refit_stays_with_the_solution_of_the_fit():
    """Without a cluster of the majority, a search would go over to the other line."""
    rng, g = np.random.default_rng(0), np.repeat(np.arange(9), 20)
    x = rng.normal(size=len(g))
    y = np.where(g < 5, x, 30 - 3 * x) + 0.1 * rng.normal(size=len(g))
    fit = nflp.fit(x, y, cov_type="jackknife", cluster=g)
    assert_allclose(fit.params, [0, 1], atol=0.05)
    assert (fit.bse < 0.03).all()


@pytest.mark.parametrize(("effects", "key"), [("firm", "firm"), ("firm + year", "region")])
def test_the_jackknife_with_absorbed_factors_is_its_refits(effects, key):
    data, formula = panel(firms=24, years=8, outliers=0.05), f"y ~ x + z | {effects}"
    fit = nflp.lm(formula, data, cov_type="jackknife", cluster=key)
    assert_allclose(fit.bse, np.sqrt(np.diag(by_hand(formula, data, data[key]))), rtol=0.02)
    assert_allclose(covariance(fit.ols), by_hand(formula, data, data[key], min_omega=1), rtol=1e-6)


@pytest.mark.parametrize("kind", ["jackknife", "bootstrap"])
def test_what_rests_on_one_cluster_has_no_error(kind):
    data = clustered().eval("treated = g == 0")
    call = lambda formula: nflp.lm(formula, data, cov_type=kind, cluster="g")  # noqa: E731
    fit, found = codes(lambda: call("y ~ x + treated"))
    assert fit.bse.isna().tolist() == [False, False, True]
    assert "treated" in found["full_leverage"]
    # Without the first cluster, the other dummies take on another meaning.
    dummies, absorbed = call("y ~ x + C(g)"), call("y ~ x | g")
    assert dummies.bse.drop("x").isna().all()
    assert_allclose(dummies.bse["x"], absorbed.bse["x"], rtol=0.05)


def test_a_level_that_some_resamples_lack_spoils_nothing():
    data = clustered(outliers=0).assign(level=["a"] * 2 + ["b", "c"] * 99)
    data["y"] += 1e4 * (data.level == "c") + 1e3 * (data.level == "b")
    fit = nflp.lm("y ~ x + level", data, cov_type="bootstrap", n_resamples=999, min_omega=1)
    plain, contrasts = fit.with_cov("HC0"), [[0, 1, 0, 0], [0, 0, 1, -1]]
    assert_allclose(fit.t_test(contrasts).sd, plain.t_test(contrasts).sd, rtol=0.1)
    assert_allclose(fit.bse, plain.bse, rtol=0.4)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + z", {"search": "careful", "weights": "w"}),
        ("y ~ x + z", {"spread": "~ z", "cluster": "firm"}),
        ("y ~ x + z | firm", {"cluster": "firm", "n_resamples": 60}),
        ("y ~ x + z | year", {}),
    ],
)
def test_with_many_rows_the_bootstrap_is_near_the_sandwich(formula, options):
    data = panel(firms=30, years=12, outliers=0.04, shift=1e6)
    fit = nflp.lm(formula, data, cov_type="bootstrap", **options)
    sandwich = fit.with_cov("cluster" if "cluster" in options else "HC3")
    assert_array_equal(fit.params, sandwich.params)
    assert_allclose(fit.bse, sandwich.bse, rtol=0.2)
    assert_allclose(fit.ols.bse, sandwich.ols.bse, rtol=0.3)


def test_the_seed_alone_decides_the_resamples():
    data = clustered()
    fit = nflp.lm("y ~ x", data, cov_type="bootstrap", n_resamples=40, cluster="g", n_threads=1)
    other = nflp.lm("y ~ x", data, cluster=-3.5 * data.g, n_threads=2)
    assert_array_equal(other.with_cov("bootstrap", n_resamples=40).bse, fit.bse)
    assert (other.with_cov("bootstrap", n_resamples=40, seed=1).bse != fit.bse).all()
    assert (fit.n_resamples, other.n_resamples) == (40, None)
    assert other.with_cov("bootstrap").n_resamples == 199


@pytest.mark.parametrize("kind", ["jackknife", "bootstrap"])
def test_units_origins_and_dropped_rows_change_nothing(kind):
    data = unbalanced()
    moved = data.assign(y=1e-90 * data.y, x=data.x + 1e6)
    gaps = pd.concat([moved[:9].assign(y=np.nan), moved[:5].assign(w=0.0), moved])
    fits = (nflp.lm("y ~ x", d, weights="w", cov_type=kind, cluster="year") for d in (data, gaps))
    first, second = fits
    assert_allclose(1e90 * second.bse["x"], first.bse["x"], rtol=1e-5)
    at_one = first.t_test([1, 1]).sd, 1e90 * second.t_test([1, 1e6 + 1]).sd
    assert_allclose(*at_one, rtol=1e-5)


@pytest.mark.parametrize("kind", ["jackknife", "bootstrap"])
def test_an_exact_fit_an_aliased_column_and_one_cluster(kind):
    x = np.arange(60.0)
    assert not nflp.fit(x, 2 * x + 50 * (x == 3), cov_type=kind).bse.any()
    y = x + np.sin(x * x)
    twice = nflp.fit(np.column_stack([x, 2 * x]), y, cov_type=kind).bse
    assert_allclose(twice, [*nflp.fit(x, y, cov_type=kind).bse, np.nan], rtol=1e-6)
    with pytest.raises(ValueError, match="all in one cluster"):
        nflp.fit(x, y, cov_type=kind, cluster=np.ones(60))


def test_refits_without_enough_rows_are_reported():
    options = {"cov_type": "jackknife", "cluster": [0, 0, 1, 1], "min_omega": 1}
    fit, found = codes(lambda: nflp.fit([0, 1, 2, 3], [0, 1, 3, 2], **options))
    assert np.isnan(fit.bse).all()
    assert "failed_refits" in found


def test_resamples_that_follow_an_outlier_are_reported():
    data = clustered(outliers=0).assign(rare=lambda d: d.index < 7)
    data.loc[0, "y"] = 1e6
    fit, found = codes(lambda: nflp.lm("y ~ x + rare", data, cov_type="bootstrap"))
    assert "erratic_refits" in found
    assert fit.bse["x"] < 0.2


def test_few_clusters_point_to_the_jackknife():
    data = clustered()
    for kind in ("cluster", "bootstrap"):
        _, found = codes(lambda kind=kind: nflp.lm("y ~ x", data, cov_type=kind, cluster="g"))
        assert found["few_clusters"].endswith('there are 8. Pass cov_type="jackknife"')


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cov_type": "jackknife", "cluster": ["g", "w"]}, "two ways of cluster"),
        ({"cov_type": "bootstrap", "cluster": ["g", "w"]}, "two ways of cluster"),
        ({"cov_type": "jackknife", "n_resamples": 9}, 'only with cov_type="bootstrap"'),
        ({"cov_type": "bootstrap", "n_resamples": 1}, "n_resamples"),
        ({"cov_type": "bootstrap", "n_resamples": 10**9}, "n_resamples"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        nflp.lm("y ~ x", clustered(), **options)


def test_only_a_long_bootstrap_shows_progress(monkeypatch, capsys):
    data = clustered(20, 200)
    nflp.lm("y ~ x", data[:50], cov_type="bootstrap", n_resamples=5)
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "_LONG_SECONDS", 0)
    nflp.lm("y ~ x", data, cov_type="bootstrap", n_resamples=500, n_threads=1)
    assert "/500" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--cov jackknife --cluster g", {"cov_type": "jackknife", "cluster": "g"}),
        ("--n-resamples 30 --seed 2", {"cov_type": "bootstrap", "n_resamples": 30, "seed": 2}),
    ],
)
def test_the_command_and_its_saved_model_agree(flags, options, tmp_path, capsys):
    data, file, model = clustered(), str(tmp_path / "data.csv"), str(tmp_path / "model.json")
    data.to_csv(file, index=False)
    assert not main(["fit", file, "y ~ x", *flags.split(), "--json", "--save", model])
    shown, fit = json.loads(capsys.readouterr().out), nflp.lm("y ~ x", data, **options)
    loaded = nflp.load(model)
    assert (shown["cov_type"], shown.get("n_resamples")) == (fit.cov_type, fit.n_resamples)
    assert_allclose(loaded.conf_int(), fit.conf_int(), rtol=1e-6)
    assert (loaded.n_resamples, loaded.n_clusters) == (fit.n_resamples, fit.n_clusters)
