"""Storing any number of readings, whole or not at all, while other posts go on."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import psycopg
import sqlalchemy as sa

from kynch.measurements.readings import series
from kynch.measurements.readings.arrays import Readings
from kynch.measurements.readings.reconcile import Fate, Fates, Stored, against_stored
from kynch.measurements.readings.tables import CURRENT, readings
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database, take_lock
from kynch.science.arrays import Integers
from kynch.times import from_microseconds, now, to_microseconds

# SQLite before 3.32 takes 999 values in a statement, which limits these two.
_MANY = 490
_ROWS_PER_STATEMENT = 100
_MOST_IN_SPAN = 2 * _MANY
_ROWS_AT_ONCE = 10_000

# Times are microseconds here, as they are in the database.
_UNTYPED = sa.table(readings.name, *(sa.column(name) for name in readings.c.keys()))  # noqa: SIM118
_INSERT = _UNTYPED.insert()
_TIME = _UNTYPED.c.measured_at
_COMPARED = ("source", "ssvi_ml_g", "mlss_g_l", "quality", "original_index", "original_value_ml_g")


def _current_or_withdrawn(when: sa.ColumnElement[bool]) -> sa.CompoundSelect[*tuple[object, ...]]:
    """Two queries in one, since current and retired rows have an index each."""
    columns = _UNTYPED.c
    query = sa.select(_TIME, *columns[_COMPARED], columns.id, columns.retired_at).where(
        columns.plant_id == sa.bindparam("plant_id"), when
    )
    withdrawn = (columns.retired_at.is_not(None), columns.retired_as == "withdrawn")
    return sa.union_all(query.where(columns.retired_at.is_(None)), query.where(*withdrawn))


_AT_TIMES = _current_or_withdrawn(_TIME.in_(sa.bindparam("times", expanding=True)))
_IN_SPAN = _current_or_withdrawn(_TIME.between(sa.bindparam("first"), sa.bindparam("last")))
_FEW_IN_SPAN = _IN_SPAN.limit(_MOST_IN_SPAN)


class ConflictingReadings(Exception):
    """Incoming readings, by position, with the stored ones that they contradict."""

    def __init__(self, rivals: dict[int, dict[str, object]]) -> None:
        self.rivals = rivals


def write_readings(
    database: Database, plant_id: str, incoming: Readings, *, replace: bool, dry_run: bool
) -> Fates:
    """Store readings that differ in time or source, and come in order of time."""
    fates = Fates.all_new(len(incoming))
    if dry_run or len(incoming) > _MANY:
        # Finding the repeats in a long file needs no lock, and they are often most of it.
        with database.read() as connection:
            fates, _ = _compare(connection, plant_id, incoming, replace)
    wanted = np.flatnonzero(fates.of(Fate.NEW, Fate.REPLACES))
    if dry_run or not len(wanted):
        return fates
    try:
        rest = incoming if len(wanted) == len(incoming) else incoming[wanted]
        fates.fate[wanted] = _write_beside_others(database, plant_id, rest, replace).fate
    except ConflictingReadings as conflict:
        rivals = {int(wanted[at]): rival for at, rival in conflict.rivals.items()}
        raise ConflictingReadings(rivals) from None
    return fates


def _write_beside_others(
    database: Database, plant_id: str, incoming: Readings, replace: bool
) -> Fates:
    """An import leaves the plant unlocked on PostgreSQL, so that single posts need not wait.

    If both bring the same reading, the unique index stops the later one, which then goes alone.
    """
    try:
        return _write(database, plant_id, incoming, replace, alone=False)
    except sa.exc.IntegrityError:
        return _write(database, plant_id, incoming, replace, alone=True)


def _write(
    database: Database, plant_id: str, incoming: Readings, replace: bool, *, alone: bool
) -> Fates:
    is_import = len(incoming) > _MANY
    with database.write() as connection:
        if alone or is_import:
            take_lock(connection, f"kynch.import.{plant_id}")
        if (alone or not is_import) and not database.embedded:
            get_plant(connection, plant_id, lock=True)
        fates, replaced_ids = _compare(connection, plant_id, incoming, replace)
        taken = fates.of(Fate.NEW, Fate.REPLACES)
        new = incoming if taken.all() else incoming[taken]
        _retire(connection, replaced_ids)
        _insert(connection, plant_id, new)
        series.note_added(connection, plant_id, new.times[new.good], new.ssvi[new.good])
        if replaced_ids:
            corrected = incoming.times[fates.of(Fate.REPLACES)]
            _, firsts = np.unique(corrected // series.PERIOD_MICROSECONDS, return_index=True)
            series.note_retired(
                connection, plant_id, map(from_microseconds, corrected[firsts].tolist())
            )
    return fates


def _compare(
    connection: sa.Connection, plant_id: str, incoming: Readings, replace: bool
) -> tuple[Fates, list[int]]:
    """The readings' fates, and the ids of the stored ones that they replace."""
    fates, replaced_ids = Fates.all_new(len(incoming)), []
    for start in range(0, len(incoming), _MANY):
        rows = _stored_rows(connection, plant_id, incoming.times[start : start + _MANY])
        if not rows:
            continue
        some = incoming[start : start + _MANY]
        *columns, ids, retired_at = zip(*rows, strict=True)
        withdrawn = np.array([time is not None for time in retired_at])
        stored = Stored(Readings.of(columns, incoming.sources), withdrawn)
        found = against_stored(some, stored, replace=replace)
        if conflicts := np.flatnonzero(found.of(Fate.CONFLICTS))[:50].tolist():
            rivals = {start + at: stored.readings.row(found.rival[at]) for at in conflicts}
            raise ConflictingReadings(rivals)
        fates.fate[start : start + len(some)] = found.fate
        replaced_ids += np.array(ids)[found.rival[found.of(Fate.REPLACES)]].tolist()
    return fates, replaced_ids


def _stored_rows(
    connection: sa.Connection, plant_id: str, times: Integers
) -> Sequence[Sequence[object]]:
    """At least the rows at these times: all in their span, unless those are many more."""
    span = {"plant_id": plant_id, "first": int(times[0]), "last": int(times[-1])}
    rows = connection.execute(_FEW_IN_SPAN, span).all()
    if len(rows) < _MOST_IN_SPAN:
        return rows
    return connection.execute(_AT_TIMES, {"plant_id": plant_id, "times": times.tolist()}).all()


def _retire(connection: sa.Connection, ids: list[int]) -> None:
    for some in _runs(ids, _MANY):
        update = readings.update().where(readings.c.id.in_(some), CURRENT)
        connection.execute(update.values(retired_at=now(), retired_as="corrected"))


def _insert(connection: sa.Connection, plant_id: str, new: Readings) -> None:
    stamp = {"plant_id": plant_id, "recorded_at": to_microseconds(now())}
    if not len(new):
        return
    if len(new) <= _MANY:
        columns = new.columns()
        rows = zip(*columns.values(), strict=True)
        connection.execute(_INSERT, [dict(zip(columns, row, strict=True)) | stamp for row in rows])
        return
    insert = _insert_into_sqlite if connection.dialect.name == "sqlite" else _copy_into_postgresql
    for start in range(0, len(new), _ROWS_AT_ONCE):
        insert(connection, stamp, new[start : start + _ROWS_AT_ONCE].columns())
    if insert is _copy_into_postgresql and len(new) > _ROWS_AT_ONCE:
        # Until it is told, the planner takes the table for as small as it was.
        connection.exec_driver_sql("ANALYZE readings")


def _insert_into_sqlite(
    connection: sa.Connection, stamp: dict[str, object], columns: dict[str, list[object]]
) -> None:
    """Binding values is most of the cost, so a statement has many rows and each constant once."""
    constant = {name: v[0] for name, v in columns.items() if v.count(v[0]) == len(v)}
    constant.pop("measured_at", None)
    fixed, varying = stamp | constant, {n: v for n, v in columns.items() if n not in constant}
    values = list(chain.from_iterable(zip(*varying.values(), strict=True)))
    statements = [
        (*fixed.values(), *run) for run in _runs(values, _ROWS_PER_STATEMENT * len(varying))
    ]
    for alike in filter(None, (statements[:-1], statements[-1:])):
        row = f"({','.join('?' * len(varying))})"
        rows = ",".join([row] * ((len(alike[0]) - len(fixed)) // len(varying)))
        connection.exec_driver_sql(
            f"INSERT INTO readings ({','.join([*fixed, *varying])}) "
            f"SELECT {'?,' * len(fixed)} * FROM (VALUES {rows})",
            alike,
        )


def _copy_into_postgresql(
    connection: sa.Connection, stamp: dict[str, object], columns: dict[str, list[object]]
) -> None:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    statement, fixed = (
        f"COPY readings ({','.join([*stamp, *columns])}) FROM STDIN",
        (*stamp.values(),),
    )
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in zip(*columns.values(), strict=True):
                copy.write_row(fixed + row)
    except psycopg.Error as error:
        raise sa.exc.DBAPIError.instance(statement, None, error, psycopg.Error) from error


def _runs(values: list[object] | list[int], size: int) -> Iterator[list[object] | list[int]]:
    return (values[start : start + size] for start in range(0, len(values), size))
