"""The solver switches its methods with the size of a problem. No switch changes the answer."""

import warnings

import numpy as np
import problems
import pytest
import reference
from batches import quietly
from known import assert_fixed_point, design, estimate_of
from numpy.testing import assert_allclose
from support import allow_doubts

import nflp

# The last n before each switch: the S search's two screens, blocks, longer extrapolation, screening
# in the iteration, a subsample for the starts, plain sums, and several segments.
ROWS = [64, 256, 512, 999, 1024, 2047, 2100, 16_384, 18_432]


def shifted(n, k, share=0.1):
    rng = np.random.default_rng([n, k])
    X = rng.normal(size=(n, k))
    return X, X.sum(axis=1) + rng.normal(size=n) + 8 * (rng.random(n) < share)


def assert_equals_reference(X, y):
    fit, A = nflp.fit(X, y), design(X, len(y))
    wanted = reference.run(A, y, (np.r_[0, np.ones(X.shape[1])], 1, 0.8))
    assert reference.distance(A, y, estimate_of(fit), wanted) < 1e-7
    assert np.array_equal(fit.params, nflp.fit(X, y).params)


@pytest.mark.parametrize("n", [last + step for last in ROWS for step in (0, 1)])
@pytest.mark.parametrize("k", [1, 4])
def test_rows_around_each_switch(n, k):
    assert_equals_reference(*shifted(n, k))


@pytest.mark.parametrize("p", [*range(1, 19), 20, 21, 32, 33, 47, 48, 60, 61])
def test_every_width_of_the_kernels(p):
    assert_equals_reference(*shifted(40 * p + 61, p - 1))


@pytest.mark.parametrize("seed", range(8))
@allow_doubts
def test_a_large_fit_is_a_fixed_point_on_all_rows(seed):
    problem = problems.generate(seed, n=30_000 + seed)
    for solution in problem.fit().solutions:
        assert_fixed_point(solution, *problem[:4])


@pytest.mark.parametrize("search", ["local", "wide"])
def test_threads_do_not_change_a_large_fit(search):
    X, y = shifted(150_000, 5, share=0.3)
    one, *others = (nflp.fit(X, y, n_threads=n, search=search) for n in (1, 2, 5))
    assert_fixed_point(one, X, y)
    for other in others:
        assert np.array_equal([*one.params, one.sigma], [*other.params, other.sigma])


@pytest.mark.parametrize("flaw", ["none", "weights", "gaps", "far row", "collinear", "exact"])
def test_many_rows_of_floats_give_the_fit_of_their_doubles(flaw):
    X, y = shifted(200_010, 3)
    X, options = X.astype(np.float32), {"missing": "drop"}
    if flaw == "weights":
        options["weights"] = 1 + np.arange(len(y)) % 3 / 10
    X[7, 1] = {"gaps": np.nan, "far row": 1e9}.get(flaw, 0)
    if flaw == "collinear":
        X[:, 2] = 2 * X[:, 0]
    if flaw == "exact":
        y[:150_000] = X[:150_000, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nflp.FitWarning)
        narrow, wide = (nflp.fit(A, y, **options) for A in (X, X.astype(float)))
        batch = nflp.fit_batch(X, y[None], **options)
    assert_allclose([*narrow.params, narrow.sigma], [*wide.params, wide.sigma], 1e-12, 1e-15)
    assert_allclose(narrow.ols.params, wide.ols.params, 1e-12, 1e-15)
    assert batch.n_outliers[0] == wide.outliers.sum() > 0


@pytest.mark.parametrize("shift", [8, 1e20])
def test_rough_steps_end_at_a_fixed_point_with_small_levels(shift):
    X, y = shifted(3000, 1, share=0)
    X = np.c_[X, np.eye(80)[np.arange(3000) % 80, 1:]]
    y[::11] += shift
    fit = nflp.fit(X, y)
    assert fit.outliers[::11].all()
    assert fit.sigma == pytest.approx(0.96, abs=0.05)
    assert_fixed_point(fit, X, y)


@pytest.mark.parametrize("count", [1, 5])
def test_outliers_that_a_subsample_misses(count):
    X, y = shifted(100_000, 2, share=0)
    y[1234 : 1234 + count] = 1e9
    fit = nflp.fit(X, y)
    assert fit.outliers[1234 : 1234 + count].all()
    assert_allclose(fit.params, [0, 1, 1], atol=0.02)


def hidden_leverage(n, p, share):
    X, y = shifted(n, p - 1, share=0)
    bad = np.arange(n) < share * n
    X[bad, :2] += 7, -7
    y[bad] += 50
    return X + 10 * X.sum(axis=1, keepdims=True), y, bad


@pytest.mark.parametrize(("n", "p"), [(1000, 10), (20_000, 10), (1000, 20)])
def test_bad_leverage_that_no_column_shows(n, p):
    X, y, bad = hidden_leverage(n, p, 0.2)
    fit = nflp.fit(X, y)
    assert fit.outliers[bad].all()
    assert fit.sigma == pytest.approx(0.95, abs=0.08)


def test_a_large_sample_affords_a_longer_search():
    """The effort of a small sample resists these with about two seeds in three."""
    X, y, bad = hidden_leverage(120_000, 10, 0.4)
    resisted = [quietly(nflp.fit, X, y, seed=seed).outliers[bad].all() for seed in range(40)]
    assert np.mean(resisted) >= 0.8


@pytest.mark.parametrize(("leverage", "shift"), [(0, 8), (0, 1e6), (10, 30)])
@pytest.mark.parametrize(("n", "p"), [(1000, 50), (3000, 100)])
def test_thirty_percent_of_outliers_among_many_columns(leverage, shift, n, p):
    X, y = shifted(n, p - 1, share=0)
    bad = np.arange(n) < 0.3 * n
    X[bad, 0] += leverage
    y[bad] += leverage + shift
    assert nflp.fit(X, y).outliers[bad].all()


def test_more_rows_than_the_index_type_holds_are_refused():
    with pytest.raises(ValueError, match=r"rows is 2147483648.*at most"):
        nflp.fit(None, np.broadcast_to(1.0, 2**31))


def test_a_problem_beyond_memory_is_refused():
    with pytest.raises(MemoryError, match=r"needs about.*available"):
        nflp.fit(np.broadcast_to(1.0, (10**9, 1000)), np.broadcast_to(1.0, 10**9))
