"""The rows of the tables, with their Monte Carlo standard errors."""

from __future__ import annotations

from typing import NamedTuple

import experiments
import numpy as np
from experiments import CELLS, Experiment, Floats
from simulation import Result, Store

DISTANCE_COLUMNS = [f"{cell} {symbol}" for cell in CELLS for symbol in ("β̂", "σ̂")]
EFFICIENCY_COLUMNS = [f"{symbol} {e.n}" for symbol in ("β̂", "σ̂") for e in experiments.EFFICIENCY]
SAME_AS_OLS_COLUMNS = [f"p = {e.p}, n = {e.n}" for e in experiments.SAME_AS_OLS]


class Row(NamedTuple):
    value: Floats
    error: Floats


def mean(values: Floats) -> Row:
    """Average over the samples, on the first axis."""
    return Row(values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def ratio(above: Floats, below: Floats) -> Row:
    """Divide the means over the same samples. The error is that of the delta method."""
    count = min(len(above), len(below))
    above, below = above[:count], below[:count]
    value = above.mean(axis=0) / below.mean(axis=0)
    return Row(value, mean(above - value * below).error / below.mean(axis=0))


def geometric_mean(values: Floats) -> float:
    return float(np.exp(np.mean(np.log(values))))


def by_column(result: Result) -> Floats:
    """Return each sample's distances, in the order of DISTANCE_COLUMNS."""
    return result.values[..., :2].reshape(len(result.values), -1)


def efficiency(store: Store) -> dict[str, Row]:
    """Return Table 1: the squared ratio of the mean distance of OLS to the estimator's."""
    results = _in_all(store, experiments.EFFICIENCY)
    benchmark = results.pop("ols", None)
    if benchmark is None:
        return {}
    rows = {}
    for name, own in results.items():
        ratios = [ratio(by_column(a), by_column(b)) for a, b in zip(benchmark, own, strict=True)]
        value, error = np.transpose(ratios, (1, 2, 0)).reshape(2, -1)
        rows[name] = Row(value**2, 2 * value * error)
    return rows


def same_as_ols(store: Store) -> dict[str, Row]:
    """Return Table 2: the share of samples on which the coefficients are those of OLS."""
    return {
        name: Row(*np.transpose([mean(result.values[:, 0, 2]) for result in results]))
        for name, results in _in_all(store, experiments.SAME_AS_OLS).items()
    }


def mean_distances(store: Store, experiment: Experiment) -> dict[str, Row]:
    """Return Tables 3 and 4, side by side."""
    return {name: mean(by_column(result)) for name, result in store.load_all(experiment).items()}


def _in_all(store: Store, chosen: list[Experiment]) -> dict[str, list[Result]]:
    loaded = [store.load_all(experiment) for experiment in chosen]
    names = [name for name in loaded[0] if all(name in results for results in loaded)]
    return {name: [results[name] for results in loaded] for name in names}
