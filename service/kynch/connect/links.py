"""What the connector asks of a protocol."""

import threading
from typing import Protocol

from kynch.connect.advice import Adviser
from kynch.connect.outages import Outage
from kynch.connect.probe import Probe
from kynch.connect.spool import Spool


class Link(Protocol):
    name: str
    """Its section of the file."""

    def run(self, spool: Spool, adviser: Adviser, stop: threading.Event, outage: Outage) -> None:
        """Serve one connection until `stop` is set. Raises PeerError if it fails."""

    def check(self, probe: Probe) -> None:
        """Try each tag once, and change nothing. Raises PeerError if it cannot connect."""
