"""What a Fit and a BatchFit have in common."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from nflp._base import mixture
from nflp._base.combinations import CLUSTERED_TYPES, check_combination
from nflp._base.limits import DEFAULT_RESAMPLES
from nflp._base.numerics import ratio
from nflp._base.options import cov_type_of, with_covariance
from nflp._base.settings import Settings
from nflp._base.types import Floats, Raw
from nflp._base.values import choice
from nflp._calibration.planning import Calibration, describe
from nflp._data.clusters import is_text
from nflp._engine.state import State
from nflp._inference.contrasts import independent, read_hypothesis
from nflp._inference.restrictions import restrict
from nflp._inference.statistics import Inference
from nflp._inference.tests import FTest, TTest

_State = TypeVar("_State", bound=State, covariant=True)
_Result = TypeVar("_Result", bound="Result[State]")
_ALTERNATIVES = ("two-sided", "less", "greater")
_ROW_VALUES: dict[str, Callable[[Any], Raw]] = {
    "row_sigma": lambda state: state.rows.row_sigma,
    "fittedvalues": lambda state: state.rows.fitted,
    "resid": lambda state: state.rows.resid,
    "std_resid": lambda state: state.rows.std_resid,
    "normal_prob": lambda state: state.rows.normal_prob,
    "outlier_prob": lambda state: 1 - state.rows.normal_prob,
    "outliers": lambda state: state.outliers,
    "undecided": lambda state: state.rows.undecided,
    "leverage": lambda state: state.rows.leverage,
}


class Result(Generic[_State]):
    """A state and its inference, under the names that users know, with the input's labels."""

    _inference: Inference[_State]

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            kind = type(self).__name__
            raise AttributeError(f"a {kind} cannot be changed, so {name!r} cannot be set")
        object.__setattr__(self, name, value)

    @property
    def _state(self) -> _State:
        return self._inference.state

    def _with_inference(self: _Result, inference: Inference[State]) -> _Result:
        """Return this result with another inference."""
        result = copy.copy(self)  # which leaves behind what was cached
        result._inference = inference
        return result

    def _per_coefficient(self, values: Floats, columns: Sequence[str] | None = None) -> Any:
        return self._per_name(values, self.names, columns)

    def _per_name(self, values: Floats, names: Sequence[str], columns: Any = None) -> Any:
        """Label values (..., len(names)), or (..., len(names), len(columns))."""
        raise NotImplementedError

    def _cov_settings(self, cov_type: str, cluster: Any, **options: Any) -> tuple[Settings, Any]:
        """Return the settings for another covariance, and `cluster` unless it is already there."""
        settings, own = self._state.settings, self._state.schema.cluster_names
        if self.calibration is not None:
            check_combination(settings, "with_cov()", "calibrate()")
        is_own = is_text(cluster) and own == (
            (cluster,) if isinstance(cluster, str) else tuple(cluster)
        )
        keeps_own = own and cluster is None and cov_type_of(cov_type) in CLUSTERED_TYPES
        settings = with_covariance(
            settings, cov_type, {"cluster": own if keeps_own else cluster, **options}
        )
        return settings, None if is_own else cluster

    def _per_fit(self, values: Any, columns: Any = None, name: str | None = None) -> Any:
        """Label values (...), or (..., len(columns))."""
        raise NotImplementedError

    def _per_row(self, values: Raw, name: str) -> Any:
        raise NotImplementedError

    def _row_values(self, name: str) -> Any:
        """Return the public attribute of this name, which has a value for each row."""
        self._state.require_rows(name)
        return self._per_row(read_only(_ROW_VALUES[name](self._state)), name)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients. Unnamed columns are x1, x2 and so on."""
        return self._state.schema.names

    @property
    def formula(self) -> str | None:
        """The formula, if the fit had one."""
        return self._state.schema.formula

    @property
    def units(self) -> dict[str, str]:
        """The unit in which each column of dates or durations is counted."""
        return dict(self._state.schema.units)

    @property
    def params(self) -> Any:
        """The coefficients β̂, intercept first; NaN for an aliased column."""
        return self._per_coefficient(read_only(self._state.params))

    @property
    def sigma(self) -> Any:
        """σ̂, the standard deviation of the normal errors; with `spread`, at its terms' mean."""
        return self._per_fit(read_only(self._state.sigma), name="sigma")

    @property
    def omega(self) -> Any:
        """ω̂, the estimated share of rows that are not outliers. At 1 the fit is least squares."""
        return self._per_fit(read_only(self._state.omega), name="omega")

    @property
    def nobs(self) -> Any:
        """The number of rows used, outliers included."""
        return self._per_fit(read_only(self._state.nobs), name="nobs")

    @property
    def n_outliers(self) -> Any:
        """The number of `outliers`; 0 for a fit of a batch that failed."""
        return self._per_fit(read_only(self._state.n_outliers), name="n_outliers")

    @property
    def n_iter(self) -> Any:
        """The number of iterations of the run that found this solution."""
        return self._per_fit(read_only(self._state.n_iter), name="n_iter")

    @property
    def df_resid(self) -> Any:
        """The residual degrees of freedom, ω̂n − p. Aliased columns do not count in p."""
        return self._per_fit(self._state.df_resid)

    @property
    def cutoff(self) -> Any:
        """The adaptive cut-off for standardised residuals. It is infinite when ω̂ = 1."""
        return self._per_fit(mixture.cutoff(self._state.omega))

    @property
    def spread_params(self) -> Any:
        """The slopes of log σᵢ; None without `spread`. For "fitted", the power of the mean."""
        terms, spread = self._state.schema.spread, self._state.spread
        if terms is None or spread is None:
            return None
        return self._per_name(read_only(spread.slopes), terms.schema.columns)

    @property
    def ar_params(self) -> Any:
        """The correlation of errors one step apart, in an axis of length 1; None without `ar`.

        `sigma`, `row_sigma` and `std_resid` are then those of the innovations: of the part of each
        error that the last sound row does not foretell.
        """
        if (serial := self._state.serial) is None:
            return None
        return self._per_name(read_only(np.expand_dims(serial.rho, -1)), ("ar1",))

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors, tests and intervals."""
        return self._state.settings.cov_type

    @property
    def df_inference(self) -> Any:
        """The degrees of freedom of the tests: `df_resid`, or the number of clusters − 1."""
        return self._per_fit(read_only(self._inference.covariance.df))

    @property
    def n_clusters(self) -> Any:
        """The number of clusters among the rows used, with a last axis if there are two ways."""
        sandwich, ways = self._state.sandwich, len(self._state.schema.cluster_names)
        if sandwich is None or not ways:
            return None
        counts = read_only(sandwich.n_clusters)
        return self._per_fit(counts[..., 0]) if ways == 1 else self._per_fit(counts, range(2))

    @property
    def maxlags(self) -> Any:
        """The number of lags of a HAC covariance; else None."""
        sandwich = self._state.sandwich if self.cov_type == "HAC" else None
        return None if sandwich is None else self._per_fit(read_only(sandwich.maxlags))

    @property
    def n_resamples(self) -> int | None:
        """The number of resamples of a bootstrap; else None."""
        asked = self._state.settings.n_resamples
        return (asked or DEFAULT_RESAMPLES) if self.cov_type == "bootstrap" else None

    @property
    def row_sigma(self) -> Any:
        """σᵢ, the standard deviation of each row's error, given its weight and its spread terms."""
        return self._row_values("row_sigma")

    @property
    def fittedvalues(self) -> Any:
        """Xβ̂."""
        return self._row_values("fittedvalues")

    @property
    def resid(self) -> Any:
        """y − Xβ̂."""
        return self._row_values("resid")

    @property
    def std_resid(self) -> Any:
        """resid / `row_sigma`. In an exact fit it is 0 or infinite."""
        return self._row_values("std_resid")

    @property
    def normal_prob(self) -> Any:
        """π̂, the probability that a row is not an outlier, and so its weight in the fit."""
        return self._row_values("normal_prob")

    @property
    def outlier_prob(self) -> Any:
        """1 − π̂."""
        return self._row_values("outlier_prob")

    @property
    def outliers(self) -> Any:
        """A mask of the rows with π̂ < 0.5: those whose `std_resid` is beyond `cutoff`."""
        return self._row_values("outliers")

    @property
    def calibration(self) -> Calibration | None:
        """How the result was calibrated; None if it was not.

        It has the `draws` for each of `n_designs` designs, their `seed`, the resolution
        `min_pvalue`, and the Monte Carlo standard error `mc_error` of each of `pvalues`.
        """
        found = describe(self._inference)
        return found and replace(found, mc_error=self._per_coefficient(found.mc_error))

    @property
    def bse(self) -> Any:
        """The standard errors of the coefficients."""
        return self._per_coefficient(self._inference.bse)

    @property
    def tvalues(self) -> Any:
        """Each coefficient over its standard error."""
        return self._per_coefficient(self._inference.tvalues)

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values for each coefficient being 0. In small samples, calibrate first."""
        return self._per_coefficient(self._inference.pvalues)

    def cov_params(self) -> Any:
        """Return the covariance of the coefficients. By default it is σ̂² (XᵀDX)⁻¹."""
        return self._per_coefficient(self._inference.covariance.matrix(), self.names)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper 1 − alpha confidence limits of each coefficient."""
        return self._per_coefficient(self._inference.conf_int(alpha), ("lower", "upper"))

    def sigma_conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper 1 − alpha confidence limits of sigma.

        A sandwich does not bear on them, so under one this warns.
        """
        return self._per_fit(self._inference.sigma_conf_int(alpha), ("lower", "upper"))

    @property
    def df_model(self) -> Any:
        """The number of estimated coefficients, the constant and absorbed effects aside."""
        return self._per_fit(self._inference.df_model)

    @property
    def rsquared(self) -> Any:
        """R², with each row weighted by π̂ and its precision.

        It is about the mean if the model has a constant, be it an intercept or a full set of
        dummies; else it is about 0.
        """
        return self._per_fit(self._inference.rsquared[0])

    @property
    def rsquared_adj(self) -> Any:
        """R² adjusted for the degrees of freedom."""
        return self._per_fit(self._inference.rsquared[1])

    @property
    def rsquared_within(self) -> Any:
        """The share that the slopes explain of what absorbed effects leave; None without those."""
        if self._state.schema.absorbed is None:
            return None
        return self._per_fit(self._inference.rsquared_of_terms[0])

    @property
    def fvalue(self) -> Any:
        """The F statistic for all coefficients but the constant being 0."""
        inference = self._inference
        return self._per_fit(inference.fvalue(inference.overall, inference.df_model))

    @property
    def f_pvalue(self) -> Any:
        """The p-value of `fvalue`."""
        inference = self._inference
        return self._per_fit(inference.f_test(inference.overall, inference.df_model)[1])

    def t_test(self, contrast: Any, *, value: Any = 0.0, alternative: str = "two-sided") -> TTest:
        """Test ``contrast @ params == value``, for each contrast on its own.

        `contrast` is a vector, a matrix, a pair (matrix, values), a mapping from coefficients'
        names to multipliers, or text in those names: ``"x1 = x2, 2 * x3 = 1"``. `alternative` is
        "two-sided", "less" or "greater".

        The result has the `effect`, its standard error `sd`, the `statistic` (or `tvalue`),
        `pvalue`, `df`, `alternative`, and `conf_int(alpha)`.
        """
        inference, alternative = self._inference, choice("alternative", alternative, _ALTERNATIVES)
        matrix, values, single = read_hypothesis(contrast, value, self.names)
        effect, sd = inference.combine(matrix)
        t = ratio(effect - values, sd)
        parts = effect, sd, t, inference.t_pvalues(t, matrix, alternative)
        columns = None if single else range(len(matrix))
        effect, sd, t, pvalue = (self._per_fit(a[..., 0] if single else a, columns) for a in parts)
        df = self._per_fit(inference.covariance.df)
        return TTest(effect, sd, t, pvalue, df, alternative, inference.law, matrix, single)

    def f_test(self, contrasts: Any, *, value: Any = 0.0) -> FTest:
        """Test ``contrasts @ params == value`` jointly. The contrasts are given as for `t_test`.

        The result has the `statistic` (or `fvalue`), `pvalue`, `df_num`, `df_denom` and their pair
        `df`.
        """
        matrix, values, _ = independent(read_hypothesis(contrasts, value, self.names))
        f, pvalue = map(
            self._per_fit, self._inference.f_test(restrict(self._state, matrix, values))
        )
        return FTest(f, pvalue, len(matrix), self._per_fit(self._inference.covariance.df))


def inference_of(result: Result[_State]) -> Inference[_State]:
    """Return what stands behind a result, for the layers above."""
    return result._inference


def read_only(values: Any) -> Any:
    """Return a view through which a state's array cannot be changed."""
    if not isinstance(values, np.ndarray):
        return values
    values.flags.writeable = False
    return values.view()
