"""The scikit-learn regressor."""

import numpy as np
import pandas as pd
import pytest
from frames import frame_b
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import allow_doubts

import nflp
from nflp.sklearn import NFLPRegressor

EXPECTED_FAILURES = dict.fromkeys(
    [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")],
    "weights are precisions: weight 2 halves a row's variance, and does not repeat the row",
)


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")  # many checks use tied or collinear data
@parametrize_with_checks([NFLPRegressor()], expected_failed_checks=lambda _: EXPECTED_FAILURES)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("intercept", [True, False])
def test_equals_fit(intercept):
    data = frame_b()
    X = data[["x", "z"]]
    model = NFLPRegressor(fit_intercept=intercept).fit(X, data.y, sample_weight=data.w)
    fit = nflp.fit(X, data.y, weights=data.w, intercept=intercept)
    assert_allclose([model.intercept_, *model.coef_], [0] * (not intercept) + list(fit.params))
    assert_allclose(model.predict(X), fit.fittedvalues)
    assert list(np.flatnonzero(model.outliers_)) == [3, 17]
    assert model.result_.names == fit.names


def test_a_pipeline_with_a_full_set_of_dummies():
    data = frame_b()
    columns = make_column_transformer((StandardScaler(), ["x"]), (OneHotEncoder(), ["g"]))
    with pytest.warns(nflp.FitWarning, match="aliased"):
        model = make_pipeline(columns, NFLPRegressor()).fit(data, data.y)
    assert_allclose(model.predict(data), nflp.lm("y ~ x + g", data).fittedvalues, rtol=1e-7)


@allow_doubts
def test_cross_validation_prefers_the_robust_fit(b):
    search = GridSearchCV(
        NFLPRegressor(), {"min_omega": [1.0, 0.5]}, scoring="neg_median_absolute_error"
    )
    assert search.fit(b[0][:, None], b[1]).best_params_ == {"min_omega": 0.5}


@pytest.mark.parametrize("form", [lambda t: pd.DataFrame({"t": t}), lambda t: t[:, None]])
def test_dates_count_in_days_whatever_their_resolution(b, form):
    days = np.datetime64("2024-01-01") + np.arange(30)
    model = NFLPRegressor().fit(form(days.astype("M8[s]")), b[1])
    assert_allclose(model.coef_, nflp.fit(*b).params[1:])
    assert_allclose(model.predict(form(days.astype("M8[ns]"))), nflp.fit(*b).fittedvalues)


def test_masked_values_are_not_fitted(b):
    with pytest.raises(ValueError, match="NaN"):
        NFLPRegressor().fit(np.ma.masked_greater(b[0][:, None], 28), b[1])


def test_a_regressor_from_a_fit_keeps_its_array_of_spread(tmp_path):
    x = np.linspace(1, 4, 100)
    y = 30 + 3 * x + 1.4 * x * np.sin(np.arange(100) ** 2)
    fit = nflp.fit(x, y, spread=np.log(x))
    again = NFLPRegressor.from_fit(fit).fit(x[:, None], y)
    assert again.spread_params_ == pytest.approx(fit.spread_params)
    fit.save(tmp_path / "fit.json")
    with pytest.warns(nflp.FitWarning, match="lacks the array of its spread"):
        NFLPRegressor.from_fit(tmp_path / "fit.json")
