"""Autoregressive errors and times, on synthetic series and panels."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

import nflp
from nflp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def series(n=200, rho=0.8, units=1, seed=0):
    rng = np.random.default_rng(seed)
    x, u = lfilter([1], [1, -rho], rng.normal(size=(2, units, n + 100)).clip(-2.3, 2.3))[..., 100:]
    effects = rng.normal(size=(units, 1)) * 5 * (units > 1)
    data = pd.DataFrame({"x": x.ravel(), "y": (1 + 2 * x + u + effects).ravel()})
    data["t"], data["firm"] = np.tile(np.arange(n), units), np.repeat(np.arange(units), n)
    return data.assign(w=rng.uniform(0.3, 3, len(data)))


def with_outliers(data, rows, size=15):
    return data.assign(y=data.y + size * data.index.isin(rows))


def covariance(data, rho):
    t, firm, root = data.t.to_numpy(), data.firm.to_numpy(), np.sqrt(data.w.to_numpy())
    same = firm[:, None] == firm
    return same * rho ** np.abs(t[:, None] - t) / (1 - rho**2) / np.outer(root, root)


def restricted_deviance(rho, data, X):
    V = covariance(data, rho)
    fit = sm.GLS(data.y.to_numpy(), X, V).fit()
    logs = np.linalg.slogdet(V)[1] - np.linalg.slogdet(fit.normalized_cov_params)[1]
    return fit.df_resid * np.log(fit.ssr) + logs


@pytest.mark.parametrize("rho", [-0.6, 0.8])
@pytest.mark.parametrize("units", [1, 6])
def test_least_squares_is_gls_at_the_reml_estimate(rho, units):
    data = series(120 // units, rho, units).sample(frac=0.8, random_state=1)
    formula = "y ~ x | firm" if units > 1 else "y ~ x"
    fit = nflp.lm(formula, data, ar=1, time="t", weights="w", min_omega=1)
    X = np.column_stack([data.x, pd.get_dummies(data.firm)]).astype(float)
    best = minimize_scalar(restricted_deviance, bounds=(-0.99, 0.99), args=(data, X))
    assert fit.ar_params["ar1"] == pytest.approx(best.x, abs=1e-4)
    peer = sm.GLS(data.y.to_numpy(), X, covariance(data, fit.ar_params["ar1"])).fit()
    assert_allclose([fit.params["x"], fit.bse["x"]], [peer.params[0], peer.bse[0]], rtol=1e-7)
    assert_allclose(fit.resid, peer.resid, atol=1e-7)
    assert fit.sigma**2 == pytest.approx(peer.scale)
    assert fit.leverage.sum() == pytest.approx(X.shape[1])


def test_least_squares_is_close_to_glsar():
    data = series(400)
    fit = nflp.fit(data.x, data.y, ar=1, min_omega=1)
    model = sm.GLSAR(data.y, sm.add_constant(data.x), 1)
    peer = model.iterative_fit(20)
    assert_allclose(fit.ar_params, model.rho, atol=0.02)
    gaps = np.abs((fit.params.to_numpy() - peer.params) / peer.bse)
    assert gaps["x"] < 0.1
    assert gaps["const"] < 0.5  # GLSAR drops the first row, which weighs nine others here
    assert fit.bse["x"] == pytest.approx(peer.bse["x"], rel=0.02)


@pytest.mark.parametrize("rows", [[0], [50], [199], [50, 52], [50, 51, 52, 53]])
@pytest.mark.parametrize("size", [15, 1e20])
def test_outliers_spoil_neither_rho_nor_the_next_row(rows, size):
    data = series()
    fit = nflp.lm("y ~ x", with_outliers(data, rows, size), ar=1)
    assert np.flatnonzero(fit.outliers).tolist() == rows
    without = nflp.lm("y ~ x", data.drop(rows), ar=1, time="t", min_omega=1)
    assert_allclose(fit.ar_params, without.ar_params, atol=1e-4)
    assert_allclose(fit.params, without.params, atol=0.02)
    assert_allclose(fit.resid.iloc[rows], size, rtol=0.4)


def test_a_shock_that_later_rows_carry_on_is_one_outlier():
    data = series(rho=0.9)
    data.loc[80:, "y"] += 25 * 0.9 ** np.arange(120)
    fit = nflp.lm("y ~ x", data, ar=1)
    assert np.flatnonzero(fit.outliers).tolist() == [80]


@pytest.mark.parametrize("formula", ["y ~ x | firm", "y ~ x | t + firm"])
def test_a_panel_matches_its_dummies(formula):
    data = with_outliers(series(12, 0.6, 40), [5, 100, 301])
    data.y += 3 * np.sin(data.t) * ("t +" in formula)
    fit = nflp.lm(formula, data, ar=1, time="t")
    terms = "y ~ x + C(firm)" + " + C(t)" * ("t +" in formula)
    dummies = nflp.lm(terms, data, ar=1, time="t", cluster="firm").with_cov("nonrobust")
    assert fit.outliers[[5, 100, 301]].all()
    assert not fit.outliers[[6, 101, 302]].any()
    assert_allclose(fit.ar_params, dummies.ar_params, atol=0.02)
    assert_allclose(fit.ar_params, 0.6, atol=0.1)
    assert fit.params["x"] == pytest.approx(dummies.params["x"], abs=0.2 * fit.bse["x"])
    assert fit.bse["x"] == pytest.approx(dummies.bse["x"], rel=0.03)
    assert_allclose(fit.fittedvalues + fit.resid, data.y)
    assert_allclose(fit.predict(data.drop(columns="y").assign(t=0))[::12], fit.fittedvalues[::12])
    assert "within each firm" in fit.summary()


@pytest.mark.parametrize(
    "times",
    [
        np.arange(120) * 0.1,
        pd.date_range("2001-01-31", periods=120, freq=pd.offsets.MonthEnd()),
        pd.period_range("2001", periods=120, freq="Q"),
        pd.bdate_range("2001-01-03", periods=120),
        pd.date_range("2001-02-01", periods=120, tz="Europe/Paris"),
        pd.to_timedelta(np.arange(120), "h"),
    ],
)
@pytest.mark.parametrize("options", [{"ar": 1}, {"cov_type": "HAC"}])
def test_regular_times_of_any_kind_count_as_steps(times, options):
    data = series(120).assign(date=times)
    kept = data[:117].drop([7, 30, 31]).sample(frac=1, random_state=0)
    fit, plain = (nflp.lm("y ~ x", kept, time=name, **options) for name in ("date", "t"))
    assert_allclose(fit.bse, plain.bse)
    assert_allclose(fit.predict(data[117:], "prediction"), plain.predict(data[117:], "prediction"))


def test_forecasts_use_the_last_sound_residual(tmp_path):
    data = with_outliers(series(), [196])
    fit = nflp.lm("y ~ x", data[:197], ar=1, time="t")
    rho, new = fit.ar_params["ar1"], data[197:]
    mean = fit.params["Intercept"] + fit.params["x"] * new.x
    found = fit.predict(new, "prediction")
    assert_allclose(found["fit"], mean + rho ** (new.t - 195) * fit.resid[195])
    sd = fit.sigma * np.sqrt((1 - rho ** (2 * (new.t - 195))) / (1 - rho**2))
    assert_allclose(found["upper"] - found["fit"], 1.98 * sd, rtol=0.03)
    assert_allclose(fit.predict(new[["x"]]), mean)
    assert_allclose(fit.predict(data[:196]), fit.fittedvalues[:196])
    assert fit.predict_outlier_prob(with_outliers(new, [198])).round().tolist() == [0, 1, 0]
    fit.save(tmp_path / "fit.json")
    loaded = nflp.load(tmp_path / "fit.json")
    assert_array_equal(loaded.predict(new, "prediction"), found)
    assert_array_equal(loaded.ar_params, fit.ar_params)


@pytest.mark.parametrize(("formula", "cluster"), [("y ~ x | firm", None), ("y ~ x", "firm")])
def test_each_unit_has_its_own_forecast(formula, cluster, tmp_path):
    data = series(30, 0.7, 5)
    old, new = data[data.t < 29], data[data.t == 29][::-1]
    fit = nflp.lm(formula, old, ar=1, time="t", cluster=cluster, min_omega=1)
    shift = fit.predict(new) - fit.predict(new.drop(columns="t"))
    assert_allclose(shift, fit.ar_params["ar1"] * fit.resid[new.index - 1])
    fit.save(tmp_path / "fit.json")
    assert_array_equal(nflp.load(tmp_path / "fit.json").predict(new), fit.predict(new))


@pytest.mark.parametrize("options", [{"ar": 1}, {"ar": 1, "cov_type": "HAC"}, {"cov_type": "HAC"}])
def test_groups_equal_single_fits(options):
    data = with_outliers(series(60, 0.7, 3), [10, 70]).sample(frac=0.9, random_state=0)
    new = pd.DataFrame({"x": 1.0, "t": [60, 61, 62], "firm": [0, 1, 2]})
    fits = nflp.lm_groups("y ~ x", data, "firm", time="t", **options)
    for firm, own in data.groupby("firm"):
        fit = nflp.lm("y ~ x", own, time="t", **options)
        assert_allclose(fits.bse.loc[firm], fit.bse, rtol=1e-6)
        assert_allclose(fits.std_resid[own.index], fit.std_resid, atol=1e-6)
        expected = fit.predict(new, "prediction").loc[firm]
        assert_allclose(fits.predict(new, "prediction").loc[firm], expected, rtol=1e-6)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x | firm"])
@pytest.mark.parametrize("lags", [0, 3])
def test_a_panel_has_the_errors_of_driscoll_and_kraay(formula, lags):
    data = series(30, 0.5, 8).sample(frac=0.9, random_state=0)
    fit = nflp.lm(formula, data, cov_type="HAC", time="t", maxlags=lags, min_omega=1)
    levels = pd.get_dummies(data.firm * ("|" in formula))
    peer = sm.OLS(data.y.to_numpy(), np.column_stack([data.x, levels]).astype(float)).fit(
        cov_type="hac-groupsum", cov_kwds={"time": data.t.to_numpy(), "maxlags": lags}
    )
    assert fit.bse["x"] == pytest.approx(peer.bse[0])
    assert fit.df_inference == 29


def test_hac_orders_the_rows_and_minds_the_gaps():
    data = with_outliers(series(), [20, 90])
    shuffled = nflp.lm("y ~ x", data.sample(frac=1, random_state=0), cov_type="HAC", time="t")
    assert_allclose(shuffled.bse, nflp.lm("y ~ x", data, cov_type="HAC").bse, rtol=1e-6)
    data = data.sample(frac=0.7, random_state=0)
    fit = nflp.lm("y ~ x", data, cov_type="HAC", time="t", maxlags=4, min_omega=1)
    X, t = sm.add_constant(data.x.to_numpy()), data.t.to_numpy()
    pulls = np.linalg.pinv(X) * fit.resid.to_numpy()
    kernel = np.maximum(1 - np.abs(t[:, None] - t) / 5, 0)
    assert_allclose(fit.cov_params(), pulls @ kernel @ pulls.T)


def test_an_empirical_interval_has_the_width_of_whole_errors():
    data = series(400)
    fit = nflp.regress("y ~ x", data, ar=1, time="t")
    band = fit.predict(data, "prediction")
    assert data.y.between(band["lower"], band["upper"]).mean() == pytest.approx(0.95, abs=0.03)


def test_bad_times_are_refused():
    data = series(10, 0.5, 4)
    twice = pd.concat([data, data[13:14]], ignore_index=True)
    for options in ({"ar": 1}, {"cov_type": "HAC"}):
        with pytest.raises(ValueError, match=r"'t' is repeated.*13.*40.*absorbed factor 'firm'"):
            nflp.lm("y ~ x | t + firm", twice, time="t", **options)
    with pytest.raises(ValueError, match=r"repeated.*name its unit"):
        nflp.lm("y ~ x", data, ar=1, time="t")
    with pytest.raises(ValueError, match="repeated"):
        nflp.fit_groups(twice.x, twice.y, twice.firm, ar=1, time=twice.t)
    with pytest.raises(TypeError, match="numbers, dates or periods"):
        nflp.fit(data.x, data.y, ar=1, time=data.t.astype(str))
    with pytest.raises(ValueError, match="time is missing in"):
        nflp.fit(data.x, data.y, ar=1, time=np.r_[np.nan, 1:40])
    with pytest.raises(ValueError, match="time has a meaning only with"):
        nflp.lm("y ~ x", data, time="t")
    with pytest.raises(ValueError, match="ar can only be 0 or 1"):
        nflp.lm("y ~ x", data, ar=2)
    assert nflp.fit(data.x, data.y, ar=1, time=np.r_[np.nan, 1:40], missing="drop").nobs == 39


def test_rows_that_say_nothing_of_rho():
    data = series(2, 0.5, 30)
    with pytest.warns(nflp.FitWarning, match="say nothing of the errors' correlation"):
        fit = nflp.lm("y ~ x | firm", data, ar=1, min_omega=1)
    assert np.isnan(fit.ar_params["ar1"])
    exact = nflp.fit(np.arange(20), np.r_[np.arange(19), 50], ar=1)
    assert (exact.sigma, np.flatnonzero(exact.outliers).tolist()) == (0, [19])


def test_the_doubt_and_the_warning_name_the_remedies():
    data = series()
    assert "ar=1" in nflp.lm("y ~ x", data).diagnose().loc["serial_dependence", "remedy"]
    shuffled = data.set_index(pd.date_range("2001", periods=200)).sample(frac=1, random_state=0)
    assert not nflp.lm("y ~ x", shuffled, ar=1, time="t").diagnose()["doubtful"].any()
    with pytest.warns(nflp.FitWarning, match="not in order.*option time"):
        nflp.lm("y ~ x", shuffled, ar=1)


def test_the_command(tmp_path, capsys):
    data = series(63).assign(date=pd.date_range("2001", periods=63, freq="MS"))
    data[:60][::-1].to_csv(old := tmp_path / "old.csv", index=False)
    data[60:].to_csv(new := tmp_path / "new.csv", index=False)
    model, out = str(tmp_path / "fit.json"), str(tmp_path / "out.csv")
    main(["fit", str(old), "y ~ x", "--ar", "1", "--time", "date", "--json", "--save", model])
    fit = nflp.lm("y ~ x", data[:60], ar=1, time="t")
    assert_allclose(json.loads(capsys.readouterr().out)["ar_params"], fit.ar_params, rtol=1e-5)
    main(["predict", model, str(new), "--output", out])
    assert_allclose(pd.read_csv(out)["prediction"], fit.predict(data[60:]), rtol=1e-5)
