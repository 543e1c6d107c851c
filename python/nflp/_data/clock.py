"""Counts dates so that the regular ones of a series are evenly spaced."""

from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats

from .arrays import as_vector
from .columns import ColumnType

CALENDARS = ("plain", "months", "weekdays")
_MONTH = 365.2425 / 12  # in days
_MONTH_MARGIN = 4.0  # days: the starts of months stray by up to 3 from an even spacing
_DAY_MARGIN = 0.05  # of a day, for summer time
_LEAST_WEEKDAYS = 10  # with fewer dates, a weekend may be missing by chance


class Clock(NamedTuple):
    """How times become numbers. A plain one counts as their type does: dates in days."""

    type: ColumnType
    calendar: str = "plain"
    origin: float = 0.0  # in days: one of the months, or the first day of a working week

    def numbers(self, values: Floats) -> Floats:
        """Return the numbers of times that are given in their type's unit."""
        if self.calendar == "plain":
            return values
        if self.calendar == "months":
            return np.round((values - self.origin) / _MONTH)
        weeks, days = np.divmod(np.round(values - self.origin), 7)
        return np.asarray(5 * weeks + np.minimum(days, 4.5))

    def read(self, times: Any) -> Floats:
        """Return the numbers of more times."""
        values = np.atleast_1d(self.type.numbers(times, "time"))
        return self.numbers(as_vector(values, "time").astype(np.float64))


def find_clock(values: Floats, kind: ColumnType) -> Clock:
    """Count in months if the dates are whole months apart, and skip weekends if they do."""
    kind = ColumnType(kind.kind, kind.unit, kind.zone)
    dates = np.unique(values[~np.isnan(values)]) if kind.kind == "date" else values[:0]
    if len(dates) < 2:
        return Clock(kind)
    days = dates - dates[0]
    if _is_on_grid(days, _MONTH, _MONTH_MARGIN):
        return Clock(kind, "months", float(dates[0]))
    if len(dates) >= _LEAST_WEEKDAYS and _is_on_grid(days, 1.0, _DAY_MARGIN):
        is_seen = np.bincount((np.round(days) % 7).astype(int), minlength=7) > 0
        for first in range(7):
            if np.roll(is_seen, -first).tolist() == [True] * 5 + [False] * 2:
                return Clock(kind, "weekdays", float(dates[0] + first))
    return Clock(kind)


def _is_on_grid(days: Floats, spacing: float, margin: float) -> bool:
    """Tell whether each of the rising days is near a multiple of its own of `spacing`."""
    multiples = np.round(days / spacing)
    return bool(np.diff(multiples).all() and np.abs(days - multiples * spacing).max() <= margin)
