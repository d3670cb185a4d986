"""A column's name as a unit and a run of words, each with what it means."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.sheets import vocabulary
from kynch.tabular.cells import fold
from kynch.tabular.units import DURATION, LENGTH, VOLUME, find_unit

Meanings = frozenset[str]

_LONGEST_NAME = 200
_LONGEST_PHRASE = 4
_LONGEST_COMPOUND = 40
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TOKEN = re.compile(r"(?i:(?<![^\W\d_])(?:[cdk]?m|ft)3(?!\d))|°\s?[CFcf]\b|[^\W\d_]+|\d+|%")
# TSSin and TSSeff have a subscript, and no hump.
_CAMEL_HUMP = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})(?!S(?:inf?|out|eff|ras|was)(?![a-z]))"
)
# In Dutch, AT1 is the first aeration tank.
_NUMBERED_AT = re.compile(r"(?<![a-z])at(?=\d(?![\d.,]))", re.IGNORECASE)
_DOTTED = re.compile(r"\b(?:[^\W\d_]\.){2,}[^\W\d_]\b")
_EXPONENT = re.compile(r"(?<=[ .·*][dhlgs])\^?[-−]1\b|(?<=\bm)[\^\-−]+(?=3)", re.IGNORECASE)
# The address of a tag, the number of an instrument, the 3.5 g/L at which SSVI is quoted, the .1
# that pandas gives a twin, the small words of "bassin d'aération" and "tank no. 2", and the
# parameter codes of a US discharge report.
_NOISE = re.compile(
    r"ns=\d+;[si]=|(?<![a-z])(channel|device|plc) ?\d*|(?<![a-z])[aflqt](i?t|i|ic|ir|e)[-_ ]?\d{3,}"
    r"|(?<![\d.,])3[.,]5( ?g ?/ ?l)?(?![\d.,])|(?<=[a-z)\]])\.\d$|\b[dl]['’]"
    r"|(?<![a-z])(no|nr)(\. ?| )(?=\d)|\b[05]0\d{3}\b",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"10\^\d|10[³⁶]|[x×*] ?10+\b|\b10{2,} ?(?=m3|m³|gal|l\b)|thousand", re.I)
_IN_A_UNIT = re.compile(r"(?<=[ (\[])in (?=\w{1,3} ?/|°|%|c?m\b)", re.IGNORECASE)
_OF_A_TEMPERATURE = re.compile(r"temp|lampo|(?<![a-z])t(?![a-z])")
_T_DEGREES = re.compile(r"\bT[°ºª](?![CF]\b)", re.IGNORECASE)
_MASSES = {"kg", "lb", "lbs", "ton", "tons", "tonnes"}
_VOLUMES = {"m3", "mg", "gal", "gallons", "kgal", "mgal", "ft3"}
_ONE_WORD_UNITS_ANYWHERE = {"MGD", "gpm", "gpd", "cfs", "°C", "°F", "%", "ft", "cm", "mm"}


@dataclass(frozen=True)
class Word:
    """`meanings` is None for a word that is not known."""

    written: str
    meanings: Meanings | None

    @property
    def key(self) -> str:
        return fold(self.written).lstrip("0") or "0"

    def means(self, *any_of: str) -> bool:
        return bool(self.meanings and self.meanings.intersection(any_of))

    @property
    def takes_a_label(self) -> bool:
        """Whether a letter or a number after this word is the name of a line or a tank."""
        return self.means("line", "tank", "clarifier", "aeration") and not self.means("named")


@dataclass(frozen=True)
class Wording:
    """`odd_unit` is what stands where a unit would, but is not a known one."""

    tokens: tuple[str, ...]
    unit: str | None
    odd_unit: str | None


def _spelling(text: str) -> str:
    """One spelling for Rücklauf and Ruecklauf, and for indløb and indloeb."""
    return re.sub(r"(?<=[aou])e|(?<=a)a", "", fold(text)) if len(text) > 4 else fold(text)


def _entries() -> Iterator[tuple[str, Meanings]]:
    groups = vocabulary.MEASURES | vocabulary.PLACES | vocabulary.SHORTHAND
    for meanings, words in groups.items():
        yield words, frozenset(meanings.split())
    for reason, words in vocabulary.EXCLUDED.items():
        yield words, frozenset([reason])
    yield vocabulary.SLUDGE, frozenset(["sludge"])
    yield vocabulary.LINE, frozenset(["line"])
    yield vocabulary.MEAN, frozenset(["mean"])
    yield vocabulary.PERIOD, frozenset(["period"])
    yield vocabulary.COMPASS, frozenset(["compass"])
    yield vocabulary.NEUTRAL, frozenset()
    for quantity in QUANTITIES.values():
        needed = [part for part in quantity.described[0].split() if not part.endswith("?")]
        yield quantity.words, frozenset([*needed, "named"])


def _spellings_of(phrase: str) -> Iterator[str]:
    first, *rest = phrase.split("-")
    for joints in product(("", " "), repeat=len(rest)):
        text = first + "".join(map(str.__add__, joints, rest))
        yield " ".join(map(_spelling, text.split()))


_MEANINGS = {
    spelling: meanings
    for words, meanings in _entries()
    for phrase in words.split()
    for spelling in _spellings_of(phrase)
}
# Short words are parts of a compound only where they are known to be, as in TSBB and Qin.
_SHORT_PARTS = {"q", "ts", "ss", "ds", "bb", "rs", "in", "zu", "ml", "sv", "nk"}


def split_name(text: str) -> Wording:
    """The tokens of a name, and its unit: the one in brackets, or else one among the tokens."""
    multiple = _MULTIPLE.search(text[:_LONGEST_NAME])
    text = unicodedata.normalize(
        "NFKC", _T_DEGREES.sub("temp ", text[:_LONGEST_NAME]).replace("º", "°")
    )
    text = _DOTTED.sub(lambda letters: letters[0].replace(".", ""), _NOISE.sub(" ", text))
    text = _NUMBERED_AT.sub("aeration ", text)
    text, unit, odd = _without_bracketed_unit(_IN_A_UNIT.sub(" ", text))
    tokens = _TOKEN.findall(_CAMEL_HUMP.sub(" ", _EXPONENT.sub("", text)))
    if unit is None and odd is None:
        tokens, unit = _without_unit(tokens)
    strays = [token for token in tokens if token.lower() in _MASSES | _VOLUMES]
    if multiple and unit != "ML/d":
        unit, odd = None, multiple[0]
        strays += _TOKEN.findall(odd)
    return Wording(
        tuple(t for t in tokens if t not in strays), unit, odd or next(iter(strays), None)
    )


def is_a_mass(odd_unit: str | None) -> bool:
    """Whether the unit is that of a load or an inventory. `kg/m³` is a known unit, so not odd."""
    return bool(odd_unit) and re.split(r"[/ ]", fold(odd_unit or ""))[0] in {*_MASSES, "t"}


def _without_bracketed_unit(text: str) -> tuple[str, str | None, str | None]:
    """The rest of the text, the unit, and the odd unit."""
    scales = {"c": "°C", "f": "°F"} if _OF_A_TEMPERATURE.search(fold(text)) else {}
    pieces = _BRACKETS.split(text)
    rest, unit, odd = [], None, None
    for at, piece in enumerate(pieces):
        for part in map(str.strip, re.split(r"[,;]", piece)) if at % 2 else [piece]:
            if at % 2 and (found := find_unit(part) or scales.get(part.lower())):
                unit = found
            elif at % 2 and "/" in part:
                odd = part
            else:
                rest.append(part)
    return " ".join(rest), unit, None if unit else odd


def _without_unit(tokens: list[str]) -> tuple[list[str], str | None]:
    for length in (3, 2, 1):
        for start in range(len(tokens) - length, -1, -1):
            window, rest = tokens[start : start + length], tokens[start + length :]
            before = tokens[:start]
            if unit := _unit_in(window, before, last=not rest):
                return [*before, *rest], unit
    return tokens, None


def _unit_in(window: list[str], before: list[str], *, last: bool) -> str | None:
    """A lone letter is more often a line than a unit, and the `in` of `SS in` is no inch."""
    text = " ".join(window)
    if len(window) > 1:
        # The solids of "mg/L TSS" belong to the name, and "ML TSS" is of the mixed liquor.
        swallowed = "solids" in _MEANINGS.get(fold(window[-1]), ())
        return None if swallowed else find_unit(text)
    named = {meaning for word in read_words(tuple(before)) for meaning in word.meanings or ()}
    labelled = any(word.means("line", "tank") for word in read_words(tuple(before[-1:])))
    if text.lower() in ("c", "f"):
        return f"°{text.upper()}" if last and "temperature" in named and not labelled else None
    unit = find_unit(text)
    if unit in LENGTH and unit not in _ONE_WORD_UNITS_ANYWHERE:
        return unit if last and named & {"blanket", "height", "depth", "level"} else None
    return None if unit in VOLUME or unit in DURATION or unit == "ms" else unit


@lru_cache(maxsize=4096)
def read_words(tokens: tuple[str, ...], labels: frozenset[str] = frozenset()) -> tuple[Word, ...]:
    """The longest known phrase at each place. A token among `labels` begins no phrase."""
    words: list[Word] = []
    spelled = [_spelling(token) for token in tokens]
    at = 0
    while at < len(tokens):
        # The D of "Line D SVI" is the line's.
        labelled = spelled[at] in labels or (bool(words) and words[-1].takes_a_label)
        if labelled and len(tokens[at]) == 1 and spelled[at] not in ("q", "o"):
            words.append(Word(tokens[at], None))
            at += 1
            continue
        ends = range(min(at + _LONGEST_PHRASE, len(tokens)), at, -1)
        end = next((end for end in ends if " ".join(spelled[at:end]) in _MEANINGS), None)
        if end is None:
            words += _compound(fold(tokens[at])) or [Word(tokens[at], None)]
        else:
            words.append(Word(" ".join(tokens[at:end]), _MEANINGS[" ".join(spelled[at:end])]))
        at = end or at + 1
    return tuple(words)


@lru_cache(maxsize=4096)
def _compound(text: str) -> tuple[Word, ...]:
    """The known words that the text is made of, with any linking s or n between them."""
    if len(text) > _LONGEST_COMPOUND:
        return ()
    for end in range(len(text), 0, -1):
        part, rest = text[:end], text[end:]
        meanings = _MEANINGS.get(_spelling(part))
        if meanings is None or (end < (3 if meanings else 4) and part not in _SHORT_PARTS):
            continue
        if not rest or (end > 4 and rest in ("s", "e", "n", "en", "er", "et")):
            return (Word(part, meanings),)
        linked = end > 4 and rest[0] in "sne"
        if others := _compound(rest) or (linked and _compound(rest[1:])):
            return (Word(part, meanings), *others)
    return ()
