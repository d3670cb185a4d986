"""Listing, plotting and withdrawing a plant's values."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa

from kynch.measurements import peaks
from kynch.measurements.batch_tests.from_values import keep_tests_in_step
from kynch.measurements.history import Value, bounds, newest_values
from kynch.measurements.rows import PlantRows, SeriesName, series_ids
from kynch.measurements.schemas import (
    LatestValue,
    MeasurementSeries,
    Selection,
    StoredValue,
    Withdrawal,
    WithdrawalQuery,
)
from kynch.measurements.tables import is_current, measurements, series
from kynch.plants.schemas import Plant
from kynch.platform.database.pages import PageRequest, cursor_time, read_page
from kynch.science.thinning import thin
from kynch.times import MICROSECOND, from_microseconds, now


def list_measurements(
    connection: sa.Connection,
    plant_id: str,
    selection: Selection,
    page: PageRequest,
    *,
    retired: bool = False,
) -> tuple[list[StoredValue], str | None]:
    names = _chosen(series_ids(connection, plant_id), selection)
    which = measurements.c.retired_at.is_not(None) if retired else is_current()
    which &= _of_source(selection)
    page = narrow_page(connection, measurements, names, which, page)
    query = measurements.select().where(measurements.c.series_id.in_(names), which)
    rows, cursor = read_page(connection, query, measurements.c.measured_at, measurements.c.id, page)
    found = []
    for row in rows:
        quantity, of_tank = names[row["series_id"]]
        fields = {**row, "quantity": quantity, "tank": of_tank or None}
        found.append(StoredValue.model_validate(fields))
    return found, cursor


def narrow_page(
    connection: sa.Connection,
    rows: sa.FromClause,
    ids: Collection[int],
    which: sa.ColumnElement[bool],
    page: PageRequest,
) -> PageRequest:
    """The same page of several series, with its span cut to where one of them alone fills it.

    No index has their rows in order of time, so this bounds how many the database must sort.
    """
    if len(ids) < 2:
        return page
    time, listed = rows.c.measured_at, series.alias("listed")
    times = sa.select(time).where(rows.c.series_id == listed.c.id, which).correlate(listed)
    start, end = page.start, page.end
    if (passed := cursor_time(page, int)) is not None:
        # Only the nearer of two bounds is given, since an index seeks to one.
        if page.newest_first:
            end = min(end or passed, passed - MICROSECOND)
        else:
            start = max(start or passed, passed + MICROSECOND)
    times = times if start is None else times.where(time >= start)
    times = times if end is None else times.where(time <= end)
    order, nearest = (sa.desc, sa.func.max) if page.newest_first else (sa.asc, sa.func.min)
    one_too_many = times.order_by(order(time)).offset(page.limit).limit(1).scalar_subquery()
    edge = connection.scalar(sa.select(nearest(one_too_many)).where(listed.c.id.in_(ids)))
    if edge is None:
        return page
    return replace(page, start=edge) if page.newest_first else replace(page, end=edge)


def latest_values(
    connection: sa.Connection, plant_id: str, tank: str | None, at: datetime | None
) -> dict[str, LatestValue]:
    """A tank's own value, else that of no particular tank. With no tank, the newest of all."""

    def merit(value: Value) -> tuple[bool, datetime, bool]:
        return value.tank == tank, value.measured_at, not value.tank

    values = sorted(newest_values(connection, plant_id, at=at).values, key=merit)
    return {
        value.quantity: LatestValue.model_validate({**value._asdict(), "tank": value.tank or None})
        for value in values
        if tank is None or value.tank in (tank, "")
    }


def read_series(
    connection: sa.Connection,
    plant_id: str,
    name: SeriesName,
    span: tuple[datetime | None, datetime | None],
    points: int,
) -> MeasurementSeries:
    ids = series_ids(connection, plant_id)
    times, values, total = peaks.outline(connection, ids.get(name, 0), *bounds(*span))
    kept = thin(times, values, points)
    return MeasurementSeries(
        measured_at=[from_microseconds(time) for time in times[kept].tolist()],
        value=values[kept].tolist(),
        count=total,
        tanks=sorted(tank for quantity, tank in ids if quantity == name[0] and tank),
    )


def withdraw_span(connection: sa.Connection, plant: Plant, query: WithdrawalQuery) -> Withdrawal:
    """Unless it is a dry run, the caller holds the plant's lock."""
    rows, span, stamp = PlantRows(connection, plant), query.span(plant.zone), now()
    which = is_current() & measurements.c.measured_at.between(*span) & _of_source(query)
    counts: Counter[str] = Counter()
    for series_id, (quantity, _) in _chosen(rows.series, query).items():
        these = which & (measurements.c.series_id == series_id)
        withdraw = measurements.update().values(retired_at=stamp, retired_as="withdrawn")
        if query.dry_run:
            counts[quantity] += connection.scalars(sa.select(sa.func.count()).where(these)).one()
        elif count := connection.execute(withdraw.where(these)).rowcount:
            counts[quantity] += count
            peaks.refresh(connection, series_id, *bounds(*span))
    if not query.dry_run:
        keep_tests_in_step(rows, *bounds(*span))
    return Withdrawal(
        withdrawn=counts.total(), withdrawn_by_quantity=+counts, dry_run=query.dry_run
    )


def _chosen(ids: dict[SeriesName, int], selection: Selection) -> dict[int, SeriesName]:
    return {
        series_id: (quantity, tank)
        for (quantity, tank), series_id in ids.items()
        if quantity in (selection.quantity or [quantity]) and selection.tank in (None, tank)
    }


def _of_source(selection: Selection) -> sa.ColumnElement[bool]:
    return sa.true() if selection.source is None else measurements.c.source == selection.source
