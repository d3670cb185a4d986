"""The last two steps of an upload: reconcile and write, whole or not at all, beside other posts.

Every transaction holds the plant's lock, and is short. So a large import writes its new values
in many transactions, hidden, and a last one makes its corrections and shows it all.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from time import sleep
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from kynch.errors import Unavailable
from kynch.measurements import peaks, uploads
from kynch.measurements.batch_tests import store as tests_store
from kynch.measurements.batch_tests.from_values import TESTED_QUANTITIES, keep_tests_in_step
from kynch.measurements.batches import Batch, Change
from kynch.measurements.ledger import Plan
from kynch.measurements.reconcile import Fate, among_themselves
from kynch.measurements.rows import PlantRows
from kynch.plants.store import get_plant
from kynch.platform.database.bulk import Columns
from kynch.platform.database.connection import Database
from kynch.science.arrays import Integers
from kynch.times import to_microseconds

ENTRIES_AT_ONCE = 25_000
MOST_CLASHES_KEPT = 10_000

_MANY = 500
# Between its transactions an import lets SQLite's writers in other processes find the file free.
_PAUSE_SECONDS = 0.002


@dataclass(frozen=True)
class Order:
    """What a request brings, and how it is to be stored."""

    batches: Sequence[Batch[Any]] = ()
    tests: Sequence[Mapping[str, Any]] = ()
    """Rows of `batch_tests`."""
    replace: bool = False
    skip_conflicts: bool = False
    dry_run: bool = False
    upload: bool = False
    """Whether to record what is stored as an upload. A large import always is one."""
    origin: Mapping[str, object] = field(default_factory=dict)
    """For the upload's record."""
    also: Callable[[sa.Connection], object] = lambda _: None
    """Another write, which stands or falls with this one."""


@dataclass(frozen=True)
class Clash:
    """A measurement that contradicts a stored one, or an earlier one of its request."""

    batch: Batch[Any] | None
    """None for a test."""
    position: int
    rival: Mapping[str, Any]
    stored: bool


@dataclass
class Outcome:
    """What was stored, or in a dry run what would be."""

    fates: list[NDArray[np.int8]]
    """For each batch, the fate of each entry."""
    tests: Plan = field(default_factory=Plan)
    clashes: list[Clash] = field(default_factory=list)
    added: Counter[str] = field(default_factory=Counter)
    """The number of new values of each quantity."""
    upload_id: int | None = None


class Conflicting(Exception):
    def __init__(self, clashes: Sequence[Clash]) -> None:
        self.clashes = clashes


def write(database: Database, plant_id: str, order: Order) -> Outcome:
    """Store all of an order, or raise and store none of it."""
    writer = _Writer(database, plant_id, order)
    if order.dry_run or writer.waiting > _MANY:
        writer.look_ahead()
    if order.dry_run:
        return writer.outcome
    if writer.waiting <= ENTRIES_AT_ONCE:
        # The unique index stops a value that an unfinished import holds too.
        with suppress(sa.exc.IntegrityError):
            return writer.finish()
        writer = _Writer(database, plant_id, order)
    with uploads.sole_importer(database, plant_id):
        if writer.waiting > ENTRIES_AT_ONCE:
            writer.write_hidden()
        return writer.finish()


class _Writer:
    def __init__(self, database: Database, plant_id: str, order: Order) -> None:
        self._database, self._plant_id, self._order = database, plant_id, order
        self.outcome = Outcome([np.zeros(len(each.entries), np.int8) for each in order.batches])
        self._hidden_peaks: list[Columns] = []
        self._replaced = 0
        # For each batch, the positions that are still to be written, in order of time.
        self._waiting = [self._distinct(number) for number in range(len(order.batches))]

    @property
    def waiting(self) -> int:
        return sum(map(len, self._waiting))

    def look_ahead(self) -> None:
        """Find repeats and conflicts without a lock. In a long file, repeats are often most."""
        with self._database.read() as connection:
            rows = PlantRows(connection, get_plant(connection, self._plant_id))
            for number, positions in self._slices():
                change = self._compare(rows, number, positions)
                if self._order.dry_run:
                    self._count(change)
            if self._order.dry_run:
                self._plan_tests(connection)
        self._keep_waiting(Fate.NEW, Fate.REPLACES)

    def write_hidden(self) -> None:
        """Write the new values. Corrections wait, since the old values must show until the end."""
        with self._transaction() as rows:
            upload_id = uploads.begin(rows.connection, self._plant_id, *self._span())
        self.outcome.upload_id = upload_id
        corrections = [self._having(number, Fate.REPLACES) for number in range(len(self._waiting))]
        self._keep_waiting(Fate.NEW)
        for number, positions in self._slices():
            with self._transaction() as rows:
                clashes = len(self.outcome.clashes)
                change = self._compare(rows, number, positions)
                if change.replaced:
                    del self.outcome.clashes[clashes:]
                    corrections[number] = np.concatenate([corrections[number], positions])
                else:
                    self._hidden_peaks += [rows.add(each, upload_id) for each in change.added]
                    self._count(change)
            sleep(_PAUSE_SECONDS)
        self._waiting = [self._in_order(number, each) for number, each in enumerate(corrections)]

    def finish(self) -> Outcome:
        """In one transaction, write all that still waits and show what is hidden."""
        outcome, order = self.outcome, self._order
        with self._transaction() as rows:
            connection = rows.connection
            if outcome.upload_id is not None:
                uploads.show(connection, outcome.upload_id)
            for hidden in self._hidden_peaks:
                peaks.merge(connection, hidden)
            for number, positions in self._slices():
                self._apply(rows, self._compare(rows, number, positions))
            self._plan_tests(connection)
            if outcome.tests.new:
                upload_id = self._upload_id(rows)
                tests_store.add_tests(connection, self._plant_id, outcome.tests, upload_id)
            tests = len(outcome.tests.new)
            if any(outcome.added[name] for name in TESTED_QUANTITIES) or self._replaced:
                tests += keep_tests_in_step(rows, *self._span(), outcome.upload_id)
            if outcome.upload_id is not None:
                summary = {
                    "inserted_by_quantity": dict(+outcome.added),
                    "batch_tests": tests,
                    "replaced": self._replaced + len(outcome.tests.replaced),
                }
                uploads.describe(connection, outcome.upload_id, {**order.origin, **summary})
            order.also(connection)
        if outcome.added.total() > ENTRIES_AT_ONCE and not self._database.embedded:
            # Until it is told, the planner takes the tables for as small as they were.
            with suppress(Unavailable), self._database.write() as connection:
                connection.exec_driver_sql("ANALYZE (SKIP_LOCKED) measurements, peaks, series")
        return outcome

    @contextmanager
    def _transaction(self) -> Iterator[PlantRows]:
        with self._database.write() as connection:
            plant = get_plant(connection, self._plant_id, lock=True)
            if self.outcome.upload_id is not None:
                uploads.require_under_way(connection, self._plant_id, self.outcome.upload_id)
            yield PlantRows(connection, plant)

    def _distinct(self, number: int) -> Integers:
        """The positions that stand among the request's own, in order of time."""
        batch = self._order.batches[number]
        times = batch.entries.identity[0]
        if (times[1:] > times[:-1]).all():
            return np.arange(times.size)
        fates = among_themselves(batch.entries)
        self.outcome.fates[number] = fates.fate
        conflicts = np.flatnonzero(fates.of(Fate.CONFLICTS))[: self._room].tolist()
        self._note([Clash(batch, at, batch.record(fates.rival[at]), False) for at in conflicts])
        return self._in_order(number, np.flatnonzero(fates.of(Fate.NEW)))

    def _compare(self, rows: PlantRows, number: int, positions: Integers) -> Change:
        batch = self._order.batches[number]
        change = batch.compare(rows, batch.entries[positions], replace=self._order.replace)
        self.outcome.fates[number][positions] = change.fates.fate
        conflicts = np.flatnonzero(change.fates.of(Fate.CONFLICTS))[: self._room].tolist()
        self._note([Clash(batch, int(positions[at]), change.rival(at), True) for at in conflicts])
        return change

    def _plan_tests(self, connection: sa.Connection) -> None:
        if tests := self._order.tests:
            plan = tests_store.plan_tests(
                connection, self._plant_id, tests, replace=self._order.replace
            )
            self.outcome.tests = plan
            clashes = [Clash(None, at, row, "recorded_at" in row) for at, row in plan.conflicts]
            self._note(sorted(clashes, key=lambda clash: clash.stored))

    def _note(self, clashes: list[Clash]) -> None:
        refusing = [each for each in clashes if not (each.batch and each.batch.incidental)]
        if refusing and not self._order.skip_conflicts:
            raise Conflicting(refusing)
        self.outcome.clashes += clashes

    def _apply(self, rows: PlantRows, change: Change) -> None:
        if not any(len(each.values) for each in change.added):
            return
        upload_id = self._upload_id(rows)
        rows.retire(change.replaced, "corrected", upload_id)
        for addition in change.added:
            peaks.merge(rows.connection, rows.add(addition, upload_id))
        self._count(change)

    def _count(self, change: Change) -> None:
        self._replaced += len(change.replaced)
        for addition in change.added:
            self.outcome.added[addition.name[0]] += len(addition.values)

    def _upload_id(self, rows: PlantRows) -> int | None:
        """An upload is recorded only once there is something to store."""
        if self.outcome.upload_id is None and self._order.upload:
            self.outcome.upload_id = uploads.begin(rows.connection, self._plant_id, *self._span())
            uploads.show(rows.connection, self.outcome.upload_id)
        return self.outcome.upload_id

    def _span(self) -> tuple[int, int]:
        """The first and the last time of the order, in microseconds."""
        ends = [to_microseconds(test["tested_at"]) for test in self._order.tests]
        for batch in self._order.batches:
            if (times := batch.entries.identity[0]).size:
                ends += [int(times.min()), int(times.max())]
        return min(ends), max(ends)

    def _slices(self) -> Iterator[tuple[int, Integers]]:
        for number, positions in enumerate(self._waiting):
            for start in range(0, len(positions), ENTRIES_AT_ONCE):
                yield number, positions[start : start + ENTRIES_AT_ONCE]

    def _keep_waiting(self, *fates: Fate) -> None:
        for number in range(len(self._waiting)):
            self._waiting[number] = self._having(number, *fates)

    def _having(self, number: int, *fates: Fate) -> Integers:
        positions = self._waiting[number]
        return positions[np.isin(self.outcome.fates[number][positions], fates)]

    def _in_order(self, number: int, positions: Integers) -> Integers:
        times = self._order.batches[number].entries.identity[0]
        return positions[np.argsort(times[positions], kind="stable")]

    @property
    def _room(self) -> int:
        """How many more clashes to describe. A refusal needs only its first few."""
        if not self._order.skip_conflicts:
            return 50
        return max(0, MOST_CLASHES_KEPT - len(self.outcome.clashes))
