"""When a quantity was highest on a day, mostly from the peaks that the history keeps."""

from datetime import datetime

import sqlalchemy as sa

from kynch.measurements.history import bounds
from kynch.measurements.tables import (
    PERIOD_MICROSECONDS,
    is_usable,
    measurements,
    microseconds,
    peaks,
    series,
)
from kynch.times import from_microseconds

_HIGHEST = (
    sa.select(measurements.c.value, microseconds())
    .where(
        measurements.c.series_id == sa.bindparam("series_id"),
        is_usable(),
        microseconds().between(sa.bindparam("first"), sa.bindparam("last")),
    )
    .order_by(measurements.c.value.desc())
    .limit(1)
)


class PeakFinder:
    def __init__(
        self,
        connection: sa.Connection,
        plant_id: str,
        quantity: str,
        start: datetime,
        end: datetime,
    ) -> None:
        self._connection = connection
        of_plant = sa.select(series.c.id).filter_by(plant_id=plant_id, quantity=quantity, tank="")
        self._series_id = connection.scalar(of_plant) or 0
        first, last = (time // PERIOD_MICROSECONDS for time in bounds(start, end))
        query = sa.select(peaks.c.period, peaks.c.highest, peaks.c.highest_at).where(
            peaks.c.series_id == self._series_id, peaks.c.period.between(first, last)
        )
        self._peaks = {period: (value, time) for period, value, time in connection.execute(query)}

    def time_of_highest(self, start: datetime, end: datetime) -> datetime | None:
        """Only a period that the span cuts, and whose peak outside it is higher, is searched."""
        first, last = bounds(start, end)
        periods = range(first // PERIOD_MICROSECONDS, last // PERIOD_MICROSECONDS + 1)
        found = {period: self._peaks[period] for period in periods if period in self._peaks}
        best = max((peak for peak in found.values() if first <= peak[1] <= last), default=None)
        for period, (value, time) in found.items():
            if not first <= time <= last and (best is None or value > best[0]):
                part = {
                    "series_id": self._series_id,
                    "first": max(first, period * PERIOD_MICROSECONDS),
                    "last": min(last, (period + 1) * PERIOD_MICROSECONDS - 1),
                }
                if row := self._connection.execute(_HIGHEST, part).first():
                    best = max(best or (row[0], row[1]), (row[0], row[1]))
        return None if best is None else from_microseconds(best[1])
