"""Run robustbase's `lmrob.fit` ("lmrob") and MASS's `rlm` ("rlm") in R, on one thread."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

PACKAGES = {"lmrob": "robustbase", "lmrob-factor": "robustbase", "rlm": "MASS"}


@functools.cache
def is_installed(peer: str) -> bool:
    command = ["Rscript", "-e", f"library({PACKAGES[peer]})"]
    found = shutil.which("Rscript") is not None
    return found and subprocess.run(command, capture_output=True).returncode == 0


def r_fits(peer: str, X: Any, y: Any, timeout: float | None = None) -> tuple[Any, Any]:
    """Fit each y (fits, n) on its X (fits, n, k) and an intercept.

    Return the seconds and the coefficients of each fit; those are NaN where R gave an error.
    """
    fits, n, k = X.shape
    with tempfile.TemporaryDirectory() as folder:
        problems, answers = Path(folder, "problems"), Path(folder, "answers")
        with problems.open("wb") as file:
            for predictors, response in zip(X, y, strict=True):
                np.vstack([np.ones(n), predictors.T, response]).tofile(file)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(
            ["Rscript", *map(str, [script, peer, problems, answers, fits, n, k + 1])],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            check=True,
            timeout=timeout,
        )
        table = np.fromfile(answers).reshape(fits, k + 2)
    return table[:, 0], table[:, 1:]


def r_seconds(peer: str, X: Any, y: Any, repeats: int = 50) -> float:
    """Return the median time of fitting y (n,) on X (n, k) and an intercept."""
    X = np.reshape(X, (len(y), -1))
    seconds, coefficients = r_fits(peer, np.stack([X] * repeats), np.stack([y] * repeats))
    if np.isnan(coefficients).any():
        raise RuntimeError(f"{peer} gave an error, so its time means nothing")
    return float(np.median(seconds))
