"""One fit on partitions is the fit in memory, however the rows are cut."""

import pickle
import warnings
from collections import Counter

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from partitioned import ROWS, arrays, assert_same_fit, cut, small_sample, table  # noqa: F401

import nflp

FORMULA = "y ~ x + z + u + g"
PER_ROW = (
    *("fittedvalues", "resid", "std_resid", "normal_prob"),
    *("outlier_prob", "outliers", "row_sigma", "leverage"),
)


def lazy(values, rows=5000):
    return da.from_array(values, (rows, *values.shape[1:]))


def with_codes(fit, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nflp.FitWarning)
        return fit(*arguments, **options), [warning.message.code for warning in caught]


@pytest.fixture(scope="module")
def frame():
    return table()


def test_the_result_solves_the_equations_and_the_passes_are_counted(monkeypatch):
    monkeypatch.undo()  # the sample has its real size
    X, y = arrays(150_000)
    reads = Counter()

    def read(block, block_id=None):
        reads[block_id] += 1
        return block

    both = lazy(np.c_[X, y], 40_000).map_blocks(read, meta=np.empty((0, 0)))
    fit = nflp.dask.fit(both[:, :3], both[:, 3])
    assert set(reads.values()) == {fit.n_passes}
    assert 2 < fit.n_passes <= 6
    prob, design = fit.normal_prob.compute(), np.c_[np.ones(len(y)), X]
    root = np.sqrt(prob)
    params, squares = np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[:2]
    assert_allclose(fit.params, params, rtol=0, atol=1e-9)
    assert_allclose(fit.omega, prob.mean(), rtol=1e-9)
    assert_allclose(fit.sigma, np.sqrt(squares[0] / (prob.sum() - 4)), rtol=1e-9)


@pytest.mark.parametrize("edges", [(), (0, 1200, 1200, 6001, ROWS), tuple(range(1, ROWS, 1100))])
def test_partitions_do_not_matter(frame, edges):
    fit = nflp.dask.lm(FORMULA, cut(frame, *edges), weights="w")
    assert_same_fit(fit, nflp.lm(FORMULA, frame, weights="w"))
    assert fit.n_passes <= 6


@pytest.mark.parametrize("by", ["y", "g"])
def test_sorted_rows(frame, by):
    fit = nflp.dask.lm(FORMULA, cut(frame.sort_values(by), 1000, 4000, ROWS - 1200, ROWS - 3))
    assert_same_fit(fit, nflp.lm(FORMULA, frame))


def _changed(kind):
    X, y = arrays(shift=0.0 if kind in ("clean", "one fill value", "huge") else 8.0)
    plane = 1 + X @ [1, 2, 3]
    if kind == "fill values":
        y[:1200] = 1e20
    elif kind in ("one fill value", "huge"):
        y[np.argmin(np.abs(X).max(axis=1))] = 1e20 if kind != "huge" else 1e300
    elif kind == "fill values in X":
        X[::50, 0] = 1e20
    elif kind == "timestamps":
        y += np.arange(ROWS) / 1000 - X[:, 0]
        X[:, 0] = 1.7e12 + 1000 * np.arange(ROWS)
    elif kind == "rare dummy":
        y -= X[:, 0]
        X[:, 0] = np.isin(np.arange(ROWS), (7000, 7001, 7002))
    elif kind == "aliased":
        X = np.c_[X, X[:, 0] - X[:, 1], np.full(ROWS, 2.0)]
    elif kind == "tiny":
        y *= 1e-150
    elif kind == "single precision":
        X, y = X.astype(np.float32), y.astype(np.float32)
    elif kind == "two solutions":
        y[1200:4800] += 8
    elif kind in ("exact", "all but one exact", "all exact"):
        first = {"exact": 3000, "all but one exact": 1, "all exact": 0}[kind]
        y[first:] = plane[first:]
    return X, y


@pytest.mark.parametrize(
    "kind",
    [
        *("clean", "fill values", "one fill value", "huge", "fill values in X", "timestamps"),
        *("rare dummy", "aliased", "tiny", "single precision", "two solutions"),
        *("exact", "all but one exact", "all exact"),
    ],
)
def test_awkward_rows(kind):
    X, y = _changed(kind)
    expected, expected_codes = with_codes(nflp.fit, X, y)
    fit, codes = with_codes(nflp.dask.fit, lazy(X), lazy(y))
    assert_same_fit(fit, expected)
    assert (codes, fit.aliased) == (expected_codes, expected.aliased)
    assert fit.n_passes <= 6
    assert f"{expected.outliers.sum():,} flagged" in fit.summary()
    assert_allclose(fit.predict(X[1:4], "prediction"), expected.predict(X[1:4], "prediction"), 1e-7)


@pytest.mark.parametrize("search", ["local", "wide", "careful"])
def test_an_outlier_that_the_sample_lacks_is_found(search, monkeypatch):
    monkeypatch.setattr("nflp._engine.sampling.SAMPLE_ROWS", 500)
    X, y = _changed("one fill value")
    for seed in range(2):
        fit = nflp.dask.fit(lazy(X), y, search=search, seed=seed)
        assert_allclose(fit.params, [1, 1, 2, 3], atol=0.05)


def test_a_level_without_weight_is_named():
    X, y = arrays()
    X[:, 0], y = np.arange(ROWS) // 2 == 4000, y - X[:, 0]
    y[8000:8002] += 30, -30
    with pytest.warns(nflp.FitWarning, match="'x1' rests on almost no weight"):
        nflp.dask.fit(lazy(X), y)


@pytest.mark.parametrize(
    "options",
    [
        {"intercept": False},
        {"min_omega": 1},
        {"search": "wide"},
        {"search": "careful", "seed": 3, "n_starts": 3, "n_threads": 1},
        {"starts": [([1, 1, 2, 3], 1.0)]},
        {"starts": [([1, 1, 2, 3], 1.0, 1.0)]},
        {"tol": 1e-300},
    ],
    ids=str,
)
def test_options(options):
    X, y = arrays()
    fit = nflp.dask.fit(lazy(X), y - 1, **options)
    assert_same_fit(fit, nflp.fit(X, y - 1, **options))


def test_a_run_that_is_cut_short_says_so():
    with pytest.warns(nflp.FitWarning, match="did not converge"):
        fit = nflp.dask.fit(*map(lazy, arrays(shift=4)), max_iter=2)
    assert fit.status == nflp.Status.NOT_CONVERGED


@pytest.mark.parametrize(
    ("cov_type", "cluster"),
    [("HC0", None), ("HC3", None), ("cluster", "firm"), ("cluster", ["firm", "year"])],
)
def test_sandwiches(frame, cov_type, cluster):
    options = {"weights": "w", "cov_type": cov_type, "cluster": cluster}
    expected, expected_codes = with_codes(nflp.lm, FORMULA, frame, **options)
    fit, codes = with_codes(nflp.dask.lm, FORMULA, cut(frame, 0, 5000, 9000), **options)
    assert_same_fit(fit, expected, 1e-6)
    assert codes == expected_codes
    assert_array_equal(fit.n_clusters, expected.n_clusters)
    assert fit.n_passes <= 6


def test_with_cov_takes_a_pass(frame):
    fit, expected = nflp.dask.lm(FORMULA, cut(frame, 5000)), nflp.lm(FORMULA, frame)
    for options in ({"cov_type": "HC1"}, {"cov_type": "HC2"}):
        assert_same_fit(fit.with_cov(**options), expected.with_cov(**options))
    clustered = fit.with_cov("cluster", cluster="year")
    assert_same_fit(clustered, expected.with_cov("cluster", cluster=frame["year"]))
    assert clustered.n_passes == fit.n_passes + 1
    assert_series_equal(clustered.with_cov("nonrobust").bse, fit.bse)


def test_what_rests_on_one_row_or_cluster_has_no_standard_error():
    X, y = arrays()
    keys = np.arange(ROWS) % 40
    X = np.c_[X, keys == 3, np.arange(ROWS) == 7001]
    for options in ({"cov_type": "HC1"}, {"cov_type": "cluster", "cluster": keys}):
        expected, expected_codes = with_codes(nflp.fit, X, y, **options)
        fit, codes = with_codes(nflp.dask.fit, lazy(X), y, **options)
        assert codes == expected_codes == ["full_leverage"]
        assert_allclose(fit.bse, expected.bse, rtol=1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x * C(g, Treatment('c')) + z + u + t",
        "y ~ 0 + C(g, Sum) + x + I(2 * z) + u + I(year > 2020)",
        "y ~ . - firm - w - t",
        "y ~ 1",
    ],
)
def test_each_partition_is_coded_alike(frame, formula):
    frame = frame[frame["g"] != "rare"].sort_values("g") if "*" in formula else frame
    expected = nflp.lm(formula, frame)
    fit = nflp.dask.lm(formula, cut(frame, 0, 10, 5000, 9000))
    assert_same_fit(fit, expected)
    assert fit.units == expected.units


def test_categories_may_differ_between_partitions(frame):
    frame, types = frame.sort_values("g", ascending=False), {"g": "category"}
    found = nflp.dask.lm(FORMULA, cut(frame, 3, 5000).astype(types))
    assert_same_fit(found, nflp.lm(FORMULA, frame.astype(types)))


def test_undefined_terms_are_counted_once(frame):
    floor = -3
    with pytest.warns(nflp.FitWarning, match="undefined") as caught:
        fit = nflp.dask.lm("y ~ x + z + u + g + sqrt(z - floor)", cut(frame, 5000))
    count = ((frame["z"] < floor) & frame["x"].notna()).sum()
    assert [f"in {count} rows" in str(warning.message) for warning in caught] == [True]
    assert fit.n_dropped == count + frame["x"].isna().sum()


def test_a_small_table_is_fitted_in_memory(frame):
    few, options = frame.iloc[::40], {"weights": "w", "cov_type": "cluster", "cluster": "year"}
    fit = nflp.dask.lm("y ~ x + z + u", cut(few, 0, 100), **options)
    expected = nflp.lm("y ~ x + z + u", few, **options)
    assert_frame_equal(fit.tidy(), expected.tidy(), rtol=1e-12)
    assert fit.n_passes == 1
    assert_same_fit(fit.with_cov("HC3"), expected.with_cov("HC3"))


def test_arrays_frames_and_memory_can_be_mixed(frame):
    frame = frame.dropna()
    columns, data = ["x", "z", "u"], cut(frame, 5000)
    X, y, w, keys = frame[columns], frame["y"], frame["w"], frame["year"]
    expected = nflp.fit(X, y, weights=w, cov_type="cluster", cluster=keys)
    for given in (
        (data[columns], data["y"], data["w"], data["year"]),
        (data[columns], lazy(y.to_numpy(), 700), w.to_numpy(), keys),
        (data[columns].values, data["y"].values, data["w"].values, data["year"].values),
        (
            da.from_array(X.to_numpy(), (4000, 2)),
            lazy(y.to_numpy()),
            w.tolist(),
            [lazy(keys.values)],
        ),
    ):
        fit = nflp.dask.fit(*given[:2], weights=given[2], cov_type="cluster", cluster=given[3])
        assert_allclose(fit.bse, expected.bse, rtol=1e-7)
        assert_allclose(fit.resid.compute(), expected.resid, atol=1e-7)
        assert (fit.names == expected.names) == isinstance(given[0], dd.DataFrame)
    assert_same_fit(nflp.dask.fit(None, data["y"]), nflp.fit(None, y))
    assert_same_fit(nflp.dask.fit(data["u"], data["y"]), nflp.fit(frame["u"], y))


def test_values_for_rows_are_lazy(frame):
    data = dd.from_pandas(frame, npartitions=3)
    fit, expected = nflp.dask.lm(FORMULA, data, weights="w"), nflp.lm(FORMULA, frame, weights="w")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        values = [getattr(fit, name) for name in PER_ROW]
        rest = fit.outlier_table(), data[fit.outliers], fit.ols.resid
        rest += fit.predict(data, "confidence"), fit.predict_outlier_prob(data[data["w"] > 0])
    for name, found in zip(PER_ROW, dask.compute(*values), strict=True):
        assert_series_equal(found, getattr(expected, name), atol=1e-7)
    outliers, rows, resid, predicted, scored = dask.compute(*rest)
    assert_frame_equal(outliers, expected.outlier_table(), atol=1e-7)
    assert rows.index.equals(outliers.index)
    assert_series_equal(resid, expected.ols.resid, atol=1e-7)
    assert_frame_equal(predicted, expected.predict(frame, "confidence"), atol=1e-7)
    assert_allclose(scored, expected.outlier_prob[frame["w"] > 0], atol=1e-7)


def test_values_for_the_rows_of_arrays():
    X, y = arrays()
    chunked = da.from_array(X, ((0, 5000, 0, ROWS - 5000), 3))
    fit, expected = nflp.dask.fit(chunked, y), nflp.fit(X, y)
    assert (fit.outliers.chunks, fit.outliers.dtype) == (((5000, ROWS - 5000),), bool)
    assert_array_equal(fit.outliers.compute(), expected.outliers)
    assert_frame_equal(fit.outlier_table().compute(), expected.outlier_table(), atol=1e-7)
    assert_allclose(fit.predict().compute(), fit.predict(chunked).compute(), atol=1e-12)
    assert_allclose(fit.predict(chunked, "prediction").compute(), fit.predict(X, "prediction"))


def test_the_fit_can_be_saved_and_pickled(frame, tmp_path):
    fit = nflp.dask.lm(FORMULA, dd.from_pandas(frame, npartitions=2), cov_type="HC3")
    fit.save(tmp_path / "fit.json")
    for copy in (nflp.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.summary() == fit.summary()
        assert_frame_equal(copy.anova(), fit.anova(), check_exact=True)
        assert_series_equal(copy.predict(frame[:5]), fit.predict(frame[:5]), check_exact=True)
    for needs_rows in (fit.diagnose, fit.calibrate, fit.plot):
        with pytest.raises(ValueError, match="stay in their partitions"):
            needs_rows()


@pytest.mark.parametrize(
    ("column", "value", "options"),
    [
        ("z", np.inf, {}),
        ("w", -1.0, {"weights": "w"}),
        ("y", np.nan, {"missing": "raise"}),
        ("g", None, {"missing": "raise"}),
        ("firm", None, {"cluster": "firm", "missing": "raise"}),
    ],
)
def test_a_bad_row_is_named_as_in_memory(frame, column, value, options):
    frame = frame.dropna()
    frame.loc[frame.index[[9001, 11000]], column] = value
    with pytest.raises(ValueError, match="row 9001") as expected:
        nflp.lm(FORMULA, frame, **options)
    with pytest.raises(ValueError, match="row 9001") as found:
        nflp.dask.lm(FORMULA, cut(frame, 5000, 10_000), **options)
    assert (str(found.value), found.value.code) == (str(expected.value), expected.value.code)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        (FORMULA, {"spread": np.ones(ROWS)}, "spread as an array cannot be used"),
        (FORMULA, {"spread": "~ center(z)"}, "depends on other rows"),
        (FORMULA, {"cov_type": "HAC"}, 'cov_type="HAC" cannot be used'),
        (FORMULA, {"intercept": False}, "the formula decides"),
        (FORMULA, {"tolerance": 1}, "unknown option"),
        (FORMULA, {"weights": np.ones(ROWS)}, "name of a column"),
        (FORMULA, {"cov_type": "cluster", "cluster": np.ones(ROWS)}, "must name one or two"),
        (FORMULA, {"cov_type": "cluster", "cluster": "one"}, "all in one cluster"),
        ("y ~ center(z)", {}, "depends on other rows"),
        ("y ~ x | firm", {}, r"\|"),
        ("y ~ zz", {}, "did you mean 'z'"),
        ("y ~ gap", {}, r"too few rows: n = 0.*12,000 rows have missing"),
    ],
)
def test_refusals(frame, formula, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        nflp.dask.lm(formula, cut(frame.assign(one=1, gap=np.nan), 5000), **options)


def test_refused_arrays():
    X, y = arrays()
    y[7000] = np.nan
    for given, words in (
        ((lazy(X), y), r"y is missing \(NaN\), first in row 7000 \(counting from 0\)"),
        ((lazy(X), y[1:]), "X has 12000 rows, but y has 11999"),
        ((X, y), "use nflp.fit"),
        ((lazy(X.astype(str)), y), "text"),
        ((lazy(X[:0]), y[:0]), "too few rows"),
        ((lazy(X[..., None]), y), "one or two axes"),
    ):
        with pytest.raises((ValueError, TypeError), match=words):
            nflp.dask.fit(*given)
    with pytest.raises(TypeError, match=r"use nflp\.lm"):
        nflp.dask.lm("y ~ 1", pd.DataFrame({"y": y}))


def test_rows_that_change_between_passes_are_refused(frame):
    lengths = iter(range(ROWS, 0, -1))
    data = cut(frame).map_partitions(lambda part: part[: next(lengths)], meta=frame[:0])
    with pytest.raises(ValueError, match="rows changed between two passes"):
        nflp.dask.lm("y ~ z + u", data)
