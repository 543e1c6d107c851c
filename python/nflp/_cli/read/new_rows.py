"""The rows that a saved fit is to predict. The fit says what each column holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nflp._base.types import Floats
from nflp._data.arrays import as_vector
from nflp._data.columns import NUMBER, ColumnType, type_of
from nflp._data.schema import Schema
from nflp._formula.building import ModelSpec

from .cautions import find_cautions
from .names import Names
from .reading import check_has_rows, open_table
from .table import Request
from .typed import Typed, Wanted, check_weights, read_columns


@dataclass(frozen=True)
class NewData(Typed):
    """The columns that a fit reads, under the fit's names for them."""

    rows: Any  # as `predict` takes them
    weights: Floats | None
    spread: Any  # its terms, if the fit was given them as an array
    keys: Any  # those of the absorbed factors, if there are any
    has_response: bool

    def response(self, schema: Schema) -> Floats:
        """Return the response, as the fit's left side makes it."""
        values = schema.responses(self.frame) if schema.formula else self.frame[schema.response]
        return as_vector(values, "the response").astype(np.float64)


def read_new_data(path: str, schema: Schema, request: Request, notes: list[str]) -> NewData:
    """Read the columns that a fit needs, and its response and weights if the file has them."""
    spread = schema.spread.schema if schema.spread else None
    needed = _inputs(schema)
    if spread is not None and schema.spread and schema.spread.source in ("table", "array"):
        needed = _inputs(spread) | needed
    keys = _keys(schema)
    needed |= {name: schema.types.get(name) or type_of(own) for name, own in keys.items()}
    left = schema.response_inputs if isinstance(schema, ModelSpec) else [schema.response]
    weights = request.weights or schema.weights_column
    types = {name: schema.types.get(name, NUMBER) for name in (*left, weights) if name} | needed
    types = _of_forecasts(schema) | types
    if request.weights is not None:
        needed[request.weights] = NUMBER
    request = replace(request, terms={name: f"`{name}`" for name in needed if "`" not in name})
    table = open_table(path, request, notes)
    names, wanted = Names(table.header), {}
    for name, like in types.items():
        if name in needed or name in names:
            levels = [*keys.get(name, ()), *_levels(name, schema), *_levels(name, spread)]
            role: Any = "number" if like.kind == "number" else "any"
            wanted[name] = Wanted(names.position(name), role, like, list(dict.fromkeys(levels)))
    check_has_rows(table)
    texts = [name for name in wanted if types[name].kind == "text"]
    data = read_columns(table, wanted, replace(request, factor=texts), notes)
    frame, precisions = data.frame, None
    if weights is not None and weights in wanted:
        check_weights(data, weights)
        precisions = frame[weights].replace(0, np.nan).to_numpy(np.float64)  # as in a fit
    data.cautions.extend(find_cautions(data))
    has_array = schema.spread is not None and schema.spread.source == "array"
    return NewData(
        **vars(data),
        rows=frame if schema.formula else frame[list(schema.columns)],
        weights=precisions,
        spread=frame[list(spread.columns)] if has_array and spread else None,
        keys=frame[list(keys)] if keys else None,
        has_response=all(name in wanted and frame[name].notna().any() for name in left),
    )


def _inputs(schema: Schema) -> dict[str, ColumnType]:
    names = schema.columns if schema.formula is None else schema.inputs
    return {name: schema.types.get(name, NUMBER) for name in names}


def _of_forecasts(schema: Schema) -> dict[str, ColumnType]:
    """Return the columns that place new rows in their series. A file may lack them."""
    if (series := schema.series) is None or series.clock is None or not series.time_name:
        return {}
    types = {series.time_name: series.clock.type}
    if series.unit_keys is not None and series.unit_name:
        types[series.unit_name] = type_of(series.unit_keys.levels[0])
    return types


def _keys(schema: Schema) -> dict[str, Any]:
    """Return the values of each key of the absorbed factors."""
    factors = schema.absorbed.factors if schema.absorbed else ()
    return {key: own for f in factors for key, own in zip(f.keys, f.levels, strict=True)}


def _levels(name: str, schema: Schema | None) -> list[Any]:
    """Return the values that a column declared, or had as a factor."""
    if schema is None:
        return []
    declared = schema.types.get(name, NUMBER).categories
    alone = re.compile(rf"{re.escape(name)}|C\(\s*`?{re.escape(name)}`?\s*(,.*)?\)")
    found = [v for factor, own in schema.levels.items() if alone.fullmatch(factor) for v in own]
    return found if declared is None else list(declared)
