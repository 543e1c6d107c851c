"""One fit to all the rows of Dask collections."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from nflp._base.extras import require
from nflp._base.messages import Message, invalid, issue, mistyped, option
from nflp._base.options import DEFAULTS, make_settings
from nflp._engine.streamed import solve_streamed, survey_rows
from nflp._formula.terms import parse_formula
from nflp._report.concerns import concerns
from nflp._results.common import inference_of

from .fitted import DaskFit, Origin, refuse_lags
from .inputs import ArrayInput, FormulaInput, cluster_names, count_columns

__all__ = ["DaskFit", "fit", "lm"]
_BUILT = {
    *("intercept", "missing", "min_omega", "n_starts", "starts", "search", "tol", "max_iter"),
    *("seed", "n_threads", "cov_type", "cluster", "maxlags"),
}


def fit(X: Any, y: Any, *, weights: Any = None, **options: Any) -> DaskFit:
    """Like `nflp.fit`, on Dask arrays or on the columns of a Dask data frame, in a few passes.

    The rows need not fit in memory. The estimates solve the same equations on all of them, and come
    back at once; per-row values are lazy. `weights` and `cluster` may be lazy too. The options are
    those of `nflp.fit`, but for `spread`, `absorb` and ``cov_type="HAC"``.

    Examples
    --------
    >>> import dask.array as da
    >>> import nflp
    >>> x = da.arange(100_000, chunks=25_000) / 1000
    >>> y = da.where(x % 10 < 1, 1e20, 1 + 2 * x + da.sin(x**3))
    >>> result = nflp.dask.fit(x, y)
    >>> result.params.round(1).tolist(), int(result.outliers.sum().compute())
    ([1.0, 2.0], 10000)
    """
    _refuse_unbuilt(options)
    intercept = make_settings(count_columns(X), options).intercept
    if y is None:
        raise mistyped("bad_type", "y must be numbers, not None")
    return _solve(ArrayInput(X, y, weights, intercept), options)


def lm(
    formula: str,
    data: Any,
    *,
    weights: str | None = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Any,
) -> DaskFit:
    """Like `nflp.lm`, on a Dask data frame, in a few passes.

    `weights` and `cluster` name columns. Terms that depend on other rows, such as center(x), are
    refused. The other options are those of `nflp.dask.fit`.
    """
    if not isinstance(data, require("dask.dataframe", "dask").DataFrame):
        kind = type(data).__name__
        raise mistyped("bad_type", f"data must be a Dask data frame, not {kind}: use nflp.lm")
    if weights is not None and not isinstance(weights, str):
        raise mistyped("bad_option", "weights must be the name of a column of the Dask frame")
    if "intercept" in options:
        raise mistyped(
            "unsupported", "the formula decides the intercept: write 'y ~ 0 + x' to leave it out"
        )
    _refuse_unbuilt(options)
    if not all(isinstance(name, str) for name in data.columns):
        data = data.rename(columns={name: str(name) for name in data.columns})
    reserved = [weights, *cluster_names(options.get("cluster"))]
    model = parse_formula(formula, list(data.columns), reserved)
    options = {**options, "missing": missing, "intercept": model.intercept}
    return _solve(FormulaInput(model, data, weights), options)


def _refuse_unbuilt(options: Mapping[str, Any]) -> None:
    for name in (options.keys() & DEFAULTS.keys()) - _BUILT:
        if options[name] is not None:
            text = "{name} cannot be used on partitions: fit a sample of the rows in memory"
            raise invalid("unsupported", text, name=option(name))


def _solve(given: ArrayInput | FormulaInput, options: Mapping[str, Any]) -> DaskFit:
    settings = make_settings(0, {**options, "starts": None})  # those need the number of columns
    refuse_lags(settings)
    given, partitions, ways = given.partitions(options.get("cluster"))
    sample, design = survey_rows(partitions, settings)
    partitions.lengths = sample.lengths
    design = replace(design, schema=replace(design.schema, cluster_names=ways))
    streamed = solve_streamed(partitions, sample, design, make_settings(design.X.shape[1], options))
    no_rows = partitions.reader.take(sample.blocks, np.empty(0, dtype=np.int64))
    origin = Origin(given, partitions, partitions, streamed, no_rows, partitions.passes)
    result = DaskFit(origin, streamed.record.chosen)
    issue(*map(_advised, concerns(inference_of(result).state)))
    return result


def _advised(message: Message) -> Message:
    """Say where a remedy that partitions do not have can be had."""
    if message.code != "unequal_spread":
        return message
    text = "{doubt}. Only a fit in memory takes {name}, so try that on a sample of the rows"
    return Message(message.code, text, doubt=message, name=option("spread"))
