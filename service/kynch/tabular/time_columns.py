"""Which of a table's columns say when each row was measured."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from kynch.errors import Fault
from kynch.tabular.columns import Column
from kynch.tabular.dates import MISSING, offset_named_in, parse_dates
from kynch.tabular.errors import TableError, listed
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.tables import Table
from kynch.tabular.times import TimeColumns

_WHEN = (
    r"(date|datum|dato|fecha|data|day|dag|time|zeit|uhrzeit|tid|tijd|heure|hora|ora|hour|clock"
    r"|paiva|paivamaara|pvm|aika|tidspunkt|tidpunkt|tijdstip|jour"
    r"|klokken|klokkeslaet|klockslag|klo?|uur|stunde|stamp|stempel|punkt|string|horodatage|epoch|unix|when)"
)
_OF_THE_SAMPLE = (
    r"(sample|sampled|sampling|measured|measurement|test|tested|collection|collected|source"
    r"|reading|probenahme|proben|mess|prove|entnahme|monster(name)?|prelevement|muestreo"
    r"|provtagnings)"
)
_FILLER = r"(of|and|und|et|y|de|at|on|local|utc|gmt|iso|\d)"
# From the surest to the least sure: a sample is measured before it is analysed or reported.
_RANKS = (
    re.compile(
        r"(?!(source|test|sample|reading|measurement|measured)\d*$)"
        r"(?!(entnahme|monster|prelevement|muestreo)$)"
        rf"({_WHEN}|{_FILLER})*{_OF_THE_SAMPLE}({_WHEN}|{_FILLER})*"
    ),
    re.compile(rf"t|ts|dt|tstamp|{_FILLER}*{_WHEN}({_WHEN}|{_FILLER})*"),
    re.compile(r"(?!datevalue$).*(date|datum|dato|timestamp|time$|zeit$).*"),
)
_OF_A_DAY = re.compile(r"da(y|g|te|to|ta|tum)|fecha")
_OF_A_SPAN = re.compile(
    r"settl|elaps|durat|dauer|absetz|retention|analy|report|end|stop|finish|run|lauf|betrieb"
)
# T is also a temperature, and TS the dry solids of German and Nordic sheets.
ALSO_MEASURED = ("t", "ts")
_DATE_PARTS = (
    {"year", "yr", "yyyy", "jahr", "jaar", "ar", "annee", "ano", "anno"},
    {"month", "mm", "monat", "maand", "maned", "manad", "mois", "mes", "mese"},
    {"day", "dd", "tag", "dag", "jour", "dia", "giorno"},
)
_MINUTE = {"minute", "minuut", "minuto"}
_DATE_LIKE = re.compile(rb"\d[-./ ]\w+[-./, ]+\d|[A-Za-z]{3}[^\0]{0,9}\d")
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class _Candidate:
    place: int
    rank: int
    dated: bool
    timed: bool
    in_utc: bool
    numeric: bool


def time_rank(heading: Heading) -> int | None:
    """How surely a name is that of the time, from 0 for the surest; None if it is not."""
    if len(heading.name) > 40:
        return None
    rank = next((rank for rank, names in enumerate(_RANKS) if names.fullmatch(heading.name)), None)
    return len(_RANKS) - 1 if rank is not None and heading.unit else rank


def join_date_parts(table: Table) -> Table:
    """Columns of year, month and day become one of dates, unless the table has that already."""
    names = [heading.name for heading in table.headings]
    found = [next((at for at, n in enumerate(names) if n in part), None) for part in _DATE_PARTS]
    places = [place for place in found if place is not None]
    if len(places) < len(_DATE_PARTS) or _MINUTE & set(names):
        return table
    sample = _sample(table)
    others = [at for at in range(len(names)) if at not in places]
    named = [at for at in others if time_rank(table.headings[at]) is not None]
    if _unnamed_dates(sample, others) or any(_examine(sample, at, 1).dated for at in named):
        return table
    parts = [table.columns[place].packed.decode().split("\0")[:-1] for place in places]
    parts[0] = [f"20{year}" if len(year.strip()) == 2 else year for year in parts[0]]
    dates = Column.of(
        "-".join(filter(None, map(str.strip, row))) for row in zip(*parts, strict=True)
    )
    text = ", ".join(table.headings[place].text for place in places)
    return replace(
        table,
        headings=[Heading(text, ("date",), None, ()), *(table.headings[at] for at in others)],
        columns=[dates, *(table.columns[at] for at in others)],
    )


def find_time_columns(
    table: Table, asked: str | None, taken: Collection[int]
) -> TimeColumns | None:
    """The date and any separate time of day, by name and then by content; None if there is none.

    The columns at `taken` are known to be something else.
    """
    chosen = None if asked is None else table.column_called(asked, "time_column")
    sample = _sample(table)
    ranks = {at: time_rank(name) for at, name in enumerate(table.headings) if at not in taken}
    named = [_examine(sample, at, rank) for at, rank in ranks.items() if rank is not None]
    dates = [column for column in named if column.dated]
    if chosen is not None:
        date = _examine(sample, chosen, 1)
        if date.timed and not date.dated and dates:
            return TimeColumns(_best(sample, dates).place, chosen)
    elif dates or (dates := _unnamed_dates(sample, [at for at in ranks if ranks[at] is None])):
        date = _best(sample, dates)
    elif named:
        date = min(named, key=lambda column: column.rank)
    else:
        return None
    others = [column for column in named if column.place != date.place]
    clocks = [c for c in others if _tells_the_time(sample, c) and c.rank <= max(date.rank, 1)]
    clock = min(clocks, key=lambda column: column.rank, default=None)
    if clock is None and not date.timed and date.place + 1 in ranks:
        clock = _unnamed_clock(sample, date.place + 1)
    witness = next((column.place for column in others if column.dated and column.numeric), None)
    return TimeColumns(date.place, clock.place if clock and not date.timed else None, witness)


def dated_places(table: Table) -> list[int]:
    """The columns that hold dates: spelled out, or as numbers under the name of a time."""
    sample = _sample(table)
    ranks = [time_rank(heading) for heading in table.headings]
    spelled = (at for at, column in enumerate(sample.columns) if _DATE_LIKE.search(column.packed))
    places = sorted({*spelled, *(at for at, rank in enumerate(ranks) if rank is not None)})
    columns = (_examine(sample, at, 1) for at in places)
    return [c.place for c in columns if c.dated and (ranks[c.place] is not None or not c.numeric)]


def _sample(table: Table) -> Table:
    step = len(table) // _SAMPLE_ROWS + 1
    columns = [column.sample(step) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[::step], overlong=table.overlong[::step])


def _tells_the_time(sample: Table, column: _Candidate) -> bool:
    """Bare numbers are hours under `Hour` or `Time`, but not under `Day` or `TS`."""
    name = sample.headings[column.place].name
    if name in ALSO_MEASURED and column.numeric:
        return False
    of_a_day = _OF_A_DAY.search(name.replace("ofday", ""))
    return not column.dated and (column.timed or (column.numeric and not of_a_day))


def _unnamed_clock(sample: Table, place: int) -> _Candidate | None:
    """Clock times right beside the date are its time of day, in whatever language."""
    heading, column = sample.headings[place], _examine(sample, place, len(_RANKS))
    other = column.dated or column.numeric or heading.unit or _OF_A_SPAN.search(heading.name)
    return column if column.timed and not other else None


def _examine(sample: Table, place: int, rank: int) -> _Candidate:
    column = sample.columns[place]
    spelled = parse_dates(column)
    # A time of day that was stored with no date is given one in 1899, 1900 or 1970.
    dated = any((days > 0).any() for days in spelled.days.values())
    return _Candidate(
        place=place,
        rank=rank,
        dated=dated,
        timed=bool((spelled.clock > 0 if dated else spelled.clock != MISSING).any()),
        in_utc=bool((spelled.offset != MISSING).any())
        or offset_named_in(sample.headings[place].text) is not None,
        numeric=bool(parse_numbers(column).present.any()),
    )


def _unnamed_dates(sample: Table, places: list[int]) -> list[_Candidate]:
    """A bare number under an unknown name is not taken for a time."""
    columns = (_examine(sample, place, len(_RANKS)) for place in places)
    return [column for column in columns if column.dated and not column.numeric]


def _best(sample: Table, dates: list[_Candidate]) -> _Candidate:
    def merit(column: _Candidate) -> tuple[int, bool, bool]:
        return -column.rank, column.timed, column.in_utc

    top = max(map(merit, dates))
    best = [column for column in dates if merit(column) == top]
    if len({sample.columns[column.place].packed for column in best}) > 1:
        names = [sample.unique_names[column.place] for column in best]
        detail = f"Several columns hold times: {listed(names)}. Pick one with time_column=."
        raise TableError(
            sample.locate(Fault(detail, option="time_column", choices=names), None, None)
        )
    return best[0]
