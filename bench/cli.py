"""Time `nflp fit` against `pandas.read_csv` alone, as whole processes, on a synthetic CSV.

The file has a response and nine predictors, and 5% of its rows are outliers. The command must take
at most twice as long as pandas; the exit status is 1 if it does not.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LIMIT = 2.0
PREDICTORS = [f"x{j}" for j in range(1, 10)]
FORMULA = "y ~ " + " + ".join(PREDICTORS)
FORMATS = {"6 digits": "%.6g", "17 digits": "%.17g"}
OUT = Path(__file__).resolve().parent / "out"


def write_csv(path: Path, n_rows: int, number_format: str) -> None:
    """Write rows near y = 1 + x1 + ... + x9."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, len(PREDICTORS)))
    y = 1 + X.sum(axis=1) + rng.normal(size=n_rows) + 10 * (rng.random(n_rows) < 0.05)
    header = ",".join(["y", *PREDICTORS])
    np.savetxt(path, np.column_stack([y, X]), number_format, ",", header=header, comments="")


def run(arguments: list[str]) -> tuple[float, float, str]:
    """Return the wall time, the CPU time and the output of a Python process."""
    # Imports use bytecode, as after pip install: compiling pandas each time would flatter nflp.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(OUT / "bytecode")}
    start, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, check=True, env=env
    )
    wall, after = time.perf_counter() - start, os.times()
    cpu = after.children_user + after.children_system
    return wall, cpu - before.children_user - before.children_system, done.stdout


def measure(path: Path, n_rows: int, repeats: int) -> dict[str, dict[str, float]]:
    """Return the median times of each process. They take turns, so that all meet the same load."""
    fit = ["-m", "nflp", "fit", str(path), FORMULA]
    processes = {
        "pandas.read_csv": ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", str(path)],
        "nflp fit": fit,
        "nflp fit --json": [*fit, "--json"],
    }
    run(processes["nflp fit"])  # fills the caches
    found = json.loads(run(processes["nflp fit --json"])[2])
    assert found["nobs"] == n_rows
    np.testing.assert_allclose(list(found["params"].values()), 1, atol=6 / n_rows**0.5)
    times = [[run(arguments)[:2] for arguments in processes.values()] for _ in range(repeats)]
    medians = zip(processes, np.median(times, axis=0).tolist(), strict=True)
    return {name: {"wall": wall, "cpu": cpu} for name, (wall, cpu) in medians}


def main() -> int:
    """Print a table of the times, and save them in bench/out/cli.json."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    OUT.mkdir(exist_ok=True)
    results, worst = {}, 0.0
    print(f"{options.rows:,} rows, 10 columns; medians of {options.repeats} runs")
    print(f"{'numbers':10} {'process':16} {'wall s':>7} {'CPU s':>7} {'wall / pandas':>14}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        for label, number_format in FORMATS.items():
            write_csv(path, options.rows, number_format)
            results[label] = times = measure(path, options.rows, options.repeats)
            for name, own in times.items():
                own["ratio"] = ratio = own["wall"] / times["pandas.read_csv"]["wall"]
                worst = max(worst, ratio)
                print(f"{label:10} {name:16} {own['wall']:7.2f} {own['cpu']:7.2f} {ratio:14.2f}")
    (OUT / "cli.json").write_text(json.dumps({"rows": options.rows, **results}, indent=2))
    print(f"The largest ratio is {worst:.2f}, {'within' if worst <= LIMIT else 'OVER'} {LIMIT:g}.")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
