"""Which columns of a size table hold the sizes, and which the percentages by volume.

Names decide where they are known. In any other language the numbers do: sizes rise, one class's
upper edge is the next one's lower, percentages sum to 100, and volume goes with number times d³.
"""

import re
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from kynch.measurements.size_distributions.cells import SIZE, names_elapsed_time
from kynch.measurements.size_distributions.grid import direction, is_whole, rough_numbers
from kynch.science.arrays import Floats
from kynch.tabular.cells import fold
from kynch.tabular.errors import listed, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import time_rank

SizeColumns: TypeAlias = dict[str, int]
"""The places of the columns of sizes, by what they give: lower, upper, middle or just size."""

_SIZE = (
    r"(particle|floc|korn|partikel|class|bin|channel|sizes?|diameter|diam|dia|d|x|edges?|limit"
    r"|bound|boundary|range|band|gro(?:ss|ess)e|durchmesser|taille|um|microns?)"
)
_SIZE_NAMES = {
    meaning: re.compile(f"{_SIZE}*({word}){_SIZE}*")
    for meaning, word in {
        "lower": "lower|low|lo|from|min|von|unte(?:n|re|rer)",
        "upper": "upper|high|hi|to|max|bis|obe(?:n|re|rer)",
        "middle": "middle|mid|midpoint|centre|center|mean|mitte",
        "size": "size|diam|dia|edge|gro(?:ss|ess)e|durchmesser|taille|um|micron|^d$|^x$",
    }.items()
}
_VOLUME = re.compile(r"vol|объ[её]м|体积|體積|体積|obj[eę](m|to)|tilavuus|hacim|terfogat")
_SHARE = re.compile(r"%|percent|pct|share|fraction|anteil|q3")
# ISO 9276 numbers the bases: 0 is by number, and 3 is by volume.
_ISO_VOLUME = re.compile(r"(?<![a-z\d])[pq]3(?!\d)")
_ISO_OTHER = re.compile(r"(?<![a-z\d])[pq][012](?!\d)")
_CUMULATIVE = re.compile(r"cum|under|below|passing|finer|summe")
_OTHER_BASIS = re.compile(
    r"numb|count|area|surface|length|intensity|anzahl|flache|superfic|oppervlak|nombre|numero"
    r"|aa?ntal|liczb|pocet|количеств|числ|площад|[个個]数|数量|面[积積]"
    r"|over(size)?\b|above|\bs\.?d\b"
)
_DENSITY = re.compile(r"(%|\b1) ?/ ?[um]m")
_AMOUNT = re.compile(r"m\^?3|[un]l ?/ ?m?l|ppm")
_LONGEST_NAME = 40
_LEADING_COLUMNS = 10
_FEWEST_CLASSES_TO_COMPARE = 5
_MOST_COLUMNS_COMPARED = 30


@dataclass(frozen=True)
class Roles:
    """`places` hold a measurement each: as percentages of classes, undersize, or volumes."""

    sizes: SizeColumns
    places: list[int]
    form: Literal["shares", "cumulative", "amounts"] = "shares"
    adds_up: bool = False
    """Whether the numbers bear out that some column is a whole distribution."""
    warnings: list[str] = field(default_factory=list)


def named_sizes(headings: list[Heading]) -> SizeColumns:
    found: SizeColumns = {}
    for place, heading in enumerate(headings):
        meaning = _meaning("".join([heading.name, *heading.notes])) or _meaning(heading.name)
        if meaning or (heading.unit == "µm" and not re.search(r"\d", heading.text)):
            first = found.setdefault(meaning or "size", place)
            # Beside a diameter in µm, a "Size class" only numbers the rows.
            if heading.unit in SIZE.units and headings[first].unit is None:
                found[meaning or "size"] = place
    return found


def _meaning(name: str) -> str | None:
    if len(name) > _LONGEST_NAME:
        return None
    return next((key for key, names in _SIZE_NAMES.items() if names.fullmatch(name)), None)


def find_roles(table: Table) -> Roles:
    numbers = [rough_numbers(column) for column in table.columns]
    sizes, warnings = _find_sizes(table, numbers)
    if not sizes:
        return Roles({}, [])
    diameters = np.fmax.reduce([numbers[place] for place in sizes.values()])
    # A row with no size is a total or a note. Ranges such as 10–20 leave every row without one.
    sized = ~np.isnan(diameters) | np.isnan(diameters).all()
    order = np.flatnonzero(sized)[:: direction(diameters) or 1]
    names = _candidates(table, sizes, numbers)
    values = {place: np.nan_to_num(numbers[place][order]) for place in names}
    undersize = [at for at in names if _is_undersize(values[at])]
    cumulative = [at for at in names if at in undersize or _CUMULATIVE.search(names[at])]
    oversize = [at for at in names if _is_undersize(values[at][::-1])]
    places = [at for at in names if at not in cumulative and at not in oversize]
    shares = _whole_ones(places, values)
    if shares:
        places, doubts = _measurements(table, places, shares, values, diameters[order])
        return Roles(sizes, places, "shares", True, warnings + doubts)
    if cumulative and (not places or (set(undersize) and _only_densities(places, names))):
        return Roles(sizes, cumulative, "cumulative", bool(undersize), warnings)
    amounts = [at for at in places if _VOLUME.search(names[at]) and _AMOUNT.search(names[at])]
    if amounts:
        return Roles(sizes, amounts[:1], "amounts", False, warnings)
    return Roles(sizes, places or oversize, "shares", False, warnings)


def _find_sizes(table: Table, numbers: list[Floats]) -> tuple[SizeColumns, list[str]]:
    named = named_sizes(list(table.headings))
    if "lower" in named and "upper" in named:
        return named, []
    steady = [
        place
        for place, heading in enumerate(table.headings[:_LEADING_COLUMNS])
        if _could_be_sizes(heading, numbers[place])
    ]
    pairs = (pair for a, b in combinations(steady, 2) if b - a <= 2 for pair in ((a, b), (b, a)))
    edges = next((pair for pair in pairs if _bound_classes(*(numbers[at] for at in pair))), None)
    measured = [place for place in steady if table.headings[place].unit in SIZE.units]
    if edges is not None:
        sizes = {"lower": edges[0], "upper": edges[1]}
    elif named or not steady:
        return named, []
    else:
        sizes = {"size": (measured or steady)[0]}
    if named or set(measured) & set(sizes.values()):
        return sizes, []
    name = quoted(table.headings[min(sizes.values())].text)
    return sizes, [f"The column {name} was read as sizes. They are in µm, unless size_unit says."]


def _could_be_sizes(heading: Heading, values: Floats) -> bool:
    if heading.unit in SIZE.units:
        return bool(direction(values))
    name = fold(heading.text)
    if _SHARE.search(name) or _CUMULATIVE.search(name) or is_time(heading):
        return False
    return bool(direction(values)) and not _counts_up(values)


def _counts_up(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return steps.size >= _FEWEST_CLASSES_TO_COMPARE - 1 and bool((np.abs(steps) == 1).all())


def _bound_classes(lower: Floats, upper: Floats) -> bool:
    both = ~np.isnan(lower + upper)
    if both.sum() < _FEWEST_CLASSES_TO_COMPARE or np.mean(upper[both] > lower[both]) < 0.9:
        return False
    order = np.flatnonzero(both)[:: direction(lower)]
    return bool(np.isclose(lower[order][1:], upper[order][:-1], 2e-3, 0).mean() >= 0.9)


def is_time(heading: Heading) -> bool:
    dated = time_rank(heading) is not None and not re.search(r"\d", heading.text)
    return dated or names_elapsed_time(heading)


def _candidates(table: Table, sizes: SizeColumns, numbers: list[Floats]) -> dict[int, str]:
    """The columns that are named as shares or volumes, or else all that hold numbers."""
    names = {
        place: fold(heading.text)
        for place, heading in enumerate(table.headings)
        if place not in sizes.values()
        and not (names_elapsed_time(heading) or _OTHER_BASIS.search(fold(heading.text)))
        and not np.isnan(numbers[place]).all()
    }
    if any(_ISO_VOLUME.search(name) and "%" in name for name in names.values()):
        names = {place: name for place, name in names.items() if not _ISO_OTHER.search(name)}
    named = {at: name for at, name in names.items() if _VOLUME.search(name) or _SHARE.search(name)}
    unnamed = {
        place: name
        for place, name in names.items()
        if not _labels_rows(table.headings[place], numbers[place])
    }
    return named or unnamed


def _labels_rows(heading: Heading, values: Floats) -> bool:
    if heading.name in ("no", "nr", "index", "class", "sizeclass", "bin", "channel"):
        return True
    is_shares = bool(is_whole(np.nansum(values)))
    other = not heading.name or heading.unit in SIZE.units or _counts_up(values)
    return is_time(heading) or (other and not is_shares)


def _whole_ones(places: list[int], values: dict[int, Floats]) -> list[int]:
    """Those that sum to 100, or failing that to 1."""
    percentages, fractions = (
        [at for at in places if is_whole(values[at].sum(), whole)] for whole in (100.0, 1.0)
    )
    return percentages or fractions


def _is_undersize(values: Floats) -> bool:
    """It climbs to 100 or to 1, and sums to far more, as a mistyped last share would not."""
    if values.size < 3 or (np.diff(values) < 0).any():
        return False
    ends_whole = is_whole(values[-1]) or is_whole(values[-1], 1.0)
    return bool(ends_whole and values.sum() > 1.5 * values[-1])


def _only_densities(places: list[int], names: dict[int, str]) -> bool:
    return all(_DENSITY.search(names[at]) or _ISO_VOLUME.search(names[at]) for at in places)


def _measurements(
    table: Table, places: list[int], shares: list[int], values: dict[int, Floats], sizes: Floats
) -> tuple[list[int], list[str]]:
    """Without the columns that are something else. A mistyped one stays, to be refused."""
    if len(places) > _MOST_COLUMNS_COMPARED:
        return places, []
    names = {place: fold(table.headings[place].text) for place in places}
    kinds = {place: re.sub(r"[\d\W_]", "", name) for place, name in names.items()}
    kept, unexplained = [], []
    for place in places:
        others = [at for at in shares if at != place]
        if _DENSITY.search(names[place]) and others:
            continue
        if any(kinds[at] == kinds[place] for at in others):
            kept.append(place)
        elif not _VOLUME.search(names[place]) and any(
            _is_by_number(values[place], values[at], sizes) for at in others
        ):
            continue
        elif place in shares or _nearly_whole(values[place], values[shares[0]].sum()):
            kept.append(place)
        else:
            unexplained.append(table.headings[place].text)
    doubt = f"The columns {listed(unexplained)} were left out, since they do not sum to 100."
    return kept, [doubt] if unexplained else []


def _is_by_number(counts: Floats, volumes: Floats, sizes: Floats) -> bool:
    """Whether the volumes are the counts times d³, in the classes where neither is rounded away."""
    sound = (counts > 0.002 * counts.max()) & (volumes > 0.002 * volumes.max()) & (sizes > 0)
    if sound.sum() < _FEWEST_CLASSES_TO_COMPARE or sizes[sound].max() < 2.0 * sizes[sound].min():
        return False
    misfit = np.log(volumes[sound]) - np.log(counts[sound]) - 3.0 * np.log(sizes[sound])
    return bool(np.median(np.abs(misfit - np.median(misfit))) < 0.02)


def _nearly_whole(values: Floats, whole: float) -> bool:
    """As percentages are when one is missing or mistyped."""
    total = values.sum() / whole
    return bool(total >= 0.3 and total - values.max() / whole <= 1.05)
