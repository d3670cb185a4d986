"""Hands each message to the readers of its topic, and knows one that has been seen before."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from kynch.connect.config import SPARKPLUG, Mqtt, MqttRead
from kynch.connect.intake import Intake
from kynch.connect.mqtt.payloads import PayloadReader
from kynch.connect.mqtt.sparkplug import EdgeNode, split_topic
from kynch.connect.samples import Unreadable
from kynch.errors import Problem

_LARGEST_PAYLOAD = 2 * 2**20


class Inbox:
    """Lasts for one connection."""

    def __init__(self, settings: Mqtt, intake: Intake) -> None:
        self._intake = intake
        self._own_topic = settings.publish
        self._readers = [PayloadReader(read) for read in settings.read if read.metric is None]
        self._readers_of = lru_cache(maxsize=4_096)(self._find_readers)
        metrics: defaultdict[str, list[MqttRead]] = defaultdict(list)
        for read in settings.read:
            if read.metric is not None:
                metrics[split_topic(read.topic)[0]].append(read)
        self._nodes = {name: EdgeNode(name, reads, intake) for name, reads in metrics.items()}

    @property
    def topic_filters(self) -> list[str]:
        plain = dict.fromkeys(reader.read.topic for reader in self._readers)
        return [*plain, *(node.topic_filter for node in self._nodes.values())]

    def rebirth_requests(self) -> Iterator[tuple[str, bytes]]:
        for node in self._nodes.values():
            if (payload := node.rebirth_request()) is not None:
                yield node.command_topic, payload

    def receive(self, message: MQTTMessage) -> None:
        topic, payload = message.topic, bytes(message.payload)
        if message.qos:
            # After a kill between the commit and the acknowledgement, the broker sends the
            # message again with the same id. A bare number would then get a second time.
            fingerprint = message.mid << 32 | zlib.crc32(payload, zlib.crc32(topic.encode()))
            self._intake.keep_receipt(fingerprint)
            if message.dup and self._intake.has_receipt(fingerprint):
                return
        if topic.startswith(f"{SPARKPLUG}/"):
            name, kind, device = split_topic(topic)
            if name in self._nodes:
                self._nodes[name].receive(kind, device, payload, retained=message.retain)
            return
        for reader in self._readers_of(topic):
            self._read(reader, payload, retained=message.retain)

    def _find_readers(self, topic: str) -> Sequence[PayloadReader]:
        readers = [] if topic == self._own_topic else self._readers
        return [reader for reader in readers if topic_matches_sub(reader.read.topic, topic)]

    def _read(self, reader: PayloadReader, payload: bytes, *, retained: bool) -> None:
        add = self._intake.add_retained if retained else self._intake.add
        try:
            if len(payload) > _LARGEST_PAYLOAD:
                raise Unreadable("it is larger than 2 MiB")
            samples, faults = reader.samples(payload)
            reasons = [fault.detail for fault in faults]
            for sample in samples:
                add(reader.read, sample)
        except (Problem, ArithmeticError, LookupError, RecursionError, ValueError) as error:
            # The broker would send the message again for ever, and nothing after it.
            reasons = [error.detail if isinstance(error, Problem) else repr(error)]
        content = payload[:1_000].decode(errors="replace") if reasons else ""
        for reason in reasons:
            self._intake.set_aside(reader.read, reason, content)
