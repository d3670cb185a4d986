"""A table as channels: a column of a wide sheet, or the rows of one tag in a long table."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from kynch.errors import TooLarge
from kynch.measurements.sheets import vocabulary
from kynch.measurements.sheets.layout import Part
from kynch.measurements.sheets.names import read_name
from kynch.measurements.sheets.settleometer import settling_times, unit_of_levels
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.export import original_text
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quality import is_quality
from kynch.tabular.reading import Reader
from kynch.tabular.selection import names_a_series
from kynch.tabular.statuses import Content, content_of_words
from kynch.tabular.tables import Table
from kynch.tabular.tags import may_hold_tags, names_a_unit, names_any_value, twins_of_ignition
from kynch.tabular.time_columns import time_rank
from kynch.tabular.times import TimeColumns
from kynch.tabular.units import LENGTH, find_unit

Key = Literal["tag", "place", "line", "works", "tank", "clarifier", "unit"]

_OF_A_WORKS = {"plant", "works", "site", "wwtp", "facility", "anlage", "klaranlage", "rwzi"}
_OF_A_PLACE = ("location", "station", "point", "stelle", "locatie", "ort", "sample", "stream")
_STREAMS = {"influent", "effluent", "return", vocabulary.ELSEWHERE}
_NUMBER = re.compile(rb"[^\0A-Za-z0-9]{0,40}\d")
_LATER_NUMBER = re.compile(rb"\0" + _NUMBER.pattern)
_MOST_TEXTS_READ = 100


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

    def median(self) -> tuple[float, float]:
        """That of the numbers above nought, with a decimal point and with a decimal comma."""
        numbers = parse_numbers(self.cells)
        marks = [numbers.mark] * 2 if numbers.mark else list(numbers.under)
        positive = (values[values > 0] for values in (numbers.under[mark] for mark in marks))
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
        if at not in generic | assigned and (key := _key_at(table, at, generic, mapped, tanks))
    }
    for at, key in keys.items():
        reader.note(table, at, "unit" if key == "unit" else "series")
    values = [
        at
        for at in free
        if at in generic | assigned
        or (at not in keys and not _says_how_or_when(table, at, generic))
    ]
    if generic and "tag" in keys.values():
        # What else a tag's rows hold is about the tag, such as its limits or its value as text.
        values = [at for at in values if at in generic | assigned or _names_a_quantity(table, at)]
    groups = list(_groups(table, keys, times.date))
    if len(groups) * len(values) > 10 * MAX_COLUMNS:
        raise _too_many()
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
    timed = time_rank(heading) in (0, 1) and not read_name(heading.text).quantities
    return timed or is_quality(heading) or heading.name == "source"


def _key_at(
    table: Table,
    place: int,
    generic: Collection[int],
    mapped: Collection[str],
    tanks: Collection[str],
) -> Key | None:
    """What a column says about the values in its row, if it holds none itself."""
    heading = table.headings[place]
    of_a_field = heading.words[-1:] in (("unit",), ("units",)) and len(heading.words) > 1
    if names_a_unit(heading) or (of_a_field and table.pointers is not None):
        units = [text for text in _texts(table, place) if find_unit(text) or "/" in text]
        return "unit" if units or not table.columns[place].packed.strip(b"\0 ") else "place"
    if names_a_series(table, place):
        return _kind_of_series(table, place, bool(generic), tanks)
    if not generic or is_quality(heading) or time_rank(heading) is not None:
        return None
    if may_hold_tags(table, place):
        return "tag"
    texts = [] if heading.name in ("source", "comment", "remark", "note") else _texts(table, place)
    named = sum(read_name(text).sure or fold(text) in mapped for text in texts)
    return "tag" if named and 20 * named >= len(texts) and _mostly_filled(table, place) else None


def _mostly_filled(table: Table, place: int) -> bool:
    return 2 * int(table.columns[place].blank().sum()) < len(table)


def _texts(table: Table, place: int) -> list[str]:
    column = table.columns[place].sample(len(table) // 5003 + 1)
    return [text for text in column.categories()[0][:_MOST_TEXTS_READ] if text]


def _kind_of_series(table: Table, place: int, long: bool, tanks: Collection[str]) -> Key | None:
    heading, texts = table.headings[place], _texts(table, place)
    meanings = read_name(heading.text).meanings
    if any("." in text and text.replace(".", "").isdigit() for text in texts):
        # A column called "Clarifier 1" under "Blanket" holds values.
        return None
    if all(_says_how_it_was_sampled(text) for text in texts) and not long:
        return None
    if "tank" in meanings or "clarifier" in meanings:
        own = table.place_of("measuredat") is not None or (tanks and set(texts) <= set(tanks))
        return "clarifier" if own or "clarifier" in meanings else "tank"
    if "aeration" in meanings:
        return "tank"
    if (
        "line" in meanings
        or heading.name in _OF_A_WORKS
        or any(w in heading.name for w in _OF_A_PLACE)
    ):
        if any(read_name(text).meanings & _STREAMS for text in texts):
            return "place"
        named = long and any(read_name(text).sure for text in texts)
        of_a_works = "line" not in meanings or any(w in heading.name for w in _OF_A_WORKS)
        return "tag" if named else "works" if of_a_works else "line"
    return "tag" if long else "works"


def _says_how_it_was_sampled(text: str) -> bool:
    name = read_name(text)
    return not name.meanings and not name.loose and len(text) > 2


def _groups(
    table: Table, keys: dict[int, Key], date: int
) -> Iterator[tuple[dict[int, str], tuple[Integers, int] | None]]:
    """What the key columns say in each group of rows. Footers, which have no time, are in none."""
    if not keys:
        yield {}, None
        return
    dated = np.zeros(len(table), np.bool_)
    for shape in table.columns[date].shapes():
        dated[shape.rows] = "0" in shape.pattern
    codes, columns = np.zeros(len(table), np.int64), {}
    for place, key in keys.items():
        texts, own = table.columns[place].categories(original_text if key == "clarifier" else tidy)
        if key == "works" and len(np.unique(own[dated])) < 2:
            continue
        columns[place] = texts, own
        distinct, codes = np.unique(codes * len(texts) + own, return_inverse=True)
        if len(distinct) > MAX_COLUMNS:
            raise _too_many()
    found, firsts = np.unique(codes[dated] if dated.any() else codes, return_index=True)
    rows = np.flatnonzero(dated)[firsts] if dated.any() else firsts
    for row, code in sorted(zip(rows.tolist(), found.tolist(), strict=True)):
        said = {place: texts[own[row]] for place, (texts, own) in columns.items()}
        yield said, (codes, code) if codes.any() else None


def _too_many() -> TooLarge:
    return TooLarge(f"A table may hold up to {MAX_COLUMNS:,} tags. Pick some with only=.")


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
