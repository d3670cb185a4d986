"""Keeping each plant's forecasts and tank calibrations current, at a cost that has a bound.

Each call looks at the next hundred plants that measure their inflow. A plant is forecast when its
settings, its newest measurements or its calibrations have changed, but after a pause that doubles
while they keep changing. Its tanks are calibrated at the times of its refits.
"""

import hashlib
import json
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from kynch.assessment.forecasts.meters import INFLOW, WATCHED, Meters
from kynch.assessment.forecasts.orders import ScheduledOrder
from kynch.assessment.forecasts.store import latest_outlooks
from kynch.assessment.forecasts.tables import forecast_schedules, tank_calibrations
from kynch.assessment.forecasts.tanks import working_tanks
from kynch.errors import NotFound
from kynch.measurements.history import NEWEST_ID, newest_parameters
from kynch.measurements.tables import series
from kynch.plants.schedule import next_due
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.plants.tables import plants
from kynch.platform.database.connection import Database
from kynch.platform.jobs.kinds import AnyJobKind
from kynch.platform.jobs.schemas import UNFINISHED
from kynch.platform.jobs.store import add_job
from kynch.platform.jobs.tables import jobs
from kynch.times import now, to_microseconds

PLANTS_AT_ONCE = 100
MOST_OPEN_JOBS = 8
"""No more of a kind are started while this many wait or run."""

_FIRST_PAUSE = timedelta(seconds=5)
_LONGEST_PAUSE = timedelta(minutes=5)
# When the meters fall silent, forecasts go on for a time, and say so.
_SILENT_PAUSE = timedelta(hours=1)
_LONGEST_SILENCE = timedelta(hours=36)

_Row: TypeAlias = sa.Row[*tuple[Any, ...]]

_OF_PLANT = series.c.plant_id == plants.c.id
_NEXT_PLANTS = (
    sa.select(
        *plants.c["id", "settings", "last_refit_at"],
        sa.select(sa.func.sum(NEWEST_ID))
        .where(_OF_PLANT, series.c.quantity.in_(WATCHED))
        .scalar_subquery()
        .label("newest_values"),
        sa.select(sa.func.max(tank_calibrations.c.created_at))
        .where(tank_calibrations.c.plant_id == plants.c.id)
        .scalar_subquery()
        .label("newest_calibration"),
        *forecast_schedules.c["fingerprint", "changed_at", "forecast_at"],
        *forecast_schedules.c["pause_seconds", "calibrated_at"],
    )
    .outerjoin(forecast_schedules, forecast_schedules.c.plant_id == plants.c.id)
    .where(plants.c.id > sa.bindparam("after"))
    .where(sa.exists().where(_OF_PLANT, series.c.quantity == INFLOW))
    .order_by(plants.c.id)
    .limit(PLANTS_AT_ONCE)
)


class Schedule:
    """Starts jobs of these two kinds. It remembers only how far through the plants it has come."""

    def __init__(self, forecast: AnyJobKind, calibration: AnyJobKind) -> None:
        self._forecast, self._calibration = forecast, calibration
        self._after = ""

    def __call__(self, database: Database) -> None:
        time = now()
        with database.read() as connection:
            given = {"after": self._after, **newest_parameters(to_microseconds(time))}
            rows = connection.execute(_NEXT_PLANTS, given).all()
            forecasting = _open_jobs(connection, self._forecast) if rows else []
            calibrating = _open_jobs(connection, self._calibration) if rows else []
        for row in rows:
            if len(forecasting) >= MOST_OPEN_JOBS:
                return
            self._after = row.id
            with suppress(NotFound):  # The plant was deleted meanwhile.
                if row.id not in forecasting and _forecast_is_due(row, time):
                    forecasting += self._start_forecast(database, row, time)
                room = len(calibrating) < MOST_OPEN_JOBS and row.id not in calibrating
                if room and _calibration_is_due(row, time):
                    calibrating += self._start_calibrations(database, row, time)
        if len(rows) < PLANTS_AT_ONCE:
            self._after = ""

    def _start_forecast(self, database: Database, row: _Row, time: datetime) -> list[str]:
        """The plant's id, if it got a job."""
        fingerprint, pause = _fingerprint(row), _FIRST_PAUSE
        if row.forecast_at is not None and time - row.forecast_at < 2 * _LONGEST_PAUSE:
            pause = min(timedelta(seconds=2.0 * row.pause_seconds), _LONGEST_PAUSE)
        state = {
            "fingerprint": fingerprint,
            "changed_at": row.changed_at if fingerprint == row.fingerprint else time,
            "forecast_at": time,
            "pause_seconds": pause.total_seconds(),
        }
        with database.write() as connection:
            plant = get_plant(connection, row.id, lock=True)
            if not _claim(connection, row, "forecast_at", state):
                return []
            if not (_has_depths(plant) or latest_outlooks(connection, plant.id)):
                return []
            add_job(connection, self._forecast, ScheduledOrder(plant=plant.id), plant.id)
        return [plant.id]

    def _start_calibrations(self, database: Database, row: _Row, time: datetime) -> list[str]:
        """The plant's id, once for each job that it got."""
        with database.write() as connection:
            plant = get_plant(connection, row.id, lock=True)
            if not (
                _claim(connection, row, "calibrated_at", {"calibrated_at": time})
                and _has_depths(plant)
            ):
                return []
            meters = Meters(connection, plant, time, 0.0)
            sensed = [tank.id for tank in working_tanks(plant) if meters.newest_blanket(tank)]
            for tank in sensed:
                order = ScheduledOrder(plant=plant.id, tank=tank)
                add_job(connection, self._calibration, order, plant.id)
        return [plant.id] * len(sensed)


def _open_jobs(connection: sa.Connection, kind: AnyJobKind) -> list[str]:
    """The plant of each."""
    query = sa.select(jobs.c.plant_id).where(
        jobs.c.status.in_(UNFINISHED), jobs.c.kind == kind.name
    )
    return list(connection.scalars(query))


def _forecast_is_due(row: _Row, time: datetime) -> bool:
    if row.forecast_at is None:
        return True
    waited: timedelta = time - row.forecast_at
    if _fingerprint(row) != row.fingerprint:
        return waited >= timedelta(seconds=row.pause_seconds)
    return waited >= _SILENT_PAUSE and time - row.changed_at <= _LONGEST_SILENCE


def _calibration_is_due(row: _Row, time: datetime) -> bool:
    if None in (row.calibrated_at, row.last_refit_at) or row.last_refit_at <= row.calibrated_at:
        return False
    cron, zone = row.settings["refit"]["cron"], ZoneInfo(row.settings["timezone"])
    return next_due(cron, zone, row.calibrated_at) <= time


def _fingerprint(row: _Row) -> str:
    facts = json.dumps([row.settings, row.newest_values, row.newest_calibration], default=str)
    return hashlib.sha256(facts.encode()).hexdigest()


def _claim(connection: sa.Connection, row: _Row, time: str, state: dict[str, Any]) -> bool:
    """Move one of the plant's times on. Of all who saw it as in `row`, exactly one gets True."""
    mine = forecast_schedules.c.plant_id == row.id
    stored = connection.scalar(sa.select(forecast_schedules.c[time]).where(mine))
    if stored != getattr(row, time):
        return False
    if stored is None:
        first = {"plant_id": row.id, "calibrated_at": state[time]}
        connection.execute(forecast_schedules.insert().values(first | state))
    else:
        connection.execute(forecast_schedules.update().where(mine).values(state))
    return True


def _has_depths(plant: Plant) -> bool:
    """A forecast that nobody asked for is not built on an assumed depth alone."""
    return any(not tank.depth_is_assumed for tank in working_tanks(plant))
