"""A date, a line or a place that is written once for several rows, as in a merged cell."""

from collections.abc import Sequence

import numpy as np

from kynch.science.arrays import Booleans
from kynch.tabular.cells import fold
from kynch.tabular.reading import Reader
from kynch.tabular.screening import SUMMARY

_MOST_ROWS = 100_000


def fill_merged_cells(reader: Reader, keys: Sequence[int], date: int) -> None:
    """`keys` are the places of the columns that say what a row's values are of."""
    table = reader.table
    if not keys or table.pointers is not None or len(table) > _MOST_ROWS:
        return
    undated = table.columns[date].blank()
    for place in (at for at in keys if at < date):
        # A name that recurs is not merged, and then a row without one is of the whole works.
        blank, (texts, _) = table.columns[place].blank(), table.columns[place].categories()
        if (~blank).sum() == sum(map(bool, texts)):
            _fill_down(reader, place, blank & ~undated)
    if undated.any():
        _fill_down(reader, date, _of_the_date_above(reader, keys, undated))


def _of_the_date_above(reader: Reader, keys: Sequence[int], undated: Booleans) -> Booleans:
    """The rows right under a date that are each of another line, place or tag."""
    table, found = reader.table, np.zeros(len(undated), np.bool_)
    columns = (table.columns[place].categories() for place in keys)
    named = zip(*([texts[code] for code in codes] for texts, codes in columns), strict=True)
    seen: set[tuple[str, ...]] = set()
    for at, names in enumerate(named):
        if not undated[at]:
            seen = {names}
            continue
        follows = bool(seen) and table.rows[at] == table.rows[at - 1] + 1
        a_total = any(SUMMARY.fullmatch(fold(name)) for name in names if " " not in name)
        found[at] = follows and any(names) and names not in seen and not a_total
        if found[at]:
            seen.add(names)
        else:
            seen.clear()
    return found


def _fill_down(reader: Reader, place: int, rows: Booleans) -> None:
    if rows.any():
        above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))
        reader.rewrite(place, reader.table.columns[place].at(above))
