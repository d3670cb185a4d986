"""The backup file, which every later release must be able to read.

It is gzip, whose checksum shows damage, around lines of JSON:

    {"format": "kynch-backup", "version": 1, "schema": "0001", "created_at": "…"}
    {"table": "plants", "columns": ["id", …]}     then each of the table's rows, as an array
    {"rows": 1234}                                the last line, which counts all rows

Values are as the database holds them: times are whole numbers, and JSON columns are their text.
"""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from kynch.errors import Invalid
from kynch.times import now, rfc3339

_FORMAT = "kynch-backup"
_VERSION = 1
_LONGEST_HEADER = 4096
_BATCH_BYTES = 256 * 1024

_encode = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True)
class Batch:
    """Some rows of one table."""

    table: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


class Damaged(Invalid):
    def __init__(self, path: Path, sign: str) -> None:
        super().__init__(f"{path} is damaged or is no Kynch backup: {sign}. Nothing was changed.")


def write_archive(file: BinaryIO, schema: str, batches: Iterable[Batch]) -> int:
    """Returns the number of rows."""
    header = {"format": _FORMAT, "version": _VERSION, "schema": schema}
    count, table = 0, None
    with gzip.GzipFile(filename="", mode="wb", compresslevel=4, fileobj=file) as archive:
        archive.write(_line({**header, "created_at": rfc3339(now())}))
        for batch in batches:
            if batch.table != table:
                table = batch.table
                archive.write(_line({"table": table, "columns": batch.columns}))
            archive.write(b"".join(_line(tuple(row)) for row in batch.rows))
            count += len(batch.rows)
        archive.write(_line({"rows": count}))
    return count


def read_schema(path: Path) -> str:
    """The schema of the database that the backup was made from."""
    with _opened(path) as archive:
        return _schema(path, archive)


def read_batches(path: Path) -> Iterator[Batch]:
    """Every row. Damage may show only at the end, so read through once before trusting any."""
    with _opened(path) as archive:
        _schema(path, archive)
        table, count = "", 0
        columns: list[str] = []
        for part in _parts(archive):
            match part:
                case [*rows] if all(len(row) == len(columns) for row in rows):
                    count += len(rows)
                    yield Batch(table, columns, rows)
                case {"table": str(table), "columns": list(columns)}:
                    pass
                case {"rows": total} if total == count and not archive.read(1):
                    return
                case _:
                    raise Damaged(path, "its rows do not match its own account of them")
        raise Damaged(path, "it ends early")


def _line(value: object) -> bytes:
    return f"{_encode(value)}\n".encode()


@contextmanager
def _opened(path: Path) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.open(path) as archive:
            yield archive
    except EOFError:
        raise Damaged(path, "it ends early") from None
    except (gzip.BadGzipFile, zlib.error, ValueError):
        raise Damaged(path, "it cannot be unpacked, or fails its checksum") from None
    except OSError as error:
        raise Invalid(f"Cannot read {path}: {error.strerror}.") from None


def _schema(path: Path, archive: gzip.GzipFile) -> str:
    match json.loads(archive.readline(_LONGEST_HEADER) or "null"):
        case {"format": name, "version": version, **rest} if name == _FORMAT:
            if version != _VERSION:
                raise Invalid(
                    f"{path} is in backup format {version}, from a newer release of Kynch than "
                    "this one. Upgrade Kynch; nothing was changed."
                )
            return str(rest.get("schema"))
    raise Damaged(path, "it has no header")


def _parts(archive: gzip.GzipFile) -> Iterator[Any]:
    """Each line that is no row, and between those the rows, in lists of a bounded size."""
    rows: list[object] = []
    size = 0
    for line in archive:
        is_row = line.startswith(b"[")
        if is_row:
            rows.append(json.loads(line))
            size += len(line)
        if rows and (size >= _BATCH_BYTES or not is_row):
            yield rows
            rows, size = [], 0
        if not is_row:
            yield json.loads(line)
