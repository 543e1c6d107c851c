"""When each row was observed, and of what, as far as the labels and the dates tell.

Lags and windows follow the order of the rows, and so assume one series in rising time.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats, Indices, Raw

from .arrays import as_floats
from .columns import NUMBER, own_columns, type_of
from .foreign import is_data_array, is_pandas
from .keys import factorise
from .labels import column_names, row_coordinate
from .schema import Schema

_MILLISECONDS_IN_A_DAY = 86_400_000
Named = tuple[str, Any]
_TIME_NAME = re.compile(r"(year|quarter|month|week|day|hour|date|time|datetime|period)s?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d")  # such text sorts as its dates do


class Timeline(NamedTuple):
    """The signs that the rows are not one series in rising time."""

    entity_names: tuple[str, ...] = ()  # empty if there is no sign of several series
    entities: Any = None  # a number for each row's series
    time_name: str | None = None  # None unless time runs backward somewhere, or stands still
    order: Any = None  # the rows by rising time; None if they are so, but most dates repeat


def read_timeline(index: Any, columns: Iterable[Named], keys: Sequence[Named] = ()) -> Timeline:
    """Look at a pandas index, or else for dates among the `columns`. `keys` name series too."""
    times, entities = _split_index(index)
    entities = [*keys, *(pair for pair in entities if pair[0] not in dict(keys))]
    found = Timeline()
    if entities:
        codes = _combined([factorise(values)[0] for _, values in entities])
        if 1 < len(np.unique(codes)) < len(codes):
            found = Timeline(tuple(name for name, _ in entities), codes)
    if times:
        name = " and ".join(name for name, _ in times)
        ranks = _combined([factorise(values)[0] for _, values in times])
        order = _rising(np.where(ranks < 0, np.nan, ranks))
        repeats = not found.entity_names and 1 < len(np.unique(ranks)) <= len(ranks) / 2
        return (
            found._replace(time_name=name, order=order) if repeats or order is not None else found
        )
    for name, values in columns:
        if type_of(values).kind == "date" and np.ndim(values) == 1:
            if (order := _rising(as_floats(values, name))) is None:
                return found._replace(time_name=None, order=None)  # others may be birth dates
            if found.time_name is None:
                found = found._replace(time_name=repr(name), order=order)
    return found


def window_note(X: Any, y: Any, names: Sequence[str], index: Any) -> str:
    """Return the words for rolling windows that would mix series, or look ahead."""
    for values in (y, X):
        if is_data_array(values) and (index is None or is_pandas(index, "RangeIndex")):
            index = row_coordinate(values, values is X)
    columns = own_columns(X, len(names))
    if columns is None:
        columns = [X] if (len(names) == 1 and not column_names(X)) or np.ndim(X) == 1 else []
    found = read_timeline(index, zip(names, columns, strict=False))
    if found.entity_names:
        levels = ", ".join(found.entity_names)
        return (
            f"the rows are several series, by {levels}, and a window takes rows from more than "
            f"one: fit each apart, as in a loop over data.groupby(level=[{levels}])"
        )
    if found.order is not None:
        return (
            f"{found.time_name} does not rise from row to row, so a window can hold later dates "
            "than its last row: sort the rows by time first, as sort_index() does, and if they are "
            "several series, fit each apart"
        )
    return repeats_note(found, "a window") if found.time_name else ""


def lag_note(
    subject: str, index: Any, schema: Schema, X: Raw, groups: Indices | None = None
) -> str:
    """Return the words for rows that the `subject` would take in an order that is not time's.

    Time may rise or fall, and may start anew with each series or each of the `groups`.
    """
    dates = [
        (name, _as_dates(X[:, j]))
        for j, name in enumerate(schema.columns)
        if schema.types.get(name, NUMBER).kind == "date"
    ]
    keys = [] if groups is None else [("the groups", groups)]
    for way in (slice(None), slice(None, None, -1)):
        columns, series = ([(name, own[way]) for name, own in named] for named in (dates, keys))
        found = read_timeline(None if index is None else index[way], columns, series)
        if found.order is None or _rises_in_each_series(found):
            return ""
    return (
        f"{found.time_name} is not in order, and {subject} takes neighbouring rows for "
        "neighbours in time, so its standard errors are wrong: sort the rows by time first, or "
        "give their times in the option time"
    )


def _rises_in_each_series(found: Timeline) -> bool:
    if found.entities is None:
        return False
    is_new = np.diff(found.entities) != 0
    are_apart = np.count_nonzero(is_new) < len(np.unique(found.entities))
    return bool(are_apart and (is_new | (np.diff(np.argsort(found.order)) > 0)).all())


def _as_dates(days: Raw) -> Any:
    with np.errstate(invalid="ignore", over="ignore"):
        return (as_floats(days, "X") * _MILLISECONDS_IN_A_DAY).astype("datetime64[ms]")


def repeats_note(found: Timeline, subject: str) -> str:
    """Return the words for an index in which most dates repeat."""
    return (
        f"most values of {found.time_name} repeat, and {subject} counts rows, not dates: if the "
        "rows are several series, work within each, as with groupby"
    )


def _split_index(index: Any) -> tuple[list[Named], list[Named]]:
    """Return the levels that are times and those that name series, with their quoted names."""
    if index is None or (is_pandas(index, "RangeIndex") and index.name is None):
        return [], []
    times, others = [], []
    for j, name in enumerate(index.names):
        level = index.get_level_values(j)
        quoted = repr(j if name is None else name)
        if _is_time(level, name):
            times.append(("the index" if name is None else quoted, level))
        else:
            others.append((quoted, level))
    if index.nlevels == 1:
        return times, [pair for pair in others if type_of(pair[1]).is_factor]
    return times, others if times else others[:-1]  # the last level then counts the rows of each


def _is_time(level: Any, name: object) -> bool:
    own = type_of(level)
    if own.kind == "text":
        return len(level) > 0 and bool(_ISO_DATE.match(str(level[0])))
    return own.is_time or (own.kind == "number" and bool(_TIME_NAME.fullmatch(str(name))))


def _combined(codes: list[Any]) -> Indices:
    """Number the combinations of codes in their sorted order; −1 where one is missing."""
    total = codes[0].astype(np.int64)
    for own in codes[1:]:
        pairs = total * (int(own.max(initial=0)) + 1) + own
        total = np.where((total < 0) | (own < 0), -1, np.unique(pairs, return_inverse=True)[1])
    return np.asarray(total)


def _rising(times: Floats | Any) -> Indices | None:
    """Return the order that makes the times rise, or None if they do. Missing ones stay put."""
    known = np.flatnonzero(~np.isnan(times))
    if (np.diff(times[known]) >= 0).all():
        return None
    order = np.arange(len(times))
    order[known] = known[np.argsort(times[known], kind="stable")]
    return order
