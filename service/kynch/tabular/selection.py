"""Picking one series from a file that holds several tags or plants, which are never merged."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.tables import Table

_SERIES = re.compile(
    r"(sample|sampling|treatment|process|measuring|aeration|pi|opc|data)?"
    r"(tag|var|variable|node|item|point|parameter|param|analyte|determinand|signal|channel|sensor"
    r"|metric|path|plant|wwtp|wrrf|stp|works|site|facility|location|station|line|train|lane|tank"
    r"|basin|reactor|clarifier|anlage|klaranlage|strasse|becken|messstelle|probenahmestelle"
    r"|anlaeg|renseanlaeg|rwzi|locatie|planta|usine|webid)(name|id|path|no|nr|number|code)?|sampletype"
)
# WinCC writes these among the tags when its runtime starts, stops or loses a connection.
_RUNTIME_MARKER = re.compile(r"\$rt_\w+\$")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0*")
_MOST_CHOICES = 200


def names_a_series(heading: Heading) -> bool:
    return heading.unit is None and bool(_SERIES.fullmatch(heading.name))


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
