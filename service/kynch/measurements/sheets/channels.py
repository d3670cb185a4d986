"""A table as channels: a column of a wide sheet, or the rows of one tag in a long table."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kynch.measurements.sheets.keys import Key, group_rows, key_at, too_many_tags
from kynch.measurements.sheets.layout import Part
from kynch.measurements.sheets.merged_cells import fill_merged_cells
from kynch.measurements.sheets.names import read_name
from kynch.measurements.sheets.settleometer import settling_times, unit_of_levels
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quality import is_quality
from kynch.tabular.reading import Reader
from kynch.tabular.statuses import Content, content_of_words
from kynch.tabular.tables import Table
from kynch.tabular.tags import names_a_unit, names_any_value, twins_of_ignition
from kynch.tabular.time_columns import time_rank
from kynch.tabular.times import TimeColumns
from kynch.tabular.units import LENGTH

_NUMBER = re.compile(rb"[^\0A-Za-z0-9]{0,40}\d")
_MONTH = re.compile(r"0?[1-9]|1[0-2]|\D*")
_LATER_NUMBER = re.compile(rb"\0" + _NUMBER.pattern)


@dataclass(eq=False)
class Channel:
    part: Part
    reader: Reader
    place: int
    name: str
    """What `map` calls it."""
    aliases: tuple[str, ...]
    text: str
    """Its own name, or its tag's."""
    context: str
    """The names of the group, the sheet and the sampling place that it belongs to."""
    unit: str = ""
    """What a column of units says."""
    line: str = ""
    tank: str = ""
    line_or_tank: str = ""
    is_tag: bool = False
    group: tuple[Integers, int] | None = None
    """Each row's group and this channel's, if it has only some of the rows."""

    @property
    def rows(self) -> Booleans | None:
        return None if self.group is None else np.equal(*self.group)

    @cached_property
    def cells(self) -> Column:
        column, rows = self.reader.table.columns[self.place], self.rows
        return column if rows is None else column.take(rows)

    @cached_property
    def has_numbers(self) -> bool:
        return bool(_NUMBER.match(self.cells.packed) or _LATER_NUMBER.search(self.cells.packed))

    @cached_property
    def medians(self) -> tuple[float, float]:
        """That of the numbers above nought, with a decimal point and with a decimal comma."""
        numbers = parse_numbers(self.cells)
        marks = [numbers.mark] * 2 if numbers.mark else list(numbers.under)
        positive = (
            values[(values > 0) & (values < 1e12)]
            for values in (numbers.under[mark] for mark in marks)
        )
        point, comma = (float(np.median(values)) if len(values) else np.nan for values in positive)
        return point, comma


def find_channels(
    part: Part, reader: Reader, times: TimeColumns, mapped: Collection[str], tanks: Collection[str]
) -> list[Channel]:
    """`mapped` are the folded names that the user has assigned, and `tanks` the plant's own."""
    _merge_twins(reader)
    table = reader.table
    reader.note_times(table, times)
    free = [at for at in range(len(table.headings)) if at not in (times.date, times.time_of_day)]
    assigned = {at for at in free if fold(table.headings[at].text) in mapped}
    asked = reader.told.value_column
    generic = {at for at in free if names_any_value(table.headings[at])}
    if asked is not None:
        generic = {table.column_called(asked, "value_column")}
    elif len(generic) > 1:
        generic = {
            at for at in generic if parse_numbers(table.columns[at]).present.any()
        } or generic
    keys = {
        at: key
        for at in free
        if at not in generic | assigned and (key := key_at(table, at, generic, mapped, tanks))
    }
    for at, key in keys.items():
        reader.note(table, at, "unit" if key == "unit" else "series")
    fill_merged_cells(reader, [at for at in keys if keys[at] != "unit"], times.date)
    table = reader.table
    values = [
        at
        for at in free
        if at in generic | assigned
        or (at not in keys and not _says_how_or_when(table, at, generic))
    ]
    if generic and "tag" in keys.values():
        # What else a tag's rows hold is about the tag, such as its limits or its value as text.
        values = [at for at in values if at in generic | assigned or _names_a_quantity(table, at)]
    groups = list(group_rows(table, keys, times.date))
    if len(groups) * len(values) > 10 * MAX_COLUMNS:
        raise too_many_tags()
    channels = [
        _channel(part, reader, at, keys, said, group, generic=at in generic)
        for said, group in groups
        for at in values
    ]
    _name_settling_times(table, channels)
    return channels


def _name_settling_times(table: Table, channels: Sequence[Channel]) -> None:
    """In a settleometer's log, a column called `30 min` holds SV30, and `SSV1` is no line's."""
    times = settling_times(table.headings)
    unit = times and unit_of_levels(table, list(times))
    for channel in channels:
        if channel.place in times:
            minutes = times[channel.place] if unit not in LENGTH else 0
            channel.text = f"SV {int(minutes)} min" + (f" ({unit})" if unit else "")


def _merge_twins(reader: Reader) -> None:
    first, *others = twins_of_ignition(reader.table) or [0]
    for other in others if reader.told.value_column is None else ():
        columns = reader.table.columns
        reader.rewrite(first, columns[first].filled_from(columns[other]))
        reader.rewrite(other, Column(b"\0" * len(reader.table)))


def _names_a_quantity(table: Table, place: int) -> bool:
    return read_name(table.headings[place].text).sure


def _says_how_or_when(table: Table, place: int, generic: Collection[int]) -> bool:
    """Whether a column holds a source, a quality or another time. A sheet's Q is its flow."""
    heading = table.headings[place]
    if heading.name == "q" and not generic and table.pointers is None:
        texts = table.columns[place].sample(len(table) // 300 + 1).categories()[0]
        return not any(text[:1].isdigit() and text not in ("0", "1", "192") for text in texts)
    if fold(heading.text) == "mes":
        # It is the Spanish for month, as well as the French for suspended solids.
        return all(_MONTH.fullmatch(text) for text in table.columns[place].categories()[0])
    timed = time_rank(heading) in (0, 1) and not read_name(heading.text).quantities
    return timed or is_quality(heading) or heading.name == "source"


def _channel(
    part: Part,
    reader: Reader,
    place: int,
    keys: dict[int, Key],
    said: dict[int, str],
    group: tuple[Integers, int] | None,
    *,
    generic: bool,
) -> Channel:
    table = reader.table

    def of(*kinds: Key) -> list[str]:
        texts = (text for at, text in said.items() if keys[at] in kinds)
        return [text for text in dict.fromkeys(texts) if text]

    heading, tags, places = table.headings[place], of("tag") if generic else [], of("place")
    own = table.unique_names[place] or f"column {place + 1}"
    units = [at for at in said if keys[at] == "unit" and _is_unit_of(table, at, place, generic)]
    unit = said[units[0]] if units else ""
    channel = Channel(
        part=part,
        reader=reader,
        place=place,
        name=" ".join([*places, own]),
        aliases=(own, heading.text, heading.own),
        text=heading.own,
        context=" ".join(filter(None, [part.context, *places, heading.group])),
        unit="" if content_of_words(fold(unit)) == Content.EMPTY and unit != "%" else unit,
        line=" ".join(of("line", "works")),
        tank=" ".join(of("clarifier")),
        line_or_tank=" ".join(of("tank")),
        group=group,
    )
    if part.context and not tags:
        channel.aliases += (channel.name,)
        channel.name = f"{part.context} {channel.name}"
    return _as_tag(channel, tags, places, heading) if tags else channel


def _as_tag(channel: Channel, tags: Sequence[str], places: list[str], value: Heading) -> Channel:
    """Of a tag's names, such as its number and its description, the one that says most is read."""
    sure = [tag for tag in tags if read_name(tag, channel.context).quantities]
    said = [tag for tag in tags if read_name(tag).says_something_else]
    text = " ".join(dict.fromkeys([*sure[:1], *said])) or " ".join(tags)
    if not names_any_value(value) and read_name(value.text).quantities:
        text = value.text
    return replace(
        channel,
        name=" ".join([*places, *tags]),
        aliases=tuple(tags),
        text=text,
        unit=channel.unit or value.unit or "",
        is_tag=True,
    )


def _is_unit_of(table: Table, unit: int, value: int, generic: bool) -> bool:
    """A column of units is of the values before it, or of those that it is named after."""
    subject = parse_heading(table.headings[unit].text).words[:-1]
    if subject and not names_a_unit(table.headings[unit]):
        return subject == table.headings[value].words
    return generic or unit == value + 1
