"""The times of the rows, and the units of a panel, for HAC and autoregressive errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nflp._base.messages import Message, invalid, mistyped, option, place, setting
from nflp._base.types import Floats, Indices, Mask

from .arrays import as_vector
from .clock import Clock, find_clock
from .columns import type_of
from .design import Rows
from .keys import Grouping, factorise, key_columns
from .labels import column_names, common_index, labelled, row_label
from .schema import AbsorbedFactor, Schema, Series

_Rows = TypeVar("_Rows", bound=Rows)


class Times(NamedTuple):
    """The option `time`, read."""

    values: Floats  # by the clock; NaN where one is missing
    clock: Clock
    name: str


class _Unit(NamedTuple):
    codes: Indices
    series: Series  # what to note in the schema, if these are the units


def read_times(time: Any, n_rows: int, index: Any = None, name: str | None = None) -> Times:
    """Check a time for each row. `index` labels the rows."""
    if isinstance(time, str):
        text = "time names a column, but there is no table here: pass the times themselves, "
        raise mistyped("bad_key", text + f"as in time=data[{time!r}]")
    if (kind := type_of(time)).kind in ("text", "other", "boolean"):
        text = "{name} must hold numbers, dates or periods: convert it, as pandas.to_datetime does"
        raise mistyped("bad_time", text, name=option("time"))
    values = as_vector(time, "time").astype(np.float64)
    if len(values) != n_rows:
        raise invalid("bad_shape", f"time has {len(values)} rows, but y has {n_rows}")
    if index is not None:
        common_index(**{"the data": labelled(np.empty(n_rows), index), "time": time})
    if (is_infinite := np.isinf(values)).any():
        row = int(is_infinite.argmax())
        text = "the time is infinite in {row}: it must be finite"
        raise invalid("bad_value", text, row=place(row, row_label(index, row)))
    clock = find_clock(values, kind)
    return Times(clock.numbers(values), clock, name or (column_names(time) or [""])[0])


def with_series(
    rows: _Rows,
    schema: Schema,
    times: Times | None,
    options: Mapping[str, Any],
    index: Any = None,
    grouping: Grouping | None = None,
) -> tuple[_Rows, Schema]:
    """Return the rows with their times and units. They have their factors and clusters already.

    The rows of different groups, which are fitted apart, may share a time.
    """
    shared = (None,) * (rows.y.ndim - 1)
    units = list(_possible_units(rows, schema, options))
    unit = _default_unit(units)
    if times is not None:
        rows = _without_timeless(rows, times, options.get("missing") == "drop", index)
        if units or options.get("ar"):
            groups = grouping and grouping.codes(len(times.values))
            unit = _unit_of_times(rows, times, units, bool(options.get("ar")), index, groups)
        rows = replace(rows, time=times.values[shared])
    series = Series() if unit is None else unit.series
    if unit is not None:
        rows = replace(rows, units=unit.codes.astype(np.float64)[shared])
    if times is not None:
        series = series._replace(time_name=times.name, clock=times.clock)
    return rows, replace(schema, series=series)


def _possible_units(rows: Rows, schema: Schema, options: Mapping[str, Any]) -> Iterator[_Unit]:
    """Yield the absorbed factors, and then for autoregressive errors the keys of the clusters."""
    n = rows.y.shape[-1]
    if schema.absorbed is not None and (codes := rows.factor_codes) is not None:
        for f, factor in enumerate(schema.absorbed.factors):
            yield _Unit(codes[f].reshape(n), Series(unit_name=factor.name, unit_factor=f))
    if options.get("ar") and rows.clusters is not None and rows.clusters[..., 0].size == n:
        keys = options["cluster"]
        ways = key_columns(
            np.ravel(keys) if rows.y.ndim == getattr(keys, "ndim", 0) > 1 else keys, n
        )
        for name, (_, column) in zip(schema.cluster_names, ways, strict=True):
            own, levels = factorise(column)
            known = AbsorbedFactor(name, (name,), (levels,))
            yield _Unit(own, Series(unit_name=name, unit_keys=known))


def _default_unit(units: list[_Unit]) -> _Unit | None:
    """Clusters are units only where times repeat, so that a covariance changes no estimate."""
    return units[0] if units and units[0].series.unit_factor is not None else None


def _used(rows: Rows) -> Mask:
    """Return the rows that any of the fits uses."""
    complete = rows.complete()
    return np.asarray(complete.any(axis=tuple(range(complete.ndim - 1))))


def _without_timeless(rows: _Rows, times: Times, drop_missing: bool, index: Any) -> _Rows:
    if not (gaps := np.isnan(times.values)).any():
        return rows
    if drop_missing:
        return rows.without(gaps)
    if (gaps := gaps & _used(rows)).any():
        row = int(gaps.argmax())
        raise invalid(
            "missing_key",
            "the time is missing in {row}: give it one, or fit with {drop}",
            row=place(row, row_label(index, row)),
            drop=setting("missing", "drop"),
        )
    return rows


def _unit_of_times(
    rows: Rows, times: Times, units: list[_Unit], needs_series: bool, index: Any, groups: Any
) -> _Unit | None:
    """Return the first of the units that holds no time twice; None if the rows need no units."""
    keys = [times.values] if groups is None else [times.values, groups]
    if (repeat := _first_repeat(np.arange(len(times.values)), keys)) is not None:
        used = np.flatnonzero(_used(rows) & (True if groups is None else groups >= 0))
        repeat = _first_repeat(used, keys)
    if repeat is None:
        return _default_unit(units)
    order = used[np.lexsort([own[used] for own in keys])]
    is_tied = np.all([np.diff(own[order]) == 0 for own in keys], axis=0)
    # A factor that the time decides, such as the year, is no unit.
    units = [unit for unit in units if np.diff(unit.codes[order])[is_tied].any()] or [
        unit for unit in units if 2 * np.count_nonzero(is_tied) < len(used) - 1
    ]
    repeats = []
    for unit in units:
        if (found := _first_repeat(used, [*keys, unit.codes])) is None:
            return unit
        repeats.append(found)
    if not units and not needs_series:
        return None
    first, second = (place(row, row_label(index, row)) for row in [*repeats, repeat][0])
    raise invalid(
        "repeated_time",
        "{time} is repeated: {first} and {second} have the same, {reason}",
        time=f"the time {times.name!r}" if times.name else "the time",
        first=first,
        second=second,
        reason=_reason(units[0].series if units else None),
    )


def _reason(series: Series | None) -> Message:
    if series is None:
        text = (
            "and {ar} needs one row for each time in a series. If the rows are a panel, name its "
            "unit: absorb it, or give it as {cluster}"
        )
        return Message("remedy", text, ar=option("ar"), cluster=option("cluster"))
    text = (
        "within one unit of the panel. A unit is a level of {unit}, and has one row for each time: "
        "drop or merge the repeated rows, or name a finer unit"
    )
    kind = "the clusters" if series.unit_factor is None else "the absorbed factor"
    return Message("remedy", text, unit=f"{kind} {series.unit_name!r}".removesuffix(" ''"))


def _first_repeat(rows: Indices, keys: list[Any]) -> tuple[int, int] | None:
    """Return two of these rows that agree in all the keys, the second as early as can be."""
    order = rows[np.lexsort([own[rows] for own in keys])]
    ties = np.flatnonzero(np.all([np.diff(own[order]) == 0 for own in keys], axis=0))
    if not len(ties):
        return None
    first = ties[order[ties + 1].argmin()]
    return int(order[first]), int(order[first + 1])
