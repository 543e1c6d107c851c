"""spread, weights and the covariances give one answer in every kind of fit, or are refused."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from uneven import uneven_table

import nflp
from nflp.sklearn import NFLPRegressor

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")  # some models here are too plain
SPREADS = [None, "fitted", "terms"]
COVARIANCES = [
    {},
    {"cov_type": "HC3"},
    {"cov_type": "HAC", "maxlags": 2},
    {"cov_type": "cluster", "cluster": ["firm"]},
    {"cov_type": "cluster", "cluster": ["firm", "year"]},
]
VALUES = ("params", "bse", "pvalues", "sigma", "fvalue", "f_pvalue", "df_inference")
every_combination = pytest.mark.parametrize(
    ("spread", "cov"), [(spread, cov) for spread in SPREADS for cov in COVARIANCES], ids=str
)


@pytest.fixture(scope="module")
def data():
    return uneven_table()


def by_name(spread, cov):
    return {"spread": "~ log(x)" if spread == "terms" else spread, "weights": "w", **cov}


def by_value(data, spread, cov):
    keys = (
        {"cluster": [data[name].to_numpy() for name in cov["cluster"]]} if "cluster" in cov else {}
    )
    terms = np.log(data.x.to_numpy()) if spread == "terms" else spread
    return {"spread": terms, "weights": data.w.to_numpy(), **cov, **keys}


def assert_same(found, position, expected):
    for name in VALUES + ("spread_params",) * (expected.spread_params is not None):
        value = np.asarray(getattr(found, name))[position]
        assert_allclose(value, getattr(expected, name), rtol=1e-7, err_msg=name)


@every_combination
def test_arrays_stacks_and_windows_agree_with_the_formula(data, spread, cov):
    expected = nflp.lm("y ~ x", data, **by_name(spread, cov))
    x, y, options = data.x.to_numpy(), data.y.to_numpy(), by_value(data, spread, cov)
    assert_same(nflp.fit(x, y, **options), ..., expected)
    stack = nflp.fit_batch(x, [y[::-1], y], **options)
    assert_same(stack, 1, expected)
    assert_allclose(stack.row_sigma[1], expected.row_sigma, rtol=1e-7)
    assert_allclose(stack.std_resid[1], stack.resid[1] / stack.row_sigma[1])
    windows = nflp.fit_rolling(x, y, len(y), **options)
    assert_same(windows, -1, expected)
    assert_allclose(windows.row_sigma[-1], expected.row_sigma.iloc[-1], rtol=1e-7)
    assert_same(pickle.loads(pickle.dumps(expected)), ..., expected)


@every_combination
def test_groups_agree_with_their_own_fits(data, spread, cov):
    west = data[data.site == "west"]
    expected = nflp.lm("y ~ x", west, **by_name(spread, cov))
    groups = nflp.lm_groups("y ~ x", data, by="site", **by_name(spread, cov))
    assert_same(groups, 1, expected)
    assert_same(
        nflp.fit_groups(data.x, data.y, data.site, **by_value(data, spread, cov)), 1, expected
    )
    assert_allclose(groups.row_sigma[west.index], expected.row_sigma, rtol=1e-7)
    found = groups.predict(data, "prediction").loc[west.index]
    assert_allclose(found, expected.predict(interval="prediction"), rtol=1e-7)


@pytest.mark.parametrize(
    ("spread", "cov"), list(zip(SPREADS, COVARIANCES[::-2], strict=True)), ids=str
)
def test_adapters_agree_with_the_formula(data, spread, cov):
    expected, options = nflp.lm("y ~ x", data, **by_name(spread, cov)), by_value(data, spread, cov)
    x, Y = data.x.to_numpy(), np.stack([data.y[::-1], data.y])
    assert_same(nflp.dask.fit_batch(x, da.from_array(Y, (1, -1)), **options).compute(), 1, expected)

    coords = {name: ("t", data[name].to_numpy()) for name in ("x", "w", "firm", "year")}
    array = xr.DataArray(Y, coords, ("fit", "t"))
    terms = {"log(x)": np.log(array.x)} if spread == "terms" else spread
    for y in (array, array.chunk(fit=1)):
        found = nflp.xarray.fit("x", y, "t", **{**by_name(spread, cov), "spread": terms})
        assert_allclose(found.bse[1], expected.bse, rtol=1e-7)
        if spread:
            assert_allclose(found.spread_params[1], expected.spread_params, rtol=1e-7)

    named = {k: v for k, v in by_name(spread, cov).items() if k not in ("weights", "cluster")}
    model = NFLPRegressor(**named).fit(data[["x"]], data.y, data.w, options.get("cluster"))
    assert_same(model.result_, ..., expected)


def test_dask_groups_take_clusters_and_a_fitted_spread(data):
    options = {"by": "site", "spread": "fitted", "cov_type": "cluster", "cluster": "firm"}
    found = nflp.dask.lm_groups("y ~ x", dd.from_pandas(data, 3), **options).compute()
    assert_same(found, ..., nflp.lm_groups("y ~ x", data, **options))
    with pytest.raises(ValueError, match="spread can only be 'fitted'"):
        nflp.dask.lm_groups("y ~ x", dd.from_pandas(data, 3), by="site", spread="~ x")


def test_each_fit_of_a_stack_may_have_its_own_terms_and_clusters(data):
    other = uneven_table(seed=1)
    X, Y, keys = (np.stack([data[name], other[name]]) for name in ("x", "y", "year"))
    options = {"cov_type": "cluster", "cluster": keys}
    expected = nflp.lm("y ~ x", other, spread="log(x)", cov_type="cluster", cluster="year")
    for spread in (np.log(X)[..., None], "~ log(x1)"):
        assert_same(nflp.fit_batch(X[..., None], Y, spread=spread, **options), 1, expected)


@pytest.mark.parametrize("cov", COVARIANCES, ids=str)
def test_with_cov_equals_a_fit_with_that_covariance(data, cov):
    options = by_value(data, "terms", cov)
    change = {"cov_type": "nonrobust"} | {name: options[name] for name in cov}
    first = by_name("terms", {"cov_type": "cluster", "cluster": "year"})
    expected = nflp.lm("y ~ x", data, **by_name("terms", cov))
    assert_same(nflp.lm("y ~ x", data, **first).with_cov(**change), ..., expected)
    groups = nflp.lm_groups("y ~ x", data.assign(all=1), by="all", **first)
    assert_same(groups.with_cov(**change), 0, expected)


def test_a_dot_leaves_out_the_clusters(data):
    fit = nflp.lm("y ~ .", data[["y", "x", "firm"]], cov_type="cluster", cluster="firm")
    assert fit.names == ("Intercept", "x")
    assert (fit.n_clusters, fit.df_inference) == (40, 39)
    assert "40 clusters of firm. The tests have 39 degrees" in " ".join(fit.summary().split())


def test_a_level_goes_with_the_rows_that_lack_a_spread_term(data):
    gappy = data.assign(z=data.x.mask(data.index < 3), h=np.where(data.index < 3, "0", data.g))
    assert_same(nflp.lm("y ~ h", gappy, spread="z"), ..., nflp.lm("y ~ g", data[3:], spread="x"))
    with pytest.raises(ValueError, match=r"term 'z' is missing .* row 0"):
        nflp.lm("y ~ h", gappy, spread="z", missing="raise")


def test_stepwise_keeps_the_spread_and_the_covariance(data):
    options = {"spread": "~ log(x) + g", "cov_type": "cluster", "cluster": "firm"}
    selected = nflp.stepwise("y ~ x + w", data, **options)
    assert_same(selected, ..., nflp.lm("y ~ x", data, **options))
    assert_allclose(selected.steps.p_value, nflp.lm("y ~ x + w", data, **options).pvalues["w"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cov_type": "HC4"}, "cov_type must be"),
        ({"cov_type": "cluster"}, "needs cluster"),
        (
            {"cov_type": "HC1", "cluster": "firm"},
            'cluster has a meaning only with cov_type="cluster"',
        ),
        ({"cov_type": "HC1", "maxlags": 2}, 'maxlags has a meaning only with cov_type="HAC"'),
        ({"cov_type": "HAC", "maxlags": 240}, "maxlags must be below"),
        ({"cov_type": "cluster", "cluster": "frim"}, "did you mean 'firm'"),
        ({"cov_type": "cluster", "cluster": [1] * 240}, "all in one cluster"),
        ({"cov_type": "cluster", "cluster": [1, 2] * 100}, "cluster has 200 keys"),
        ({"missing": "raise", "cluster": [1, 2, None] * 80}, "key is missing in row 2"),
        ({"spread": "y ~ x"}, "spread has no response"),
        ({"spread": "~ q"}, "no column 'q'"),
        ({"spread": np.ones(7)}, "spread has 7 values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_go_together_is_refused_by_name(data, options, words):
    with pytest.raises(ValueError, match=words):
        nflp.lm("y ~ x", data, **options)


@pytest.mark.parametrize("options", [{"cov_type": "HC1"}, {"cov_type": "jackknife"}], ids=str)
def test_calibration_is_refused(data, options):
    for result in (
        nflp.fit(data.x, data.y, **options),
        nflp.fit_batch(data.x, [data.y], **options),
    ):
        with pytest.raises(ValueError, match=rf"calibrate\(\) cannot .* {next(iter(options))}"):
            result.calibrate()
    with pytest.raises(ValueError, match=r"cannot be combined with calibrate"):
        nflp.fit(data.x[:20], data.y[:20]).calibrate(draws=100).with_cov("HC1")
