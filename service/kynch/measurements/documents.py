"""Measurements in JSON, also as scripts spell it: in UTF-16, or with numbers as text."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from kynch.errors import Invalid
from kynch.measurements.imports import TableQuery
from kynch.platform.http.bodies import MAX_JSON_BYTES, parse_json, too_large
from kynch.tabular.columns import Column
from kynch.tabular.decoding import is_doubtful, to_utf8, which_encoding
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import DecimalMark, parse_numbers
from kynch.tabular.records import is_envelope, table_of_records
from kynch.tabular.time_columns import time_rank
from kynch.tabular.times import Clock, TimeColumns, read_times
from kynch.times import from_microseconds

# A table's first cell may be "[Export]", but it never goes on as JSON does.
_OPENS_AS_JSON = re.compile(
    rb'[\xef\xbb\xbf\xfe\xff]{0,3}\s*((//|```).*\n\s*)?(\{|\[\s*([\[\]{"\d-]|null|true|$))'
)
_FOR_TABLES = ("map", "only", "time_column", "value_column", "index", "unit", "concentration_unit")
_LINE_BETWEEN_OBJECTS = re.compile(rb"\}[ \t\r]*\n\s*\{")


def is_json(data: bytes) -> bool:
    return bool(_OPENS_AS_JSON.match(data[:4096].replace(b"\0", b"")))


def read_document(data: bytes, encoding: str | None) -> object:
    """One JSON value, or an array of the objects that stand one on each line."""
    if len(data) > MAX_JSON_BYTES:
        raise too_large(MAX_JSON_BYTES)
    text, found = (data, None) if data.isascii() and b"\0" not in data else to_utf8(data, encoding)
    if encoding is None and is_doubtful(found):
        raise which_encoding(f"The JSON is not in UTF-8. Give encoding=, which may be {found}.")
    try:
        return parse_json(text)
    except Invalid:
        if not text.startswith(b"{") or not _LINE_BETWEEN_OBJECTS.search(text):
            raise
    return parse_json(b"[%b]" % _LINE_BETWEEN_OBJECTS.sub(b"},\n{", text))


def is_own_records(document: object, options: TableQuery) -> bool:
    """Whatever is not plainly a gateway's is held to Kynch's schema, so that typos are caught."""
    first = document[0] if isinstance(document, list) and document else document
    if not isinstance(first, dict):
        return True
    if any(getattr(options, name, None) for name in _FOR_TABLES):
        return False
    if "measured_at" in first:
        return not {"quantity", "value"} <= first.keys()
    return not is_envelope(first) and not any(map(_names_a_time, first))


def _names_a_time(key: str) -> bool:
    return time_rank(parse_heading(key)) is not None


def respell_numbers(document: object, names: Collection[str], mark: DecimalMark | None) -> None:
    """Make numbers of the texts under these names that are numbers beyond doubt."""
    slots = list(_texts_under(document, names))
    numbers = parse_numbers(Column.of(text for _, _, text in slots))
    mark = mark or numbers.mark
    sure = numbers.present.copy()
    for _, rows in numbers.typed_units:
        sure[rows] = False
    for index in np.flatnonzero(sure).tolist():
        holder, key, text = slots[index]
        if mark or "," not in text or not numbers.ambiguous[index]:
            holder[key] = float(numbers.under[mark or "point"][index])  # type: ignore[index]


def respell_times(document: object, name: str, clock: Clock, *, in_sequence: bool) -> None:
    """Read the texts under `name` together, as a table's times are, and make datetimes of them."""
    items = [item for item in _items(document) if isinstance(item, dict)]
    if len(items) != len(_items(document)):
        return
    cells = [{name: item[name] if isinstance(item.get(name), str) else ""} for item in items]
    table = table_of_records(cells if isinstance(document, list) else cells[0])
    if not len(table):
        return
    times = read_times(table, TimeColumns(0), clock, in_sequence=in_sequence)
    for index in np.flatnonzero(times.known & ~parse_numbers(table.columns[0]).present).tolist():
        items[index][name] = from_microseconds(int(times.instants[index]))


def _items(document: object) -> list[object]:
    return document if isinstance(document, list) else [document]


def _texts_under(
    node: object, names: Collection[str], *, named: bool = False
) -> Iterator[tuple[dict[str, object] | list[object], str | int, str]]:
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            wanted = key in names if isinstance(node, dict) else named
            if isinstance(value, str) and wanted:
                yield node, key, value
            else:
                yield from _texts_under(value, names, named=wanted)
