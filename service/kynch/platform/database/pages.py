"""Reading a table in order of time, a page at a time, at a cost that its size does not change."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, datetime
from typing import Any

import sqlalchemy as sa

from kynch.errors import Invalid
from kynch.times import from_microseconds, to_microseconds


@dataclass(frozen=True)
class PageRequest:
    """Up to `limit` rows past `cursor`, with a time from `start` to `end`, both included."""

    limit: int
    cursor: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    newest_first: bool = False


def cursor_time(page: PageRequest, id_type: type) -> datetime | None:
    """The time of the row that the page follows."""
    return None if page.cursor is None else _decode(page.cursor, id_type)[0]


def read_page(
    connection: sa.Connection,
    query: sa.Select[*tuple[Any, ...]],
    time: sa.ColumnElement[datetime],
    identity: sa.ColumnElement[Any],
    page: PageRequest,
) -> tuple[Sequence[sa.RowMapping], str | None]:
    """One page of `query`, and the cursor of the next if there is one."""
    start, end = page.start, page.end
    if page.cursor is not None:
        # The cursor's time becomes the span's own bound, which is the one an index seeks to.
        last_time, last_id = _decode(page.cursor, identity.type.python_type)
        if page.newest_first:
            query = query.where(sa.or_(time < last_time, identity < last_id))
            end = min(end or last_time, last_time)
        else:
            query = query.where(sa.or_(time > last_time, identity > last_id))
            start = max(start or last_time, last_time)
    if start is not None:
        query = query.where(time >= start)
    if end is not None:
        query = query.where(time <= end)
    direction = sa.desc if page.newest_first else sa.asc
    query = query.order_by(direction(time), direction(identity)).limit(page.limit + 1)
    rows = connection.execute(query).mappings().all()
    if len(rows) <= page.limit:
        return rows, None
    last = rows[page.limit - 1]
    position = json.dumps([to_microseconds(last[time.name]), last[identity.name]])
    return rows[: page.limit], base64.urlsafe_b64encode(position.encode()).decode().rstrip("=")


def _decode(cursor: str, id_type: type) -> tuple[datetime, object]:
    try:
        microseconds, last_id = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        storable = last_id.isprintable() if isinstance(last_id, str) else 0 <= last_id < 2**63
        time = from_microseconds(microseconds)
        if type(last_id) is id_type and storable and MINYEAR < time.year < MAXYEAR:
            return time, last_id
    except (ValueError, TypeError, OverflowError):
        pass
    raise Invalid.option("cursor", "The cursor is not one that this list gave as next_cursor.")
