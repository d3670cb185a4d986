"""Inserting many rows from parallel lists, at the speed of the driver."""

from collections.abc import Iterator, Mapping
from itertools import chain, repeat

import psycopg
import sqlalchemy as sa

# SQLite before 3.32 takes 999 values in a statement.
MOST_PARAMETERS = 999
_FEWEST_COPIED = 20

Columns = Mapping[str, list[object] | str | float | None]


def insert_columns(
    connection: sa.Connection, table: sa.Table, columns: Columns, *, on_conflict: str = ""
) -> None:
    """Each column is a list, or one value for all rows. At least one is a list.

    Values go in as they are, so a time is given in microseconds. `on_conflict` is SQL.
    """
    varying = {name: cells for name, cells in columns.items() if isinstance(cells, list)}
    fixed = {name: v for name, v in columns.items() if name not in varying and v is not None}
    if not any(varying.values()):
        return
    target = f"{table.name} ({','.join([*fixed, *varying])})"
    rows = zip(*map(repeat, fixed.values()), *varying.values(), strict=False)
    if connection.dialect.name == "sqlite":
        # Binding values is most of the cost, so a statement has many rows and each constant once.
        cells = _row_after_row(list(varying.values()))
        for values, runs in _statements(cells, len(varying), tuple(fixed.values()), "?"):
            select = f"SELECT {'?,' * len(fixed)} * FROM (VALUES {values}) WHERE true"
            connection.exec_driver_sql(f"INSERT INTO {target} {select} {on_conflict}", runs)
    elif on_conflict or max(map(len, varying.values())) < _FEWEST_COPIED:
        cells = list(chain.from_iterable(rows))
        for values, runs in _statements(cells, len(fixed) + len(varying), (), "%s"):
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {values} {on_conflict}", runs)
    else:
        declared = (table.c[name].type.compile(connection.dialect) for name in (*fixed, *varying))
        types = [each.partition("(")[0].lower() for each in declared]
        _copy(connection, f"COPY {target} FROM STDIN (FORMAT BINARY)", types, rows)


def _row_after_row(columns: list[list[object]]) -> list[object]:
    cells: list[object] = [None] * (len(columns) * len(columns[0]))
    for place, column in enumerate(columns):
        cells[place :: len(columns)] = column
    return cells


def _statements(
    cells: list[object], width: int, lead: tuple[object, ...], mark: str
) -> Iterator[tuple[str, list[tuple[object, ...]]]]:
    """The placeholders of a statement, with the parameters of each run of it."""
    size = (MOST_PARAMETERS - len(lead)) // width * width
    runs = [(*lead, *cells[start : start + size]) for start in range(0, len(cells), size)]
    row = f"({','.join([mark] * width)})"
    for alike in filter(None, (runs[:-1], runs[-1:])):
        yield ",".join([row] * ((len(alike[0]) - len(lead)) // width)), alike


def _copy(
    connection: sa.Connection, statement: str, types: list[str], rows: Iterator[tuple[object, ...]]
) -> None:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        if driver.broken:
            connection.invalidate()
        raise sa.exc.DBAPIError.instance(statement, None, error, psycopg.Error) from error
