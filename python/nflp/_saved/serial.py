"""The section of a fit with times or autoregressive errors."""

from collections.abc import Sequence
from typing import Any

from nflp._data.clock import CALENDARS, Clock
from nflp._data.schema import Absorption, Schema, Series
from nflp._engine.record import Record
from nflp._engine.state import Fields

from .absorbed import read_factor, stored_factor
from .entries import Entry, present, stored_numbers
from .models import read_column, stored_column

_END_VALUES = 3  # before the predictors: the time, the weight and the residual


def stored_series(series: Series, record: Record) -> dict[str, Any]:
    """Return the section."""
    time = None
    if (clock := series.clock) is not None:
        time = {"name": series.time_name, "type": stored_column(clock.type)}
        time |= {"calendar": clock.calendar, "origin": stored_numbers(clock.origin)}
    found = [own["serial"] for own in record.solutions if "serial" in own]
    names = ("rho", "step", "ends")
    return present(
        time=time,
        unit_factor=series.unit_factor,
        unit_keys=series.unit_keys and stored_factor(series.unit_keys),
        ar=[{name: stored_numbers(own[name]) for name in names} for own in found] or None,
    )


def read_series(entry: Entry, absorbed: Absorption | None) -> Series:
    """Return what the section says of the times and the units."""
    series = Series()
    if "time" in entry:
        time = entry["time"]
        kind = read_column(time["type"])
        clock = Clock(kind, time["calendar"].word(CALENDARS), time["origin"].number())
        series = Series(time["name"].text(), clock)
    if absorbed is not None and "unit_factor" in entry:
        f = entry["unit_factor"].count(0, len(absorbed.factors) - 1)
        return series._replace(unit_name=absorbed.factors[f].name, unit_factor=f)
    if (keys := entry.optional("unit_keys", read_factor)) is not None:
        return series._replace(unit_name=keys.name, unit_keys=keys)
    return series


def with_serial(entry: Entry, schema: Schema, solutions: Sequence[Fields]) -> Sequence[Fields]:
    """Return the solutions with their autoregressive parts, if the section has any."""
    if schema.series is None or "ar" not in entry:
        return solutions
    shape = schema.series.count_units(schema.absorbed), _END_VALUES + len(schema.columns)

    def read(own: Entry) -> dict[str, Any]:
        rho, step = own["rho"].number(), own["step"].number(0)
        own.require(not abs(rho) >= 1 and step > 0, "needs a rho below 1 in size, and a step")
        return {"rho": rho, "step": step, "ends": own["ends"].matrix(*shape)}

    parts = entry["ar"].items(len(solutions), len(solutions))
    return [{**own, "serial": read(part)} for own, part in zip(solutions, parts, strict=True)]
