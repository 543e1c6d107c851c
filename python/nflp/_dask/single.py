"""One fit to all the rows of Dask collections."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nflp._base.extras import require
from nflp._base.messages import issue, mistyped
from nflp._base.options import ArrayOptions, Options, for_model, make_settings, spells_options
from nflp._base.settings import Settings
from nflp._data.spread import fitted_spread
from nflp._engine.streamed import solve_streamed, survey_rows
from nflp._formula.model import formula_settings
from nflp._formula.spread import spread_model
from nflp._formula.terms import parse_formula
from nflp._report.concerns import concerns
from nflp._results.common import inference_of

from .fitted import DaskFit, Origin
from .inputs import ArrayInput, FormulaInput, cluster_names, count_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["DaskFit", "fit", "lm"]


@spells_options("dask.fit")
def fit(
    X: Any,
    y: Any,
    *,
    weights: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    **options: Unpack[ArrayOptions],
) -> DaskFit:
    """Like `nflp.fit`, on Dask arrays or on the columns of a Dask data frame, in a few passes.

    The rows need not fit in memory. The estimates solve the same equations on all of them, and come
    back at once; per-row values are lazy. `weights`, `spread` and `cluster` may be lazy too. The
    options are those of `nflp.fit`, but for `absorb`, ``cov_type="HAC"`` and `spread` as terms.
    Beyond 65,536 rows, the slopes of the spread come from a sample.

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
    given = {"missing": missing, **options}
    settings = make_settings(count_columns(X), given, "dask.fit")
    if y is None:
        raise mistyped("bad_type", "y must be numbers, not None")
    spread = options.get("spread") if settings.spread == "terms" else None
    return _solve(ArrayInput(X, y, weights, spread, settings.intercept), settings, given)


@spells_options("dask.lm")
def lm(
    formula: str,
    data: Any,
    *,
    weights: str | None = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Unpack[Options],
) -> DaskFit:
    """Like `nflp.lm`, on a Dask data frame, in a few passes.

    `weights` and `cluster` name columns, and `spread` is "fitted" or terms. Terms that depend on
    other rows, such as center(x), are refused. The rest is as for `nflp.dask.fit`.
    """
    if not isinstance(data, require("dask.dataframe", "dask").DataFrame):
        kind = type(data).__name__
        raise mistyped("bad_type", f"data must be a Dask data frame, not {kind}: use nflp.lm")
    if weights is not None and not isinstance(weights, str):
        raise mistyped("bad_option", "weights must be the name of a column of the Dask frame")
    given = {"missing": missing, **options}
    settings = formula_settings(formula, given, "dask.lm")
    if not all(isinstance(name, str) for name in data.columns):
        data = data.rename(columns={name: str(name) for name in data.columns})
    reserved = [weights, *cluster_names(options.get("cluster"))]
    model = parse_formula(formula, list(data.columns), reserved)
    spread = None
    if settings.spread == "terms":
        spread = spread_model(options["spread"], list(data.columns), [model.response, *reserved])
    settings = settings.replace(intercept=model.intercept)
    return _solve(FormulaInput(model, data, weights, spread), settings, given)


def _solve(
    given: ArrayInput | FormulaInput, settings: Settings, options: Mapping[str, Any]
) -> DaskFit:
    if settings.drop_missing:
        given = given.dropping_keyless(options.get("cluster"))
    given, partitions, ways = given.partitions(options.get("cluster"))
    sample, design = survey_rows(partitions, settings)
    partitions.lengths = sample.lengths
    schema = replace(design.schema, cluster_names=ways)
    design = replace(
        design, schema=fitted_spread(schema) if settings.spread == "fitted" else schema
    )
    settings = for_model(settings, design.X.shape[1], settings.intercept, options)
    streamed = solve_streamed(partitions, sample, design, settings)
    no_rows = partitions.reader.take(sample.blocks, np.empty(0, dtype=np.int64))
    origin = Origin(given, partitions, partitions, streamed, no_rows, partitions.passes)
    result = DaskFit(origin, streamed.record.chosen)
    issue(*concerns(inference_of(result).state))
    return result
