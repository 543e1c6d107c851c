"""Fits of simulated normal samples on one design, and the nominal p-values that they give.

With beta = 0 and sigma = 1, a sample is X b + s u: its least-squares estimate b, the length s of
its residuals and their direction u are independent, and the laws of b and s are known. By
equivariance, the fit of u alone gives that of X b + s u for every b and s. So each direction is
fitted once and reused with several b and s. Those with omega = 1 are only counted: there the fit
is least squares, and the p-value is uniform.

A nominal p-value is the paper's, after the large-sample corrections of `trimming`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nflp._base.limits import BLOCK_VALUES, thread_count
from nflp._base.numerics import norm, whitened_norm
from nflp._base.settings import Settings
from nflp._base.types import Floats
from nflp._data.design import Rows
from nflp._data.layouts import Stack
from nflp._engine.batch import run
from nflp._engine.single import fit_rows
from nflp._inference.laws import ClassicalLaw

from .patterns import Pattern
from .trimming import error_inflation, sigma_shrinkage

_MOST_REUSES = 16
_REUSED_VALUES = 2**18  # a large simulation reuses each direction less, to keep near this many
_STREAM = 0x6E666C70  # keeps the draws apart from data that were made with the same seed


@dataclass(frozen=True, eq=False)
class Draws:
    """Of `count` fitted directions, the m with omega < 1. Aliased coefficients are 0."""

    count: int
    seed: int
    nobs: int
    factor: Floats  # (p, p): least squares' cov_factor
    params: Floats  # (m, p)
    sigma: Floats  # (m,), as is omega
    omega: Floats
    cov_factor: Floats  # (m, p, p)

    @property
    def reuses(self) -> int:
        """How many samples are made of each direction."""
        return int(np.clip(_REUSED_VALUES // max(len(self.omega), 1), 2, _MOST_REUSES))

    def reach(self, alpha: float) -> float:
        """Return a bound on the nominal p-values that bear on a test of level `alpha`."""
        return min(alpha * self.count / max(self.count - len(self.omega), alpha), 1.0)

    def t_pvalues(self, contrast: Floats, weight: float, reach: float) -> Floats:
        """Return (m, reuses) two-sided p-values of a true value of the contrast.

        With a finite `weight`, the value is that of a new response of this precision. To save
        time, a p-value above `reach` may be given as 1.
        """
        from scipy.special import ndtri, stdtr

        normals, lengths, new = self._least_squares()
        noise = 1 / np.sqrt(weight)
        errors = (normals @ (contrast @ self.factor) - noise * new) / lengths
        errors += (self.params @ contrast)[:, None]
        sd = self.sigma * np.hypot(norm(contrast @ self.cov_factor), noise)
        sd *= 1 / sigma_shrinkage(self.omega) if noise else error_inflation(self.omega)
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.abs(errors) / sd[:, None]
        pvalues, large = np.ones(t.shape), np.nonzero(t > -ndtri(reach / 2))
        pvalues[large] = 2 * stdtr(self._df[large[0]], -t[large])
        return pvalues

    def f_pvalues(self, contrasts: Floats) -> Floats:
        """Return (m, reuses) p-values of the joint test of true values of the contrasts."""
        contrasts = self._estimable(contrasts)
        normals, lengths, _ = self._least_squares()
        errors = normals @ (contrasts @ self.factor).T / lengths[..., None]
        errors += (self.params @ contrasts.T)[:, None]
        size = whitened_norm(errors, (contrasts @ self.cov_factor)[:, None])
        with np.errstate(divide="ignore", invalid="ignore"):
            f = (size / (self.sigma * error_inflation(self.omega))[:, None]) ** 2 / len(contrasts)
        return ClassicalLaw(self._df[:, None]).f_sf(f, contrasts, len(contrasts))

    def sigma_pvalues(self, upper: bool) -> Floats:
        """Return (m, reuses) one-sided p-values of the true sigma, in the upper or lower tail."""
        from scipy.special import chdtr, chdtrc

        df, sigma = self._df[:, None], self.sigma / sigma_shrinkage(self.omega)
        squares = df * (self._least_squares()[1] * sigma[:, None]) ** 2
        return np.asarray((chdtrc if upper else chdtr)(df, squares))

    @property
    def _kept(self) -> Any:
        return np.diag(self.factor) != 0

    @property
    def _df(self) -> Floats:
        df = self.omega * self.nobs - self._kept.sum()
        return np.where((df > 0) & (self.sigma > 0), df, np.nan)

    def _least_squares(self) -> tuple[Floats, Floats, Floats]:
        """Draw b in the basis of `factor`, s, and a new error. They are the same at every call."""
        rng = np.random.default_rng([self.seed, _STREAM, 1])
        shape, kept = (len(self.omega), self.reuses), self._kept
        lengths = np.sqrt(rng.chisquare(self.nobs - kept.sum(), shape))
        new = rng.standard_normal(shape)
        normals = np.zeros((*shape, len(kept)))
        normals[..., kept] = rng.standard_normal((*shape, kept.sum()))
        return normals, lengths, new

    def _estimable(self, contrasts: Floats) -> Floats:
        """Return a basis of those combinations of the contrasts that need no aliased column."""
        contrasts = contrasts[contrasts[:, self._kept].any(axis=1)]
        aliased = contrasts[:, ~self._kept]
        if not aliased.any():
            return contrasts
        left, values, _ = np.linalg.svd(aliased)
        lost = np.count_nonzero(values > 1e-9 * np.abs(contrasts).max())
        return np.asarray(left[:, lost:].T @ contrasts)


def simulate(
    pattern: Pattern, settings: Settings, count: int, seed: int, report: Callable[[int], object]
) -> Draws:
    """Fit `count` random directions. `report` is told how many more are done."""
    X, weights = pattern.X, None if (pattern.weights == 1).all() else pattern.weights
    n, roots = len(X), np.sqrt(pattern.weights)
    rng = np.random.default_rng([seed, _STREAM, 0])
    settings = settings.replace(skip_checks=True)
    y = rng.standard_normal(n) / roots
    trial = fit_rows(Rows(X, y, weights, epsilon=pattern.epsilon), settings)
    factor = trial["solutions"][-1]["cov_factor"]
    basis = _basis(pattern, np.diag(factor) != 0, settings.intercept)
    step = max(BLOCK_VALUES // (n + factor.size), 4 * thread_count(settings.n_threads))
    parts = []
    for done in range(0, count, step):
        size = min(step, count - done)
        Y = rng.standard_normal((size, n))
        Y -= Y @ basis @ basis.T
        Y /= np.linalg.norm(Y, axis=1, keepdims=True) * roots
        shared = None if weights is None else weights[None]
        fits = run(Stack(X[None], Y, shared, epsilon=pattern.epsilon, shape=(size,)), settings)
        robust = fits["omega"] < 1
        fields = np.nan_to_num(fits["params"]), fits["sigma"], fits["omega"], fits["cov_factor"]
        parts.append([values[robust] for values in fields])
        report(size)
    return Draws(count, seed, n, factor, *map(np.concatenate, zip(*parts, strict=True)))


def _basis(pattern: Pattern, kept: Any, intercept: bool) -> Floats:
    """Return an orthonormal basis of the weighted columns."""
    columns = pattern.X
    if intercept:  # about a central row, or columns that lie far from 0 would lose their digits
        centre = np.quantile(columns, 0.5, axis=0, method="lower") if columns.size else 0.0
        columns = np.column_stack([np.ones(len(columns)), columns - centre])
    columns = columns[:, kept] / np.abs(columns[:, kept]).max(axis=0)
    return np.asarray(np.linalg.qr(columns * np.sqrt(pattern.weights)[:, None])[0])
