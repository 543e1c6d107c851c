"""Absorbed factors with a spread, with HC3 and in batches, against the same model with dummies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import panel

import nflp

pytestmark = pytest.mark.filterwarnings("ignore:there are fewer than:nflp.FitWarning")
DATA = panel(firms=24, years=12, outliers=0.04, shift=30).assign(half=lambda d: d.firm % 2)
DATA["y"] += 40
ABSORBED, DUMMIES, SLOPES = "y ~ x + z | firm + year", "y ~ x + z + C(firm) + C(year)", ["x", "z"]


@pytest.mark.parametrize(
    "options",
    [{"spread": "~ z"}, {"spread": "fitted"}, {"cov_type": "HC3", "spread": "~ w"}],
    ids=str,
)
def test_one_fit_equals_that_with_dummies_also_when_loaded(tmp_path, options):
    fit, expected = nflp.lm(ABSORBED, DATA, **options), nflp.lm(DUMMIES, DATA, **options)
    fit.save(tmp_path / "fit.json")
    for found in (fit, nflp.load(tmp_path / "fit.json")):
        assert_allclose(found.params, expected.params[SLOPES], rtol=1e-5)
        assert_allclose(found.bse, expected.bse[SLOPES], rtol=1e-4)
        assert_allclose(found.spread_params, expected.spread_params, rtol=1e-4)
        assert_allclose(found.predict(DATA), expected.fittedvalues, rtol=1e-6)
        assert_allclose(found.predict_outlier_prob(DATA), expected.outlier_prob, atol=1e-4)
        assert found.n_outliers == expected.n_outliers > 0
    if "cov_type" not in options:
        new = DATA[:20]
        assert_allclose(fit.predict(new, "prediction"), expected.predict(new, "prediction"), 1e-5)


@pytest.mark.filterwarnings("ignore:unequal spread")  # the errors do not follow the weights
@pytest.mark.parametrize("options", [{}, {"cov_type": "HC3"}, {"weights": "w"}], ids=str)
def test_groups_equal_their_own_fits_with_dummies(options):
    groups = nflp.lm_groups(ABSORBED, DATA, "half", **options)
    for key, rows in DATA.groupby("half"):
        expected = nflp.lm(DUMMIES, rows, **options)
        assert_allclose(groups.params.loc[key], expected.params[SLOPES], rtol=1e-5)
        assert_allclose(groups.pvalues.loc[key], expected.pvalues[SLOPES], rtol=1e-2)
        assert_allclose(groups.fittedvalues[rows.index], expected.fittedvalues, rtol=1e-6)
        for name in ("sigma", "df_resid", "rsquared", "rsquared_adj", "n_outliers"):
            assert getattr(groups, name)[key] == pytest.approx(getattr(expected, name), rel=1e-5)


@pytest.mark.filterwarnings("ignore:in 2 fits there are fewer")
def test_groups_take_clusters_and_drop_rows_without_a_key():
    data = DATA.assign(year=DATA.year.mask(DATA.index == 5))
    expected = nflp.lm(ABSORBED, data[data.half == 0], cluster="firm")
    keys = {"absorb": data[["firm", "year"]], "cluster": data.firm, "per_row": True}
    for groups in (
        nflp.lm_groups(ABSORBED, data, "half", cluster="firm"),
        nflp.lm_groups(ABSORBED, data, "half").with_cov("cluster", cluster="firm"),
        nflp.fit_groups(data[SLOPES], data.y, data.half, **keys),
    ):
        for name in ("params", "bse", "nobs", "n_clusters", "fvalue", "rsquared_within"):
            assert_allclose(getattr(groups, name).loc[0], getattr(expected, name), rtol=1e-6)
    with pytest.raises(ValueError, match=r"predict\(X\) cannot be combined with absorbed effects"):
        groups.predict(data)


def test_a_group_that_lacks_the_baseline_of_a_term_has_no_contrast_with_it():
    kind = np.array(list("abc"))[np.where(DATA.half, 1 + DATA.year % 2, DATA.year % 3)]
    with pytest.warns(nflp.FitWarning, match="RANK_DEFICIENT"):
        groups = nflp.lm_groups("y ~ x + kind | firm", DATA.assign(kind=kind), "half")
    assert groups.params.isna().to_numpy().tolist() == [[False] * 3, [False, True, True]]


def test_a_column_that_is_aliased_in_every_group_costs_only_its_own_slope():
    with pytest.warns(nflp.FitWarning, match="RANK_DEFICIENT"):
        groups = nflp.lm_groups("y ~ x + I(2 * x + firm) + region | firm", DATA, "half")
    assert groups.params.isna().to_numpy().tolist() == [[False, True, True]] * 2


def test_a_fill_value_has_no_fitted_value_in_a_batch():
    data = DATA.assign(y=DATA.y.mask(DATA.index == 3, 1e20))
    groups = nflp.lm_groups(ABSORBED, data, "half")
    assert groups.outliers[3]
    assert np.flatnonzero(groups.fittedvalues.isna()).tolist() == [3]
