"""The lanes of a vector against the general solver, on synthetic data."""

import numpy as np
import pytest
from batches import quietly
from numpy.testing import assert_allclose, assert_array_equal

import nflp
from nflp import _core
from nflp._base.settings import Settings

EXACT = ("status", "doubts", "wide_rows_lost", "nobs", "rank", "n_outliers", "weak")
ESTIMATES = ("params", "sigma", "omega", "cov_factor", "effect_norm")
KINDS = ("shifted", "leverage", "tails", "rounded", "missing", "weights", "dummies", "spread")


def sample(kind, fits, n, k):
    rng = np.random.default_rng([n, k])
    X, errors, weights = rng.normal(size=(fits, n, k)), rng.normal(size=(fits, n)), None
    if kind == "tails":
        X, errors = rng.standard_t(3, X.shape), rng.standard_t(2, errors.shape)
    if kind == "weights":
        weights = rng.uniform(0.3, 3, (fits, n)) * (rng.random((fits, n)) > 0.05)
    if kind == "dummies":
        X[..., 0] = np.arange(n) % 3 == 0
    if kind == "spread":
        errors *= np.exp(X[..., 0] / 2)
    Y = 1 + X.sum(axis=2) + errors + 6 * (rng.random((fits, n)) < 0.1)
    if kind == "leverage":
        X[:, : n // 5, 0] += 10
    if kind == "rounded":
        X, Y = np.round(2 * X), np.round(2 * Y)
    if kind == "missing":
        Y[rng.random(Y.shape) < 0.1] = X[rng.random(X.shape) < 0.02] = np.nan
    return X, Y, weights


def fit(X, Y, weights=None, lanes=True, **options):
    settings = Settings(drop_missing=True, n_threads=1, **options).for_core
    return _core.fit_stack(X, Y, weights, {**settings, "lanes": lanes})


def assert_agrees(arrays, most_handed_over, **options):
    found, wanted = fit(*arrays, **options), fit(*arrays, lanes=False, **options)
    assert not wanted["from_lanes"].any()
    assert (~found["from_lanes"]).mean() <= most_handed_over
    same = np.isclose(found["sigma"], wanted["sigma"], 1e-6, 0, equal_nan=True)
    assert (~same).sum() <= 1 + len(same) // 1000
    for name in EXACT:
        assert_array_equal(found[name][same], wanted[name][same], err_msg=name)
    for name in ESTIMATES:
        assert_allclose(found[name][same], wanted[name][same], 1e-6, 1e-7, err_msg=name)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("fits", "n", "k"), [(1000, 12, 1), (200, 70, 2), (24, 300, 5)])
def test_the_lanes_find_the_general_solvers_fits(kind, fits, n, k):
    assert_agrees(sample(kind, fits, n, k), 0.35 if kind == "dummies" else 0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"search": "careful"},
        {"intercept": False},
        {"seed": 7, "n_starts": 21},
        {"n_starts": 1},
        {"min_omega": 0.85},
        {"tol": 1e-12},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["shifted", "leverage"])
def test_they_follow_the_options(kind, options):
    assert_agrees(sample(kind, 200, 30, 2), 0.5 if "search" in options else 0.1, **options)


@pytest.mark.parametrize("k", range(11))
def test_they_take_each_number_of_columns(k):
    assert_agrees(sample("shifted", 16, 90, k), 0.2)


@pytest.mark.parametrize(
    "options", [{"search": "wide"}, {"max_iter": 5}, {"tol": 0.1}, {"tol": 1e-15}], ids=str
)
def test_other_options_go_to_the_general_solver(options):
    assert not fit(*sample("shifted", 8, 30, 1), **options)["from_lanes"].any()


def test_awkward_fits_are_handed_over():
    X, Y, _ = sample("shifted", 9, 30, 2)
    Y[0, 5:] = X[0, 5:, 0]  # an exact fit
    Y[1, 3] = -9.99e33  # a fill value
    X[2, :, 1] = 2 * X[2, :, 0]
    X[3, :, 1] = X[3, :, 0] + 1e-5 * X[3, :, 1]
    X[4, 0, 0] = 1e9
    Y[5] = 7
    Y[6, 2:] = np.nan
    Y[7, 0] = np.inf
    found, wanted = fit(X, Y), fit(X, Y, lanes=False)
    assert found["from_lanes"].tolist() == [False] * 8 + [True]
    for name in EXACT + ESTIMATES:
        assert_array_equal(found[name][:8], wanted[name][:8], err_msg=name)


@pytest.mark.parametrize(("scale", "shift"), [(1e-60, 0), (1e60, 0), (1, 1e6)])
def test_units_and_origin_do_not_matter(scale, shift):
    X, Y, _ = sample("shifted", 40, 40, 2)
    plain, moved = fit(X, Y), fit(X / scale + shift, Y * scale + shift)
    assert moved["from_lanes"].mean() > 0.9
    assert_allclose(moved["sigma"] / scale, plain["sigma"], 1e-7)
    assert_allclose(moved["params"][:, 1:] / scale**2, plain["params"][:, 1:], 1e-7)


@pytest.mark.parametrize("search", ["local", "careful"])
def test_no_bit_depends_on_the_other_groups(search):
    rng = np.random.default_rng(0)
    sizes = rng.choice([3, 9, 12, 31, 64, 65, 130, 256, 257, 300], 120)
    X, Y, _ = (a if a is None else a[0] for a in sample("rounded", 1, sizes.sum(), 2))
    keys = np.repeat(np.arange(120), sizes)
    X[keys % 2 == 0] += rng.normal(size=((keys % 2 == 0).sum(), 2))
    whole = quietly(nflp.fit_groups, X, Y, keys, search=search, n_threads=1)
    for chosen, threads in [(np.arange(120), 3), (np.arange(0, 120, 7), 1), ([5], 1), ([8], 1)]:
        rows = np.isin(keys, chosen)
        part = quietly(
            nflp.fit_groups, X[rows], Y[rows], keys[rows], search=search, n_threads=threads
        )
        for name in ("params", "bse", "omega", "n_iter", "doubts"):
            assert_array_equal(getattr(part, name), np.asarray(getattr(whole, name))[chosen])


def test_each_solution_is_a_fixed_point_in_doubles():
    X, Y, _ = sample("tails", 200, 40, 2)
    batch = quietly(nflp.fit_batch, X, Y, per_row=True)
    pi, u = batch.normal_prob, batch.std_resid
    assert_allclose(pi.mean(axis=1), batch.omega, 0, 1e-9)
    assert_allclose((pi * u**2).sum(axis=1) / (pi.sum(axis=1) - 3), 1, 0, 2e-9)
    assert_allclose((pi * u).mean(axis=1), 0, 0, 1e-9)
    assert_allclose(np.einsum("fn,fnk->fk", pi * u, X) / 40, 0, 0, 1e-9)
