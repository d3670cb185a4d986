"""Reads a workbook from standard input, and writes its sheets as lines of JSON.

It runs as a process of its own because the reader allocates a sheet's whole rectangle at once:
two cells in opposite corners of a tiny file would abort the service that asked.
"""

import contextlib
import io
import json
import sys
from collections.abc import Iterator, Mapping
from itertools import count, islice, zip_longest

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kynch.tabular.cells import UNREADABLE_ROW, as_cell
from kynch.tabular.limits import MAX_CELLS, MAX_UNPACKED_BYTES, MAX_WORKBOOK_MEMORY_BYTES
from kynch.tabular.workbook_gaps import find_gaps, without_vast_dates

TOO_LARGE = 3
_BLOCK_ROWS = 500


def main() -> None:
    """Each sheet is an object with its name, followed by arrays of rows."""
    _limit_memory()
    data = sys.stdin.buffer.read()
    workbook, gaps = _open(data), find_gaps(data)
    written = 0
    for number, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        print(json.dumps({"name": about.name, "hidden": about.visible != SheetVisibleEnum.Visible}))
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.height * sheet.width > MAX_CELLS:
            sys.exit(TOO_LARGE)
        if sheet.start is not None:
            rows = _filled(_rows(sheet, data), gaps[number], sheet.start[1], sheet.width)
            written = _write_rows(rows, written)


def _open(data: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _rows(sheet: CalamineSheet, data: bytes) -> Iterator[list[str]]:
    """A number far out of range, formatted as a date, fails its whole row and may even panic."""
    rows, may_be_mended = sheet.iter_rows(), data.startswith(b"PK")
    for done in count():
        try:
            yield list(map(as_cell, next(rows)))
        except StopIteration:
            return
        except (MemoryError, GeneratorExit, KeyboardInterrupt):
            raise
        except BaseException:
            if may_be_mended:
                mended = _open(without_vast_dates(data)).get_sheet_by_name(sheet.name)
                yield from islice(_rows(mended, b""), done, None)
                return
            if done > sheet.total_height:
                raise
            yield [UNREADABLE_ROW] * sheet.width


def _filled(
    rows: Iterator[list[str]], gaps: Mapping[int, Mapping[int, str]], left: int, width: int
) -> Iterator[list[str]]:
    """Rows begin with the sheet's first, but columns only with the first that is not empty."""
    beyond = range(max(gaps, default=-1) + 1)
    for at, (row, _) in enumerate(zip_longest(rows, beyond)):
        cells = row or [""] * width
        for column, text in gaps.get(at, {}).items():
            if 0 <= column - left < width:
                cells[column - left] = cells[column - left] or text
        yield cells


def _write_rows(rows: Iterator[list[str]], written: int) -> int:
    while block := list(islice(rows, _BLOCK_ROWS)):
        line = json.dumps(block, separators=(",", ":"))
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
