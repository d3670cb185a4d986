"""A table's times as instants: one date order for the column, and the plant's zone if need be."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.calendar_words import ZONE_HOURS
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.dates import (
    DAY,
    HOUR,
    MINUTE,
    MISSING,
    SECOND,
    DateOrder,
    Spelled,
    offset_named_in,
    parse_dates,
)
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.tables import Table
from kynch.tabular.zones import offsets_at, settle_by_order

RepeatedHour = Literal["first", "second"]

_ORDER_IN_HEADER: dict[DateOrder, re.Pattern[str]] = {
    "ymd": re.compile(r"\b(y+|j+)[-./]mm?[-./](d+|t+)\b"),
    "dmy": re.compile(r"\b(dd?|tt|jj)[-./]mm?[-./](y+|j+|a+)\b"),
    "mdy": re.compile(r"\bmm?[-./]dd?[-./]y+\b"),
}
_ZONE_IN_TITLE = re.compile(r"(zone|times (are )?(in )?)\W*(utc|gmt)[-+:\d]*\W*$", re.IGNORECASE)
_ORDER_IN_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Clock:
    """What the user has said about a file's times."""

    zone: dt.tzinfo
    date_order: DateOrder | None = None
    repeated_hour: RepeatedHour | None = None


@dataclass(frozen=True)
class TimeColumns:
    """The places of the date, of a separate time of day, and of the same times said another way."""

    date: int
    time_of_day: int | None = None
    witness: int | None = None


@dataclass(frozen=True)
class Times:
    """Microseconds since 1970 in UTC; MISSING where a row gives no one instant."""

    table: Table
    columns: TimeColumns
    zone: dt.tzinfo
    instants: Integers
    dated: Booleans
    bad_time_of_day: Booleans
    left_out: Booleans
    unsettled: Booleans
    date_order: DateOrder | None
    zone_applied: bool

    @property
    def known(self) -> Booleans:
        return np.not_equal(self.instants, MISSING)

    def why_unknown(self, index: int) -> Fault:
        place, question = self.columns.date, Fault("")
        if self.bad_time_of_day[index] and self.columns.time_of_day is not None:
            place = self.columns.time_of_day
        cell = quoted(self.table.columns[place][index])
        if self.left_out[index]:
            detail = f"{cell} never showed on a clock in {self.zone}, which skipped that hour. "
            detail += "Correct it, or give timezone= if the file is not in local time."
        elif self.unsettled[index]:
            question = Fault("", option="repeated_hour", choices=["first", "second"])
            detail = f"{cell} came twice in {self.zone}, and the order of the rows does not tell "
            detail += "which is meant. Add the offset from UTC, or give repeated_hour=."
        elif cell == "''":
            detail = "The time is empty. Fill it in, or remove the row."
        else:
            order = f" with the {_ORDER_IN_WORDS[self.date_order]}" if self.date_order else ""
            kind = f"date{order}" if place == self.columns.date else "time of day"
            detail = f"{cell} is not a {kind}. Write times as in 2026-03-13 08:00."
        return self.table.locate(replace(question, detail=detail), index, place)


def read_times(table: Table, columns: TimeColumns, clock: Clock, *, in_sequence: bool) -> Times:
    """`in_sequence` says that each row has a time of its own, so that their order counts."""
    spelled = parse_dates(_with_own_zone_as_offset(table.columns[columns.date], clock.zone))
    order = _date_order(table, columns, spelled, clock.date_order)
    days = spelled.days[order or "dmy"]
    time_of_day, offset = spelled.clock, spelled.offset
    bad_time_of_day = np.zeros(len(table), np.bool_)
    if columns.time_of_day is not None:
        column = _with_half_day(table, table.columns[columns.time_of_day])
        separate, its_offset = _times_of_day(column)
        days = _carried_down(days, table.columns[columns.date].blank(), separate)
        bad_time_of_day = (days != MISSING) & (separate == MISSING) & ~column.blank()
        time_of_day = np.where(separate == MISSING, time_of_day, separate)
        offset = np.where(its_offset == MISSING, offset, its_offset)
    readable = (days != MISSING) & ~bad_time_of_day
    wall = np.where(readable, days, 0) * DAY + np.maximum(time_of_day, 0)
    for stated in _stated_offsets(table, columns, clock.zone):
        offset = np.where(offset == MISSING, stated, offset)
    local = readable & (offset == MISSING)
    left_out, unsettled = np.zeros((2, len(table)), np.bool_)
    offset[local], left_out[local], unsettled[local] = _local_offsets(
        wall[local], clock, in_sequence
    )
    known = readable & ~left_out & ~unsettled
    return Times(
        table=table,
        columns=columns,
        zone=clock.zone,
        instants=np.where(known, wall - np.where(known, offset, 0), MISSING),
        dated=spelled.dated | (days != MISSING),
        bad_time_of_day=bad_time_of_day,
        left_out=left_out,
        unsettled=unsettled,
        date_order=order,
        zone_applied=bool(local.any()),
    )


def _with_own_zone_as_offset(column: Column, zone: dt.tzinfo) -> Column:
    """CST and IST each have several meanings, but only one in the zone that uses them."""
    packed = column.packed
    for month in (1, 7):
        moment = dt.datetime(2025, month, 15, tzinfo=zone)
        name = f"{moment:%Z}"
        if name.isalpha() and name.lower() not in ZONE_HOURS:
            packed = packed.replace(f" {name}".encode(), f" {moment:%z}".encode())
    return column if packed is column.packed else Column(packed)


def _with_half_day(table: Table, clock: Column) -> Column:
    """The times of day, with the AM or PM that stands in a column of its own."""
    place = table.place_of("ampm")
    if place is None:
        return clock
    return Column.of(f"{clock[at]} {table.columns[place][at]}" for at in range(len(table)))


def _carried_down(days: Integers, undated: Booleans, clock: Integers) -> Integers:
    """A date on a day's first row, or in a merged cell, holds while the clock runs forward."""
    later = np.concatenate(([False], (clock[1:] > clock[:-1]) & (clock[:-1] != MISSING)))
    return days[np.maximum.accumulate(np.where(undated & later, 0, np.arange(len(days))))]


def _local_offsets(
    wall: Integers, clock: Clock, in_sequence: bool
) -> tuple[Integers, Booleans, Booleans]:
    offsets = offsets_at(wall, clock.zone)
    second, unsettled = np.zeros(len(wall), np.bool_), offsets.repeated
    if in_sequence and unsettled.any():
        second, unsettled = settle_by_order(wall, unsettled)
    if clock.repeated_hour:
        second[unsettled] = clock.repeated_hour == "second"
        unsettled[:] = False
    return np.where(second, offsets.after, offsets.before), offsets.left_out, unsettled


def _stated_offsets(
    table: Table, columns: TimeColumns, zone: dt.tzinfo
) -> Iterator[Integers | int]:
    """Offsets from UTC that stand in a column of their own, in the header, or in a title."""
    for heading, column in zip(table.headings, table.columns, strict=True):
        if heading.name in ("timezone", "tz", "utcoffset", "zeitzone"):
            texts, codes = column.categories()
            if others := [text for text in texts if "/" in text and text != str(zone)]:
                detail = f"The times are in {listed(others)}. Give timezone=, for one at a time."
                raise TableError(
                    Fault(detail, column=heading.text, option="timezone", choices=others[:50])
                )
            yield parse_dates(Column.of(f"00:00 {text}" for text in texts)).offset[codes]
    names = [
        table.headings[at].text for at in (columns.time_of_day, columns.date) if at is not None
    ]
    titles = (" ".join(row).strip()[:200] for row in table.rows_above())
    for text in (*names, *(title for title in titles if _ZONE_IN_TITLE.search(title))):
        if (offset := offset_named_in(text)) is not None:
            yield offset


def _times_of_day(column: Column) -> tuple[Integers, Integers]:
    """Clock times, which may also be a spreadsheet's fractions of a day, whole hours, or 0830."""
    spelled, numbers = parse_dates(column), parse_numbers(column)
    values = np.fmin(*numbers.under.values())
    clock = spelled.clock
    rows = np.flatnonzero(values >= 0)
    values = values[rows]
    if (values < 1).all():
        clock[rows] = np.round(values * (DAY // SECOND)) * SECOND
    elif (values % 1 == 0).all() and (values <= 24).all():
        clock[rows] = values * HOUR
    elif (values % 1 == 0).all() and (values <= 2400).all() and (values % 100 < 60).all():
        clock[rows] = values // 100 * HOUR + values % 100 * MINUTE
    return clock, spelled.offset


def _date_order(
    table: Table, columns: TimeColumns, spelled: Spelled, asked: DateOrder | None
) -> DateOrder | None:
    """The order that makes a date of the most cells. None if no cell's spelling leaves it open."""
    if not spelled.order_matters.any():
        return None
    if asked:
        return asked
    valid = {order: int((days != MISSING).sum()) for order, days in spelled.days.items()}
    orders = [order for order in valid if valid[order] == max(valid.values())]
    differs = np.any([spelled.days[order] != spelled.days[orders[0]] for order in orders], axis=0)
    _refuse_mixed_orders(table, columns, spelled, orders[0])
    if not differs.any():
        return orders[0]
    header = fold(table.headings[columns.date].text)
    stated = [order for order in orders if _ORDER_IN_HEADER[order].search(header)]
    if stated or (stated := _witnessed(table, columns, spelled, orders)):
        return stated[0]
    index = int(differs.argmax())
    ways = " or ".join(_ORDER_IN_WORDS[order] for order in orders)
    detail = (
        f"{quoted(table.columns[columns.date][index])} could have the {ways}, and the other dates "
        f"do not settle it. Give {' or '.join(f'date_order={order}' for order in orders)}."
    )
    fault = Fault(detail, option="date_order", choices=list(orders))
    raise TableError(table.locate(fault, index, columns.date))


def _refuse_mixed_orders(
    table: Table, columns: TimeColumns, spelled: Spelled, order: DateOrder
) -> None:
    """With both orders in a column, 03/04 is unsafe to read even if the odd rows are skipped."""
    against = spelled.dated & (spelled.days[order] == MISSING)
    if against.any():
        index = int(against.argmax())
        detail = (
            f"{quoted(table.columns[columns.date][index])} cannot have the "
            f"{_ORDER_IN_WORDS[order]}, as other dates in the column do. Write them all one way."
        )
        fault = Fault(detail, option="date_order", choices=["dmy", "mdy"])
        raise TableError(table.locate(fault, index, columns.date))


def _witnessed(
    table: Table, columns: TimeColumns, spelled: Spelled, orders: list[DateOrder]
) -> list[DateOrder]:
    """The one order under which the dates agree with another time column, such as WinCC's."""
    if columns.witness is None:
        return []
    witness = parse_dates(table.columns[columns.witness])
    rows = witness.dated & ~witness.order_matters & spelled.dated
    days = witness.days["dmy"][rows]
    agreeing = [order for order in orders if (abs(spelled.days[order][rows] - days) <= 1).all()]
    return agreeing if len(agreeing) == 1 else []
