"""Tables of measurements, whose rows are never overwritten.

A correction or a withdrawal retires a row, which stays as history. Among the rows that are not
retired, a measurement's identity is unique.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, TypeAlias

import sqlalchemy as sa

from kynch.platform.database.columns import Instant
from kynch.times import now

Values: TypeAlias = Mapping[str, Any]
Retirement: TypeAlias = Literal["corrected", "withdrawn"]

_LOOKUP_SIZE = 500


def ledger_columns() -> list[sa.Column[Any]]:
    return [
        sa.Column("recorded_at", Instant, nullable=False),
        sa.Column("retired_at", Instant),
        sa.Column("retired_as", sa.String(16)),
    ]


@dataclass
class Plan:
    """What storing some measurements would do. Each is known by its position in the request."""

    new: list[int] = field(default_factory=list)
    duplicates: int = 0
    still_withdrawn: int = 0
    replaced: list[Values] = field(default_factory=list)
    conflicts: list[tuple[int, Values]] = field(default_factory=list)
    """Each measurement that contradicts a stored or an earlier one, with that other."""
    rows: list[Values] = field(default_factory=list)
    """For each measurement, the row that stands for it afterwards."""


class Ledger:
    """`identity` names the columns, the time first, that tell a plant's measurements apart."""

    def __init__(self, table: sa.Table, identity: Sequence[str], content: Sequence[str]) -> None:
        self.table = table
        self.identity = identity
        self.content = content
        at_times = table.select().where(
            table.c.plant_id == sa.bindparam("plant_id"),
            table.c[identity[0]].in_(sa.bindparam("times", expanding=True)),
        )
        self._lookup = sa.union_all(
            at_times.where(table.c.retired_at.is_(None)),
            at_times.where(table.c.retired_at.is_not(None), table.c.retired_as == "withdrawn"),
        )
        self._insert = table.insert()

    def plan(
        self, connection: sa.Connection, plant_id: str, rows: Sequence[Values], *, replace: bool
    ) -> Plan:
        """Sort `rows` into new, repeated and conflicting. The caller holds the plant's lock.

        A withdrawn measurement that is sent again stays withdrawn unless `replace` is set, so that
        a gateway's retry cannot undo an engineer's decision.
        """
        current, withdrawn = self._stored(connection, plant_id, rows)
        plan = Plan()
        earlier: dict[tuple[object, ...], Values] = {}
        for position, row in enumerate(rows):
            key = self._key(row)
            rival = earlier.get(key) or current.get(key)
            twin = next((old for old in withdrawn.get(key, ()) if self._same(old, row)), None)
            standing = row
            if rival is not None and self._same(rival, row):
                plan.duplicates += 1
                standing = earlier[key] = rival
            elif twin is not None and not replace:
                plan.duplicates += 1
                plan.still_withdrawn += 1
                standing = twin
            elif rival is not None and (key in earlier or not replace):
                plan.conflicts.append((position, rival))
            else:
                plan.new.append(position)
                plan.replaced += [] if rival is None else [rival]
                earlier[key] = row
            plan.rows.append(standing)
        return plan

    def apply(self, connection: sa.Connection, plant_id: str, plan: Plan) -> None:
        for row in plan.replaced:
            self.retire(connection, plant_id, row["id"], "corrected")
        if plan.new:
            stamp = {"plant_id": plant_id, "recorded_at": now()}
            connection.execute(self._insert, [{**plan.rows[at], **stamp} for at in plan.new])

    def retire(
        self, connection: sa.Connection, plant_id: str, row_id: object, reason: Retirement
    ) -> None:
        table = self.table
        connection.execute(
            table.update()
            .where(table.c.plant_id == plant_id, table.c.id == row_id, table.c.retired_at.is_(None))
            .values(retired_at=now(), retired_as=reason)
        )

    def _stored(
        self, connection: sa.Connection, plant_id: str, rows: Sequence[Values]
    ) -> tuple[dict[tuple[object, ...], Values], dict[tuple[object, ...], list[Values]]]:
        current: dict[tuple[object, ...], Values] = {}
        withdrawn: dict[tuple[object, ...], list[Values]] = {}
        times = iter({row[self.identity[0]] for row in rows})
        while some := list(islice(times, _LOOKUP_SIZE)):
            for found in connection.execute(self._lookup, {"plant_id": plant_id, "times": some}):
                row = found._asdict()
                if row["retired_at"] is None:
                    current[self._key(row)] = row
                else:
                    withdrawn.setdefault(self._key(row), []).append(row)
        return current, withdrawn

    def _key(self, row: Values) -> tuple[object, ...]:
        return tuple(row[name] for name in self.identity)

    def _same(self, one: Values, other: Values) -> bool:
        return all(one[name] == other[name] for name in self.content)
