"""A request's measurements in batches, each of which is compared with what is stored."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic

import numpy as np

from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.reconcile import Fate, Fates, Kind, Stored, against_stored
from kynch.measurements.rows import (
    Addition,
    PlantRows,
    SeriesName,
    StoredRow,
    as_values,
    check_tank_names,
)
from kynch.measurements.values import Values
from kynch.times import rfc3339


@dataclass(frozen=True)
class Change:
    """What storing some of a batch would do."""

    fates: Fates
    rival: Callable[[int], Mapping[str, Any]]
    """The stored measurement that the one at a position conflicts with."""
    replaced: Sequence[StoredRow]
    added: Sequence[Addition]


@dataclass(frozen=True)
class Batch(ABC, Generic[Kind]):
    noun: ClassVar[str]
    entries: Kind
    incidental: bool = False
    """Whether they only come along with what was asked for. They then get nothing refused."""

    @abstractmethod
    def compare(self, rows: PlantRows, some: Kind, *, replace: bool) -> Change:
        """`some` of the entries differ in identity, and come in order of time."""

    @abstractmethod
    def record(self, position: int) -> Mapping[str, Any]: ...

    @abstractmethod
    def describe(self, record: Mapping[str, Any]) -> str: ...

    def place(self, position: int) -> tuple[int, str | None]:
        """The row or record of the request that held an entry, and its field in JSON."""
        return position, None


class ValueBatch(Batch[Values]):
    """Values of one quantity and tank."""

    noun = "value"

    @property
    def name(self) -> SeriesName:
        return self.entries.quantities[0], self.entries.tanks[0]

    def compare(self, rows: PlantRows, some: Values, *, replace: bool) -> Change:
        return compare_values(self.name, some, rows.stored(self.name, some.time), replace=replace)

    def record(self, position: int) -> Mapping[str, Any]:
        return self.entries.record(position)

    def describe(self, record: Mapping[str, Any]) -> str:
        return describe_value(record)

    def place(self, position: int) -> tuple[int, str | None]:
        return int(self.entries.row[position]), self.name[0]


def compare_values(
    name: SeriesName, incoming: Values, rows: Sequence[StoredRow], *, replace: bool
) -> Change:
    stored = as_values(name, rows, incoming.sources if rows else ())
    withdrawn = np.array([row.retired_at is not None for row in rows], np.bool_)
    fates = against_stored(incoming, Stored(stored, withdrawn), replace=replace)
    taken = fates.of(Fate.NEW, Fate.REPLACES)
    return Change(
        fates,
        rival=lambda position: stored.record(fates.rival[position]),
        replaced=[rows[at] for at in fates.rival[fates.of(Fate.REPLACES)].tolist()],
        added=[Addition(name, incoming if taken.all() else incoming[taken])],
    )


def describe_value(record: Mapping[str, Any]) -> str:
    quantity = QUANTITIES[record["quantity"]]
    tank = f" in tank {record['tank']!r}" if record["tank"] else ""
    value = "no value" if record["value"] is None else f"{record['value']} {quantity.unit}"
    return (
        f"{quantity.name}{tank} of {rfc3339(record['measured_at'])}, "
        f"which has {value} and quality {record['quality']}"
    )


def value_batches(parts: Iterable[Values], *, incidental: bool = False) -> list[ValueBatch]:
    """One batch for each quantity and tank. A part that is just that is not copied."""
    groups: dict[SeriesName, list[Values]] = defaultdict(list)
    for part in parts:
        codes = part.quantity.astype(np.int32) * len(part.tanks) + part.tank
        present = np.flatnonzero(np.bincount(codes)).tolist()
        for code in present:
            quantity, tank = divmod(code, len(part.tanks))
            name = part.quantities[quantity], part.tanks[tank]
            groups[name].append(part if len(present) == 1 else part[codes == code])
    check_tank_names(groups)
    batches = []
    for name, group in groups.items():
        values = group[0] if len(group) == 1 else Values.join(group)
        first = Values.of(name[0], values.time, 0)
        alone = replace(
            values, quantity=first.quantity, quantities=name[:1], tank=first.tank, tanks=name[1:]
        )
        batches.append(ValueBatch(alone, incidental))
    return batches
