"""The sandwiches of solutions whose rows lie in partitions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nflp import _core
from nflp._base.messages import invalid
from nflp._base.types import Floats, Indices
from nflp._data.design import Rows
from nflp._data.keys import factorise

from .runs import Anchor
from .state import Sandwich
from .streams import Partition, Stream, Survey, changed_rows, part_of, run_jobs


class _Clusters(NamedTuple):
    """The clusters of one way, or of the intersection of two."""

    keys: list[Any]  # a pandas index for each way
    sums: list[Floats]  # for each solution, a row per cluster: its scores, then its leverage


class _Scores(NamedTuple):
    """What one solution's sandwich needs, apart from its clusters."""

    bread: Floats
    meat: Floats
    high_leverage_rows: Rows
    tail_rows: Rows


class Totals(NamedTuple):
    """The sums of some partitions."""

    nobs: int
    scores: list[_Scores]
    clusters: list[_Clusters]


@dataclass(frozen=True, eq=False)
class ScoreSums:
    """The job that sums the scores of several solutions."""

    anchors: tuple[Anchor, ...]
    cov_type: str

    def of(self, partition: Partition) -> Totals:
        """Return the sums of one partition."""
        ways = _numbered_keys(partition) if self.cov_type == "cluster" else []
        numbers = [numbers for numbers, _ in ways]
        design, nobs = partition.design, partition.survey.nobs
        scores, tables = [], []
        for anchor in self.anchors:
            # An exact fit needs only the counts of its clusters, which any sigma gives.
            solution = anchor.solution.copy()
            solution["sigma"] = solution["sigma"] or 1.0
            found = _core.part_scores(
                partition.part, solution, anchor.weightless, self.cov_type, nobs, numbers
            )
            if found is None:
                raise changed_rows()
            high = _some(design, found["high_leverage_rows"])
            tail = _some(design, found["tail_rows"])
            scores.append(_Scores(found["bread"], found["meat"], high, tail))
            tables.append(found["clusters"])
        clusters = [_Clusters(keys, [own[i] for own in tables]) for i, (_, keys) in enumerate(ways)]
        return Totals(len(design.y if partition.rows is None else partition.rows), scores, clusters)

    def merged(self, totals: list[Totals]) -> Totals:
        """Return the sums of several."""
        scores = [
            _Scores(
                np.sum([part.bread for part in parts], axis=0),
                np.sum([part.meat for part in parts], axis=0),
                _stacked([part.high_leverage_rows for part in parts]),
                _stacked([part.tail_rows for part in parts]),
            )
            for parts in zip(*(total.scores for total in totals), strict=True)
        ]
        ways = zip(*(total.clusters for total in totals), strict=True)
        return Totals(
            sum(total.nobs for total in totals), scores, [_pooled(parts) for parts in ways]
        )

    def sandwiches(self, totals: Totals, stream: Stream, survey: Survey) -> list[Sandwich]:
        """Assemble them. That takes another pass if a cluster may have a high leverage."""
        if totals.nobs != survey.nobs:
            raise changed_rows()
        jobs = [_Suspects(anchor, _suspects(totals, i)) for i, anchor in enumerate(self.anchors)]
        suspects = run_jobs(stream, survey, jobs) if any(jobs) else [[] for _ in jobs]
        sandwiches = []
        for i, (anchor, scores) in enumerate(zip(self.anchors, totals.scores, strict=True)):
            tables = [way.sums[i][:, :-1] for way in totals.clusters]
            with np.errstate(over="ignore", invalid="ignore"):
                products = [table.T @ table for table in tables]
            pooled: _core.PooledScores = {
                "nobs": survey.nobs,
                "bread": scores.bread,
                "meat": scores.meat,
                "cluster_counts": [len(table) for table in tables],
                "cluster_products": products,
                "suspects": suspects[i],
                "high_leverage_count": len(scores.high_leverage_rows.y),
            }
            rows = part_of(_stacked([scores.high_leverage_rows, scores.tail_rows]))
            found = _core.pooled_sandwich(
                rows, anchor.solution, anchor.weightless, self.cov_type, pooled
            )
            sandwiches.append(Sandwich(**found))
        return sandwiches


@dataclass(frozen=True, eq=False)
class _Suspects:
    """The job that sums each of some clusters apart."""

    anchor: Anchor
    keys: list[Any]  # for each way, those of its suspect clusters

    def __bool__(self) -> bool:
        return any(map(len, self.keys))

    def of(self, partition: Partition) -> list[Floats]:
        design, sums = partition.design, []
        usable = np.arange(len(design.y)) if partition.rows is None else partition.rows
        for wanted, (numbers, keys) in zip(self.keys, _numbered_keys(partition), strict=False):
            for number in keys[0].get_indexer(wanted):
                sums.append(self.anchor.sums(part_of(design, usable[numbers == number])))
        return sums

    def merged(self, totals: list[list[Floats]]) -> list[Floats]:
        return [np.sum(parts, axis=0) for parts in zip(*totals, strict=True)]


def _suspects(totals: Totals, i: int) -> list[Any]:
    """A cluster of the intersection lies within one of each way, so it needs no look of its own."""
    return [way.keys[0][way.sums[i][:, -1] > _core.HIGH_LEVERAGE] for way in totals.clusters[:2]]


def _numbered_keys(partition: Partition) -> list[tuple[Indices, list[Any]]]:
    """Return each usable row's cluster, and the clusters' keys: of each way, and then of both."""
    import pandas as pd

    columns = []
    for keys in partition.keys:
        codes, levels = factorise(keys)
        codes = codes if partition.rows is None else codes[partition.rows]
        if (codes < 0).any():
            raise _missing_key(partition, int(np.argmax(codes < 0)))
        index = pd.Index(levels, tupleize_cols=False)
        if isinstance(index, pd.CategoricalIndex):  # each partition may have its own categories
            index = index.astype(index.categories.dtype)
        columns.append((codes, index))
    ways = [_distinct([column]) for column in columns]
    return [*ways, _distinct(columns)] if len(columns) == 2 else ways


def _distinct(columns: Sequence[tuple[Any, Any]]) -> tuple[Indices, list[Any]]:
    """Number the combinations that occur, given each column's codes and levels."""
    import pandas as pd

    sizes = [max(len(levels), 1) for _, levels in columns]
    numbers, seen = pd.factorize(np.ravel_multi_index([codes for codes, _ in columns], sizes))
    places = np.unravel_index(seen, sizes)
    return numbers, [levels[own] for (_, levels), own in zip(columns, places, strict=True)]


def _pooled(parts: Sequence[_Clusters]) -> _Clusters:
    parts = [part for part in parts if len(part.keys[0])] or parts[:1]
    columns = zip(*(part.keys for part in parts), strict=True)
    numbers, keys = _distinct([first.append(rest).factorize() for first, *rest in columns])
    sums = []
    for tables in zip(*(part.sums for part in parts), strict=True):
        total, first = np.zeros((len(keys[0]), tables[0].shape[1])), 0
        for table in tables:  # no cluster comes twice in one
            total[numbers[first : first + len(table)]] += table
            first += len(table)
        sums.append(total)
    return _Clusters(keys, sums)


def _missing_key(partition: Partition, position: int) -> ValueError:
    row = position if partition.rows is None else int(partition.rows[position])
    where = f"row {row} of partition {partition.number} (counting from 0)"
    return invalid("missing_key", f"the cluster key is missing in {where}: give it a key")


def _some(rows: Rows, numbers: Indices) -> Rows:
    return rows.mapped(lambda array, _: array[numbers])


def _stacked(parts: Sequence[Rows]) -> Rows:
    arrays = [part.arrays for part in parts]
    joined: Any = {name: np.concatenate([own[name] for own in arrays]) for name in arrays[0]}
    return Rows(**joined)
