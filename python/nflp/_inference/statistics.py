"""Inference on the coefficients (the paper's Section 3.3), for one fit or any stack of fits."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from nflp._base.messages import warn
from nflp._base.numerics import positive, ratio
from nflp._base.types import Floats, Indices
from nflp._base.values import check_alpha
from nflp._engine.batch import BatchState
from nflp._engine.record import FitState
from nflp._engine.state import State

from .covariance import covariance_of
from .geometry import Geometry
from .laws import ClassicalLaw, NullLaw
from .restrictions import Restriction, effects_of, overall
from .tests import interval_about

_State = TypeVar("_State", bound=State, covariant=True)


class Inference(Generic[_State]):
    """The statistics of a state, as plain arrays, under one covariance and one null law.

    An exact fit (σ̂ = 0) has standard errors of 0, and NaN for every test and interval.
    """

    def __init__(self, state: _State, law: NullLaw | None = None) -> None:
        """The law is by default the paper's."""
        self.state, self._law, self.covariance = state, law, covariance_of(state)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.state, self._law)

    def take(self: Inference[BatchState], fits: Indices) -> Inference[BatchState]:
        """Return the inference of some entries of a batch with one leading axis."""
        return Inference(self.state.take(fits), self._law and self._law.take(fits))

    @property
    def law(self) -> NullLaw:
        return self._law or ClassicalLaw(positive(self.covariance.df))

    @cached_property
    def geometry(self: Inference[FitState]) -> Geometry:
        return Geometry(self.state)

    @cached_property
    def overall(self) -> Restriction:
        return overall(self.state)

    @property
    def identity(self) -> Floats:
        """The contrasts that are the coefficients themselves."""
        return np.eye(len(self.state.schema.names))

    @property
    def bse(self) -> Floats:
        return np.where(np.isnan(self.state.params), np.nan, self.covariance.sd())

    @property
    def tvalues(self) -> Floats:
        return ratio(self.state.params, self.bse)

    @property
    def pvalues(self) -> Floats:
        return self.t_pvalues(self.tvalues, self.identity, "two-sided")

    def t_pvalues(self, t: Floats, contrasts: Floats, alternative: str) -> Floats:
        if alternative == "two-sided":
            return np.minimum(2 * self.law.t_sf(np.abs(t), contrasts), 1.0)
        return self.law.t_sf(t if alternative == "greater" else -t, contrasts)

    def conf_int(self, alpha: float) -> Floats:
        critical = self.law.t_isf(check_alpha(alpha) / 2, self.identity)
        return interval_about(self.state.params, self.bse, critical)

    def sigma_conf_int(self, alpha: float) -> Floats:
        law = self._law or ClassicalLaw(positive(self.state.df_resid))
        low, high = law.sigma_ratio_bounds(check_alpha(alpha) / 2)
        if self.state.sandwich is not None:
            text = (
                "the interval for sigma takes the errors as independent and of the modelled spread"
            )
            warn("classical_interval", text + ": a sandwich is for the coefficients alone")
        sigma = positive(self.state.sigma)
        with np.errstate(divide="ignore", over="ignore"):
            return np.stack([sigma / high, sigma / low], axis=-1)

    @property
    def has_constant(self) -> bool:
        schema = self.state.schema
        return schema.intercept or schema.absorbed is not None or self.state.constant is not None

    @property
    def df_model(self) -> Floats:
        is_plain = self.state.schema.absorbed is None
        given = float(self.has_constant) if is_plain else self.state.n_effects
        return np.where(np.isnan(self.state.sigma), np.nan, self.state.rank - given)

    @property
    def rsquared(self) -> tuple[Floats, Floats]:
        """R², and R² adjusted for the degrees of freedom. Absorbed effects count as explaining."""
        if self.state.schema.absorbed is not None:
            return self._shares(self.state.total_norm, self.state.rank - 1)
        return self.rsquared_of_terms

    @property
    def rsquared_of_terms(self) -> tuple[Floats, Floats]:
        """The same for what the terms explain beyond a constant, or beyond absorbed effects."""
        explained = np.where(self.df_model > 0, self.overall.effect_norm, 0.0)
        return self._shares(explained, self.df_model)

    def _shares(self, explained: Any, df_model: Any) -> tuple[Floats, Floats]:
        """Return both kinds of R², each without cancellation."""
        df = self.state.df_resid
        residual = self.state.sigma * np.sqrt(positive(df))
        total = np.hypot(explained, residual)
        unexplained = ratio(residual, total) ** 2 * ratio(df + df_model, df)
        return ratio(explained, total) ** 2, 1 - unexplained

    def fvalue(self, hypothesis: Restriction, df: Any) -> Floats:
        with np.errstate(over="ignore"):
            return ratio(self.covariance.wald(hypothesis) ** 2, df)

    def f_test(self, hypothesis: Restriction, df: Any = None) -> tuple[Floats, Floats]:
        """Return F and its p-value. `df` is the number of contrasts, unless some are aliased."""
        df = len(hypothesis.contrasts) if df is None else df
        f = self.fvalue(hypothesis, df)
        return f, self.law.f_sf(f, hypothesis.contrasts, df) if len(hypothesis.contrasts) else f

    def combine(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Return cᵀβ̂ for each contrast, and its standard error."""
        effects = effects_of(contrasts, self.state.params)
        return effects, np.where(np.isnan(effects), np.nan, self.covariance.sd(contrasts))


def benjamini_hochberg(pvalues: Floats) -> Floats:
    """Adjust p-values (..., p), each column over all its entries that are not NaN."""
    table = pvalues.reshape(-1, pvalues.shape[-1])
    adjusted = np.full(table.shape, np.nan)
    for column, out in zip(table.T, adjusted.T, strict=True):
        count = np.count_nonzero(~np.isnan(column))
        falling = np.argsort(column)[:count][::-1]
        out[falling] = np.minimum.accumulate(column[falling] * (count / np.arange(count, 0, -1)))
    return adjusted.reshape(pvalues.shape)
