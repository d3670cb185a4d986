"""One connection to a broker. paho is driven from the caller's thread, and never reconnects."""

import select
import socket
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from kynch.connect.config import Mqtt
from kynch.connect.mqtt.credentials import Credentials
from kynch.connect.mqtt.quick_client import QuickClient
from kynch.connect.outages import PeerError

_KEEPALIVE_SECONDS = 20
_PATIENCE_SECONDS = 10.0
_MOST_AT_ONCE = 1_000
_NEVER = 0xFFFF_FFFF


class Broker:
    """Messages go to `receive`, and stay unacknowledged until `acknowledge`."""

    def __init__(
        self,
        settings: Mqtt,
        credentials: Credentials,
        receive: Callable[[MQTTMessage], None],
        *,
        client_id: str,
        persistent: bool,
    ) -> None:
        self._settings = settings
        self._credentials = credentials
        self._receive = receive
        self._client_id = client_id
        self._persistent = persistent
        self._unacknowledged: list[tuple[int, int]] = []
        self._verdict: ReasonCode | None = None
        self._requests: dict[int | None, str] = {}
        self._client = self._new_client(MQTTProtocolVersion.MQTTv5)
        self.refusals: set[str] = set()
        """The subscriptions and publications that the broker has turned down."""
        self.session_present = False

    def connect(self, will: tuple[str, str] | None = None) -> None:
        """MQTT 5 is tried first, since it lets the connector take many messages to a commit."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _MOST_AT_ONCE
        properties.SessionExpiryInterval = _NEVER if self._persistent else 0
        self._open(will, clean_start=not self._persistent, properties=properties)
        try:
            self.wait_until(lambda: self._verdict is not None)
        except PeerError:
            if self._verdict is not None and self._verdict != "Unsupported protocol version":
                raise
            self.close()
            self._client, self._verdict = self._new_client(MQTTProtocolVersion.MQTTv311), None
            self._open(will)
            self.wait_until(lambda: self._verdict is not None)

    def subscribe(self, topic_filter: str) -> None:
        _, request = self._client.subscribe(topic_filter, qos=1)
        self._requests[request] = topic_filter

    @property
    def subscribed(self) -> bool:
        return not self._requests

    def publish(
        self, topic: str, payload: str | bytes, *, qos: int, retain: bool
    ) -> MQTTMessageInfo:
        return self._client.publish(topic, payload, qos, retain)

    def poll(self, seconds: float) -> None:
        """Wait up to `seconds` for messages, and take all that have come."""
        client, stream = self._client, self._socket()
        if not client.has_unread:
            select.select([stream], [stream] if client.want_write() else [], [], seconds)
        for _ in range(_MOST_AT_ONCE):
            before = len(self._unacknowledged)
            if client.loop_read() or len(self._unacknowledged) == before:
                break
        client.loop_write()
        client.loop_misc()
        if self._verdict is not None and self._verdict.is_failure:
            raise PeerError(f"{self._settings.url} refuses the connection: {self._verdict}")

    def acknowledge(self) -> None:
        for message_id, qos in self._unacknowledged:
            self._client.ack(message_id, qos)
        self._unacknowledged.clear()

    def wait_until(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not done():
            if time.monotonic() > deadline:
                raise PeerError(f"{self._settings.url} does not answer")
            self.poll(0.1)

    def disconnect(self) -> None:
        """Leave in good order, so that the broker discards the will."""
        self._client.disconnect()

    def close(self) -> None:
        if stream := self._client.socket():
            stream.close()

    def _new_client(self, protocol: MQTTProtocolVersion) -> QuickClient:
        client = QuickClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if protocol == MQTTProtocolVersion.MQTTv5 else not self._persistent,
            protocol=protocol,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_publish = self._on_message, self._on_publish
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._credentials.password)
        if self._credentials.tls:
            client.tls_set_context(self._credentials.tls)
        return client

    def _open(self, will: tuple[str, str] | None, **options: Any) -> None:
        url = urlsplit(self._settings.url)
        port = url.port or (8883 if self._credentials.tls else 1883)
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        try:
            self._client.connect(url.hostname or "", port, _KEEPALIVE_SECONDS, **options)
        except (OSError, UnicodeError) as error:
            raise PeerError(f"cannot reach {self._settings.url}: {error}") from None
        # The broker sends nothing more until it has the acknowledgements.
        self._socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _socket(self) -> socket.socket:
        stream = self._client.socket()
        if not isinstance(stream, socket.socket):
            hint = "" if self._verdict is not None else "; does it want TLS, or a certificate?"
            raise PeerError(f"the connection to {self._settings.url} was lost{hint}")
        return stream

    def _on_connect(self, _: Client, __: Any, flags: Any, verdict: ReasonCode, ___: Any) -> None:
        self._verdict, self.session_present = verdict, flags.session_present

    def _on_subscribe(
        self, _: Client, __: Any, request: int, verdicts: list[ReasonCode], ___: Any
    ) -> None:
        topic_filter = self._requests.pop(request)
        if verdicts[0].is_failure:
            self.refusals.add(f"the subscription to {topic_filter}")

    def _on_publish(self, _: Client, __: Any, ___: int, verdict: ReasonCode, ____: Any) -> None:
        if verdict.is_failure:
            self.refusals.add(f"the message on {self._settings.publish}")

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._receive(message)
        self._unacknowledged.append((message.mid, message.qos))
