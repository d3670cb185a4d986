"""A column's name, taken apart into words and a unit."""

import re
from dataclasses import dataclass

from kynch.tabular.cells import fold, tidy
from kynch.tabular.units import find_unit

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\W_]+|%")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LONGEST = 200
_LONGEST_UNIT_WORDS = 4


@dataclass(frozen=True)
class Heading:
    """`MLSS (mg/l)`, `mlss_mg_l` and `Mlss in mg/L` all have the name `mlss` and the unit `mg/L`.

    `notes` holds whatever else stood in brackets. In a header of several rows, `text` begins with
    the `group`, which is what stood above the column's own name.
    """

    text: str
    words: tuple[str, ...]
    unit: str | None
    notes: tuple[str, ...]
    group: str = ""

    @property
    def own(self) -> str:
        return self.text.removeprefix(self.group).strip()

    @property
    def name(self) -> str:
        return "".join(self.words)

    def is_called(self, name: str) -> bool:
        """Whether a user who types `name` could mean this column."""
        other = parse_heading(name)
        if other.unit or other.notes:
            return (other.name, other.unit, other.notes) == (self.name, self.unit, self.notes)
        return bool(other.name) and other.name == self.name


def parse_heading(text: str) -> Heading:
    text = tidy(text[:_LONGEST])
    plain = fold(_CAMEL_HUMP.sub(" ", text))
    bracketed = [note.strip() for note in _BRACKETS.findall(plain)]
    units = [unit for note in bracketed if (unit := _bracketed_unit(note))]
    notes = tuple(note for note in bracketed if note and not _bracketed_unit(note))
    rest = _BRACKETS.sub(" ", plain)
    if units:
        return Heading(text, tuple(_WORD.findall(rest)), units[-1], notes)
    words, unit = _split_unit(rest)
    return Heading(text, words, unit, notes)


def _bracketed_unit(note: str) -> str | None:
    return find_unit(note) or find_unit(note.removeprefix("in "))


def _split_unit(text: str) -> tuple[tuple[str, ...], str | None]:
    """The longest unit that the text ends with, and the words before it."""
    found = list(_WORD.finditer(text))
    words = tuple(word[0] for word in found)
    for first in range(max(1, len(words) - _LONGEST_UNIT_WORDS), len(words)):
        if unit := find_unit(text[found[first].start() :]):
            name = words[:first]
            return (name[:-1] if len(name) > 1 and name[-1] == "in" else name), unit
    return words, None
