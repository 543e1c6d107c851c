"""Intervals for every new row: what they cover, and what is saved of them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def table(n, errors, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(0, 4, n), "g": rng.integers(0, 40, n)})
    data["w"] = np.exp(rng.normal(size=n))
    data["y"] = 1 + 2 * data.x + errors(rng, data)
    return data


def normal(rng, data):
    return rng.normal(size=len(data))


def with_outliers(rng, data):
    return normal(rng, data) + 12 * (rng.random(len(data)) < 0.1)


def fan(rng, data):
    return normal(rng, data) * np.exp(data.x / 2)


def by_level(rng, data):
    return np.sin(data.g) * 5 + normal(rng, data) * np.where(data.g % 2, 3, 1)


def covers(limits, data):
    return (limits.lower <= data.y) & (data.y <= limits.upper)


CASES = {
    "clean": ("y ~ x", normal, {}, "x > 3"),
    "outliers": ("y ~ x", with_outliers, {}, "x > 3"),
    "fan": ("y ~ x", fan, {}, "x > 3"),
    "spread": ("y ~ x", fan, {"spread": "~ x"}, "x > 3"),
    "fitted spread": ("y ~ x", fan, {"spread": "fitted"}, "x > 3"),
    "weights": ("y ~ x", lambda r, d: normal(r, d) / d.w**0.5, {"weights": "w"}, "w < 0.3"),
    "wrong weights": ("y ~ x", normal, {"weights": "w"}, "w > 2"),
    "absorbed": ("y ~ x | g", by_level, {"cluster": "g"}, "g % 2 == 1"),
    "aliased": ("y ~ x + I(2 * x)", fan, {}, "x > 3"),
    "no predictor": ("y ~ 1", with_outliers, {}, "y == y"),
}


@pytest.mark.parametrize(("formula", "errors", "options", "part"), CASES.values(), ids=CASES)
def test_they_cover_all_rows_and_the_widest_and_are_saved(formula, errors, options, part, tmp_path):
    fit, new = nflp.lm(formula, table(3000, errors), **options), table(10_000, errors, seed=1)
    limits = fit.predict(new, "empirical")
    assert covers(limits, new).mean() == pytest.approx(0.95, abs=0.015)
    assert covers(limits, new)[new.eval(part)].mean() == pytest.approx(0.95, abs=0.03)
    assert covers(fit.predict(new, "empirical", alpha=0.5), new).mean() == pytest.approx(
        0.5, abs=0.04
    )
    np.testing.assert_array_equal(limits.fit, fit.predict(new))
    fit.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(
        nflp.load(tmp_path / "fit.json").predict(new, "empirical"), limits
    )


def test_each_tail_has_its_own_limit():
    fit = nflp.lm("y ~ x", table(2000, with_outliers))
    middle, lower, upper = fit.predict(None, "empirical").mean()
    assert (lower - middle, upper - middle) == pytest.approx((-1.91, 12.67), rel=0.08)


def test_on_clean_data_they_are_near_the_normal_ones():
    data = table(2000, normal)
    fit = nflp.lm("y ~ x", data)
    np.testing.assert_allclose(
        fit.predict(None, "empirical"), fit.predict(data, "normal"), atol=0.25
    )
    pd.testing.assert_frame_equal(fit.predict(data, "normal"), fit.predict(data, "prediction"))


@pytest.mark.parametrize(("n", "alpha"), [(8, 0.05), (25, 0.05), (25, 0.01)])
def test_small_samples_are_covered(n, alpha):
    rng, shares = np.random.default_rng(n), []
    for _ in range(100):
        x, y = rng.normal(size=(2, n + 200))
        limits = nflp.fit(x[:n], y[:n], search="careful").predict(x[n:], "empirical", alpha=alpha)
        shares.append(np.mean((limits[:, 1] <= y[n:]) & (y[n:] <= limits[:, 2])))
    assert 1 - 1.6 * alpha < np.mean(shares) < 1 - alpha / 10


def test_too_few_rows_for_the_level_are_named():
    fit = nflp.lm("y ~ x", table(30, normal))
    with pytest.warns(nflp.FitWarning, match="99% needs 99 residuals, and the fit has 30.*Student"):
        wide = fit.predict({"x": [1]}, "empirical", alpha=0.01)
    assert wide.upper[0] > fit.predict({"x": [1]}, "empirical").upper[0]


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_and_fill_values_do_no_harm(unit):
    data = table(300, fan)
    data.loc[0, "y"], data.loc[1, "x"] = 1e30, np.nan
    plain = nflp.fit(data.x, data.y, missing="drop").predict([1, 3, np.nan], "empirical")
    scaled = nflp.fit(data.x, data.y * unit, missing="drop").predict([1, 3, np.nan], "empirical")
    np.testing.assert_allclose(scaled / unit, plain, rtol=0.01)
    assert np.isnan(plain[2]).all()
    assert np.ptp(plain[0]) < np.ptp(plain[1]) < 30


def test_an_exact_fit_covers_its_line():
    x = np.arange(100) / 7
    limits = nflp.fit(x, 0.1 + x / 3).predict(x + 0.05, "empirical")
    assert np.all((limits[:, 1] <= 0.1 + (x + 0.05) / 3) & (0.1 + (x + 0.05) / 3 <= limits[:, 2]))
    assert np.ptp(limits, axis=1).max() < 1e-12


def test_the_file_does_not_grow_with_the_rows(tmp_path):
    nflp.lm("y ~ x", table(60_000, fan), min_omega=1).save(path := tmp_path / "fit.json")
    for solution in json.loads(path.read_text())["solutions"]:
        assert len(json.dumps(solution["residuals"])) < 3500


def test_an_older_file_says_why_it_has_none(tmp_path):
    fit = nflp.lm("y ~ x", data := table(50, normal))
    fit.save(path := Path(tmp_path, "fit.json"))
    document = json.loads(path.read_text())
    for solution in document["solutions"]:
        del solution["residuals"]
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="written without them: fit it and save it again"):
        nflp.load(path).predict(data, "empirical")
    np.testing.assert_allclose(nflp.load(path).predict(data, "normal"), fit.predict(data, "normal"))


def test_a_batch_refuses_them():
    data = table(50, normal)
    with pytest.raises(ValueError, match='a batch has no "empirical" interval'):
        nflp.fit_batch(data.x.to_numpy(), [data.y, -data.y]).predict([1.0], "empirical")


def test_the_preset_decides_what_prediction_means():
    data = table(100, with_outliers)
    fit = nflp.regress("y ~ x", data)
    pd.testing.assert_frame_equal(fit.predict(data, "prediction"), fit.predict(data, "empirical"))
    fits = nflp.fit_batch(data.x.to_numpy(), [data.y, -data.y], preset="recommended")
    with pytest.warns(nflp.FitWarning, match='only the "normal" one'):
        np.testing.assert_array_equal(
            fits.predict([1.0], "prediction"), fits.predict([1.0], "normal")
        )


def test_the_regressor_offers_them():
    from sklearn.pipeline import make_pipeline

    from nflp.sklearn import NFLPRegressor

    data = table(100, fan)
    X = data[["x", "g"]]
    model = make_pipeline(NFLPRegressor(preset="recommended")).fit(X, data.y)
    expected = nflp.regress(X, data.y).predict(X, "empirical", alpha=0.1)
    np.testing.assert_allclose(model.predict(X, interval="prediction", alpha=0.1), expected)


def test_partitions_have_them_under_the_recommended_preset(monkeypatch):
    import dask.dataframe as dd

    import nflp.dask

    monkeypatch.setattr("nflp._engine.sampling.SAMPLE_ROWS", 2000)
    frame, new = dd.from_pandas(table(5000, with_outliers), 2), table(5000, with_outliers, seed=1)
    limits = nflp.dask.lm("y ~ x", frame, preset="recommended").predict(new, "prediction")
    assert covers(limits, new).mean() == pytest.approx(0.95, abs=0.02)
    with pytest.raises(ValueError, match='only under preset="recommended"'):
        nflp.dask.lm("y ~ x", frame).predict(new, "empirical")
