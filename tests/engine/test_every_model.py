"""The plain fit's defences hold under every model of the mean and of the scale."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panels import panel

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")

# The large panel is searched by its differences, and the small one on its dummies.
MEANS = {
    "dense": ("y ~ x + z + C(year)", 30),
    "small panel": ("y ~ x + z | firm + year", 24),
    "large panel": ("y ~ x + z | firm + year", 300),
}
SCALES = {"equal": None, "terms": "~ x", "fitted": "fitted"}


def sound(mean):
    """Synthetic rows with slopes of 1, whose spread grows a little with x."""
    rng = np.random.default_rng(5)
    data = panel(firms=MEANS[mean][1], years=8)
    data["x"], data["z"] = rng.uniform(0, 8, len(data)), 2 * rng.normal(size=len(data))
    effects = np.sin(data.firm) * (mean != "dense") + np.cos(data.year)
    errors = np.exp(data.x / 10 - 1) * rng.normal(size=len(data))
    return data.assign(y=20 + data.x + data.z + effects + errors)


def spoil(column, value, rows=slice(7, 8)):
    def spoiled(data):
        where = rows(data) if callable(rows) else data.index.isin(data.index[rows])
        return data.assign(**{column: data[column].mask(where, value)}), where

    return spoiled


def shift(share, by_y, by_x=0):
    def spoiled(data):
        bad = np.random.default_rng(1).random(len(data)) < share
        return data.assign(y=data.y + by_y * bad, x=data.x + by_x * bad), bad

    return spoiled


SPOILERS = {
    "a fill value in y": spoil("y", 1e20),
    "the largest fill value in y": spoil("y", -1e300),
    "a code in x": spoil("x", 999),
    "a negative code in x": spoil("x", -9999),
    "a fill value in x": spoil("x", 9.97e36),
    "a fill value in another column": spoil("z", 1e20),
    "codes in many rows": spoil("x", 999, slice(None, None, 13)),
    "a level of fill values in x": spoil("x", 9.97e36, lambda data: data.year == 2004),
    "a first level of fill values in z": spoil("z", 9.97e36, lambda data: data.year == 2000),
    "a level of fill values in y": spoil("y", 9.97e36, lambda data: data.year == 2004),
    "20% of outliers": shift(0.2, 15),
    "15% of bad leverage points": shift(0.15, -10, 30),
}


@pytest.fixture(params=[(mean, scale) for mean in MEANS for scale in SCALES], ids=" and ".join)
def model(request):
    mean, scale = request.param

    def fit(data, **options):
        return nflp.lm(MEANS[mean][0], data, spread=SCALES[scale], n_threads=1, **options)

    return fit, sound(mean)


@pytest.mark.parametrize("fault", SPOILERS)
def test_bad_rows_leave_the_fit_of_the_others(model, fault):
    fit, data = model
    spoiled, bad = SPOILERS[fault](data)
    found, wanted = fit(spoiled), fit(data[~np.asarray(bad)])
    names = ["x", "z"]
    assert not found.status & (nflp.Status.EXACT_FIT | nflp.Status.NOT_CONVERGED)
    assert (np.abs(found.params[names] - wanted.params[names]) < 1.5 * wanted.bse[names]).all()
    assert np.abs(np.log(found.row_sigma[~np.asarray(bad)] / wanted.row_sigma)).mean() < 0.15
    if "leverage" not in fault:  # those move the mean of the terms, and are not wild
        assert found.sigma == pytest.approx(wanted.sigma, rel=0.2)


@pytest.mark.parametrize(("y_unit", "x_unit"), [(1e150, 1), (1e-150, 1), (1, 1e-9), (-1e6, 1e12)])
def test_units(model, y_unit, x_unit):
    fit, data = model
    data = shift(0.05, 15)(data)[0]
    plain, scaled = fit(data), fit(data.assign(y=data.y * y_unit, x=data.x * x_unit))
    assert scaled.params["x"] == pytest.approx(plain.params["x"] * y_unit / x_unit, rel=1e-5)
    assert scaled.sigma == pytest.approx(plain.sigma * abs(y_unit), rel=1e-5)


def test_rows_without_weight_or_value_change_nothing(model):
    fit, data = model
    data = shift(0.05, 15)(data)[0]
    more = pd.concat([data, data[:40].assign(y=1e9, w=0), data[:5].assign(x=np.nan)])
    plain, padded = fit(data, weights="w"), fit(more.reset_index(drop=True), weights="w")
    assert_allclose([*padded.params, padded.sigma], [*plain.params, plain.sigma], rtol=1e-6)


def test_a_collinear_column_is_aliased(model):
    fit, data = model
    data = shift(0.05, 15)(data)[0]
    found = fit(data.assign(z=2 * data.x))
    assert found.status == nflp.Status.RANK_DEFICIENT
    assert np.isnan(found.params["z"])
    assert found.params["x"] == pytest.approx(1, abs=0.3)


def test_an_exact_fit(model):
    fit, data = model
    data = data.assign(y=3 + 2 * data.x + data.z + data.year % 3)
    found = fit(spoil("y", 500)(data)[0])
    assert (found.status, found.sigma) == (nflp.Status.EXACT_FIT, 0)
    assert_allclose(found.params[["x", "z"]], [2, 1], rtol=1e-9)
    assert np.flatnonzero(found.outliers).tolist() == [7]


@pytest.mark.parametrize("spread", SCALES.values())
@pytest.mark.parametrize("search", ["local", "wide", "careful"])
def test_a_small_panel_gives_the_answer_of_its_dummies(search, spread):
    data = shift(0.15, 6)(sound("small panel"))[0]
    options = {"search": search, "spread": spread, "weights": "w"}
    absorbed = nflp.lm("y ~ x + z | firm + year", data, **options)
    dummies = nflp.lm("y ~ x + z + C(firm) + C(year)", data, **options)
    for name in ("params", "bse"):
        assert_allclose(getattr(absorbed, name), getattr(dummies, name)[["x", "z"]], rtol=1e-6)
    assert_allclose(absorbed.row_sigma, dummies.row_sigma, rtol=1e-6)
    assert_allclose(absorbed.normal_prob, dummies.normal_prob, atol=1e-5)


@pytest.mark.parametrize("spread", ["~ x", "fitted"])
@pytest.mark.parametrize(("share", "min_omega"), [(0, 1), (0.04, 0.5)])
def test_a_large_panel_solves_the_equations_of_its_dummies(spread, share, min_omega):
    data = shift(share, 15)(sound("large panel").query("firm < 230"))[0]
    options = {"spread": spread, "min_omega": min_omega}
    absorbed = nflp.lm("y ~ x + z | firm + year", data, **options)
    first, second = absorbed.fixed_effects.values()
    params = [first.iloc[0], *absorbed.params, *(first - first.iloc[0])[1:], *second[1:]]
    start = (params, absorbed.sigma, absorbed.omega)
    dummies = nflp.lm("y ~ x + z + C(firm) + C(year)", data, starts=[start], **options)
    assert_allclose(absorbed.params, dummies.params[["x", "z"]], rtol=1e-6)
    assert_allclose(absorbed.spread_params, dummies.spread_params, rtol=1e-5)
    assert_allclose(absorbed.row_sigma, dummies.row_sigma, rtol=1e-5)


@pytest.mark.parametrize("mean", MEANS)
def test_the_careful_rule_chooses_and_names_its_rival(mean):
    """The slope is weak, so the likelihood prefers a flat line through the rows of wrong sign."""
    data = sound(mean)
    errors = np.random.default_rng(0).uniform(-20, 20, len(data))
    data = data.assign(y=1.5 * data.x + errors, x=data.x + 40)
    data.loc[::14, "x"] *= -1
    local = nflp.lm(MEANS[mean][0], data)
    with pytest.warns(nflp.FitWarning, match=r"another solution .* solutions\[0\]"):
        careful = nflp.lm(MEANS[mean][0], data, search="careful")
    assert local.outliers[::14].all()
    assert (careful.omega, careful.solutions[0].omega) == (1, pytest.approx(local.omega))
    assert careful.doubts & nflp.Doubt.OTHER_SOLUTION
