"""The steps of ``nflp fit``."""

from __future__ import annotations

import argparse
import warnings
from functools import partial
from pathlib import Path

from nflp._base.files import Writer

from .fitting import fit_data
from .messages import say
from .read.reading import is_folder, read_bytes, read_data
from .read.table import Request
from .write import files
from .write.json_text import as_json
from .write.rows import fit_output, write_rows
from .write.suggestions import suggested, suggestion_fields
from .write.summaries import summarise


def run_fit(arguments: argparse.Namespace) -> None:
    """Read, fit and write. Nothing is printed until all went well, so an error stands alone."""
    files.check_targets(arguments.file, arguments.output, arguments.report, arguments.save)
    request = Request.of(arguments)
    if is_folder(arguments.file):
        from .folder import run_folder

        run_folder(arguments, request)
        return
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of the fit are caught where it is made
        data = read_data(read_bytes(arguments.file), request, notes)
        result = fit_data(data, arguments, notes)
        forms = suggested(result) if arguments.suggest else None
        if arguments.json:
            text = as_json(result, {} if forms is None else suggestion_fields(forms))
        else:
            text = summarise(result)
            if forms is not None:
                text = f"{text}\n\nForms of the model, best first\n{forms!r}"
        writers: dict[str, Writer] = {}
        if arguments.output is not None:
            writers[arguments.output] = partial(write_rows, arguments.output, fit_output(result))
        if arguments.report is not None:
            from .write.report import write_report

            source = "standard input" if arguments.file == "-" else Path(arguments.file).name
            writers[arguments.report] = partial(write_report, source, result, notes)
        if arguments.save is not None:
            from .write.model import model_writer

            writers[arguments.save] = model_writer(result.fit, data.reading, notes)
        files.write_all(writers)
    for note in [*notes, *(f"warning: {message}" for message in result.warnings)]:
        say(note)
    print(text)
