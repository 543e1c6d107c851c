"""Predictions of a transformed response, on the scale of its column."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import boxcox, logit  # noqa: F401 - the formulas call them

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
RNG = np.random.default_rng(0)
X = RNG.uniform(0, 1, 60)
DATA = pd.DataFrame({"x": X, "y": 0.3 + 0.3 * X + 0.01 * RNG.normal(size=60), "z": 1 + X**2})
POWER = 0.3
STORABLE = [
    *("y", "log(y)", "np.log(y)", "log2(y)", "log10(y + 1)", "log1p(y)", "sqrt(2 * y - 0.1)"),
    *("I(1 / y)", "I(-2 / (y - 3))", "I(y ** -0.5)", "I(y ** 2)", "I((y - 0.4) ** 3)", "exp(y)"),
    *("np.cbrt(y - 0.4)", "I(100 * log(y / 3))", "I(1 - y)", "log(1 - y)", "log(y / (1 - y))"),
    *("np.arcsinh(y)", "np.arcsin(sqrt(y))", "np.power(y, 1 / 3)", "I((y ** POWER - 1) / POWER)"),
    *("scale(log(y))", "center(y)", "log(y - y.min() + 1)", "I(10 ** y)", "I(log(y) / log(2))"),
]


@pytest.mark.parametrize("response", [*STORABLE, "logit(y)", "boxcox(y, POWER)", "boxcox(y, 0)"])
def test_the_transformation_is_undone(response, tmp_path):
    # The response itself as the predictor gives an exact fit, which must return y.
    own = nflp.lm(f"{response} ~ x", DATA)
    data = DATA.assign(made=own.fittedvalues + own.resid)
    exact = nflp.lm(f"{response} ~ made", data)
    np.testing.assert_allclose(exact.predict(data, scale="original"), DATA.y, rtol=1e-6)
    limits = own.predict(DATA, "normal", scale="original")
    assert ((limits.lower < limits.fit) & (limits.fit < limits.upper)).all()
    if response in STORABLE:
        own.save(tmp_path / "fit.json")
        for scale in ("original", "mean"):
            loaded = nflp.load(tmp_path / "fit.json").predict(DATA, "empirical", scale=scale)
            pd.testing.assert_frame_equal(loaded, own.predict(DATA, "empirical", scale=scale))


def sqrt(values):
    return values + 1


@pytest.fixture(autouse=True)
def _without_the_false_root(request, monkeypatch):
    if "refused" not in request.node.name:
        monkeypatch.delitem(globals(), "sqrt")


@pytest.mark.parametrize(
    ("response", "part"),
    [("abs(y)", "abs"), ("log(y / z)", "y / z"), ("I(y > 0.4)", "y > 0.4"), ("sqrt(y)", "sqrt")],
)
def test_what_cannot_be_undone_is_refused(response, part):
    fit = nflp.lm(f"{response} ~ x", DATA)
    with pytest.raises(ValueError, match=f"cannot be undone, because of {part}"):
        fit.predict(DATA, scale="original")


def test_limits_stop_at_the_end_of_the_range():
    data = {"y": [1.0, 0.4, 9.0, 2.0, 0.7, 30.0]}
    for response, end, value in [("I(1 / y)", "upper", np.inf), ("sqrt(y)", "lower", 0)]:
        limits = nflp.lm(f"{response} ~ 1", data, min_omega=1).predict(
            None, "normal", scale="original"
        )
        assert (limits[end] == value).all()
    with pytest.warns(nflp.FitWarning, match="6 means are NaN"):
        assert nflp.lm("I(1 / y) ~ 1", data, min_omega=1).predict(scale="mean").isna().all()


@pytest.mark.parametrize("options", [{}, {"spread": "~ x"}])
def test_the_mean_follows_the_spread_and_not_gross_outliers(options):
    rng = np.random.default_rng(1)
    x, at = rng.uniform(0, 1, 8000), np.array([0.15, 0.85])
    logs = x + 0.4 * np.exp(x) * rng.normal(size=8000) + 15 * (rng.random(8000) < 0.01)
    fit = nflp.lm("log(y) ~ x", {"x": x, "y": np.exp(logs)}, **options)
    np.testing.assert_allclose(fit.predict({"x": at}, scale="original"), np.exp(at), rtol=0.04)
    expected = np.exp(fit.predict({"x": at}) + (0.4 * np.exp(at)) ** 2 / 2)
    np.testing.assert_allclose(fit.predict({"x": at}, scale="mean"), expected, rtol=0.06)
    of_mean, of_row = (
        fit.predict({"x": at}, own, scale="mean") for own in ("confidence", "normal")
    )
    assert ((of_mean.lower < of_mean.fit) & (of_mean.fit < of_mean.upper)).all()
    np.testing.assert_allclose(of_row.upper, np.exp(fit.predict({"x": at}, "normal").upper))


def test_groups_take_the_errors_as_normal():
    data = DATA.assign(g=np.arange(60) % 2, y=np.exp(50 * DATA.y))
    fits = nflp.lm_groups("log(y) ~ x", data, by="g")
    logs, sigmas = fits.predict(data), fits.sigma.to_numpy()[data.g]
    np.testing.assert_allclose(fits.predict(data, scale="original"), np.exp(logs))
    np.testing.assert_allclose(fits.predict(data, scale="mean"), np.exp(logs + sigmas**2 / 2), 1e-4)


def test_an_unknown_scale_is_refused():
    with pytest.raises(ValueError, match="scale must be"):
        nflp.fit(X, DATA.y).predict(X, scale="log")
