"""A model of the spread in one fit on partitions."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from partitioned import cut, small_sample, table  # noqa: F401

import nflp


@pytest.fixture(scope="module")
def frame():
    data = table().assign(v=lambda d: d.firm.str.len().mask(d.index % 300 == 0))
    errors = data.y - data.eval("1 + x + 2 * z + 3 * u") - 2 * (data.g == "b")
    mean = 30 + data.x + 2 * data.z
    return data.assign(y=mean + errors * mean / 30 * np.exp(data.u / 3))


def assert_close(found, expected):
    """The slopes of the spread come from a sample, so they differ by chance."""
    assert (found.nobs, found.n_dropped) == (expected.nobs, expected.n_dropped)
    assert_allclose(found.spread_params, expected.spread_params, atol=0.1, rtol=0.5)
    assert np.all(np.abs(found.params - expected.params) < np.asarray(expected.bse) / 2)
    assert_allclose(found.bse, expected.bse, rtol=0.05)


@pytest.mark.filterwarnings("ignore:unequal spread")
@pytest.mark.parametrize("spread", ["~ u + C(v)", "fitted"])
def test_a_formula_solves_the_equations_of_its_own_sigmas(frame, spread, tmp_path):
    options = {"spread": spread, "weights": "w", "cluster": "year"}
    fit = nflp.dask.lm("y ~ x + z", cut(frame, 10, 5000), **options)
    assert_close(fit, nflp.lm("y ~ x + z", frame, **options))
    sigmas = fit.row_sigma.compute()
    weighted = nflp.lm("y ~ x + z", frame, weights=(fit.sigma / sigmas) ** 2, cluster="year")
    if spread != "fitted":  # whose weights are those of the sample's fitted values
        assert_allclose(fit.params, weighted.params, rtol=1e-7)
        assert_allclose(fit.bse, weighted.bse, rtol=1e-5)
    assert_allclose(fit.params, weighted.params, rtol=1e-4)
    assert_allclose(fit.with_cov("HC1").with_cov("cluster", cluster="year").bse, fit.bse, rtol=1e-7)
    fit.save(tmp_path / "fit.json")
    new = frame.dropna().query("w > 0")[:50]
    found = nflp.load(tmp_path / "fit.json").predict(new, "prediction")
    assert found.equals(fit.predict(new, "prediction"))
    assert_allclose(found.upper - found.fit, 2.02 * sigmas[new.index], rtol=0.01)


@pytest.mark.filterwarnings("ignore:unequal spread")
def test_the_terms_may_be_lazy_arrays_or_columns(frame):
    X, y, Z = frame[["x", "z"]], frame.y, frame[["u"]]
    expected, lazy = nflp.fit(X, y, spread=Z, missing="drop"), cut(frame, 5000)
    for given in (
        (lazy[["x", "z"]], lazy.y, lazy.u),
        (lazy[["x", "z"]], lazy.y, lazy[["u"]]),
        (da.from_array(X.to_numpy(), 4000), y.to_numpy(), da.from_array(Z.to_numpy(), 7000)),
    ):
        assert_close(nflp.dask.fit(*given[:2], spread=given[2], missing="drop"), expected)
