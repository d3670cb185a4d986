"""Rows of CSV and its kin, whatever the separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from kynch.errors import Fault, TooLarge
from kynch.tabular.errors import TableError
from kynch.tabular.limits import MAX_COLUMNS

# In order of preference: a comma is the likeliest to be there for another reason.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\s*', re.IGNORECASE)
_NUMBER_OR_TIME = re.compile(r"\s{0,20}[-+]?\d[\d.:/ TZeE+-]{0,40}(,\d{1,20})?\s{0,20}")
_TWO_NUMBERS = re.compile(r"\d{1,20}[\t;][-+]?\d{1,20}")
_SAMPLE_BYTES = 2**17
_SAMPLE_ROWS = 300
_BLOCK_ROWS = 500
_LONGEST_LINE = 2**20
_END = "\uffff"


def find_separator(text: bytes) -> str:
    """The separator that cuts the most whole numbers and times out of the first rows."""
    lines = text[:_SAMPLE_BYTES].decode(errors="ignore").splitlines()[:_SAMPLE_ROWS]
    if lines and (declared := _DECLARED.fullmatch(lines[0])) and declared[1] not in '"\0':
        return declared[1]
    best = max(_SEPARATORS, key=lambda separator: _score(lines, separator))
    splits_most_lines = 2 * _score(lines, best)[1] >= sum(bool(line.strip()) for line in lines)
    if splits_most_lines or _score(lines, best)[0]:
        return best
    return " " if _score(lines, " ")[0] else best


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    rows = (next(_reader(iter([line[:10_000]]), separator), []) for line in lines)
    split = [row for row in rows if len(row) > 1]
    if separator == ",":
        # Between decimal commas, a cell would be the ends of two numbers and the true separator.
        split = [row for row in split if not any(map(_TWO_NUMBERS.fullmatch, row))]
    values = sum(bool(_NUMBER_OR_TIME.fullmatch(cell)) for row in split for cell in row)
    return values, len(split)


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def read_blocks(text: bytes, separator: str) -> Iterator[list[list[str]]]:
    """Every row of UTF-8 text, empty ones too, a few hundred at a time."""
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    # A quote that is never closed swallows the rest of the file, and this last line with it.
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    done = 0
    while True:
        first_line = reader.line_num
        block: list[list[str]] = []
        try:
            block.extend(islice(reader, _BLOCK_ROWS))
        except csv.Error:
            raise _overlong_cell(text, reader.line_num, done + len(block) + 1) from None
        if not block:
            return
        if reader.line_num - first_line > len(block):
            _refuse_swallowed_rows(block, separator, done)
        done += len(block)
        yield block[:-1] if block[-1] == [_END] else block


def refuse_endless_lines(text: bytes, separator: str) -> None:
    """Checked on the bytes, since a row takes many times their size once it is split."""
    for start in range(0, len(text), _LONGEST_LINE):
        some = text[start : start + _LONGEST_LINE]
        lines = some.count(b"\n") or some.count(b"\r")
        too_long = not lines and len(some) == _LONGEST_LINE
        if too_long or some.count(separator.encode()) > MAX_COLUMNS * (lines + 1):
            raise TooLarge(
                f"A table may have up to {MAX_COLUMNS:,} columns, "
                f"and lines of up to {_LONGEST_LINE // 2**20} MiB."
            )


def _refuse_swallowed_rows(block: list[list[str]], separator: str, done: int) -> None:
    """Tell a note with a line break in it from rows caught between two stray quotes."""
    for number, row in enumerate(block, start=done + 1):
        for cell in row:
            inner_lines = (line.split(separator) for line in cell.splitlines()[1:])
            if cell.endswith(_END) and row != [_END]:
                raise _open_quote(number)
            for cells in inner_lines:
                if len(cells) >= max(2, len(row)) and any(map(_NUMBER_OR_TIME.fullmatch, cells)):
                    raise _open_quote(number)


def _overlong_cell(text: bytes, line_number: int, row: int) -> TableError | TooLarge:
    """A cell is too long either by itself, or because a quote made it of many lines."""
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    if len(next(islice(lines, line_number - 1, None), "")) <= csv.field_size_limit():
        return _open_quote(row)
    detail = (
        f"Row {row} is too long. A cell may have up to {csv.field_size_limit():,} characters, "
        f"and a line up to {_LONGEST_LINE // 2**20} MiB."
    )
    return TooLarge(detail, [Fault(detail, row=row)])


def _open_quote(row: int) -> TableError:
    detail = 'A cell opens with a quote (") and runs on over the next rows. Close or remove it.'
    return TableError(Fault(detail, row=row))
