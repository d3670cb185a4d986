"""A header of several rows: groups above the columns' own names, and units under them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from kynch.tabular.cells import tidy
from kynch.tabular.columns import Column
from kynch.tabular.dates import parse_dates
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.tables import Table, holds_values, is_unit_row, read_rows
from kynch.tabular.time_columns import ALSO_MEASURED, time_rank
from kynch.tabular.units import find_unit

_MOST_ROWS_EITHER_SIDE = 3
_ROWS_LOOKED_BELOW = 12
_PLACEHOLDER = re.compile(r"unnamed: ?\d+\w*|[-_\[\]() ]*", re.IGNORECASE)


def read_stacked(sheet: Sheet, header: int, is_a_group: Callable[[str], bool]) -> Table:
    """The table whose header has the row at index `header` in it.

    A lone cell above the names is a title, unless it `is_a_group` or the names under it recur.
    """
    every = [[_name(cell) for cell in row] for row in sheet.rows(header + _ROWS_LOOKED_BELOW)]
    filled = [at for at, row in enumerate(every) if any(row)]
    stack = [header]
    for at in [at for at in filled if at > header][:_MOST_ROWS_EITHER_SIDE]:
        if not _continues_the_header(every[at]):
            break
        stack.append(at)
    for at in [at for at in filled if at < header][::-1][:_MOST_ROWS_EITHER_SIDE]:
        if not _holds_groups(every[at], [every[each] for each in stack], is_a_group):
            break
        stack.insert(0, at)
    return read_rows(sheet, _headings([every[at] for at in stack]), stack[0], stack[-1] + 1)


def _name(cell: str) -> str:
    text = tidy(cell[:200])
    return "" if _PLACEHOLDER.fullmatch(text) else text


def _is_a_time(cell: str) -> bool:
    heading = parse_heading(cell)
    return time_rank(heading) in (0, 1) and heading.name not in ALSO_MEASURED


def _holds_data(row: Row) -> bool:
    dated = any(map(str.isdigit, "".join(row))) and parse_dates(Column.of(row)).dated.any()
    return bool(holds_values(row) or dated)


def _continues_the_header(row: Row) -> bool:
    numbered = any(re.fullmatch(r"[-+<>]?[\d.,]+", cell) for cell in row)
    return is_unit_row(row) or (sum(map(bool, row)) > 1 and not numbered and not _holds_data(row))


def _holds_groups(row: Row, below: Sequence[Row], is_a_group: Callable[[str], bool]) -> bool:
    if any(cell.endswith(":") or ": " in cell for cell in row):
        return False
    columns = [heading.text for heading in _headings(below) if heading.text]
    recurring = len(set(columns)) < len(columns)
    # Numbers may be those of lines, but over names that all differ they only count the columns.
    if _holds_data(row) and not (recurring and all(cell.isdigit() for cell in row if cell)):
        return False
    groups = [cell for cell in row[1:] if cell]
    if recurring or is_unit_row(below[0]):
        return len(groups) + bool(row[0]) > 1 or any(map(is_a_group, groups))
    if row[0] and not _is_a_time(row[0]):
        return is_a_group(row[0]) and any(map(is_a_group, groups))
    return len(groups) > 1 or any(map(is_a_group, groups))


def _headings(stack: Sequence[Row]) -> list[Heading]:
    """A group's name holds for the columns to its right, up to the next group."""
    width = max(map(len, stack))
    rows = [row + [""] * (width - len(row)) for row in stack]
    for at, row in enumerate(rows[:-1]):
        if is_unit_row(row) or (is_unit_row(rows[at + 1]) and not any(map(_is_a_time, rows[-1]))):
            continue
        for place in range(1, _spread_over_blocks(row, rows[at + 1])):
            under = [any(lower[p] for lower in rows[at + 1 :]) for p in (place - 1, place)]
            same_above = at == 0 or rows[at - 1][place] == rows[at - 1][place - 1]
            if not row[place] and all(under) and same_above and not _is_a_time(row[place - 1]):
                row[place] = row[place - 1]
    return [_heading([cell for cell in cells if cell]) for cells in zip(*rows, strict=True)]


def _spread_over_blocks(groups: Row, names: Row) -> int:
    """Where the same names recur, a group may stand over the middle or the end of its block.

    Returns the place where such blocks begin, or the row's length if there are none.
    """
    counts = Counter(name for name in names if name and not _is_a_time(name))
    recurring = [at for at, name in enumerate(names) if counts[name] > 1]
    if not recurring or groups[recurring[0]]:
        return len(groups)
    blocks: list[dict[str, int]] = [{}]
    for at in recurring:
        if names[at] in blocks[-1]:
            blocks.append({})
        blocks[-1][names[at]] = at
    over = [[groups[at] for at in block.values() if groups[at]] for block in blocks]
    if any(len(found) != 1 for found in over):
        return len(groups)
    # A group further left may reach over the first block, unless the blocks' own are a series.
    before = {cell.split()[0] for cell in groups[: recurring[0]] if cell and not _is_a_time(cell)}
    series = {group.split()[0] for [group] in over}
    if before and (len(series) > 1 or series & before):
        return len(groups)
    for block, [group] in zip(blocks, over, strict=True):
        for at in block.values():
            groups[at] = group
    return recurring[0]


def _heading(cells: list[str]) -> Heading:
    if len(cells) < 2:
        return parse_heading("".join(cells))
    if times := [at for at, cell in enumerate(cells) if _is_a_time(cell)]:
        name, *notes = cells[times[-1] :]
        return parse_heading(" ".join([name, *(f"({note.strip('()[]')})" for note in notes)]))
    units = [cell for cell in cells[1:] if _is_a_unit(cell)]
    *groups, own = [cell for cell in cells if cell not in units] or cells[:1]
    if units and not parse_heading(own).unit:
        own += f" ({units[-1].strip('()[]')})"
    heading = parse_heading(" ".join([*groups, own]))
    return replace(heading, group=" ".join(groups))


def _is_a_unit(cell: str) -> bool:
    bracketed = cell[0] in "([" and cell[-1] in ")]"
    # A lone letter may as well be a line's, and Min is the day's lowest value.
    known = bool(find_unit(cell)) and (len(cell) > 1 or not cell.isupper())
    known &= find_unit(cell) != "min"
    return bracketed or known or bool(re.fullmatch(r"[^ ]{1,6}/[^ ]{1,6}|m[3³]|kg|lbs?", cell))
