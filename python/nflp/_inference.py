"""Inference on the coefficients (the paper's Section 3.3), for one fit or any stack of fits."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._arrays import Floats
from ._contrasts import independent, read_hypothesis
from ._null_law import ClassicalLaw, NullLaw
from ._options import choice

if TYPE_CHECKING:
    from ._calibrated_law import CalibratedLaw
    from ._calibration import Calibration

_ALTERNATIVES = ("two-sided", "less", "greater")


class Estimates(NamedTuple):
    """What inference needs, for fits with leading axes ``...`` (none for a single fit)."""

    params: Floats  # (..., p), NaN where a coefficient cannot be estimated
    sigma: Floats  # (...), as are the next three
    df_resid: Floats
    effect_norm: Floats
    rank: Any
    cov_factor: Floats  # (..., p, p): the F of cov = σ² F Fᵀ
    intercept: bool
    names: Sequence[str]


class Overall(NamedTuple):
    """The hypothesis behind R² and the overall F: nothing matters but a constant, if any."""

    effect_norm: Floats
    has_constant: bool
    contrasts: Floats


@dataclass(frozen=True, eq=False)
class TTest:
    """Tests of linear contrasts, one by one: each `effect`, its standard error `sd`, and so on."""

    effect: Any
    sd: Any
    statistic: Any
    pvalue: Any
    df: Any
    alternative: str
    _law: NullLaw = field(repr=False)
    _contrasts: Floats = field(repr=False)
    _single: bool = field(repr=False)

    @property
    def tvalue(self) -> Any:
        """The statistic, under its name in statsmodels."""
        return self.statistic

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Return the lower and upper limits on the last axis; one-sided if the test is."""
        tail = check_alpha(alpha) / (2 if self.alternative == "two-sided" else 1)
        critical = self._law.t_isf(tail, self._contrasts)
        effect, sd = np.asarray(self.effect), np.asarray(self.sd)
        limits = _interval(effect, sd, critical[..., 0] if self._single else critical)
        if self.alternative == "less":
            limits[..., 0] = -np.inf
        if self.alternative == "greater":
            limits[..., 1] = np.inf
        return limits


@dataclass(frozen=True, eq=False)
class FTest:
    """A joint test of linear contrasts."""

    statistic: Any
    pvalue: Any
    df_num: int
    df_denom: Any

    @property
    def fvalue(self) -> Any:
        """The statistic, under its name in statsmodels."""
        return self.statistic

    @property
    def df(self) -> tuple[int, Any]:
        """The degrees of freedom of the numerator and of the denominator."""
        return self.df_num, self.df_denom


class Inference:
    """The statistics that a result derives from its `_estimates`.

    An exact fit (σ̂ = 0) has standard errors of 0, and NaN for every test and interval.
    """

    _calibrated_law: CalibratedLaw | None = None

    @property
    def _estimates(self) -> Estimates:
        raise NotImplementedError

    def _label_params(self, values: Floats, columns: Sequence[str] | None = None) -> Any:
        """Label values (..., p), or (..., p, len(columns)), by coefficient."""
        return values

    def _label_fits(self, values: Floats, columns: Sequence[Any] | None = None) -> Any:
        """Label values (...), or (..., len(columns)), by fit."""
        return _plain(values)

    @property
    def _law(self) -> NullLaw:
        df = np.asarray(self._estimates.df_resid)
        return self._calibrated_law or ClassicalLaw(_positive(df))

    @property
    def _overall(self) -> Overall:
        fit = self._estimates
        return Overall(fit.effect_norm, fit.intercept, self._identity[int(fit.intercept) :])

    @property
    def _identity(self) -> Floats:
        return np.eye(len(self._estimates.names))

    @property
    def calibration(self) -> Calibration | None:
        """The size, resolution and Monte Carlo error of the calibration; None without one."""
        if self._calibrated_law is None:
            return None
        from ._calibration import describe

        t = _ratio(self._estimates.params, self._bse())
        errors = self._calibrated_law.t_errors(t, self._identity)
        return describe(self._calibrated_law, self._label_params(errors))

    @property
    def bse(self) -> Any:
        """The standard errors of the coefficients."""
        return self._label_params(self._bse())

    @property
    def tvalues(self) -> Any:
        """Each coefficient over its standard error."""
        return self._label_params(_ratio(self._estimates.params, self._bse()))

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values for each coefficient being 0. In small samples, calibrate first."""
        t = _ratio(self._estimates.params, self._bse())
        return self._label_params(self._t_pvalue(t, self._identity, "two-sided"))

    def cov_params(self) -> Any:
        """Return the covariance of the coefficients, σ̂² (XᵀDX)⁻¹ with D = diag(weight · π̂)."""
        fit = self._estimates
        with np.errstate(over="ignore", invalid="ignore"):
            root = np.asarray(fit.sigma)[..., None, None] * fit.cov_factor
            root[np.isnan(fit.params)] = np.nan
            return self._label_params(root @ root.swapaxes(-1, -2), fit.names)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper 1 − alpha confidence limits of each coefficient."""
        critical = self._law.t_isf(check_alpha(alpha) / 2, self._identity)
        limits = _interval(self._estimates.params, self._bse(), critical)
        return self._label_params(limits, ("lower", "upper"))

    def sigma_conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower and upper 1 − alpha confidence limits of sigma."""
        low, high = self._law.sigma_ratio_bounds(check_alpha(alpha) / 2)
        sigma = _positive(self._estimates.sigma)
        with np.errstate(divide="ignore", over="ignore"):
            limits = np.stack([sigma / high, sigma / low], axis=-1)
        return self._label_fits(limits, ("lower", "upper"))

    @property
    def df_model(self) -> Any:
        """The number of estimated coefficients, the constant aside."""
        return self._label_fits(self._df_model())

    @property
    def rsquared(self) -> Any:
        """The weighted R²: about the mean if the model has a constant, else about 0."""
        return self._label_fits(self._variance_shares()[0])

    @property
    def rsquared_adj(self) -> Any:
        """R² adjusted for the degrees of freedom."""
        df = self._estimates.df_resid
        return self._label_fits(1 - self._variance_shares()[1] * _ratio(df + self._df_model(), df))

    @property
    def fvalue(self) -> Any:
        """The F statistic for all coefficients but the constant being 0."""
        return self._label_fits(self._fvalue(self._overall.effect_norm, self._df_model()))

    @property
    def f_pvalue(self) -> Any:
        """The p-value of `fvalue`."""
        overall, df = self._overall, self._df_model()
        f = self._fvalue(overall.effect_norm, df)
        return self._label_fits(self._law.f_sf(f, overall.contrasts, df))

    def t_test(self, contrast: Any, *, value: Any = 0.0, alternative: str = "two-sided") -> TTest:
        """Test ``contrast @ params == value``, for each contrast on its own.

        `contrast` is a vector, a matrix, a mapping from coefficients' names to multipliers, or text
        in those names: ``"x1 = x2, x3 = 1"``. `alternative` is "two-sided", "less" or "greater".
        """
        choice("alternative", alternative, _ALTERNATIVES)
        matrix, values, single = read_hypothesis(contrast, value, self._estimates.names)
        effect, root = self._combine(matrix)
        sd = self._scaled(norm(root))
        t = _ratio(effect - values, sd)
        parts: list[Any] = [effect, sd, t, self._t_pvalue(t, matrix, alternative)]
        columns = None if single else range(len(matrix))
        effect, sd, t, pvalue = (
            self._label_fits(a[..., 0] if single else a, columns) for a in parts
        )
        df = self._label_fits(self._estimates.df_resid)
        return TTest(effect, sd, t, pvalue, df, alternative, self._law, matrix, single)

    def f_test(self, contrasts: Any, *, value: Any = 0.0) -> FTest:
        """Test ``contrasts @ params == value`` jointly. The contrasts are given as for `t_test`."""
        matrix, values, _ = independent(read_hypothesis(contrasts, value, self._estimates.names))
        effect, root = self._combine(matrix)
        f = self._fvalue(whitened_norm(effect - values, root), len(matrix))
        parts = (f, self._law.f_sf(f, matrix, len(matrix)), self._estimates.df_resid)
        statistic, pvalue, df = (self._label_fits(part) for part in parts)
        return FTest(statistic, pvalue, len(matrix), df)

    def _predict(
        self, rows: Floats, interval: str | None, alpha: float, weights: Floats | float = 1.0
    ) -> Floats:
        """Predict at `rows`, (m, p) or (..., m, p), which include the intercept's column.

        Return (..., m), or with an interval (..., m, 3): the prediction, lower and upper limits.
        A row that needs a NaN coefficient gives NaN. `weights` are those of the new responses.
        """
        tail = check_alpha(alpha) / 2
        if interval is None:
            return self._effect(rows)
        choice("interval", interval, ("confidence", "prediction"))
        mean, root = self._combine(rows)
        if interval == "confidence":
            spread, critical = norm(root), self._law.t_isf(tail, rows)
        else:
            spread = np.hypot(norm(root), _ratio(1.0, np.sqrt(weights)))
            critical = self._law.prediction_isf(tail, rows, weights)
        limits = _interval(mean, self._scaled(spread), critical)
        return np.concatenate([mean[..., None], limits], axis=-1)

    def _effect(self, contrasts: Floats) -> Floats:
        params = self._estimates.params[..., None]
        unknown = np.isnan(params)
        effect = (contrasts @ np.where(unknown, 0.0, params))[..., 0]
        if unknown.any():
            failed = unknown.all(axis=-2)
            effect[((contrasts != 0) @ unknown)[..., 0] | failed] = np.nan
        return effect

    def _combine(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Return cᵀβ̂ and cᵀF for each contrast. cᵀ(FFᵀ)c would cancel when x is far from 0."""
        effect = self._effect(contrasts)
        root = contrasts @ self._estimates.cov_factor
        root[np.isnan(effect)] = np.nan
        return effect, root

    def _scaled(self, spread: Floats) -> Floats:
        return np.asarray(self._estimates.sigma)[..., None] * spread

    def _bse(self) -> Floats:
        fit = self._estimates
        return np.where(np.isnan(fit.params), np.nan, self._scaled(norm(fit.cov_factor)))

    def _t_pvalue(self, t: Floats, contrasts: Floats, alternative: str) -> Floats:
        if alternative == "two-sided":
            return np.minimum(2 * self._law.t_sf(np.abs(t), contrasts), 1.0)
        return self._law.t_sf(t if alternative == "greater" else -t, contrasts)

    def _df_model(self) -> Floats:
        fit = self._estimates
        return np.where(np.isnan(fit.sigma), np.nan, fit.rank - float(self._overall.has_constant))

    def _variance_shares(self) -> tuple[Floats, Floats]:
        """Return R² and 1 − R², each without cancellation."""
        fit = self._estimates
        explained = np.where(self._df_model() > 0, self._overall.effect_norm, 0.0)
        residual = fit.sigma * np.sqrt(_positive(fit.df_resid))
        total = np.hypot(explained, residual)
        return _ratio(explained, total) ** 2, _ratio(residual, total) ** 2

    def _fvalue(self, effect_norm: Floats, df_num: Any) -> Floats:
        with np.errstate(over="ignore"):
            return _ratio(_ratio(effect_norm, self._estimates.sigma) ** 2, df_num)


def check_alpha(alpha: object) -> float:
    """Return `alpha` if it is a significance level."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must be between 0 and 1 (0.05 for 95%), not {alpha!r}")
    return float(alpha)


def norm(vectors: Floats) -> Floats:
    """Return the Euclidean norms along the last axis, safe from overflow and underflow."""
    size = np.abs(vectors).max(axis=-1, initial=0.0)
    unit = vectors / np.where((size > 0) & (size < np.inf), size, 1.0)[..., None]
    return np.asarray(size * np.sqrt(np.einsum("...i,...i", unit, unit)))


def whitened_norm(effects: Floats, root: Floats) -> Floats:
    """Return √(eᵀ(AAᵀ)⁻¹e) for A = root, by Gram-Schmidt on its rows. Overwrites both."""
    for j in range(effects.shape[-1]):
        length = norm(root[..., j, :])
        direction = _ratio(root[..., j, :], length[..., None])
        effects[..., j] = _ratio(effects[..., j], length)
        overlap = root[..., j + 1 :, :] @ direction[..., None]
        root[..., j + 1 :, :] -= overlap * direction[..., None, :]
        effects[..., j + 1 :] -= overlap[..., 0] * effects[..., j, None]
    return norm(effects)


def _plain(values: Floats) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def _positive(values: Any) -> Floats:
    return np.where(values > 0, values, np.nan)


def _ratio(top: Any, bottom: Any) -> Floats:
    """Divide, with NaN where the divisor is not positive."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(top / _positive(bottom))


def _interval(centre: Any, sd: Any, critical: Floats) -> Floats:
    reach = critical * _positive(sd)
    return np.stack([centre - reach, centre + reach], axis=-1)
