"""What goes back to the plant: the assessment, with a heartbeat and a flag for valid."""

import threading
import time
from typing import Any

from kynch.connect.outages import Outage, PeerError
from kynch.connect.service import Service
from kynch.connect.spool import Spool
from kynch.times import now, rfc3339

Advice = dict[str, Any]

# The largest number that a PLC's INT holds.
_LAST_HEARTBEAT = 32_767


def withdrawn(reason: str) -> Advice:
    """Advice with no figures, so that none can be taken for fresh."""
    return {"status": "unknown", "status_code": 0, "valid": False, "reason": reason}


def advice_of(assessment: Advice, heartbeat: int, counts: dict[str, int]) -> Advice:
    return assessment | {
        "valid": assessment["status"] != "unknown",
        "heartbeat": heartbeat,
        "published_at": rfc3339(now()),
        "connector": counts,
    }


def field_of(advice: Advice, field: str) -> object:
    """The value at a dotted path, in which a tank goes by its id. Raises KeyError."""
    found: object = advice
    for step in field.split("."):
        if isinstance(found, list):
            found = {item.get("id"): item for item in found if isinstance(item, dict)}
        if found is None:
            return None
        if not isinstance(found, dict):
            raise KeyError(step)
        found = found[step]
    return found


class Adviser:
    """Keeps `latest` current. It is a new object every period, whether or not the service is up."""

    def __init__(self, service: Service, spool: Spool, seconds: float) -> None:
        self.latest: Advice | None = None
        self._service = service
        self._spool = spool
        self._seconds = seconds
        self._heartbeat = 0

    def run(self, stop: threading.Event, outage: Outage) -> None:
        while not stop.is_set():
            started = time.monotonic()
            try:
                assessment = self._service.assessment()
                outage.end()
            except PeerError as error:
                assessment = withdrawn(str(error))
                outage.report(str(error))
            self._heartbeat = self._heartbeat % _LAST_HEARTBEAT + 1
            self.latest = advice_of(assessment, self._heartbeat, self._spool.counts())
            stop.wait(self._seconds - (time.monotonic() - started))
