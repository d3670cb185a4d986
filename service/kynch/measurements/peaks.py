"""The lowest and the highest usable value of every six hours, which each write keeps up to date.

A span with too many values to fetch is plotted from them.
"""

from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from kynch.measurements.history import values_of_series
from kynch.measurements.tables import PERIOD_MICROSECONDS, peaks
from kynch.platform.database.bulk import Columns, insert_columns
from kynch.science.arrays import Floats, Integers

MAX_FETCHED_VALUES = 30_000

_MERGE = "ON CONFLICT (series_id, period) DO UPDATE SET count = peaks.count + excluded.count" + (
    "".join(
        f", {column} = CASE WHEN excluded.{peak} {beats} peaks.{peak} "
        f"THEN excluded.{column} ELSE peaks.{column} END"
        for peak, beats in (("lowest", "<"), ("highest", ">"))
        for column in (peak, f"{peak}_at")
    )
)


class Outline(NamedTuple):
    """Values that show the shape of a series, in no order, and how many they stand for."""

    time: Integers
    value: Floats
    total: int


def summarise(series_id: int, times: Integers, values: Floats) -> Columns:
    """The rows of `peaks` for these values alone."""
    if not times.size:
        return {}
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
    periods = times // PERIOD_MICROSECONDS
    starts = np.flatnonzero(np.diff(periods, prepend=periods[0] - 1))
    counts = np.diff(starts, append=times.size)

    def first_at(extreme: np.ufunc) -> Integers:
        reached = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), counts))
        return reached[np.searchsorted(reached, starts)]

    lowest, highest = first_at(np.minimum), first_at(np.maximum)
    return {
        "series_id": series_id,
        "period": periods[lowest].tolist(),
        "count": counts.tolist(),
        "lowest_at": times[lowest].tolist(),
        "lowest": values[lowest].tolist(),
        "highest_at": times[highest].tolist(),
        "highest": values[highest].tolist(),
    }


def summarise_one_time(series_ids: list[object], time: int, values: list[object]) -> Columns:
    """The same for one value of each of several series."""
    when = {"period": time // PERIOD_MICROSECONDS, "lowest_at": time, "highest_at": time}
    return {"series_id": series_ids, "count": 1, "lowest": values, "highest": values, **when}


def merge(connection: sa.Connection, summary: Columns) -> None:
    """Count in the summary of new values."""
    insert_columns(connection, peaks, summary, on_conflict=_MERGE)


def refresh(connection: sa.Connection, series_id: int, first: int, last: int) -> None:
    """Work out afresh the periods that a span touches, after values in it were retired."""
    start, end = first // PERIOD_MICROSECONDS, last // PERIOD_MICROSECONDS
    connection.execute(
        peaks.delete().where(peaks.c.series_id == series_id, peaks.c.period.between(start, end))
    )
    span = start * PERIOD_MICROSECONDS, (end + 1) * PERIOD_MICROSECONDS - 1
    merge(connection, summarise(series_id, *values_of_series(connection, series_id, *span)))


def refresh_at(connection: sa.Connection, series_id: int, times: Integers) -> None:
    """The same for scattered times."""
    periods = np.unique(times // PERIOD_MICROSECONDS)
    for run in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
        if run.size:
            refresh(connection, series_id, *(run[[0, -1]] * PERIOD_MICROSECONDS).tolist())


def outline(connection: sa.Connection, series_id: int, first: int, last: int) -> Outline:
    """Every usable value of the span if they are few, and else those of its ends and its peaks."""
    of_span = sa.and_(
        peaks.c.series_id == series_id,
        peaks.c.period.between(first // PERIOD_MICROSECONDS, last // PERIOD_MICROSECONDS),
    )
    columns = peaks.c["period", "count", "lowest_at", "lowest", "highest_at", "highest"]
    periods = connection.execute(sa.select(*columns).where(of_span).order_by(peaks.c.period)).all()
    inner = periods[1:-1]
    total = sum(period[1] for period in inner)
    if total <= MAX_FETCHED_VALUES:
        times, values = values_of_series(connection, series_id, first, last)
        return Outline(times, values, times.size)
    head_end = (periods[0].period + 1) * PERIOD_MICROSECONDS - 1
    head = values_of_series(connection, series_id, first, head_end)
    tail = values_of_series(connection, series_id, periods[-1].period * PERIOD_MICROSECONDS, last)
    _, _, lowest_at, lowest, highest_at, highest = zip(*inner, strict=True)
    apart = np.not_equal(lowest_at, highest_at)
    return Outline(
        np.concatenate([head[0], lowest_at, np.array(highest_at)[apart], tail[0]]),
        np.concatenate([head[1], lowest, np.array(highest)[apart], tail[1]]),
        total + head[0].size + tail[0].size,
    )
