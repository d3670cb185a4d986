"""The fate of each row: taken, skipped for a reason, left aside as no data, or at fault."""

import re
from collections import Counter
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, placed
from kynch.tabular.headings import parse_heading
from kynch.tabular.quantities import Measured
from kynch.tabular.statuses import Content
from kynch.tabular.tables import Table

_NO_MEASUREMENT = (Content.EMPTY, Content.STATUS_TEXT, Content.BEYOND_RANGE)
SUMMARY = re.compile(
    r"(grand |sub|(dai|week|month)ly |annual )?(totals?|sum|summe|gesamt|mean|average|avg|median"
    r"|min|minimum|max|maximum|count|anzahl|mittel|mittelwert|moyenne|gemiddelde|gennemsnit"
    r"|i alt|std|stdev|sd|standard deviation|media|promedio|medel|medelvarde|middel|snitt"
    r"|suma|somme|totaal|totale|m[ai][xn]imo|massimo|\d+ ?(%ile|(th )?percentile)"
    r"|(wochen|monats|jahres)(mittel(wert)?|summe)|summa|keskiarvo|yhteensa|gjennomsnitt|maks"
    r"|geo(metric)? ?mean)(?![a-z]).*"
)
_FOOTER = re.compile(
    r".*[:=].*|[#*`].*|(rows?|records?|n|number|samples|page|end|limit|target|notes?|comments?)\b.*"
    r"|.*(limit|grenzwert|consent|export|print|generat|creat|erstellt|approved|signed|checked).*"
    r"|(o|σ|∑|mw|gem|moy|lowest|highest|hoyeste|laveste|norme?|krav|eis|goal|week)\b.*"
    r"|.*(\bavg\b|average|sollwert|zielwert|richtwert|wachungswert|removal).*"
)
_MOST_FAULTS = 50
_MOST_NOTES_READ = 5_000


class Screen:
    """Rows start out `taken`, and each is counted under the first cause that removes it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.taken = np.ones(len(table), np.bool_)
        self.skipped: Counter[str] = Counter()
        self.notes: list[int] = []
        self._faults: list[Fault] = []
        self._fault_counts: list[int] = []

    def for_one_column(self) -> "Screen":
        """A screen that removes rows for itself only, but counts and blames with this one."""
        screen = copy(self)
        screen.taken = self.taken.copy()
        return screen

    def for_rows(self, rows: Booleans) -> "Screen":
        """The same, for a table of just these rows."""
        screen = copy(self)
        screen.table, screen.taken = self.table.take(rows), self.taken[rows]
        return screen

    def skip(self, rows: Booleans, reason: str) -> None:
        if count := int((rows & self.taken).sum()):
            self.skipped[reason] += count
            self.taken &= ~rows

    def refuse(self, rows: Booleans, why: Callable[[int], Fault]) -> None:
        indices = np.flatnonzero(rows & self.taken)
        self._faults += map(why, indices[:_MOST_FAULTS].tolist())
        self._fault_counts.append(len(indices))
        self.taken &= ~rows

    def blame(self, fault: Fault) -> None:
        """Record a fault that belongs to no one row."""
        self._faults.append(fault)
        self._fault_counts.append(1)

    def set_notes_aside(
        self, keyed: Booleans, key_place: int, valued: Booleans, *, any_label: bool = False
    ) -> None:
        """Remove footers, totals and repeated headers, which lack the time that `keyed` rows have.

        A row with a value but no time stays, to be refused, unless it is plainly one of these.
        With `any_label`, any words in place of a time make a note above or below the data.
        """
        if self.table.pointers is not None or not keyed.any():
            return
        first, last = np.flatnonzero(keyed)[[0, -1]].tolist()
        for index in np.flatnonzero(~keyed & self.taken)[:_MOST_NOTES_READ].tolist():
            cells = [column[index] for column in self.table.columns]
            self._refuse_other_header(index, cells, key_place)
            key = fold(cells[key_place][:200])
            apart = self.table.rows[index] - self.table.rows[last] > index - last > 0
            labelled = key[:1].isalpha() if any_label else _FOOTER.fullmatch(key)
            footer = not first < index < last and (apart or labelled)
            if not _date_like(key) and (footer or _has_summary(cells) or not valued[index]):
                self.taken[index] = False
                self.notes.append(int(self.table.rows[index]))

    def refuse_shifted_rows(self) -> None:
        detail = (
            "The row has more cells than the header. Put quotes around a cell that holds the "
            "separator, such as a number with a decimal comma."
        )
        self.refuse(
            self.table.overlong, lambda index: self.table.locate(Fault(detail), index, None)
        )

    def skip_cells_without_a_number(self, measured: Measured, rows: Booleans) -> None:
        for content in _NO_MEASUREMENT:
            self.skip(rows & (measured.numbers.content == content), content.name.lower())

    def refuse_wrong_numbers(self, measured: Measured, rows: Booleans) -> None:
        self.refuse(measured.wrong & rows, partial(measured.why_wrong, self.table, skippable=True))

    def finish(self, *, skip_faults: bool) -> list[str]:
        """Raise the faults, or count them as skipped; return the warnings."""
        faults = sorted(self._faults, key=lambda fault: fault.row or 0)[:_MOST_FAULTS]
        if faults and not skip_faults:
            raise TableError(*faults, count=sum(self._fault_counts))
        warnings = [f"Skipped. {placed(fault)}" for fault in faults[:5]]
        if faults:
            self.skipped["invalid"] += sum(self._fault_counts)
        return warnings

    def _refuse_other_header(self, index: int, cells: list[str], key_place: int) -> None:
        """Exports pasted end to end repeat their header, which is harmless if it is the same."""
        here, header = [parse_heading(cell) for cell in cells], self.table.headings
        key = header[key_place].name
        if not key or all(h.name != key for h in here) or sum(bool(h.name) for h in here) < 2:
            return
        if any(cell[:1].isdigit() for cell in cells):
            return
        pairs = zip(here, header, strict=True)
        if any(new.name != old.name or new.unit not in (None, old.unit) for new, old in pairs):
            detail = "A second table begins here, with other columns or units. Send it by itself."
            raise TableError(self.table.locate(Fault(detail), index, None))


def _has_summary(cells: list[str]) -> bool:
    return any(SUMMARY.fullmatch(fold(cell[:80])) for cell in cells)


def _date_like(text: str) -> bool:
    """Whether the text may be a mistyped date, unlike `Page 1` or `Printed on 2026-03-13`."""
    return bool(re.match(r"(?:[^\W\d]{3}\.?,? )?\d+\D{1,10}\d|[^\W\d]+ \d\d?,? \d", text))
