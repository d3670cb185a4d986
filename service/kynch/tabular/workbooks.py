"""Rows of xlsx, xls and ods workbooks."""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from kynch.errors import Fault, TooLarge
from kynch.tabular import workbook_process
from kynch.tabular.errors import TableError
from kynch.tabular.limits import MAX_UNPACKED_BYTES, MAX_WORKBOOK_SECONDS

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Worksheet:
    """A sheet's rows, kept packed until they are asked for."""

    name: str
    hidden: bool
    packed: list[bytes] = field(default_factory=list)

    def blocks(self) -> Iterator[list[list[str]]]:
        return map(json.loads, self.packed)


def workbook_format(data: bytes) -> str | None:
    """`xlsx`, `xls` or `ods` by the file's first bytes, or None for anything else."""
    if data.startswith(_ZIP):
        return "ods" if b"opendocument.spreadsheet" in data[:200] else "xlsx"
    return "xls" if data.startswith(_COMPOUND_FILE) else None


def read_worksheets(data: bytes) -> list[Worksheet]:
    if data.startswith(_ZIP) and _unpacked_size(data) > MAX_UNPACKED_BYTES:
        raise _too_large()
    sheets: list[Worksheet] = []
    for line in _convert(data).splitlines():
        if line.startswith(b"{"):
            sheets.append(Worksheet(**json.loads(line)))
        else:
            sheets[-1].packed.append(line)
    return sheets


def _unpacked_size(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise _unreadable() from None


def _convert(data: bytes) -> bytes:
    command = [sys.executable, "-P", "-m", workbook_process.__name__]
    try:
        ended = subprocess.run(
            command, input=data, capture_output=True, timeout=MAX_WORKBOOK_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise _too_large() from None
    exhausted = any(sign in ended.stderr for sign in (b"memory allocation", b"limit exceeded"))
    if exhausted or ended.returncode == workbook_process.TOO_LARGE:
        raise _too_large()
    if ended.returncode:
        raise _unreadable()
    return ended.stdout


def _too_large() -> TooLarge:
    return TooLarge(
        f"Unpacked, the workbook is over the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. "
        "Delete stray cells far from the table, split it, or save the sheet as CSV."
    )


def _unreadable() -> TableError:
    detail = (
        "The file is not a workbook that can be opened: it is damaged, has a password, or is "
        "another kind of archive. Save it again as xlsx, xls, ods or CSV."
    )
    return TableError(Fault(detail))
