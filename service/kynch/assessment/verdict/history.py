"""Each past day, judged by that day's inputs. The cost goes with the days, not with the values."""

from datetime import UTC, date, datetime

import sqlalchemy as sa

from kynch.assessment.daily_indices import day_of, start_of_day
from kynch.assessment.fits.store import get_relations
from kynch.assessment.inputs import INFLOW, UNDERFLOW
from kynch.assessment.verdict.conditions import ConditionsReader
from kynch.assessment.verdict.judging import Judgement
from kynch.assessment.verdict.peaks import PeakFinder
from kynch.assessment.verdict.schemas import Day, DaysQuery
from kynch.assessment.verdict.units import Wording
from kynch.assessment.verdict.wording import notices_of
from kynch.errors import Invalid
from kynch.measurements.history import Value, newest_values, next_values
from kynch.measurements.index_history import INDEX_QUANTITIES, MLSS
from kynch.plants.schemas import Plant
from kynch.platform.http.listing import Page
from kynch.times import MICROSECOND, now

_INPUTS = (*INDEX_QUANTITIES, MLSS, INFLOW)
_BEFORE_ALL = datetime(1800, 1, 1, tzinfo=UTC)


def judge_days(
    connection: sa.Connection, plant: Plant, query: DaysQuery, stale_hours: float
) -> Page[Day]:
    """By today's tanks and settings, and by the tests up to each day."""
    days = _days(connection, plant, query)
    days, later = days[: query.limit], days[query.limit :]
    if not days:
        return Page[Day](items=[], next_cursor=None)
    span = start_of_day(plant, min(days)), _end_of(plant, max(days))
    relations = get_relations(connection, plant.id)
    reader = ConditionsReader(connection, plant, relations, query, stale_hours, span)
    peaks, items = PeakFinder(connection, plant.id, INFLOW, *span), []
    for day in days:
        start, end = start_of_day(plant, day), _end_of(plant, day)
        flows = _at_the_peak(connection, plant, peaks.time_of_highest(start, end), start)
        judgement = Judgement(reader.at(end, flows))
        codes = dict.fromkeys(notice.code for notice in notices_of(judgement, Wording("si")))
        verdict = dict(judgement.verdict())
        items.append(Day(**verdict, date=date.fromordinal(day), notice_codes=list(codes)))
    cursor = date.fromordinal(later[0]).isoformat() if later else None
    return Page[Day](items=items, next_cursor=cursor)


def _days(connection: sa.Connection, plant: Plant, query: DaysQuery) -> range:
    """From the first input's day to the last one's, or with `to` as far as today."""
    start, end = query.span(plant.zone)
    oldest = [
        value.measured_at for value in next_values(connection, plant.id, _INPUTS, _BEFORE_ALL)
    ]
    if not oldest:
        return range(0)
    newest = newest_values(connection, plant.id, _INPUTS).values
    first = day_of(plant, max(min(oldest), start or _BEFORE_ALL))
    last = day_of(plant, min(end or max(value.measured_at for value in newest), now()))
    if query.order == "newest":
        return range(min(last, _day_at(query.cursor) or last), first - 1, -1)
    return range(max(first, _day_at(query.cursor) or first), last + 1)


def _day_at(cursor: str | None) -> int | None:
    try:
        return None if cursor is None else date.fromisoformat(cursor).toordinal()
    except ValueError:
        detail = "The cursor is not one that this list gave as next_cursor."
        raise Invalid.option("cursor", detail) from None


def _end_of(plant: Plant, day: int) -> datetime:
    return min(start_of_day(plant, day + 1) - MICROSECOND, now())


def _at_the_peak(
    connection: sa.Connection, plant: Plant, peak: datetime | None, start: datetime
) -> list[Value]:
    """The day's highest inflow, and the return flows that the day had measured by then."""
    if peak is None:
        return []
    flows = newest_values(connection, plant.id, (INFLOW, UNDERFLOW), peak).values
    return [flow for flow in flows if flow.measured_at >= start]
