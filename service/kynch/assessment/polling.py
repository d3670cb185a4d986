"""Answering a question that is asked over and over, as PLCs and wall displays do.

One query reads a stamp of everything that an answer rests on. While the stamp is the same, so is
the answer, whichever replica or worker changed the data in between.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from anyio import to_thread

from kynch.assessment.fits.tables import fits
from kynch.assessment.forecasts.tables import forecasts
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.history import NEWEST_ID, newest_parameters
from kynch.measurements.tables import measurements, series
from kynch.plants.tables import plants
from kynch.platform.database.connection import Database
from kynch.platform.database.prepared import PreparedQuery, Rows
from kynch.times import now, to_microseconds

Answer = TypeVar("Answer")

NEVER = datetime.max.replace(tzinfo=UTC)

_LONGEST_KEPT = timedelta(seconds=20)
"""The drift, a forecast's hours and an answer's own time all move with the clock."""
_MOST_KEPT = 250


def _stamp_query() -> sa.CompoundSelect[Any]:
    plant_id = sa.bindparam("plant_id", type_=sa.String)
    fit = sa.select(fits.c.id).where(fits.c.plant_id == plant_id)
    retired = sa.select(sa.func.count()).where(
        batch_tests.c.plant_id == plant_id, batch_tests.c.retired_at.is_not(None)
    )
    of_plant = sa.select(
        sa.cast(plants.c.settings, sa.Text),
        sa.type_coerce(plants.c.created_at, sa.BigInteger),
        retired.scalar_subquery(),
        fit.order_by(fits.c.created_at.desc(), fits.c.id.desc()).limit(1).scalar_subquery(),
    ).where(plants.c.id == plant_id)
    of_series = (
        sa.select(sa.null(), measurements.c.id, series.c.id, sa.null())
        .select_from(series.outerjoin(measurements, measurements.c.id == NEWEST_ID))
        .where(series.c.plant_id == plant_id)
    )
    times = (sa.type_coerce(time, sa.BigInteger) for time in forecasts.c["made_for", "limit_at"])
    of_forecasts = sa.select(forecasts.c.tank, *times, sa.null())
    return sa.union_all(of_plant, of_series, of_forecasts.where(forecasts.c.plant_id == plant_id))


_STAMP = PreparedQuery(_stamp_query())


@dataclass(frozen=True)
class Worked(Generic[Answer]):
    answer: Answer
    until: datetime
    """When the answer may change though the stamp has not."""
    at: datetime | None = None
    """The time that it is for, unless that is now."""


class Answers(Generic[Answer]):
    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Worked[Answer], Rows]] = {}

    async def get(
        self,
        database: Database,
        plant_id: str,
        options: Hashable,
        work_out: Callable[[sa.Connection], Worked[Answer]],
    ) -> Answer:
        def up_to(at: datetime | None) -> dict[str, Any]:
            end = {} if at is None else newest_parameters(to_microseconds(at))
            return {"plant_id": plant_id, **end}

        def afresh() -> tuple[Worked[Answer], Rows]:
            with database.snapshot() as connection:
                worked = work_out(connection)
                until = min(worked.until, now() + _LONGEST_KEPT)
                return replace(worked, until=until), _STAMP.rows(connection, up_to(worked.at))

        key = database, plant_id, options
        if (kept := self._kept.get(key)) and now() < kept[0].until:
            worked, before = kept
            if before == await _STAMP.look_up(database, up_to(worked.at)):
                return worked.answer
        if len(self._kept) >= _MOST_KEPT:
            self._kept.clear()
        kept = self._kept[key] = await to_thread.run_sync(afresh)
        return kept[0].answer
