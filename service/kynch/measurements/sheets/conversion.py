"""The cells of the channels that are read, as values in their quantities' own units."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kynch.errors import Fault
from kynch.measurements.ingest import CLOCK_TOLERANCE, in_the_future
from kynch.measurements.quantities import Quantity
from kynch.measurements.sheets.layout import refuse_other_sections
from kynch.measurements.sheets.meanings import Meaning
from kynch.measurements.sheets.naming import ask
from kynch.measurements.sheets.options import Assignment, SheetQuery
from kynch.measurements.values import QUALITIES, Values
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular import quantities
from kynch.tabular.dates import MISSING
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import parse_numbers, which_mark
from kynch.tabular.quality import read_quality
from kynch.tabular.quantities import Measured, read_quantity
from kynch.tabular.reading import Reader
from kynch.tabular.screening import Screen
from kynch.tabular.statuses import Content
from kynch.tabular.tables import Table
from kynch.tabular.times import TimeColumns, Times, read_times
from kynch.tabular.units import FLOW, ZEROS
from kynch.times import from_microseconds, now, to_microseconds

# A sludge's index or concentration this many times off its median is more likely a slip.
_OUTLYING_FACTOR = 4.0
_LARGEST_WORKS_M3_H = 1e5
_LONGEST_SOURCE = 200


class TableValues:
    """Reads the channels of one table. Its rows are numbered from `first_row`."""

    def __init__(
        self,
        reader: Reader,
        columns: TimeColumns,
        meanings: Sequence[Meaning],
        options: SheetQuery,
        first_row: int,
    ) -> None:
        self.reader, self.meanings, self.options = reader, meanings, options
        self.decimal = reader.told.decimal
        self.times = reader.times(columns, in_sequence=True)
        self.rows = np.arange(first_row, first_row + len(reader.table), dtype=np.int32)
        self.places = sorted({meaning.channel.place for meaning in meanings})
        reader.screen.set_notes_aside(self.times.dated, columns.date, self._undated_with_values())
        refuse_other_sections(reader.table, reader.screen.notes, self.times.dated)
        reader.screen.refuse_shifted_rows()
        self.sources, self.source = reader.sources(options.source)
        self.filled = np.zeros(len(reader.table), np.bool_)
        self.untimed = np.zeros(len(reader.table), np.bool_)

    def read(self) -> dict[Meaning, Values]:
        screen = self.reader.screen
        found: dict[Meaning, Values] = {}
        for meaning in self.meanings:
            try:
                found[meaning] = self._read(meaning)
            except TableError as error:
                if error.faults[0].option != "decimal":
                    raise
        # A flow of 24,000 is plausible with either mark, but an MLSS of 3,400 mg/L settles it.
        self.decimal = self.reader.decimal
        found = {each: found[each] if each in found else self._read(each) for each in self.meanings}
        screen.refuse(self.untimed, self._why_untimed)
        selected = np.zeros(len(self.filled), np.bool_)
        for rows in (meaning.channel.rows for meaning in self.meanings):
            selected |= True if rows is None else rows
        screen.skip(selected & ~self.filled, "empty")
        return found

    def _undated_with_values(self) -> Booleans:
        valued, undated = np.zeros(len(self.rows), np.bool_), ~self.times.dated
        for place in self.places if undated.any() else ():
            valued[undated] |= parse_numbers(self.reader.table.columns[place].take(undated)).present
        return valued

    def _read(self, meaning: Meaning) -> Values:
        rows = meaning.channel.rows
        which = slice(None) if rows is None else rows
        whole = self.reader.screen
        screen = whole.for_one_column() if rows is None else whole.for_rows(rows)
        table, place = screen.table, meaning.channel.place
        instants = self._instants(table, which)
        quality = self._quality(table, place, screen.taken)
        good = quality == 0
        measured = self._measure(meaning, table, screen.taken & good)
        empty = measured.numbers.content == Content.EMPTY
        self.filled[which] |= ~empty | (quality != 0)
        # A row's quality says nothing of a cell that it left empty, in a sheet of many columns.
        screen.taken &= ~empty | (~good & (len(self.places) == 1))
        screen.skip(quality < 0, "bad_quality")
        screen.skip_cells_without_a_number(measured, good)
        screen.skip(self.reader.qualified_rows(place)[which], "beyond_range")
        if meaning.quantity.limits[0] > 0:
            screen.skip(good & (measured.values == 0), "zero")
        latest = to_microseconds(now() + CLOCK_TOLERANCE)
        # A sheet that is laid out for the whole year has formulas that give 0 for days to come.
        screen.skip(good & (instants > latest) & (measured.values == 0), "zero")
        untimed = screen.taken & ((instants == MISSING) | (instants > latest))
        self.untimed[which] |= untimed & good
        screen.skip(untimed & ~good, "bad_quality")
        screen.taken &= ~untimed
        screen.refuse(measured.wrong & good, partial(_why_wrong, measured, table))
        self._warn_of_outliers(meaning, measured.values, screen, good)
        kept = slice(None) if screen.taken.all() else screen.taken
        named = meaning.source[:_LONGEST_SOURCE]
        return Values.of(
            meaning.quantity.name,
            instants[kept],
            measured.values[kept],
            row=self.rows[which][kept],
            quality=quality[kept] if quality.any() else 0,
            tanks=(meaning.tank or (meaning.quantity.per_tank and self.options.tank) or "",),
            source=0 if named or len(self.sources) == 1 else self.source[which][kept],
            sources=[named] if named else self.sources,
        )

    def _instants(self, table: Table, which: Booleans | slice) -> Integers:
        """Only the order of one tag's own rows tells which of a repeated hour is meant."""
        times: Times = self.times
        if isinstance(which, slice) or not times.unsettled[which].any():
            return times.instants[which]
        clock = replace(self.reader.clock, date_order=times.date_order)
        return read_times(table, times.columns, clock, in_sequence=True).instants

    def _why_untimed(self, index: int) -> Fault:
        if not self.times.known[index]:
            return self.times.why_unknown(index)
        reason = in_the_future(from_microseconds(int(self.times.instants[index])))
        return self.reader.table.locate(Fault(f"{reason}."), index, self.times.columns.date)

    def _quality(self, table: Table, place: int, taken: Booleans) -> NDArray[np.int8]:
        """Places in `QUALITIES`, or -1 to skip. Only Kynch's own layout keeps what is not good."""
        reader = self.reader
        found = read_quality(table, place, reader.told.quality, taken, self.places)
        for at in found.places:
            reader.note(table, at, "quality")
        reader.quality = reader.quality or found.scheme
        quality = found.good.astype(np.int8) - np.int8(1)
        own = table.place_of("quality")
        if own is not None and own in found.places and "measured_at" in table.names:
            texts, codes = table.columns[own].categories()
            kept = np.array([QUALITIES.index(t) if t in QUALITIES[1:] else -1 for t in texts])
            quality = np.where(found.good, quality, kept[codes]).astype(np.int8)
        return quality

    def _measure(self, meaning: Meaning, table: Table, counted: Booleans) -> Measured:
        reader, place, quantity = self.reader, meaning.channel.place, meaning.quantity
        # The unit has been settled, so the heading must not be read for one again.
        plain = Heading(table.headings[place].text, (), quantity.unit, ())
        numbers = parse_numbers(table.columns[place])
        typed = next((unit for unit, _ in numbers.typed_units if unit in quantity.units), None)
        written = np.fmin(*numbers.under.values())[counted]
        unit = meaning.unit or typed or self._infer_unit(meaning, numbers.under.values(), counted)
        headings = [plain if at == place else each for at, each in enumerate(table.headings)]
        measured = read_quantity(
            replace(table, headings=headings),
            place,
            _as_a_column(quantity),
            unit=unit,
            decimal=self.decimal,
            numbers=numbers,
        )
        if reader.told.decimal is None and _may_be_in_thousands(measured):
            raise TableError(
                table.locate(
                    which_mark(table.columns[place], numbers),
                    int(numbers.ambiguous.argmax()),
                    place,
                )
            )
        meaning.unit, reader.decimal = unit, reader.decimal or measured.decimal
        if not meaning.channel.is_tag:
            reader.note(table, place, quantity.label, unit)
        trusted = meaning.assigned and meaning.assigned.unit
        jams = table.pointers is not None and self.options.on_error == "skip"
        if not trusted and not jams:
            _refuse_a_mislabelled_unit(meaning, measured, written, counted)
        return measured

    def _infer_unit(self, meaning: Meaning, readings: Iterable[Floats], counted: Booleans) -> str:
        """The one usual unit in which most values are typical. A mapped name ends in its unit."""
        quantity, name = meaning.quantity, quoted(meaning.channel.name)
        units, both = quantity.usual or (quantity.unit,), [each[counted] for each in readings]
        counts = {unit: max(_typical(each, unit, quantity) for each in both) for unit in units}
        best = [unit for unit in units if counts[unit] >= 0.8 * max(counts.values())]
        if meaning.assigned and quantity.unit in best:
            best = [quantity.unit]
        if len(best) > 1 and max(counts.values()):
            cause = f"It names no unit, and could be in {' or '.join(best)}."
            choices = [
                str(Assignment(meaning.channel.name, quantity, u, meaning.tank)) for u in best
            ]
            raise TableError(ask(meaning, cause, choices))
        if len(quantity.usual) != 1 and max(counts.values()):
            self.reader.warnings.append(f"{name} names no unit. It was read as {best[0]}.")
        return best[0]

    def _warn_of_outliers(
        self, meaning: Meaning, values: Floats, screen: Screen, good: Booleans
    ) -> None:
        """Such a value may be true, so it is stored, but the newest one sets the capacity."""
        quantity, counted = meaning.quantity, screen.taken & good
        low, high = quantity.typical
        if quantity.limits[0] > 0 and quantity.unit != "m/h" and counted.sum() > 4:
            median = float(np.median(values[counted][:: len(values) // 10_000 + 1]))
            low, high = max(low, median / _OUTLYING_FACTOR), min(high, median * _OUTLYING_FACTOR)
        odd = np.flatnonzero(counted & ((values < low) | (values > high)))
        if len(odd):
            where = screen.table.locate(Fault(""), int(odd[-1]), meaning.channel.place)
            self.reader.warnings.append(
                f"{quoted(meaning.channel.name)} has unusual values, which were stored: "
                f"{len(odd):,}. The last is {values[odd[-1]]:g} {quantity.unit}, at "
                f"{where.pointer or f'row {where.row}'}."
            )


def _as_a_column(quantity: Quantity) -> quantities.Quantity:
    return quantities.Quantity(
        quantity.label, quantity.units, quantity.limits, quantity.typical, quantity.usual, "map"
    )


def _may_be_in_thousands(measured: Measured) -> bool:
    """Flows of 24,000 and 26,400 are hardly 24 and 26.4, whatever mark other columns have."""
    numbers, size = measured.numbers, measured.quantity.units[measured.unit]
    if measured.unit not in FLOW or numbers.marks_shown or not numbers.ambiguous.any():
        return False
    small, large = (pick(*numbers.under.values())[numbers.ambiguous] for pick in (np.fmin, np.fmax))
    as_decimals = np.allclose(measured.values[numbers.ambiguous], small * size)
    return as_decimals and not (large % 10).any() and large.max() * size < _LARGEST_WORKS_M3_H


def _typical(written: Floats, unit: str, quantity: Quantity) -> int:
    """How many of the numbers are typical if they are in this unit. Noughts say nothing."""
    with np.errstate(over="ignore"):
        values = (written - ZEROS.get(unit, 0.0)) * quantity.units[unit]
    return int(
        ((values >= quantity.typical[0]) & (values <= quantity.typical[1]) & (written != 0)).sum()
    )


def _refuse_a_mislabelled_unit(
    meaning: Meaning, measured: Measured, written: Floats, counted: Booleans
) -> None:
    """Where most values are out of range and another unit mends that, the header is at fault."""
    quantity, values = meaning.quantity, measured.values[counted]
    half = int((np.abs(written) > 0).sum()) / 2
    exact = meaning.channel.text == quantity.name and not measured.wrong[counted].any()
    if exact or _typical(values, quantity.unit, quantity) >= half:
        return
    others = [u for u in quantity.usual or ("m", "cm", "mm") if u in quantity.units]
    if fitting := [unit for unit in others if _typical(written, unit, quantity) > half]:
        cause = (
            f"Its values are not plausible for {quantity.name} in {measured.unit}; "
            f"are they in {' or '.join(fitting)}?"
        )
        choices = [Assignment(meaning.channel.name, quantity, u, meaning.tank) for u in fitting]
        fault = ask(meaning, cause, list(map(str, choices)))
        first = int(np.flatnonzero(counted)[(np.abs(written) > 0).argmax()])
        table = meaning.channel.reader.table
        rows = meaning.channel.rows
        where = table.locate(
            fault, first if rows is None else int(np.flatnonzero(rows)[first]), measured.place
        )
        raise TableError(replace(where, column=fault.column))


def _why_wrong(measured: Measured, table: Table, index: int) -> Fault:
    return replace(
        measured.why_wrong(table, index, skippable=True), option="on_error", choices=["skip"]
    )
