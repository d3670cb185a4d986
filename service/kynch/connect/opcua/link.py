"""The work on a connection to the OPC UA server: follow the subscription, and write the advice."""

import asyncio
import logging
import threading
from dataclasses import asdict

from kynch.connect.advice import Adviser, withdrawn
from kynch.connect.config import Opcua
from kynch.connect.intake import Intake
from kynch.connect.opcua.credentials import Credentials
from kynch.connect.opcua.session import Session, Ticket, open_session
from kynch.connect.opcua.subscription import Subscription
from kynch.connect.opcua.values import status_of, take
from kynch.connect.opcua.writing import NoFigure, Unwritable, Writer, type_of, variant_of
from kynch.connect.outages import Outage
from kynch.connect.probe import Probe
from kynch.connect.samples import Occasion
from kynch.connect.spool import Spool

_log = logging.getLogger("kynch.connect")
_POLL_SECONDS = 0.1
_NO_SUCH_VALUE = {"BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid"}
_NO_ACCESS = {"BadNotReadable", "BadUserAccessDenied"}


class OpcuaLink:
    name = "opcua"

    def __init__(self, settings: Opcua) -> None:
        self._settings = settings
        self._credentials = Credentials(settings)
        self._ticket: Ticket | None = None
        # It logs each failed attempt with a traceback, and the link reports the same in a line.
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)

    def run(self, spool: Spool, adviser: Adviser, stop: threading.Event, outage: Outage) -> None:
        asyncio.run(self._serve(Intake(spool, self.name), adviser, stop, outage))

    def check(self, probe: Probe) -> None:
        asyncio.run(self._check(probe))

    async def _serve(
        self, intake: Intake, adviser: Adviser, stop: threading.Event, outage: Outage
    ) -> None:
        settings = self._settings
        # A session's token is shown to no server but the one that gave it.
        key = f"session {settings.url} {settings.security} {settings.username}"
        if self._ticket is None and (saved := intake.recall(key)):
            self._ticket = Ticket(**saved)
        async with open_session(settings, self._credentials, self._ticket) as session:
            self._ticket = await session.ticket()
            intake.remember(key, asdict(self._ticket))
            if not session.resumed:
                intake.remember("subscription", None)
            intake.commit()
            outage.end()
            kind = "resumed" if session.resumed else "new"
            _log.info("opcua: connected to %s, in a %s session", settings.url, kind)
            tasks = [asyncio.create_task(self._advise(session, adviser, stop))]
            if settings.read:
                tasks.append(asyncio.create_task(Subscription(session, settings, intake).run()))
            done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in pending:
                task.cancel()
            await asyncio.gather(*done)
            # A session that subscribes is left open, so that a restart loses nothing.
            if not settings.read:
                await session.disconnect()

    async def _advise(self, session: Session, adviser: Adviser, stop: threading.Event) -> None:
        writer = await Writer.of(session, self._settings.write)
        written = None
        while not stop.is_set():
            await session.check_connection()
            if (advice := adviser.latest) is not None and advice is not written:
                await writer.write(advice)
                written = advice
            await asyncio.sleep(_POLL_SECONDS)
        await writer.write(withdrawn("the connector was stopped"))

    async def _check(self, probe: Probe) -> None:
        async with open_session(self._settings, self._credentials) as session:
            try:
                await self._check_reads(session, probe)
                await self._check_writes(session, probe)
            finally:
                await session.disconnect()

    async def _check_reads(self, session: Session, probe: Probe) -> None:
        reads = self._settings.read
        for read, node in zip(reads, await session.node_ids([r.node for r in reads]), strict=True):
            data = await session.read(node)
            take(probe, read, data, Occasion.RESTATEMENT)
            status = status_of(data).name
            if status in _NO_SUCH_VALUE | _NO_ACCESS:
                probe.faults[read] = f"the server answers {status}"
            elif read not in probe.samples:
                probe.notes[read] = f"it has no value, and its status is {status}"

    async def _check_writes(self, session: Session, probe: Probe) -> None:
        writes = self._settings.write
        nodes = await session.node_ids([write.node for write in writes])
        for write, node in zip(writes, nodes, strict=True):
            try:
                kind = await type_of(session, node)
                probe.notes[write] = f"a writable {kind.name}"
                if probe.advice is not None:
                    value = variant_of(write, probe.advice, kind).Value
                    probe.notes[write] += f", which would get {value}"
            except NoFigure as error:
                probe.notes[write] += f", but {error}"
            except Unwritable as error:
                probe.faults[write] = str(error)
