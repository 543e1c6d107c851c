"""Definition 2 and Section 3.2: the adapted EM algorithm, its solutions and the choice.

With precision weights w, row i has variance σ²/wᵢ, so √wᵢ (xᵢ, yᵢ) follows the paper's model.
"""

from typing import NamedTuple

import numpy as np

from .mixture import normal_prob
from .start import least_squares, residual_scale, rewls


class Estimate(NamedTuple):
    params: np.ndarray
    sigma: float
    omega: float


def _whiten(X, y, weights):
    if weights is None:
        return X, y
    used = weights > 0
    return X[used] * np.sqrt(weights[used, None]), y[used] * np.sqrt(weights[used])


def probabilities(X, y, estimate, weights=None):
    """πᵢ of the rows that have a positive weight."""
    X, y = _whiten(X, y, weights)
    with np.errstate(over="ignore"):
        return normal_prob((y - X @ estimate.params) / estimate.sigma, estimate.omega)


def em_step(X, y, estimate, weights=None):
    """π from the current estimates; then ω and β; then σ from the new β."""
    X, y = _whiten(X, y, weights)
    pi, p = probabilities(X, y, estimate), X.shape[1]
    if not pi.sum() > p:
        raise np.linalg.LinAlgError("no degrees of freedom are left")
    beta = least_squares(X, y, pi)
    return Estimate(beta, residual_scale(y - X @ beta, pi, p), pi.mean())


def distance(X, y, first, second, weights=None):
    """The largest change in ω, and relative to σ, in σ and in the normal rows' fitted values."""
    X, y = _whiten(X, y, weights)
    shift = np.sqrt(probabilities(X, y, second)) * (X @ (first.params - second.params))
    in_units = max(np.abs(shift).max(), abs(first.sigma - second.sigma))
    return max(in_units / second.sigma, abs(first.omega - second.omega))


def run(X, y, start, weights=None, tol=1e-11, max_iter=20_000):
    """Iterate from a start to its solution; None if the run collapses onto p rows or fewer."""
    X, y = _whiten(X, y, weights)
    current = Estimate(np.asarray(start[0], dtype=float), *start[1:])
    for _ in range(max_iter):
        try:
            previous, current = current, em_step(X, y, current)
        except np.linalg.LinAlgError:
            return None
        if distance(X, y, previous, current) < tol:
            return current
    raise RuntimeError(f"no convergence in {max_iter} steps")


def distinct(X, y, estimates, weights=None):
    """One of each solution, by rising ω; where several are least squares, the exact one."""
    kept = []
    for estimate in sorted(estimates, key=lambda estimate: -estimate.omega):
        if all(distance(X, y, estimate, other, weights) > 1e-5 for other in kept):
            kept.append(estimate)
    return kept[::-1]


def solve(X, y, starts, weights=None):
    """The distinct solutions that the starts lead to. Least squares, from ω = 1, is the last."""
    ols = em_step(X, y, Estimate(np.zeros(X.shape[1]), 1.0, 1.0), weights)
    ends = [run(X, y, start, weights) for start in starts]
    return distinct(X, y, [ols, *filter(None, ends)], weights)


def choose(solutions, min_omega=0.5):
    """The most robust solution: that with the smallest ω above `min_omega`."""
    return next((s for s in solutions if s.omega > min_omega), solutions[-1])


def fit(X, y, weights=None, n_starts=10, seed=0):
    """The automatic procedure: runs from ω = 0.8 and REWLS, with noise around its β.

    The paper gives no size for the noise. Here it is √(n/p) standard errors of β on the rows
    near the REWLS fit, which moves a typical fitted value by about σ.
    """
    X, y = _whiten(X, y, weights)
    rng = np.random.default_rng(seed)
    beta, sigma = rewls(X, y, rng)
    near = 1.0 * (np.abs(y - X @ beta) < 3 * sigma)
    size = sigma * np.sqrt(near.sum() / X.shape[1])
    errors = [least_squares(X, size * rng.normal(size=len(y)), near) for _ in range(n_starts - 1)]
    return choose(solve(X, y, [(beta + error, sigma, 0.8) for error in [0, *errors]]))
