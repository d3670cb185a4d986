"""From the spool to the service. A value leaves the spool only once the service has answered."""

import json
import threading

from kynch.connect.outages import Outage
from kynch.connect.service import Service
from kynch.connect.spool import SetAside, Spool

_VALUES_IN_A_POST = 5_000
_SECONDS_BETWEEN_POSTS = 0.25


def deliver(spool: Spool, service: Service, stop: threading.Event, outage: Outage) -> None:
    while True:
        stopping = stop.is_set()
        position, records = spool.oldest(_VALUES_IN_A_POST)
        if records:
            refused = [
                SetAside("refused", json.loads(records[at])["source"], reason, records[at])
                for at, reason in service.post(records).items()
            ]
            spool.release(position, len(records) - len(refused), refused)
            outage.end()
        if stopping:
            return
        if len(records) < _VALUES_IN_A_POST // 2:
            stop.wait(_SECONDS_BETWEEN_POSTS)
