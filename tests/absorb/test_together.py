"""Absorbed factors with a spread, with HC3 and in batches, against the same model with dummies."""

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
