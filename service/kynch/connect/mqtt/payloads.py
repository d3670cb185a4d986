"""Samples from a message of text: a bare number, or JSON as a device or a gateway writes it."""

import json
import re
from collections.abc import Iterable, Iterator

from kynch.connect.config import MqttRead
from kynch.connect.mqtt.fields import Layout, layout_of, quality_of, time_in, time_of
from kynch.connect.samples import Sample, Unreadable, value_of
from kynch.errors import Problem
from kynch.tabular.errors import listed, quoted
from kynch.tabular.records import Record, records_in

_CONTAINERS = {dict, list}
_STEP = re.compile(r"[^.\[\]]+")


class PayloadReader:
    """Reads the messages of one `[[mqtt.read]]`."""

    def __init__(self, read: MqttRead) -> None:
        self.read = read
        self._path = _steps(read.path) if read.path else []
        self._time_path = _steps(read.time_path) if read.time_path else []
        self._tags_seen: set[str] = set()

    def samples(self, payload: bytes) -> tuple[list[Sample], list[Problem]]:
        """The samples, and the faults of single records. A fault of the whole is raised."""
        document = _parse(payload)
        if not isinstance(document, dict | list) and not self._path:
            value = value_of(self.read, document)
            return [] if value is None else [Sample(value, None)], []
        stated_time = None
        if self._time_path:
            stated_time = time_in(_follow(document, self._time_path, "time_path")[0])
        samples, faults = [], []
        for record, layout, key in self._values(document):
            try:
                value = value_of(self.read, record[key], layout.unit_of(record, key))
                if value is not None:
                    quality = quality_of(record, layout, key, self.read.quality)
                    samples.append(Sample(value, stated_time or time_of(record, layout), quality))
            except Problem as fault:
                faults.append(fault.with_traceback(None))
        if len(samples) > 1 and any(sample.measured_at is None for sample in samples):
            raise Unreadable("it has several values, and no time for each")
        return samples, faults

    def _values(self, document: object) -> Iterator[tuple[Record, Layout, str]]:
        """Each record of the wanted tag, with the key of its value."""
        around: Record = {}
        if self._path:
            document, around = _follow(document, self._path, "path")
            if not isinstance(document, dict | list):
                record = around | {self._path[-1]: document}
                yield record, layout_of(tuple(record)), self._path[-1]
                return
        for pointer, own in _records(document):
            record = _within(around, own) if around else own
            layout, tag = layout_of(tuple(record)), self.read.tag
            if tag is not None and tag in record:
                yield record, layout, tag
            elif tag is None or _is_named(record, layout, tag):
                if tag is None and pointer:
                    self._require_one_tag(record, layout)
                yield record, layout, layout.value_key(record, self.read.quantity)

    def _require_one_tag(self, record: Record, layout: Layout) -> None:
        """A gateway sends the tags that changed, so two may never come in one message."""
        if len(self._tags_seen) < 2:
            self._tags_seen.add(" ".join(str(record[key]) for key in layout.names))
        if len(self._tags_seen) > 1:
            tags = listed(sorted(self._tags_seen))
            raise Unreadable(f"the topic carries several tags, such as {tags}; name one with tag")


def _parse(payload: bytes) -> object:
    """A PLC may pad its string with zero bytes. An empty payload only clears a retained one."""
    try:
        text = payload.decode().strip("\0\ufeff \t\r\n")
        return json.loads(text) if text[:1] in ("{", "[", '"') else text or None
    except UnicodeError:
        raise Unreadable("it is not text in UTF-8") from None
    except (ValueError, RecursionError):
        raise Unreadable("it is not valid JSON") from None


def _records(document: object) -> Iterable[tuple[str, Record]]:
    """Most messages are one flat object, which needs no search for records."""
    if isinstance(document, dict) and _CONTAINERS.isdisjoint(map(type, document.values())):
        return [("", document)]
    return records_in(document)


def _steps(path: str) -> list[str]:
    """The keys of `a.b[0]`, `$.a.b.0` or the JSON pointer `/a/b/0`."""
    if path.startswith("/"):
        return [step.replace("~1", "/").replace("~0", "~") for step in path.split("/")[1:]]
    return _STEP.findall(path.removeprefix("$."))


def _follow(document: object, steps: list[str], option: str) -> tuple[object, Record]:
    """What stands at a path, and the fields around it, among which may be its time."""
    around: Record = {}
    for step in steps:
        if isinstance(document, dict) and step in document:
            around = _within(around, {key: v for key, v in document.items() if key != step})
            document = document[step]
        elif isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            raise Unreadable(f"it has no {quoted(step)}, which {option} names")
    return document, around


def _within(outer: Record, inner: Record) -> Record:
    """The time nearest to a value is its own. One further out is when it was sent."""
    dropped = layout_of(tuple(outer)).times if layout_of(tuple(inner)).times else ()
    return {key: value for key, value in outer.items() if key not in dropped} | inner


def _is_named(record: Record, layout: Layout, tag: str) -> bool:
    return tag in record.values() or any(str(record[key]) == tag for key in layout.names)
