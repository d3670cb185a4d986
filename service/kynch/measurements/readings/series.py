"""SSVI over time for a plot: any number of readings thinned to a few, with their peaks kept.

Each write also updates the lowest and highest good reading of its six-hour period. A span with
too many readings to fetch is drawn from those.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache

import numpy as np
import sqlalchemy as sa

from kynch.measurements.ledger import Values
from kynch.measurements.readings.schemas import Series
from kynch.measurements.readings.tables import USABLE, readings
from kynch.measurements.readings.tables import reading_peaks as peaks
from kynch.platform.database.connection import upsert
from kynch.science.arrays import Floats, Integers
from kynch.science.thinning import extremes, thin
from kynch.times import from_microseconds, to_microseconds

PERIOD_MICROSECONDS = 6 * 3600 * 10**6
MAX_FETCHED_READINGS = 30_000

_FOREVER = 2**62
_MICROSECONDS = sa.type_coerce(readings.c.measured_at, sa.BigInteger)


def as_arrays(rows: Sequence[Values]) -> tuple[Integers, Floats]:
    times = np.array([to_microseconds(row["measured_at"]) for row in rows], dtype=np.int64)
    return times, np.array([row["ssvi_ml_g"] for row in rows], dtype=np.float64)


def note_added(connection: sa.Connection, plant_id: str, times: Integers, ssvi: Floats) -> None:
    """Count in new good readings, whose `times` are in microseconds since 1970."""
    if not times.size:
        return
    periods = times // PERIOD_MICROSECONDS
    lowest, highest, counts = extremes(periods, ssvi)
    columns = {
        "period": periods[lowest],
        "count": counts,
        "lowest_at": times[lowest],
        "lowest": ssvi[lowest],
        "highest_at": times[highest],
        "highest": ssvi[highest],
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    connection.execute(
        _merge(connection.dialect.name),
        [dict(zip(columns, row, strict=True), plant_id=plant_id) for row in rows],
    )


def note_one_added(connection: sa.Connection, plant_id: str, time: int, ssvi: float) -> None:
    peak = {"lowest_at": time, "lowest": ssvi, "highest_at": time, "highest": ssvi}
    row = {"plant_id": plant_id, "period": time // PERIOD_MICROSECONDS, "count": 1, **peak}
    connection.execute(_merge(connection.dialect.name), row)


def note_retired(connection: sa.Connection, plant_id: str, times: Iterable[datetime]) -> None:
    """Work out afresh the periods in which readings were corrected or withdrawn."""
    for period in {to_microseconds(time) // PERIOD_MICROSECONDS for time in times}:
        connection.execute(peaks.delete().filter_by(plant_id=plant_id, period=period))
        start = period * PERIOD_MICROSECONDS
        remaining = _fetch(connection, plant_id, start, start + PERIOD_MICROSECONDS - 1)
        note_added(connection, plant_id, *remaining)


def read_series(
    connection: sa.Connection,
    plant_id: str,
    start: datetime | None,
    end: datetime | None,
    points: int,
) -> Series:
    first = -_FOREVER if start is None else to_microseconds(start)
    last = _FOREVER if end is None else to_microseconds(end)
    whole = range(first // PERIOD_MICROSECONDS + 1, last // PERIOD_MICROSECONDS)
    summaries = connection.execute(
        sa.select(
            peaks.c["count"], peaks.c.lowest_at, peaks.c.lowest, peaks.c.highest_at, peaks.c.highest
        ).where(peaks.c.plant_id == plant_id, peaks.c.period.between(whole.start, whole.stop - 1))
    ).all()
    count = sum(summary[0] for summary in summaries)
    if count <= MAX_FETCHED_READINGS:
        times, ssvi = _fetch(connection, plant_id, first, last)
        count = times.size
    else:
        head = _fetch(connection, plant_id, first, whole.start * PERIOD_MICROSECONDS - 1)
        tail = _fetch(connection, plant_id, whole.stop * PERIOD_MICROSECONDS, last)
        _, lowest_at, lowest, highest_at, highest = zip(*summaries, strict=True)
        times = np.concatenate([head[0], lowest_at, highest_at, tail[0]])
        ssvi = np.concatenate([head[1], lowest, highest, tail[1]])
        count += head[0].size + tail[0].size
    kept = thin(times, ssvi, points)
    return Series(
        measured_at=[from_microseconds(time) for time in times[kept].tolist()],
        ssvi_ml_g=ssvi[kept].tolist(),
        count=count,
    )


def _fetch(
    connection: sa.Connection, plant_id: str, first: int, last: int
) -> tuple[Integers, Floats]:
    rows = connection.execute(
        sa.select(_MICROSECONDS, readings.c.ssvi_ml_g).where(
            readings.c.plant_id == plant_id, USABLE, _MICROSECONDS.between(first, last)
        )
    ).all()
    times = np.array([row[0] for row in rows], dtype=np.int64)
    return times, np.array([row[1] for row in rows], dtype=np.float64)


@cache
def _merge(dialect: str) -> sa.Executable:
    insert = upsert(dialect, peaks)
    new = insert.excluded
    merged: dict[str, sa.ColumnElement[float]] = {"count": peaks.c["count"] + new["count"]}
    for name, beaten in (
        ("lowest", new.lowest < peaks.c.lowest),
        ("highest", new.highest > peaks.c.highest),
    ):
        for column in (name, f"{name}_at"):
            merged[column] = sa.case((beaten, new[column]), else_=peaks.c[column])
    return insert.on_conflict_do_update(index_elements=["plant_id", "period"], set_=merged)
