"""Which fields of a JSON record are its value, time, quality and unit.

The rules are those for a table's columns. A table of one row is too slow to build for every
message, so what it says is cached, and the usual spellings of a time are read without it.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from kynch.connect.samples import Quality, Unreadable
from kynch.tabular.errors import listed
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.quality import QualityScheme, is_quality, read_quality
from kynch.tabular.records import Record, table_of_records
from kynch.tabular.tags import names_a_unit, names_any_value
from kynch.tabular.time_columns import find_time_columns, time_rank
from kynch.tabular.times import Clock, read_times
from kynch.tabular.units import find_unit
from kynch.times import from_microseconds, parse_time

_NAME = re.compile(r"(tag|node|var|item|point|metric)?(id|name|path)|tag|key|fqn|topic|tank")
# These hold the quality only if their words say so, which `read_quality` decides.
_PERHAPS_QUALITY = {"s", "state"}
_LEAST_SURE_TIME = 2


@dataclass(frozen=True)
class Layout:
    """The keys of a record, by what their names say. `times` has only the surest."""

    headings: dict[str, Heading]
    values: list[str]
    names: list[str]
    units: list[str]
    qualities: list[str]
    times: list[str]
    all_times: list[str]

    def value_key(self, record: Record, quantity: str) -> str:
        """The field called `value` or the like, or else the one that is named for the quantity."""
        if quantity in record:
            return quantity
        word = quantity.partition("_")[0]
        keys = self.values or [
            key
            for key, heading in self.headings.items()
            if word in heading.words and key not in (*self.qualities, *self.all_times)
        ]
        if len(keys) > 1:
            keys = [key for key in keys if record[key] is not None] or keys[:1]
        if len(keys) != 1:
            fields = listed(record) or "no fields"
            raise Unreadable(f"it has {fields}; say which is the value with path or tag")
        return keys[0]

    def unit_of(self, record: Record, key: str) -> str | None:
        """A `unit` may as well be a part of the works, such as Line 1."""
        for text in (str(record[name]) for name in self.units):
            if "/" in text or _is_a_unit(text):
                return text
        return self.headings[key].unit


@lru_cache(maxsize=64)
def layout_of(keys: tuple[str, ...]) -> Layout:
    if len(keys) > MAX_COLUMNS:
        raise Unreadable(f"a record may have up to {MAX_COLUMNS:,} fields")
    headings = {key: parse_heading(key) for key in keys}
    # In a file's header, `data` is the Italian for date.
    ranks = {
        k: r for k in keys if k.lower() != "data" and (r := time_rank(headings[k])) is not None
    }
    surest = min([*ranks.values(), _LEAST_SURE_TIME - 1])
    return Layout(
        headings=headings,
        values=[key for key in keys if names_any_value(headings[key])],
        names=[key for key in keys if _NAME.fullmatch(headings[key].name)],
        units=[key for key in keys if names_a_unit(headings[key])],
        qualities=[k for k, h in headings.items() if is_quality(h) or h.name in _PERHAPS_QUALITY],
        times=[key for key, rank in ranks.items() if rank == surest],
        all_times=list(ranks),
    )


def time_of(record: Record, layout: Layout) -> datetime | None:
    """None if the record has no time. One that cannot be read is never replaced by the present."""
    if len(layout.times) == 1 and (usual := _usual_time(record[layout.times[0]])):
        return usual
    fields = {key: record[key] for key in layout.all_times if record[key] not in (None, "")}
    try:
        return _time_among(fields) if fields else None
    except Unreadable:
        # A name such as `uptime` only looks like that of a time.
        if fields.keys() & layout.times:
            raise
        return None


def time_in(raw: object) -> datetime:
    return _usual_time(raw) or _time_among({"time": raw})


def quality_of(record: Record, layout: Layout, key: str, scheme: QualityScheme | None) -> Quality:
    if not layout.qualities:
        return "good"
    marks = tuple((name, _cell(record[name])) for name in layout.qualities if name != key)
    return _quality(key, marks, scheme)


@lru_cache(maxsize=256)
def _quality(key: str, marks: tuple[tuple[str, str], ...], scheme: QualityScheme | None) -> Quality:
    table = table_of_records({key: 0, **dict(marks)})
    quality = read_quality(table, 0, scheme, np.ones(1, np.bool_))
    if quality.good[0]:
        return "good"
    uncertain = any("uncertain" in table.columns[place][0].lower() for place in quality.places)
    return "uncertain" if uncertain else "bad"


def _cell(mark: object) -> str:
    """A mark as the text of its cell. Node-RED's is an object."""
    if isinstance(mark, dict | list):
        return table_of_records({"quality": mark}).columns[0][0]
    return "" if mark is None else str(mark)[:200]


@lru_cache(maxsize=64)
def _is_a_unit(text: str) -> bool:
    return find_unit(text) is not None


def _usual_time(raw: object) -> datetime | None:
    """RFC 3339 or an epoch. A bare date is left, since another field may have its time of day."""
    if isinstance(raw, str) and ":" not in raw:
        return None
    try:
        return parse_time(raw)
    except (ValueError, OverflowError):
        return None


def _time_among(fields: Record) -> datetime:
    flat = {key: raw for key, raw in fields.items() if not isinstance(raw, dict | list)}
    table = table_of_records(flat)
    columns = find_time_columns(table, None, taken=()) if flat else None
    times = read_times(table, columns, Clock(UTC), in_sequence=False) if columns else None
    if times is None or not times.known[0]:
        written = listed(map(str, fields.values()))
        raise Unreadable(f"{written} is not a time; write it like 2026-03-02T08:00:00Z")
    instant = from_microseconds(int(times.instants[0]))
    return instant.replace(tzinfo=None) if times.zone_applied else instant
