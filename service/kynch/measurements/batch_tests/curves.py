"""Settling times in minutes and blanket heights in metres, from whatever the lab wrote down."""

import re
from dataclasses import dataclass, replace

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batch_tests.sheet import Lab
from kynch.measurements.batch_tests.vocabulary import (
    ELAPSED,
    HEIGHT,
    SETTLED_SHARE,
    SETTLED_VOLUME,
    names_level,
)
from kynch.measurements.indices import SOLIDS
from kynch.platform.http.models import COLUMN_HEIGHT_RANGE
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular import units
from kynch.tabular.cells import as_cell
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, placed, quoted
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quantities import Measured
from kynch.tabular.reading import Reader
from kynch.tabular.tables import holds_values
from kynch.tabular.units import find_unit

_STOPWATCH = re.compile(r"(\d{1,4}):([0-5]\d(?:\.\d+)?)(?::([0-5]\d(?:\.\d+)?))?")
# The span in which a test's last reading lies, in each unit that times may be written in.
_USUAL_DURATION = {"min": (3.0, 1440.0), "s": (120.0, 86_400.0), "h": (0.1, 8.0)}
_USUAL_FILL_M = (0.1, 5.0)
_USUAL_FILL_ML = (100.0, 5000.0)
_READING_NOISE = 0.05
_LONGEST_TEST_HOURS = 12
# No test has its first reading this late, so such times were read off the wall clock.
_EARLIEST_CLOCK_HOUR = 4
_CLOCK = replace(ELAPSED, name="clock time of the reading")
# The ends of "Dilution 60 %", "Sludge 600 mL" and "Column M" belong to the name.
_NO_UNIT = re.compile(r"(?:.*\d ?%|(?:.*\W)?\d\d+ ?(?i:ml)|(?:.*\W)?[\d.,]+ ?[lL]|.*\w [A-Z])")


@dataclass(frozen=True)
class FoundTest:
    """A test's fields as they would be posted in JSON, and where it stands in the file."""

    fields: dict[str, object]
    place: Fault


def read_elapsed(reader: Reader, place: int, asked: str | None) -> Measured:
    table = reader.table
    unit = asked or table.headings[place].unit or find_unit(table.headings[place].name)
    if b":" in table.columns[place].packed:
        unit = _from_stopwatch(reader, place, asked)
        hours = parse_numbers(reader.table.columns[place]).under["point"]
        if unit == "h" and not (hours < _EARLIEST_CLOCK_HOUR).any():
            reader.warnings.append("The times are clock times. Each test starts at its first one.")
            return reader.quantity(place, _CLOCK, unit)
    if unit is None and not (numbers := parse_numbers(table.columns[place])).typed_units:
        last = _largest(np.fmin(*numbers.under.values()))
        fitting = [u for u, (low, high) in _USUAL_DURATION.items() if low <= last <= high]
        unit = _sole_unit(reader, place, fitting or list(_USUAL_DURATION), ELAPSED.option)
    return reader.quantity(place, ELAPSED, unit)


def read_levels(lab: Lab, place: int, column_height: float | None) -> Measured:
    """A column of blanket heights, or of volumes read off a cylinder's scale."""
    reader = lab.reader
    numbers = parse_numbers(reader.table.columns[place])
    typed = (unit for unit, _ in numbers.typed_units)
    # A dilution's column may be named after its concentration.
    heading = reader.table.headings[place]
    named = None if _NO_UNIT.fullmatch(heading.text) else heading.unit
    unit = lab.options.unit or (None if named in SOLIDS.usual else named) or next(typed, None)
    unit = unit or _unit_above(lab)
    if unit is None:
        first = _largest(np.fmin(*numbers.under.values()))
        fitting = _level_units(first, column_height, lab.options.column_volume_ml)
        unit = _sole_unit(reader, place, fitting or [*HEIGHT.usual, "mL"], HEIGHT.option)
    kinds = (SETTLED_VOLUME, SETTLED_SHARE)
    quantity = next((kind for kind in kinds if find_unit(unit) in kind.units), HEIGHT)
    return reader.quantity(place, quantity, unit)


@dataclass(frozen=True)
class Cylinder:
    """The height of the fill in metres, and its volume in mL, where they are known."""

    height: float | None
    volume: float | None


def curve_fields(
    lab: Lab, elapsed: Measured, levels: Measured, rows: Integers, cylinder: Cylinder
) -> dict[str, object]:
    """The curve through these rows, and the column's height. Raises ValueError if there is none."""
    rows = rows[np.argsort(elapsed.values[rows], kind="stable")]
    minutes, heights = elapsed.values[rows], levels.values[rows]
    if elapsed.quantity is _CLOCK:
        minutes = np.round(minutes - minutes[0], 6)
    repeats = np.diff(minutes) == 0
    if (clashes := repeats & (np.diff(heights) != 0)).any():
        first, second = lab.reader.table.rows[rows[clashes.argmax() :][:2]]
        raise ValueError(
            f"Rows {first} and {second} give one test two levels at {minutes[clashes.argmax()]:g} "
            "min. If they are replicates, tell them apart in a column called label."
        )
    kept = np.concatenate(([True], ~repeats))
    minutes, heights, rows = minutes[kept], heights[kept], rows[kept]
    if len(minutes) < 2:
        raise ValueError("The test has only one reading, and a curve needs at least two.")
    start = float(heights[0]) if minutes[0] == 0 else None
    height = cylinder.height
    if levels.quantity is not HEIGHT:
        heights = np.round(heights * _metres_per_ml(lab, levels, cylinder, start), 12)
    elif levels.unit != "m" and heights.max() < COLUMN_HEIGHT_RANGE[0]:
        raise ValueError(f"The blanket is never above {heights.max():g} m; is it in {levels.unit}?")
    elif height is None and start == heights.max() >= COLUMN_HEIGHT_RANGE[0]:
        height = start
    sound = _screen_rises(lab.reader, levels.place, rows, heights, height)
    minutes, heights = minutes[sound], heights[sound]
    curve = {"time_min": minutes.tolist(), "height_m": heights.tolist()}
    return {"curve": curve, "column_height_m": height}


def _screen_rises(
    reader: Reader, place: int, rows: Integers, heights: Floats, column_height: float | None
) -> Booleans:
    """Name the level that makes a blanket rise, and say which levels to keep.

    Sludge may truly float up, so such a level is refused only if it is above the column.
    """
    sound = np.ones(len(heights), np.bool_)
    noise = _READING_NOISE * float(np.median(heights))
    rises = np.flatnonzero(np.diff(heights) > noise) + 1
    if not len(rises):
        return sound
    at = int(rises[0])
    # If the next level carries on from the one before, it was this one that was typed too low.
    at -= at > 1 and heights[at] <= heights[at - 2]
    cell = quoted(reader.table.columns[place][rows[at]])
    detail = f"{cell} makes the blanket rise between two readings. Is it mistyped?"
    fault = reader.table.locate(Fault(detail), int(rows[at]), place)
    if column_height is not None and heights[at] > 1.05 * column_height:
        reader.screen.blame(fault)
        sound[at] = False
    else:
        reader.warnings.append(placed(fault))
    return sound


def _metres_per_ml(lab: Lab, levels: Measured, cylinder: Cylinder, start: float | None) -> float:
    volume = 1000.0 if levels.quantity is SETTLED_SHARE else cylinder.volume
    questions = []
    if cylinder.height is None:
        detail = (
            "The levels are volumes, and a velocity needs heights. Give column_height_m=, the "
            "height in metres to which the cylinder was filled."
        )
        questions.append(Fault(detail, option="column_height_m"))
    if volume is None and not start:
        detail = "No reading at time 0 shows how full the cylinder was. Give column_volume_ml=."
        questions.append(Fault(detail, option="column_volume_ml"))
    full = volume or start
    if cylinder.height is None or not full:
        raise TableError(*(lab.reader.table.locate(q, None, levels.place) for q in questions))
    if volume is None:
        lab.reader.warnings.append(
            f"The column's height was taken to hold {full:g} mL, the reading at time 0. "
            "If it holds another volume, give column_volume_ml=."
        )
    elif _largest(levels.values) > 1.05 * full:
        detail = f"A level of {_largest(levels.values):g} mL is above the column's {full:g} mL."
        fault = Fault(f"{detail} Correct it, or column_volume_ml=.", option="column_volume_ml")
        raise TableError(
            lab.reader.table.locate(fault, int(np.nanargmax(levels.values)), levels.place)
        )
    return cylinder.height / full


def _unit_above(lab: Lab) -> str | None:
    """The unit of a name such as `Height (cm)` that spans the dilutions' own names."""
    cells = lab.notes.above[-1][1] if lab.notes.above else []
    headings = [parse_heading(cell) for cell in cells if cell]
    spanning = {heading.unit for heading in headings if names_level(heading) and heading.unit}
    return spanning.pop() if len(spanning) == 1 and not holds_values(cells) else None


def _level_units(first: float, height: float | None, volume: float | None) -> list[str]:
    """The units in which a curve that starts at `first` could fill the column."""
    if volume is not None and 0.5 <= first / volume <= 1.05:
        return ["mL"]
    low, high = _USUAL_FILL_M if height is None else (0.9 * height, 1.05 * height)
    lengths = [unit for unit in HEIGHT.usual if low <= first * units.LENGTH[unit] <= high]
    may_be_volume = _USUAL_FILL_ML[0] <= first <= _USUAL_FILL_ML[1] and not (height and lengths)
    return [*lengths, "mL"] if may_be_volume else lengths


def _sole_unit(reader: Reader, place: int, fitting: list[str], option: str) -> str:
    if len(fitting) == 1:
        reader.warn_of_inferred_unit(reader.table, place, fitting[0])
        return fitting[0]
    detail = (
        f"The column names no unit, and could be in {' or '.join(fitting)}. "
        f"Put the unit in the header, or give {option}=."
    )
    fault = Fault(detail, option=option, choices=list(fitting))
    raise TableError(reader.table.locate(fault, None, place))


def _from_stopwatch(reader: Reader, place: int, asked: str | None) -> str | None:
    """Rewrite 1:30 as 1.5, and return the unit of its first field."""
    table, heading = reader.table, reader.table.headings[place]
    texts, codes = table.columns[place].categories()
    matches = [_STOPWATCH.fullmatch(text) for text in texts]
    fields = [[float(part) for part in match.groups() if part] for match in matches if match]
    if not fields:
        return asked or heading.unit
    minutes = heading.unit == "min" or re.search(r"(?<![:\w])(mm?|min):s", heading.text.lower())
    hours = heading.unit == "h" or re.search(r"\bhh?:m", heading.text.lower())
    longest = max(map(len, fields))
    unit = asked or ("min" if minutes else "h" if hours else None)
    if longest == 3 and not asked:
        # A spreadsheet stores a typed 30:00 as thirty hours.
        mistyped = max(fields)[0] - min(fields)[0] > _LONGEST_TEST_HOURS
        unit = None if mistyped or (minutes and max(fields)[0] > 2) else "h"
    if unit is None:
        detail = "The times could be minutes:seconds or hours:minutes. Give time_unit=min or h."
        fault = Fault(detail, option=ELAPSED.option, choices=["min", "h"])
        raise TableError(table.locate(fault, None, place))
    amounts = iter(_sexagesimal(parts, shift=longest == 3 and not asked) for parts in fields)
    texts = [as_cell(next(amounts)) if m else text for m, text in zip(matches, texts, strict=True)]
    reader.rewrite(place, Column.of(texts[code] for code in codes.tolist()))
    return unit


def _sexagesimal(parts: list[float], *, shift: bool) -> float:
    """With `shift`, 59:30 among times such as 1:00:00 is in minutes and seconds."""
    padded = [0.0] * (3 - len(parts)) + parts if shift else parts
    return sum(part / 60**power for power, part in enumerate(padded))


def _largest(values: Floats) -> float:
    return float(np.nanmax(values, initial=0.0))
