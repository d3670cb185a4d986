"""A settleometer's log: a row for each test, and a column for each settling time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kynch.measurements.batch_tests.vocabulary import elapsed_rank
from kynch.measurements.indices import names_solids
from kynch.tabular import units
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import time_rank

_LEVEL = r"s?sv|vs?|vol(?:ume)?|(?:settled )?(?:sludge )?volume|settleometer|h|height|level|t"
_TIMED = re.compile(
    rf"(?P<of>{_LEVEL})?[\W_]*(?:(?:at|after) )?(?P<minutes>\d{{1,3}}(?:[.,]\d+)?)[\W_]*"
    rf"(?:min(?:ute)?[ns]?)?[\W_]*(?:{_LEVEL})?[\W_]*(?:ml[/_ ]l|ml|[cm]?m|%)?\W*"
)
_FEWEST_TIMES = 3
_LATEST_FIRST_READING_MIN = 10
_FULL = {"mL/L": "1000", "%": "100"}


def settling_times(headings: Sequence[Heading]) -> dict[int, float]:
    """The minutes of the columns called `SSV5, SSV10, …` or `5 min, 10 min, …`, by their places.

    `SV1, SV2, SV3` are lines, since no test is over so soon.
    """
    runs: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for place, heading in enumerate(headings):
        if timed := _TIMED.fullmatch(fold(heading.own)):
            runs[timed["of"] or ""][place] = float(timed["minutes"].replace(",", "."))
    run = max(runs.values(), key=len, default={})
    minutes = list(run.values())
    if len(run) < _FEWEST_TIMES or minutes != sorted(set(minutes)):
        return {}
    others = [heading for at, heading in enumerate(headings) if at not in run]
    bare = not any(map(str.isalpha, headings[min(run)].own))
    if bare and not any(time_rank(h) is not None or names_solids(h) for h in others):
        # A row of data may have rising numbers too.
        return {}
    counting = minutes == list(range(1, len(minutes) + 1)) and "min" not in headings[min(run)].text
    elapsed = any(elapsed_rank(heading) == 2 for heading in others)
    return {} if counting or elapsed or minutes[0] > _LATEST_FIRST_READING_MIN else run


def unit_of_levels(table: Table, places: Sequence[int]) -> str | None:
    """A settled volume that names no unit is in mL/L if it is too large for a percentage."""
    headings = [table.headings[place] for place in places]
    if stated := [h.unit for h in headings if h.unit and h.unit not in units.DURATION]:
        return stated[0]
    first = np.fmax(*parse_numbers(table.columns[places[0]]).under.values())
    of_volumes = "v" in headings[0].name
    return "mL/L" if of_volumes and 100 < np.nanmax(first, initial=0) <= 1000 else None


def as_long_table(table: Table, times: dict[int, float]) -> Table:
    """A row for each reading. A share of the cylinder starts at the whole, even if not logged."""
    places, unit = list(times), unit_of_levels(table, list(times))
    minutes = [f"{each:g}" for each in times.values()]
    levels = [table.columns[place].packed.split(b"\0")[:-1] for place in places]
    if minutes[0] != "0" and unit in _FULL:
        full = _FULL[unit].encode()
        read = (
            any(cell.strip()[:1].isdigit() for cell in row) for row in zip(*levels, strict=True)
        )
        minutes, levels = ["0", *minutes], [[full if any_ else b"" for any_ in read], *levels]
    rows = np.repeat(np.arange(len(table)), len(minutes))
    others = [at for at in range(len(table.headings)) if at not in times]
    span = f"{table.headings[places[0]].text} to {table.headings[places[-1]].text}."
    return replace(
        table,
        headings=[
            *(table.headings[at] for at in others),
            Heading("Settling time", ("settling", "time"), "min", ()),
            Heading(span, ("level",), unit, ()),
        ],
        columns=[
            *(table.columns[at].at(rows) for at in others),
            Column.of(minutes * len(table)),
            Column(b"".join(cell + b"\0" for row in zip(*levels, strict=True) for cell in row)),
        ],
        rows=table.rows[rows],
        overlong=table.overlong[rows],
    )
