"""A loaded fit answers as the fit that was saved did, to the bit."""

import decimal
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from saved_support import answers, quietly, reloaded, table
from support import data_b, load_classic, noise

import nflp

D = table()
NEW = D.iloc[[30, 3, 11, 22]]
FORMULAS = [
    "y ~ 1",
    "y ~ x * g + size + sold",
    "y ~ 0 + g + x + 2:z",
    "log(y) ~ `body weight` + np.sqrt(`body weight`) + I(x**2) + C(year, Sum)",
    "center(y) ~ scale(x) + standardize(z) + poly(w, 2) + poly(year, 2, raw=True)",
    "y ~ bs(x, df=5) + cr(z, df=3, constraints='center') + cc(w, df=3, constraints='center')",
    "y ~ x + t + wait + C(day) + local.dt.hour + I(t.dt.month > 6)",
    "y ~ x + bs(t, df=4) + I((local - local.min()).dt.days % 7)",
    "y ~ I(x - x.mean()) + I(z / np.std(z)) + I(size > 'low') + C(g, Treatment('b'))",
    "y ~ x + C(pd.cut(z, [-2, 0, 0.5, 2])) + C(t.dt.to_period('Y')) + C(g, contr.helmert)",
    "y ~ x + I(2 * x) + z + I(0 * x + 3) + g:sold",
]
OPTIONS = {
    "weights": {"weights": "w"},
    "spread": {"spread": "~ g + center(log(x))", "weights": "w"},
    "fitted": {"spread": "fitted", "cov_type": "HC3"},
    "cluster": {"cov_type": "cluster", "cluster": ["firm", "year"], "weights": "w"},
    "HAC": {"cov_type": "HAC", "maxlags": 2, "search": "careful", "seed": 2**64 - 1},
    "starts": {"starts": [([20, 2, 1, 2], 1)], "max_iter": 2, "min_omega": 0.6},
    "forced": {"min_omega": 0.99},
}
ROW_NAMES = re.compile(r"(?<=missing values|.{6}weight 0): rows? [^.]*")


def without_rows(summary):
    """Return the paragraphs of a summary, but for the rows that it names."""
    parts = [ROW_NAMES.sub("", " ".join(part.split())) for part in summary.split("\n\n")]
    return [part for part in parts if not part.startswith(("Outliers:", "Other outliers"))]


def assert_same(fit, loaded, new, y=None, **options):
    ours, theirs = answers(fit, new, y, **options), answers(loaded, new, y, **options)
    assert ours.keys() == theirs.keys()
    for name, value in ours.items():
        assert type(theirs[name]) is type(value), name
        np.testing.assert_array_equal(theirs[name], value, err_msg=name, strict=True)
        assert all(
            map(pd.Index.equals, getattr(value, "axes", []), getattr(theirs[name], "axes", []))
        )
    for name in ("names", "formula", "units", "aliased", "cov_type"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert repr(loaded) == repr(fit)
    for first, second in [(fit, loaded), (fit.ols, loaded.ols)]:
        assert without_rows(second.summary()) == without_rows(first.summary())


@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas(formula, tmp_path):
    fit = quietly(nflp.lm, formula, D)
    assert_same(fit, reloaded(fit, tmp_path), NEW)


@pytest.mark.parametrize("name", OPTIONS)
def test_options_with_dropped_rows(name, tmp_path):
    data = D.assign(x=D.x.mask(D.index == "case7"), w=D.w.mask(D.index == "case9", 0))
    fit = quietly(nflp.lm, "y ~ x + g", data, **OPTIONS[name])
    loaded = reloaded(fit, tmp_path)
    assert_same(fit, loaded, NEW)
    assert "1 dropped for missing values." in loaded.summary()


def test_arrays_stay_arrays_and_frames_match_by_name(tmp_path):
    X, y, Z = D[["x", "z"]].to_numpy(), D.y.to_numpy(), D[["w"]].to_numpy()
    fit = quietly(nflp.fit, X.astype(np.float32), y, spread=Z, weights=D.w.to_numpy())
    assert_same(fit, reloaded(fit, tmp_path), X[:5], y[:5], spread=Z[:5], weights=2.0)
    fit = quietly(nflp.fit, D[["x", "local", "wait"]], D.y, spread="~ log(x)")
    assert_same(fit, reloaded(fit, tmp_path), NEW)
    fit = quietly(nflp.fit, None, y)
    assert_same(fit, reloaded(fit, tmp_path), np.empty((3, 0)), y[:3])


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_units_and_fill_values(scale, tmp_path):
    x, y = data_b()
    y[3] = 1e20
    fit = nflp.fit(1.7e12 + 1000 * x, y * scale)
    assert_same(fit, reloaded(fit, tmp_path), 1.7e12 + 1000 * x[:5], y[:5] * scale)


def test_a_calibration_serves_new_tests_and_intervals(tmp_path):
    X, y = load_classic("stackloss")
    fit = nflp.fit(X, y).calibrate(draws=200, seed=3)
    loaded = reloaded(fit, tmp_path)
    assert (loaded.calibration.draws, loaded.calibration.seed) == (200, 3)
    assert not np.array_equal(loaded.pvalues, nflp.fit(X, y).pvalues)
    assert_same(fit, loaded, X[:2] + 0.5, y[:2])


@pytest.mark.parametrize("calibrated", [False, True])
def test_an_exact_fit(calibrated, tmp_path):
    x = np.arange(12.0) / 7
    y = np.append(3 + 2 * x[:-1], 500)
    fit = quietly(nflp.fit, x, y)
    fit = fit.calibrate(draws=100) if calibrated else fit
    loaded = reloaded(fit, tmp_path)
    assert_same(fit, loaded, x, y)
    assert "11 of 12 rows" in loaded.summary()


def test_the_advice_against_unequal_spread(tmp_path):
    x = np.geomspace(1, 300, 400)
    fit = quietly(nflp.lm, "y ~ x", {"x": x, "y": 5 * x + x * noise(400)})
    loaded = reloaded(fit, tmp_path)
    assert "log(x)" in loaded.summary()
    assert_same(fit, loaded, {"x": [2.0, 3.0], "y": [1.0, 15.0]})


def test_any_solution_and_the_fit_behind_a_test(tmp_path):
    X, y = load_classic("stackloss")
    for fit in nflp.fit(X, y, cov_type="HC1").solutions[1:]:
        assert_same(fit, reloaded(fit, tmp_path), X[:3], y[:3])
    fit = quietly(nflp.f_oneway, *(D.y[D.g == g] for g in "abc"), equal_var=False).fit
    assert without_rows(reloaded(fit, tmp_path).summary()) == without_rows(fit.summary())


def test_a_selected_model_keeps_its_steps(tmp_path):
    fit = quietly(nflp.stepwise, "y ~ x + z + g + sold + log(w)", D)
    loaded = reloaded(fit, tmp_path)
    assert len(fit.steps)
    pd.testing.assert_frame_equal(loaded.steps, fit.steps, check_exact=True)
    assert_same(fit, loaded, NEW)


@pytest.mark.parametrize(
    "levels",
    [
        [2**53, 2**53 + 1, 5],
        [0.1, 1e-300, np.inf],
        ["", "NaN", 'a"\\\n😀'],
        [b"a", b"\xff", b"c"],
        [(1, "a"), (1, "b"), (2, "a")],
        [1, "1", 2.5],
        [decimal.Decimal("1.10"), decimal.Decimal("2.5"), decimal.Decimal("1E+3")],
        list(pd.date_range("2024-10-27", periods=3, freq="h", tz="Europe/Berlin")),
        list(pd.date_range("2024-01-01", periods=3, tz="-03:30")),
        list(pd.to_timedelta([1, 2, 3], unit="h")),
        list(pd.period_range("2020Q1", periods=3, freq="Q")),
    ],
    ids=repr,
)
def test_levels_keep_their_type(levels, tmp_path):
    data = D[["x", "y"]].assign(k=levels * 20)
    fit = quietly(nflp.lm, "y ~ x + C(k)", data)
    loaded = reloaded(fit, tmp_path)
    pd.testing.assert_series_equal(loaded.predict(data), fit.predict(data), check_exact=True)


@pytest.mark.parametrize(
    ("given", "stored"),
    [("Y", "Y-DEC"), ("2Y", "2Y-DEC"), ("W", "W-SUN"), *((f, f) for f in ("h", "5min", "s", "us"))],
)
def test_periods_are_spelt_alike_with_every_pandas(given, stored, tmp_path):
    data = D[["x", "y"]].assign(k=list(pd.period_range("2020-01-01", periods=3, freq=given)) * 20)
    fit = quietly(nflp.lm, "y ~ x + C(k)", data)
    pd.testing.assert_series_equal(reloaded(fit, tmp_path).predict(data), fit.predict(data))
    text = (tmp_path / "fit.json").read_text(encoding="utf-8")
    assert set(re.findall(r'"frequency": "(.*?)"', text)) == {stored}


def test_new_rows_are_checked_as_by_the_fit(tmp_path):
    loaded = reloaded(quietly(nflp.lm, "y ~ bs(x, df=4) + g + local + lag(z)", D), tmp_path)
    with pytest.raises(ValueError, match="beyond the knots"):
        loaded.predict(NEW.assign(x=99.0))
    with pytest.raises(ValueError, match="never saw: 'd'"):
        quietly(loaded.predict, NEW.assign(g="d"))
    with pytest.warns(nflp.FitWarning) as caught:
        loaded.predict(NEW.assign(local=NEW.t))
    assert {warning.message.code for warning in caught} == {"zone", "reads_other_rows"}


def test_a_loaded_fit_saves_the_same_file_and_pickles(tmp_path):
    fit = quietly(nflp.lm, FORMULAS[9], D, spread="~ center(x)", cov_type="HC2")
    loaded = pickle.loads(pickle.dumps(reloaded(fit, tmp_path)))
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "fit.json").read_bytes()
    assert_same(fit, loaded, NEW)
    assert_same(fit.with_cov("nonrobust"), loaded.with_cov("nonrobust"), NEW)


@pytest.mark.parametrize("week", [np.timedelta64(1, "W"), np.timedelta64(1, "7D")])
def test_numpy_times_among_the_constants_keep_their_type(tmp_path, week):
    origin, i = np.datetime64("2020-01-01"), np.arange(60)
    data = pd.DataFrame({"t": pd.date_range(origin, periods=60), "y": i + np.sin(i * i)})
    fit = nflp.lm("y ~ I((t.values - origin) / week)", data)
    fit.save(tmp_path / "fit.json")
    assert nflp.load(tmp_path / "fit.json").predict(data).equals(fit.predict(data))
