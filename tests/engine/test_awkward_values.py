"""Values of awkward size or position: units, fill values, leverage and weights."""

import numpy as np
import pytest
import reference
from known import assert_estimates, assert_fixed_point, design
from numpy.testing import assert_allclose
from support import B_FIT, allow_doubts, noise

import nflp

BETA, SIGMA = np.array(B_FIT.params), B_FIT.sigma
LARGEST = np.finfo(float).max
FILLS = [-9999, 1e20, 9.96921e36, -1e150, 1e300, LARGEST, -LARGEST]


def assert_is_b(fit, n_outliers=2):
    assert_estimates(fit, BETA, SIGMA, 28 / (28 + n_outliers))
    assert fit.status == nflp.Status.OK
    assert fit.outliers.sum() == n_outliers
    assert fit.outliers[[3, 17]].all()


def assert_is_least_squares_on(fit, X, y, good):
    """The fit is least squares on the good rows, whose errors are bounded, and flags the rest."""
    A = design(X, len(y))[good]
    beta = reference.least_squares(A, y[good], np.ones(len(A)))
    sigma = np.linalg.norm(y[good] - A @ beta) / np.sqrt(len(A) - len(beta))
    assert np.array_equal(fit.outliers, ~good)
    assert_estimates(fit, beta, sigma, good.mean(), rtol=1e-3)  # a good row may lose some weight
    assert fit.status == nflp.Status.OK


def test_b(b):
    assert_is_b(nflp.fit(*b))


@pytest.mark.parametrize("unit", [1e6, 1e-6, 1e150, 1e-150, -1e200, 1e-200, 1e300, 1e-300])
def test_units_of_y(b, unit):
    x, y = b
    fit, plain = nflp.fit(x, y * unit), nflp.fit(x, y)
    assert_estimates(fit, BETA * unit, SIGMA * abs(unit), 28 / 30)
    assert_allclose(fit.bse, plain.bse * abs(unit), rtol=1e-7)
    assert abs(fit.n_iter - plain.n_iter) <= 1


@pytest.mark.parametrize(
    ("origin", "unit"),
    [
        (1.7e12, 1e3),
        (1.7e9, 1),
        (1.7e18, 2**30),
        (2.46e6, 2**-16),
        (-1e15, -1),
        (0, 1e-300),
        (0, 1e300),
    ],
)
def test_units_of_x(b, origin, unit):
    x, y = b
    fit = nflp.fit(origin + unit * x, y)
    assert_estimates(fit, [BETA[0] - BETA[1] * origin / unit, BETA[1] / unit], SIGMA, 28 / 30)
    assert_allclose(fit.resid, nflp.fit(x, y).resid, atol=1e-7)


@pytest.mark.parametrize("origin", [1e9, -1e12])
def test_a_far_origin_of_y_is_no_exact_fit(b, origin):
    x, y = b
    assert_estimates(nflp.fit(x, y + origin), BETA + np.r_[origin, 0], SIGMA, 28 / 30, rtol=1e-4)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("in_x", [False, True])
@pytest.mark.parametrize("in_y", [False, True])
@pytest.mark.parametrize("rows", [[3], [3, 17]])
def test_fill_values(b, fill, in_x, in_y, rows):
    x, y = b
    x[rows] = fill if in_x else x[rows]
    y[rows] = fill if in_y else y[rows]
    assert_is_b(nflp.fit(x, y))


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("n", [60, 3000])
@pytest.mark.parametrize("where", ["y", "one column", "any cell", "whole rows"])
def test_fill_values_in_many_rows(fill, n, where):
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, 3))
    table = np.c_[5 + X @ [1, -2, 3] + noise(n), X]
    bad = np.arange(n) % 5 == 0
    cells = {"y": 0, "one column": 2, "any cell": rng.integers(4, size=n // 5)}
    table[bad, cells.get(where, slice(None))] = fill
    X, y = table[:, 1:], table[:, 0]
    assert_is_least_squares_on(nflp.fit(X, y), X, y, ~bad)


def test_fill_values_of_many_sizes(b):
    x, y = b
    wild = 10.0 ** np.arange(5, 306, 30) * (-1) ** np.arange(11)
    assert_is_b(nflp.fit(np.r_[x, x[:11]], np.r_[y, wild]), n_outliers=13)


@pytest.mark.parametrize("far", [100, -1e3, 1e6, 1e12, 1e100])
@pytest.mark.parametrize("count", [1, 3, 10])
def test_bad_leverage(b, far, count):
    x, y = b
    fit = nflp.fit(np.r_[x, far * (1 + np.arange(count) / 100)], np.r_[y, np.zeros(count)])
    assert_is_b(fit, n_outliers=2 + count)


@pytest.mark.parametrize("far", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("count", [1, 3])
@allow_doubts
def test_good_leverage_is_kept(b, far, count):
    far = far * np.arange(1, count + 1)
    x, y = np.r_[b[0], far], np.r_[b[1], 1 + 2 * far]
    fit = nflp.fit(x, y)
    assert_is_least_squares_on(fit, x, y, ~np.isin(np.arange(len(x)), B_FIT.outliers))
    assert fit.params[1] == pytest.approx(2, abs=1 / far[0])


@pytest.mark.parametrize("count", [1, 5])
def test_timestamps_with_zeros(b, count):
    x, y = b
    fit = nflp.fit(np.r_[1.7e12 + 1000 * x, np.zeros(count)], np.r_[y, y[:count]])
    assert_estimates(fit, [BETA[0] - BETA[1] * 1.7e9, BETA[1] / 1000], SIGMA, 28 / (30 + count))


@pytest.mark.parametrize("wild", [50, 1e6, 1e300])
@pytest.mark.parametrize("seed", range(3))
def test_zero_weights_drop_rows_from_the_start_too(b, wild, seed):
    kept = np.isin(np.arange(70), np.random.default_rng(seed).choice(70, 30, replace=False))
    x, y = wild * noise(70), np.full(70, float(wild))
    x[kept], y[kept] = b
    fit, alone = nflp.fit(x, y, weights=1.0 * kept), nflp.fit(*b)
    assert_estimates(fit, alone.params, alone.sigma, alone.omega, rtol=1e-12)
    assert fit.nobs == 30
    assert np.array_equal(fit.outliers[kept], alone.outliers)
    assert not fit.outliers[~kept].any()


@pytest.mark.parametrize("weight", [1e-300, 1e-20, 1e20, 1e300])
def test_equal_weights_only_scale_sigma(b, weight):
    fit = nflp.fit(*b, weights=np.full(30, weight))
    assert_estimates(fit, BETA, SIGMA * np.sqrt(weight), 28 / 30)


@pytest.mark.parametrize("weight", [1e6, 1e20, 1e200])
def test_a_huge_weight_does_not_save_an_outlier(b, weight):
    assert_is_b(nflp.fit(*b, weights=np.where(np.arange(30) == 17, weight, 1)))


@pytest.mark.parametrize("decades", [2, 6, 10])
@allow_doubts
def test_weights_of_very_different_sizes(b, decades):
    x, y = b
    spread = 10 ** (decades / 2 * noise(60)[30:])
    y = 1 + 2 * x + spread * (y - 1 - 2 * x)
    for solution in nflp.fit(x, y, weights=spread**-2).solutions:
        assert_fixed_point(solution, x, y, spread**-2)
    fit = nflp.fit(x, y, weights=spread**-2, starts=[((1, 2), 1, 0.8)])
    assert tuple(np.flatnonzero(fit.outliers)) == B_FIT.outliers
    assert_fixed_point(fit, x, y, spread**-2)


@pytest.mark.parametrize("n", [100, 5000])
@pytest.mark.parametrize("layout", ["first", "last", "periodic"])
@pytest.mark.parametrize("share", [0.25, 0.45])
def test_many_outliers_in_any_order(n, layout, share):
    row = np.arange(n)
    place = {"first": row / n, "last": row[::-1] / n, "periodic": row % 20 / 20}[layout]
    x, bad = np.random.default_rng(n).normal(size=n), place < share
    y = 1 + 2 * x + noise(n) + 60 * bad
    assert_is_least_squares_on(nflp.fit(x, y), x, y, ~bad)
