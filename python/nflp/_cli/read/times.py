"""A column as dates or times, where its cells leave no doubt of what they mean."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from . import dates
from .cells import as_text
from .entries import Entries
from .shapes import Shapes

_MINUTES_A_DAY = 24 * 60


class Times(NamedTuple):
    """A column of dates, and how it was read."""

    values: Any  # in UTC, if the cells have zones
    order: str | None  # if the cells needed one
    offset: int | None  # if they have zones: the minutes ahead of UTC, or 0 if those differ


def read_dates(
    cells: Entries,
    given: str | None,
    before: str | None,
    others: Iterable[Shapes],
    notes: list[str],
) -> Times | None:
    """Return a column's dates, or None if few of its cells are dates.

    `given` is the order of --date-order. Without it, the order that the column had `before` holds
    if its cells allow that. Else the `others` of the table may settle it.
    """
    days = dates.Dates(cells.shapes)
    if not cells.are_mostly(days.is_date):
        return None
    if not days.is_date.all():
        raise cells.stray(days.is_date, "a date")
    if (is_zoned := days.has("zone")).any() and not is_zoned.all():
        raise cells.error(int(is_zoned.argmin()), "has no time zone, but other dates have one")
    first = int(days.is_open.argmax())
    order = given or (before if before and _allows(days, before) else None)
    if order is None and days.is_open.any():
        order = _order(cells, days, others)
    if given is None and before is None and days.may_lack_year:
        raise cells.error(
            int(days.has("terse").argmax()),
            "is ambiguous: pass --date-order mdy if it is a month and a year; "
            "if it is a month and a day, add the year",
        )
    times = days.times(order or "ymd")
    if np.isnat(times).any():
        how = f" when read {dates.ORDERS[order]} (--date-order)" if order else ""
        raise cells.error(int(np.isnat(times).argmax()), f"is not a date{how}")
    if (is_late := days.across_centuries(times)).any():
        complaint = "has a year of uncertain century: write the years in four digits"
        raise cells.error(int(is_late.argmax()), complaint)
    if days.is_open.any() and given is None:
        notes.append(cells.reading(first, f"{times[first].astype('M8[D]')}", "--date-order"))
    elif days.is_period.any():
        i = int(days.is_period.argmax())
        notes.append(cells.reading(i, f"the date {times[i].astype('M8[D]')}", cells.factor_flag))
    if not days.is_open.any():
        order = "ymd" if days.has("terse").any() else None
    offset = None
    if is_zoned.any():
        offset = int(days.offsets[0])
        offset = offset if abs(offset) < _MINUTES_A_DAY and (days.offsets == offset).all() else 0
    return Times(cells.in_rows(times, "NaT"), order, offset)


def _allows(days: dates.Dates, order: str) -> bool:
    ends_in_year = (days.is_open & ~days.has_short_year).any()
    return not (order == "ymd" and ends_in_year) and not np.isnat(days.times(order)).any()


def _order(cells: Entries, days: dates.Dates, others: Iterable[Shapes]) -> str:
    orders, first = days.possible_orders, int(days.is_open.argmax())
    if not orders:  # the caller reports the first date that breaks the commoner order
        return min(days.misfits, key=days.misfits.__getitem__)
    if len(orders) == 2 and np.array_equal(*map(days.times, orders)):
        orders = ["dmy"]
    elif len(orders) == 2:
        shown = (dates.Dates(shapes).possible_orders for shapes in others if shapes.texts)
        orders = list({found[0] for found in shown if len(found) == 1})
    if len(orders) != 1 or days.may_be_year_first(orders[0]):
        raise cells.error(
            first,
            "is ambiguous: pass --date-order dmy if the day comes first, mdy if the month does"
            + (", or ymd if the year does" if days.has_short_year[first] else ""),
        )
    return orders[0]


def read_seconds(cells: Entries, notes: list[str]) -> Any:
    """Return a column's times of day or durations, or None if few of its cells are such."""
    clocks = dates.Clocks(cells.shapes)
    if not cells.are_mostly(clocks.is_clock) or (clocks.may_be_ratios and cells.is_repetitive):
        return None
    if not clocks.is_clock.all():
        raise cells.stray(clocks.is_clock, "a time such as 1:02:03")
    is_unsure = clocks.is_short & ~clocks.lacks_hours & ~clocks.has("half")
    if is_unsure.any() and (clocks.has("second") | clocks.lacks_hours).any():
        raise cells.error(
            int(is_unsure.argmax()),
            "may lack its hours or its seconds, which other times of the column have: "
            "write them all as in 1:02:03",
        )
    seconds = clocks.seconds()
    hint = ", taking it as hours and minutes" if is_unsure[0] else ""
    notes.append(cells.reading(0, f"{as_text(float(seconds[0]))} seconds{hint}", cells.factor_flag))
    return cells.in_rows(seconds, np.nan)
