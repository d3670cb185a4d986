"""Tables of measurements, whose values are never overwritten.

A correction or a withdrawal retires a row, which stays as history. Among the rows that are not
retired, a measurement's identity is unique.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import sqlalchemy as sa

from kynch.measurements.reconcile import Fate, Stored, against_stored, among_themselves
from kynch.platform.database.columns import Instant
from kynch.science.arrays import Booleans, Integers
from kynch.times import now, to_microseconds

Values: TypeAlias = Mapping[str, Any]
Retirement: TypeAlias = Literal["corrected", "withdrawn"]

_LOOKUP_SIZE = 490


def ledger_columns() -> list[sa.Column[Any]]:
    return [
        sa.Column("recorded_at", Instant, nullable=False),
        sa.Column("retired_at", Instant),
        sa.Column("retired_as", sa.String(16)),
    ]


def upload_columns() -> list[sa.Column[Any]]:
    """The upload that stored a row, and the one that retired it by being stored or undone."""
    return [sa.Column("upload_id", sa.BigInteger), sa.Column("retired_by", sa.BigInteger)]


def withdrawn_for_good(table: sa.Table) -> sa.ColumnElement[bool]:
    """The rows that a repeat does not bring back. Those of an undone upload may be sent again."""
    by_hand = table.c.retired_by.is_(None) if "retired_by" in table.c else sa.true()
    return sa.and_(table.c.retired_at.is_not(None), table.c.retired_as == "withdrawn", by_hand)


def undo_upload(
    connection: sa.Connection,
    table: sa.Table,
    identity: Sequence[str],
    within: sa.ColumnElement[bool],
    upload_id: int,
) -> None:
    """Withdraw an upload's rows, and bring back those that it replaced. All lie `within`.

    Where a later upload has replaced a row in turn, undoing that one brings the oldest back.
    """
    rows, other = table.c, table.alias()
    alike = sa.and_(*(other.c[name] == rows[name] for name in identity))
    corrected = sa.and_(rows.retired_at.is_not(None), rows.retired_as == "corrected")
    replaced = table.update().where(within, corrected, rows.retired_by == upload_id)
    successor = sa.select(other.c.retired_by).where(
        alike,
        other.c.upload_id == upload_id,
        other.c.retired_at.is_not(None),
        other.c.retired_as == "corrected",
    )
    own = table.update().where(within, rows.upload_id == upload_id)
    own = own.values(retired_as="withdrawn", retired_by=upload_id)
    vacant = ~sa.exists().where(alike, other.c.retired_at.is_(None))
    for statement in (
        replaced.where(successor.exists()).values(retired_by=successor.scalar_subquery()),
        own.where(corrected),
        own.where(rows.retired_at.is_(None)).values(retired_at=now()),
        replaced.where(vacant).values(retired_at=None, retired_as=None, retired_by=None),
    ):
        connection.execute(statement)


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


@dataclass(frozen=True)
class _Rows:
    """Rows in the form that the rule for repeats takes."""

    rows: Sequence[Values]
    identity: tuple[Integers, Integers]
    same: Callable[[Values, Values], bool]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Integers) -> Self:
        times, others = self.identity
        return type(self)([self.rows[at] for at in which], (times[which], others[which]), self.same)

    @property
    def good(self) -> Booleans:
        return np.ones(len(self), np.bool_)

    def same_as(self, other: Self, *, replacing: bool) -> Booleans:
        return np.fromiter(map(self.same, self.rows, other.rows), np.bool_, len(self))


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
            at_times.where(table.c.retired_at.is_(None)), at_times.where(withdrawn_for_good(table))
        )
        self._insert = table.insert()

    def plan(
        self, connection: sa.Connection, plant_id: str, rows: Sequence[Values], *, replace: bool
    ) -> Plan:
        """Sort `rows` into new, repeated and conflicting. The caller holds the plant's lock."""
        stored = self._stored(connection, plant_id, rows)
        numbering: dict[tuple[object, ...], int] = {}
        incoming, old = self._entries(rows, numbering), self._entries(stored, numbering)
        own = among_themselves(incoming)
        firsts = np.flatnonzero(own.of(Fate.NEW))
        withdrawn = np.array([row["retired_at"] is not None for row in stored], np.bool_)
        found = against_stored(incoming[firsts], Stored(old, withdrawn), replace=replace)
        outcomes = zip(found.fate.tolist(), found.rival.tolist(), strict=True)
        plan = Plan(rows=list(rows))
        for position, (fate, rival) in zip(firsts.tolist(), outcomes, strict=True):
            if fate in (Fate.NEW, Fate.REPLACES):
                plan.new.append(position)
                plan.replaced += [stored[rival]] if fate == Fate.REPLACES else []
            elif fate == Fate.CONFLICTS:
                plan.conflicts.append((position, stored[rival]))
            else:
                plan.duplicates += 1
                plan.still_withdrawn += fate == Fate.STILL_WITHDRAWN
                plan.rows[position] = stored[rival]
        refused = dict(plan.conflicts)
        for position in np.flatnonzero(~own.of(Fate.NEW)).tolist():
            first = int(own.rival[position])
            if own.fate[position] == Fate.CONFLICTS:
                plan.conflicts.append((position, rows[first]))
            elif first in refused:
                plan.conflicts.append((position, refused[first]))
            else:
                plan.duplicates += 1
                plan.rows[position] = plan.rows[first]
        return plan

    def apply(
        self, connection: sa.Connection, plant_id: str, plan: Plan, upload_id: int | None = None
    ) -> None:
        for row in plan.replaced:
            self.retire(connection, plant_id, row["id"], "corrected", upload_id)
        if plan.new:
            stamp: dict[str, object] = {"plant_id": plant_id, "recorded_at": now()}
            stamp |= {} if upload_id is None else {"upload_id": upload_id}
            connection.execute(self._insert, [{**plan.rows[at], **stamp} for at in plan.new])

    def retire(
        self,
        connection: sa.Connection,
        plant_id: str,
        row_id: object,
        reason: Retirement,
        upload_id: int | None = None,
    ) -> None:
        table = self.table
        connection.execute(
            table.update()
            .where(table.c.plant_id == plant_id, table.c.id == row_id, table.c.retired_at.is_(None))
            .values(retired_at=now(), retired_as=reason)
            .values({} if upload_id is None else {"retired_by": upload_id})
        )

    def _stored(
        self, connection: sa.Connection, plant_id: str, rows: Sequence[Values]
    ) -> list[Values]:
        found: list[Values] = []
        times = iter({row[self.identity[0]] for row in rows})
        while some := list(islice(times, _LOOKUP_SIZE)):
            result = connection.execute(self._lookup, {"plant_id": plant_id, "times": some})
            found += [row._asdict() for row in result]
        return found

    def _entries(self, rows: Sequence[Values], numbering: dict[tuple[object, ...], int]) -> _Rows:
        time, *rest = self.identity
        times: list[datetime] = [row[time] for row in rows]
        others = [numbering.setdefault(tuple(row[n] for n in rest), len(numbering)) for row in rows]
        identity = np.array(list(map(to_microseconds, times)), np.int64), np.array(others, np.int64)
        return _Rows(rows, identity, self._same)

    def _same(self, one: Values, other: Values) -> bool:
        return all(one[name] == other[name] for name in self.content)
