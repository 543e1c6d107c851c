"""The N-FLP estimator as a scikit-learn regressor."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from nflp._api.arrays import design_with_options
from nflp._api.fit import fit_design
from nflp._api.loading import load
from nflp._base.combinations import check_combination
from nflp._base.extras import require
from nflp._base.messages import Message, invalid, warn
from nflp._base.options import DEFAULTS
from nflp._base.types import Floats
from nflp._data.arrays import as_floats, frame_length, is_frame, is_pandas, is_sparse
from nflp._data.columns import column_epsilon, column_types, type_of
from nflp._data.design import read_design
from nflp._data.foreign import native
from nflp._data.labels import column_names, labelled, row_numbers
from nflp._data.quantities import is_wrapped
from nflp._data.schema import with_names, with_types
from nflp._inference.prediction import Interval
from nflp._results.common import inference_of
from nflp._results.fit import Fit

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["NFLPRegressor"]
_DTYPES = [np.float64, np.float32]
# A preset decides these only if they are not named. So their defaults are strings of their own,
# which equal "local" and "nonrobust" but are not the objects that a caller would pass.
_UNNAMED: dict[str, Any] = {
    name: "".join([DEFAULTS[name][:1], DEFAULTS[name][1:]]) for name in ("search", "cov_type")
}
_SHARED = (
    "preset",
    "min_omega",
    "n_starts",
    "search",
    "tol",
    "max_iter",
    "cov_type",
    "maxlags",
    "n_resamples",
)
_WORDING = {
    "ols": Message("ols", "use the least-squares fit in .result_.ols"),
    "see_solutions": Message("see_solutions", "see .result_.solutions"),
    "no_intercept": Message("no_intercept", "pass fit_intercept=False"),
}


class NFLPRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Robust linear regression, for pipelines and cross-validation.

    The parameters are those of `nflp.fit`, with `fit_intercept` for ``intercept`` and
    `random_state` for ``seed``. To follow the rows through cross-validation, give `spread` as
    "fitted" or as terms in the features' names: ``"~ log(area)"``, or ``"~ x1"`` for an array.

    Attributes
    ----------
    coef_, intercept_
        The coefficients. An aliased column, such as the last of a full set of dummies, gets 0.
    sigma_, omega_, n_iter_
        As in `nflp.Fit`.
    spread_params_
        The slopes of log σᵢ, or None.
    outliers_
        A mask of the training rows that are outliers. A regressor from a saved fit has none.
    result_
        The `nflp.Fit`, for inference and reports. It holds a copy of the training data.
        Its `save` writes a file without them, from which `from_fit` rebuilds the regressor.
    """

    def __init__(
        self,
        *,
        preset: Literal["paper", "recommended"] = "paper",
        fit_intercept: bool = True,
        min_omega: float = DEFAULTS["min_omega"],
        n_starts: int = DEFAULTS["n_starts"],
        search: Literal["local", "wide", "careful"] = _UNNAMED["search"],
        tol: float = DEFAULTS["tol"],
        max_iter: int = DEFAULTS["max_iter"],
        random_state: Any = DEFAULTS["seed"],
        n_threads: int | None = None,
        spread: Any = None,
        cov_type: str = _UNNAMED["cov_type"],
        maxlags: int | None = None,
        n_resamples: int | None = None,
    ) -> None:
        self.preset = preset
        self.fit_intercept = fit_intercept
        self.min_omega = min_omega
        self.n_starts = n_starts
        self.search = search
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_threads = n_threads
        self.spread = spread
        self.cov_type = cov_type
        self.maxlags = maxlags
        self.n_resamples = n_resamples

    def fit(self, X: Any, y: Any, sample_weight: Any = None, cluster: Any = None) -> NFLPRegressor:
        """Fit. `sample_weight` holds precisions, not counts: weight 2 halves a row's variance.

        `cluster` holds the rows' keys, and implies ``cov_type="cluster"``.
        """
        given, X, y = X, _unambiguous(X, "X"), _unambiguous(y, "y")
        X, y = validate_data(self, X, y, dtype=_DTYPES, y_numeric=True, ensure_min_samples=2)
        if sample_weight is not None:
            sample_weight = np.asarray(_unambiguous(sample_weight, "sample_weight"))
            if sample_weight.ndim == 0:
                sample_weight = np.full(len(y), sample_weight)
            if not sample_weight.any():
                raise invalid(
                    "bad_value", "sample_weight must have at least one weight that is not zero"
                )
        options = {**self._options(), "cluster": cluster}
        design, settings = read_design(X, y, sample_weight, options, "NFLPRegressor")
        schema = design.schema
        if hasattr(self, "feature_names_in_"):
            schema = with_names(schema, self.feature_names_in_)
        schema = with_types(schema, column_types(given, X.shape[1]))
        design = replace(design, schema=schema, epsilon=column_epsilon(given, X))
        result = fit_design(
            design_with_options(design, options, settings), settings, wording=_WORDING
        )
        return self._take(result)

    @classmethod
    def from_fit(cls, fit: Fit | str | os.PathLike[str]) -> NFLPRegressor:
        """Return a fitted regressor, from a `nflp.Fit` or the file that it was saved to.

        The parameters are the fit's options. If the fit has a formula, `predict` takes the
        formula's columns, and `coef_` is for the terms that it makes of them.
        """
        result = fit if isinstance(fit, Fit) else load(fit)
        state = inference_of(result).state
        check_combination(state.settings, "from_fit()")
        schema, settings, spread = state.schema, state.settings, state.schema.spread
        terms: Any = spread and ("fitted" if spread.source == "fitted" else spread.schema.formula)
        if spread is not None and spread.source == "array":
            if state.has_rows:
                terms = np.array(state.design.spread)
            else:
                text = "a saved fit lacks the array of its spread: set spread before you fit again"
                warn("lost_spread", text)
        model = cls(
            fit_intercept=schema.intercept,
            random_state=state.settings.seed,
            spread=terms,
        )
        model.set_params(**{name: getattr(settings, name) for name in _SHARED})
        features = schema.columns if schema.formula is None else schema.inputs
        model.n_features_in_ = len(features)
        if schema.named_columns or schema.formula is not None:
            model.feature_names_in_ = np.array(features, dtype=object)
        return model._take(result)

    def _take(self, result: Fit) -> NFLPRegressor:
        state = inference_of(result).state
        first, params = int(state.schema.intercept), np.nan_to_num(state.params)
        self.coef_, self.intercept_ = params[first:], float(params[0]) if first else 0.0
        self.sigma_, self.omega_, self.n_iter_ = result.sigma, result.omega, max(result.n_iter, 1)
        if state.has_rows:
            self.outliers_: NDArray[np.bool_] = state.outliers.copy()
        self.spread_params_, self.result_ = result.spread_params, result
        return self

    def predict(
        self,
        X: Any,
        interval: Interval | None = None,
        *,
        alpha: float = 0.05,
        sample_weight: Any = None,
    ) -> Floats:
        """Predict the mean response of new rows.

        With an `interval`, as in `nflp.Fit.predict`, there are three columns: the prediction and
        its limits. `sample_weight` then holds the precisions of the new rows.
        """
        check_is_fitted(self)
        schema = inference_of(self.result_).state.schema
        if schema.formula is not None:
            if not (is_frame(X) or isinstance(X, dict)):
                X = labelled(np.asarray(X), row_numbers(len(X)), schema.inputs)
            return np.asarray(self.result_.predict(X, interval, alpha=alpha, weights=sample_weight))
        values = X if is_sparse(X) else _unambiguous(X, "X")
        rows = validate_data(self, values, accept_sparse="csr", dtype=_DTYPES, reset=False)
        rows = schema.converted(X, rows)
        if interval is not None:
            rows = as_floats(rows, "X")
            return np.asarray(
                self.result_.predict(rows, interval, alpha=alpha, weights=sample_weight)
            )
        return np.asarray(rows @ self.coef_ + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self) -> dict[str, Any]:
        seed = self.random_state
        if not isinstance(seed, (int, np.integer)):
            seed = check_random_state(seed).randint(2**31 - 1)
        options = {name: getattr(self, name) for name in (*_SHARED, "n_threads", "spread")}
        for name in self._unnamed():
            del options[name]
        return {"intercept": self.fit_intercept, "seed": seed, **options}

    def _unnamed(self) -> list[str]:
        return [name for name, default in _UNNAMED.items() if getattr(self, name) is default]

    def __getstate__(self) -> dict[str, Any]:
        unnamed = self._unnamed()
        return {name: v for name, v in super().__getstate__().items() if name not in unnamed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"preset": "paper", **_UNNAMED, **state})


def _unambiguous(values: Any, name: str) -> Any:
    """Convert what scikit-learn misreads: it drops masks, and counts times in their resolution.

    Sparse arrays are made dense.
    """
    names = column_names(values) if is_frame(values) else None
    if names is not None:
        if hasattr(values, "colnames") or any(own.unit for own in column_types(values, len(names))):
            labels = values.columns if is_pandas(values, "DataFrame") else names
            return labelled(as_floats(values, name), row_numbers(frame_length(values)), labels)
        return values
    is_special = is_sparse(values) or is_wrapped(native(values))
    return as_floats(values, name) if is_special or type_of(values).unit else values
