"""JSON from gateways and historians as a table, with a row for each innermost record."""

import re
from collections.abc import Iterator

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.tabular.cells import as_cell
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError
from kynch.tabular.headings import parse_heading
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.sheets import Sheet
from kynch.tabular.tables import Table

Record = dict[str, object]

_MOST_FIELDS = 3_000_000
_TIME_KEYS = {
    *("t", "ts", "time", "timestamp", "t_stamp", "sourcetimestamp", "servertimestamp"),
    *("datetime", "date", "_time", "@timestamp"),
}
_LISTS_OF_RECORDS = {"items", "values", "metrics", "readings", "data", "rows", "tags"}
# These keys only wrap what is under them. Any other is the name of a tag.
_WRAPPERS = _LISTS_OF_RECORDS | {
    *("value", "fields", "payload", "body", "d", "telemetry", "messages", "results", "records"),
    *("readresults", "measurements", "samples", "points", "properties", "datavalue", "msg"),
}
_STATUS_KEY = re.compile(r"(.*[^a-z])?(q|(opc)?quality|status|statuscode|status_code)")
_NAMES_OF_A_STATE = ("name", "symbol", "code")
_AROUND_A_VALUE = {"type", "datatype", "uatype", "arraytype", "dimensions"}
_VALUE_KEY = re.compile(r"body|(double|float|integer|int|number)?value|timeinseconds")
_PI_MOST_VALUES = 1000


def table_of_records(document: object) -> Table:
    found: list[tuple[str, Record]] = []
    keys: Record = {}
    for pointer, record in records_in(document):
        found.append((pointer, record))
        keys |= record
        if len(keys) > MAX_COLUMNS or len(keys) * len(found) > _MOST_FIELDS:
            raise TooLarge(
                f"A record may have up to {MAX_COLUMNS:,} fields, and all of them {_MOST_FIELDS:,}."
            )
    return Table(
        sheet=Sheet("json", lambda: iter(())),
        headings=[parse_heading(key) for key in keys],
        columns=[Column.of(_cell(key, record.get(key)) for _, record in found) for key in keys],
        rows=np.arange(len(found)),
        overlong=np.zeros(len(found), np.bool_),
        pointers=[pointer for pointer, _ in found],
    )


def records_in(document: object) -> Iterator[tuple[str, Record]]:
    """Each innermost record with its JSON pointer. Nested fields are brought to its top."""
    return _records(document, "", {})


def is_envelope(node: Record) -> bool:
    return any(_holds_records(key, value) for key, value in node.items())


def may_be_cut_short(table: Table) -> bool:
    """PI's `recorded` gives a tag's first 1,000 values unless told otherwise, with no marker."""
    pointers = table.pointers or ()
    full = {p.rpartition("/")[0] for p in pointers if p.endswith(f"/Items/{_PI_MOST_VALUES - 1}")}
    return bool(full) and not {f"{each}/{_PI_MOST_VALUES}" for each in full} <= set(pointers)


def _records(node: object, pointer: str, inherited: Record) -> Iterator[tuple[str, Record]]:
    """Records take on the fields of the envelopes around them, such as the name of their tag."""
    if isinstance(node, list):
        for index, item in enumerate(node):
            yield from _records(item, f"{pointer}/{index}", inherited)
        return
    if not isinstance(node, dict):
        raise TableError(Fault("A record must be a JSON object.", pointer=pointer))
    node = _with_named_rows(node)
    inner = {key: value for key, value in node.items() if _holds_records(key, value)}
    own = _flattened({key: value for key, value in node.items() if key not in inner})
    if _has_time(own):
        # An envelope's time is when it was sent, not when anything was measured.
        inherited = {key: v for key, v in inherited.items() if key.lower() not in _TIME_KEYS}
    fields = inherited | own
    if not inner:
        yield pointer, fields
    for key, value in inner.items():
        step = key.replace("~", "~0").replace("/", "~1")
        tag = key if "tag" not in fields else f"{fields['tag']}.{key}"
        named = {} if key.lower() in _WRAPPERS else {"tag": tag}
        yield from _records(value, f"{pointer}/{step}", fields | named)


def _has_time(record: Record) -> bool:
    return any(key.lower() in _TIME_KEYS for key in record)


def _holds_records(key: str, value: object) -> bool:
    if isinstance(value, dict):
        return _has_time(value) or is_envelope(value)
    if not isinstance(value, list):
        return False
    if value and not isinstance(value[0], dict | list) and key.lower() == "tags":
        return False
    return key.lower() in _LISTS_OF_RECORDS or (bool(value) and _holds_records("", value[0]))


def _with_named_rows(node: Record) -> Record:
    """An Ignition dataset names its columns once, and has its rows as arrays."""
    columns, rows = node.get("columns"), node.get("rows")
    if not isinstance(columns, list) or not isinstance(rows, list):
        return node
    names = [str(column.get("name") if isinstance(column, dict) else column) for column in columns]
    named = (dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in rows)
    return {"rows": list(named)}


def _flattened(node: Record) -> Record:
    """`{"lab": {"ssvi": 95}}` has the field `lab.ssvi`. What only wraps fields leaves no name."""
    if not any(isinstance(value, dict) for value in node.values()):
        return node
    flat: Record = {}
    for key, wrapped in node.items():
        value = _unwrapped(key, wrapped)
        if not isinstance(value, dict):
            flat[key] = value
            continue
        for name, field in _flattened(value).items():
            if key.lower() in _WRAPPERS and (name not in node or name == key):
                flat[name] = field
            else:
                flat[key if name.lower() in ("value", "v") else f"{key}.{name}"] = field
    return flat


def _unwrapped(key: str, value: object) -> object:
    """The one value that an object stands for, or the object if it holds several."""
    if not isinstance(value, dict):
        return value
    parts = {name.lower().lstrip("_"): part for name, part in value.items()}
    names = [parts[name] for name in _NAMES_OF_A_STATE if name in parts]
    if _STATUS_KEY.fullmatch(key.lower()):
        # OPC UA leaves out the code of a good status, which is nought.
        return names[0] if names else parts.get("value", f"#{key}" if parts else "Good")
    if names and ("issystem" in parts or key.lower() in ("value", "v")):
        # An object in place of a value is a state, such as I/O Timeout. Its code is no reading.
        return f"#{as_cell(names[0])}"
    rest = [name for name in parts if name not in _AROUND_A_VALUE]
    if rest[:1] == ["timeinseconds"] or (len(rest) == 1 and _VALUE_KEY.fullmatch(rest[0])):
        return _unwrapped(key, parts[rest[0]])
    return value if rest else None


def _cell(key: str, value: object) -> str:
    return f"#{key}" if isinstance(value, dict | list) else as_cell(value)
