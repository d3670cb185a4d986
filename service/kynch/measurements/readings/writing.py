"""A reading is stored as two values, an index and an MLSS, which stand or fall together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kynch.measurements.batches import Batch, Change, compare_values, describe_value
from kynch.measurements.index_history import MLSS, ssvi_factor
from kynch.measurements.indices import INDICES
from kynch.measurements.readings.arrays import Readings
from kynch.measurements.readings.tables import READ_AS_SSVI
from kynch.measurements.reconcile import Fate, Fates, Stored, against_stored
from kynch.measurements.rows import Addition, PlantRows, StoredRow
from kynch.measurements.values import Values
from kynch.measurements.writing import Conflicting, Order, write
from kynch.platform.database.connection import Database
from kynch.science.arrays import Booleans, Floats
from kynch.times import rfc3339

_MLSS = MLSS, ""


class ReadingBatch(Batch[Readings]):
    noun = "reading"

    def compare(self, rows: PlantRows, some: Readings, *, replace: bool) -> Change:
        solids = rows.stored(_MLSS, some.times)
        stored, parts = _stored_readings(rows, some, solids, replace)
        fates = against_stored(some, stored, replace=replace)

        # The MLSS of a reading that is taken must still agree with one that came by itself.
        replaced = {at: parts[fates.rival[at]] for at in np.flatnonzero(fates.of(Fate.REPLACES))}
        going = {row.id for part in replaced.values() for row in part}
        staying = [row for row in solids if row.retired_at is None and row.id not in going]
        with_mlss = fates.of(Fate.NEW, Fate.REPLACES) & ~np.isnan(some.mlss)
        values = _values(MLSS, some, some.mlss, with_mlss)
        mlss = compare_values(_MLSS, values, staying, replace=replace)
        at_odds = np.flatnonzero(mlss.fates.of(Fate.CONFLICTS))
        rivals = dict(
            zip(np.flatnonzero(with_mlss)[at_odds].tolist(), at_odds.tolist(), strict=True)
        )
        fates.fate[list(rivals)] = Fate.CONFLICTS

        def rival(position: int) -> Mapping[str, Any]:
            if position in rivals:
                return mlss.rival(rivals[position])
            return stored.readings.row(fates.rival[position])

        retired = [row for at, part in replaced.items() if at not in rivals for row in part]
        added = _indices(some, fates.of(Fate.NEW, Fate.REPLACES))
        return Change(fates, rival, [*retired, *mlss.replaced], [*added, *mlss.added])

    def record(self, position: int) -> Mapping[str, Any]:
        return self.entries.row(position)

    def describe(self, record: Mapping[str, Any]) -> str:
        if "quantity" in record:
            return describe_value(record)
        mlss = "no MLSS" if record["mlss_g_l"] is None else f"MLSS {record['mlss_g_l']}"
        return (
            f"reading of {rfc3339(record['measured_at'])}, which has SSVI {record['ssvi_ml_g']}, "
            f"{mlss} and quality {record['quality']}"
        )


def _stored_readings(
    rows: PlantRows, incoming: Readings, solids: Sequence[StoredRow], replace: bool
) -> tuple[Stored[Readings], list[list[StoredRow]]]:
    """The readings that the incoming ones meet, and the rows that each was stored as."""
    indices = [rows.stored((name, ""), incoming.times) for name in READ_AS_SSVI]
    if not any(indices):
        return Stored(incoming[:0], np.zeros(0, np.bool_)), []
    keys = zip(incoming.times.tolist(), incoming.columns()["source"], strict=True)
    sent = dict(
        zip(keys, zip(incoming.index.tolist(), incoming.mlss.tolist(), strict=True), strict=True)
    )
    solids_at: dict[object, list[StoredRow]] = defaultdict(list)
    for row in solids:
        solids_at[row.measured_at, row.source].append(row)
    met: dict[object, tuple[tuple[object, ...], list[StoredRow]]] = {}
    for kind, found in enumerate(indices):
        factor = ssvi_factor(rows.plant, READ_AS_SSVI[kind]) or np.nan
        for row in found:
            if (key := (row.measured_at, row.source)) not in sent:
                continue
            sent_kind, sent_mlss = sent[key]
            slot = key if row.retired_at is None else row.id
            # An index that `…/measurements` stored as it was is no rival to another index.
            if kind != sent_kind and (slot in met or (kind and row.converted_ssvi_ml_g is None)):
                continue
            mlss, own = _mlss_of(row, solids_at.get(key, ()), sent_mlss, replace)
            ssvi = row.value
            if kind and row.value is not None:
                ssvi = row.converted_ssvi_ml_g or round(row.value * factor, 10)
            original = (INDICES[kind], row.value) if kind else (None, None)
            met[slot] = (*key, ssvi, mlss, row.quality, *original), [row, *own]
    columns = list(zip(*(reading for reading, _ in met.values()), strict=True)) or [()] * 7
    parts = [part for _, part in met.values()]
    withdrawn = np.array([part[0].retired_at is not None for part in parts], np.bool_)
    return Stored(Readings.of(columns, incoming.sources), withdrawn), parts


def _mlss_of(
    index: StoredRow, solids: Sequence[StoredRow], sent: float, replace: bool
) -> tuple[float | None, list[StoredRow]]:
    """The MLSS of a stored reading, and its row if the two were stored together.

    One that was sent or withdrawn by itself does not turn a repeat into a conflict.
    """
    beside = next((row for row in solids if row.retired_at == index.retired_at), None)
    if beside is not None and beside.recorded_at == index.recorded_at:
        return beside.value, [beside]
    known = [row.value for row in solids if row.retired_at is None or not replace]
    if np.isnan(sent) or sent in known:
        return sent, []
    return None if beside is None else beside.value, []


def _indices(readings: Readings, taken: Booleans) -> list[Addition]:
    added = []
    for kind, name in enumerate(READ_AS_SSVI):
        if (these := taken & (readings.index == kind)).any():
            values = _values(name, readings, readings.original if kind else readings.ssvi, these)
            added.append(Addition((name, ""), values, readings.ssvi[these] if kind else None))
    return added


def _values(quantity: str, readings: Readings, numbers: Floats, which: Booleans) -> Values:
    return Values.of(
        quantity,
        readings.times[which],
        numbers[which],
        quality=readings.quality[which],
        source=readings.source[which],
        sources=readings.sources,
    )


class ConflictingReadings(Exception):
    """Incoming readings, by position, with the stored ones that they contradict."""

    def __init__(self, rivals: dict[int, dict[str, object]]) -> None:
        self.rivals = rivals


def write_readings(
    database: Database, plant_id: str, incoming: Readings, *, replace: bool, dry_run: bool
) -> Fates:
    """Store readings whole or not at all, for a program that has them as arrays."""
    order = Order([ReadingBatch(incoming)], replace=replace, dry_run=dry_run)
    try:
        [fates] = write(database, plant_id, order).fates
    except Conflicting as conflict:
        rivals = {clash.position: dict(clash.rival) for clash in conflict.clashes}
        raise ConflictingReadings(rivals) from None
    return Fates(fates, np.zeros(len(incoming), np.int64))
