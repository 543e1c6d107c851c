"""Fit the study's samples with one of our estimators and with R's, to see where the two part.

It needs Rscript, with the packages MASS, robustbase and robust. "s-20" is lmrob.S with 20 subsets.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

import experiments
import numpy as np
from experiments import CELLS, Floats
from simulation import distances, fit
from summaries import ratio

_SCRIPT = Path(__file__).with_suffix(".R")
_CLEAN = {f"n={experiment.n}": experiment for experiment in experiments.EFFICIENCY}
_CELLS = {str(cell).replace(" ", "").rstrip("%"): number for number, cell in enumerate(CELLS)}


def fit_in_r(estimator: str, X: Floats, y: Floats) -> tuple[Floats, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder, "data"), Path(folder, "output")
        np.stack([X[..., 0], y], axis=-2).tofile(data)
        subprocess.run(["Rscript", _SCRIPT, estimator, str(y.shape[-1]), data, output], check=True)
        estimates = np.fromfile(output).reshape(*y.shape[:-1], 3)
    return estimates[..., :2], estimates[..., 2]


def draw(column: str, fits: int) -> tuple[Floats, Floats]:
    """Return at least so many samples, with the leading axes (samples, values of y0)."""
    experiment, cell = _CLEAN.get(column, experiments.OUTLIERS), _CELLS.get(column, 0)
    count = -(-fits // (experiment.block_size * experiment.scenarios[1]))
    blocks = [[array[:, cell] for array in experiment.draw(block)] for block in range(count)]
    X, y = map(np.concatenate, zip(*blocks, strict=True))
    return X, y


def compare(estimator: str, column: str, fits: int) -> None:
    X, y = draw(column, fits)
    result, ols = fit(estimator.split("-")[0], X, y, 1), fit("ols", X, y, 1).params
    estimates = [fit_in_r(estimator, X, y), (result.params, result.sigma)]
    theirs, ours = (np.stack(distances(X, *pair), axis=-1).mean(axis=1) for pair in estimates)
    value, error = ratio(theirs, ours)
    same = [np.mean(np.abs(params - ols).max(axis=-1) < 1e-9) for params, _ in estimates]
    print(
        f"{estimator} {column}, {y[..., 0].size:,} samples. R's mean distance over ours: "
        f"β̂ {value[0]:.3f} ±{error[0]:.3f}, σ̂ {value[1]:.3f} ±{error[1]:.3f}. "
        f"Equal to OLS: R {same[0]:.3f}, ours {same[1]:.3f}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("estimator", choices=["rewls", "mm", "s", "s-20", "m", "lms", "lts"])
    parser.add_argument("columns", nargs="+", choices=[*_CLEAN, *_CELLS])
    parser.add_argument("--fits", type=int, default=3000, help="for each column")
    arguments = parser.parse_args()
    for name in arguments.columns:
        compare(arguments.estimator, name, arguments.fits)
