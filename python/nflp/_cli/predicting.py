"""The steps of ``nflp predict``."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
import pyarrow as arrow

from nflp._api.loading import load
from nflp._base.messages import FitWarning, Message, reworded
from nflp._data.schema import Schema
from nflp._inference.original_scale import response_inverse
from nflp._results.common import inference_of
from nflp._results.fit import Fit, saved_form

from .messages import InputError, counted, say
from .read.new_rows import NewData, read_new_data
from .read.table import Request, Table
from .wording import worded
from .write import files
from .write.rows import Output, write_rows

_WORDING = {"nan_cure": Message("nan_cure", "pass --errors nan to leave such rows empty")}


def run_predict(arguments: argparse.Namespace) -> None:
    """Read, predict and write. Nothing is printed until all went well."""
    for source in (arguments.model, arguments.file):
        files.check_targets(source, arguments.output, None)
    fit = _load(arguments.model)
    schema = inference_of(fit).state.schema
    request = Request.of(arguments).after(saved_form(fit).reading)
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of the predictions are caught where they are made
        data = read_new_data(arguments.file, schema, request, notes)
        numbers = _predict(fit, data, arguments, notes)
        output = Output(data, _as_columns(numbers))
        if arguments.output is None:
            write_rows("", output, content := io.BytesIO())
        else:
            files.write_all({arguments.output: partial(write_rows, arguments.output, output)})
    for note in notes:
        say(note)
    if arguments.output is not None:
        print(_account(numbers, _response_name(schema, arguments.scale)))
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(content.getvalue())
    else:
        sys.stdout.write(content.getvalue().decode())


def _load(path: str) -> Fit:
    try:
        return load(path)
    except ValueError as error:
        if getattr(error, "code", None) != "needs_function":
            raise
        raise InputError(f"only Python can predict by this fit.\n{error}") from None


def _predict(
    fit: Fit, data: NewData, arguments: argparse.Namespace, notes: list[str]
) -> dict[str, Any]:
    """Return the numbers to add, by the names of their columns."""
    state, scale = inference_of(fit).state, arguments.scale
    has_default = data.keys is None or state.settings.preset != "paper"
    asked = arguments.interval or ("prediction" if has_default else "none")
    interval: Any = None if asked == "none" else asked
    options = {"weights": data.weights, "errors": arguments.errors, "absorb": data.keys}
    options["spread"] = data.spread
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            values = np.asarray(
                fit.predict(data.rows, interval, scale=scale, alpha=arguments.alpha, **options)
            )
            names = ("prediction", "lower", "upper")
            numbers = dict(zip(names, values.reshape(len(values), -1).T, strict=False))
            if data.has_response:
                y = data.response(state.schema)
                chances = fit.predict_outlier_prob(data.rows, y, omega=arguments.omega, **options)
                if (name := _response_name(state.schema, scale)) != state.schema.response:
                    y = data.frame[name].to_numpy(np.float64, na_value=np.nan)
                numbers["residual"] = y - numbers["prediction"]
                numbers["outlier_prob"] = np.asarray(chances)
            elif arguments.omega is not None:
                raise InputError("--omega is for outlier_prob, which needs the response")
        except (ValueError, TypeError) as error:
            raise InputError(_worded(error, data.table)) from error
    if len(lines := data.table.lines[np.isnan(numbers["prediction"])]):
        notes.append(f"no prediction for {counted(len(lines), 'row')}: {data.table.places(lines)}")
    cautions = (_worded(w.message, data.table) for w in caught if w.category is FitWarning)
    notes += [f"warning: {text}" for text in dict.fromkeys([*data.cautions, *cautions])]
    return numbers


def _response_name(schema: Schema, scale: str | None) -> str:
    inverse = None if scale is None else response_inverse(schema)
    return schema.response if inverse is None else inverse.column


def _worded(problem: Any, table: Table) -> str:
    message = problem.args[0] if len(problem.args) == 1 else problem
    return worded(reworded(message, _WORDING) if isinstance(message, Message) else problem, table)


def _as_columns(numbers: dict[str, Any]) -> dict[str, Any]:
    added = {name: arrow.array(values, from_pandas=True) for name, values in numbers.items()}
    if (chances := numbers.get("outlier_prob")) is not None:
        added["outlier"] = arrow.array(chances > 0.5, arrow.bool_(), mask=np.isnan(chances))
    return added


def _account(numbers: dict[str, Any], response: str) -> str:
    count = np.count_nonzero(~np.isnan(numbers["prediction"]))
    text = f"Predicted {response!r} for {counted(int(count), 'row')}."
    if (chances := numbers.get("outlier_prob")) is None:
        return f"{text} They lack the response, so none is checked as an outlier."
    flagged, known = np.count_nonzero(chances > 0.5), np.count_nonzero(~np.isnan(chances))
    return f"{text} Flagged as outliers: {flagged:,} of the {known:,} with a response."
