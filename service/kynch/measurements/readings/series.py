"""SSVI over time for a plot: any number of readings thinned to a few, with their peaks kept."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from kynch.measurements import peaks
from kynch.measurements.history import bounds
from kynch.measurements.index_history import DSVI, SSVI, SVI
from kynch.measurements.ledger import Values
from kynch.measurements.peaks import MAX_FETCHED_VALUES, Outline
from kynch.measurements.readings.schemas import Series
from kynch.measurements.readings.tables import USABLE, readings
from kynch.measurements.rows import PlantRows, in_runs, series_ids
from kynch.measurements.tables import PERIOD_MICROSECONDS as PERIOD_MICROSECONDS
from kynch.measurements.tables import microseconds
from kynch.plants.store import get_plant
from kynch.science.arrays import Floats, Integers
from kynch.science.thinning import thin
from kynch.times import from_microseconds, to_microseconds

MAX_FETCHED_READINGS = MAX_FETCHED_VALUES


def read_series(
    connection: sa.Connection,
    plant_id: str,
    start: datetime | None,
    end: datetime | None,
    points: int,
) -> Series:
    ids, span = series_ids(connection, plant_id), bounds(start, end)
    outlines = [peaks.outline(connection, ids.get((SSVI, ""), 0), *span)]
    for name in {(DSVI, ""), (SVI, "")} & ids.keys():
        outlines.append(_converted(connection, ids[name], span, points))
    times = np.concatenate([outline.time for outline in outlines])
    ssvi = np.concatenate([outline.value for outline in outlines])
    kept = thin(times, ssvi, points)
    return Series(
        measured_at=[from_microseconds(time) for time in times[kept].tolist()],
        ssvi_ml_g=ssvi[kept].tolist(),
        count=sum(outline.total for outline in outlines),
    )


def _converted(
    connection: sa.Connection, series_id: int, span: tuple[int, int], points: int
) -> Outline:
    """Each reading may have had another factor, so the peaks only say which ones to look up."""
    measured, time = peaks.outline(connection, series_id, *span), microseconds(readings)
    query = sa.select(time, readings.c.ssvi_ml_g).where(readings.c.series_id == series_id, USABLE)
    whole = measured.total == measured.time.size
    if whole:
        rows = list(connection.execute(query.where(time.between(*span))))
    else:
        runs = in_runs(np.unique(measured.time[thin(*measured[:2], points)]).tolist())
        rows = [row for run in runs for row in connection.execute(query.where(time.in_(run)))]
    return Outline(
        np.array([row[0] for row in rows], np.int64),
        np.array([row[1] for row in rows], np.float64),
        len(rows) if whole or not rows else measured.total,
    )


# Kynch's own writes keep the peaks. These are for a program that writes SSVI by itself.


def as_arrays(rows: Sequence[Values]) -> tuple[Integers, Floats]:
    times = np.array([to_microseconds(row["measured_at"]) for row in rows], dtype=np.int64)
    return times, np.array([row["ssvi_ml_g"] for row in rows], dtype=np.float64)


def note_added(connection: sa.Connection, plant_id: str, times: Integers, ssvi: Floats) -> None:
    """Count in new good readings, whose `times` are in microseconds since 1970."""
    peaks.merge(connection, peaks.summarise(_ssvi_series(connection, plant_id), times, ssvi))


def note_one_added(connection: sa.Connection, plant_id: str, time: int, ssvi: float) -> None:
    note_added(connection, plant_id, np.array([time]), np.array([ssvi], np.float64))


def note_retired(connection: sa.Connection, plant_id: str, times: Iterable[datetime]) -> None:
    """Work out afresh the periods in which readings were corrected or withdrawn."""
    instants = np.fromiter(map(to_microseconds, times), np.int64)
    peaks.refresh_at(connection, _ssvi_series(connection, plant_id), instants)


def _ssvi_series(connection: sa.Connection, plant_id: str) -> int:
    return PlantRows(connection, get_plant(connection, plant_id)).series_id((SSVI, ""))
