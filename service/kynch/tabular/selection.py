"""Picking one series from a file that holds several tags or plants, which are never merged."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.tables import Table

_SERIES = re.compile(
    r"(sample|sampling|treatment|process|measuring|aeration|pi|opc|data)?"
    r"(tag|var|variable|node|item|point|parameter|param|analyte|determinand|signal|channel|sensor"
    r"|metric|path|plant|wwtp|wrrf|stp|works|site|facility|location|station|line|train|lane|tank"
    r"|basin|reactor|clarifier|anlage|klaranlage|strasse|becken|messstelle|probenahmestelle"
    r"|anlaeg|renseanlaeg|rwzi|locatie|planta|usine|webid|stw|wwtw|wrp|wtp|asp|ara|edar|impianto"
    r"|linie|ligne|linea|lijn|straat|bassin|zuivering|reningsverk|renseanlegg|standort|stream)"
    r"(name|id|path|no|nr|number|code|description)?|sampletype|valueid"
)
# These may as well number the rows, so they name a series only if their texts recur or are words.
_PERHAPS_SERIES = re.compile(r"(sample|asset|equipment|module|process|ort|probe|step)(name)?")
_OF_NO_SLUDGE = re.compile(
    r"operator|analyst|by$|user|initials|comment|remark|note|bemerk|weather|day|month|season"
    r"|shift|year|quality|status|unit|method|colou?r|odou?r|foam|^$"
)
_WEEKDAYS = {"mo", "di", "mi", "do", "fr", "sa", "so"}
_MOST_GROUPS = 12
_ROWS_LOOKED_AT = 2_000
# WinCC writes these among the tags when its runtime starts, stops or loses a connection.
_RUNTIME_MARKER = re.compile(r"\$rt_\w+\$")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0*")
_MOST_CHOICES = 200


def names_a_series(table: Table, place: int) -> bool:
    heading = table.headings[place]
    if _PERHAPS_SERIES.fullmatch(heading.name):
        return bool(_recurring(table, place)) or not re.search(rb"\d", table.columns[place].packed)
    if heading.name == "tag":
        # It is also the German for day.
        texts, _ = table.columns[place].categories()
        days = (text for text in map(fold, texts) if text.endswith(("tag", "woch")) or not text[3:])
        return sum(day[:2] in _WEEKDAYS for day in days) < sum(map(bool, texts))
    return heading.unit is None and bool(_SERIES.fullmatch(heading.name))


def groups_in(table: Table, place: int) -> list[str]:
    """The few names that share out the rows, in a column that could be of plants or lines."""
    heading = table.headings[place]
    return [] if heading.unit or _OF_NO_SLUDGE.search(heading.name) else _recurring(table, place)


def _recurring(table: Table, place: int) -> list[str]:
    packed = table.columns[place].packed
    cells = packed[: 100 * _ROWS_LOOKED_AT].split(b"\0", _ROWS_LOOKED_AT)[:-1]
    counts = Counter(tidy(cell.decode()) for cell in cells)
    names = [name for name, count in counts.items() if count > 1 and name[:1].isalpha()]
    shared_out = sum(counts[name] for name in names) >= 0.8 * len(cells)
    return names if shared_out and 1 < len(names) <= _MOST_GROUPS else []


def select_rows(table: Table, only: Sequence[str]) -> Table:
    """The rows that meet every `COLUMN=VALUE`."""
    for condition in only:
        place, wanted = _condition(table, condition)
        texts, codes = table.columns[place].categories()
        keep = np.array([_key(text) == _key(wanted) for text in texts], np.bool_)[codes]
        # A gateway sends only the tags that changed, so its payload may well lack the wanted one.
        if not keep.any() and table.pointers is None:
            names = _names(texts, codes)
            raise _which(table, place, f"No row has {quoted(wanted)}; the column holds", names)
        table = table.take(keep)
    return table


def single_series(table: Table, places: Iterable[int], time_place: int | None) -> list[str]:
    """The one name in each of the columns at `places`. Raises if a column has several."""
    found: list[str] = []
    for place in places:
        texts, codes = table.columns[place].categories()
        names = _names(texts, codes)
        if len(names) > 1 and time_place is not None:
            names = _names(texts, codes[_holds_digits(table.columns[time_place])])
        if len(names) > 1:
            raise _which(table, place, "The file holds more than one series:", names)
        found += names
    return found


def _condition(table: Table, condition: str) -> tuple[int, str]:
    name, equals, wanted = condition.partition("=")
    if not equals:
        detail = f"Write only=COLUMN=VALUE, with one of the columns {listed(table.names)}."
        raise TableError(Fault(detail, option="only"))
    try:
        return table.column_called(name, "only"), wanted
    except TableError as error:
        raise TableError(Fault(error.faults[0].detail, option="only")) from None


def _key(text: str) -> str:
    key = fold(text)
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key


def _names(texts: list[str], codes: Integers) -> list[str]:
    names: dict[str, str] = {}
    for code in np.unique(codes).tolist():
        names.setdefault(_key(texts[code]), texts[code])
    return [name for key, name in names.items() if key and not _RUNTIME_MARKER.fullmatch(key)]


def _holds_digits(column: Column) -> Booleans:
    """Footers and repeated headers have no time, and their words name no series."""
    found = np.zeros(len(column), np.bool_)
    for shape in column.shapes():
        found[shape.rows] = "0" in shape.pattern
    return found


def _which(table: Table, place: int, cause: str, names: list[str]) -> TableError:
    column = table.headings[place].text
    choices = [f"{column}={name}" for name in names[:_MOST_CHOICES]]
    example = f", as in only={choices[0][:120]}" if choices else ""
    detail = f"{cause} {listed(names) or 'nothing'}. Pick one{example}."
    return TableError(table.locate(Fault(detail, option="only", choices=choices), None, place))
