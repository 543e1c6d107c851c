"""Dates, periods and times of day in their common spellings, read by column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from . import months
from .cells import Mask
from .shapes import ABSENT, Fields, Shapes

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LONGEST = 80  # characters: it spares long texts the patterns
_WORD = r"[^\W\d_]"
_MONTH = rf"(?P<name>{_WORD}{{3,12}})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er|º|\.)?"
_YEAR, _FULL_YEAR = r"(?P<y>\d{4}|\d\d)", r"(?P<y>\d{4})"
_WEEKDAY = rf"(?:(?P<weekday>{_WORD}{{2,12}})(?:-feira)?\.?,? )?"
_SECOND = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
_HALF = r"(?:\s?(?P<half>[ap])\.?\s?m\.?)?"
_ZONE = (
    r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?"
    r"(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?(?: [A-Z]{3,4})?)?"
)
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECOND})?{_HALF}{_ZONE}"
_TIME = rf"(?:(?:[T_:]|,? +(?:at )?){_CLOCK})?"
_PART = r"(?P<period>[QTKHS])(?P<part>\d)"
_DAYS = (
    rf"{_FULL_YEAR}(?P<gap>[-/.]) ?(?P<m>\d\d?)(?P=gap) ?(?P<d>\d\d?)\.?",
    rf"(?P<first>\d\d?)(?P<gap>[-/.]) ?(?P<next>\d\d?)(?P=gap) ?{_YEAR}",
    rf"{_DAY}[-/ ]?(?:de |of )?{_MONTH},?[-/ ]?(?:de )?{_YEAR}(?: г\.)?",
    rf"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}",
    rf"{_FULL_YEAR}\.?[-/ ]{_MONTH}[-/ ]{_DAY}",
    rf"{_FULL_YEAR} ?[年년M] ?(?P<m>\d\d?) ?[月월D] ?(?P<d>\d\d?)[日일]?",
)
_OTHERS = (
    rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK} {_FULL_YEAR}",  # as C's ctime writes it
    rf"{_FULL_YEAR}(?P<m>\d\d)(?P<d>\d\d)[T_ ](?P<hour>\d\d):?(?P<minute>\d\d)"
    rf"(?::?{_SECOND})?{_ZONE}",
    rf"{_FULL_YEAR}-(?P<m>\d\d)-(?P<d>\d\d)[T ](?P<hour>\d\d)(?P<zone>Z)?",
    rf"{_MONTH}[-/ ](?:de )?{_FULL_YEAR}",
    rf"{_FULL_YEAR}[-/ ]{_MONTH}",
    rf"{_MONTH}(?P<terse>-)(?P<y>\d\d)",
    r"(?P<m>\d\d)(?P<dotted>\.)(?P<y>\d{4})",
    rf"{_FULL_YEAR}[-/](?P<m>\d\d)",
    rf"(?P<m>\d\d?)/{_FULL_YEAR}",
    rf"(?P<m>\d\d)-{_FULL_YEAR}",
    rf"{_FULL_YEAR}[-/ :_]?(?P<period>M)(?P<m>\d\d?)",
    rf"{_FULL_YEAR} ?[年년] ?(?P<m>\d\d?)[月월]",
    rf"{_FULL_YEAR}[-/ :_.]?{_PART}",
    rf"{_PART}[-/ _.]{_FULL_YEAR}",
    rf"(?P<part>\d)(?:{_WORD}{{1,2}} |\.? ?)(?P<period>Q|Quartal|Quarter|trimestre)"
    rf"[-/ ]?{_FULL_YEAR}",
    rf"{_FULL_YEAR}[- ]?(?P<period>W)(?P<week>\d\d?)(?:-(?P<day_of_week>\d))?",
)
_DURATION = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? |(?P<sign>-))?(?P<hour>\d{1,6})[:h](?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d+))?{_HALF}",
    re.IGNORECASE,
)
_CENTURY_TURN = 50  # 49 is 2049, and 50 is 1950
_YEARS = 1800, 2100  # digits alone may be a date only within these
_FIRST_DIGITS = 1000  # numbers that are tried as dates before all are
_DIGIT_FIELDS = ("y", "m", "d", "hour", "minute", "second")
_DIGIT_LAYOUTS = {
    "ymd": (*("YYYYmmddHHMMSS"[:end] for end in range(6, 15, 2)), "YYmmdd", "YYYY.mm"),
    "dmy": ("ddmmYYYY",),
    "mdy": ("mmddYYYY",),
}


@cache
def _spellings() -> list[re.Pattern[str]]:
    # The others come first, or Quartal in 2. Quartal 2020 would be taken for a month.
    patterns = [*_OTHERS, *(_WEEKDAY + day + _TIME for day in _DAYS)]
    return [re.compile(pattern, re.IGNORECASE) for pattern in patterns]


def match_date(text: str) -> re.Match[str] | None:
    """Return the parts of a text that is spelled like a date, with any word for its month."""
    if len(text) > _LONGEST or not re.search(r"\d\d", text):
        return None
    for spelling in _spellings():
        match = spelling.fullmatch(text)
        if match and (not (day := _group(match, "weekday")) or months.is_weekday(day)):
            return match
    return None


def match_clock(text: str) -> re.Match[str] | None:
    """Return the parts of a text that is spelled like a time of day or a duration."""
    return _DURATION.fullmatch(text) if len(text) <= _LONGEST else None


def is_date_or_time(text: str) -> bool:
    """Return whether a text is spelled like a date, with a month that exists, or like a time."""
    match = match_date(text)
    name = _group(match, "name")
    return bool(months.month_numbers([name]) if name else match or match_clock(text))


def _group(match: re.Match[str] | None, name: str) -> str:
    return (match and match.groupdict().get(name)) or ""


class _Parsed:
    """The parts of a column's cells, given a match of each shape."""

    def __init__(self, shapes: Shapes, matches: Sequence[re.Match[str] | None]) -> None:
        self._shapes, self._matches = shapes, matches
        self._fields = shapes.fields(matches)

    def has(self, name: str, spelling: str = ".+") -> Mask:
        """Return which cells have a part, or have it in a certain spelling."""
        found = [re.fullmatch(spelling, _group(m, name), re.IGNORECASE) for m in self._matches]
        if all(found) or not any(found):
            return np.full(len(self._shapes.codes), any(found))
        return self._shapes.spread(list(map(bool, found)))

    def _hours(self) -> Any:
        hours = self._fields["hour"].clip(0)
        if not self.has("half").any():
            return hours
        on_dial = hours % 12 + 12 * self.has("half", "p")
        return np.where(self.has("half") & (hours <= 12), on_dial, hours)


class Clocks(_Parsed):
    """A column as times of day or durations."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__(shapes, list(map(match_clock, shapes.texts)))
        fields, self.is_short = self._fields, self.has("hour") & ~self.has("second")
        self.is_clock = self.has("hour") & (fields["minute"] < 60) & (fields["second"] < 60)
        # 8:15 is hours and minutes, as in a spreadsheet, but 8:15.3 is minutes and seconds.
        self.lacks_hours = self.is_short & self.has("fraction")

    @property
    def may_be_ratios(self) -> bool:
        """Whether the cells are like 1:10 and 1:20, or 50:50, and not like the times of a day."""
        hours = self._fields["hour"][self.is_short & ~self.lacks_hours & ~self.has("half")]
        is_all = len(hours) == np.count_nonzero(self.has("hour"))
        return bool(is_all and ((hours == 1).all() or (hours > 24).any()))

    def seconds(self) -> Any:
        """Return the seconds since midnight, or of the duration."""
        days, minutes, seconds, fraction = (
            self._fields[name].clip(0) for name in ("days", "minute", "second", "fraction")
        )
        minutes = minutes + 60 * (self._hours() + 24 * days)
        size = np.where(self.lacks_hours, minutes, 60 * minutes + seconds) + fraction / 1e9
        return np.where(self.has("sign"), -size, size)


class Dates(_Parsed):
    """A column as dates. A month, a quarter or a week stands for its first day."""

    def __init__(self, shapes: Shapes) -> None:
        matches = list(map(match_date, shapes.texts))
        words = [_group(match, "name") for match in matches]
        known = months.month_numbers(set(words) - {""})
        if len(known) == 1 and not any(_group(match, "d") for match in matches):
            # Set 2020 and Set 2021 are labels, though set is short for September in Italian.
            known = {w: k for w, k in known.items() if len(w) > 3 or months.is_english(w)}
        pairs = zip(matches, words, strict=True)
        super().__init__(shapes, [m if not word or word in known else None for m, word in pairs])
        fields = self._fields
        if known:
            named = shapes.spread([known.get(word, ABSENT) for word in words])
            fields["m"] = np.maximum(fields["m"], named)
        if (has_part := self.has("part")).any():
            length = np.where(self.has("period", "[HS]"), 6, 3)
            fields["m"] = np.where(has_part, length * (fields["part"] - 1) + 1, fields["m"])
        self.is_open = self.has("first")  # the spelling leaves open which number is the day
        self.has_short_year = self.has("y", r"\d\d")
        self.is_period = self.has("y") & ~self.has("d") & ~self.is_open
        # 2019-20 is a season, and 10.1234 a number.
        is_month = (fields["m"] >= 1) & (fields["m"] <= 12)
        is_month &= ~self.has("dotted") | ((fields["y"] >= 1900) & (fields["y"] < 2100))
        self.is_date = self.has("y") & (~self.is_period | is_month | self.has("week"))

    @property
    def are_dotted_months(self) -> bool:
        """Whether cells such as 01.2024 are months. Only a leading zero sets them apart."""
        return bool((self.has("dotted") & self.is_date).all() and self.has("m", r"0\d").any())

    @property
    def may_lack_year(self) -> bool:
        """Whether dates such as Jan-24 may be days of one year, and not months."""
        years, names = (set(self._fields[name][self.has("terse")].tolist()) for name in "ym")
        return years <= set(range(1, 32)) and len(years) > len(names)

    @cached_property
    def misfits(self) -> dict[str, int]:
        """For day first and month first, the count of cells whose month would be above 12."""
        month = {"dmy": "next", "mdy": "first"}
        return {order: int((self._fields[name] > 12).sum()) for order, name in month.items()}

    @property
    def possible_orders(self) -> list[str]:
        """Those of day first and month first that every cell allows."""
        return [order for order, count in self.misfits.items() if not count]

    def may_be_year_first(self, order: str) -> bool:
        """Return whether dates such as 24-01-15 lie closer together if the year comes first."""
        if not (self.is_open & self.has_short_year).all():
            return False
        times, others = self.times(order), self.times("ymd")
        return bool(others.max() - others.min() < times.max() - times.min())  # False with any NaT

    def across_centuries(self, times: Any) -> Mask:
        """Return the dates read as in the 2040s, if the column also has some of the 1950s."""
        if not self.has_short_year.any():
            return self.has_short_year
        late = self.has_short_year & (times >= np.datetime64(f"{2000 + _CENTURY_TURN - 10}"))
        early = self.has_short_year & (times < np.datetime64(f"{1900 + _CENTURY_TURN + 10}"))
        return np.asarray(late & early.any())

    def times(self, order: str) -> Any:
        """Return the times, in UTC where a zone is given; NaT for one that no calendar has."""
        given = self._fields
        first, second, last = given["first"], given["next"], given["y"]
        month, day = (first, second) if order == "mdy" else (second, first)
        if order == "ymd":
            is_turned = self.is_open & self.has_short_year
            last, day = np.where(is_turned, first, last), np.where(is_turned, last, day)
        century = np.where(last < _CENTURY_TURN, 2000, 1900) * self.has_short_year
        fields = {name: given[name].clip(0) for name in ("minute", "second", "fraction")}
        fields |= {"y": last + century, "hour": self._hours()}
        fields["m"] = np.where(self.is_open, month, np.where(self.has("week"), 1, given["m"]))
        fields["d"] = np.where(self.is_open, day, np.where(self.is_period, 1, given["d"]))
        times = _times(fields)
        if (is_week := self.has("week")).any():
            times = np.where(is_week, _in_week(times, given["week"], given["day_of_week"]), times)
        return times - self.offsets.astype("m8[m]") if self.has("sign").any() else times

    @cached_property
    def offsets(self) -> Any:
        """The minutes by which each time is ahead of UTC."""
        size = 60 * self._fields["zone_hour"].clip(0) + self._fields["zone_minute"].clip(0)
        return np.where(self.has("sign", "-"), -size, size)


def _times(fields: Fields) -> Any:
    year, month, day, hour, minute, second = (fields[name] for name in _DIGIT_FIELDS)
    count = 12 * (year - 1970) + month - 1  # of months. Each is turned into days only once.
    starts = np.arange(count.min(), count.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    count -= count.min()
    days, seconds = starts[count] + day - 1, 3600 * hour + 60 * minute + second
    is_real = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[count + 1])
    is_real &= (year >= 1) & (minute < 60) & (second < 60) & (seconds <= 24 * 3600)
    fraction, seconds = fields["fraction"], 24 * 3600 * days + seconds
    if fraction.any() and (fraction % 1000).any() and ((year > 1677) & (year < 2262)).all():
        times = (10**9 * seconds + fraction).view("M8[ns]")  # which reach only those years
    else:
        times = (10**6 * seconds + fraction // 1000).view("M8[us]")
    return np.where(is_real, times, np.array("NaT", times.dtype))


def _in_week(new_year: Any, week: Any, day_of_week: Any) -> Any:
    """Return a day of an ISO week. The first week of a year is that of its first Thursday."""
    days = new_year.astype("M8[D]").astype(np.int64)  # day 0 was a Thursday
    thursday = new_year + (-days % 7 + 7 * (week - 1)).astype("m8[D]")
    is_real = (thursday.astype("M8[Y]") == new_year.astype("M8[Y]")) & (day_of_week <= 7)
    times = thursday + (day_of_week.clip(1) - 4).astype("m8[D]")
    return np.where(is_real, times, np.array("NaT", times.dtype))


def from_digits(values: Any, order: str, are_dates: bool = False) -> Any:
    """Return the dates that numbers such as 20240131 spell, or None unless they all do."""
    if (values[:_FIRST_DIGITS] < _YEARS[0]).any():
        return None
    is_known = ~np.isnan(values)
    known = values[is_known].astype(np.float64)
    first = np.unique(known[:_FIRST_DIGITS])
    for layout in _DIGIT_LAYOUTS[order] if len(first) else ():
        # A few prices or counts may spell a date by chance, unless they start with a year.
        is_telling = are_dates or layout.startswith("YYYYm") or len(first) > 2
        if not is_telling or np.isnat(_from_digits(first, layout)).any():
            continue
        if not np.isnat(times := _from_digits(known, layout)).any():
            full = np.full(len(values), "NaT", times.dtype)
            full[is_known] = times
            return full
    return None


def _from_digits(values: Any, layout: str) -> Any:
    scaled = (values * (100 if "." in layout else 1)).clip(0, 1e15)
    digits = np.rint(scaled).astype(np.int64)
    is_real = np.abs(scaled - digits) < 1e-6
    fields = {name: np.zeros_like(digits) for name in (*_DIGIT_FIELDS, "fraction")}
    fields["d"] += 1
    for letters in reversed(re.findall("Y+|mm|dd|HH|MM|SS", layout)):
        name = _DIGIT_FIELDS["YmdHMS".index(letters[0])]
        digits, fields[name] = np.divmod(digits, 10 ** len(letters))
    if "YYYY" not in layout:  # with fewer than five digits, it is no date
        is_real &= values >= 10_000
        fields["y"] += np.where(fields["y"] < _CENTURY_TURN, 2000, 1900)
    is_real &= (digits == 0) & (fields["y"] >= _YEARS[0]) & (fields["y"] <= _YEARS[1])
    times = _times(fields)
    return np.where(is_real, times, np.array("NaT", times.dtype))
