"""Dates and clock times as they are spelled, before any time zone or date order is applied."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular.calendar_words import ZONE_HOURS, month_number
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column, Shape
from kynch.tabular.numbers import parse_numbers

DateOrder = Literal["dmy", "mdy", "ymd"]

# Times are whole microseconds since 1970.
SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
MISSING = np.iinfo(np.int64).min

_LONGEST = 100
_EXCEL_1970 = 25_569
_YEARS = (1900, 2200)

_MONTH = r"(?P<name>[^\W\d]{3,10})"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)(?:[-/.年년] ?| )(?P<month>00?)(?:[-/.月월] ?| )(?P<day>00?)[.日일]?",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)\.?",
    r"(?P<first>00?)(?P<mark> )(?P<second>00?) (?P<year>0000)",
    rf"{_DAY}(?: de | of |[-/. ]{{0,2}}){_MONTH}(?: de |[-/., ]{{0,2}})(?P<year>0000|00)",
    rf"{_MONTH}[-/. ]{{1,2}}{_DAY}[-/, ]{{1,2}}(?P<year>0000|00)",
    rf"(?P<year>0000)[-/. ]{_MONTH}[-/. ]{_DAY}",
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_HALF_DAY = r"(?: ?(?P<half>[ap])\.? ?m\.?)?(?: ?(?:uhr|uur|hrs?|h|[分秒]))?"
_FRACTION = r"(?:[.,:](?P<fraction>0+))?"
_CLOCK = (
    rf"(?P<hour>00?)(?:[:.h時时](?P<minute>00)(?:[:.分](?P<seconds>00){_FRACTION})?|(?= ?[aph]))"
    + _HALF_DAY
)
_PACKED_DATE = r"(?P<year>0000)(?P<month>00)(?P<day>00)"
_PACKED_CLOCK = rf"(?P<hour>00)(?P<minute>00)(?:(?P<seconds>00){_FRACTION})?"
_ZONE = (
    rf" ?(?P<zone>{'|'.join(ZONE_HOURS)})?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: \([^\d()]+\))?)?"
    r"(?:\[[\w/+-]+\])?"
)
_JOIN = r"(?:t|_|:|,? +(?:[-@à] |at |um |om |kl\.? )?)"
_SPELLINGS = [
    re.compile(rf"""\s*(?:['#]|="|dt#)?{spelling}[#"]?\s*""", re.IGNORECASE)
    for spelling in (
        *(rf"{_WEEKDAY}{date}(?:{_JOIN}{_CLOCK}{_ZONE})?" for date in _DATES),
        *(rf"{date}[t _]{_PACKED_CLOCK}{_ZONE}" for date in _DATES[:2]),
        *(rf"{_CLOCK},? +{date}" for date in _DATES),
        # As in a file's name, and in a PLC's DATE_AND_TIME.
        rf"{_DATES[0]}[-_](?P<hour>00)(?P<between>[-:.])(?P<minute>00)(?P=between)"
        rf"(?P<seconds>00){_FRACTION}",
        rf"{_PACKED_DATE}(?:[t _]{_PACKED_CLOCK}{_ZONE})?",
        rf"{_PACKED_DATE}[t _]{_CLOCK}{_ZONE}",
        rf"{_PACKED_DATE}(?P<hour>00)(?P<minute>00)(?P<seconds>00)?",
        # As Java, and so an Ignition script, prints it.
        rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",
        _CLOCK + _ZONE,
    )
]
# A spreadsheet saves an epoch time as 1.77339E+12, which is up to an hour out.
_ROUNDED_COUNT = re.compile(r"\s*0[.,]0{1,5}[eE]\+?00\s*")
_ZONE_NOTE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")

# The ranges in which a bare number is a time, and the microseconds in one of its units. Each
# spans about 1973 to 2100, and none overlaps another.
_EPOCHS = ((1e8, 4.1e9, 1e6), (1e11, 4.1e12, 1e3), (1e14, 4.1e15, 1.0), (1e17, 4.1e18, 1e-3))
# Spreadsheets count days from 1900, and WinCC millionths of those days.
_SERIALS = ((20_000, 73_000, 1.0), (2e10, 7.3e10, 1e-6))


@dataclass(frozen=True)
class Spelled:
    """What each cell says, or MISSING: its day under each order, its clock, its offset from UTC."""

    days: dict[DateOrder, Integers]
    clock: Integers
    offset: Integers
    order_matters: Booleans

    @property
    def dated(self) -> Booleans:
        dated: Booleans = np.any([days != MISSING for days in self.days.values()], axis=0)
        return dated


def parse_dates(column: Column) -> Spelled:
    size = len(column)
    spelled = Spelled(
        days={order: np.full(size, MISSING) for order in ("dmy", "mdy", "ymd")},
        clock=np.full(size, MISSING),
        offset=np.full(size, MISSING),
        order_matters=np.zeros(size, np.bool_),
    )
    rounded = np.zeros(size, np.bool_)
    for shape in column.shapes():
        rounded[shape.rows] = bool(_ROUNDED_COUNT.fullmatch(shape.pattern))
        if len(shape.pattern) <= _LONGEST and (match := _match(shape.pattern)):
            _read_shape(shape, match, spelled)
    undated = ~spelled.dated & ~rounded
    if undated.any():
        numbers = parse_numbers(column.take(undated))
        values = numbers.under[numbers.mark or "point"]
        if numbers.mark is None:
            values = np.fmax(*numbers.under.values())
        _read_counts(values, np.flatnonzero(undated), spelled)
    return spelled


def offset_named_in(text: str) -> int | None:
    """The offset that a header such as `Time (UTC+1)` gives its column."""
    note = _ZONE_NOTE.search(fold(text))
    if note is None:
        return None
    offset = int(note[2] or 0) * HOUR + int(note[3] or 0) * MINUTE
    return -offset if note[1] == "-" else offset


def _match(pattern: str) -> re.Match[str] | None:
    if "0" not in pattern:
        return None
    return next(filter(None, (spelling.fullmatch(pattern) for spelling in _SPELLINGS)), None)


def _read_shape(shape: Shape, match: re.Match[str], spelled: Spelled) -> None:
    said = {name: text for name, text in match.groupdict().items() if text}
    zeros = np.zeros(len(shape.rows), np.int64)

    def field(name: str) -> Integers:
        start, end = match.span(name) if name in said else (0, 0)
        return shape.integers(start, min(end, start + 6)) if end else zeros

    readable = np.ones(len(shape.rows), np.bool_)
    if "hour" in said:
        clock = _clock(field("hour"), field("minute"), field("seconds"), said.get("half"))
        readable = (clock != MISSING) & (field("zone_hour") <= 14) & (field("zone_minute") < 60)
        fraction = field("fraction") * 10 ** max(0, 6 - len(said.get("fraction", "")))
        spelled.clock[shape.rows] = np.where(readable, clock + fraction, MISSING)
    if "zone" in said or "sign" in said:
        offset = field("zone_hour") * HOUR + field("zone_minute") * MINUTE
        named = 0 if "sign" in said else ZONE_HOURS.get(said["zone"].lower(), 0) * HOUR
        spelled.offset[shape.rows] = named + (-offset if said.get("sign") == "-" else offset)
    if "year" not in said:
        return
    year = _full_year(field("year"), len(said["year"]))
    if "first" in said:
        first, second = field("first"), field("second")
        days = {"dmy": _days(year, second, first), "mdy": _days(year, first, second)}
        # 26-03-13 may be an ISO date cut short. With other marks nobody puts the year first.
        if said["mark"] == "-" and len(said["first"] + said["second"] + said["year"]) == 6:
            days["ymd"] = _days(_full_year(first, 2), second, field("year"))
        spelled.order_matters[shape.rows] = True
    else:
        month = zeros + month_number(fold(said["name"])) if "name" in said else field("month")
        days = dict.fromkeys(spelled.days, _days(year, month, field("day")))
    for order, column in spelled.days.items():
        column[shape.rows] = np.where(readable, days.get(order, MISSING), MISSING)


def _clock(hour: Integers, minute: Integers, seconds: Integers, half: str | None) -> Integers:
    valid = (minute < 60) & (seconds < 60)
    if half:
        valid &= hour <= 12
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    clock = hour * HOUR + minute * MINUTE + seconds * SECOND
    return np.where(valid & (clock <= DAY), clock, MISSING)


def _full_year(year: Integers, digits: int) -> Integers:
    """Two digits are read as POSIX reads them: 69 is 1969 and 68 is 2068."""
    return year if digits == 4 else year + np.where(year < 69, 2000, 1900)


def _days(year: Integers, month: Integers, day: Integers) -> Integers:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    length = (months + 1).astype("datetime64[D]").astype(np.int64) - first
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(valid & (year >= _YEARS[0]) & (year < _YEARS[1]), first + day - 1, MISSING)


def _read_counts(values: Floats, rows: Integers, spelled: Spelled) -> None:
    """Epoch times, which are in UTC, and spreadsheet serials, which are wall-clock times."""
    for low, high, size in _EPOCHS:
        within = (values >= low) & (values < high)
        whole, fraction = np.divmod(values[within], 1)
        instants = np.round(whole * size).astype(np.int64)
        _fill(spelled, rows[within], instants + np.round(fraction * size).astype(np.int64), 0)
    for low, high, size in _SERIALS:
        within = (values >= low) & (values < high)
        seconds = np.round((values[within] * size - _EXCEL_1970) * (DAY // SECOND))
        _fill(spelled, rows[within], seconds.astype(np.int64) * SECOND, MISSING)


def _fill(spelled: Spelled, rows: Integers, times: Integers, offset: int) -> None:
    for days in spelled.days.values():
        days[rows] = times // DAY
    spelled.clock[rows] = times % DAY
    spelled.offset[rows] = offset
