"""Calibration under a model of the spread, and of entries that miss different rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
X = np.linspace(-1, 1, 16)


def fan(count, seed=0):
    """Synthetic responses with a mean of 10 + 4x and a sigma of exp(x)."""
    return 10 + 4 * X + np.exp(X) * np.random.default_rng(seed).normal(size=(count, len(X)))


def test_the_level_holds_under_a_spread():
    fits = nflp.fit_batch(X[:, None], fan(2000), spread=X)
    calibrated = fits.calibrate(draws=300)
    before, after = (np.mean(f.t_test([0, 1], value=4).pvalue < 0.05) for f in (fits, calibrated))
    assert before > 0.09
    assert 0.03 < after < 0.07
    low, high = np.moveaxis(calibrated.sigma_conf_int(0.2), -1, 0)
    assert 0.74 < np.mean((low < 1) & (high > 1)) < 0.86
    _, low, high = np.moveaxis(
        calibrated.predict(X[:, None], "prediction", alpha=0.2, spread=X), -1, 0
    )
    assert 0.76 < np.mean((low < fan(2000, 1)) & (fan(2000, 1) < high)) < 0.84


@pytest.mark.parametrize("spread", [X, "fitted"], ids=["terms", "fitted"])
def test_a_fit_alone_in_a_batch_saved_and_in_other_units(spread, tmp_path):
    Y, options = fan(2), {"spread": spread, "weights": 1 + X**2}
    fit = nflp.fit(X, Y[1], **options).calibrate(draws=300)
    plain, limits = nflp.fit(X, Y[1], **options).conf_int(), fit.conf_int()
    assert (np.ptp(limits, axis=1) / np.ptp(plain, axis=1) > 1.03).all()
    assert (np.ptp(limits, axis=1) / np.ptp(plain, axis=1) < 3).all()
    batch = nflp.fit_batch(X[:, None], Y, **options).calibrate(draws=300)
    assert_allclose(batch.conf_int()[1], limits, rtol=1e-5)
    scaled = nflp.fit(X, 1e-30 * Y[1], **options).calibrate(draws=300)
    assert_allclose(1e30 * scaled.conf_int(), limits, rtol=1e-4)
    fit.save(tmp_path / "fit.json")
    assert_array_equal(nflp.load(tmp_path / "fit.json").conf_int(), limits)


def test_without_outliers_unequal_variances_come_near_welchs_tests():
    rng = np.random.default_rng(1)
    a, b, c = rng.normal(3, 4, 8), rng.normal(0, 1, 14), rng.normal(0.5, 2, 10)
    options = {"equal_var": False, "min_omega": 1}
    ours, theirs = (
        nflp.ttest_ind(a, b, calibrate=True, **options),
        stats.ttest_ind(a, b, equal_var=False),
    )
    assert ours.fit.calibration.draws == 10_000
    assert_allclose(ours.pvalue, theirs.pvalue, atol=0.01)
    assert_allclose(ours.confidence_interval(), theirs.confidence_interval(), atol=0.15)
    anova, welch = (nflp.f_oneway(a, b, c, calibrate=on, **options) for on in (True, False))
    assert anova.statistic == welch.statistic
    assert 0 < abs(anova.pvalue - welch.pvalue) < 0.015


def test_entries_that_miss_different_rows_share_simulations():
    rng = np.random.default_rng(0)
    predictors, Y = rng.normal(size=(14, 2)), rng.normal(size=(1500, 14))
    Y[rng.random(Y.shape) < 0.15] = np.nan
    assert len(np.unique(np.isnan(Y), axis=0)) > 400
    fits = nflp.fit_batch(predictors, Y)
    calibrated = fits.calibrate(draws=1500)
    assert calibrated.calibration.n_designs < 100
    assert np.nanmean(fits.pvalues < 0.05) > 0.12
    assert 0.035 < np.nanmean(calibrated.pvalues < 0.05) < 0.065
