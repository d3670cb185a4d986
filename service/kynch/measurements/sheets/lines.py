"""Which line and tank each channel is of, and which of the lines is this plant."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from kynch.errors import Fault
from kynch.measurements.sheets.meanings import Meaning
from kynch.measurements.sheets.names import Label, Name
from kynch.measurements.sheets.options import MOST_CHOICES
from kynch.measurements.sheets.vocabulary import COMPASS
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, listed, quoted


def labels_that_follow(names: Iterable[Name]) -> frozenset[str]:
    """After `SVI 4` comes a fifth line and no `SVI5`, and after `C SVI` a line D and no DSVI."""
    keys = {label.key for name in names if name.quantities for label in (name.line, name.loose)}
    follows = {"c": "d", "4": "5", "9": "10", "ii": "i"}
    return frozenset(follows[key] for key in keys & follows.keys())


def place_in_the_works(meanings: Sequence[Meaning], tanks: Collection[str]) -> None:
    of_clarifiers = any(meaning.quantity.per_tank for meaning in meanings)
    for meaning in meanings:
        channel, name = meaning.channel, meaning.name
        meaning.line = Label.of(channel.line) if channel.line else name.line
        if channel.line and channel.line_or_tank and not of_clarifiers:
            meaning.line = Label.of(f"{channel.line} {channel.line_or_tank}")
        if not meaning.quantity.per_tank:
            meaning.line = meaning.line or name.grouped + _loose(meaning)
    lines = set(lines_among([each for each in meanings if not each.quantity.per_tank]))
    for meaning in meanings:
        if meaning.quantity.per_tank:
            _place_in_a_tank(meaning, lines, tanks)


def _place_in_a_tank(meaning: Meaning, lines: Collection[Label], tanks: Collection[str]) -> None:
    """The 2 of `RAS flow 2` is a line's if the MLSS or an index has a 2 as well, else a tank's."""
    name, loose = meaning.name, _loose(meaning)
    tank = _tank_called(meaning.channel.tank or name.tank.shown, tanks)
    if name.grouped in lines:
        meaning.line = meaning.line or name.grouped
    if loose and not tank:
        called = _tank_in(meaning.channel.text, tanks) or _tank_called(loose.shown, tanks)
        short = not name.unknown and " " not in loose.key
        of_a_line = not meaning.line and name.grouped + loose in lines
        if called in tanks and "blanket" in name.meanings:
            of_a_line = False
        if (called in tanks or short) and not of_a_line:
            tank, loose = called, Label()
    meaning.line = meaning.line or name.grouped + loose
    meaning.tank = (meaning.assigned and meaning.assigned.tank) or tank


def _loose(meaning: Meaning) -> Label:
    text = meaning.channel.line_or_tank
    return Label.of(text) if text else meaning.name.loose


def _tank_called(text: str, tanks: Collection[str]) -> str:
    """The plant's tank that the text names, as `01` names `FST1`; else the text itself."""
    if not text or text in tanks:
        return text
    same = [tank for tank in tanks if Label.of(tank) == Label.of(text)]
    return same[0] if len(same) == 1 else text


def _tank_in(text: str, tanks: Collection[str]) -> str:
    """The plant's tank whose id is a whole word of the text, as in `Blanket C1`."""
    words = re.findall(r"[^\W_]+", fold(text))
    found = [tank for tank in tanks if fold(tank) in words and len(tank) > 1]
    return found[0] if len(found) == 1 else ""


def lines_among(meanings: Sequence[Meaning]) -> list[Label]:
    """The labels that are called lines, or that tell two channels of one quantity apart."""
    rivals: defaultdict[tuple[str, str], set[Label]] = defaultdict(set)
    for meaning in meanings:
        if meaning.line:
            rivals[meaning.quantity.name, meaning.tank].add(meaning.line)
    competing = {label for labels in rivals.values() if len(labels) > 1 for label in labels}
    return list(
        dict.fromkeys(
            m.line for m in meanings if m.line in competing or m.name.line or m.channel.line
        )
    )


def keep_line(
    meanings: Sequence[Meaning], lines: list[Label], asked: str, *, partial: bool
) -> None:
    """Leave out the other lines' channels. A `partial` payload may hold nothing of this line."""
    wanted = Label.of(asked)
    # With line=1, a lone "SVI 2" is another line's.
    akin = (m.line for m in meanings if m.line and _form(m.line) == _form(wanted))
    lines = list(dict.fromkeys([*lines, *akin]))
    chosen = next(
        (line for line in lines if wanted == line or fold(asked) == fold(line.shown)), None
    )
    if chosen is None and lines and not partial:
        raise TableError(which_line(lines, f"The file has no line {quoted(asked)}, only"))
    own = {meaning.quantity.name for meaning in meanings if meaning.line == chosen}
    assigned = Counter(meaning.quantity.name for meaning in meanings if meaning.assigned)
    others = set(lines) - {chosen}
    for meaning in meanings:
        if meaning.line not in others:
            continue
        # The user may take from another line's column what this one lacks.
        in_its_name = not meaning.channel.line and not meaning.channel.line_or_tank
        alone = assigned[meaning.quantity.name] == 1
        if not (meaning.assigned and in_its_name and alone and meaning.quantity.name not in own):
            meaning.leave_out(f"It is of line {meaning.line.shown}.")


def _form(label: Label) -> str:
    words = ["north" if word in COMPASS.split() else word for word in label.key.split()]
    return re.sub(r"\b[a-z]\b", "a", re.sub(r"\d+", "0", " ".join(words)))


def which_line(lines: Sequence[Label], cause: str) -> Fault:
    names = [line.shown for line in lines]
    detail = f"{cause} {listed(names)}. Pick the one that is this plant, as in line={names[0]}."
    return Fault(detail, option="line", choices=names[:MOST_CHOICES])
