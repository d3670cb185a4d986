"""The cells that calamine gives as empty though they are not: errors, and uncalculated formulas.

An empty quality is good and `#N/A` is not, so they are looked up in the file itself.
"""

import io
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

from kynch.tabular.cells import UNCALCULATED
from kynch.tabular.limits import MAX_COLUMNS, MAX_ROWS

Gap = tuple[int, int, int, str]
"""A sheet's, a row's and a column's index, and the text that the cell stands for."""

_XLSX_CELL = re.compile(
    rb"<(?:\w+:)?c (?P<about>[^<>]*)(?<!/)>\s*"
    rb"(?P<formula><(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?"
    rb"\s*(?:<(?:\w+:)?v\b[^<>]*>(?P<value>[^<]*))?"
)
_XLSX_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_VAST_AND_STYLED = re.compile(
    rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-?(?:\d{10}|[\d.]+[eE]\+?\d))'
)
_BIFF8_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_BEGIN, _END, _BOOLEAN_OR_ERROR, _FORMULA = 0x809, 0xA, 0x205, 0x6
_ERROR = "#N/A"


def find_gaps(data: bytes) -> dict[int, dict[int, dict[int, str]]]:
    """The texts by sheet, row and column."""
    gaps: dict[int, dict[int, dict[int, str]]] = defaultdict(lambda: defaultdict(dict))
    for sheet, row, column, text in _gaps(data):
        gaps[sheet][row][column] = text
    return gaps


def without_vast_dates(data: bytes) -> bytes:
    """An xlsx file whose largest numbers have no format, so that none is read as a date."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, _VAST_AND_STYLED.sub(b"", old.read(name)))
    return out.getvalue()


def _gaps(data: bytes) -> Iterator[Gap]:
    if not data.startswith(b"PK"):
        yield from _in_xls(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            yield from _in_ods(archive.read("content.xml"))
        elif {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            yield from _in_xlsx(archive)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _in_xlsx(archive: zipfile.ZipFile) -> Iterator[Gap]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {each.get("Id"): each.get("Target", "") for each in relations}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    for number, sheet in enumerate(sheets):
        relation = next((value for name, value in sheet.items() if _local(name) == "id"), None)
        path = "xl/" + targets.get(relation, "").removeprefix("/").removeprefix("xl/")
        xml = archive.read(path) if path in archive.namelist() else b""
        for cell in _XLSX_CELL.finditer(xml) if re.search(rb't="e"|[<:]f[ >]', xml) else ():
            failed = b't="e"' in cell["about"]
            # A formula that gave an empty text has the type of a text.
            unsaved = cell["formula"] and not cell["value"] and b't="str"' not in cell["about"]
            if (failed or unsaved) and (address := _XLSX_ADDRESS.search(cell["about"])):
                column = sum((c - 64) * 26**power for power, c in enumerate(address[1][::-1]))
                text = (cell["value"] or b"#N/A").decode() if failed else UNCALCULATED
                yield number, int(address[2]) - 1, column - 1, text


def _in_ods(xml: bytes) -> Iterator[Gap]:
    if b":formula=" not in xml and b'value-type="error"' not in xml:
        return
    sheet = row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) == "table":
            sheet, row = sheet + 1, 0
        elif _local(element.tag) == "table-row":
            rows, column = range(row, min(row + _repeats(element, "rows"), MAX_ROWS)), 0
            for cell in element:
                end = min(column + _repeats(cell, "columns"), MAX_COLUMNS)
                if text := _lost_in_ods(cell):
                    yield from ((sheet, r, c, text) for r in rows for c in range(column, end))
                column = end
            row = rows.stop
            element.clear()


def _repeats(element: ElementTree.Element, of: str) -> int:
    counts = (value for name, value in element.items() if _local(name) == f"number-{of}-repeated")
    return int(next(counts, 1))


def _lost_in_ods(cell: ElementTree.Element) -> str:
    types = {value for name, value in cell.items() if _local(name) == "value-type"}
    text, computed = "".join(cell.itertext()), "formula" in map(_local, cell.keys())
    if "error" in types or (computed and text.startswith("#")):
        return text if text.startswith("#") else _ERROR
    return UNCALCULATED if computed and not types and not len(cell) else ""


def _in_xls(data: bytes) -> Iterator[Gap]:
    """Follows the records of [MS-XLS] for as long as they lie in one piece, as they mostly do."""
    at, sheet, depth = data.find(_BIFF8_START), -2, 0
    while 0 <= at <= len(data) - 18:
        kind, size, row, column = struct.unpack_from("<4H", data, at)
        if kind == _BEGIN:
            sheet, depth = sheet + (depth == 0), depth + 1
        elif depth == 0:
            return
        depth -= kind == _END
        failed = kind == _FORMULA and data[at + 10] == 2 and data[at + 16 : at + 18] == b"\xff\xff"
        if failed or (kind == _BOOLEAN_OR_ERROR and data[at + 11] == 1):
            yield sheet, row, column, _ERROR
        at += 4 + size
