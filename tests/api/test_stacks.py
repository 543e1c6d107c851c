"""fit_batch: each entry is the single fit of its rows, however the batch is laid out."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from batches import PER_FIT, PER_ROW, assert_entry, assert_identical, quietly, stack
from numpy.testing import assert_allclose, assert_array_equal
from support import B_FIT, allow_doubts, noise

import nflp
from nflp import Status


@pytest.mark.parametrize("own_x", [False, True])
@pytest.mark.parametrize("weight_shape", [None, (30,), (3, 4, 30)])
def test_each_entry_is_the_single_fit(own_x, weight_shape):
    X, Y = stack((3, 4), gaps=0.05)
    rng = np.random.default_rng(1)
    if own_x:
        X = X + rng.normal(size=(4, 30, 2)) / 4
        X[1, 5, 0] = np.nan
    w = None if weight_shape is None else rng.integers(8, size=weight_shape) / 2
    batch = quietly(nflp.fit_batch, X, Y, weights=w)
    assert (batch.shape, len(batch), batch.names) == ((3, 4), 3, ("Intercept", "x1", "x2"))
    for i, j in np.ndindex(3, 4):
        own = None if w is None else np.broadcast_to(w, Y.shape)[i, j]
        fit = quietly(nflp.fit, X[j] if own_x else X, Y[i, j], weights=own, missing="drop")
        assert_entry(batch, (i, j), fit, rows=(i, j))


@pytest.mark.parametrize(
    "options",
    [
        {"intercept": False},
        {"min_omega": 0.95, "seed": 5, "n_starts": 3},
        {"search": "wide"},
        {"max_iter": 1},
        {"starts": [([1, 1, 1], 1.0)]},
    ],
    ids=str,
)
def test_options_reach_every_fit(options):
    X, Y = stack((5,))
    batch = quietly(nflp.fit_batch, X, Y, **options)
    for i, y in enumerate(Y):
        assert_entry(batch, i, quietly(nflp.fit, X, y, **options), rows=i)


@allow_doubts
def test_r_squared_is_about_the_mean_when_columns_add_up_to_a_constant():
    X, Y = stack((3,), gaps=0.05)
    odd = np.arange(30) % 2
    for columns in (np.c_[X, np.full(30, 3.0)], np.c_[odd, X, 7 * (1 - odd)]):
        batch = nflp.fit_batch(columns, Y + 1e6, intercept=False)
        for i, y in enumerate(Y + 1e6):
            fit = nflp.fit(columns, y, intercept=False, missing="drop")
            assert fit.rsquared < 0.99  # about 0 it would be 1 − 1e-12
            assert_allclose(batch.rsquared[i], fit.rsquared, rtol=1e-7)
            assert_allclose(batch.f_pvalue[i], fit.f_pvalue, rtol=1e-6)


@allow_doubts
def test_forms_of_the_arguments(b):
    x, y = b
    assert_entry(nflp.fit_batch(x, y), (), nflp.fit(x, y), rows=...)
    assert_entry(nflp.fit_batch(None, [y, x]), 0, nflp.fit(None, y), rows=0)
    assert_entry(nflp.fit_batch(np.stack([-x, x])[..., None], y), 1, nflp.fit(x, y), rows=1)
    assert_entry(nflp.fit_batch(x, y, weights=[x, x**2]), 0, nflp.fit(x, y, weights=x), rows=0)


@pytest.mark.parametrize("shape", [(0,), (3, 0), (0, 2)])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_batch_of_no_fits(shape, intercept):
    X, Y = stack(shape)
    batch = nflp.fit_batch(np.c_[X, np.ones((30, 1 - intercept))], Y, intercept=intercept)
    assert batch.adjusted_pvalues().shape == (*shape, 3)
    assert batch.outliers.shape == batch.fittedvalues.shape == Y.shape
    assert len(batch.to_frame()) == 0


@allow_doubts
def test_threads_position_and_layout_change_no_bit():
    X, Y = stack((300,), gaps=0.02)
    names = PER_FIT + PER_ROW
    batch = nflp.fit_batch(X, Y, n_threads=1)
    for threads in (2, 7):
        assert_identical(batch, nflp.fit_batch(X, Y, n_threads=threads), names=names)
    for where in (np.random.default_rng(0).permutation(300), slice(None, None, -3), [17]):
        assert_identical(batch, nflp.fit_batch(X, Y[where]), where, names)
    assert_identical(batch, nflp.fit_batch(np.tile(X, (300, 1, 1)), Y), names=names)
    assert_identical(batch, nflp.fit_batch(*map(np.asfortranarray, (X, Y))), names=names)


@pytest.mark.parametrize("dtype", ["i2", "f2", ">f8", "masked"])
@pytest.mark.parametrize("block", [100, 1500])
def test_conversion_in_blocks_changes_no_bit(dtype, block, monkeypatch):
    X, Y = stack((2, 3, 7))
    X, Y = np.round(20 * X + np.arange(3)[:, None, None, None]), np.round(20 * Y)
    given = np.ma.masked_greater(Y, 200) if dtype == "masked" else Y.astype(dtype)
    plain = nflp.fit_batch(X, np.ma.filled(given.astype(float), np.nan), per_row=True)
    for module in ("_data.blocks", "_data.layouts"):
        monkeypatch.setattr(f"nflp.{module}.BLOCK_VALUES", block)
    batch = nflp.fit_batch(X.astype("i4"), given, n_threads=1)
    assert_identical(batch, plain, names=("outliers", *PER_FIT, *PER_ROW))


def test_bad_fits_get_a_status_and_alter_no_other(b):
    x, y = b
    Y = np.tile(y, (7, 1))
    Y[1], Y[2, 2:], Y[3, 5], Y[4] = np.nan, np.nan, np.inf, 7
    w = np.ones_like(Y)
    w[5, 0] = -1
    with pytest.warns(nflp.FitWarning) as caught:
        batch = nflp.fit_batch(x, Y, weights=w)
    (warning,) = caught
    assert warning.filename == __file__
    for count in ("5 of 7 fits", "1 EXACT_FIT", "2 TOO_FEW_ROWS", "2 INVALID_DATA"):
        assert count in str(warning.message)
    few, invalid = Status.TOO_FEW_ROWS, Status.INVALID_DATA
    assert batch.status.tolist() == [0, few, few, invalid, Status.EXACT_FIT, invalid, 0]
    failed = [1, 2, 3, 5]
    for values in (batch.params, batch.sigma, batch.pvalues, batch.rsquared, batch.resid):
        assert np.isnan(values[failed]).all()
    assert not batch.outliers[failed].any()
    assert_identical(batch, nflp.fit_batch(x, [y, y], weights=w[0]), [0, 6])
    assert_entry(batch, 4, quietly(nflp.fit, x, Y[4]), rows=4)


def test_missing_raise_fails_only_the_fit_with_the_gap(b):
    x, y = b
    with pytest.warns(nflp.FitWarning, match="1 INVALID_DATA"):
        batch = nflp.fit_batch(x, [y, np.where(x == 3, np.nan, y)], missing="raise")
    assert batch.status.tolist() == [Status.OK, Status.INVALID_DATA]


def test_lost_baseline():
    level, x = np.arange(45) % 3, np.arange(45.0)
    X = np.c_[level == 1, level == 2, x]
    Y = np.tile(1 + X @ [3, 5, 2] + noise(45), (3, 1))
    Y[1, level == 0] = Y[2, level == 1] = np.nan
    with pytest.warns(nflp.FitWarning, match="2 RANK_DEFICIENT"):
        batch = nflp.fit_batch(X, Y)
    unknown = [[False] * 4, [True, True, True, False], [False, True, False, False]]
    for values in (batch.params, batch.bse, batch.pvalues):
        assert np.isnan(values).tolist() == unknown
    single = quietly(nflp.fit, X, Y[1], missing="drop")
    assert_allclose([batch.params[1, 3], batch.bse[1, 3]], [single.params[3], single.bse[3]], 1e-7)
    assert_allclose(batch.fittedvalues[1], single.fittedvalues, 1e-7)
    assert_entry(batch, 2, quietly(nflp.fit, X, Y[2], missing="drop"), rows=2)


def test_a_column_that_is_collinear_in_every_fit_costs_only_itself(b):
    x, y = b
    with pytest.warns(nflp.FitWarning, match="2 RANK_DEFICIENT"):
        batch = nflp.fit_batch(np.c_[x, 2 * x], [y, y])
    assert_allclose(batch.params, [[*B_FIT.params, np.nan]] * 2, 1e-7)


@pytest.mark.parametrize("fill", [1e20, -1e300])
def test_fitted_values_survive_a_fill_value(b, fill):
    x, y = b
    y[3] = fill
    X = np.c_[x, 2 * x]
    assert_entry(quietly(nflp.fit_batch, X, [x, y]), 1, quietly(nflp.fit, X, y), rows=1)


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_memory_maps_are_not_copied(dtype, tmp_path, monkeypatch):
    for module in ("_data.blocks", "_data.layouts"):
        monkeypatch.setattr(f"nflp.{module}.BLOCK_VALUES", 2**14)
    monkeypatch.setattr("nflp._engine.kept.SMALL_INPUT_BYTES", 2**14)
    X, Y = stack((1000,), n=500, gaps=0.01 * (dtype == "float32"))
    np.save(tmp_path / "y.npy", (100 * Y).astype(dtype))
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r")
    nflp.fit_batch(X, mapped[:1])  # imports
    tracemalloc.start()
    try:
        batch = nflp.fit_batch(X, mapped, n_threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < mapped.size * 2  # a quarter of a float64 copy
    for i in (0, 617, 999):
        assert_entry(batch, i, nflp.fit(X, mapped[i].astype(float), missing="drop"))


def test_frames_give_labels():
    X, Y = stack((3,))
    samples = pd.Index([f"s{i}" for i in range(30)])
    design = pd.DataFrame(X, samples, ["dose", "age"])
    genes = pd.DataFrame(Y, ["TP53", "MYC", "EGFR"], samples)
    batch = nflp.fit_batch(design, genes)
    fit = nflp.fit(design, genes.loc["MYC"])
    assert batch.pvalues.loc["MYC", "age"] == pytest.approx(fit.pvalues["age"], rel=1e-7)
    assert batch.outliers.loc["MYC"].equals(fit.outliers)
    assert batch.sigma.index.equals(genes.index)
    assert_array_equal(batch.predict(design[["age", "dose"]]), batch.predict(X))
    with pytest.raises(ValueError, match="another order"):
        nflp.fit_batch(design[::-1], genes)
    with pytest.raises(ValueError, match="transposed"):
        nflp.fit_batch(design, pd.DataFrame(np.tile(Y, (10, 1)), samples))


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"Y": np.ones((30, 4))}, ValueError, "is Y transposed"),
        ({"X": np.ones((4, 30))}, ValueError, r"X\[..., None\]"),
        ({"X": np.ones((3, 30, 2))}, ValueError, r"X has \(3,\), Y has \(4,\)"),
        ({"X": 1.0}, ValueError, "X must have shape"),
        ({"Y": 1.0}, ValueError, "single number"),
        ({"Y": [[1, 2], [3]]}, ValueError, "ragged"),
        ({"Y": np.full((4, 30), "a")}, TypeError, "Y holds text"),
        ({"weights": np.ones(4)}, ValueError, r"weights must have shape \(..., 30\)"),
        ({"weights": np.arange(30) - 1}, ValueError, "row 0 .* must not be negative"),
        ({"X": np.r_[1:30, np.inf]}, ValueError, "X column 0 .* row 29"),
        ({"X": None, "intercept": False}, ValueError, "nothing to fit"),
        ({"X": np.ones((30, 2001))}, ValueError, "the limit is 2,000"),
        ({"missing": "omit"}, ValueError, "missing must be"),
        ({"threads": 2}, TypeError, "did you mean 'n_threads'"),
        ({"progress": "yes"}, TypeError, "progress must be"),
        ({"per_row": "no"}, TypeError, "per_row must be"),
    ],
)
def test_what_is_wrong_with_the_whole_call_is_raised(change, error, words):
    X, Y = stack((4,))
    with pytest.raises(error, match=words):
        nflp.fit_batch(**{"X": X, "Y": Y, **change})


def test_arrays_need_no_pandas():
    code = (
        "import sys, numpy as np, nflp; x = np.arange(20.); y = np.sin(x * x);"
        "nflp.fit_batch(x, [y]).pvalues; nflp.fit_groups(x, y, x % 2).outliers;"
        "nflp.fit_rolling(x, y, 9); assert not {'pandas', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)


DATES = pd.date_range("2024-01-01", periods=31)
SAMPLES = [f"s{i}" for i in range(31)]


@pytest.mark.parametrize(
    ("rows", "columns", "refused"),
    [
        (DATES[1:], DATES[:-1], True),
        (SAMPLES[:0:-1], SAMPLES[:-1], True),
        (DATES[:0:-1], DATES[1:].astype(str), True),
        (range(29, -1, -1), range(30), True),
        (DATES[1:], DATES[1:].astype(str), False),
        (range(30), range(1, 31), False),
        (DATES[1:], SAMPLES[1:], False),
        ([*SAMPLES[:29], "other"], SAMPLES[:30], False),
    ],
)
@pytest.mark.parametrize("form", ["pandas", "polars", "list"])
def test_labels_that_are_out_of_place_are_refused(rows, columns, refused, form):
    X, Y = stack((2,))
    design, frame = pd.DataFrame(X, rows), pd.DataFrame(Y, columns=columns)
    responses = [frame.iloc[0], frame.iloc[1]] if form == "list" else frame
    if form == "polars":
        responses = pl.DataFrame(Y, schema=list(frame.columns.astype(str)), orient="row")
    if refused:
        with pytest.raises(ValueError, match="another order"):
            nflp.fit_batch(design, responses)
    else:
        assert_identical(nflp.fit_batch(design, responses), nflp.fit_batch(X, Y))
