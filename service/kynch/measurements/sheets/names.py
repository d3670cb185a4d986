"""What a name says: which quantity, in which unit, and of which line or tank.

The order of the words does not count, so `SS_tank_Line_A_[g/l]` and `Line A tank SS (g/L)` say the
same. A name is of a quantity only if every meaning in it fits one of the quantity's descriptions.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from kynch.measurements.quantities import QUANTITIES, Quantity
from kynch.measurements.sheets import vocabulary
from kynch.measurements.sheets.words import Word, is_a_mass, read_words, split_name
from kynch.tabular.cells import fold
from kynch.tabular.units import FLOW, TEMPERATURE, VOLUME

_PLACES = ("influent", "effluent", "return", "aeration", "clarifier", "tank", "sludge")
_UNSAID = {"sludge", "line", "mean", "period", "named", "compass", "tank", "concentration"}
_MEASURES = {
    "flow",
    "solids",
    "temperature",
    "velocity",
    "blanket",
    "index",
    "sv",
    "settled",
    "level",
}
_OF_SETTLING = ("sv", "settled", "settling", "index", "volume")
_USUAL_MINUTES = {0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 90, 120}
_MINUTES = {"min", "mins", "minute", "minutes", "minuten", "minutos", "minutter", "minuter"}
_DAYS = re.compile(r"d|days?|tage?s?|dage?n?|jours?|dias?|weeks?|months?")
# Meanings that together make another, as sludge and level make a blanket.
_COMBINED = (
    ({"period", "mean"}, set[str](), {vocabulary.NOT_MEASURED}),
    ({"sludge", "any_index"}, {"any_index", "volume"}, {"index", "named"}),
    ({"volume", "any_index"}, {"any_index", "volume"}, {"index"}),
    ({"index"}, {"any_index", "volume", "thirty"}, set[str]()),
    ({"sludge", "volume", "return"}, {"sludge"}, set[str]()),
    ({"sludge", "return"}, {"loosely"}, set[str]()),
    ({"sludge", "volume"}, {"volume"}, {"sv"}),
    ({"sludge", "level"}, set[str](), {"blanket"}),
    ({"sludge", "height"}, set[str](), {"blanket"}),
    ({"sludge", "depth"}, set[str](), {"blanket"}),
    ({"blanket", "height"}, {"level"}, set[str]()),
    ({"blanket"}, {"tank"}, set[str]()),
    ({"sludge", "concentration"}, set[str](), {"solids"}),
    ({"return", "concentration"}, set[str](), {"solids"}),
    ({"aeration", "concentration"}, set[str](), {"solids"}),
)
STREAMS = frozenset({"influent", "effluent", "return", vocabulary.ELSEWHERE})
NOT_KNOWN = "Its name is not known."
ANOTHER_TIME = "It is read after another settling time than 30 minutes."


@dataclass(frozen=True)
class Label:
    """The name of a line or a tank. `Line 01` and `line 1` have one `key`."""

    key: str = ""
    shown: str = field(default="", compare=False)

    def __bool__(self) -> bool:
        return bool(self.key)

    def __add__(self, other: "Label") -> "Label":
        return Label(f"{self.key} {other.key}".strip(), f"{self.shown} {other.shown}".strip())

    @classmethod
    def of(cls, text: str) -> "Label":
        """The label that a user or a cell gives, with or without a word such as `line`."""
        words = read_words(split_name(text).tokens)
        own = [w.key for w in words if not w.means("line", "tank", "aeration", "clarifier")]
        return cls(" ".join(own) or fold(text), text)


@dataclass(frozen=True)
class Name:
    quantities: tuple[Quantity, ...]
    """What it may be of. There are several only if it is not `sure`."""
    sure: bool
    rank: int
    """Of two names for one quantity, the one with the lower rank says it better."""
    why_not: str
    """Why it is of no quantity."""
    unit: str | None
    odd_unit: str | None
    line: Label
    tank: Label
    loose: Label
    """A number, a letter or unknown words, which may be of a line or of a tank."""
    grouped: Label
    """The unknown words of its group or sheet, which may be a line's name or only a heading."""
    unknown: tuple[str, ...]
    """The words that are not known, and so may change what it means."""
    meanings: frozenset[str]
    minutes: int | None
    """The settling time, as in `SSV5`."""

    @property
    def says_something_else(self) -> bool:
        return not self.quantities and self.why_not != NOT_KNOWN

    @property
    def names_a_measure(self) -> bool:
        """Whether it speaks of anything that is measured, and not only of a place."""
        return bool(self.quantities or self.meanings & {*_MEASURES, vocabulary.ANOTHER_THING})

    @property
    def names_no_more_than_a_place(self) -> bool:
        """True of `RAS` and `Influent`, although a column of that name may hold a flow."""
        return not self.meanings & {*_MEASURES, "named", vocabulary.ANOTHER_THING}


@dataclass
class _Parts:
    """A name's words, sorted by what they do."""

    meanings: set[str] = field(default_factory=set)
    line: list[Word] = field(default_factory=list)
    tank: list[Word] = field(default_factory=list)
    loose: list[Word] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    minutes: int | None = None


@lru_cache(maxsize=4096)
def read_name(text: str, context: str = "", labels: frozenset[str] = frozenset()) -> Name:
    """`context` is the name of a group or a sheet, whose unknown words can only be a line's.

    `labels` are letters and numbers that the names around it show to be lines.
    """
    if (spelled := fold(text).replace(" ", "_")) in QUANTITIES and not context:
        return _own_name(QUANTITIES[spelled])
    parts, own, around = _Parts(), split_name(text), split_name(context)
    _sort_words(read_words(around.tokens, labels), parts, labels)
    grouped = [word for word in parts.loose if word.written in parts.unknown]
    parts.loose = [word for word in parts.loose if word not in grouped]
    parts.unknown.clear()
    _sort_words(read_words(own.tokens, labels), parts, labels)
    unit, odd = (
        (own.unit, own.odd_unit) if own.unit or own.odd_unit else (around.unit, around.odd_unit)
    )
    meanings = _combined(parts, unit)
    why_not = next((reason for reason in vocabulary.EXCLUDED if reason in meanings), "")
    if is_a_mass(odd):
        why_not = vocabulary.NOT_MEASURED
    if parts.minutes not in (None, 30):
        why_not = why_not or ANOTHER_TIME
    found, sure, rank = ((), False, 0) if why_not else _match(meanings, unit)
    if len(found) > 1 and _as_a_field(text) in QUANTITIES:
        found = (QUANTITIES[_as_a_field(text)],)
    measures = meanings & _MEASURES
    return Name(
        quantities=found,
        sure=sure,
        rank=2 * rank + ("mean" in meanings),
        why_not="" if found else why_not or (vocabulary.ANOTHER_THING if measures else NOT_KNOWN),
        unit=unit,
        odd_unit=odd,
        line=_label(parts.line),
        tank=_label(parts.tank),
        loose=_label(parts.loose),
        grouped=_label(grouped),
        unknown=tuple(parts.unknown),
        meanings=frozenset(meanings),
        minutes=parts.minutes,
    )


def _own_name(quantity: Quantity) -> Name:
    none = Label()
    return Name(
        (quantity,), True, 0, "", quantity.unit, None, none, none, none, none, (), frozenset(), None
    )


def _as_a_field(text: str) -> str:
    """`Blanket depth (m)` is Kynch's own `blanket_depth_m` in another spelling."""
    return "_".join(re.findall(r"[a-z0-9]+", fold(text)))


def _label(words: Sequence[Word]) -> Label:
    key = " ".join(word.key for word in words if not word.means("line"))
    return Label(key, " ".join(word.written for word in words))


def _sort_words(words: Sequence[Word], parts: _Parts, labels: frozenset[str]) -> None:
    nothing = Word("", frozenset())
    padded = [nothing, *words, nothing]
    skip = False
    for before, word, after in zip(padded, words, padded[2:], strict=False):
        if skip:
            skip = False
        elif word.key.isdigit() and (taken := _read_number(before, word, after, parts, labels)):
            skip = taken == 2
        elif word.key == "in" and (after.key == "the" or after.means(*_PLACES)):
            continue
        elif word.meanings is not None and not word.means("compass"):
            parts.meanings |= word.meanings
        else:
            _sort_label(before, word, after, parts)


def _read_number(
    before: Word, word: Word, after: Word, parts: _Parts, labels: frozenset[str]
) -> int:
    """How many words the number and its unit take up, if it is a span of time; else 0."""
    number = int(word.key[:9])
    if before.takes_a_label and after.key not in _MINUTES:
        return 0
    if after.key in _MINUTES:
        # In "Flow, 15 min" it is only how often the meter is read.
        parts.minutes = number
        return 2
    if after.key in ("h", "hr", "hour", "hours"):
        return 2
    if _DAYS.fullmatch(after.key) or (before.means("mean") and number > 4):
        parts.meanings |= {vocabulary.NOT_MEASURED} if number > 1 else set()
        return 1 + bool(_DAYS.fullmatch(after.key))
    if before.means(*_OF_SETTLING) and number in _USUAL_MINUTES and word.key not in labels:
        parts.minutes = number
        return 1
    return 0


def _sort_label(before: Word, word: Word, after: Word, parts: _Parts) -> None:
    short = word.key.isdigit() or len(word.key) == 1 or word.means("compass")
    if before.means("line") and (short or not parts.line):
        parts.line.append(word)
    elif before.means("clarifier") and short:
        parts.tank.append(word)
    elif after.means("line") and not word.key.isdigit() and len(word.key) > 1:
        parts.line += [word, after]
    elif short and before in (parts.line[-1:] + parts.tank[-1:]):
        (parts.line if before in parts.line else parts.tank).append(word)
    else:
        parts.loose.append(word)
    if not short:
        parts.unknown.append(word.written)


def _combined(parts: _Parts, unit: str | None) -> set[str]:
    meanings = set(parts.meanings)
    letters = [word.key for word in parts.loose]
    if unit in TEMPERATURE or ("x" in letters and unit in ("g/L", "mg/L")):
        meanings.add("temperature" if unit in TEMPERATURE else "solids")
        parts.loose = [word for word in parts.loose if word.key not in ("t", "x")]
    elif {"n", "p"} & set(letters) and not meanings & {*_MEASURES, "named"}:
        meanings.add(vocabulary.ANOTHER_THING)
    if "sludge" in meanings and "return" not in meanings and ("flow" in meanings or unit in FLOW):
        meanings.add(vocabulary.ELSEWHERE)
    if meanings - {"mean"} == {"flow", "line"} and not parts.line:
        # The flow of the plant or the works is what comes in.
        meanings.add("plant")
    if meanings & {"flow", "solids", "temperature", "blanket"}:
        parts.minutes = None
    if parts.minutes == 30:
        meanings.add("thirty")
    for needed, dropped, added in _COMBINED:
        if needed <= meanings:
            meanings = meanings - dropped | added
    if "tank" in meanings and not meanings & {"return", "clarifier"}:
        meanings.add("aeration")
    return meanings


def _match(meanings: set[str], unit: str | None) -> tuple[tuple[Quantity, ...], bool, int]:
    """The quantities that these meanings describe, whether they surely do, and the rank."""
    said = meanings - _UNSAID
    fitting = [q for q in QUANTITIES.values() if unit is None or _takes(q, unit, said)]
    for sure in (True, False):
        if found := list(_described(fitting, said, sure, has_unit=unit is not None)):
            return tuple(q for q, _ in found), sure and len(found) == 1, found[0][1]
    # A unit of another kind is a slip in a name that is otherwise plain, such as "SVI (mg/L)".
    plain = "named" in meanings or "thirty" in meanings or (unit in VOLUME and "flow" in said)
    if plain and unit != "%":
        found = list(_described(QUANTITIES.values(), said, True, has_unit=False))[:1]
        return tuple(q for q, _ in found), bool(found), 0
    return (), False, 0


def _takes(quantity: Quantity, unit: str, said: set[str]) -> bool:
    """A percentage is more often a ratio or a removal than a concentration."""
    if unit == "%" and quantity.unit == "g/L":
        return "solids" in said and bool(said & {"aeration", "return"})
    if unit == "%" and said == {"sv", "settling"}:
        # In Spanish, SSV is the volatile share of the solids.
        return False
    return unit in quantity.units


def _described(
    quantities: Iterable[Quantity], said: set[str], sure: bool, *, has_unit: bool
) -> Iterator[tuple[Quantity, int]]:
    for quantity in quantities:
        first = 0 if sure else len(quantity.described)
        for rank, text in enumerate(quantity.described if sure else quantity.perhaps, first):
            needed = {part for part in text.split() if not part.endswith("?")}
            allowed = {part.rstrip("?") for part in text.split()}
            if needed <= said | ({"unit"} if has_unit else set()) and said <= allowed:
                yield quantity, rank
                break
