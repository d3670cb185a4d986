"""A file's bytes as sheets of rows. The format is found from the content alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from kynch.errors import Fault, TooLarge
from kynch.tabular.cells import fold
from kynch.tabular.decoding import to_utf8
from kynch.tabular.delimited import find_separator, read_blocks, refuse_endless_lines
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.limits import MAX_COLUMNS, MAX_ROWS
from kynch.tabular.workbooks import read_worksheets, workbook_format

Row = list[str]


@dataclass(frozen=True)
class Sheet:
    """Rows of text, from row 1 and with the empty ones. They may differ in length."""

    format: str
    source: Callable[[], Iterator[list[Row]]]
    name: str | None = None
    hidden: bool = False
    encoding: str | None = None
    separator: str | None = None
    turned_at: int | None = None
    """The row from which the file's columns are given as rows, if the sheet was transposed."""

    def blocks(self) -> Iterator[list[Row]]:
        """The rows a few hundred at a time, so that a long file is never held as objects."""
        count = 0
        for block in self.source():
            count += len(block)
            if count > MAX_ROWS:
                raise TooLarge(f"A table may have up to {MAX_ROWS:,} rows. Split the file.")
            if max(map(len, block), default=0) > MAX_COLUMNS:
                raise TooLarge(f"A table may have up to {MAX_COLUMNS:,} columns.")
            yield block

    def rows(self, limit: int | None = None) -> list[Row]:
        """The first `limit` rows, or all of them."""
        return list(islice(chain.from_iterable(self.blocks()), limit))


def read_sheets(data: bytes, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a workbook, or the one sheet of a text file."""
    if kind := workbook_format(data):
        return [Sheet(kind, s.blocks, s.name, s.hidden) for s in read_worksheets(data)]
    text, encoding = to_utf8(data, encoding)
    if not text or text.isspace():
        raise TableError(Fault("The file is empty. Export it again."))
    if text[:100].lstrip().lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
        detail = "The file is XML or a web page. Open it in a spreadsheet and save it as xlsx."
        raise TableError(Fault(detail))
    separator = find_separator(text)
    refuse_endless_lines(text, separator)
    source = partial(read_blocks, text, separator)
    return [Sheet("csv", source, encoding=encoding, separator=separator)]


def choose_sheet(sheets: list[Sheet], wanted: str | None, suits: Callable[[Sheet], bool]) -> Sheet:
    """The sheet asked for by name or number, or else the only visible one that `suits`.

    When none suits, the first with anything on it is returned, for its reader to say what it lacks.
    """
    if not sheets:
        raise TableError(Fault("The workbook has no sheet of cells."))
    if sheets[0].name is None:
        return sheets[0]
    if wanted is not None:
        return _named(sheets, wanted)
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    suitable = [sheet for sheet in visible if suits(sheet)]
    if len(suitable) > 1:
        raise _which_sheet("Several sheets hold such data", suitable)
    return next(chain(suitable, (sheet for sheet in visible if sheet.rows(1)), visible))


def _named(sheets: list[Sheet], wanted: str) -> Sheet:
    by_name = (sheet for sheet in sheets if fold(sheet.name or "") == fold(wanted))
    by_number = (sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted)
    if sheet := next(chain(by_name, by_number), None):
        return sheet
    raise _which_sheet(f"There is no sheet {quoted(wanted)}, only these", sheets)


def _which_sheet(cause: str, sheets: list[Sheet]) -> TableError:
    names = [sheet.name or "" for sheet in sheets]
    detail = f"{cause}: {listed(names)}. Pick one with sheet=."
    return TableError(Fault(detail, option="sheet", choices=names))
