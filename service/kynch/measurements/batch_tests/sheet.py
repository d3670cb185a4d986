"""What a sheet of tests says about all of them, in its notes or through the user's options."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from kynch.errors import Fault, Invalid
from kynch.measurements.batch_tests import vocabulary
from kynch.measurements.batch_tests.schemas import TestsQuery
from kynch.measurements.indices import INDICES, SOLIDS, WHY_NOT_SVI, Conversion, index_named
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats
from kynch.tabular.dates import parse_dates
from kynch.tabular.errors import TableError, listed
from kynch.tabular.headings import Heading
from kynch.tabular.notes import Note, Notes
from kynch.tabular.quantities import Quantity
from kynch.tabular.reading import Reader
from kynch.tabular.time_columns import time_rank
from kynch.tabular.times import TimeColumns
from kynch.times import from_microseconds, in_utc

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_DURATION = re.compile(r"\d+ ?min\w*\.?", re.IGNORECASE)


@dataclass(frozen=True)
class Lab:
    """A table of tests, with all that is known around it."""

    reader: Reader
    notes: Notes
    plant: Plant
    options: TestsQuery

    def tested_at(self, places: Sequence[int] = ()) -> list[datetime]:
        """The time for each of the columns at `places`, or the one time if there are none."""
        if self.options.tested_at is not None:
            try:
                return [
                    in_utc(self.options.tested_at, self.options.zone_at(self.plant.zone))
                ] * max(len(places), 1)
            except ValueError as error:
                raise Invalid.option("tested_at", str(error)) from None
        notes = self.notes.called(lambda h: time_rank(h) in (0, 1) or h.name == "starttime")
        clocks = [note.value for note in notes if _TIME_OF_DAY.fullmatch(note.value)]
        dates = [n for n in notes if n.value not in clocks and not _DURATION.fullmatch(n.value)]
        dates = dates or self._dates_in_a_column()
        surest = [note for note in dates if time_rank(note.heading) == 0] or dates
        note = sole_note(surest, "tested_at")
        if note is None:
            detail = "The sheet does not say when the tests were made. Give tested_at=."
            raise TableError(Fault(detail, option="tested_at"))
        cells = _cells(note, places)
        if len(clocks) == 1:
            cells = [cell if ":" in cell else f"{cell} {clocks[0]}" for cell in cells]
        times = self.reader.times(TimeColumns(0), in_sequence=False, of=note.as_table(cells))
        if not times.known.all():
            raise TableError(times.why_unknown(int(times.known.argmin())))
        return [from_microseconds(instant) for instant in times.instants.tolist()]

    def column_heights(self, places: Sequence[int] = ()) -> list[float | None]:
        noted = vocabulary.names_column_height, vocabulary.COLUMN_HEIGHT
        return self._given_or_noted(self.options.column_height_m, *noted, places)

    def column_volumes(self, places: Sequence[int] = ()) -> list[float | None]:
        noted = vocabulary.names_column_volume, vocabulary.COLUMN_VOLUME
        return self._given_or_noted(self.options.column_volume_ml, *noted, places)

    def ssvi(self, places: Sequence[int] = ()) -> list[dict[str, object]]:
        """The fields that give the sludge's SSVI, for each of the columns at `places`."""
        notes = self.notes.called(lambda heading: bool(index_named(heading.text)))
        chosen = self.best_index([note.heading for note in notes])
        if chosen is None:
            return [{}] * max(len(places), 1)
        note, conversion = notes[chosen[0]], chosen[1]
        values = self.numbers(note, _cells(note, places), conversion.quantity)
        return [ssvi_fields(conversion, value) for value in values.tolist()]

    def best_index(self, headings: Sequence[Heading]) -> tuple[int, Conversion] | None:
        """Which of these gives the SSVI, and how. A test can do without, so SVI only warns."""
        named = [index_named(heading.text) for heading in headings]
        index = next((i for i in (self.options.index, *INDICES) if i and i in named), None)
        if index is None:
            return None
        conversion = Conversion.at(self.plant, self.options.index or index)
        if conversion is None:
            self.reader.warnings.append(f"The SVI was not stored. {WHY_NOT_SVI}")
            return None
        self.reader.warnings += conversion.warnings
        return named.index(index), conversion

    def concentrations(self, note: Note, cells: Sequence[str]) -> Floats:
        return self.numbers(note, cells, SOLIDS, self.options.concentration_unit)

    def numbers(
        self, note: Note, cells: Sequence[str], quantity: Quantity, unit: str | None = None
    ) -> Floats:
        table = note.as_table(cells)
        measured = self.reader.quantity(0, quantity, unit, of=table)
        if measured.wrong.any():
            raise TableError(measured.why_wrong(table, int(measured.wrong.argmax())))
        return measured.values

    def _dates_in_a_column(self) -> list[Note]:
        """A lab sheet may have its date in a column, on the first row or on every one."""
        table = self.reader.table
        return [
            Note(table.sheet, table.header_row or 1, (), heading, text)
            for heading, column in zip(table.headings, table.columns, strict=True)
            if time_rank(heading) in (0, 1) and parse_dates(column).dated.any()
            for text in filter(None, column.categories()[0])
        ]

    def _given_or_noted(
        self,
        given: float | None,
        suits: Callable[[Heading], bool],
        quantity: Quantity,
        places: Sequence[int],
    ) -> list[float | None]:
        note = None if given else sole_note(self.notes.called(suits), quantity.option)
        if note is None:
            return [given] * max(len(places), 1)
        try:
            values = self.numbers(note, _cells(note, places), quantity).tolist()
        except TableError as error:
            # The option takes the value itself, not one of the units that the note might be in.
            raise TableError(
                replace(error.faults[0], option=quantity.option, choices=None)
            ) from None
        return [None if np.isnan(value) else value for value in values]


def ssvi_fields(conversion: Conversion, measured: float | None) -> dict[str, object]:
    if measured is None or np.isnan(measured):
        return {}
    fields: dict[str, object] = {"ssvi_ml_g": float(conversion.ssvi(np.array(measured)))}
    if conversion.index != "ssvi":
        fields |= {"original_index": conversion.index, "original_value_ml_g": float(measured)}
    return fields


def sole_note(notes: list[Note], option: str) -> Note | None:
    if len({note.value for note in notes}) > 1:
        values = listed(f"{note.heading.text}: {note.value}" for note in notes)
        detail = f"The sheet says {values}. Give {option}= to settle it."
        raise TableError(Fault(detail, row=notes[-1].row, option=option))
    return notes[0] if notes else None


def _cells(note: Note, places: Sequence[int]) -> list[str]:
    """A note has either a value under each test's column, or one value for them all."""
    cells = note.at(places)
    numbered = [any(map(str.isdigit, cell)) for cell in cells]
    worded = any(len(c) > 4 and not digit for c, digit in zip(cells, numbered, strict=True))
    if sum(numbered) > 1 and not worded and note.value in cells and note.heading.text not in cells:
        return cells
    return [note.value] * max(len(places), 1)
