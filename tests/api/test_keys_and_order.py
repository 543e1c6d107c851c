"""Cluster keys that are missing, rows out of the order of time, and rows that labels misplace."""

import warnings

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panels import panel

import nflp
from nflp.sklearn import NFLPRegressor

WHOLE = panel(outliers=0.05).assign(y=lambda d: d.x + np.sin(d.index**2) + 12 * d.bad)
GAPPY = WHOLE.assign(firm=WHOLE.firm.mask(WHOLE.index % 50 == 7))
KEYED = GAPPY.dropna()
DROP = {"missing": "drop"}


def lazy(values):
    return dd.from_pandas(values, 3)


def assert_same(found, expected):
    for name in ("params", "bse", "nobs", "n_outliers"):
        assert_allclose(np.ravel(getattr(found, name)), getattr(expected, name), rtol=1e-6)


def test_a_cluster_key_implies_its_covariance():
    expected = nflp.lm("y ~ x", WHOLE, cov_type="cluster", cluster="firm")
    fit = nflp.lm("y ~ x", WHOLE, cluster="firm")
    assert (fit.cov_type, fit.n_outliers) == ("cluster", fit.outliers.sum())
    assert_same(fit, expected)
    assert_same(fit.with_cov("CLUSTER"), expected)
    assert_same(NFLPRegressor().fit(WHOLE[["x"]], WHOLE.y, cluster=WHOLE.firm).result_, expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda d, **o: nflp.lm("y ~ x", d, cluster="firm", **o),
        lambda d, **o: nflp.fit(d.x, d.y, cluster=d.firm, **o),
        lambda d, **o: nflp.dask.lm("y ~ x", lazy(d), cluster="firm", **o),
        lambda d, **o: nflp.dask.fit(lazy(d).x, lazy(d).y, cluster=lazy(d).firm, **o),
        lambda d, **o: nflp.dask.fit(da.asarray(d.x.to_numpy()), d.y, cluster=d.firm, **o),
        lambda d, **o: nflp.stepwise("y ~ x", d, cluster="firm", **o),
        lambda d, **o: nflp.fit_batch(d.x, [d.y], cluster=d.firm, **o),
        lambda d, **o: nflp.lm_groups("y ~ x", d.assign(g=1), "g", cluster="firm", **o),
        lambda d, **o: nflp.dask.fit_batch(
            d.x, da.from_array(d.y.to_numpy()[None]), cluster=d.firm, **o
        ).compute(),
        lambda d, **o: nflp.dask.lm_groups(
            "y ~ x", lazy(d.assign(g=1)), "g", cluster="firm", **o
        ).compute(),
    ],
)
def test_a_missing_cluster_key_is_a_missing_value(call):
    assert_same(call(GAPPY, **DROP), nflp.lm("y ~ x", KEYED, cluster="firm"))
    with pytest.raises(ValueError, match="cluster key is missing in row 7"):
        call(GAPPY, missing="raise")


def test_a_row_without_a_key_is_counted_and_takes_its_level_along():
    data = GAPPY.assign(g=np.where(GAPPY.firm.isna(), "a", np.where(GAPPY.z > 0, "b", "c")))
    fit = nflp.lm("y ~ x + g", data, cluster="firm")
    assert (fit.n_dropped, fit.names) == (5, ("Intercept", "x", "g[T.c]"))
    with pytest.raises(ValueError, match="cluster key is missing in row 7"):
        nflp.lm("y ~ x", data).with_cov("cluster", cluster=data.firm)


@pytest.mark.filterwarnings("ignore:the factor 'g' has one level")
def test_a_factor_of_one_level_can_be_missing():
    fit = nflp.lm("y ~ x + g", GAPPY.assign(g=np.where(GAPPY.firm.isna(), None, "a")))
    assert_same(fit, nflp.lm("y ~ x", KEYED))


def test_a_factor_of_one_level_can_be_missing_in_the_spread():
    data = GAPPY.assign(g=np.where(GAPPY.firm.isna(), None, "a"))
    assert_same(nflp.lm("y ~ x", data, spread="~ x + g"), nflp.lm("y ~ x", KEYED, spread="~ x"))


def test_a_factor_of_integers_may_have_no_values():
    empty = WHOLE.assign(k=pd.array([None] * len(WHOLE), "Int64"))
    with pytest.raises(ValueError, match=r"'C\(k\)' has no levels"):
        nflp.lm("y ~ x + C(k)", empty)
    fit = nflp.lm("y ~ x + C(k)", WHOLE.assign(k=np.arange(len(WHOLE)) % 2))
    assert fit.predict(empty).isna().all()


DATED = WHOLE.assign(day=pd.date_range("2020-01-01", periods=len(WHOLE)))
SHUFFLED = DATED.sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: nflp.lm("y ~ x", d.set_index("day"), cov_type="HAC"),
        lambda d: nflp.lm("y ~ x + day", d, cov_type="HAC"),
        lambda d: nflp.fit(d[["x", "day"]], d.y).with_cov("HAC"),
        lambda d: nflp.lm("y ~ x", d.set_index(["firm", "year"]), cov_type="HAC"),
        lambda d: nflp.lm_groups("y ~ x", d.set_index("day"), "region", cov_type="HAC"),
        lambda d: nflp.fit_batch(d[["x", "day"]], [d.y.to_numpy()], cov_type="HAC"),
    ],
)
def test_hac_warns_of_rows_that_are_out_of_the_order_of_time(call):
    with pytest.warns(nflp.FitWarning, match="is not in order.*sort the rows by time"):
        call(SHUFFLED)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        call(DATED)
        call(DATED[::-1])


def test_dask_refuses_rows_whose_labels_disagree():
    backwards = dd.from_pandas(WHOLE.y.set_axis(WHOLE.index[::-1]), 3, sort=False)
    turned = lazy(WHOLE.y).map_partitions(lambda part: part[::-1])
    for X, y in ((lazy(WHOLE[["x"]]), turned), (lazy(WHOLE.x), backwards)):
        with pytest.raises(ValueError, match="different indexes"):
            nflp.dask.fit(X, y)
    cut_otherwise = lazy(WHOLE.y).repartition(divisions=[0, 10, 20, len(WHOLE) - 1])
    assert_same(nflp.dask.fit(lazy(WHOLE[["x"]]), cut_otherwise), nflp.lm("y ~ x", WHOLE))


def test_dask_groups_may_have_unknown_categories():
    data = WHOLE.assign(g=np.repeat([None, "b", "a"], 80))
    with pytest.warns(nflp.FitWarning, match="missing key"):
        found = nflp.dask.lm_groups("y ~ x", lazy(data).astype({"g": "category"}), "g").compute()
    assert found.groups.tolist() == ["a", "b"]
    assert_allclose(found.params.loc["b"], nflp.lm("y ~ x", data[80:160]).params)
