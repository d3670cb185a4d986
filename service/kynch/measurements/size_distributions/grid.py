"""A sheet's numbers at a glance, by which its tables are found whatever their words."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kynch.errors import TooLarge
from kynch.measurements.size_distributions.schemas import TOTAL_RANGE
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular.columns import Column
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.sheets import Row

MAX_TABLES = 500
MAX_TABLE_COLUMNS = 10_000


def too_many_tables() -> TooLarge:
    return TooLarge(
        f"A size file may have up to {MAX_TABLES:,} tables, with {MAX_TABLE_COLUMNS:,} columns "
        "between them. Split it."
    )


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its index on the sheet. NaN stands for no number."""

    rows: list[Row]
    indices: Integers
    values: Floats
    filled: Booleans

    @classmethod
    def of(cls, rows: list[Row]) -> Self:
        width = max([1, *map(len, rows)])
        cells = Column.of([cell for row in rows for cell in row + [""] * (width - len(row))])
        filled = ~cells.blank().reshape(-1, width)
        kept = np.flatnonzero(filled.any(axis=1))
        values = rough_numbers(cells).reshape(-1, width)
        return cls([rows[index] for index in kept], kept, values[kept], filled[kept])


def rough_numbers(column: Column) -> Floats:
    """Good enough to tell what a column is. A mark that is in doubt is taken as a decimal one."""
    numbers = parse_numbers(column)
    values = numbers.under[numbers.mark] if numbers.mark else np.fmin(*numbers.under.values())
    # No size or amount is so large, and sums of such numbers would overflow.
    return np.where(np.abs(values) < 1e30, values, np.nan)


def is_whole(total: Floats | float, whole: float = 100.0) -> Booleans:
    low, high = TOTAL_RANGE
    return np.asarray((total >= low * whole / 100.0) & (total <= high * whole / 100.0))


def direction(values: Floats) -> int:
    """1 if the numbers rise steadily, -1 if they fall, and else 0. A few may be mistyped."""
    steps = np.sign(np.diff(values[~np.isnan(values)]))
    return next((way for way in (1, -1) if steps.size and np.mean(steps == way) >= 0.9), 0)


def runs(flags: Booleans) -> tuple[Integers, Integers]:
    """Where each run of true values starts, and where it stops."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]
