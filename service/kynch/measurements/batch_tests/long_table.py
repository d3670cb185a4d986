"""A long table: a row for each point of a curve, or for each test with its zone velocity."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.measurements.batch_tests import vocabulary
from kynch.measurements.batch_tests.curves import Cylinder, FoundTest, curve_fields, read_levels
from kynch.measurements.batch_tests.schemas import MAX_TESTS_PER_REQUEST
from kynch.measurements.batch_tests.sheet import Lab, ssvi_fields
from kynch.measurements.indices import INDICES, SOLIDS, Conversion, restored_originals
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular.dates import MINUTE
from kynch.tabular.headings import Heading
from kynch.tabular.quantities import Measured, Quantity
from kynch.tabular.times import TimeColumns
from kynch.times import from_microseconds, to_microseconds


@dataclass(frozen=True)
class Layout:
    """The places of a long table's columns. It has times and levels, or velocities, or both."""

    concentration: int
    times: TimeColumns | None
    elapsed: int | None
    level: int | None
    velocity: int | None


def read_long_table(lab: Lab, layout: Layout, elapsed: Measured | None) -> list[FoundTest]:
    if elapsed is not None:
        _fill_down(lab, layout, elapsed.values)
    rows = _Rows(lab, layout, elapsed)
    found = []
    for (instant, concentration, label), indices in rows.tests().items():
        where = lab.reader.table.locate(Fault(""), indices[0], None)
        fields: dict[str, object] = {
            "tested_at": from_microseconds(instant),
            "concentration_g_l": concentration,
            "label": label,
        }
        try:
            found.append(FoundTest(fields | rows.results(np.array(indices)), where))
        except ValueError as error:
            lab.reader.screen.blame(lab.reader.table.locate(Fault(str(error)), indices[0], None))
    return found


class _Rows:
    """Every column of the table, read and screened."""

    def __init__(self, lab: Lab, layout: Layout, elapsed: Measured | None) -> None:
        self.lab, self.elapsed = lab, elapsed
        reader, screen = lab.reader, lab.reader.screen
        self.cylinder = Cylinder(lab.column_heights()[0], lab.column_volumes()[0])
        self.heights = self._optional(vocabulary.names_column_height, vocabulary.COLUMN_HEIGHT)
        self.volumes = self._optional(vocabulary.names_column_volume, vocabulary.COLUMN_VOLUME)
        self.levels = self.velocities = None
        if layout.level is not None:
            self.levels = read_levels(lab, layout.level, self.cylinder.height)
        if layout.velocity is not None:
            unit = lab.options.unit if layout.level is None else None
            self.velocities = reader.quantity(layout.velocity, vocabulary.VELOCITY, unit)
        self.on_curve = self._screen_results()
        self.solids = reader.quantity(layout.concentration, SOLIDS, lab.options.concentration_unit)
        screen.skip_cells_without_a_number(self.solids, screen.taken)
        screen.refuse_wrong_numbers(self.solids, screen.taken)
        self.instants = self._instants(layout.times)
        self.ssvi = self._ssvi()

    def tests(self) -> dict[tuple[int, float, str], list[int]]:
        """The rows of each test. A column such as `cylinder` is a label only if one is needed."""
        headings = self.lab.reader.table.headings
        labels = (at for at, heading in enumerate(headings) if vocabulary.names_label(heading))
        tests = self._grouped(label := next(labels, None))
        spare = next((at for at, h in enumerate(headings) if vocabulary.may_name_label(h)), None)
        if label is None and spare is not None and any(map(self._repeats, tests.values())):
            return self._grouped(spare)
        return tests

    def results(self, rows: Integers) -> dict[str, object]:
        """The curve or the velocity, and the SSVI. Raises ValueError if the rows disagree."""
        height = _one(self.heights, rows) or self.cylinder.height
        cylinder = Cylinder(height, _one(self.volumes, rows) or self.cylinder.volume)
        points = rows[self.on_curve[rows]]
        if self.elapsed and self.levels and len(points):
            fields = curve_fields(self.lab, self.elapsed, self.levels, points, cylinder)
            # An empty cell under "column height" says that it is not known, as in an export.
            if self.heights:
                fields["column_height_m"] = height
        else:
            fields = {"zone_velocity_m_h": _one(self.velocities, rows), "column_height_m": height}
        return fields | self.ssvi(rows)

    def _screen_results(self) -> Booleans:
        screen = self.lab.reader.screen
        on_curve = np.ones(len(screen.taken), np.bool_)
        if self.velocities:
            on_curve &= bool(self.levels) & ~self.velocities.numbers.present
            if self.levels:
                on_curve |= self.levels.numbers.present
            screen.skip_cells_without_a_number(self.velocities, ~on_curve)
            screen.refuse_wrong_numbers(self.velocities, ~on_curve)
        for measured in filter(None, (self.levels, self.elapsed)):
            screen.skip_cells_without_a_number(measured, on_curve)
            screen.refuse_wrong_numbers(measured, on_curve)
        return on_curve

    def _instants(self, columns: TimeColumns | None) -> Integers:
        reader = self.lab.reader
        if columns is None:
            tested_at: datetime = self.lab.tested_at()[0]
            return np.full(len(reader.table), to_microseconds(tested_at))
        times = reader.times(columns, in_sequence=False)
        reader.screen.refuse(~times.known, times.why_unknown)
        return times.instants

    def _ssvi(self) -> Callable[[Integers], dict[str, object]]:
        reader = self.lab.reader
        chosen = self.lab.best_index(reader.table.headings)
        if chosen is None:
            noted = self.lab.ssvi()[0]
            return lambda _: noted
        place, conversion = chosen
        measured = reader.quantity(place, conversion.quantity)
        reader.screen.refuse_wrong_numbers(measured, reader.screen.taken)
        index, original = restored_originals(reader)

        def fields(rows: Integers) -> dict[str, object]:
            first = rows[0]
            kept = Conversion(INDICES[index[first]], 1.0)
            return ssvi_fields(kept, original[first]) | ssvi_fields(
                conversion, _one(measured, rows)
            )

        return fields

    def _optional(self, suits: Callable[[Heading], bool], quantity: Quantity) -> Measured | None:
        reader = self.lab.reader
        for place, heading in enumerate(reader.table.headings):
            if suits(heading):
                measured = reader.quantity(place, quantity)
                reader.screen.refuse_wrong_numbers(measured, reader.screen.taken)
                return measured
        return None

    def _grouped(self, label: int | None) -> dict[tuple[int, float, str], list[int]]:
        reader = self.lab.reader
        labels, codes = [""], np.zeros(len(reader.table), np.int64)
        if label is not None:
            labels, codes = reader.texts(label, "label")
        rows = np.flatnonzero(reader.screen.taken)
        columns = (rows, self._starts(rows, codes[rows]), self.solids.values[rows], codes[rows])
        tests: defaultdict[tuple[int, float, str], list[int]] = defaultdict(list)
        for row, instant, solids, code in zip(*(c.tolist() for c in columns), strict=True):
            tests[instant, solids, labels[code]].append(row)
        if len(tests) > MAX_TESTS_PER_REQUEST:
            raise TooLarge(f"A request holds at most {MAX_TESTS_PER_REQUEST:,} tests.")
        return tests

    def _starts(self, rows: Integers, labels: Integers) -> Integers:
        """When each row's test began. A logger stamps every point with a time of its own."""
        instants = self.instants[rows]
        if self.elapsed is None or not len(rows):
            return instants
        solids = self.solids.values[rows]
        order = np.lexsort((labels, solids))
        steps = np.diff(self.elapsed.values[rows][order])
        in_step = (steps > 0) & (np.abs(np.diff(instants[order]) / MINUTE - steps) <= 1)
        follows = in_step & (np.diff(solids[order]) == 0) & (np.diff(labels[order]) == 0)
        first = np.where(np.concatenate(([False], follows)), 0, np.arange(len(rows)))
        instants[order] = instants[order][np.maximum.accumulate(first)]
        return instants

    def _repeats(self, rows: list[int]) -> bool:
        return len(rows) > (len(np.unique(self.elapsed.values[rows])) if self.elapsed else 1)


def _one(measured: Measured | None, rows: Integers) -> float | None:
    """The value that a test's rows give for something that it has only one of."""
    if measured is None:
        return None
    values = np.unique(measured.values[rows][measured.numbers.present[rows]]).tolist()
    if len(values) > 1:
        raise ValueError(
            f"One test has both {values[0]:g} and {values[1]:g} as its {measured.quantity.name}. "
            "If these are replicates, tell them apart in a column called label."
        )
    return float(values[0]) if values else None


def _fill_down(lab: Lab, layout: Layout, minutes: Floats) -> None:
    """What a sheet writes only on a test's first row, or in a merged cell, holds for the rest."""
    table = lab.reader.table
    starts = np.concatenate(([True], ~(np.diff(minutes) > 0)))
    dates = [layout.times.date, layout.times.time_of_day] if layout.times else []
    labels = [
        at
        for at, heading in enumerate(table.headings)
        if vocabulary.names_label(heading) or vocabulary.may_name_label(heading)
    ]
    for place in (layout.concentration, *labels, *dates):
        if place is None or (~(blank := table.columns[place].blank()) & ~starts).any():
            continue
        own = ~blank if place in dates else starts
        source = np.maximum.accumulate(np.where(own, np.arange(len(table)), 0))
        lab.reader.rewrite(place, table.columns[place].at(source))
