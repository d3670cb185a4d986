"""Instants: reading them as clients write them, and placing local ones in UTC."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)

_YEARS = range(1900, 3000)
_NUMBER = re.compile(r"\d{1,20}(\.\d{1,20})?")
# In a query string, an offset's unescaped plus sign arrives as a space.
_LOST_PLUS = re.compile(r"(?<=\d:\d\d)(\.\d+)? (?=\d\d:\d\d$)")
# Seconds since 1973 start here. Smaller numbers are likelier a spreadsheet's days or a reset clock.
_FIRST_EPOCH_SECONDS = 1e8
_FIRST_EPOCH_MILLISECONDS = 1e11
_LAST_EPOCH_MILLISECONDS = 3e13


def now() -> datetime:
    return datetime.now(UTC)


def to_microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // MICROSECOND


def from_microseconds(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=microseconds)


def rfc3339(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat().replace("+00:00", "Z")


def parse_time(value: object) -> datetime:
    """Read RFC 3339, or epoch seconds or milliseconds. With no offset the result is naive."""
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        value = float(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _from_epoch(value)
    if isinstance(value, str):
        value = _from_text(value)
    if not isinstance(value, datetime):
        raise ValueError("a time is RFC 3339 text, or epoch seconds or milliseconds")
    if value.year not in _YEARS:
        raise ValueError(f"the year {value.year} is not plausible")
    return value


def _from_text(text: str) -> datetime:
    try:
        return datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", text.strip().upper()))
    except ValueError:
        example = "2026-03-02T08:00:00Z"
        raise ValueError(f"{text[:40]!r} is not a time; write it like {example}") from None


def _from_epoch(number: float) -> datetime:
    if not _FIRST_EPOCH_SECONDS <= number < _LAST_EPOCH_MILLISECONDS:
        raise ValueError("the number is not plausible as epoch seconds or milliseconds")
    if number >= _FIRST_EPOCH_MILLISECONDS:
        return EPOCH + timedelta(milliseconds=number)
    return parse_time(EPOCH + timedelta(seconds=number))


def in_utc(time: datetime, zone: ZoneInfo) -> datetime:
    """Place a time in UTC, taking one without an offset to be in `zone`.

    A local time that the clocks skip or repeat names no single instant, and raises ValueError.
    """
    if time.tzinfo is not None:
        return time.astimezone(UTC)
    first, second = (time.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first == second:
        return first
    fault = "happens twice" if first < second else "does not exist"
    raise ValueError(f"{time} {fault} in {zone.key}, where the clocks change; add its UTC offset")
