"""The steps of ``nflp fit`` on a folder of Parquet files, whose rows need not fit in memory."""

from __future__ import annotations

import argparse
import gc
import json
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as arrow
from pyarrow import parquet

from nflp._base.extras import require
from nflp._base.files import Writer
from nflp._base.limits import thread_count
from nflp._base.messages import FitWarning
from nflp._base.status import Doubt, Status
from nflp._report.rendering import Grid, Section, compose, number
from nflp._report.summary import estimate_tables, remarks, solution_table
from nflp._results.common import inference_of
from nflp._results.fit import Fit

from .fitting import fit_options
from .messages import InputError, counted, say
from .read.cells import as_text
from .read.folders import Folder, Piece, open_folder
from .read.names import Names
from .read.table import Request
from .wording import worded
from .write import files
from .write.summaries import flag_words

if TYPE_CHECKING:
    from nflp._dask.fitted import DaskFit

_OUTLIERS_SHOWN = 20
_OUTLIERS_IN_JSON = 100_000  # more would make the list, not the fit, need the memory
_ADDED = ("fitted", "residual", "outlier_prob", "outlier")
_FOR_ONE_FILE = {
    "by": "--by",
    "report": "--report",
    "calibrate": "--calibrate",
    "draws": "--draws",
    "spread": "--spread",
    "maxlags": "--maxlags",
    "sheet": "--sheet",
    "encoding": "--encoding",
    "delimiter": "--delimiter",
    "decimal": "--decimal",
    "date_order": "--date-order",
    "header_line": "--header-line",
    "last_line": "--last-line",
    "skip_lines": "--skip-lines",
    "rename": "--rename",
    "strip_flags": "--strip-flags",
}


def run_folder(arguments: argparse.Namespace, request: Request) -> None:
    """Fit, go through the rows once more for the outliers and --output, and write."""
    _check_flags(arguments)
    require("dask.dataframe", "dask")
    gc.enable()  # unlike that on a file, this process may read more than the machine holds
    folder = open_folder(arguments.file, request)
    rows: Any = SimpleNamespace(unit="row", lines=range(1, folder.n_rows + 1))
    word = partial(worded, table=rows)
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", FitWarning)
        try:
            fit = _fit(folder, arguments)
        except (ValueError, TypeError) as error:
            raise InputError(word(error)) from error
        cautions = list(dict.fromkeys(word(warning.message) for warning in caught))
        scan = _Scan(folder, fit, _OUTLIERS_IN_JSON if arguments.json else _OUTLIERS_SHOWN)
        writers: dict[str, Writer] = {}
        if arguments.output is not None:
            writers[arguments.output] = scan.write
        elif _n_outliers(fit):
            scan.run(None)
        if arguments.save is not None:
            from .write.model import model_writer

            writers[arguments.save] = model_writer(fit, notes)
        files.write_all(writers)
        if arguments.json:
            text = _as_json(scan, arguments.alpha, cautions)
        else:
            text = compose(_sections(scan, arguments.alpha, word))
    if fit.n_dropped:
        notes.insert(0, f"dropped {counted(fit.n_dropped, 'row')} for {_reasons(fit)}")
    for note in [*notes, *(f"warning: {message}" for message in cautions)]:
        say(note)
    print(text)


def _check_flags(arguments: argparse.Namespace) -> None:
    for name, flag in _FOR_ONE_FILE.items():
        value = getattr(arguments, name)
        if value is not None and value is not False and value != []:
            raise InputError(f"{flag} cannot be used on a folder: it is for a single file")
    if arguments.output is None:
        return
    if Path(arguments.output).suffix.lower() != ".parquet":
        raise InputError("the rows of a folder are written as Parquet: end --output in .parquet")
    if Path(os.path.realpath(arguments.output)).is_relative_to(os.path.realpath(arguments.file)):
        raise InputError("--output would become a part of the input: write it outside the folder")


def _fit(folder: Folder, arguments: argparse.Namespace) -> DaskFit:
    import dask
    import dask.dataframe as dd

    from nflp._dask.partitions import Opaque
    from nflp._dask.single import lm

    settings = {"dataframe.convert-string": False, "num_workers": thread_count(arguments.n_threads)}
    with dask.config.set(settings):
        read = Opaque(lambda number: folder.frame(folder.pieces[number]))
        meta = folder.frame_of(folder.schema.empty_table(), 1)
        data = dd.from_map(read, range(len(folder.pieces)), meta=meta, enforce_metadata=False)
        options = fit_options(arguments, folder.request)
        return lm(folder.formula, data, **options)


@dataclass
class _Scan:
    """One more pass, which keeps the largest outliers and may write every row."""

    folder: Folder
    fit: DaskFit
    most: int
    largest: Any = field(default_factory=pd.DataFrame)  # the farthest from the fit first
    passes: int = 0

    def write(self, file: BinaryIO) -> None:
        schema = self.folder.schema
        names, added, count = Names(schema.names), list(_ADDED), 1
        while any(name in names for name in added):  # the input may be an earlier output
            count += 1
            added = [f"{name}_{count}" for name in _ADDED]
        kinds = [arrow.float64()] * 3 + [arrow.bool_()]
        schema = arrow.schema([*schema, *zip(added, kinds, strict=True)])
        coded = [own.name for own in schema if not arrow.types.is_floating(own.type)]
        with parquet.ParquetWriter(file, schema, use_dictionary=coded) as writer:
            self.run(lambda columns: writer.write_table(arrow.table(columns, schema=schema)))

    def run(self, write: Callable[[list[Any]], None] | None) -> None:
        folder, self.passes = self.folder, 1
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

        folder = self.folder
        needed = sorted({*folder.columns.values(), *filter(None, [folder.id_column])})
        stored = folder.read(piece, None if is_written else needed)
        values = on_frame(self.fit, _row_table, folder.frame_of(stored, piece.first_row))
        outliers = self._largest(values[values["outlier"]])
        if folder.id_column is not None:
            ids = stored[folder.id_column].take(outliers.index.to_numpy() - piece.first_row)
            outliers = outliers.assign(id=list(map(as_text, ids.to_pylist())))
        if not is_written:
            return [], outliers
        is_dropped = values["outlier_prob"].isna().to_numpy()
        added = [arrow.array(values[name].to_numpy(), mask=is_dropped) for name in _ADDED]
        return [*stored.columns, *added], outliers

    def _largest(self, outliers: Any) -> Any:
        sizes = (-outliers[name].abs().to_numpy() for name in ("residual", "std_resid"))
        return outliers.iloc[np.lexsort(tuple(sizes))[: self.most]]


def _row_table(fit: Fit) -> Any:
    columns = {
        "fitted": fit.fittedvalues,
        "residual": fit.resid,
        "std_resid": fit.std_resid,
        "outlier_prob": fit.outlier_prob,
        "outlier": fit.outliers,
    }
    return pd.DataFrame(columns).assign(observed=inference_of(fit).state.design.y)


def _n_outliers(fit: Fit) -> int:
    return inference_of(fit).state.n_outliers


def _reasons(fit: Fit) -> str:
    unweighted = inference_of(fit).state.n_unweighted
    reasons = ["missing values"] * (unweighted < fit.n_dropped)
    return " or ".join(reasons + ["a weight of 0"] * (unweighted > 0))


def _sections(scan: _Scan, alpha: float, word: Callable[[Any], str]) -> list[Section]:
    fit, request, rows = scan.fit, scan.folder.request, scan.largest
    inference, flagged = inference_of(fit), _n_outliers(fit)
    headline = f"{counted(fit.nobs, 'row')} used, "
    headline += f"{fit.n_dropped:,} dropped, " * (fit.n_dropped > 0)
    headline += f"{flagged:,} flagged as {'an outlier' if flagged == 1 else 'outliers'}."
    if fit.omega == 1:
        headline += " Every row has full weight, so this is the least-squares fit."
    passes = fit.n_passes + scan.passes
    headline += f" The files were read in {passes} pass{'es' * (passes > 1)}."
    sections: list[Section] = [f"N-FLP robust regression: {request.formula}", headline]
    sections += estimate_tables(inference, alpha)
    if len(rows):
        columns = [] if request.id is None else [[request.id, *rows["id"]]]
        columns.append(["row", *map(str, rows.index)])
        for title, name, digits in (
            ("observed", "observed", 5),
            ("fitted", "fitted", 5),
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

    fit, request, rows = scan.fit, scan.folder.request, scan.largest.sort_index()
    per_term = {name: getattr(fit, name) for name in ("params", "bse", "tvalues", "pvalues")}
    whole: dict[str, Any] = {"formula": request.formula}
    for name, values in (per_term | {"conf_int": fit.conf_int(alpha)}).items():
        whole[name] = dict(zip(fit.names, plain(values), strict=True))
    for name in ("sigma", "omega", "nobs", "df_resid", "df_inference"):
        whole[name] = plain(getattr(fit, name))
    for name in ("rsquared", "rsquared_adj", "fvalue", "f_pvalue"):
        whole[name] = plain(getattr(fit, name))
    if request.keys:
        whole["n_clusters"] = dict(zip(request.keys, plain(np.ravel(fit.n_clusters)), strict=True))
    lines = rows.index.tolist()
    whole |= {
        "status": flag_words(Status, fit.status),
        "doubts": flag_words(Doubt, fit.doubts),
        "outliers": rows["id"].tolist() if "id" in rows else lines,
        "outlier_lines": lines,
        "n_outliers": _n_outliers(fit),
        "n_passes": fit.n_passes + scan.passes,
        "n_dropped": fit.n_dropped,
        "cov_type": fit.cov_type,
        "alpha": alpha,
        "calibrated": False,
        "warnings": cautions,
    }
    return json.dumps(whole, indent=2, allow_nan=False)
