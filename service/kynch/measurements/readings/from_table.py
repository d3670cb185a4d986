"""A lab sheet, a historian's export or a gateway's payload, read as SSVI readings."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kynch.errors import Fault
from kynch.measurements.indices import (
    INDICES,
    SOLIDS,
    WHY_NOT_SVI,
    Conversion,
    Index,
    index_named,
    names_mlss,
    restored_originals,
)
from kynch.measurements.ingest import CLOCK_TOLERANCE
from kynch.measurements.readings.arrays import QUALITIES, Readings
from kynch.measurements.readings.schemas import ReadingsQuery
from kynch.measurements.sheets.names import read_name
from kynch.measurements.sheets.other_routes import (
    TO_MEASUREMENTS,
    refuse_settling_curves,
    with_the_fitting_route,
)
from kynch.measurements.sheets.vocabulary import NOT_MEASURED
from kynch.measurements.values import Values
from kynch.plants.schemas import Plant
from kynch.science.arrays import Booleans, Floats
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quality import is_quality
from kynch.tabular.reading import Instructions, Reader, open_table
from kynch.tabular.selection import names_a_series, single_series
from kynch.tabular.statuses import Content, content_of_words
from kynch.tabular.tables import Table
from kynch.tabular.tags import may_hold_tags, names_a_unit, names_any_value, twins_of_ignition
from kynch.tabular.time_columns import find_time_columns, time_rank
from kynch.tabular.units import FLOW, LENGTH, SETTLED_VOLUME, TEMPERATURE, VELOCITY, find_unit
from kynch.times import now, to_microseconds

_NAMES_OF_AN_INDEX = {"index", "indextype", "type", "method"}
_OF_NO_INDEX = {*FLOW, *VELOCITY, *LENGTH, *TEMPERATURE, *SETTLED_VOLUME}
_REMARK = re.compile(r"comment|remark|note|bemerkung|kommentar|source|original")


def open_readings(data: bytes, told: Instructions) -> Table:
    def score(headings: list[Heading]) -> int:
        timed = any(time_rank(heading) is not None for heading in headings)
        valued = any(index_named(h.text) or names_any_value(h) for h in headings)
        several = sum(bool(heading.name) for heading in headings) > 1
        return several * (timed + valued + sum(map(told.names, headings)))

    return open_table(data, told, score, enough=2)


def read_readings(reader: Reader, plant: Plant, options: ReadingsQuery) -> Readings:
    """A reading for each row of the reader's table; its screen says which of them to take."""
    return read_readings_and_solids(reader, plant, options)[0]


def read_readings_and_solids(
    reader: Reader, plant: Plant, options: ReadingsQuery
) -> tuple[Readings, list[Values]]:
    """The same, and the MLSS of the rows that have no index."""
    refuse_settling_curves(reader.table)
    try:
        value = _value_place(reader, options.index)
    except TableError as error:
        raise with_the_fitting_route(error, reader.table, here="") from None
    _merge_ignitions_values(reader, value)
    table, screen = reader.table, reader.screen
    columns = find_time_columns(table, reader.told.time_column, taken={value})
    if columns is None:
        raise reader.missing("the time", "Name it with time_column=.", "time_column")
    tags = reader.series(_series_places(table, value, columns.date), columns.date)
    unit = _unit_beside(reader, value, columns.date)
    if other := _another_quantity(reader, value, tags, options.unit or unit, options.index):
        return _none_of(reader, value, other), []
    conversion = _conversion(reader, plant, value, tags, options.index)
    times = reader.times(columns, in_sequence=True)
    measured = reader.quantity(value, conversion.quantity, options.unit or unit)

    screen.set_notes_aside(times.dated, columns.date, measured.numbers.present)
    screen.refuse_shifted_rows()
    quality = _quality(reader, value, times.known)
    good = quality == 0
    without_index = screen.taken & good & times.known & ~measured.numbers.present
    screen.skip_cells_without_a_number(measured, good)
    screen.skip(reader.qualified_rows(value), "beyond_range")
    screen.refuse(~times.known, times.why_unknown)
    screen.refuse_wrong_numbers(measured, good)

    index, original = restored_originals(reader)
    if conversion.index != "ssvi":
        index[:], original = INDICES.index(conversion.index), measured.values
    sources, source = reader.sources(options.source)
    mlss, is_surely_mlss = _mlss(reader, value, good, options.concentration_unit)
    _warn_of_other_indices(reader, value, measured.numbers.present)
    reader.warn_of_groups()
    past = times.instants <= to_microseconds(now() + CLOCK_TOLERANCE)
    rows = np.flatnonzero(without_index & past & ~np.isnan(mlss) & is_surely_mlss)
    solids = Values.of(
        "mlss_g_l", times.instants[rows], mlss[rows], source=source[rows], sources=sources
    )
    readings = Readings(
        times=times.instants,
        ssvi=conversion.ssvi(measured.values),
        mlss=mlss,
        original=original,
        quality=quality,
        index=index,
        source=source,
        sources=sources,
    )
    return readings, [solids] if len(solids) else []


def _value_place(reader: Reader, asked: Index | None) -> int:
    """The column of the index asked for, or else of the best index, or else just of values."""
    table = reader.table
    if reader.told.value_column is not None:
        return table.column_called(reader.told.value_column, "value_column")
    headings = {at: h for at, h in enumerate(table.headings) if not is_quality(h)}
    named = {at: index_named(h.text) for at, h in headings.items() if not _is_derived(h.text)}
    kinds = [[at for at in named if named[at] == index] for index in (asked, *INDICES) if index]
    generic = [at for at, heading in headings.items() if names_any_value(heading)]
    kinds = [places for places in kinds if places]
    if len(kinds) > 1 and asked is None:
        # A form may have a column for an index that the lab does not measure.
        kinds.sort(key=lambda places: all(table.columns[at].blank().all() for at in places))
    places = next(filter(None, (*kinds, generic)), None)
    if places is None:
        raise reader.missing("SSVI or DSVI", "Name it with value_column=.", "value_column")
    if len(places) > 1:
        filled = [at for at in places if parse_numbers(table.columns[at]).present.any()]
        places = filled or places[:1]
    if len(places) > 1 and {headings[at].name for at in places} != {"intvalue", "floatvalue"}:
        names = [table.unique_names[at] for at in places]
        detail = f"Several columns hold readings: {listed(names)}. Pick one with value_column=."
        fault = Fault(detail, option="value_column", choices=names)
        raise TableError(table.locate(fault, None, None))
    return places[0]


def _is_derived(name: str) -> bool:
    """Whether a name is that of a target, a limit or a running average."""
    return NOT_MEASURED in read_name(name).meanings


def _another_quantity(
    reader: Reader, value: int, tags: list[str], unit: str | None, asked: Index | None
) -> str | None:
    """The name or the unit that shows the values to be no index, unless the user says they are."""
    table = reader.table
    heading = table.headings[value]
    names = [heading.text, *tags]
    if indices := [name for name in names if index_named(name)]:
        chosen = asked or (reader.told.value_column and index_named(heading.text))
        return None if chosen else next(filter(_is_derived, indices), None)
    if asked:
        return None
    if (unit := find_unit(unit or heading.unit or "")) in _OF_NO_INDEX:
        return unit
    if named := [name for name in names if read_name(name).names_a_measure]:
        return named[0]
    titles = [table.sheet.name or "", *(cell for row in table.rows_above() for cell in row if cell)]
    if any(map(index_named, titles)):
        return None
    return next((title for title in titles[:50] if read_name(title).sure), None)


def _none_of(reader: Reader, value: int, other: str) -> Readings:
    """A gateway sends only what changed, so its message about another tag is no fault."""
    detail = f"The values are of {quoted(other)}, which is no measured SSVI. {TO_MEASUREMENTS}"
    if reader.table.pointers is None:
        fault = Fault(f"{detail} If they are an index after all, say which with index=.")
        raise TableError(reader.table.locate(fault, None, value))
    reader.warnings.append(detail)
    reader.screen.skip(reader.screen.taken.copy(), "other_quantity")
    count = len(reader.table)
    missing, first = np.full(count, np.nan), np.zeros(count, np.int8)
    zeros = np.zeros(count, np.int64)
    return Readings(zeros, missing, missing, missing, first, first, zeros, [""])


def _merge_ignitions_values(reader: Reader, value: int) -> None:
    table = reader.table
    twins = twins_of_ignition(table)
    if value in twins and reader.told.value_column is None:
        for twin in twins:
            reader.rewrite(value, reader.table.columns[value].filled_from(table.columns[twin]))


def _series_places(table: Table, value: int, date: int) -> list[int]:
    others = [at for at in range(len(table.headings)) if at not in (value, date)]
    places = [at for at in others if names_a_series(table, at)]
    if index_named(table.headings[value].text):
        return [*places, *_index_places(table)]
    # Beside a column called just "value", a tag may go by any name.
    return sorted({*places, *(at for at in others if _holds_tags(table, at, not places))})


def _index_places(table: Table) -> list[int]:
    """The columns that say in each row which index was measured."""
    named = (at for at, heading in enumerate(table.headings) if heading.name in _NAMES_OF_AN_INDEX)
    return [at for at in named if b"svi" in table.columns[at].packed.lower()]


def _unit_beside(reader: Reader, value: int, date: int) -> str | None:
    """The unit in a column of its own. A `Unit` that is a part of the works is a series too."""
    headings = reader.table.headings
    places = [at for at, name in enumerate(headings) if names_a_unit(name)]
    # Where each quantity has a column of units, it follows that of the values.
    places = places if len(places) == 1 else [at for at in places if at == value + 1]
    if not places:
        return None
    valued = parse_numbers(reader.table.columns[value]).present
    texts, codes = reader.table.columns[places[0]].categories()
    written = (texts[code] for code in np.unique(codes[valued]).tolist())
    units = {find_unit(t) or t for t in written if content_of_words(fold(t)) != Content.EMPTY}
    if len(units) > 1:
        single_series(reader.table, places, date)
    unit = next(iter(units), "")
    of_the_values = places == [value + 1] or not index_named(headings[value].text)
    if not of_the_values or not (find_unit(unit) or "/" in unit):
        return None
    reader.note(reader.table, places[0], "unit")
    return unit


def _warn_of_other_indices(reader: Reader, value: int, present: Booleans) -> None:
    table = reader.table
    own = index_named(table.headings[value].text)
    for place, heading in enumerate(table.headings):
        if not own or index_named(heading.text) in (None, own, "svi"):
            continue
        if count := int((parse_numbers(table.columns[place]).present & ~present).sum()):
            reader.warnings.append(
                f"Skipped rows that have a value under {quoted(heading.text)}: {count:,}. "
                "To store them, send those rows again with value_column=."
            )


def _holds_tags(table: Table, place: int, sole: bool) -> bool:
    """Whether a column names what was measured. With `sole`, no other is known to."""
    heading, column = table.headings[place], table.columns[place]
    if is_quality(heading) or time_rank(heading) is not None or _REMARK.search(heading.name):
        return False
    if (sole and may_hold_tags(table, place)) or b"svi" in column.packed.lower():
        return True
    # Whatever its name, a column that says "Influent flow" in every row is one of tags.
    texts = column.sample(len(table) // 100 + 1).categories()[0]
    return all(text[:1].isalpha() and read_name(text).names_a_measure for text in texts)


def _conversion(
    reader: Reader, plant: Plant, value: int, tags: list[str], asked: Index | None
) -> Conversion:
    """The index is the one named nearest to the values: row, header, tag, sheet and then title."""
    table = reader.table
    titles = (cell for row in table.rows_above()[::-1] for cell in row)
    stated = [tag for tag in tags if _index_places(table) and tag.lower() in INDICES]
    names = (*stated, table.headings[value].text, *tags, table.sheet.name or "", *titles)
    name, named = next(((n, index) for n in names if (index := index_named(n))), ("", None))
    conversion = Conversion.at(plant, asked or named or "ssvi")
    if conversion is None:
        fault = Fault(WHY_NOT_SVI, option="index", choices=["ssvi", "dsvi"])
        raise TableError(reader.table.locate(fault, None, value))
    if not asked and not named:
        reader.warnings.append(
            "Nothing in the data names an index, so the values were stored as SSVI. If they are "
            "that, give index=ssvi; if they are something else, send them to …/measurements."
        )
    if asked and named and asked != named:
        reader.warnings.append(f"{quoted(name)} was read as {asked.upper()}, as index= says.")
    reader.warnings += conversion.warnings
    return conversion


def _quality(reader: Reader, value: int, timed: Booleans) -> NDArray[np.int8]:
    """Rows that are not good are skipped. Only Kynch's own layout keeps them, as JSON does."""
    table, good = reader.table, reader.good_rows(value)
    quality = np.where(good, 0, -1).astype(np.int8)
    place = table.place_of("quality")
    if place is not None and {"measured_at", "ssvi_ml_g"} <= set(table.names):
        texts, codes = table.columns[place].categories()
        own = np.array([QUALITIES.index(t) if t in QUALITIES[1:] else -1 for t in texts], np.int8)
        quality = np.where(good | ~timed, quality, own[codes])
    reader.screen.skip(quality < 0, "bad_quality")
    return quality


def _mlss(reader: Reader, value: int, good: Booleans, unit: str | None) -> tuple[Floats, bool]:
    """The values, and whether the column's name leaves no doubt, as a bare TSS does."""
    headings = reader.table.headings
    named = {at: read_name(h.text) for at, h in enumerate(headings) if at != value}
    sure = [at for at, name in named.items() if name.sure and name.quantities[0].name == "mlss_g_l"]
    places = [at for at in named if names_mlss(headings[at]) and not _is_derived(headings[at].text)]
    places = [at for at in places if "mlss" in headings[at].name] or places
    if len(places) > 1:
        names = listed(headings[at].text for at in places)
        reader.warnings.append(f"No MLSS was stored, since it could be any of {names}.")
    if len(places) != 1:
        return np.full(len(reader.table), np.nan), False
    mlss = reader.quantity(places[0], replace(SOLIDS, name="MLSS"), unit)
    reader.screen.refuse_wrong_numbers(mlss, good)
    worded = np.isin(mlss.numbers.content, (Content.STATUS_TEXT, Content.BEYOND_RANGE))
    if count := int((worded & reader.screen.taken).sum()):
        reader.warnings.append(f"Readings with a status or a limit in place of an MLSS: {count:,}.")
    return np.where(mlss.wrong, np.nan, mlss.values), places[0] in sure
