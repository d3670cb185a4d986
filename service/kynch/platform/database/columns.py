"""What the features' tables are declared with."""

import secrets
import time
from datetime import datetime

import sqlalchemy as sa

from kynch.times import from_microseconds, to_microseconds

metadata = sa.MetaData()

Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Document = sa.JSON(none_as_null=True)


class Instant(sa.TypeDecorator[datetime]):
    """A time, as whole microseconds since 1970 UTC: exact, and the same on both databases."""

    impl = sa.BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else to_microseconds(value)

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else from_microseconds(value)


def new_id() -> str:
    """A unique id that sorts by the time it was made."""
    return f"{time.time_ns():016x}{secrets.token_hex(8)}"


def partial_index(name: str, columns: list[str], where: str, *, unique: bool = False) -> sa.Index:
    condition = sa.text(where)
    return sa.Index(
        name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition
    )
