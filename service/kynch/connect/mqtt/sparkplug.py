"""Following one Sparkplug B edge node: its births, deaths, aliases and sequence numbers."""

import logging
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from kynch.connect.config import SPARKPLUG, MqttRead
from kynch.connect.intake import Intake
from kynch.connect.mqtt import sparkplug_payload as payloads
from kynch.connect.samples import Occasion, Sample, Unreadable, value_of
from kynch.tabular.cells import tidy
from kynch.tabular.errors import listed
from kynch.times import parse_time

_log = logging.getLogger("kynch.connect")
_SECONDS_BETWEEN_REBIRTHS = 5.0
_SEQUENCE_NUMBERS = 256
_KINDS = {"NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"}


def split_topic(topic: str) -> tuple[str, str, str]:
    """The node as `GROUP/NODE`, the kind of message, and the device, which is "" for the node."""
    _, group, kind, node, device, *_ = [*topic.split("/"), "", "", "", ""]
    return f"{group}/{node}", kind, device


class EdgeNode:
    """What the node's births declared is kept in the spool, so that a backlog can be read.

    `_births` has, for each device that is alive, its `names` by alias and its `types` by name.
    """

    def __init__(self, name: str, reads: Sequence[MqttRead], intake: Intake) -> None:
        group, node = name.split("/")
        self.topic_filter = f"{SPARKPLUG}/{group}/+/{node}/#"
        self.command_topic = f"{SPARKPLUG}/{group}/NCMD/{node}"
        self._name = name
        self._reads = reads
        self._intake = intake
        self._births: dict[str, Any] = intake.recall(f"births {name}") or {}
        # Nodes publish with QoS 0, so the broker kept nothing of what changed in the meantime.
        self._needs_rebirth = True
        self._may_ask_at = 0.0
        self._heard = False

    def rebirth_request(self) -> bytes | None:
        """The command to publish now, if any."""
        if not self._needs_rebirth or time.monotonic() < self._may_ask_at:
            return None
        self._needs_rebirth = False
        self._may_ask_at = time.monotonic() + _SECONDS_BETWEEN_REBIRTHS
        return payloads.rebirth_request(int(1000 * time.time()))

    def receive(self, kind: str, device: str, data: bytes, *, retained: bool) -> None:
        if kind not in _KINDS:
            return
        try:
            payload = payloads.decode(data)
        except Unreadable as error:
            self._intake.set_aside(self._reads[0], error.detail, repr(data[:200]))
            return
        if kind != "NDEATH" and not retained:
            self._follow_sequence(kind, payload)
        if kind.endswith("DEATH"):
            self._die(device, payload)
            return
        if kind.endswith("BIRTH"):
            self._be_born(device, payload)
        self._read_metrics(device, payload, kind.endswith("BIRTH"), retained)

    def _follow_sequence(self, kind: str, payload: Any) -> None:
        if not payload.HasField("seq"):
            return
        last = self._intake.recall(f"sequence {self._name}")
        if kind != "NBIRTH" and last is not None and payload.seq != (last + 1) % _SEQUENCE_NUMBERS:
            self._needs_rebirth = True
            if not self._heard:
                # A birth with other aliases may have gone by while the connector was away.
                self._keep({})
        self._heard = True
        self._intake.remember(f"sequence {self._name}", payload.seq)

    def _be_born(self, device: str, payload: Any) -> None:
        birth: dict[str, Any] = {
            "names": {str(m.alias): str(m.name) for m in payload.metrics if m.HasField("alias")},
            "types": {
                name: member.datatype
                for metric in payload.metrics
                for name, member, _ in payloads.members(str(metric.name), metric, 0)
            },
            "session": _session_of(payload),
        }
        self._keep((self._births if device else {}) | {device: birth})
        if not device:
            self._needs_rebirth = False
        for read in self._reads_of(device):
            if read.metric not in birth["types"]:
                reason = f"the birth has no such metric; it has {listed(birth['types'])}"
                self._intake.set_aside(read, reason, "")

    def _die(self, device: str, payload: Any) -> None:
        """The will of a node's old connection can arrive after the birth of its new one."""
        sessions = {_session_of(payload), self._births.get("", {}).get("session")} - {None}
        if device or len(sessions) < 2:
            _log.warning("Sparkplug: %s is offline", f"{self._name}/{device}".rstrip("/"))
            self._keep({name: b for name, b in self._births.items() if device and name != device})

    def _keep(self, births: dict[str, Any]) -> None:
        self._births = births
        self._intake.remember(f"births {self._name}", births)

    def _reads_of(self, device: str) -> list[MqttRead]:
        return [read for read in self._reads if split_topic(read.topic)[2] == device]

    def _read_metrics(self, device: str, payload: Any, is_birth: bool, retained: bool) -> None:
        if not (reads := self._reads_of(device)):
            return
        birth = self._births.get(device) or {"names": {}, "types": {}}
        self._needs_rebirth |= device not in self._births
        add = self._intake.add_retained if retained else self._intake.add
        unknown = []
        for metric in payload.metrics:
            alias = str(metric.alias) if metric.HasField("alias") else None
            if not (name := metric.name or birth["names"].get(alias)):
                unknown.append(metric)
                continue
            occasion = Occasion.RESTATEMENT if is_birth else Occasion.CHANGE
            occasion = Occasion.HISTORY if metric.is_historical else occasion
            for path, member, milliseconds in payloads.members(name, metric, payload.timestamp):
                for read in (read for read in reads if read.metric == path):
                    try:
                        datatype = member.datatype or birth["types"].get(path)
                        value = value_of(read, payloads.raw_value(member, datatype))
                        good = read.quality == "ignore" or payloads.is_good(member)
                        if value is not None:
                            at = _time_of(milliseconds, occasion)
                            add(read, Sample(value, at, "good" if good else "bad", occasion))
                    except Unreadable as error:
                        self._intake.set_aside(read, error.detail, tidy(str(member)))
        if unknown:
            self._needs_rebirth = True
            reason = f"no birth has named the alias {unknown[0].alias}"
            self._intake.set_aside(reads[0], reason, tidy(str(unknown[0])))


def _session_of(payload: Any) -> int | None:
    numbers = (m.long_value or m.int_value for m in payload.metrics if m.name == "bdSeq")
    return next(numbers, None)


def _time_of(milliseconds: int, occasion: Occasion) -> datetime | None:
    if not milliseconds and occasion is not Occasion.HISTORY:
        return None
    try:
        return parse_time(milliseconds)
    except ValueError:
        raise Unreadable(f"{milliseconds} is not a plausible time") from None
