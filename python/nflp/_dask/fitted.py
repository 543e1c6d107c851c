"""The result of one fit on Dask."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd

from nflp._base.messages import invalid, issue
from nflp._base.settings import Settings
from nflp._data.schema import Schema
from nflp._engine.record import FitState, Record
from nflp._engine.streamed import Streamed
from nflp._engine.streams import Blocks, Reader
from nflp._inference.prediction import Interval
from nflp._inference.statistics import Inference
from nflp._report.errors_model import sandwich_concerns
from nflp._results.fit import Fit

from .inputs import ArrayInput, FormulaInput
from .partitions import Opaque, Partitions

if TYPE_CHECKING:
    from nflp._core import Outcome


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the rows of a fit are, and what it found on them."""

    given: ArrayInput | FormulaInput
    partitions: Partitions
    keyed: Partitions  # the same rows with the keys of the latest clusters
    streamed: Streamed
    no_rows: Blocks  # a partition of length 0
    passes: int


class DaskFit(Fit):
    """A `Fit` whose rows stay in their partitions.

    The estimates and their inference are in memory. Per-row values and `outlier_table` are lazy
    Dask collections, and computing one reads the data again.
    """

    def __init__(self, origin: Origin, position: int) -> None:
        """Private: a DaskFit comes from `nflp.dask.fit` or `nflp.dask.lm`."""
        super().__init__(Inference(FitState(origin.streamed.record, position)))
        self._origin = origin

    @property
    def n_passes(self) -> int:
        """The number of times that all the rows were read to make this result."""
        return self._origin.passes

    def with_cov(
        self,
        cov_type: str,
        *,
        cluster: Any = None,
        maxlags: int | None = None,
        n_resamples: int | None = None,
        seed: int | None = None,
    ) -> Fit:
        """Return the same estimates with another covariance. A sandwich takes one more pass.

        The arguments are those of the call that made the fit.
        """
        origin, schema = self._origin, self._state.schema
        settings, cluster = self._cov_settings(
            cov_type, cluster, maxlags=maxlags, n_resamples=n_resamples, seed=seed
        )
        partitions, names = origin.keyed, schema.cluster_names
        before = partitions.passes
        if cluster is not None:
            (_, partitions, names), before = origin.given.partitions(cluster), 0
        schema = replace(schema, cluster_names=names if settings.cov_type == "cluster" else ())
        streamed = origin.streamed.with_cov(partitions, schema, settings)
        passes = origin.passes + partitions.passes - before
        origin = replace(origin, keyed=partitions, streamed=streamed, passes=passes)
        result = DaskFit(origin, self._state.position)
        issue(*sandwich_concerns(result._state))
        return result

    def predict(
        self,
        X: Any = None,
        interval: Interval | None = None,
        **options: Any,
    ) -> Any:
        """Predict as `Fit.predict` does. For the fit's own rows, or a Dask X, it is lazy."""
        if X is None and interval is None and not options:
            return self.fittedvalues
        each = partial(Fit(self._inference).predict, interval=interval, **options)
        return _for_new_rows(each, X, options)

    def predict_outlier_prob(self, X: Any, y: Any = None, **options: Any) -> Any:
        """Score new rows as `Fit.predict_outlier_prob` does; those of a Dask frame, lazily."""
        each = partial(Fit(self._inference).predict_outlier_prob, y=y, **options)
        return _for_new_rows(each, X, {"y": y, **options})

    def outlier_table(self, *, all_rows: bool = False) -> Any:
        """Return a Dask data frame with each outlier's residual, leverage and probability."""
        return self._lazy(partial(Fit.outlier_table, all_rows=all_rows))

    def _row_values(self, name: str) -> Any:
        return self._lazy(partial(Fit._row_values, name=name))

    def _lazy(self, statistic: Callable[[Fit], Any]) -> Any:
        each = self._by_partition(statistic)
        return self._origin.partitions.per_row(each, each(self._origin.no_rows, 0))

    def _by_partition(self, statistic: Callable[[Fit], Any]) -> _PartitionFit:
        reader, outcome = self._origin.partitions.reader, self._origin.streamed.outcome
        state = self._state
        settings = state.settings.replace(cov_type="nonrobust")
        return _PartitionFit(reader, state.schema, settings, outcome, state.position, statistic)

    @cached_property
    def _plain(self) -> list[Fit]:
        return [DaskFit(self._origin, i) for i in range(len(self._origin.streamed.weightless))]


@dataclass(frozen=True, eq=False)
class _PartitionFit:
    """Takes a statistic of the rows of one partition, as if they were all the rows of the fit."""

    reader: Reader
    schema: Schema
    settings: Settings
    outcome: Outcome
    position: int
    statistic: Callable[[Fit], Any]

    def __call__(self, blocks: Blocks, first_row: int) -> Any:
        design = self.reader.design(blocks, self.schema)
        state = FitState(Record.of(design, self.settings, self.outcome), self.position)
        values = self.statistic(Fit(Inference(state)))
        if design.index is None and isinstance(values, pd.DataFrame):
            values.index += first_row
        return values.copy()  # which Dask, and so the caller, may write to


def on_frame(fit: DaskFit, statistic: Callable[[Fit], Any], frame: Any) -> Any:
    """Return a statistic of some rows of a formula's fit, which a pandas frame holds."""
    return fit._by_partition(statistic)((frame,), 0)


def _for_new_rows(each: Callable[[Any], Any], X: Any, options: dict[str, Any]) -> Any:
    if not isinstance(X, (da.Array, dd.DataFrame, dd.Series)):
        return each(X)
    for name, value in options.items():
        if np.ndim(value) or hasattr(value, "dask"):
            raise invalid(
                "unsupported",
                f"with a Dask X, {name} cannot have a value for each row: make it a column of a "
                "Dask frame, or compute X first",
            )
    if not isinstance(X, da.Array):
        return X.map_partitions(Opaque(each), meta=each(X._meta))
    X = (X[:, None] if X.ndim == 1 else X).rechunk({1: -1})
    meta = np.asarray(each(np.empty((0, X.shape[1]), X.dtype)))
    shape = {"chunks": (X.chunks[0], meta.shape[1:])} if meta.ndim > 1 else {"drop_axis": 1}
    return X.map_blocks(Opaque(each), meta=meta, dtype=meta.dtype, **shape)
