"""What a fit's columns mean, in a file. Bare numbers are read without importing pandas."""

from typing import Any, get_args

from nflp._base.limits import MAX_COLUMNS, MAX_LEVELS
from nflp._data.columns import ColumnType, Kind
from nflp._data.schema import Absorption, Schema

from .entries import Entry, present
from .supplies import Supplies


def stored_model(schema: Schema, n_rows: int, has_response: bool = True) -> dict[str, Any]:
    """Return the entry of the mean's model, or of the spread's, which has no response."""
    found = {
        "coefficients": list(schema.names),
        "intercept": bool(schema.intercept),
        "response": schema.response if has_response else None,
        "by_name": bool(schema.named_columns) if schema.formula is None else None,
        "columns": {name: stored_column(own) for name, own in schema.types.items()},
        "units": dict(schema.units),
        "levels": {name: _stored_levels(own) for name, own in schema.levels.items()},
    }
    if schema.formula is not None:
        from nflp._formula.building import ModelSpec

        from .formulas import stored_formula

        assert isinstance(schema, ModelSpec)
        found["formula"] = stored_formula(schema, n_rows, has_response)
    return present(**found)


def read_model(
    entry: Entry, supplies: Supplies, has_response: bool = True, absorbed: Absorption | None = None
) -> Schema:
    """Return the schema that `stored_model` wrote."""
    intercept = entry["intercept"].switch()
    names = tuple(own.text() for own in entry["coefficients"].items(intercept, MAX_COLUMNS + 1))
    entry["coefficients"].require(len(set(names)) == len(names), "must be distinct")
    schema = Schema(
        names=names,
        intercept=intercept,
        response=entry["response"].text() if has_response else "",
        named_columns="formula" not in entry and entry["by_name"].switch(),
        types={name: read_column(own) for name, own in entry["columns"].pairs()},
        units={name: own.text() for name, own in entry["units"].pairs()},
        levels={name: _read_levels(own) for name, own in entry["levels"].pairs()},
        absorbed=absorbed,
    )
    if "formula" not in entry:
        return schema
    from .formulas import read_formula

    return read_formula(entry["formula"], schema, supplies, has_response)


def _stored_levels(levels: Any) -> list[Any]:
    from .values import stored_value

    return [stored_value(level) for level in levels]


def _read_levels(entry: Entry) -> list[Any]:
    from .values import read_levels

    return read_levels(entry, 1, MAX_LEVELS)


def stored_column(own: ColumnType) -> dict[str, Any]:
    """Return the entry of a column's type."""
    from .values import stored_zone

    found = present(kind=own.kind, unit=own.unit, zone=own.zone and stored_zone(own.zone))
    if own.categories is not None:
        found |= {"categories": _stored_levels(own.categories), "ordered": own.ordered}
    return found


def read_column(entry: Entry) -> ColumnType:
    """Return the type that `stored_column` wrote."""
    import pandas as pd

    from .values import read_levels, read_zone

    levels = entry.optional("categories", read_levels)
    kind, zone = entry["kind"].word(get_args(Kind)), entry.optional("zone", read_zone)
    entry.require(zone is None or kind == "date", "has a zone, but no dates")
    return ColumnType(
        kind,
        unit=entry.optional("unit", Entry.text),
        zone=zone,
        categories=None if levels is None else pd.Index(levels, tupleize_cols=False),
        ordered=levels is not None and entry["ordered"].switch(),
    )
