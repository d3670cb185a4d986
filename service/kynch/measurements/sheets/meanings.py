"""What one channel is taken for, by the user's word, its name and its values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from kynch.measurements.quantities import INDEX_QUANTITIES, QUANTITIES, Quantity
from kynch.measurements.sheets import vocabulary
from kynch.measurements.sheets.channels import Channel
from kynch.measurements.sheets.names import NOT_KNOWN, Label, Name, read_name
from kynch.measurements.sheets.options import Assignment, SheetQuery
from kynch.tabular.errors import quoted
from kynch.tabular.units import ZEROS, find_unit, unit_among

_UNITS_OFFERED = 7
_LENGTHS_OFFERED = ("m", "cm", "ft", "in", "mm")


@dataclass(eq=False)
class Meaning:
    """A channel is read if it has `candidates`, and is asked about if it has a `question`."""

    channel: Channel
    name: Name
    candidates: list[Quantity] = field(default_factory=list)
    unit: str | None = None
    tank: str = ""
    line: Label = field(default_factory=Label)
    source: str = ""
    """Set where two channels of one quantity are both kept, to tell their values apart."""
    assigned: Assignment | None = None
    question: str = ""
    caution: str = ""
    """What was assumed, worded to follow the channel's name."""
    why_not: str = ""
    in_doubt: bool = False
    """Whether it was left out for a doubt, and not for what it surely is."""
    former: list[Quantity] = field(default_factory=list)
    """What it could have been, until it was left out."""

    @property
    def quantity(self) -> Quantity:
        return self.candidates[0]

    def leave_out(self, why: str, *, in_doubt: bool = False) -> None:
        self.former, self.candidates = self.candidates or list(self.name.quantities), []
        self.why_not, self.question, self.caution, self.in_doubt = why, "", "", in_doubt

    def choices(self, quantities: Iterable[Quantity]) -> list[str]:
        """The `map` options that would read the channel as one of these, and nothing be asked."""
        header, stated = self.channel.name, self.unit or self.name.unit
        found = []
        for quantity in quantities:
            units = [stated] if stated in quantity.units else self._units_that_fit(quantity)
            tank = self.tank if quantity.per_tank else ""
            found += [str(Assignment(header, quantity, unit, tank)) for unit in units]
        return found

    def _units_that_fit(self, quantity: Quantity) -> Sequence[str]:
        """Those in which the values are typical, or all if there is none."""
        offered, (low, high) = _units_offered(quantity), quantity.typical
        fitting = [
            unit
            for unit in offered
            for size in [quantity.units[unit]]
            if any(low <= (m - ZEROS.get(unit, 0)) * size <= high for m in self.channel.medians)
        ]
        return fitting or offered

    def all_choices(self) -> list[str]:
        """What it may well be, and then the choice to leave it out."""
        stated = self.unit or self.name.unit
        by_unit = [q for q in QUANTITIES.values() if stated in q.units]
        likely = self.candidates or self.name.quantities or by_unit
        if not likely and self.channel.has_numbers and self.why_not == NOT_KNOWN:
            likely = list(QUANTITIES.values())
        return [*self.choices(likely), str(Assignment(self.channel.name, None))]


def _units_offered(quantity: Quantity) -> Sequence[str]:
    lengths = _LENGTHS_OFFERED if quantity.unit == "m" else ()
    return quantity.usual or lengths or list(quantity.units)[:_UNITS_OFFERED]


def name_of(channel: Channel, labels: frozenset[str] = frozenset()) -> Name:
    unit = channel.unit and f" ({channel.unit.strip('()[]')})"
    name = read_name(channel.text + unit, channel.context, labels)
    if name.quantities or not channel.context or name.why_not != vocabulary.ANOTHER_THING:
        return name
    # A group's name has no end, so "Effluent" may seem to reach over an MLSS to its right.
    alone = read_name(channel.text + unit, "", labels)
    plain = (
        "named" in alone.meanings and alone.sure and vocabulary.ANOTHER_THING not in name.meanings
    )
    return alone if plain and not name.line and "return" not in name.meanings else name


def as_assigned(channel: Channel, name: Name, assignment: Assignment) -> Meaning:
    quantity = assignment.quantity
    if quantity is None:
        return Meaning(channel, name, assigned=assignment, why_not="map= leaves it out.")
    meaning = Meaning(channel, name, [quantity], assignment.unit, assigned=assignment)
    written = channel.unit or name.unit or name.odd_unit
    meaning.unit = meaning.unit or unit_among(written or "", quantity.units)
    if meaning.unit is None and written:
        meaning.question = _not_a_unit(written, quantity)
    return meaning


def as_named(channel: Channel, name: Name, options: SheetQuery) -> Meaning:
    meaning = Meaning(channel, name, list(name.quantities), why_not=name.why_not)
    if not name.quantities:
        meaning.former = _hinted_by_unit(name)
        return meaning
    meaning.unit = _unit(meaning, options)
    if not name.sure and channel.has_numbers:
        _weigh_values(meaning)
    if meaning.candidates and not meaning.question:
        _require_a_unit(meaning)
    return meaning


def _hinted_by_unit(name: Name) -> list[Quantity]:
    """An unknown index or flow, or the outflow, gets a warning if the file gives no other."""
    if name.why_not != NOT_KNOWN and name.meanings - {"mean", "line"} != {"flow", "effluent"}:
        return []
    wanted = (QUANTITIES[each] for each in (*reversed(INDEX_QUANTITIES), "inflow_m3_h"))
    return [quantity for quantity in wanted if name.unit in quantity.units]


def as_index(meaning: Meaning, index: str, options: SheetQuery) -> None:
    """What `index=` says of a channel that names another index, or none."""
    quantity = QUANTITIES[f"{index}_ml_g"]
    if meaning.candidates and meaning.quantity is not quantity:
        meaning.caution = f"was read as {quantity.label}, as index= says."
    meaning.candidates, meaning.why_not, meaning.question = [quantity], "", ""
    meaning.unit = _unit(meaning, options)
    _require_a_unit(meaning)


def _unit(meaning: Meaning, options: SheetQuery) -> str | None:
    """`unit=` overrides the header only for an index, as it does for readings."""
    quantity, stated = meaning.quantity, meaning.name.unit
    if quantity.name == "mlss_g_l" and options.concentration_unit:
        return unit_among(options.concentration_unit, quantity.units) or options.concentration_unit
    asked = unit_among(options.unit or "", quantity.units)
    return (asked or stated) if quantity.name in INDEX_QUANTITIES else (stated or asked)


def _weigh_values(meaning: Meaning) -> None:
    """A name such as `SS` or `SV` is taken only where its unit and values leave one meaning."""
    medians, unit = meaning.channel.medians, meaning.unit

    def fits(quantity: Quantity) -> bool:
        if quantity.common and meaning.name.odd_unit:
            return False
        low, high = quantity.common or (0, float("inf"))
        sizes = [quantity.units.get(u, 0) for u in ([unit] if unit else quantity.usual)] or [1]
        return not quantity.common or any(
            low <= m * size <= high for m in medians for size in sizes
        )

    meaning.candidates = [quantity for quantity in meaning.candidates if fits(quantity)]
    labels = " or ".join(quantity.label for quantity in meaning.candidates)
    if not meaning.candidates:
        why = "Its name does not say what it is, and its values do not settle it."
        meaning.leave_out(why, in_doubt=True)
    elif len(meaning.candidates) > 1 or (unit is None and meaning.quantity.usual):
        meaning.question = f"Its name leaves open what it is. It could be: {labels}."
    else:
        meaning.caution = f"was read as: {labels}. If it is something else, say so with map=."


def _require_a_unit(meaning: Meaning) -> None:
    quantity, odd = meaning.quantity, meaning.name.odd_unit or meaning.channel.unit
    if meaning.unit is not None and meaning.unit not in quantity.units:
        meaning.question = _not_a_unit(meaning.unit, quantity)
    elif meaning.unit is None and odd:
        meaning.question = _not_a_unit(odd, quantity)
    elif meaning.unit is None and not quantity.usual and not _has_typed_units(meaning.channel):
        meaning.question = f"It names no unit, and that of {quantity.name} is never guessed."


def _has_typed_units(channel: Channel) -> bool:
    first = channel.cells.packed.lstrip(b"\0 ").partition(b"\0")[0].decode()
    return first[:1].isdigit() and find_unit(first.lstrip("0123456789., ")) is not None


def _not_a_unit(written: str, quantity: Quantity) -> str:
    return f"{quoted(written)} is not a unit of {quantity.name}."


def names_nothing(meaning: Meaning) -> bool:
    return meaning.why_not == NOT_KNOWN and meaning.channel.has_numbers
