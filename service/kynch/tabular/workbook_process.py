"""Reads a workbook from standard input, and writes its sheets as lines of JSON.

It runs as a process of its own because the reader allocates a sheet's whole rectangle at once:
two cells in opposite corners of a tiny file would abort the service that asked.
"""

import contextlib
import io
import json
import sys
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kynch.tabular.cells import as_cell
from kynch.tabular.limits import MAX_CELLS, MAX_UNPACKED_BYTES, MAX_WORKBOOK_MEMORY_BYTES

TOO_LARGE = 3
_BLOCK_ROWS = 500


def main() -> None:
    """Each sheet is an object with its name, followed by arrays of rows."""
    _limit_memory()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    written = 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        print(json.dumps({"name": about.name, "hidden": about.visible != SheetVisibleEnum.Visible}))
        written = _write_rows(workbook.get_sheet_by_name(about.name), written)


def _write_rows(sheet: CalamineSheet, written: int) -> int:
    if sheet.start is None:
        return written
    if sheet.height * sheet.width > MAX_CELLS:
        sys.exit(TOO_LARGE)
    rows = iter(sheet.iter_rows())
    while block := list(islice(rows, _BLOCK_ROWS)):
        line = json.dumps([list(map(as_cell, row)) for row in block], separators=(",", ":"))
        written += len(line)
        if written > MAX_UNPACKED_BYTES:
            sys.exit(TOO_LARGE)
        print(line)
    return written


def _limit_memory() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # macOS does not let a process lower this limit.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (MAX_WORKBOOK_MEMORY_BYTES,) * 2)


if __name__ == "__main__":
    try:
        main()
    except MemoryError:
        sys.exit(TOO_LARGE)
