"""Run the Monte Carlo study of the N-FLP paper, and print its tables and checks.

Ctrl-C stops a run, and the same command resumes it. The report covers all results so far, those of
earlier runs included.
"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

import checks
import graphs
import tables
from experiments import ESTIMATORS, EXPERIMENTS, OUTLIERS
from simulation import Store, complete
from tqdm import tqdm

PARTS = list(dict.fromkeys(experiment.part for experiment in EXPERIMENTS))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python bench/study", description=__doc__)
    add = parser.add_argument
    add("--full", action="store_true", help="use the paper's sample sizes")
    add(
        "--estimators",
        nargs="*",
        choices=list(ESTIMATORS),
        default=list(ESTIMATORS),
        help="run only these; with no name, only report",
    )
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="run only these")
    add("--share", type=float, default=1, help="stop at this share of the samples, for now")
    add("--threads", type=int, help="by default, all that the process may use")
    add("--out", type=Path, default=Path(__file__).resolve().parents[1] / "out" / "study")
    arguments = parser.parse_args()
    if arguments.threads is not None and arguments.threads < 1:
        parser.error("--threads must be at least 1")
    if not 0 < arguments.share <= 1:
        parser.error("--share must be above 0 and at most 1")
    return arguments


def simulate_all(store: Store, arguments: argparse.Namespace) -> None:
    # Table 1 measures every estimator against least squares.
    wanted = {"clean": {"ols"} if arguments.estimators else set()}
    jobs = [
        (experiment, name, experiment.samples(arguments.full, arguments.share))
        for experiment in EXPERIMENTS
        for name in experiment.estimators
        if experiment.part in arguments.parts
        and name in {*arguments.estimators, *wanted.get(experiment.part, ())}
    ]
    total = sum(samples * math.prod(experiment.scenarios) for experiment, _, samples in jobs)
    with tqdm(total=total, unit="fit", unit_scale=True, disable=not jobs) as bar:
        for experiment, name, samples in jobs:
            bar.set_description(f"{experiment.name} {name}")
            complete(store, experiment, name, samples, arguments.threads, bar.update)


def unfinished(store: Store, full: bool) -> list[str]:
    return [
        f"unfinished: {experiment.name} {name} has {len(result.values):,} samples"
        for experiment in EXPERIMENTS
        for name, result in store.load_all(experiment).items()
        if len(result.values) < experiment.samples(full)
    ]


def report(store: Store, full: bool) -> None:
    lines = [f"{'pass' if holds else 'FAIL'}  {text}" for holds, text in checks.run(store)]
    lines += unfinished(store, full)
    if not full:
        lines.append("These are small samples: chance alone can fail a check. Use --full.")
    text = tables.markdown(store) + "\n### Checks\n\n```text\n" + "\n".join(lines) + "\n```\n"
    store.folder.mkdir(parents=True, exist_ok=True)
    (store.folder / "report.md").write_text(text, encoding="utf-8")
    if results := store.load_all(OUTLIERS):
        graphs.draw(results, store.folder)
    print(f"{text}\nThis report and the graphs are in {store.folder}")


def main() -> int:
    arguments = parse_arguments()
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    store = Store(arguments.out / ("full" if arguments.full else "quick"))
    try:
        simulate_all(store, arguments)
    except KeyboardInterrupt:
        print("Stopped. The same command resumes the run.", file=sys.stderr)
        return 130
    report(store, arguments.full)
    return 0


if __name__ == "__main__":
    sys.exit(main())
