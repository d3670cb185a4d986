"""A plant's indices of every kind, day by day, from which their ratios are learnt."""

from datetime import UTC, datetime, time, timedelta

import sqlalchemy as sa

from kynch.measurements.history import Newest, binned_values
from kynch.measurements.index_history import DSVI, MLSS, SSVI, SV30, SVI
from kynch.plants.schemas import Plant
from kynch.science.ssvi.index_ratios import MEMORY_DAYS, DailyIndex, IndexKind
from kynch.times import MICROSECOND, to_microseconds

KIND_OF: dict[str, IndexKind] = {SSVI: "ssvi", DSVI: "dsvi", SVI: "svi", SV30: "svi"}
MEMORY = timedelta(days=MEMORY_DAYS)

_DAY = timedelta(days=1)
# Days are cut this long before midnight, so that a change of the clocks moves no dated value.
_SLACK = timedelta(hours=1)


def day_of(plant: Plant, instant: datetime) -> int:
    return instant.astimezone(plant.zone).toordinal()


def start_of_day(plant: Plant, day: int) -> datetime:
    return datetime.combine(datetime.fromordinal(day), time(), plant.zone).astimezone(UTC)


def kinds_since(newest: Newest, start: datetime) -> set[IndexKind]:
    recent = (value.quantity for value in newest.values if value.measured_at >= start)
    return {KIND_OF[quantity] for quantity in recent if quantity in KIND_OF}


def daily_means(
    connection: sa.Connection, plant: Plant, start: datetime, end: datetime
) -> list[DailyIndex]:
    """Oldest first."""
    first_day = day_of(plant, start)
    origin = start_of_day(plant, first_day) - _SLACK

    def by_day(quantity: str) -> dict[int, float]:
        bins = binned_values(connection, plant.id, quantity, origin, end, _DAY)
        days = first_day + (bins.time - to_microseconds(origin)) // (_DAY // MICROSECOND)
        return dict(zip(days.tolist(), bins.mean.tolist(), strict=True))

    means = {KIND_OF[quantity]: by_day(quantity) for quantity in (SSVI, DSVI, SVI)}
    if volumes := {day: sv30 for day, sv30 in by_day(SV30).items() if day not in means["svi"]}:
        mlss = by_day(MLSS)
        means["svi"] |= {day: sv30 / mlss[day] for day, sv30 in volumes.items() if day in mlss}
    return sorted(DailyIndex(day, kind, means[kind][day]) for kind in means for day in means[kind])
