"""Published values, and the assertions that compare a fit with them or with the reference."""

import numpy as np
import reference
from numpy.testing import assert_allclose
from support import load_triathletes

# ω, τ, λ and the cut-off
CONSTANTS = [
    (0.5, 1.7507153511, 0.1564529187, 2.5163543592),
    (0.8, 1.8587792389, 0.5219408307, 2.6214457839),
    (0.9, 1.9709027320, 0.9570804610, 2.7313657071),
    (0.95, 2.1044574996, 1.5511814641, 2.8631083591),
    (0.999999, 4.4891350856, 27.760294594, 5.2483082849),
]


def section_4():
    """The nine fits of the paper's example on the stand-in: X, y, ω, (*β, σ), and their error."""
    male, height, weight = load_triathletes()
    m, f = male == 1, male == 0
    bmi = 703.07 * weight / height**2
    rounded, close = {"atol": 0.1}, {"rtol": 2e-4}
    return {
        "women's weight": (None, weight[f], 1, (120.1, 12.9), rounded),
        "men's weight": (None, weight[m], 1, (149.4, 10.3), rounded),
        "women's height": (None, height[f], 1, (65.4, 2.6), rounded),
        "men's height": (None, height[m], 0.91865, (70.7723, 2.7971), close),
        "women's line": (height[f], weight[f], 0.90985, (-130.6676, 3.8086, 3.9227), close),
        "men's line": (height[m], weight[m], 0.90941, (-96.6101, 3.4640, 4.7423), close),
        "interaction": (
            np.c_[height, male, height * male],
            weight,
            0.91112,
            (-132.5030, 3.8377, 35.2106, -0.3640, 4.4113),
            close,
        ),
        "parallel lines": (
            np.c_[height, male],
            weight,
            0.90655,
            (-120.5569, 3.6537, 10.4821, 4.2158),
            close,
        ),
        "body mass index": (male, bmi, 0.90407, (19.4268, 20.8346 - 19.4268, 0.6635), close),
    }


def is_printed_fit(fit, omega, estimates, error):
    close = np.allclose([*fit.params, fit.sigma], estimates, **error)
    return close and abs(fit.omega - omega) <= 1e-5


def is_known_fit(fit, known):
    """Whether a fit has the known estimates, to their six decimals."""
    found, wanted = ([*f.params, f.sigma, f.omega] for f in (fit, known))
    return np.allclose(found, wanted, rtol=0, atol=6e-7)


def design(X, n, intercept=True):
    """The reference's design for what nflp.fit takes as X."""
    return np.column_stack([np.ones((n, int(intercept))), np.empty((n, 0)) if X is None else X])


def estimate_of(fit):
    return reference.Estimate(np.asarray(fit.params), fit.sigma, fit.omega)


def assert_estimates(fit, params, sigma, omega=None, rtol=2e-7):
    assert_allclose([*fit.params, fit.sigma], [*params, sigma], rtol=rtol)
    if omega is not None:
        assert_allclose(fit.omega, omega, rtol=rtol)


def assert_fixed_point(fit, X, y, weights=None, intercept=True, limit=1e-7):
    """One step of the reference moves the fit by less than `limit` times sigma."""
    A, estimate = design(X, len(y), intercept), estimate_of(fit)
    moved = reference.em_step(A, y, estimate, weights)
    assert reference.distance(A, y, moved, estimate, weights) < limit
