"""Least squares, and the S and REWLS estimates from which the search starts."""

import numpy as np
from scipy.linalg import norm, qr, solve_triangular
from scipy.optimize import brentq
from scipy.special import ndtr

K = 1.54764  # the bisquare's constant for a breakdown point of 50%


def least_squares(X, y, v):
    """β = (XᵀDX)⁻¹XᵀDy with D = diag(v), by Householder QR with the largest rows first."""
    used = v > 0
    A, b = X[used] * np.sqrt(v[used, None]), y[used] * np.sqrt(v[used])
    order = np.argsort(-np.abs(A).max(axis=1))
    Q, R, columns = qr(A[order], mode="economic", pivoting=True, check_finite=False)
    if R.shape[0] < R.shape[1]:
        raise np.linalg.LinAlgError("fewer weighted rows than coefficients")
    return solve_triangular(R, Q.T @ b[order], check_finite=False)[np.argsort(columns)]


def residual_scale(residuals, v, p):
    """σ = √(Σ vᵢ eᵢ² / (Σ vᵢ − p)), without overflow."""
    return norm(np.sqrt(v) * residuals, check_finite=False) / np.sqrt(v.sum() - p)


def _closeness(residuals, s):
    """1 − (e/ks)², and 0 beyond ks. Its square is the bisquare's weight, its cube 1 − ρ."""
    return 1 - (np.minimum(np.abs(residuals), K * s) / (K * s)) ** 2


def m_scale(residuals, p):
    """The s that solves Σρ(eᵢ/s) = (n − p)/2."""

    def excess(log_s):
        return np.sum(1 - _closeness(residuals, np.exp(log_s)) ** 3) - (len(residuals) - p) / 2

    return np.exp(brentq(excess, -700, 700, xtol=1e-10))


def s_estimate(X, y, rng, n_subsets=200, n_best=5):
    """Return the β with the smallest M-scale, and that scale, from exact fits to p rows."""
    p = X.shape[1]

    def refine(beta, n_steps):
        for _ in range(n_steps):
            residuals = y - X @ beta
            beta = least_squares(X, y, _closeness(residuals, m_scale(residuals, p)) ** 2)
        return beta, m_scale(y - X @ beta, p)

    subsets = (_independent_rows(X, rng) for _ in range(n_subsets))
    candidates = [refine(np.linalg.solve(X[rows], y[rows]), 1) for rows in subsets]
    best = sorted(candidates, key=lambda candidate: candidate[1])[:n_best]
    return min((refine(beta, 50) for beta, _ in best), key=lambda candidate: candidate[1])


def _independent_rows(X, rng):
    rows = []
    for row in rng.permutation(len(X)):
        if np.linalg.matrix_rank(X[[*rows, row]]) > len(rows):
            rows.append(row)
        if len(rows) == X.shape[1]:
            return rows
    raise np.linalg.LinAlgError("the design lacks full rank")


def rewls(X, y, rng):
    """Return β and σ of least squares on the rows that Gervini and Yohai (2002) keep."""
    n, p = X.shape
    beta, s = s_estimate(X, y, rng)
    size = np.abs(y - X @ beta) / s
    a = np.sort(size)
    keep = np.ones(n)
    if a[-1] >= 2.5:
        surplus = n - np.arange(n) - 2 * n * ndtr(-a)  # n (2Φ(aᵢ) − 1 − (i − 1)/n)
        n_dropped = int(max(0, surplus[a >= 2.5].max()))
        keep[size >= a[n - n_dropped - 1]] = 0
    beta = least_squares(X, y, keep)
    return beta, residual_scale(y - X @ beta, keep, p)
