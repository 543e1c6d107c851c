"""The careful search gives up clusters of outliers, and keeps rows that continue the others."""

import json

import numpy as np
import pandas as pd
import problems
import pytest
from known import assert_estimates, assert_fixed_point, design, estimate_of
from numpy.testing import assert_allclose
from reference.careful import score
from support import B_FIT, CLASSIC, DATA, allow_doubts, load_classic, noise

import nflp
from nflp._cli import main
from nflp.sklearn import NFLPRegressor

pytestmark = allow_doubts

CAREFUL = {"search": "careful"}
# Where it takes the second solution: its ω̂ and outliers.
SECOND = {"stackloss": (0.910326, (3, 20)), "starsCYG": (0.912104, (10, 19, 29, 33))}


def clustered(fits, n, p, share, x0, y0, width):
    """Normal samples with true coefficients of 0, and a cluster at (x0, 0, ..., 0, y0)."""
    rng = np.random.default_rng(n)
    X, Y, bad = rng.normal(size=(fits, n, p - 1)), rng.normal(size=(fits, n)), round(share * n)
    X[:, :bad] *= width
    X[:, :bad, 0] += x0
    Y[:, :bad] = y0 + width * Y[:, :bad]
    return X, Y


def held(X, Y, **options):
    return np.mean(np.linalg.norm(nflp.fit_batch(X, Y, **options).params, axis=1) < 0.7)


def bent():
    """A line whose last third turns upwards."""
    x = np.linspace(0, 1, 90)
    return x, 12 * np.maximum(x - 0.62, 0) + 0.2 * noise(90)


@pytest.mark.parametrize("name", CLASSIC)
def test_classic_data(name):
    omega, outliers = SECOND.get(name, (CLASSIC[name].omega, CLASSIC[name].outliers))
    for seed in range(20):
        fit = nflp.fit(*load_classic(name), seed=seed, **CAREFUL)
        assert fit.omega == pytest.approx(omega, abs=1e-6)
        assert tuple(np.flatnonzero(fit.outliers)) == outliers


@pytest.mark.parametrize("cluster", [(1, 10, 0), (10, 30, 0), (5, 10, 0.5), (10, 50, 1)])
def test_forty_percent_in_a_cluster(cluster):
    assert held(*clustered(60, 200, 5, 0.4, *cluster), **CAREFUL) >= 0.95


def test_a_cluster_that_the_other_searches_miss_in_a_large_sample():
    X, Y = clustered(3, 12_000, 5, 0.4, 10, 30, 0.1)
    assert [held(X, Y, search=search) for search in ("local", "wide", "careful")] == [0, 0, 1]


def test_a_cluster_among_scattered_outliers():
    X, Y = clustered(5, 3000, 3, 0.2, 10, 12, 0.2)
    Y[:, -150:] = np.random.default_rng(0).uniform(-50, 50, (5, 150))
    assert held(X, Y, **CAREFUL) == 1


def test_loose_outliers_on_one_side():
    X, Y = clustered(60, 200, 5, 0.35, 0, 0, 1)
    Y[:, :70] = np.random.default_rng(0).uniform(5, 20, (60, 70))
    assert held(X, Y, **CAREFUL) >= 0.95


def test_a_bend_is_not_taken_for_outliers():
    assert nflp.fit(*bent()).omega < 0.7
    assert nflp.fit(*bent(), **CAREFUL).omega > 0.9


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")  # a rare slow run counts too
@pytest.mark.parametrize(("fits", "n", "p"), [(2000, 20, 5), (400, 30, 10), (100, 50, 20)])
def test_efficiency_with_few_rows_for_each_coefficient(fits, n, p):
    X, Y = clustered(fits, n, p, 0, 0, 0, 0)
    best = np.sum(nflp.estimators.ols(X, Y).params ** 2)
    assert best / np.sum(nflp.fit_batch(X, Y, **CAREFUL).params ** 2) > 0.9


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")  # a minority of the rows may score best
@pytest.mark.parametrize("seed", range(60))
def test_it_takes_the_fixed_point_with_the_best_score(seed):
    problem = problems.generate(seed, n=9000 if seed < 3 else None)
    X, y, weights, intercept, _ = problem
    y = y + (seed % 2) * y.std() * np.cos(np.arange(len(y))) ** 9  # heavy tails give more solutions
    fit = problem._replace(y=y).fit(**CAREFUL)
    for solution in fit.solutions:
        assert_fixed_point(solution, X, y, weights, intercept)
    root = np.ones(len(y)) if weights is None else np.sqrt(weights)
    A, y = (design(X, len(y), intercept) * root[:, None])[root > 0], (y * root)[root > 0]
    allowed = [solution for solution in fit.solutions if solution.omega > 0.5]
    assert fit.omega == max(allowed, key=lambda s: score(A, y, estimate_of(s))).omega


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.filterwarnings("ignore:another solution:nflp.FitWarning")
def test_equivariance(seed):
    problem = problems.generate(seed, k=3)._replace(intercept=True)
    X, y, weights = problem[:3]
    fit, order = problem.fit(**CAREFUL), np.random.default_rng(seed).permutation(len(y))
    for changed in (
        problem._replace(X=X * [1e-90, -3, 1e70], y=y * -1e80),
        problem._replace(X=X + np.array([5, -1e4, 30]), y=y + 1e3 + X @ [40, -7, 1e3]),
        problem._replace(X=X @ [[1, 2, 0], [0, 1, -1], [3, 0, 1]]),
        problem._replace(weights=1e9 * (np.ones(len(y)) if weights is None else weights)),
    ):
        assert_allclose(changed.fit(**CAREFUL).normal_prob, fit.normal_prob, atol=1e-5)
    weights = None if weights is None else weights[order]
    shuffled = nflp.fit(X[order], y[order], weights=weights, seed=1, **CAREFUL)
    assert np.all(np.abs(shuffled.params - fit.params) < fit.bse)


@pytest.mark.parametrize("fill", [1e9, 1e20, -1e300])
def test_fill_values(b, fill):
    x, y = b
    y[3] = fill
    assert_estimates(nflp.fit(x, y, **CAREFUL), B_FIT.params, B_FIT.sigma, rtol=1e-6)


def test_a_gross_outlier_that_the_subsample_misses_leaves_the_choice_alone():
    x = np.linspace(0, 1, 100_000)
    y = 12 * np.maximum(x - 0.62, 0) + 0.2 * noise(len(x))
    before = nflp.fit(x, y, **CAREFUL)
    y[1234] = 1e9
    after = nflp.fit(x, y, **CAREFUL)
    assert before.solutions[0].omega < 0.7 < 0.9 < before.omega
    assert after.outliers[1234]
    assert_allclose(after.params, before.params, rtol=0.01)


def test_exact_fits_and_ties():
    x = np.arange(12.0)
    for y, params in [(np.where(x < 11, 3 + 2 * x, 500), (3, 2)), (np.full(12, 7.0), (7, 0))]:
        with pytest.warns(nflp.FitWarning):
            fit = nflp.fit(x, y, **CAREFUL)
        assert fit.status == nflp.Status.EXACT_FIT
        assert_allclose(fit.params, params, atol=1e-12)
    answers = np.r_[np.ones(12), 2, 2, 3, 3, 4, 4, 5, 5]
    with pytest.warns(nflp.FitWarning, match="min_omega"):
        assert nflp.fit(None, answers, **CAREFUL).sigma == 0
    assert nflp.fit(None, answers, min_omega=0.7, **CAREFUL).sigma > 0


def test_a_factor_keeps_its_levels():
    level = np.repeat(np.arange(12), 5)
    y = 10.0 * level + noise(60)
    y[[2, 31]] += 15
    fit = nflp.lm("y ~ C(g)", pd.DataFrame({"y": y, "g": level}), **CAREFUL)
    assert tuple(np.flatnonzero(fit.outliers)) == (2, 31)


def test_min_omega_n_starts_and_starts():
    X, y = load_classic("hbk")
    first, second = (pytest.approx(omega, abs=1e-6) for omega in (0.866667, 0.946667))
    assert nflp.fit(X, y, min_omega=0.9, **CAREFUL).omega == second
    assert nflp.fit(X, y, min_omega=1, **CAREFUL).omega == 1
    for n_starts in (1, 200):
        assert nflp.fit(X, y, n_starts=n_starts, **CAREFUL).omega == first
    # Given starts replace all others, and the score still chooses.
    other = nflp.fit(X, y, min_omega=0.9)
    assert nflp.fit(X, y, starts=[other], **CAREFUL).omega == second
    given = nflp.fit(*bent(), starts=[nflp.fit(*bent())], **CAREFUL)
    assert len(given.solutions) == 2
    assert given.omega == 1


def test_min_omega_is_not_blamed_for_a_solution_that_scores_below_least_squares():
    X, Y = clustered(1, 100, 2, 0.45, 0, 0, 1)
    y = Y[0] * np.where(np.arange(100) < 35, 0.05, 1)
    starts = [([0, 0], 0.05, 0.4)]
    with pytest.warns(nflp.FitWarning, match="min_omega"):
        nflp.fit(X[0], y, starts=starts)
    assert [s.omega for s in nflp.fit(X[0], y, starts=starts, **CAREFUL).solutions] == [1]


def test_batches_give_the_single_fits():
    X, Y = clustered(12, 50, 3, 0.4, 10, 30, 0.1)
    Y[::3] = np.random.default_rng(0).standard_t(2, (4, 50))
    singles = [nflp.fit(x, y, **CAREFUL).params for x, y in zip(X, Y, strict=True)]
    assert_allclose(nflp.fit_batch(X, Y, **CAREFUL).params, singles, atol=1e-9)
    X, y, groups = X.reshape(-1, 2), Y.ravel(), np.repeat(np.arange(12), 50)
    assert_allclose(nflp.fit_groups(X, y, groups, **CAREFUL).params, singles, atol=1e-9)
    assert_allclose(nflp.fit_rolling(X, y, 50, **CAREFUL).params[-551::50], singles, atol=1e-9)


def test_the_other_interfaces_take_it(capsys):
    X, y = load_classic("starsCYG")
    params = nflp.fit(X, y, **CAREFUL).params
    assert not np.allclose(params, nflp.fit(X, y).params, rtol=0.1)
    assert_allclose(NFLPRegressor(**CAREFUL).fit(X, y).coef_, params[1:])
    response, predictor = pd.read_csv(DATA / "starsCYG.csv").columns
    formula = f"`{response}` ~ `{predictor}`"
    main(["fit", str(DATA / "starsCYG.csv"), formula, "--search", "careful", "--json"])
    assert json.loads(capsys.readouterr().out)["omega"] == pytest.approx(0.912104, abs=1e-6)


def test_calibration_simulates_the_same_search():
    X, Y = clustered(1, 20, 5, 0, 0, 0, 0)
    fits = [nflp.fit(X[0], Y[0], search=search) for search in ("local", "careful")]
    assert fits[0].omega == fits[1].omega == 1
    plain, local, careful = (
        np.diff(fit.conf_int()).sum() for fit in (fits[0], *(f.calibrate(draws=4000) for f in fits))
    )
    assert plain < careful < 1.15 * plain < local
