"""Answering a question that is asked over and over, as PLCs and wall displays do.

One query reads a stamp of everything that an answer rests on. While the stamp is the same, so is
the answer, whichever replica or worker changed the data in between.
"""

from collections.abc import Callable, Hashable
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, NamedTuple, TypeVar

import sqlalchemy as sa
from anyio import to_thread

from kynch.assessment.fits.tables import fits
from kynch.assessment.forecasts.tables import forecasts
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.history import NEWEST_ID
from kynch.measurements.tables import measurements, series
from kynch.plants.tables import plants
from kynch.platform.database.connection import Database
from kynch.times import now

Answer = TypeVar("Answer")

NEVER = datetime.max.replace(tzinfo=UTC)

_LONGEST_KEPT = timedelta(seconds=20)
"""The drift, a forecast's hours and an answer's own time all move with the clock."""
_MOST_KEPT = 1000


def _stamp_query() -> sa.Executable:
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


_STAMP = _stamp_query()


class _Kept(NamedTuple):
    stamp: list[Any]
    until: datetime
    answer: Any


class Answers(Generic[Answer]):
    def __init__(self) -> None:
        self._kept: dict[Hashable, _Kept] = {}

    async def get(
        self,
        database: Database,
        plant_id: str,
        options: Hashable,
        work_out: Callable[[sa.Connection], tuple[Answer, datetime]],
    ) -> Answer:
        """`work_out` gives the answer, and when it may change though the stamp has not."""
        key = database.url, plant_id, options

        def stamp(connection: sa.Connection) -> list[Any]:
            return list(connection.execute(_STAMP, {"plant_id": plant_id}))

        def afresh() -> _Kept:
            with database.snapshot() as connection:
                answer, until = work_out(connection)
                return _Kept(stamp(connection), min(until, now() + _LONGEST_KEPT), answer)

        kept = self._kept.get(key)
        if kept is None or kept.until <= now() or kept.stamp != await database.look_up(stamp):
            kept = await to_thread.run_sync(afresh)
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = kept
        answer: Answer = kept.answer
        return answer
