"""An intake for `--check`, which notes what each tag gave and stores nothing."""

from collections.abc import Iterable

from kynch.connect.advice import Advice
from kynch.connect.config import OpcuaWrite, Read
from kynch.connect.intake import Intake
from kynch.connect.samples import Sample
from kynch.connect.spool import scratch_spool


class Probe(Intake):
    LISTENING_SECONDS = 5.0

    def __init__(self, advice: Advice | None) -> None:
        super().__init__(scratch_spool(), "check")
        self.advice = advice
        self.samples: dict[Read, Sample] = {}
        self.notes: dict[Read | OpcuaWrite, str] = {}
        self.faults: dict[Read | OpcuaWrite, str] = {}

    def add(self, read: Read, sample: Sample) -> None:
        self.samples[read] = sample
        self.notes.pop(read, None)

    def add_retained(self, read: Read, sample: Sample) -> None:
        self.add(read, sample)
        if sample.measured_at is None:
            self.notes[read] = "retained with no time, so only later values will be stored"

    def set_aside(self, read: Read, reason: str, content: str) -> None:
        self.faults[read] = reason

    def has_heard(self, reads: Iterable[Read]) -> bool:
        return all(read in self.samples or read in self.faults for read in reads)
