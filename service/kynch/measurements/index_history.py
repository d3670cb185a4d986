"""Which sludge volume index stands for a time, and what SSVI it gives.

Of one local day's indices SSVI is preferred, then DSVI, then SVI, then SV30 over that day's MLSS.
They are stored as they were measured, and converted here with the plant's present factors.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import sqlalchemy as sa

from kynch.measurements.history import Newest, Value, newest_values, next_values
from kynch.measurements.quantities import QUANTITIES
from kynch.plants.schemas import Plant
from kynch.times import MICROSECOND

SSVI, DSVI, SVI, SV30, MLSS = "ssvi_ml_g", "dsvi_ml_g", "svi_ml_g", "sv30_ml_l", "mlss_g_l"
INDEX_QUANTITIES = (SSVI, DSVI, SVI, SV30)
"""In order of preference."""

# A plant that never measures SV30 and MLSS on one day is not searched to its beginning.
_MOST_DAYS_TRIED = 30


@dataclass(frozen=True)
class Index:
    measured: Value
    """As it was stored, which may be an SV30."""
    quantity: str
    """`ssvi_ml_g`, `dsvi_ml_g` or `svi_ml_g`. An SV30 gives the last."""
    value: float
    ssvi_ml_g: float | None
    """None for plain SVI at a plant that has no factor for it."""
    mlss: Value | None = None
    """What an SV30 was divided by."""

    @property
    def measured_at(self) -> datetime:
        return self.measured.measured_at


def ssvi_factor(plant: Plant, quantity: str) -> float | None:
    return {SSVI: 1.0, DSVI: plant.dsvi_factor, SVI: plant.svi_factor}[quantity]


def index_at(
    connection: sa.Connection,
    plant: Plant,
    at: datetime | None = None,
    *,
    newest: Newest | None = None,
    needs_ssvi: bool = False,
) -> Index | None:
    """The preferred index of the last day that has one. No value after `at` is looked at.

    A caller that has `newest` for the same time, with `INDEX_QUANTITIES`, saves the query. With
    `needs_ssvi`, an index that gives no SSVI is passed over.
    """
    newest = newest or newest_values(connection, plant.id, INDEX_QUANTITIES, at)
    found = _direct(plant, newest.values, needs_ssvi)
    sv30 = newest.of(SV30)
    if sv30 is not None and (plant.svi_factor is not None or not needs_ssvi):
        after = max((_day(plant, index.measured_at) for index in found), default=date.min)
        found += _last_from_sv30(connection, plant, sv30, at, after)
    last = max(found, key=lambda index: index.measured_at, default=None)
    return last and min(_of_the_same_day(plant, found, last), key=_rank)


def index_nearest(
    connection: sa.Connection,
    plant: Plant,
    at: datetime,
    within: timedelta,
    *,
    needs_ssvi: bool = False,
) -> Index | None:
    """The preferred index of the day of the one closest to `at`; of two as close, the earlier."""
    around = _around(connection, plant, INDEX_QUANTITIES, at)
    values = [value for value in around if abs(value.measured_at - at) <= within]
    found = _direct(plant, values, needs_ssvi)
    if plant.svi_factor is not None or not needs_ssvi:
        settled = (_from_sv30(connection, plant, v, None) for v in values if v.quantity == SV30)
        found += filter(None, settled)
    found.sort(key=lambda index: (abs(index.measured_at - at), index.measured_at))
    return min(_of_the_same_day(plant, found, found[0]), key=_rank) if found else None


def daily_indices(
    connection: sa.Connection,
    plant: Plant,
    start: datetime | None,
    end: datetime | None,
    *,
    needs_ssvi: bool = False,
) -> Iterator[Index]:
    """The last of each local day's preferred index, newest first, at one query for each day."""
    while index := index_at(connection, plant, end, needs_ssvi=needs_ssvi):
        if start is not None and index.measured_at < start:
            return
        yield index
        end = _start_of(plant, _day(plant, index.measured_at)) - MICROSECOND


def _direct(plant: Plant, values: Iterable[Value], needs_ssvi: bool) -> list[Index]:
    indices = (
        Index(v, v.quantity, v.value, v.converted_ssvi_ml_g or _ssvi(plant, v.quantity, v.value))
        for v in values
        if v.quantity in (SSVI, DSVI, SVI)
    )
    return [index for index in indices if index.ssvi_ml_g is not None or not needs_ssvi]


def _last_from_sv30(
    connection: sa.Connection, plant: Plant, sv30: Value | None, at: datetime | None, after: date
) -> list[Index]:
    """The index of the last SV30 that has an MLSS, from `sv30` back to the day `after`."""
    for _ in range(_MOST_DAYS_TRIED):
        if sv30 is None or (day := _day(plant, sv30.measured_at)) <= after:
            break
        if index := _from_sv30(connection, plant, sv30, at):
            return [index]
        before = _start_of(plant, day) - MICROSECOND
        if (mlss := newest_values(connection, plant.id, [MLSS], before).of(MLSS)) is None:
            break
        end = _start_of(plant, _day(plant, mlss.measured_at) + timedelta(days=1)) - MICROSECOND
        sv30 = newest_values(connection, plant.id, [SV30], end).of(SV30)
    return []


def _from_sv30(
    connection: sa.Connection, plant: Plant, sv30: Value, until: datetime | None
) -> Index | None:
    """With the closest MLSS of its day, if there is one and their ratio is a plausible SVI."""
    of_the_day = [
        mlss
        for mlss in _around(connection, plant, [MLSS], sv30.measured_at)
        if _day(plant, mlss.measured_at) == _day(plant, sv30.measured_at)
        and (until is None or mlss.measured_at <= until)
    ]
    if not of_the_day:
        return None
    mlss = min(of_the_day, key=lambda each: abs(each.measured_at - sv30.measured_at))
    svi, (low, high) = sv30.value / mlss.value, QUANTITIES[SVI].limits
    return Index(sv30, SVI, svi, _ssvi(plant, SVI, svi), mlss) if low <= svi <= high else None


def _around(
    connection: sa.Connection, plant: Plant, quantities: tuple[str, ...] | list[str], at: datetime
) -> list[Value]:
    before = newest_values(connection, plant.id, quantities, at).values
    return [*before, *next_values(connection, plant.id, quantities, at)]


def _ssvi(plant: Plant, quantity: str, value: float) -> float | None:
    if quantity == SSVI:
        return value
    factor = ssvi_factor(plant, quantity)
    return None if factor is None else round(value * factor, 10)


def _of_the_same_day(plant: Plant, indices: list[Index], one: Index) -> list[Index]:
    day = _day(plant, one.measured_at)
    return [index for index in indices if _day(plant, index.measured_at) == day]


def _rank(index: Index) -> int:
    return INDEX_QUANTITIES.index(index.measured.quantity)


def _day(plant: Plant, instant: datetime) -> date:
    return instant.astimezone(plant.zone).date()


def _start_of(plant: Plant, day: date) -> datetime:
    return datetime.combine(day, time(), plant.zone).astimezone(UTC)
