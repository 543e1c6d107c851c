"""Formulas, keys, options, reports and refusals, with absorbed factors."""

import pickle
import signal
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from cli_support import fitted, refused, run
from panels import panel

import nflp
from nflp.sklearn import NFLPRegressor

FORMULA = "y ~ x + z | firm + year"
DATA = panel(outliers=0.06)
X, Y = DATA[["x", "z"]].to_numpy(), DATA.y.to_numpy()
FIRM, YEAR = DATA.firm.to_numpy(), DATA.year.to_numpy()


@pytest.fixture(scope="module")
def fit():
    return nflp.lm(FORMULA, DATA)


@pytest.mark.parametrize(
    "call",
    [
        lambda: nflp.fit(X, Y, absorb=[FIRM, YEAR]),
        lambda: nflp.fit(X, Y, absorb=np.column_stack([FIRM, YEAR]), intercept=False),
        lambda: nflp.fit(X, Y, absorb={"a": list(map(str, FIRM)), "b": YEAR.astype("M8[D]")}),
        lambda: nflp.fit(DATA[["x", "z"]], DATA.y, absorb=DATA[["firm", "year"]]),
        lambda: nflp.lm("y ~ x + z", DATA, absorb=["firm", "year"]),
        lambda: nflp.lm("y ~ x + z", DATA, absorb=[FIRM, DATA.year]),
        lambda: nflp.lm("y ~ 0 + x + z|C(firm)+`year` + firm + region", DATA),
        lambda: nflp.lm("y ~ . | firm + year", DATA[["y", "x", "firm", "z", "year"]]),
        lambda: nflp.lm(FORMULA, DATA.set_index(["firm", "year"])),
        lambda: nflp.lm(FORMULA, DATA.astype({"firm": "category", "year": float})),
        lambda: nflp.lm(FORMULA, pl.from_pandas(DATA)),
        lambda: nflp.lm(FORMULA, DATA, search="careful", n_starts=3, seed=5),
        lambda: nflp.lm(FORMULA, DATA, starts=[([1, 1], 1.0)]),
    ],
)
def test_ways_to_say_the_same(fit, call):
    np.testing.assert_allclose(call().params, fit.params, rtol=1e-7)


def test_effects_add_up_to_the_fitted_values(fit):
    effects = fit.fixed_effects
    assert list(effects) == ["firm", "year"]
    assert fit.names == ("x", "z")
    assert effects["year"].index.tolist() == list(range(2000, 2006))
    total = X @ fit.params + DATA.firm.map(effects["firm"]) + DATA.year.map(effects["year"])
    np.testing.assert_allclose(total, fit.fittedvalues)
    np.testing.assert_allclose(fit.predict(DATA), fit.fittedvalues)
    np.testing.assert_allclose(fit.predict(DATA.iloc[3]), fit.fittedvalues[3])
    np.testing.assert_allclose(fit.predict_outlier_prob(DATA), fit.outlier_prob, atol=1e-9)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).resid, fit.resid)
    plain = nflp.lm("y ~ x + z", DATA)
    assert (plain.fixed_effects, plain.rsquared_within, plain.undecided.any()) == ({}, None, False)


def test_combinations():
    fit = nflp.lm("y ~ x + z | firm + region^year", DATA)
    cells = DATA.assign(cell=DATA.region * 10_000 + DATA.year)
    expected = nflp.lm("y ~ x + z | firm + cell", cells)
    np.testing.assert_allclose(fit.params, expected.params)
    effects = fit.fixed_effects["region^year"]
    assert effects.index.names == ["region", "year"]
    assert effects[3, 2004] == pytest.approx(expected.fixed_effects["cell"][32_004])
    np.testing.assert_allclose(fit.predict(DATA), fit.fittedvalues)
    with pytest.raises(ValueError, match=r"'region\^year' has levels .* never saw: \(9, 2000\)"):
        fit.predict(DATA.head(1).assign(region=9))


def test_terms_and_no_terms():
    data = DATA.assign(g=np.array(["a", "b", "c"])[(FIRM + YEAR) % 3])
    fit = nflp.lm("y ~ 0 + g + center(x) * z | firm + year", data)
    assert fit.names == ("g[T.b]", "g[T.c]", "center(x)", "z", "center(x):z")
    np.testing.assert_allclose(fit.predict(data.tail(5)), fit.fittedvalues.tail(5))
    assert fit.anova().df.tolist()[:-1] == [2, 1, 1, 1]
    test = nflp.compare(nflp.lm("y ~ x * z | year + firm", data), fit)
    assert test.statistic == pytest.approx(fit.anova(typ=2).F["g"])

    means = nflp.lm("y ~ 1 | firm", data, min_omega=1, cov_type="cluster", cluster="firm")
    np.testing.assert_allclose(means.fixed_effects["firm"], data.groupby("firm").y.mean())
    np.testing.assert_allclose(means.predict({"firm": [3]}), data.y[FIRM == 3].mean())
    assert "R-squared" in means.summary()
    assert means.tidy().empty


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize(
    "term",
    ["I((x > 1) | (z > 1))", "{(x > 1) | (z > 1)}", "`a|b`", "Q('a|b')", "abs((x > 1) | (z > 1))"],
)
def test_a_bar_inside_a_term_keeps_its_meaning(term):
    data = DATA.assign(**{"a|b": (DATA.x > 1) | (DATA.z > 1)})
    data["either"] = data["a|b"] * 1.0
    for rest in ("", " | firm"):
        expected = nflp.lm(f"y ~ either{rest}", data)
        np.testing.assert_allclose(nflp.lm(f"y ~ {term}{rest}", data).params, expected.params)


def test_new_rows(fit):
    new = DATA.head(3).assign(firm=[1, 999, None])
    with pytest.raises(ValueError, match="'firm' has levels that the fit never saw: 999"):
        fit.predict(new)
    assert fit.predict(new, errors="nan").isna().tolist() == [False, True, True]
    assert fit.predict(new, "prediction", errors="nan").isna().sum().tolist() == [2, 2, 2]
    with pytest.raises(ValueError, match="need their keys in 'firm', 'year'"):
        fit.predict(DATA[["x", "z"]])
    on_arrays = nflp.fit(X, Y, absorb=[FIRM, YEAR])
    assert list(on_arrays.fixed_effects) == ["f1", "f2"]
    np.testing.assert_allclose(on_arrays.predict(X, absorb=[FIRM, YEAR]), fit.fittedvalues)
    with pytest.raises(ValueError, match="needs the keys of f1, f2"):
        on_arrays.predict(X, absorb=FIRM)


def test_missing_keys_and_dropped_levels():
    data = DATA.astype({"firm": float})
    data.loc[[4, 9], "firm"], data.loc[FIRM == 5, "x"], data.loc[FIRM == 6, "w"] = np.nan, np.nan, 0
    options = {"weights": "w", "cov_type": "cluster", "cluster": "firm"}
    fit, expected = (nflp.lm(FORMULA, d, **options) for d in (data, data.dropna().query("w > 0")))
    assert (fit.n_dropped, len(fit.fixed_effects["firm"])) == (14, 38)
    np.testing.assert_allclose(fit.bse, expected.bse)
    for name in ("resid", "fittedvalues", "leverage", "row_sigma"):
        np.testing.assert_allclose(getattr(fit, name).dropna(), getattr(expected, name))
    with pytest.raises(ValueError, match="the key of 'firm' is missing, first in row 4"):
        nflp.fit(X, Y, absorb=data.firm)
    assert nflp.fit(X, Y, absorb=data.firm, missing="drop").n_dropped == 2


def test_reports(fit):
    text = " ".join(fit.summary().split())
    assert f"within R-squared {fit.rsquared_within:.5g}" in text
    assert "firm 40 0 year 6 0" in text
    assert "calibrate" not in text
    table = fit.outlier_table()
    np.testing.assert_allclose(table.leverage, fit.leverage[fit.outliers])
    assert not fit.diagnose().doubtful.any()
    for one in (fit, nflp.lm("y ~ x | firm", DATA), nflp.lm("y ~ 1 | firm", DATA)):
        figure = one.plot()
        assert all(ax.has_data() for ax in figure.axes)
        plt.close(figure)


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
def test_two_large_factors_have_no_leverages():
    data = panel(2100, 6, outliers=0.01)
    data["other"] = np.random.default_rng(0).permutation(data.firm)
    fit = nflp.lm("y ~ x + z | firm + other + year", data)
    with pytest.raises(ValueError, match="at most 2,000 levels"):
        fit.predict(interval="confidence")
    assert fit.outlier_table().leverage.isna().all()
    assert "Outliers" in fit.summary()
    plt.close(fit.plot())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: nflp.lm(FORMULA, DATA, cov_type="hac"), '"HAC" cannot be combined'),
        (lambda fit: fit.with_cov("HAC"), '"HAC" cannot be combined'),
        (lambda fit: fit.calibrate(), r"calibrate\(\) cannot be combined"),
        (lambda fit: fit.with_cov("HC1").predict(DATA, "confidence"), "an interval under"),
        (lambda fit: nflp.compare(nflp.lm("y ~ x | firm", DATA), fit), "same absorbed effects"),
        (lambda fit: NFLPRegressor.from_fit(fit), "NFLPRegressor cannot be combined"),
        (lambda _: nflp.stepwise(FORMULA, DATA), "asks for absorbed effects"),
        (lambda _: nflp.stepwise("y ~ x", DATA, absorb="firm"), "absorb asks for"),
        (lambda _: nflp.lm("y ~ x", DATA, spread="~ x | firm"), "asks for absorbed effects"),
        (lambda _: nflp.lm(FORMULA, DATA, absorb="region"), "not both"),
        (lambda _: nflp.lm("y ~ x | ", DATA), "must be followed by names"),
        (lambda _: nflp.lm("y ~ x | firm[z]", DATA), "slopes cannot be absorbed"),
        (lambda _: nflp.lm("y ~ x | firm | z ~ w", DATA), "no instruments"),
        (lambda _: nflp.lm("y ~ x | I(firm // 2)", DATA), "make it a column first"),
        (lambda _: nflp.lm("y ~ x | frim", DATA), "did you mean 'firm'"),
        (lambda _: nflp.lm("y ~ x | y", DATA), "the response 'y' cannot be absorbed"),
        (lambda _: nflp.lm("y ~ x | firm^year", DATA), "n = 240, p = 240 with the absorbed"),
        (lambda _: nflp.lm(FORMULA, DATA.head(0)), "too few rows"),
        (lambda _: nflp.lm(FORMULA, DATA.assign(x=np.inf)), "column 'x' is inf"),
        (lambda _: nflp.fit(X, Y, absorb=FIRM[1:]), "absorb has 239 keys"),
        (lambda _: nflp.fit(X, Y, absorb="firm"), "there is no table here"),
        (lambda _: nflp.fit(X, Y, absorb=[]), "absorb has 0 keys"),
        (lambda _: nflp.fit(X, Y, absorb=[FIRM] * 33), "the limit is 32"),
        (lambda _: nflp.fit(X, DATA.y, absorb=DATA.firm[::-1]), "index|label"),
        (lambda _: nflp.fit(X, Y).predict(X, absorb=FIRM), "for a fit that has absorbed"),
        (lambda _: nflp.lm("y ~ x + C(firm)", panel(1001, 2)), r"'y ~ x \| firm'"),
    ],
)
def test_refusals(fit, call, words):
    with pytest.raises((ValueError, TypeError), match=words) as caught:
        call(fit)
    assert caught.value.code


@pytest.mark.filterwarnings("ignore:.*disagree:nflp.FitWarning")
def test_command_line(tmp_path):
    data = panel(1200, 4, outliers=0.05).assign(firm=lambda d: "firm " + d.firm.astype(str))
    data.to_csv(path := tmp_path / "panel.csv", index=False)
    expected = nflp.lm(FORMULA, data, weights="w", cov_type="cluster", cluster="firm")
    found = fitted(path, FORMULA, "--weights", "w", "--cov", "cluster", "--cluster", "firm")
    assert found["bse"] == pytest.approx(expected.bse.to_dict())
    assert found["rsquared_within"] == pytest.approx(expected.rsquared_within)
    assert found["fixed_effects"]["firm"] == pytest.approx(expected.fixed_effects["firm"].to_dict())

    files = "--output", tmp_path / "rows.csv", "--report", tmp_path / "report.html"
    DATA.to_csv(small := tmp_path / "small.csv", index=False)
    done = run("fit", small, "y ~ x + z | firm + region^year", *files)
    assert "within R-squared" in done.out
    assert "region^year" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "rows.csv")) == len(DATA)
    assert '"y ~ x | firm"' in refused(path, "y ~ x + firm")
    groups = fitted(small, FORMULA, "--by", "region")["groups"]
    expected = nflp.lm(FORMULA, DATA[DATA.region == 0])
    assert groups[0]["params"] == pytest.approx(expected.params.to_dict())
    assert "region" in run("fit", small, FORMULA, "--by", "region", *files).out
    assert "--cov HAC cannot be combined" in refused(path, FORMULA, "--cov", "HAC")
    assert "--calibrate cannot be combined" in refused(path, FORMULA, "--calibrate")


def test_arrays_need_no_pandas():
    code = """
import sys, numpy as np, nflp
rng = np.random.default_rng(0)
nflp.fit(rng.normal(size=60), rng.normal(size=60), absorb=np.arange(60) % 6).bse
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_stops_the_core():
    """The chain of levels would keep the projections busy for many minutes."""
    worker = np.repeat(np.arange(100_000), 4)
    x, y = np.random.default_rng(0).normal(size=(2, len(worker)))
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            nflp.fit(x, y, absorb=[worker, worker + np.arange(len(worker)) % 2])
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
