"""The connector's memory on disk: values on their way to the service, and where each link stands.

A link's values and its position are committed together, so after a kill they agree.
"""

import json
import logging
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from kynch.errors import Conflict, Invalid
from kynch.tabular.cells import tidy
from kynch.times import now, rfc3339

_log = logging.getLogger("kynch.connect")
_VALUES_IN_A_ROW = 250
_MOST_SET_ASIDE = 10_000
_LONGEST_SET_ASIDE = 1_000
_SECONDS_BETWEEN_WARNINGS = 60.0
# Far more than a broker has in flight, and far fewer than the 65,535 ids that it cycles through.
_MOST_RECEIPTS = 10_000
_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
CREATE TABLE IF NOT EXISTS waiting (id INTEGER PRIMARY KEY AUTOINCREMENT, count, records);
CREATE TABLE IF NOT EXISTS samples (link, series, ends_at, measured_at, value,
    PRIMARY KEY (link, series, ends_at, measured_at)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS receipts (number INTEGER PRIMARY KEY, messages);
CREATE TABLE IF NOT EXISTS memory (key PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS set_aside (id INTEGER PRIMARY KEY, at, kind, origin, reason, content);
"""


class SetAside(NamedTuple):
    kind: Literal["unreadable", "refused"]
    origin: str
    reason: str
    content: str


class Interval(NamedTuple):
    """The samples of one series that are to be averaged together."""

    link: str
    series: str
    ends_at: str


@dataclass
class Batch:
    """What a link commits at once."""

    records: list[str] = field(default_factory=list)
    """Each is the JSON that the service takes."""
    samples: list[tuple[str, str, str, str, float]] = field(default_factory=list)
    averaged: list[Interval] = field(default_factory=list)
    receipts: list[int] = field(default_factory=list)
    """Fingerprints of the messages that the batch came from."""
    memory: dict[str, object] = field(default_factory=dict)
    set_aside: list[SetAside] = field(default_factory=list)


class Spool:
    """Holds up to `limit` values, and drops the oldest past that. Threads may share it."""

    def __init__(self, connection: sqlite3.Connection, limit: int) -> None:
        connection.executescript(_SCHEMA)
        self._connection = connection
        self._limit = limit
        self._lock = threading.RLock()
        self._warned_at: dict[str, float] = {}
        self._counts = Counter[str](self.recall("counts") or {})
        self._counts["waiting"] = int(self._rows("SELECT total(count) FROM waiting")[0][0])

    def counts(self) -> dict[str, int]:
        """The values that wait, and totals since the spool was made."""
        kinds = ("waiting", "delivered", "unreadable", "refused", "dropped")
        with self._lock:
            return {kind: self._counts[kind] for kind in kinds}

    def recall(self, key: str) -> Any:
        rows = self._rows("SELECT value FROM memory WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else None

    def receipts(self) -> set[int]:
        rows = self._rows("SELECT messages FROM receipts")
        return {receipt for (messages,) in rows for receipt in json.loads(messages)}

    def intervals(self, link: str) -> dict[Interval, str]:
        """The link's open intervals, each with the time of its last sample."""
        query = "SELECT series, ends_at, max(measured_at) FROM samples WHERE link = ? GROUP BY 1, 2"
        return {Interval(link, series, end): last for series, end, last in self._rows(query, link)}

    def mean(self, interval: Interval) -> float:
        query = "SELECT avg(value) FROM samples WHERE (link, series, ends_at) = (?, ?, ?)"
        return float(self._rows(query, *interval)[0][0])

    def commit(self, batch: Batch) -> None:
        with self._transaction() as database:
            for start in range(0, len(batch.records), _VALUES_IN_A_ROW):
                records = batch.records[start : start + _VALUES_IN_A_ROW]
                database.execute(
                    "INSERT INTO waiting VALUES (NULL, ?, ?)", (len(records), "\n".join(records))
                )
            self._counts["waiting"] += len(batch.records)
            database.executemany("INSERT OR IGNORE INTO samples VALUES (?,?,?,?,?)", batch.samples)
            database.executemany(
                "DELETE FROM samples WHERE (link, series, ends_at) = (?, ?, ?)", batch.averaged
            )
            self._keep_receipts(batch.receipts)
            self._remember(batch.memory)
            self._set_aside(batch.set_aside)
            self._drop_the_excess()

    def oldest(self, most: int) -> tuple[int, list[str]]:
        """Up to `most` of the oldest records, and the position to give to `release`."""
        position, records = 0, list[str]()
        query = "SELECT id, count, records FROM waiting ORDER BY id"
        with self._lock, closing(self._connection.execute(query)) as rows:
            for row, count, text in rows:
                if records and len(records) + count > most:
                    break
                position = row
                records += text.split("\n")
        return position, records

    def release(self, position: int, delivered: int, refused: Sequence[SetAside]) -> None:
        """Forget the records that the service has answered for."""
        with self._transaction():
            self._delete_through(position)
            self._count("delivered", delivered)
            self._set_aside(refused)

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._connection.execute(query, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            counts = self._counts.copy()
            try:
                with self._connection:
                    yield self._connection
            except BaseException:
                self._counts = counts
                raise

    def _count(self, kind: str, more: int) -> None:
        self._counts[kind] += more
        self._remember({"counts": self._counts})

    def _remember(self, memory: dict[str, object]) -> None:
        rows = [(key, json.dumps(value)) for key, value in memory.items()]
        self._connection.executemany("INSERT OR REPLACE INTO memory VALUES (?, ?)", rows)

    def _keep_receipts(self, receipts: list[int]) -> None:
        if receipts:
            before = self._rows("SELECT max(number) FROM receipts")[0][0] or 0
            self._rows("INSERT INTO receipts VALUES (?, ?)", before + len(receipts), str(receipts))
            self._rows("DELETE FROM receipts WHERE number < ?", before - _MOST_RECEIPTS)

    def _set_aside(self, items: Sequence[SetAside]) -> None:
        if not items:
            return
        at = rfc3339(now())
        rows = [(at, *map(_shortened, item)) for item in items[-_MOST_SET_ASIDE:]]
        self._connection.executemany("INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?, ?)", rows)
        newest = self._rows("SELECT max(id) FROM set_aside")[0][0]
        self._rows("DELETE FROM set_aside WHERE id <= ?", newest - _MOST_SET_ASIDE)
        for kind, count in Counter(item.kind for item in items).items():
            self._count(kind, count)
        for kind, origin, reason, content in items:
            if self._may_warn(f"{kind} {origin}"):
                text = "%s: set aside as %s (%d in all): %r: %s"
                _log.warning(
                    text, origin, kind, self._counts[kind], content[:200], tidy(_shortened(reason))
                )

    def _drop_the_excess(self) -> None:
        while self._counts["waiting"] > self._limit:
            oldest = self._rows("SELECT min(id) FROM waiting")[0][0]
            self._count("dropped", self._delete_through(oldest))
            if self._may_warn("full"):
                text = "The spool is full at %d values, so the oldest are dropped (%d in all)"
                _log.error(text, self._limit, self._counts["dropped"])

    def _delete_through(self, position: int) -> int:
        count = int(self._rows("SELECT total(count) FROM waiting WHERE id <= ?", position)[0][0])
        self._rows("DELETE FROM waiting WHERE id <= ?", position)
        self._counts["waiting"] -= count
        return count

    def _may_warn(self, subject: str) -> bool:
        last = self._warned_at.get(subject)
        if last is not None and time.monotonic() - last < _SECONDS_BETWEEN_WARNINGS:
            return False
        self._warned_at[subject] = time.monotonic()
        return True


def _shortened(text: str) -> str:
    """JSON can spell half of a character, which SQLite would refuse."""
    return text[:_LONGEST_SET_ASIDE].encode(errors="replace").decode()


@contextmanager
def open_spool(path: Path, plant: str, limit: int) -> Iterator[Spool]:
    """The spool at `path`, for this process alone. Others may still read it."""
    with ExitStack() as stack:
        try:
            # It holds an OPC UA session's token, so only its owner may read it.
            path.touch(mode=0o600)
            lock = stack.enter_context(closing(sqlite3.connect(f"{path}-lock", timeout=1)))
            lock.execute("BEGIN EXCLUSIVE")
            connection = sqlite3.connect(path, check_same_thread=False)
            spool = Spool(stack.enter_context(closing(connection)), limit)
            owner = spool.recall("plant")
            if owner not in (None, plant) and spool.counts()["waiting"]:
                raise Conflict(f"kynch.spool: {path} holds values of another plant, {owner!r}.")
            spool.commit(Batch(memory={"plant": plant}))
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise Conflict(f"kynch.spool: another connector is using {path}.") from None
            raise Invalid(f"kynch.spool: cannot use {path}: {error}.") from None
        yield spool


def scratch_spool() -> Spool:
    """A spool that remembers nothing from before, and leaves nothing behind."""
    return Spool(sqlite3.connect(":memory:", check_same_thread=False), limit=1_000)
