"""The columns that say what a row's values are of: its tag, place, line, tank or unit."""

import re
from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np

from kynch.errors import TooLarge
from kynch.measurements.sheets import vocabulary
from kynch.measurements.sheets.names import STREAMS, read_name
from kynch.science.arrays import Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.export import original_text
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.quality import is_quality
from kynch.tabular.selection import names_a_series
from kynch.tabular.tables import Table
from kynch.tabular.tags import may_hold_tags, names_a_unit
from kynch.tabular.time_columns import time_rank
from kynch.tabular.units import find_unit

Key = Literal["tag", "place", "line", "works", "tank", "clarifier", "unit"]

_OF_A_WORKS = {
    *("plant", "works", "site", "wwtp", "facility", "anlage", "klaranlage", "rwzi", "anlaeg"),
    *("plantname", "sitename", "edar", "planta"),
}
_OF_A_REACTOR = re.compile(r"(bio)?rea[ck]t\w+|sbr|bb|lt|ab")
_OF_A_PLACE = ("location", "station", "point", "stelle", "locatie", "ort", "sample", "stream")
_OF_A_SAMPLING_PLACE = re.compile(
    r"(meet|monster(name)?)(punt|locatie|plaats)|(point|lieu)(de)?(mesure|prelevement)|naytepiste"
    r"|punto(de)?(muestreo|control|medida)?|(probenahme|entnahme|mess)(ort|punkt|stelle)"
    r"|(prove?(tag?nings?)?|male|mat)(sted|plats|punkt)"
)
_SHORT_LABEL = re.compile(r"\d\d?|[^\W\d].{0,20}")
_MOST_TEXTS_READ = 100
_MOST_LINES = 24


def key_at(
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
    if names_a_series(table, place) or _names_lines_or_places(table, place):
        return _kind_of_series(table, place, bool(generic), tanks)
    if _holds_places(table, place):
        return "place"
    if not generic or is_quality(heading) or time_rank(heading) is not None:
        return None
    if may_hold_tags(table, place):
        return "tag"
    texts = [] if heading.name in ("source", "comment", "remark", "note") else _texts(table, place)
    named = sum(read_name(text).sure or fold(text) in mapped for text in texts)
    return "tag" if named and 20 * named >= len(texts) and _mostly_filled(table, place) else None


def _names_lines_or_places(table: Table, place: int) -> bool:
    """Whether the column is headed by a bare word for a line, a tank or a sampling place."""
    heading = table.headings[place]
    if _OF_A_SAMPLING_PLACE.fullmatch(heading.name):
        return True
    name = read_name(heading.text)
    kinds = {"aeration"} if _OF_A_REACTOR.fullmatch(heading.name) else {"line", "tank", "clarifier"}
    bare = name.meanings <= {*kinds, "aeration"} and not (name.line or name.tank or name.loose)
    if not (bare and name.meanings & kinds) or heading.unit or len(heading.name) < 2:
        return False
    texts = _texts(table, place)
    return 0 < len(texts) <= _MOST_LINES and all(map(_SHORT_LABEL.fullmatch, texts))


def _holds_places(table: Table, place: int) -> bool:
    """Whether a column of any name tells the streams apart, or a day's lowest and highest."""
    if not re.search(rb"[A-Za-z]{3}", table.columns[place].packed[:2_000]):
        return False
    if vocabulary.ANOTHER_THING in read_name(table.headings[place].text).meanings:
        return False
    texts = _texts(table, place)
    names = [read_name(text) for text in texts if len(text.split()) < 5]
    places = [n.meanings & {*STREAMS, "aeration"} for n in names]
    apart = len(set(filter(None, places))) > 1 and 2 * sum(map(bool, places)) > len(texts)
    apart &= all(name.names_no_more_than_a_place for name in names)
    extremes = len(texts) < 6 and {"min", "max"} <= {fold(text)[:3] for text in texts}
    return (apart or extremes) and _mostly_filled(table, place)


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
        # Aeration tanks are numbered from 1 just as clarifiers are.
        as_built = tanks and set(texts) <= set(tanks) and (long or _has_a_tanks_quantity(table))
        own = table.place_of("measuredat") is not None or (as_built and "aeration" not in meanings)
        return "clarifier" if own or "clarifier" in meanings else "tank"
    if "aeration" in meanings:
        return "tank"
    if (
        "line" in meanings
        or heading.name in _OF_A_WORKS
        or any(w in heading.name for w in _OF_A_PLACE)
        or _OF_A_SAMPLING_PLACE.fullmatch(heading.name)
    ):
        # A works may well be called River Road or Well Lane.
        streams = STREAMS - {vocabulary.ELSEWHERE} if heading.name in _OF_A_WORKS else STREAMS
        if any(read_name(text).meanings & streams for text in texts):
            return "place"
        named = long and any(read_name(text).sure for text in texts)
        of_a_works = "line" not in meanings or any(w in heading.name for w in _OF_A_WORKS)
        return "tag" if named else "works" if of_a_works else "line"
    return "tag" if long else "works"


def _has_a_tanks_quantity(table: Table) -> bool:
    """Also true where no name is known, since `map` may yet say what the columns are."""
    known = [name for h in table.headings if (name := read_name(h.text)).quantities]
    return not known or any(all(q.per_tank for q in name.quantities) for name in known)


def _says_how_it_was_sampled(text: str) -> bool:
    name = read_name(text)
    return not name.meanings and not name.loose and len(text) > 2


def group_rows(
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
            raise too_many_tags()
    found, firsts = np.unique(codes[dated] if dated.any() else codes, return_index=True)
    rows = np.flatnonzero(dated)[firsts] if dated.any() else firsts
    for row, code in sorted(zip(rows.tolist(), found.tolist(), strict=True)):
        said = {place: texts[own[row]] for place, (texts, own) in columns.items()}
        yield said, (codes, code) if codes.any() else None


def too_many_tags() -> TooLarge:
    return TooLarge(f"A table may hold up to {MAX_COLUMNS:,} tags. Pick some with only=.")
