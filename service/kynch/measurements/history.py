"""A plant's good values, as whatever computes from them reads them.

Withdrawn and corrected values, and those that are not good, never show here. An empty tank stands
for no particular tank.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from kynch.measurements.tables import (
    FOREVER,
    PERIOD_MICROSECONDS,
    is_usable,
    measurements,
    microseconds,
    peaks,
    series,
)
from kynch.science.arrays import Floats, Integers
from kynch.times import MICROSECOND, to_microseconds

_ROWS_AT_ONCE = 50_000


class Value(NamedTuple):
    id: int
    quantity: str
    tank: str
    measured_at: datetime
    value: float
    source: str
    converted_ssvi_ml_g: float | None
    """The SSVI that `…/ssvi-readings` gave a DSVI or an SVI when it stored it."""


@dataclass(frozen=True)
class Newest:
    """The newest value of each quantity and tank."""

    values: Sequence[Value]

    def of(self, quantity: str, tank: str = "") -> Value | None:
        return self.by_tank(quantity).get(tank)

    def by_tank(self, quantity: str) -> dict[str, Value]:
        return {value.tank: value for value in self.values if value.quantity == quantity}


class Bins(NamedTuple):
    """The values of each stretch of time that has any. `time` is its start, in microseconds."""

    time: Integers
    mean: Floats
    lowest: Floats
    highest: Floats


def newest_values(
    connection: sa.Connection,
    plant_id: str,
    quantities: Collection[str] | None = None,
    at: datetime | None = None,
) -> Newest:
    """Those at or before `at`, in one query whose cost does not grow with the history."""
    end = FOREVER if at is None else to_microseconds(at)
    query = _newest(None if quantities is None else tuple(quantities))
    found = connection.execute(query, {"plant_id": plant_id, **newest_parameters(end)})
    return Newest([Value(*row) for row in found if row[0] is not None])


def next_values(
    connection: sa.Connection, plant_id: str, quantities: Collection[str], at: datetime
) -> list[Value]:
    """The oldest value at or after `at` of each of these quantities, and each tank."""
    found = connection.execute(_next(tuple(quantities)), {"plant_id": plant_id, "at": at})
    return [Value(*row) for row in found if row[0] is not None]


def values_between(
    connection: sa.Connection,
    plant_id: str,
    quantity: str,
    start: datetime | None,
    end: datetime | None,
    tank: str = "",
) -> tuple[Integers, Floats]:
    """Times in microseconds and values, oldest first. Both ends are included."""
    series_id = _series_id(connection, plant_id, quantity, tank)
    return values_of_series(connection, series_id, *bounds(start, end))


def binned_values(
    connection: sa.Connection,
    plant_id: str,
    quantity: str,
    start: datetime,
    end: datetime,
    width: timedelta,
    tank: str = "",
) -> Bins:
    """The same, summed up by the database in stretches of `width` from `start` on."""
    (first, last), step = bounds(start, end), width // MICROSECOND
    given = {"first": first, "last": last, "step": step}
    given["series_id"] = _series_id(connection, plant_id, quantity, tank)
    rows = np.array(list(map(tuple, connection.execute(_BINS, given))), np.float64).reshape(-1, 4)
    return Bins(first + step * rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2], rows[:, 3])


def values_of_series(
    connection: sa.Connection, series_id: int, first: int, last: int
) -> tuple[Integers, Floats]:
    times, values = [np.empty(0, np.int64)], [np.empty(0)]
    found = connection.execute(_BETWEEN, {"series_id": series_id, "first": first, "last": last})
    for rows in found.partitions(_ROWS_AT_ONCE):
        times.append(np.array([row[0] for row in rows], np.int64))
        values.append(np.array([row[1] for row in rows], np.float64))
    return np.concatenate(times), np.concatenate(values)


def bounds(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    """A span in microseconds."""
    first = -FOREVER if start is None else to_microseconds(start)
    return first, FOREVER if end is None else to_microseconds(end)


def newest_time(
    plant_id: sa.ColumnElement[str], quantities: Collection[str]
) -> sa.ScalarSelect[Any]:
    """SQL for the time of the newest value of any of `quantities`, to ask of many plants."""
    newest = sa.select(sa.func.max(measurements.c.measured_at)).select_from(_joined(NEWEST_ID))
    newest = newest.where(series.c.plant_id == plant_id, series.c.quantity.in_(quantities))
    return newest.correlate_except(series, measurements).scalar_subquery()


def newest_parameters(end: int) -> dict[str, int]:
    """What `NEWEST_ID` takes to stop at `end`, in microseconds."""
    return {"end": end, "end_period": end // PERIOD_MICROSECONDS}


def _newest_id() -> sa.ScalarSelect[int]:
    """The peaks say where to look, so a long run of bad or hidden values is not walked through."""
    end, end_period = (
        sa.bindparam(name, value, sa.BigInteger)
        for name, value in newest_parameters(FOREVER).items()
    )
    period_end = (peaks.c.period + 1) * PERIOD_MICROSECONDS - 1
    bound = (
        sa.select(sa.case((peaks.c.period == end_period, end), else_=period_end))
        .where(peaks.c.series_id == series.c.id, peaks.c.period <= end_period)
        .order_by(peaks.c.period.desc())
        .limit(_ONE)
        .correlate(series)
    )
    return _first_id(microseconds(_EACH) <= bound.scalar_subquery(), sa.desc)


def _first_id(when: sa.ColumnElement[bool], direction: Any) -> sa.ScalarSelect[int]:
    return (
        sa.select(_EACH.c.id)
        .where(_EACH.c.series_id == series.c.id, is_usable(_EACH), when)
        .order_by(direction(_EACH.c.measured_at), direction(_EACH.c.id))
        .limit(_ONE)
        .correlate(series)
        .scalar_subquery()
    )


def _joined(chosen_id: sa.ScalarSelect[int]) -> sa.Join:
    # An outer join leaves the planner no choice but to start from the series.
    return series.outerjoin(measurements, measurements.c.id == chosen_id)


def _one_for_each_series(
    chosen_id: sa.ScalarSelect[int], quantities: tuple[str, ...] | None
) -> sa.Select[*tuple[Any, ...]]:
    columns = [
        (series if name in ("quantity", "tank") else measurements).c[name] for name in _NAMES
    ]
    query = sa.select(*columns).select_from(_joined(chosen_id))
    query = query.where(series.c.plant_id == sa.bindparam("plant_id"))
    if quantities is not None:
        query = query.where(series.c.quantity.in_([sa.literal(name) for name in quantities]))
    return query


@cache
def _newest(quantities: tuple[str, ...] | None) -> sa.Executable:
    return _one_for_each_series(NEWEST_ID, quantities)


@cache
def _next(quantities: tuple[str, ...]) -> sa.Executable:
    oldest = _first_id(_EACH.c.measured_at >= sa.bindparam("at"), sa.asc)
    return _one_for_each_series(oldest, quantities)


def _series_id(connection: sa.Connection, plant_id: str, quantity: str, tank: str) -> int:
    """0, which no series has, if there is none."""
    query = sa.select(series.c.id).filter_by(plant_id=plant_id, quantity=quantity, tank=tank)
    return connection.scalar(query) or 0


_NAMES = Value._fields
_ONE = sa.literal_column("1", sa.Integer)
_EACH = measurements.alias("each_value")
NEWEST_ID = _newest_id()
"""SQL for the id of the newest good value of the row of `series` at hand."""

_FIRST = sa.bindparam("first", type_=sa.BigInteger)
_IN_SPAN = sa.and_(
    measurements.c.series_id == sa.bindparam("series_id"),
    is_usable(),
    microseconds().between(_FIRST, sa.bindparam("last")),
)
_BETWEEN = (
    sa.select(microseconds(), measurements.c.value)
    .where(_IN_SPAN)
    .order_by(measurements.c.measured_at)
)
_BINS = (
    sa.select(
        ((microseconds() - _FIRST) // sa.bindparam("step", type_=sa.BigInteger)).label("bin"),
        *(summary(measurements.c.value) for summary in (sa.func.avg, sa.func.min, sa.func.max)),
    )
    .where(_IN_SPAN)
    .group_by("bin")
    .order_by("bin")
)
