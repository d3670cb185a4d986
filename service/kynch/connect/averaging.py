"""Means of fast tags over intervals of the clock. Samples wait on disk until theirs is over."""

import time
from datetime import datetime, timedelta

from kynch.connect.samples import record_of
from kynch.connect.spool import Batch, Interval, Spool
from kynch.times import EPOCH

# Time for stragglers, and for a peer to start on its backlog after a new connection.
_QUIET_SECONDS = 3.0


class Averages:
    """The open intervals of one link, during one connection.

    An interval is over when a later one has begun, or when the rest of it has gone by since its
    last sample arrived. Neither compares the source's clock with this machine's.
    """

    def __init__(self, spool: Spool, link: str) -> None:
        self._spool = spool
        self._link = link
        self._open = {
            interval: (last, time.monotonic()) for interval, last in spool.intervals(link).items()
        }

    def add(self, batch: Batch, series: str, seconds: float, at: datetime, value: float) -> None:
        length = timedelta(seconds=seconds)
        since_start = (at - (EPOCH if at.tzinfo else EPOCH.replace(tzinfo=None))) % length
        interval = Interval(self._link, series, (at - since_start + length).isoformat())
        stamp = at.isoformat()
        batch.samples.append((*interval, stamp, value))
        last, _ = self._open.get(interval, (stamp, 0.0))
        self._open[interval] = max(last, stamp), time.monotonic()

    def close(self, batch: Batch) -> None:
        """Add the mean of each interval that is over, stamped with the interval's end."""
        newest = {interval.series: interval for interval in sorted(self._open)}
        for interval, (last, arrived) in list(self._open.items()):
            rest = datetime.fromisoformat(interval.ends_at) - datetime.fromisoformat(last)
            wait = rest.total_seconds() if interval == newest[interval.series] else 0.0
            if time.monotonic() - arrived > wait + _QUIET_SECONDS:
                mean = round(self._spool.mean(interval), 12)
                batch.records.append(record_of(interval.series, interval.ends_at, mean))
                batch.averaged.append(interval)
                del self._open[interval]
