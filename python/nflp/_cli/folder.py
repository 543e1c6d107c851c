"""The steps of ``nflp fit`` on a folder of Parquet files, whose rows need not fit in memory."""

from __future__ import annotations

import argparse
import gc
import json
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as arrow
from pyarrow import parquet

from nflp._base.combinations import check_combination
from nflp._base.extras import require
from nflp._base.files import Writer
from nflp._base.limits import thread_count
from nflp._base.messages import FitWarning
from nflp._base.options import make_settings
from nflp._base.status import Doubt, Status
from nflp._data.columns import NUMBER, type_of
from nflp._report.rendering import Grid, Section, compose, number
from nflp._report.summary import estimate_tables, remarks, solution_table
from nflp._results.common import inference_of
from nflp._results.fit import Fit

from .fitting import fit_options
from .messages import InputError, counted, quoted, say
from .read.cells import as_texts
from .read.folders import Folder, Piece, for_one_file, open_folder
from .read.names import Names
from .read.reading import Data, check_formula, data_of
from .read.table import Request, Table
from .read.typed import Wanted, read_columns
from .wording import worded
from .write import files
from .write.rows import added_names
from .write.summaries import flag_words

if TYPE_CHECKING:
    from nflp._dask.fitted import DaskFit

_OUTLIERS_SHOWN = 20
_OUTLIERS_IN_JSON = 100_000  # more would make the list, not the fit, need the memory


class _Rows:
    """The rows of a folder. Each piece is read as new rows would be after a fit of its survey."""

    def __init__(self, folder: Folder, survey: Data) -> None:
        self.folder, self.survey, request = folder, survey, folder.request
        self._request = replace(request.after(survey.reading), decimal=survey.reading.decimal)
        self._wanted = {name: self._as_surveyed(name) for name in survey.wanted}
        self.columns = {own.position for own in survey.wanted.values()}

    def frame(self, table: Table) -> Any:
        """Return the columns of the fit."""
        data = read_columns(table, self._wanted, self._request, [])
        for name, order in data.reading.date_orders.items():
            if order != self.survey.reading.date_orders.get(name, order):
                raise InputError(f"the dates in column {quoted(name)} change their order")
        return self.survey.with_unread(data.frame)

    def of_piece(self, number: int) -> Any:
        """Read the columns of the fit in one piece."""
        piece = self.folder.pieces[number]
        return self.frame(self.folder.table(piece, self.folder.read(piece, self.columns)))

    def __getitem__(self, row: int) -> int:
        """Return the number of a row, given its position among those that are not skipped."""
        for lines in (piece.lines for piece in self.folder.pieces):
            if row < len(lines := lines[~self.folder.request.excludes(lines)]):
                break
            row -= len(lines)
        return int(lines[row])

    def _as_surveyed(self, name: str) -> Wanted:
        wanted, like = self.survey.wanted[name], type_of(self.survey.frame[name])
        request = self.folder.request
        is_key = name in request.keys and wanted.role == "label" and not request.factor
        if is_key and arrow.types.is_integer(self.folder.schema.field(wanted.position).type):
            return Wanted(wanted.position, "number", NUMBER)  # no cluster is ever named
        levels = () if like.categories is None else list(like.categories)
        return wanted._replace(like=like, levels=levels)


def run_folder(arguments: argparse.Namespace, request: Request) -> None:
    """Fit, go through the rows once more for the outliers and --output, and write."""
    _check_flags(arguments)
    check_formula(request)
    require("dask.dataframe", "dask")
    gc.enable()  # unlike that on a file, this process may read more than the machine holds
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        folder = open_folder(arguments.file, request)
        rows = _Rows(folder, data_of(folder.survey(), request, notes))
        places: Any = SimpleNamespace(unit="row", lines=rows)
        word = partial(worded, table=places)
        warnings.simplefilter("always", FitWarning)
        try:
            fit = _fit(rows, arguments)
        except (ValueError, TypeError) as error:
            raise InputError(word(error)) from error
        messages = (word(warning.message) for warning in caught)
        cautions = [*rows.survey.cautions, *dict.fromkeys(messages)]
        scan = _Scan(rows, fit, _OUTLIERS_IN_JSON if arguments.json else _OUTLIERS_SHOWN)
        writers: dict[str, Writer] = {}
        if arguments.output is not None:
            writers[arguments.output] = scan.write
        elif fit.n_outliers:
            scan.run(None)
        if arguments.save is not None:
            from .write.model import model_writer

            writers[arguments.save] = model_writer(fit, rows.survey.reading, notes)
        files.write_all(writers)
        if arguments.json:
            text = _as_json(scan, arguments.alpha, cautions)
        else:
            text = compose(_sections(scan, arguments.alpha, word))
    if fit.n_dropped:
        notes.append(f"dropped {counted(fit.n_dropped, 'row')} for {_reasons(fit)}")
    for note in [*notes, *(f"warning: {message}" for message in cautions)]:
        say(note)
    print(text)


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.by or arguments.report is not None:
        raise for_one_file("by" if arguments.by else "report")
    if arguments.suggest:
        raise for_one_file("suggest")
    if arguments.output is None:
        return
    if Path(arguments.output).suffix.lower() != ".parquet":
        raise InputError("the rows of a folder are written as Parquet: end --output in .parquet")
    if Path(os.path.realpath(arguments.output)).is_relative_to(os.path.realpath(arguments.file)):
        raise InputError("--output would become a part of the input: write it outside the folder")


def _fit(rows: _Rows, arguments: argparse.Namespace) -> DaskFit:
    import dask
    import dask.dataframe as dd

    from nflp._dask.partitions import Opaque
    from nflp._dask.single import lm

    survey = rows.survey
    if arguments.calibrate or arguments.draws is not None:
        check_combination(make_settings(None, {}, "dask.lm"), "calibrate()")
    settings = {"dataframe.convert-string": False, "num_workers": thread_count(arguments.n_threads)}
    with dask.config.set(settings):
        numbers, meta = range(len(rows.folder.pieces)), survey.with_unread(survey.frame.iloc[:0])
        data = dd.from_map(Opaque(rows.of_piece), numbers, meta=meta, enforce_metadata=False)
        return lm(survey.formula, data, **fit_options(arguments, survey))


@dataclass
class _Scan:
    """One more pass, which keeps the largest outliers and may write every row."""

    rows: _Rows
    fit: DaskFit
    most: int
    largest: Any = field(default_factory=pd.DataFrame)  # the farthest from the fit first
    passes: int = 0

    @property
    def _added(self) -> list[str]:
        names = ["fitted", "residual", "outlier_prob", "outlier"]
        return [*names, "row_sigma"] if _has_spread(self.fit) else names

    def write(self, file: BinaryIO) -> None:
        schema = self.rows.folder.schema
        added = added_names(schema.names, self._added)
        kinds = [arrow.bool_() if name == "outlier" else arrow.float64() for name in self._added]
        schema = arrow.schema([*schema, *zip(added, kinds, strict=True)])
        coded = [own.name for own in schema if not arrow.types.is_floating(own.type)]
        with parquet.ParquetWriter(file, schema, use_dictionary=coded) as writer:
            self.run(lambda columns: writer.write_table(arrow.table(columns, schema=schema)))

    def run(self, write: Callable[[list[Any]], None] | None) -> None:
        folder, self.passes = self.rows.folder, 1
        step = thread_count(folder.request.n_threads)
        each = partial(self._read, is_written=write is not None)
        for first in range(0, len(folder.pieces), step):
            for columns, outliers in folder.request.each(each, folder.pieces[first : first + step]):
                if write is not None:
                    write(columns)
                both = [frame for frame in (self.largest, outliers) if len(frame)]
                self.largest = self._largest(pd.concat(both)) if both else self.largest

    def _read(self, piece: Piece, is_written: bool) -> tuple[list[Any], Any]:
        from nflp._dask.fitted import on_frame

        folder, needed = self.rows.folder, self.rows.columns
        named = folder.request.id
        ids = [] if named is None else [Names(self.rows.survey.table.header).position(named)]
        stored = folder.read(piece, range(len(folder.schema)) if is_written else {*needed, *ids})
        table = folder.table(piece, stored)
        frame = self.rows.frame(table)
        values = on_frame(self.fit, _row_values, frame)
        flagged = np.flatnonzero(values["outlier"])
        columns = {name: own[flagged] for name, own in values.items()}
        outliers = self._largest(pd.DataFrame(columns, frame.index[flagged]))
        for j in ids:
            cells = table.source(j).cells.take(outliers.index.to_numpy() - piece.first_row)
            outliers = outliers.assign(id=as_texts(cells).to_pylist())
        if not is_written:
            return [], outliers
        is_dropped = np.isnan(values["outlier_prob"])
        added = [arrow.array(values[name], mask=is_dropped) for name in self._added]
        return [*(cells.filter(table.is_data) for cells in stored.values()), *added], outliers

    def _largest(self, outliers: Any) -> Any:
        sizes = (-outliers[name].abs().to_numpy() for name in ("residual", "std_resid"))
        return outliers.iloc[np.lexsort(tuple(sizes))[: self.most]]


def _row_values(fit: Fit) -> dict[str, Any]:
    columns = {
        "fitted": fit.fittedvalues,
        "residual": fit.resid,
        "std_resid": fit.std_resid,
        "outlier_prob": fit.outlier_prob,
        "outlier": fit.outliers,
        "observed": inference_of(fit).state.design.y,
    }
    if _has_spread(fit):
        columns["row_sigma"] = fit.row_sigma
    return {name: np.asarray(values) for name, values in columns.items()}


def _has_spread(fit: Fit) -> bool:
    return inference_of(fit).state.schema.spread is not None


def _reasons(fit: Fit) -> str:
    unweighted = inference_of(fit).state.n_unweighted
    reasons = ["missing values"] if unweighted < fit.n_dropped else []
    return " or ".join(reasons + (["a weight of 0"] if unweighted > 0 else []))


def _sections(scan: _Scan, alpha: float, word: Callable[[Any], str]) -> list[Section]:
    fit, request, rows = scan.fit, scan.rows.folder.request, scan.largest
    inference, flagged = inference_of(fit), fit.n_outliers
    headline = f"{counted(fit.nobs, 'row')} used, "
    if fit.n_dropped > 0:
        headline += f"{fit.n_dropped:,} dropped, "
    headline += f"{flagged:,} flagged as {'an outlier' if flagged == 1 else 'outliers'}."
    if fit.omega == 1:
        headline += " Every row has full weight, so this is the least-squares fit."
    passes = fit.n_passes + scan.passes
    headline += f" The files were read in {passes} pass{'es' if passes > 1 else ''}."
    sections: list[Section] = [f"N-FLP robust regression: {request.formula}", headline]
    sections += estimate_tables(inference, alpha)
    if len(rows):
        columns = [] if request.id is None else [[request.id, *rows["id"]]]
        columns.append(["row", *map(str, rows.index)])
        for title, name, digits in (
            ("observed", "observed", 5),
            ("fitted", "fitted", 5),
            *([("sigma", "row_sigma", 4)] if _has_spread(fit) else []),
            ("std residual", "std_resid", 4),
            ("outlier probability", "outlier_prob", 4),
        ):
            columns.append([title, *(number(value, digits) for value in rows[name])])
        title = f"Outliers: more than {number(fit.cutoff, 4)} sigma from the fit, largest first"
        sections.append(Grid(title, list(zip(*columns, strict=True))))
    if len(rows) < flagged:
        sections.append(f"These are {len(rows):,} of {flagged:,}; --output marks them all.")
    sections += [grid._replace(title=word(grid.title)) for grid in solution_table(inference.state)]
    return sections + [word(remark) for remark in remarks(inference)]


def _as_json(scan: _Scan, alpha: float, cautions: list[str]) -> str:
    """Return the fields of a file's fit, and those that only a folder has."""

    def plain(values: Any) -> Any:
        values = np.asarray(values)
        return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()

    fit, request, rows = scan.fit, scan.rows.folder.request, scan.largest.sort_index()
    per_term = {name: getattr(fit, name) for name in ("params", "bse", "tvalues", "pvalues")}
    whole: dict[str, Any] = {"formula": request.formula}
    for name, values in (per_term | {"conf_int": fit.conf_int(alpha)}).items():
        whole[name] = dict(zip(fit.names, plain(values), strict=True))
    for name in ("sigma", "omega", "nobs", "df_resid", "df_inference"):
        whole[name] = plain(getattr(fit, name))
    for name in ("rsquared", "rsquared_adj", "fvalue", "f_pvalue"):
        whole[name] = plain(getattr(fit, name))
    if (spread := inference_of(fit).state.schema.spread) is not None:
        slopes = plain(fit.spread_params)
        whole["spread_params"] = dict(zip(spread.schema.columns, slopes, strict=True))
    if request.keys:
        whole["n_clusters"] = dict(zip(request.keys, plain(np.ravel(fit.n_clusters)), strict=True))
    lines = rows.index.tolist()
    whole |= {
        "status": flag_words(Status, fit.status),
        "doubts": flag_words(Doubt, fit.doubts),
        "outliers": rows["id"].tolist() if "id" in rows else lines,
        "outlier_lines": lines,
        "n_outliers": fit.n_outliers,
        "n_passes": fit.n_passes + scan.passes,
        "n_dropped": fit.n_dropped,
        "cov_type": fit.cov_type,
        "alpha": alpha,
        "calibrated": False,
        "warnings": cautions,
    }
    return json.dumps(whole, indent=2, allow_nan=False)
