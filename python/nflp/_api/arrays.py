"""The options that have a value for each row, for fits on arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nflp._base.messages import invalid
from nflp._base.options import is_fitted
from nflp._base.settings import Settings
from nflp._data.absorbed import code_factors, given_keys, with_factors
from nflp._data.clusters import with_clusters
from nflp._data.design import Design, Rows
from nflp._data.foreign import is_data_array
from nflp._data.keys import Grouping
from nflp._data.labels import common_index, labelled
from nflp._data.schema import Schema, SpreadTerms
from nflp._data.serial import read_times, with_series
from nflp._data.spread import as_table, with_spread

_Rows = TypeVar("_Rows", bound=Rows)
_PER_ROW = ("spread", "cluster", "absorb", "time")


def with_options(
    rows: _Rows,
    schema: Schema,
    options: Mapping[str, Any],
    settings: Settings,
    index: Any,
    grouping: Grouping | None = None,
) -> tuple[_Rows, Schema]:
    """Return the rows and their schema with what the options add. `index` labels the rows."""
    spread, cluster = options.get("spread"), options.get("cluster")
    if settings.absorb:
        columns = given_keys(options["absorb"], rows.y.shape[-1], index)
        coded = code_factors([(name,) for name in columns], columns)
        rows, schema = with_factors(rows, schema, coded, settings.drop_missing, index)
    if isinstance(spread, str) and not is_fitted(spread):
        rows, schema = _with_terms(rows, schema, spread)
    elif spread is not None:
        if index is not None:
            common_index(**{"the data": labelled(np.empty(len(index)), index), "spread": spread})
        rows, schema = with_spread(rows, schema, spread)
    if cluster is not None:
        rows, names = with_clusters(rows, cluster, index, settings.drop_missing)
        schema = replace(schema, cluster_names=names)
    if settings.ar or settings.has_time:
        n, missing = rows.y.shape[-1], "drop" if settings.drop_missing else "raise"
        times = read_times(options["time"], n, index) if settings.has_time else None
        given = {**options, "missing": missing}
        rows, schema = with_series(rows, schema, times, given, index, grouping)
    return rows, schema


def design_with_options(
    design: Design, options: Mapping[str, Any], settings: Settings, index: Any = None
) -> Design:
    """Return the design of one fit with what the options add."""
    design, schema = with_options(design, design.schema, options, settings, index)
    return design if schema is design.schema else replace(design, schema=schema)


def check_coordinates(X: Any, y: Any, options: Mapping[str, Any]) -> None:
    """Refuse an option whose labels are not those of X or y, if these are xarray's."""
    if arrays := {name: a for name, a in (("X", X), ("y", y)) if is_data_array(a)}:
        common_index(**arrays, **{name: options.get(name) for name in _PER_ROW})


def _with_terms(rows: _Rows, schema: Schema, text: str) -> tuple[_Rows, Schema]:
    """Evaluate terms in the names of X's columns."""
    from nflp._formula.spread import spread_design
    from nflp._formula.terms import Factor

    if not schema.columns:
        raise invalid("unsupported", "spread has terms, but there is no X: pass them as an array")
    gaps = ~rows.complete() if rows.y.ndim == 1 else None
    exclude = None if gaps is None or gaps.all() else gaps
    terms = spread_design(text, as_table(schema, rows.X), [Factor("(y)", "lookup")], exclude)
    Z = terms.X.reshape(*rows.X.shape[:-1], terms.X.shape[1])
    return replace(rows, spread=Z), replace(schema, spread=SpreadTerms("predictors", terms.schema))
