"""A subscription whose messages are acknowledged only once their values are on disk.

The server keeps each message until then, and queues changes while nobody asks for them. asyncua's
own subscription acknowledges at once, so this one makes the Publish requests itself.
"""

import asyncio
import logging
import secrets
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import timedelta

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import (
    BadNoSubscription,
    BadSubscriptionIdInvalid,
    BadTimeout,
    UaStatusCodeError,
)

from kynch.connect.config import Opcua, OpcuaRead
from kynch.connect.intake import Intake
from kynch.connect.opcua.session import LIFETIME_SECONDS, PATIENCE_SECONDS, Session
from kynch.connect.opcua.values import status_of, take, time_of
from kynch.connect.outages import Outage
from kynch.connect.samples import Occasion
from kynch.times import now

_log = logging.getLogger("kynch.connect")
_PUBLISH_SECONDS = 0.5
_PUBLISHES_PER_KEEPALIVE = 4
_QUEUE_SIZE = 10_000
_VALUES_AT_ONCE = 1_000
_MOST_REPUBLISHED = 1_000
_SECONDS_BETWEEN_RETRIES = 10.0
_OVERFLOW_BITS = 0x480


@dataclass
class _Position:
    """Where the subscription stands. It is committed with the values."""

    subscribed_to: str
    id: int
    keepalive_seconds: float
    first_handle: int
    """Random, so that another client's items could never be taken for these."""
    sequence: int = 0
    monitored: list[int] = field(default_factory=list)
    heard: list[int] = field(default_factory=list)


class _Lost(Exception):
    """The session lives, but no longer has the subscription."""


class Subscription:
    def __init__(self, session: Session, settings: Opcua, intake: Intake) -> None:
        self._session = session
        self._services = session.uaclient.session
        self._settings = settings
        self._intake = intake
        self._outages = [Outage(f"opcua: {read.node}") for read in settings.read]
        self._heard_at = [time.monotonic()] * len(settings.read)

    async def run(self) -> None:
        nodes = await self._session.node_ids([read.node for read in self._settings.read])
        wanted = repr([self._settings.sample_seconds, *(node.to_string() for node in nodes)])
        saved = self._intake.recall("subscription") if self._session.resumed else None
        position = _Position(**saved) if saved else None
        while True:
            if position is None or position.subscribed_to != wanted:
                position = await self._create(wanted, replacing=position)
            try:
                await self._follow(position, nodes)
            except _Lost:
                _log.warning("opcua: the server ended the subscription, so it is made anew")
                position.subscribed_to = ""
                await asyncio.sleep(_PUBLISH_SECONDS)

    async def _create(self, wanted: str, replacing: _Position | None) -> _Position:
        if replacing:
            await self._delete(replacing.id)
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * _PUBLISH_SECONDS,
            RequestedLifetimeCount=int(LIFETIME_SECONDS / _PUBLISH_SECONDS),
            RequestedMaxKeepAliveCount=_PUBLISHES_PER_KEEPALIVE,
            MaxNotificationsPerPublish=_VALUES_AT_ONCE,
            PublishingEnabled=True,
        )
        made = (await self._session.ask(request, ua.CreateSubscriptionResponse)).Parameters
        keepalive = made.RevisedPublishingInterval / 1000 * made.RevisedMaxKeepAliveCount
        return _Position(wanted, made.SubscriptionId, keepalive, secrets.randbits(31))

    async def _delete(self, subscription: int) -> None:
        with suppress(UaStatusCodeError):
            await self._services.delete_subscriptions([subscription])

    async def _follow(self, position: _Position, nodes: list[ua.NodeId]) -> None:
        retry_at = 0.0
        committed: list[int] = []
        while True:
            if len(position.monitored) < len(nodes) and time.monotonic() > retry_at:
                await self._monitor(position, nodes)
                retry_at = time.monotonic() + _SECONDS_BETWEEN_RETRIES
            result = await self._publish(position, committed)
            if result.SubscriptionId != position.id:
                await self._delete(result.SubscriptionId)
                continue
            message = result.NotificationMessage
            await self._republish_before(message.SequenceNumber, position)
            self._take(message, position)
            await self._repeat_steady_values(nodes)
            self._commit(position)
            kept = result.AvailableSequenceNumbers or [message.SequenceNumber]
            committed = [number for number in kept if number <= position.sequence]

    async def _publish(self, position: _Position, committed: list[int]) -> ua.PublishResult:
        receipts = [ua.SubscriptionAcknowledgement(position.id, number) for number in committed]
        try:
            async with asyncio.timeout(position.keepalive_seconds + PATIENCE_SECONDS):
                result: ua.PublishResult = (await self._services.publish(receipts)).Parameters
                return result
        except (TimeoutError, BadNoSubscription, BadTimeout):
            # This raises if it is the connection that has failed, and the subscription is kept.
            await self._session.nodes.server_state.read_value()
            raise _Lost from None

    async def _republish_before(self, sequence: int, position: _Position) -> None:
        """Fetch what the server sent to a connection that was already dead."""
        for number in range(max(position.sequence + 1, sequence - _MOST_REPUBLISHED), sequence):
            message = ua.NotificationMessage()
            with suppress(UaStatusCodeError):
                message = await self._services.republish(position.id, number)
            if not message.NotificationData:
                _log.warning(
                    "opcua: the server no longer has message %d; its values are lost", number
                )
            self._take(message, position)
            position.sequence = number
            # Some servers forget a message once they have sent it again, so it is not kept waiting.
            self._commit(position)

    def _take(self, message: ua.NotificationMessage, position: _Position) -> None:
        for notification in message.NotificationData or []:
            position.sequence = message.SequenceNumber
            if not isinstance(notification, ua.DataChangeNotification):
                self._commit(position)
                raise _Lost
            for item in notification.MonitoredItems:
                index = item.ClientHandle - position.first_handle
                if not 0 <= index < len(self._settings.read):
                    raise _Lost
                occasion = Occasion.CHANGE
                if index not in position.heard:
                    occasion = Occasion.RESTATEMENT
                    position.heard.append(index)
                self._heard_at[index] = time.monotonic()
                self._report(index, status_of(item.Value))
                take(self._intake, self._settings.read[index], item.Value, occasion)

    async def _repeat_steady_values(self, nodes: list[ua.NodeId]) -> None:
        """A fixed return flow is still current, though its source's time stands still."""
        for index, read in enumerate(self._settings.read):
            quiet = time.monotonic() - self._heard_at[index]
            if read.repeat_seconds and quiet > read.repeat_seconds:
                self._heard_at[index] = time.monotonic()
                data = await self._session.read(nodes[index])
                take(self._intake, read, ua.DataValue(data.Value, data.StatusCode), Occasion.CHANGE)

    def _report(self, index: int, status: ua.StatusCode) -> None:
        if status.value & _OVERFLOW_BITS == _OVERFLOW_BITS:
            self._outages[index].report("the server's queue overflowed, and values are lost")
        elif not status.is_good():
            self._outages[index].report(f"its status is {status.name}")
        else:
            self._outages[index].end()

    def _commit(self, position: _Position) -> None:
        if (state := asdict(position)) != self._intake.recall("subscription"):
            self._intake.remember("subscription", state)
        self._intake.commit()

    async def _monitor(self, position: _Position, nodes: list[ua.NodeId]) -> None:
        """A node that the server lacks is tried again, since a PLC's download takes it away."""
        missing = [index for index in range(len(nodes)) if index not in position.monitored]
        items = [
            ua.MonitoredItemCreateRequest(
                ua.ReadValueId(nodes[index], AttributeIds.Value),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(
                    ClientHandle=position.first_handle + index,
                    SamplingInterval=1000 * self._settings.sample_seconds,
                    QueueSize=_QUEUE_SIZE,
                    DiscardOldest=True,
                ),
            )
            for index in missing
        ]
        request = ua.CreateMonitoredItemsParameters(position.id, ua.TimestampsToReturn.Both, items)
        try:
            results = await self._services.create_monitored_items(request)
        except BadSubscriptionIdInvalid:
            raise _Lost from None
        for index, result in zip(missing, results, strict=True):
            self._report(index, result.StatusCode)
            if result.StatusCode.is_good():
                position.monitored.append(index)
                await self._read_history(self._settings.read[index], nodes[index])
        self._commit(position)

    async def _read_history(self, read: OpcuaRead, node: ua.NodeId) -> None:
        """Fill the gap before a new subscription, if the server keeps a history of the node."""
        if (since := self._intake.last_time(read)) is None:
            return
        # The server's clock may be ahead of this machine's.
        until = max(since, now()) + timedelta(days=1)
        details = ua.ReadRawModifiedDetails(False, since, until, _VALUES_AT_ONCE, False)
        page = None
        with suppress(UaStatusCodeError):
            while True:
                result = await self._session.get_node(node).history_read(details, page)
                result.StatusCode.check()
                for data in getattr(result.HistoryData, "DataValues", None) or []:
                    if (time_of(data) or since) > since:
                        take(self._intake, read, data, Occasion.CHANGE)
                self._intake.commit()
                if not result.ContinuationPoint or result.ContinuationPoint == page:
                    return
                page = result.ContinuationPoint
