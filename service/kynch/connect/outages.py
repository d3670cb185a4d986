"""Carrying on through a peer's outage, and logging it once rather than at every attempt."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable

_log = logging.getLogger("kynch.connect")
_FIRST_WAIT_SECONDS = 0.25
_LONGEST_WAIT_SECONDS = 5.0
_REMINDER_SECONDS = 600.0


class PeerError(Exception):
    """The service, the broker or the server is away, or refuses. The text says which, and why."""


class Outage:
    """The state of one thing that can fail for a while."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._cause: str | None = None
        self._logged_at = 0.0

    def report(self, cause: str, *, trace: bool = False) -> None:
        if cause != self._cause or time.monotonic() - self._logged_at > _REMINDER_SECONDS:
            _log.warning("%s: %s", self._subject, cause, exc_info=trace)
            self._cause, self._logged_at = cause, time.monotonic()

    def end(self) -> None:
        if self._cause is not None:
            _log.info("%s: working again", self._subject)
            self._cause = None


Work = Callable[[Outage], None]


def keep_trying(subject: str, work: Work, stop: threading.Event) -> None:
    """Start `work` again whenever it fails. It ends the outage once it is under way."""
    outage, wait = Outage(subject), _FIRST_WAIT_SECONDS
    while not stop.is_set():
        started = time.monotonic()
        try:
            work(outage)
        except PeerError as error:
            outage.report(str(error))
        except sqlite3.Error as error:
            outage.report(f"cannot use the spool: {error}")
        except Exception as error:
            outage.report(f"unexpected {type(error).__name__}", trace=True)
        if time.monotonic() - started > _LONGEST_WAIT_SECONDS:
            wait = _FIRST_WAIT_SECONDS
        stop.wait(wait)
        wait = min(2 * wait, _LONGEST_WAIT_SECONDS)
