"""One bad value in a predictor, or in a term of the spread, does not decide the fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import DATA, allow_doubts

import nflp


def fan():
    x = np.linspace(1, 4, 100)
    return x, 30 + 3 * x + 1.4 * x * np.sin(np.arange(100.0) ** 2)


@pytest.mark.parametrize("spread", ["fitted", "~ x1"])
@pytest.mark.parametrize("code", [99, 999, 9999, -999, 1e20])
def test_a_code_in_a_predictor(spread, code):
    x, y = fan()
    x[7] = code
    fit = nflp.fit(x, y, spread=spread)
    assert (fit.params[1], fit.sigma) == pytest.approx((3.35, 2.31), abs=0.03)


@allow_doubts
@pytest.mark.parametrize("n", [400, 140_000])
def test_a_code_in_a_count_that_is_mostly_tied(n):
    rng = np.random.default_rng(0)
    rooms = rng.choice([1.0, 2, 3, 4, 5], n, p=[0.05, 0.2, 0.55, 0.15, 0.05])
    y = 2 * rooms + np.exp(rooms / 3) * rng.normal(size=n)
    wanted = nflp.fit(rooms[1:], y[1:], spread=rooms[1:])
    rooms[0] = 99
    fit = nflp.fit(rooms, y, spread=rooms)
    assert_allclose([fit.params[1], fit.sigma], [wanted.params[1], wanted.sigma], rtol=0.01)
    assert_allclose(fit.spread_params, wanted.spread_params, rtol=0.05)


@allow_doubts
def test_a_long_tail_without_a_gap_keeps_sigma_at_the_mean_of_the_terms():
    rng = np.random.default_rng(0)
    z = rng.lognormal(size=500)
    fit = nflp.fit(None, np.exp(z / 5) * rng.normal(size=500), spread=z)
    assert np.log(fit.row_sigma).mean() == pytest.approx(np.log(fit.sigma))


@allow_doubts
def test_a_spread_that_follows_the_fit_has_one_answer():
    data = pd.read_csv(DATA / "breslau.csv")
    orders = data, data[::-1], data.sample(frac=1, random_state=0)
    fits = [
        nflp.lm("age ~ year1687", rows, spread="fitted", seed=seed)
        for rows in orders
        for seed in range(4)
    ]
    assert_allclose([fit.params for fit in fits], [fits[0].params] * len(fits), rtol=1e-6)
