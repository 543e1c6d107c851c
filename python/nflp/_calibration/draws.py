"""Fits of simulated normal samples on one design, and the nominal p-values that they give.

With beta = 0 and sigma = 1, a sample is X b + s u: its least-squares estimate b, the length s of
its residuals and their direction u are independent, and the laws of b and s are known. By
equivariance, the fit of u alone gives that of X b + s u for every b and s. So each direction is
fitted once and reused with several b and s. Those with omega = 1 are only counted: there the fit
is least squares, and the p-value is uniform.

Under a model of the spread, the samples have the spread that was fitted. No fit is then least
squares, so all are kept, and each gives one sample.

A nominal p-value is the paper's, after the large-sample corrections of `trimming`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
from nflp._engine.state import Fields, Spread
from nflp._inference.laws import ClassicalLaw

from .patterns import Pattern
from .trimming import error_inflation, sigma_shrinkage

_Fit = Callable[[Floats], Fields]  # fits a stack of responses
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
    # Under a model of the spread, m is `count`, and `params` holds the errors of the coefficients.
    row_sigma: Floats | None = None  # (m,): the estimate of a random row's sigma, over the truth

    @property
    def reuses(self) -> int:
        """How many samples are made of each direction."""
        if self.row_sigma is not None:
            return 1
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
        new_sigma = self.sigma if self.row_sigma is None else self.row_sigma
        sd = np.hypot(self.sigma * norm(contrast @ self.cov_factor), noise * new_sigma)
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
        if self.row_sigma is not None:
            return np.zeros((*shape, len(kept))), np.ones(shape), rng.standard_normal(shape)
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
    """Fit `count` random directions, or samples. `report` is told how many more are done."""
    X, weights = pattern.X, None if (pattern.weights == 1).all() else pattern.weights
    n, roots = len(X), np.sqrt(pattern.weights)
    rng = np.random.default_rng([seed, _STREAM, 0])
    settings = settings.replace(skip_checks=True)
    design = Rows(X, rng.standard_normal(n) / roots, weights, epsilon=pattern.epsilon)
    factor = fit_rows(design, settings.replace(spread=None))["solutions"][-1]["cov_factor"]
    basis = np.linalg.qr(pattern.columns(settings.intercept)[:, np.diag(factor) != 0])[0]
    shared = replace(design, spread=pattern.terms).mapped(lambda array, _: array[None])

    def fit(Y: Floats) -> Fields:
        return run(Stack(**vars(replace(shared, y=Y)), shape=(len(Y),)), settings)

    step = max(BLOCK_VALUES // (n + factor.size), 4 * thread_count(settings.n_threads))
    parts = []
    for done in range(0, count, step):
        size = min(step, count - done)
        if pattern.log_sigmas is None:
            parts.append(_fit_directions(rng.standard_normal((size, n)), basis, roots, fit))
        else:
            parts.append(_fit_samples(rng.standard_normal((size, n)), done, pattern, fit))
        report(size)
    return Draws(count, seed, n, factor, *map(np.concatenate, zip(*parts, strict=True)))


def _fit_directions(Y: Floats, basis: Floats, roots: Floats, fit: _Fit) -> list[Floats]:
    Y -= Y @ basis @ basis.T
    Y /= np.linalg.norm(Y, axis=1, keepdims=True) * roots
    fits = fit(Y)
    fields = np.nan_to_num(fits["params"]), fits["sigma"], fits["omega"], fits["cov_factor"]
    return [values[fits["omega"] < 1] for values in fields]


def _fit_samples(normals: Floats, first: int, pattern: Pattern, fit: _Fit) -> list[Floats]:
    """`first` is the number of the first sample. The samples take turns at the rows."""
    assert pattern.log_sigmas is not None
    sigmas, truth = np.exp(pattern.log_sigmas), pattern.params
    means = 0.0 if truth is None else pattern.means(truth)
    fits = fit(means + normals * sigmas / np.sqrt(pattern.weights))
    params, sigma = np.nan_to_num(fits["params"]), fits["sigma"]
    rows = (first + np.arange(len(normals)))[:, None] % len(sigmas)
    spread = Spread(*(fits[f"spread_{name}"] for name in Spread._fields))
    terms = None if pattern.terms is None else pattern.terms[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = spread.factors(terms, np.take_along_axis(pattern.means(params), rows, axis=1))
    errors = params if truth is None else params - truth
    return [
        errors,
        sigma,
        fits["omega"],
        fits["cov_factor"],
        sigma * (factors / sigmas[rows])[:, 0],
    ]
