"""The time of one fit by each peer. Converting the data to what a peer takes is not counted."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import rpeers
from measuring import seconds

R_PEERS = {"lmrob.fit": "lmrob", "MASS::rlm": "rlm"}
MODULES = {
    "lstsq": "numpy",
    "RLM": "statsmodels",
    "RLMDetSMM": "statsmodels",
    "HuberRegressor": "sklearn",
    "pylmrob": "pylmrob",
}
BUDGET = 0.7  # seconds after which a fit is not repeated


def is_installed(peer: str) -> bool:
    if peer in R_PEERS:
        return rpeers.is_installed(R_PEERS[peer])
    return importlib.util.find_spec(MODULES[peer]) is not None


def typical_seconds(work: Callable[[], object]) -> float:
    """Return the median time of repeated calls. Only a slow call is made fewer than 5 times."""
    times = [seconds(work)]
    while len(times) < 200 and sum(times) < (BUDGET if len(times) >= 5 else 5 * BUDGET):
        times.append(seconds(work))
    return float(np.median(times))


def python_fit(peer: str, X: Any, y: Any) -> Callable[[], object]:
    A = np.column_stack([np.ones(len(y)), X])
    if peer == "lstsq":
        return lambda: np.linalg.lstsq(A, y, rcond=None)
    if peer == "RLM":
        from statsmodels.robust.robust_linear_model import RLM

        return lambda: RLM(y, A).fit()
    if peer == "RLMDetSMM":
        from statsmodels.robust.resistant_linear_model import RLMDetSMM

        return lambda: RLMDetSMM(y, A).fit()
    if peer == "HuberRegressor":
        from sklearn.linear_model import HuberRegressor

        return lambda: HuberRegressor().fit(X, y)
    import pandas as pd
    import pylmrob

    table = pd.DataFrame(X).add_prefix("x")
    formula = "y ~ " + " + ".join(table.columns)
    table["y"] = y
    return lambda: pylmrob.lmrob(formula, table, seed=0)


def peer_seconds(peer: str, X: Any, y: Any) -> float:
    """Return the median time of fitting y on X and an intercept, or NaN if the peer is absent."""
    if not is_installed(peer):
        return np.nan
    if peer in R_PEERS:
        return rpeers.r_seconds(R_PEERS[peer], X, y, int(np.clip(100_000 // X.size, 1, 50)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return typical_seconds(python_fit(peer, X, y))
