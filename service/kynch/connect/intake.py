"""From a link's samples to the spool: which are new, when they were measured, and their means."""

import time
from datetime import UTC, datetime
from typing import Any

from kynch.connect.averaging import Averages
from kynch.connect.config import Read
from kynch.connect.quantities import LIMITS
from kynch.connect.samples import Occasion, Sample, record_of
from kynch.connect.spool import Batch, SetAside, Spool
from kynch.times import EPOCH, MICROSECOND, now

_SECONDS_BETWEEN_MEANS = 0.5


class Intake:
    """Gathers what one connection of a link reads, until `commit` puts it on disk.

    If a commit fails, the connection must end with nothing acknowledged. The next has a new
    intake, which starts from what the spool holds.
    """

    def __init__(self, spool: Spool, link: str) -> None:
        self._spool = spool
        self._batch = Batch()
        self._memory: dict[str, Any] = {}
        self._averages = Averages(spool, link)
        self._averaged_at = time.monotonic()
        self._arrival = EPOCH
        self._receipts: set[int] | None = None

    def add(self, read: Read, sample: Sample) -> None:
        at = sample.measured_at or self._time_of_arrival()
        at = at.astimezone(UTC) if at.tzinfo else at
        stamp = at.isoformat()
        last = self.recall(read.series)
        unchanged = last and last[1:] == [sample.value, sample.quality]
        if unchanged and (last[0] == stamp or sample.occasion is Occasion.RESTATEMENT):
            return
        if sample.occasion is not Occasion.HISTORY:
            self.remember(read.series, [stamp, sample.value, sample.quality])
        if read.average_seconds is None:
            self._batch.records.append(record_of(read.series, stamp, sample.value, sample.quality))
        elif sample.quality == "good":
            self._average(read, read.average_seconds, at, sample.value)

    def add_retained(self, read: Read, sample: Sample) -> None:
        """A broker's retained value may be of any age, so it counts only with its own time."""
        if sample.measured_at is not None:
            self.add(read, sample)

    def set_aside(self, read: Read, reason: str, content: str) -> None:
        self._batch.set_aside.append(SetAside("unreadable", read.address, reason, content))

    def last_time(self, read: Read) -> datetime | None:
        last = self.recall(read.series)
        return datetime.fromisoformat(last[0]) if last else None

    def recall(self, key: str) -> Any:
        if key not in self._memory:
            self._memory[key] = self._spool.recall(key)
        return self._memory[key]

    def remember(self, key: str, value: object) -> None:
        """Keep a JSON value on disk, in the same commit as the samples."""
        self._memory[key] = self._batch.memory[key] = value

    def keep_receipt(self, fingerprint: int) -> None:
        self._batch.receipts.append(fingerprint)

    def has_receipt(self, fingerprint: int) -> bool:
        """Whether an earlier connection committed the message."""
        if self._receipts is None:
            self._receipts = self._spool.receipts()
        return fingerprint in self._receipts

    def commit(self) -> None:
        self._write()
        if time.monotonic() - self._averaged_at > _SECONDS_BETWEEN_MEANS:
            self._averaged_at = time.monotonic()
            self._averages.close(self._batch)
            self._write()

    def _write(self) -> None:
        if any(vars(self._batch).values()):
            self._spool.commit(self._batch)
            self._batch = Batch()

    def _average(self, read: Read, seconds: float, at: datetime, value: float) -> None:
        """In a mean, a fault's code such as -9999 could pass for plausible."""
        low, high = LIMITS[read.quantity]
        if low <= value <= high:
            self._averages.add(self._batch, read.series, seconds, at, value)
            return
        reason = f"{value:g} is not plausible for {read.quantity}: it must be {low:g} to {high:g}"
        record = record_of(read.series, at.isoformat(), value)
        self._batch.set_aside.append(SetAside("refused", read.address, reason, record))

    def _time_of_arrival(self) -> datetime:
        """Never the same twice, since the time is what identifies a value."""
        self._arrival = max(now(), self._arrival + MICROSECOND)
        return self._arrival
