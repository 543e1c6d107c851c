"""The tables, in Markdown."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import experiments
import paper
import summaries
from experiments import CELLS, ESTIMATORS, Floats
from simulation import Store
from summaries import Row

_LOW = 2 * sum(cell.x0 == 1 for cell in CELLS)
_KEY = "In brackets: the Monte Carlo standard error, in thousandths."


def markdown(store: Store) -> str:
    """Return every table for which the store has results."""
    return "\n\n".join([_KEY, *filter(None, _tables(store))]) + "\n"


def _tables(store: Store) -> Iterator[str]:
    yield _table(
        "Table 1: efficiency on clean samples, by n",
        summaries.EFFICIENCY_COLUMNS,
        summaries.efficiency(store),
        paper.EFFICIENCY,
    )
    yield _table(
        "Table 2: share of clean samples on which the fit is least squares",
        summaries.SAME_AS_OLS_COLUMNS,
        summaries.same_as_ols(store),
        paper.SAME_AS_OLS,
    )
    rows = summaries.mean_distances(store, experiments.OUTLIERS)
    if rerun := summaries.mean_distances(store, experiments.UNITS):
        rows["N-FLP, 1000x + 50,000"] = rerun["nflp"]
    columns = [column.split(" ", 1)[1] for column in summaries.DISTANCE_COLUMNS]
    for title, part in [
        ("Table 3: mean distances, low leverage", slice(_LOW)),
        ("Table 4: mean distances, high leverage", slice(_LOW, None)),
    ]:
        yield _table(title, columns, rows, paper.DISTANCES, part)
    for experiment in experiments.FURTHER:
        rows = summaries.mean_distances(store, experiment)
        labelled = {
            f"{symbol} {ESTIMATORS[name]}": Row(row.value[measure::2], row.error[measure::2])
            for measure, symbol in enumerate(("β̂", "σ̂"))
            for name, row in rows.items()
        }
        yield _table(f"Mean distances: {experiment}", list(map(str, CELLS)), labelled, {})


def _table(
    title: str,
    columns: list[str],
    rows: Mapping[str, Row],
    published: Mapping[str, Floats],
    part: slice = slice(None),
) -> str:
    if not rows:
        return ""
    lines = [["", *columns[part]], ["---"] * (len(columns[part]) + 1)]
    for name, (values, errors) in rows.items():
        cells = [
            f"{v:.3f} ({1000 * e:.{int(e < 95e-5)}f})" for v, e in zip(values, errors, strict=True)
        ]
        lines.append([ESTIMATORS.get(name, name), *cells[part]])
        if name in published:
            lines.append(["*paper*", *(f"*{value:.3f}*" for value in published[name][part])])
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)
