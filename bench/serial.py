"""Size and power of the slope's test under autoregressive errors, in synthetic series.

python bench/serial.py [SAMPLES]
"""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import nflp

N, BURN_IN, OUTLIER_SIZE = 200, 100, 10.0
METHODS: dict[str, dict[str, Any]] = {"HAC": {"cov_type": "HAC"}, "ar=1": {"ar": 1}}


def process(rng: np.random.Generator, rho: float, samples: int) -> NDArray[np.float64]:
    """Return stationary AR(1) series with innovations of variance 1."""
    return np.asarray(lfilter([1], [1, -rho], rng.normal(size=(samples, BURN_IN + N)))[:, BURN_IN:])


def known_error(x: NDArray[np.float64], rho: float) -> NDArray[np.float64]:
    """Return the slope's standard error in clean samples, if rho were known."""
    first = np.sqrt(1 - rho**2)
    whitened = np.column_stack([first * x[:, 0], x[:, 1:] - rho * x[:, :-1]])
    ones = np.r_[first, np.full(N - 1, 1 - rho)]
    return np.asarray(((whitened**2).sum(axis=1) - (whitened @ ones) ** 2 / (ones @ ones)) ** -0.5)


def main(samples: int) -> None:
    """Print a table. Power is against a slope of three of `known_error`."""
    warnings.simplefilter("ignore", nflp.FitWarning)
    print("| x | rho | outliers | HAC size | HAC power | ar=1 size | ar=1 power | mean estimate |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    for kind in ("AR(1)", "trend"):
        for rho in (0.3, 0.6, 0.9):
            x = process(rng, rho, samples)
            if kind == "trend":
                x = np.broadcast_to(np.arange(float(N)), x.shape)
            slopes = 3 * known_error(x, rho)
            for share in (0.0, 0.05):
                y = process(rng, rho, samples)
                y += (rng.random(y.shape) < share) * rng.choice([-1, 1], y.shape) * OUTLIER_SIZE
                cells = [kind, str(rho), f"{share:.0%}"]
                for options in METHODS.values():
                    fits = nflp.fit_batch(x[..., None], y, n_threads=1, **options)
                    low, high = fits.conf_int()[:, 1].T
                    # The estimates move with the true slope, so one fit serves for both.
                    cells += [f"{np.mean((low + b > 0) | (high + b < 0)):.1%}" for b in (0, slopes)]
                print("|", " | ".join([*cells, f"{fits.ar_params.mean():.3f}"]), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
