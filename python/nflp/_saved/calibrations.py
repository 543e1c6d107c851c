"""A calibration in a file: the simulated fits, from which any test's law is worked out."""

from typing import Any

import numpy as np

from nflp._calibration.draws import Draws
from nflp._calibration.law import CalibratedLaw
from nflp._engine.state import State

from .entries import Entry, present, stored_numbers, stored_triangles

_MOST_DRAWS = 10_000_000


def stored_calibration(law: CalibratedLaw) -> dict[str, Any]:
    """Return the section of one fit's law. A fit that has no tests has no simulation."""
    return present(seed=law.seed, simulation=_stored_draws(law.draws[0]) if law.draws else None)


def read_calibration(entry: Entry, state: State) -> CalibratedLaw:
    """Return the law that `stored_calibration` wrote."""
    seed, df = entry["seed"].count(0, 2**64 - 1), np.asarray(state.df_resid)
    entry.require(state.sandwich is None, "cannot go with a sandwich")
    draws = [_read_draws(entry["simulation"], state, seed)] if state.sigma > 0 and df > 0 else []
    return CalibratedLaw(draws, np.array(len(draws) - 1), np.asarray(state.omega), df, seed)


def _stored_draws(draws: Draws) -> dict[str, Any]:
    return {
        "draws": draws.count,
        "least_squares_root": stored_triangles(draws.factor),
        "omega": stored_numbers(draws.omega),
        "sigma": stored_numbers(draws.sigma),
        "params": stored_numbers(draws.params.ravel()),
        "roots": stored_triangles(draws.cov_factor),
        **({} if draws.row_sigma is None else {"row_sigma": stored_numbers(draws.row_sigma)}),
    }


def _read_draws(entry: Entry, state: State, seed: int) -> Draws:
    omega, p = entry["omega"].vector(), len(state.params)
    has_spread = state.schema.spread is not None
    is_kept = omega <= 1 if has_spread else omega < 1
    entry["omega"].require(((omega >= 0) & is_kept).all(), "must be from 0 to below 1")
    m, factor = len(omega), entry["least_squares_root"].triangles(1, p)[0]
    entry.require(np.count_nonzero(np.diag(factor)) < state.nobs, "has too few rows")
    return Draws(
        count=entry["draws"].count(max(m, 1), _MOST_DRAWS),
        seed=seed,
        nobs=state.nobs,
        factor=factor,
        params=entry["params"].vector(m * p).reshape(m, p),
        sigma=entry["sigma"].vector(m),
        omega=omega,
        cov_factor=entry["roots"].triangles(m, p),
        row_sigma=entry["row_sigma"].vector(m) if has_spread else None,
    )
