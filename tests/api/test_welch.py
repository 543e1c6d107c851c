"""ttest_ind and f_oneway with equal_var=False."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.oneway import anova_oneway
from support import noise

import nflp

NARROW = [9.7, 9.8, 9.9, 10, 10, 10.1, 10.2, 10.3]
WIDE = [6, 7.8, 8, 8.2, 11.8, 12, 12.2, 14]


def groups(sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.normal(0.3 * i, 3.0**i, size) for i, size in enumerate(sizes)]


@pytest.mark.parametrize("sizes", [(8, 8), (30, 10), (3, 40), (2, 5)])
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_two_groups_give_scipys_welch_test(sizes, alternative):
    options = {"equal_var": False, "alternative": alternative}
    ours = nflp.ttest_ind(*groups(sizes), min_omega=1, **options)
    theirs = stats.ttest_ind(*groups(sizes), **options)
    assert_allclose([*ours, ours.df], [*theirs, theirs.df], rtol=1e-7)
    assert_allclose(ours.confidence_interval(0.9), theirs.confidence_interval(0.9), rtol=1e-7)


@pytest.mark.parametrize("sizes", [(9, 12), (30, 10, 6), (5, 6, 7, 8, 9)])
def test_several_groups_give_welchs_anova(sizes):
    ours = nflp.f_oneway(*groups(sizes), equal_var=False, min_omega=1)
    theirs = anova_oneway(groups(sizes), use_var="unequal")
    assert_allclose([*ours, *ours.df], [theirs.statistic, theirs.pvalue, *theirs.df], rtol=1e-7)


def test_a_wide_group_is_not_taken_for_outliers():
    result = nflp.ttest_ind(NARROW, WIDE, equal_var=False)
    assert result.pvalue > 0.9
    assert not result.fit.outliers.any()


def test_an_outlier_counts_for_nothing():
    a, b = noise(25), 1 + 3 * noise(50)[25:]
    spoilt = nflp.ttest_ind([*a, 500, np.nan], b, equal_var=False, missing="drop")
    clean = stats.ttest_ind(a, b, equal_var=False)
    assert spoilt.fit.outliers.nonzero()[0].tolist() == [25]
    assert_allclose([spoilt.statistic, spoilt.df], [clean.statistic, clean.df], rtol=0.1)


@pytest.mark.parametrize("option", [{"cov_type": "HC3"}, {"spread": "fitted"}])
def test_other_cures_are_refused(option):
    with pytest.raises(ValueError, match=f"cannot be combined with {next(iter(option))}"):
        nflp.ttest_ind(NARROW, WIDE, equal_var=False, **option)
