"""A lab sheet: one column of settling times, and one of levels for each dilution."""

import re
from collections import Counter

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batch_tests.curves import Cylinder, FoundTest, curve_fields, read_levels
from kynch.measurements.batch_tests.sheet import Lab, sole_note
from kynch.measurements.batch_tests.vocabulary import elapsed_rank
from kynch.measurements.indices import SOLIDS, names_solids
from kynch.science.arrays import Floats
from kynch.tabular import units
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quality import is_quality
from kynch.tabular.quantities import Measured
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import time_rank

_CONCENTRATION = re.compile(
    r"(\d[\d.,]*(?:[ ']\d{3})*[ _]?(?:m?g ?[/_] ?l|kg ?[/_] ?m[3³]|ppm))"
    # With no unit, a small whole number would be that of the cylinder.
    r"|^(?:mlss|tss|ts)[ =:]+(\d{3,}|\d+[.,]\d+)(?: \((?:cm|mm|m|ml)\))?$",
    re.IGNORECASE,
)
_LEVEL_UNITS = {*units.LENGTH, *units.VOLUME, "mL/L", "%"}
_LONGEST_LABEL = 200


def concentration_in(name: str) -> str:
    """The concentration in a column's name, or an empty text."""
    match = _CONCENTRATION.search(name[:200])
    return (match[1] or match[2]).replace("_", " ") if match else ""


def read_lab_sheet(lab: Lab, elapsed: Measured) -> list[FoundTest]:
    reader, table = lab.reader, lab.reader.table
    places = _level_places(lab, elapsed.place)
    concentrations = _concentrations(lab, places)
    places, concentrations = _dilutions(lab, places, concentrations)
    cylinders = map(Cylinder, lab.column_heights(places), lab.column_volumes(places))
    times, indices = lab.tested_at(places), lab.ssvi(places)
    repeats = Counter(zip(times, concentrations.tolist(), strict=True))
    found = []
    for place, time, concentration, ssvi, cylinder in zip(
        places, times, concentrations.tolist(), indices, cylinders, strict=True
    ):
        levels = read_levels(lab, place, cylinder.height)
        screen = reader.screen.for_one_column()
        screen.skip_cells_without_a_number(levels, screen.taken)
        screen.refuse_wrong_numbers(levels, screen.taken)
        if not screen.taken.any():
            continue
        where = table.locate(Fault(""), None, place)
        fields = {"tested_at": time, "concentration_g_l": concentration, **ssvi}
        if repeats[time, concentration] > 1:
            fields["label"] = _label(table, place)
        try:
            fields |= curve_fields(lab, elapsed, levels, np.flatnonzero(screen.taken), cylinder)
        except ValueError as error:
            screen.blame(table.locate(Fault(str(error)), None, place))
        else:
            found.append(FoundTest(fields, where))
    return found


def _level_places(lab: Lab, elapsed: int) -> list[int]:
    table, asked = lab.reader.table, lab.reader.told.value_column
    if asked is not None:
        return [table.column_called(asked, "value_column")]
    others = [at for at in range(len(table.headings)) if at != elapsed]
    timed = [at for at in others if elapsed_rank(table.headings[at]) == 2]
    others = [at for at in others if at not in timed]
    if second := [at for at in timed if not _same_times(table, at, elapsed)]:
        detail = "There is more than one column of times. Give all dilutions the same one."
        raise TableError(table.locate(Fault(detail), None, second[0]))
    places = [
        at
        for at in others
        if parse_numbers(table.columns[at]).present.any()
        and not is_quality(table.headings[at])
        and time_rank(table.headings[at]) is None
    ]
    empty = [at for at in others if at not in places and table.headings[at].unit in _LEVEL_UNITS]
    lab.reader.warnings += [f"{quoted(table.headings[at].text)} has no readings." for at in empty]
    if not places:
        raise lab.reader.missing("blanket heights or volumes", "Add one for each dilution.")
    return places


def _same_times(table: Table, place: int, other: int) -> bool:
    """Whether a column repeats another's times, in its own unit."""
    minutes = (
        np.fmin(*parse_numbers(table.columns[at]).under.values())
        * units.DURATION.get(table.headings[at].unit or "", 1.0)
        for at in (place, other)
    )
    one, another = minutes
    return np.allclose(one, another, rtol=0, atol=0.01)


def _concentrations(lab: Lab, places: list[int]) -> Floats:
    """From a row of their own, or else from the columns' names, or else one for a lone column."""
    for find in (_from_a_row, _from_names, _for_a_lone_column, _from_bare_names):
        if (found := find(lab, places)) is not None:
            return found
    detail = (
        "No concentration is given for each test. Add a row called TSS (mg/L) with one under "
        "each dilution, or a column called concentration_g_l."
    )
    option = "concentration_g_l" if _lone_column(lab, places) is not None else None
    raise TableError(lab.reader.table.locate(Fault(detail, option=option), None, None))


def _from_a_row(lab: Lab, places: list[int]) -> Floats | None:
    notes = lab.notes.called(names_solids)
    filled = [sum(cell[:1].isdigit() for cell in note.at(places)) for note in notes]
    rows = [note for note, count in zip(notes, filled, strict=True) if count == max(filled) > 1]
    if len({tuple(note.at(places)) for note in rows}) > 1:
        detail = f"Rows {rows[0].row} and {rows[-1].row} both give concentrations. Keep one."
        raise TableError(Fault(detail, row=rows[-1].row))
    return lab.concentrations(rows[0], rows[0].at(places)) if rows else None


def _from_names(lab: Lab, places: list[int]) -> Floats | None:
    table = lab.reader.table
    header = (table.header_row or 1, [heading.text for heading in table.headings])
    for row, names in (header, *lab.notes.above[::-1]):
        cells = [concentration_in(names[at]) if at < len(names) else "" for at in places]
        if sum(map(bool, cells)) >= (1 if row == header[0] else 2):
            named = Table.of(table.sheet, "concentration", cells, row)
            return lab.reader.quantity(0, SOLIDS, of=named).values
    return None


def _for_a_lone_column(lab: Lab, places: list[int]) -> Floats | None:
    lone, value = _lone_column(lab, places), lab.options.concentration_g_l
    if lone is not None and value is None:
        note = sole_note(lab.notes.called(names_solids), "concentration_g_l")
        value = float(lab.concentrations(note, [note.value])[0]) if note else None
    return (
        None if lone is None or value is None else np.where(np.equal(places, lone), value, np.nan)
    )


def _lone_column(lab: Lab, places: list[int]) -> int | None:
    levels = [at for at in places if lab.reader.table.headings[at].unit in _LEVEL_UNITS] or places
    return levels[0] if len(levels) == 1 else None


def _from_bare_names(lab: Lab, places: list[int]) -> Floats | None:
    """Numbers as names may as well be cylinders or percentages, so the user has to say."""
    table, unit = lab.reader.table, lab.options.concentration_unit
    named = Table.of(
        table.sheet, "concentration", [_name(table, at) for at in places], table.header_row or 1
    )
    if not parse_numbers(named.columns[0]).present.all():
        return None
    if unit is None:
        detail = (
            "If the columns' names are concentrations, give concentration_unit=. If they are not, "
            "add a row called TSS (mg/L) with one under each dilution."
        )
        fault = Fault(detail, option=SOLIDS.option, choices=list(SOLIDS.usual))
        raise TableError(table.locate(fault, None, None))
    return lab.reader.quantity(0, SOLIDS, unit, of=named).values


def _dilutions(lab: Lab, places: list[int], concentrations: Floats) -> tuple[list[int], Floats]:
    """A column with no concentration is an omission if it looks like the others, else no test."""
    table, known = lab.reader.table, ~np.isnan(concentrations)
    kept = np.array(places)[known].tolist()
    for place in np.array(places)[~known].tolist():
        if not kept or table.headings[place].unit in {table.headings[at].unit for at in kept}:
            detail = "The column has no concentration. Add it, or remove the column."
            lab.reader.screen.blame(table.locate(Fault(detail), None, place))
    return kept, concentrations[known]


def _label(table: Table, place: int) -> str:
    """Replicates are told apart by their columns' names, or by their places if those are alike."""
    name = _name(table, place)
    unique = name and sum(h.text == table.headings[place].text for h in table.headings) == 1
    return name[:_LONGEST_LABEL] if unique else f"column {place + 1}"


def _name(table: Table, place: int) -> str:
    """A column's name without the unit in brackets after it."""
    return re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", table.headings[place].text)
