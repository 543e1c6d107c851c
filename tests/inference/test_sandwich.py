"""The sandwich's values: against statsmodels at ω̂ = 1, and against the reference below it."""

import numpy as np
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from reference import sandwich
from support import CLASSIC, allow_doubts, load_classic, noise

import nflp

N = 300
FIRM, YEAR = np.random.default_rng(1).integers([[70], [25]], size=(2, N))
# Our options, and the cov_kwds of statsmodels.
KINDS = {
    **{name: ({"cov_type": name}, {}) for name in ("HC0", "HC1", "HC2", "HC3")},
    "one way": ({"cov_type": "cluster", "cluster": FIRM}, {"groups": FIRM}),
    "two ways": ({"cov_type": "cluster", "cluster": [FIRM, YEAR]}, {"groups": np.c_[FIRM, YEAR]}),
    "no lag": ({"cov_type": "HAC", "maxlags": 0}, {"maxlags": 0}),
    "20 lags": ({"cov_type": "HAC", "maxlags": 20}, {"maxlags": 20}),
    "default lags": ({"cov_type": "HAC"}, {"maxlags": None}),
}
every_kind = pytest.mark.parametrize("cov", [kind[0] for kind in KINDS.values()], ids=list(KINDS))
weighted_or_not = pytest.mark.parametrize("w", [None, 1.5 + noise(N)], ids=["plain", "weighted"])


@pytest.fixture
def data():
    """Skewed, heavy-tailed and uneven errors, so that every block of the bread counts."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, 3)) + 2
    errors = rng.standard_t(3, N) * np.exp(X[:, 0] / 4) + rng.exponential(size=N)
    return X, X.sum(axis=1) + errors + rng.normal(size=25)[YEAR] + rng.normal(size=70)[FIRM]


def estimate_of(fit):
    return reference.Estimate(np.asarray(fit.params), fit.sigma, fit.omega)


def reference_covariance(X, y, fit, weights, cov):
    clusters = np.reshape(cov.get("cluster", []), (-1, N))
    return sandwich.covariance(
        sm.add_constant(X),
        y,
        estimate_of(fit),
        cov["cov_type"],
        weights,
        clusters,
        cov.get("maxlags"),
    )


def assert_same_matrix(found, expected, tolerance):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(found / scale, expected / scale, rtol=0, atol=tolerance)


def of_rows(cov, rows):
    """The options for data that are made of these rows."""
    ways = np.reshape(cov.get("cluster", []), (-1, N))
    return {**cov, "cluster": [keys[rows] for keys in ways]} if len(ways) else cov


@weighted_or_not
@pytest.mark.parametrize("kind", KINDS)
def test_least_squares_equals_statsmodels(data, kind, w):
    (X, y), (cov, keywords) = data, KINDS[kind]
    model = sm.WLS(y, sm.add_constant(X), 1.0 if w is None else w)
    theirs = model.fit(cov_type=cov["cov_type"], cov_kwds=keywords, use_t=True)
    ours = nflp.fit(X, y, weights=w, **cov).ols
    assert_same_matrix(ours.cov_params(), theirs.cov_params(), 1e-10)
    for name in ("bse", "pvalues", "fvalue", "f_pvalue"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, err_msg=name)
    assert_allclose(ours.conf_int(), theirs.conf_int(), rtol=1e-8)


@pytest.mark.parametrize("name", ["stackloss", "starsCYG", "telef", "synthetic"])
def test_closed_form_bread_equals_a_numerical_derivative(data, name):
    X, y = load_classic(name) if name in CLASSIC else data
    X, estimate = sm.add_constant(X), estimate_of(nflp.fit(X, y))
    assert_allclose(sandwich.scores(X, y, estimate).sum(axis=0), 0, atol=1e-5)
    closed, numerical = sandwich.bread(X, y, estimate), sandwich.numerical_bread(X, y, estimate)
    assert_allclose(closed, numerical, rtol=1e-6, atol=1e-6)


@weighted_or_not
@every_kind
def test_robust_fit_equals_the_reference(data, cov, w):
    fit = nflp.fit(*data, weights=w, **cov)
    assert fit.omega < 0.99
    assert_same_matrix(fit.cov_params(), reference_covariance(*data, fit, w, cov), 1e-6)


@pytest.mark.parametrize("spread", ["~ x1", "fitted"])
@every_kind
def test_a_modelled_spread_counts_as_weights(data, cov, spread):
    fit = nflp.fit(*data, spread=spread, **cov)
    weights = (fit.sigma / fit.row_sigma) ** 2
    assert np.ptp(weights) > 0.1
    assert_same_matrix(fit.cov_params(), reference_covariance(*data, fit, weights, cov), 1e-6)


@allow_doubts
def test_standard_errors_match_the_spread_of_the_estimates():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1000, 400))
    y = rng.standard_t(3, x.shape) * np.exp(x / 2)
    fits = nflp.fit_batch(x[..., None], y, n_threads=1)
    actual = fits.params[:, 1].std()
    assert np.median(fits.bse[:, 1]) < 0.75 * actual
    assert np.median(fits.with_cov("HC1").bse[:, 1]) == pytest.approx(actual, rel=0.1)


@every_kind
def test_units_origins_and_aliased_columns_change_nothing(data, cov):
    X, y = np.round(data[0] * 64) / 64, data[1]
    start = nflp.fit(X, y, **cov)
    assert_allclose(nflp.fit(1.7e12 + 1000 * X, y, **cov).bse[1:] * 1000, start.bse[1:], rtol=1e-7)
    for unit in (1e-150, 1e150):
        assert_allclose(nflp.fit(X, y * unit, **cov).bse / unit, start.bse, rtol=1e-7)
        assert_allclose(nflp.fit(X * unit, y, **cov).bse[1:] * unit, start.bse[1:], rtol=1e-7)
    assert_allclose(nflp.fit(X, y, weights=np.full(N, 1e200), **cov).bse, start.bse, rtol=1e-7)
    with pytest.warns(nflp.FitWarning, match="aliased"):
        wider = nflp.fit(np.insert(X, 1, 2 * X[:, 0], axis=1), y, **cov)
    assert_allclose(wider.bse, np.insert(start.bse, 2, np.nan), rtol=1e-7)


@pytest.mark.parametrize("fill", [1e20, 1e300])
@every_kind
def test_a_fill_value_is_an_outlier_like_any_other(data, cov, fill):
    X, y = data
    y[7] = 1000
    expected = nflp.fit(X, y, **cov).bse
    assert_allclose(nflp.fit(X, np.where(y == 1000, fill, y), **cov).bse, expected, rtol=1e-6)
    X[7, 1] = fill
    assert_allclose(nflp.fit(X, y, **cov).bse, expected, rtol=1e-6)


@every_kind
def test_dropped_rows_leave_no_trace(data, cov):
    X, y = data
    weights = np.where(FIRM == 3, 0.0, 1.0)
    X[FIRM == 3], X[10, 2], y[50:60] = 1e9, np.nan, np.nan
    used = (weights > 0) & ~np.isnan(X.sum(axis=1) + y)
    fit = nflp.fit(X, y, weights=weights, missing="drop", **cov)
    alone = nflp.fit(X[used], y[used], **of_rows(cov, used))
    assert_allclose(fit.bse, alone.bse, rtol=1e-10)
    assert_array_equal(fit.n_clusters, alone.n_clusters)
    assert (fit.df_inference, fit.maxlags) == (alone.df_inference, alone.maxlags)


@every_kind
def test_layout_type_and_place_in_a_batch_change_nothing(data, cov):
    X, y = (values.astype(np.float32) for values in data)
    expected = nflp.fit(X.astype(float), y.astype(float), **cov).bse
    assert_allclose(nflp.fit(np.asfortranarray(X), y, **cov).bse, expected, rtol=1e-10)
    others = np.where(np.arange(N) % [[5], [300]] == 1, np.nan, y[::-1])
    fits = nflp.fit_batch(X, [y, *others, y], n_threads=2, **cov)
    assert_array_equal(fits.bse[0], fits.bse[3])
    assert_allclose(fits.bse[0], expected, rtol=1e-8)  # the lanes stop elsewhere within `tol`


@pytest.mark.parametrize("kind", ["HC3", "HAC", "cluster"])
def test_many_rows_equal_statsmodels_on_any_number_of_threads(kind):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100_001, 2)), rng.standard_t(3, 100_001)
    keys = rng.integers([300, 20], size=(len(y), 2))
    cov = {"cov_type": kind, "cluster": list(keys.T) if kind == "cluster" else None}
    keywords = {"HC3": {}, "HAC": {"maxlags": None}, "cluster": {"groups": keys}}[kind]
    one, three = (nflp.fit(X, y, n_threads=threads, **cov) for threads in (1, 3))
    assert_array_equal(one.cov_params(), three.cov_params())
    theirs = sm.OLS(y, sm.add_constant(X)).fit(cov_type=kind, cov_kwds=keywords)
    assert_allclose(one.ols.bse, theirs.bse, rtol=1e-9)


def test_many_rows_equal_the_reference():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40_000, 2)), rng.standard_t(3, 40_000) + rng.exponential(size=40_000)
    fit = nflp.fit(X, y, cov_type="HC0")
    arguments = sm.add_constant(X), y, estimate_of(fit)
    parts = np.linalg.solve(sandwich.bread(*arguments), sandwich.scores(*arguments).T)[:3]
    assert_same_matrix(fit.cov_params(), parts @ parts.T, 1e-7)
    assert_allclose(fit.with_cov("HC3").bse, fit.bse, rtol=0.005)
