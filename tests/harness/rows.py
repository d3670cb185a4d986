"""Rows for every table, made from the column types, so that a new table is covered at once."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from kynch.platform.database.columns import Instant
from kynch.platform.database.migrate import migrate
from kynch.wiring.catalogue import TABLES

_NUMBERS = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, 95.0]
_TEXTS = ["'); --", 'ñ°\n"\\🌊', " ", "007"]
_DOCUMENTS = [{"b": _NUMBERS, "a": _TEXTS}, [], {"n": 2**70, "none": None}]


def fill(site, rows=12):
    with site.open() as database:
        migrate(database)
    with site.database() as connection:
        for table in TABLES:
            values = [{each.name: _value(each, row) for each in table.c} for row in range(rows)]
            connection.execute(table.insert(), values)


def every_row(site):
    with site.open() as database, database.read() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
            for table in TABLES
        }


def _value(column, row):
    if column.nullable and row % 5 == 4:
        return None
    match column.type:
        case Instant():
            return datetime(1969, 12, 31, tzinfo=UTC) + timedelta(days=4000 * row, microseconds=1)
        case sa.Integer():
            return 2**53 + 1 + row
        case sa.Float():
            return _nth(_NUMBERS, row)
        case sa.JSON():
            return _nth(_DOCUMENTS, row)
    identifies = column.primary_key or column.unique or column.foreign_keys
    return f"{row:04}" if identifies else _nth(_TEXTS, row)


def _nth(choices, row):
    return choices[row % len(choices)]
