"""Writing CSV whose text a spreadsheet cannot take for a formula, and reading such text back."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# Spreadsheets in East Asian locales take the full-width signs for formulas too. Spaces at
# either end are guarded so that they survive an import, which trims cells.
_NEEDS_GUARD = re.compile(r"[=+\-@'＝＋－＠\s].*|.*\s", re.DOTALL)
# A spreadsheet may split on semicolons or tabs, and then heeds no quote in mid-line. The closing
# quote spoils a text's last piece as a formula, but an earlier piece needs an apostrophe.
_OTHER_SEPARATOR = re.compile(r"[;\t]")
_BEFORE_A_FORMULA = r"""(?='*\s*[=+\-@＝＋－＠][^;\t"]*[;\t"\r\n])"""
_INNER_FORMULA = re.compile(r"(?<=[;\t])" + _BEFORE_A_FORMULA)
_INNER_GUARD = re.compile(r"(?<=[;\t])'" + _BEFORE_A_FORMULA)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return write_rows([header]) + write_rows(rows)


def write_rows(rows: Iterable[Sequence[object]]) -> str:
    """Text that starts like a formula, or with an apostrophe, gets an apostrophe in front."""
    inert = [[_inert(cell) for cell in row] for row in rows]
    csv.writer(output := io.StringIO()).writerows(inert)
    text = output.getvalue()
    if not _OTHER_SEPARATOR.search(text):
        return text
    return "".join(",".join(map(_quoted_if_need_be, row)) + "\r\n" for row in inert)


def _quoted_if_need_be(cell: object) -> str:
    text = _INNER_FORMULA.sub("'", "" if cell is None else str(cell))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;\t"\r\n]', text) else text


def original_text(cell: str) -> str:
    """A cell as one line of text, without the apostrophe that `write_rows` may have added."""
    text = _CONTROL.sub(" ", _INNER_GUARD.sub("", cell))
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.fullmatch(text, 1) else text.strip()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.fullmatch(cell) else cell
