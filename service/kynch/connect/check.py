"""`--check`: try every connection and tag, and say what was read. Nothing is stored or written."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from kynch.connect.advice import Advice, advice_of
from kynch.connect.config import Config, Read
from kynch.connect.links import Link
from kynch.connect.outages import PeerError
from kynch.connect.probe import Probe
from kynch.connect.samples import record_of
from kynch.connect.service import Service
from kynch.connect.spool import scratch_spool
from kynch.tabular.units import units_of
from kynch.times import now, rfc3339


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAILED"]
    key: str
    text: str


def check_everything(config: Config, service: Service, links: Sequence[Link]) -> bool:
    """Print a line for each finding. Whether all is well."""
    failures = 0
    for verdict, key, text in _findings(config, service, links):
        print(f"{verdict:<7}{key}: {text}", flush=True)
        failures += verdict == "FAILED"
    print(f"Checks failed: {failures}." if failures else "No check failed.")
    return not failures


def _findings(config: Config, service: Service, links: Sequence[Link]) -> Iterator[Finding]:
    advice: Advice | None = None
    judge: Service | None = None
    try:
        if config.reads:
            service.post([], dry_run=True)
            judge = service
            yield Finding("ok", "kynch", f"{config.kynch.url} takes the plant's measurements")
        if config.advises:
            advice = advice_of(service.assessment(), 1, scratch_spool().counts())
            yield Finding("ok", "kynch", f"the assessment's status is {advice['status']}")
    except PeerError as error:
        yield Finding("FAILED", "kynch", str(error))
    for link in links:
        probe = Probe(advice)
        try:
            link.check(probe)
        except PeerError as error:
            yield Finding("FAILED", link.name, str(error))
            continue
        yield Finding("ok", link.name, "connected")
        for key, read in config.reads.items():
            if key.startswith(link.name):
                yield _judge_read(f"{key} ({read.address})", read, probe, judge)
        for key, write in config.writes.items():
            if write in probe.faults:
                yield Finding("FAILED", f"{key} ({write.node})", probe.faults[write])
            elif write in probe.notes:
                yield Finding("ok", f"{key} ({write.node})", probe.notes[write])
    written = {write.field for write in config.writes.values()}
    if written and not {"heartbeat", "valid"} <= written:
        text = "without the fields heartbeat and valid, a PLC cannot tell that a figure is frozen"
        yield Finding("note", "opcua.write", text)


def _judge_read(key: str, read: Read, probe: Probe, service: Service | None) -> Finding:
    if read in probe.faults:
        return Finding("FAILED", key, probe.faults[read])
    if (sample := probe.samples.get(read)) is None:
        silence = f"no value came within {probe.LISTENING_SECONDS:g} s"
        return Finding("note", key, probe.notes.get(read, silence))
    text = f"{read.quantity} = {sample.value:.10g} {next(iter(units_of(read.quantity)))}"
    if at := sample.measured_at:
        text += f" at {rfc3339(at) if at.tzinfo else f'{at.isoformat()} in the local time'}"
    text += "" if sample.quality == "good" else f", of {sample.quality} quality"
    record = record_of(read.series, (at or now()).isoformat(), sample.value, sample.quality)
    try:
        if service and (refused := service.post([record], dry_run=True)):
            return Finding("FAILED", key, f"{text}, which the service refuses: {refused[0]}")
    except PeerError as error:
        return Finding("FAILED", key, f"{text}, but {error}")
    if read in probe.notes:
        return Finding("note", key, f"{text}; {probe.notes[read]}")
    return Finding("ok", key, text)
