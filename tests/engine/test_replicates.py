"""Replicates alone are no evidence for a solution."""

import numpy as np
import pandas as pd
import pytest
from support import DATA

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def assay(doses, replicates, seed):
    """A synthetic curve whose doses are off by more than their replicates differ."""
    rng = np.random.default_rng(seed)
    x = np.repeat(np.linspace(-2, 2, doses), replicates)
    off = np.repeat(0.02 * rng.normal(size=doses), replicates)
    return x, 2 / (1 + np.exp(-x)) + off + 0.002 * rng.normal(size=len(x))


@pytest.mark.parametrize("search", ["local", "wide", "careful"])
@pytest.mark.parametrize(("doses", "replicates", "degree"), [(8, 2, 4), (6, 3, 3), (5, 40, 2)])
def test_no_solution_just_interpolates(search, doses, replicates, degree):
    for seed in range(15):
        x, y = assay(doses, replicates, seed)
        X = np.vander(x, degree + 1)[:, :-1]
        fit = nflp.fit(X, y, search=search)
        assert all(len(set(x[~other.outliers])) > degree + 1 for other in fit.solutions)
        assert np.abs(fit.resid).max() < 0.5
        assert nflp.fit_batch(X, y[None], search=search).omega[0] == pytest.approx(fit.omega)


def test_tied_replicates_make_no_exact_fit():
    x, y = assay(8, 3, 0)
    y = np.repeat(y[::3], 3)
    assert nflp.fit(np.vander(x, 5)[:, :-1], y).sigma > 0


@pytest.mark.parametrize(("at", "value", "rows"), [(9, 1.0, 15), (0.5, 1e20, 20), (0.5, 3.0, 2)])
def test_a_point_that_is_far_out_or_rare_is_still_given_up(at, value, rows):
    x = np.repeat([0.0, 1, at], [20, 20, rows])
    y = np.where(x == at, value, x) + 0.1 * np.sin(np.arange(len(x)) ** 2.0)
    fit = nflp.fit(x, y)
    assert fit.params[1] == pytest.approx(1, abs=0.1)
    assert fit.outliers[40:].all()


def test_one_bad_dose_of_many_is_given_up():
    x = np.repeat(np.arange(6.0), 3)
    y = x + 2 * (x == 3) + 0.1 * np.sin(np.arange(18) ** 2.0)
    assert np.flatnonzero(nflp.fit(x, y).outliers).tolist() == [9, 10, 11]


def test_a_spline_follows_a_real_assay():
    data = pd.read_csv(DATA / "dnase.csv")
    fit = nflp.lm("density ~ cr(log(conc), df=4, constraints='center')", data)
    assert fit.fittedvalues.iloc[-1] == pytest.approx(1.72, abs=0.02)
