"""JSON from gateways and historians as a table, with a row for each innermost record."""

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
_TIME_KEYS = {"t", "ts", "time", "timestamp", "t_stamp", "sourcetimestamp"}
_LISTS_OF_RECORDS = {"items", "values", "metrics", "readings", "data", "rows", "tags"}
_NAMES_OF_A_STATE = ("Name", "name", "Symbol", "symbol", "Code", "code")


def table_of_records(document: object) -> Table:
    found: list[tuple[str, Record]] = []
    keys: Record = {}
    for pointer, record in _records(document, "", {}):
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


def is_envelope(node: Record) -> bool:
    return any(_holds_records(key, value) for key, value in node.items())


def _records(node: object, pointer: str, inherited: Record) -> Iterator[tuple[str, Record]]:
    """Records take on the fields of the envelopes around them, such as the name of their tag."""
    if isinstance(node, list):
        for index, item in enumerate(node):
            yield from _records(item, f"{pointer}/{index}", inherited)
        return
    if not isinstance(node, dict):
        raise TableError(Fault("A record must be a JSON object.", pointer=pointer))
    node = _with_values_spread(_with_named_rows(node))
    inner = {key: value for key, value in node.items() if _holds_records(key, value)}
    own = {key: value for key, value in node.items() if key not in inner}
    if _has_time(own):
        # An envelope's time is when it was sent, not when anything was measured.
        inherited = {key: v for key, v in inherited.items() if key.lower() not in _TIME_KEYS}
    fields = inherited | own
    if not inner:
        yield pointer, fields
    for key, value in inner.items():
        step = key.replace("~", "~0").replace("/", "~1")
        keyed_by_tag = len(inner) > 1 and key.lower() not in _LISTS_OF_RECORDS
        yield from _records(
            value, f"{pointer}/{step}", fields | ({"tag": key} if keyed_by_tag else {})
        )


def _has_time(record: Record) -> bool:
    return any(key.lower() in _TIME_KEYS for key in record)


def _holds_records(key: str, value: object) -> bool:
    if isinstance(value, dict):
        return _has_time(value)
    if not isinstance(value, list):
        return False
    timed = bool(value) and isinstance(value[0], dict) and _has_time(value[0])
    return timed or key.lower() in _LISTS_OF_RECORDS


def _with_named_rows(node: Record) -> Record:
    """An Ignition dataset names its columns once, and has its rows as arrays."""
    columns, rows = node.get("columns"), node.get("rows")
    if not isinstance(columns, list) or not isinstance(rows, list):
        return node
    names = [str(column.get("name") if isinstance(column, dict) else column) for column in columns]
    named = (dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in rows)
    return {"rows": list(named)}


def _with_values_spread(node: Record) -> Record:
    """A wide template has one time, and an object of values by the names of their tags."""
    values = node.get("values")
    if not isinstance(values, dict) or _has_time(values) or not _has_time(node):
        return node
    return {key: value for key, value in node.items() if key != "values"} | values


def _cell(key: str, value: object) -> str:
    """An object in place of a value is a state, such as I/O Timeout. Its code is no reading."""
    if not isinstance(value, dict | list):
        return as_cell(value)
    names = [value[name] for name in _NAMES_OF_A_STATE if isinstance(value, dict) and name in value]
    if key.lower() in ("quality", "status", "statuscode") and isinstance(value, dict):
        return as_cell(names[0] if names else value.get("value", f"#{key}"))
    return f"#{as_cell(names[0]) if names else key}"
