"""paho's client, with short cuts past the two things that cost it most for each message."""

import ssl

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion


class QuickClient(Client):
    """For use with `manual_ack`."""

    _buffer = memoryview(b"")

    @property
    def has_unread(self) -> bool:
        """Whether there are bytes that `select` would not report."""
        stream = self.socket()
        return bool(self._buffer or (isinstance(stream, ssl.SSLSocket) and stream.pending()))

    def _sock_recv(self, bufsize: int) -> bytes:
        """paho would call on the socket three times for a message."""
        buffer = self._buffer or memoryview(super()._sock_recv(2**16))
        self._buffer = buffer[bufsize:]
        return bytes(buffer[:bufsize])

    def _handle_publish(self) -> MQTTErrorCode:
        """paho would build its table of properties for a message that has none (MQTT 5.0, 3.3)."""
        flags, packet = self._in_packet["command"], bytes(self._in_packet["packet"])
        qos = flags >> 1 & 3
        topic_end = 2 + int.from_bytes(packet[:2])
        id_end = topic_end + (2 if qos else 0)
        has_no_properties = packet[id_end : id_end + 1] == b"\0"
        if self.protocol != MQTTProtocolVersion.MQTTv5 or qos > 1 or not has_no_properties:
            return super()._handle_publish()
        message = MQTTMessage(int.from_bytes(packet[topic_end:id_end]), packet[2:topic_end])
        message.qos, message.dup, message.retain = qos, bool(flags & 8), bool(flags & 1)
        message.payload = packet[id_end + 1 :]
        self._handle_on_message(message)
        return MQTTErrorCode.MQTT_ERR_SUCCESS
