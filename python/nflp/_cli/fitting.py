"""The fit of a file's rows, as one model or group by group."""

from __future__ import annotations

import argparse
import sys
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nflp._api.lm import lm, lm_groups
from nflp._base.messages import FitWarning
from nflp._inference.statistics import Inference
from nflp._results.common import inference_of

from .messages import InputError, counted, quoted
from .option_flags import options_of
from .read.cells import as_text
from .read.reading import Data
from .read.table import Lines
from .wording import worded


@dataclass(frozen=True)
class FileFit:
    """A fit, with the file that it came from. Rows are the file's data rows, from 0."""

    data: Data
    fit: Any  # a Fit, or with --by a BatchFit
    alpha: float
    warnings: list[str]

    @property
    def inference(self) -> Inference[Any]:
        """What stands behind the fit."""
        return inference_of(self.fit)

    def values(self, name: str) -> NDArray[Any]:
        """Return an attribute of the fit as an array."""
        return np.asarray(getattr(self.fit, name))

    @property
    def has_spread(self) -> bool:
        """Whether the rows have sigmas of their own."""
        return self.inference.state.schema.spread is not None

    @property
    def n_used(self) -> int:
        """The number of rows that went into a fit."""
        return int(self.values("nobs")[~np.isnan(self.values("sigma"))].sum())

    @cached_property
    def outliers(self) -> Lines:
        """The rows that are flagged, in the order of the file."""
        return np.flatnonzero(self.values("outliers"))

    @cached_property
    def observed(self) -> Any:
        """The response, as the formula's left side makes it."""
        state = self.inference.state
        return (state.kept.get() if self.data.request.by else state.design).y

    @cached_property
    def keys(self) -> list[tuple[str, ...]]:
        """For each group, its value in each column of --by."""
        return [key if isinstance(key, tuple) else (key,) for key in self.fit.groups.tolist()]

    @cached_property
    def group_of_row(self) -> Lines:
        """The position of each row's key among `keys`, or -1 if it lacks one."""
        rows = pd.MultiIndex.from_frame(self.data.frame[list(self.data.request.by)])
        return np.asarray(pd.MultiIndex.from_tuples(self.keys).get_indexer(rows))

    def ids(self, rows: Lines) -> list[str]:
        """Return the cells of the id column."""
        return [as_text(cell) for cell in self.data.ids[rows]]


def fit_data(data: Data, arguments: argparse.Namespace, notes: list[str]) -> FileFit:
    """Fit the formula. A note counts the rows that were dropped."""
    if arguments.missing == "raise":
        _refuse_missing(data)
    options = fit_options(arguments, data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            fit = _fit(data, options)
            if arguments.calibrate or arguments.draws is not None:
                bar = {"progress": sys.stderr.isatty()} if data.request.by else {}
                fit = fit.calibrate(draws=arguments.draws, seed=options.get("seed", 0), **bar)
        except (ValueError, TypeError) as error:
            raise InputError(worded(error, data.table)) from error
    messages = (worded(warning.message, data.table) for warning in caught)
    cautions = [*data.cautions, *dict.fromkeys(messages)]
    result = FileFit(data, fit, arguments.alpha, cautions)
    if data.request.by and np.isnan(result.values("sigma")).all():
        raise InputError(
            f"none of the {counted(len(result.keys), 'group')} of --by can be fitted: each needs "
            f"more complete rows than the {counted(len(fit.names), 'coefficient')}, all finite"
            + _gaps_in_keys(data)
        )
    _note_dropped(result, notes)
    return result


def fit_options(arguments: argparse.Namespace, data: Data) -> dict[str, Any]:
    """Return the options of the library that the flags set."""
    options, request = options_of(arguments) | data.terms, data.request
    if request.weights is not None:
        options["weights"] = request.weights
    if request.keys:
        options["cluster"] = list(request.keys)
    return options


def _fit(data: Data, options: dict[str, Any]) -> Any:
    frame = data.with_unread(data.frame)
    if not data.request.by:
        return lm(data.formula, frame, **options)
    options = {"by": list(data.request.by), "progress": sys.stderr.isatty(), **options}
    return lm_groups(data.formula, frame, per_row=True, **options)


def _gaps_in_keys(data: Data) -> str:
    count = int(data.frame[list(data.request.by)].isna().any(axis=1).sum())
    if not count:
        return ""
    return f".\nThe group is missing in {counted(count, 'row')}: fill it in on each"


def _refuse_missing(data: Data) -> None:
    gaps = np.argwhere(data.frame.isna().to_numpy())
    if len(gaps):
        (i, j), table = gaps[0], data.table
        raise InputError(
            f"{table.unit} {table.lines[i]}, column {quoted(data.frame.columns[j])}: "
            "the value is missing; pass --missing drop to leave out such rows"
        )


def _note_dropped(result: FileFit, notes: list[str]) -> None:
    table, frame, weights = result.data.table, result.data.frame, result.data.request.weights
    if result.n_used == len(frame):
        return
    dropped = np.isnan(result.values("outlier_prob"))
    reasons = {}
    if weights is not None:
        reasons[f"a weight of 0 in {quoted(weights)}"] = frame[weights].to_numpy() == 0
    reasons["missing values"] = frame.isna().any(axis=1).to_numpy()
    if result.data.request.by:
        reasons["a group that has no fit"] = np.isnan(result.values("sigma"))[result.group_of_row]
    reasons["values on which the formula is undefined"] = dropped
    for reason, mask in reasons.items():
        if len(lines := table.lines[mask & dropped]):
            notes.append(
                f"dropped {counted(len(lines), 'row')} for {reason}: {table.places(lines)}"
            )
        dropped = dropped & ~mask
