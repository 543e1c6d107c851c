"""Definition 1: the standard FLP and N-FLP laws, and the probability of being normal."""

from math import erfc, inf, log, pi, sqrt

import numpy as np
from scipy.optimize import brentq


def phi(z):
    return np.exp(-z * z / 2) / sqrt(2 * pi)


def _odds(tau):
    """1/g(τ) − 1 = 2φ(τ) τ log τ / ((τ² − 1) log τ − 1) − (1 − ρ), where ρ = 2Φ(τ) − 1."""
    return 2 * phi(tau) * tau * log(tau) / ((tau**2 - 1) * log(tau) - 1) - erfc(tau / sqrt(2))


def _root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-15)


LOWEST_TAU = _root(lambda tau: (tau**2 - 1) * log(tau) - 1, 1.5, 2)


def g(tau):
    return 1 / (1 + _odds(tau))


def g_inverse(omega):
    """τ, solved in terms of (1 − ω)/ω, which keeps its digits as ω nears 1."""
    if omega == 1:
        return inf
    return _root(lambda tau: log(_odds(tau) * omega / (1 - omega)), LOWEST_TAU + 1e-14, 10)


def tail_index(omega, tau=None):
    """λ = 2ω φ(τ) τ log τ / (1 − ωρ)."""
    tau = tau or g_inverse(omega)
    tail_mass = 1 - omega + omega * erfc(tau / sqrt(2))
    return 2 * omega * phi(tau) * tau * log(tau) / tail_mass


def nflp_pdf(z, omega):
    if omega == 1:
        return phi(z)
    tau = g_inverse(omega)
    inner, outer = np.minimum(np.abs(z), tau), np.maximum(np.abs(z), tau)
    decay = tau / outer * (log(tau) / np.log(outer)) ** (tail_index(omega, tau) + 1)
    return omega * phi(inner) * decay


def flp_pdf(z, omega):
    excess = nflp_pdf(z, omega) - omega * phi(_clip(z))
    return np.where(np.abs(z) > g_inverse(omega), excess / (1 - omega), 0)


def normal_prob(r, omega):
    """π = ω φ(r) / f(r)."""
    r = _clip(r)
    return omega * phi(r) / nflp_pdf(r, omega) if omega < 1 else np.ones_like(r)


def cutoff(omega):
    """The |r| at which π = 1/2."""
    return _root(lambda r: normal_prob(r, omega) - 0.5, 1, 20) if omega < 1 else inf


def _clip(z):
    """φ is 0 in floating point beyond 39; stopping there avoids an overflow and 0/0."""
    return np.minimum(np.abs(z), 39.0)
