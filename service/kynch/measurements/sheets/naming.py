"""What each channel is taken for, among all the others. Whatever stays in doubt is asked."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kynch.errors import Fault
from kynch.measurements.quantities import INDEX_QUANTITIES
from kynch.measurements.sheets import vocabulary
from kynch.measurements.sheets.assigning import assign
from kynch.measurements.sheets.channels import Channel
from kynch.measurements.sheets.lines import (
    keep_line,
    labels_that_follow,
    lines_among,
    place_in_the_works,
    which_line,
)
from kynch.measurements.sheets.meanings import (
    Meaning,
    as_assigned,
    as_index,
    as_named,
    name_of,
    names_nothing,
)
from kynch.measurements.sheets.names import ANOTHER_TIME, Label, read_name
from kynch.measurements.sheets.options import MOST_CHOICES, Assignment, SheetQuery
from kynch.measurements.sheets.other_routes import TO_SIZE_DISTRIBUTIONS, fitting_route
from kynch.plants.schemas import Plant
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.tags import names_any_value

_NO_NUMBERS = "It holds no numbers."
_MOST_QUESTIONS = 20
_DILUTION = re.compile(
    r"((facteur|factor|taux) de )?"
    r"(dilution|dilucion|verd(ue?nnung|unning)|fortyn[dn]ing|(ut)?spadning|laimennus)"
)
_UNDILUTED = re.compile(r"[01]([.,]0*)?|1 ?[:/] ?1|\D*")


@dataclass(frozen=True)
class Naming:
    meanings: list[Meaning]
    lines: list[Label]
    warnings: list[str]


def name_channels(
    channels: Sequence[Channel], mapped: Sequence[Assignment], plant: Plant, options: SheetQuery
) -> Naming:
    """Raises with every question that the names leave open."""
    from_gateway = any(channel.reader.table.pointers is not None for channel in channels)
    assigned, warnings = assign(channels, mapped, lenient=options.from_saved_mapping)
    meanings = _interpret(channels, assigned, options)
    _apply_index(meanings, options)
    _distrust_unknown_words(meanings)
    _leave_out_the_weather(meanings)
    _distrust_diluted_samples(meanings)
    place_in_the_works(_standing(meanings), [tank.id for tank in plant.built_tanks()])
    _leave_out_the_outranked(_standing(meanings))
    lines = lines_among(_standing(meanings))
    if options.line:
        keep_line(_standing(meanings), lines, options.line, partial=from_gateway)
    _yield_to_the_assigned(_standing(meanings))
    if not options.line and len(left := lines_among(_standing(meanings))) > 1:
        raise TableError(which_line(left, "The file holds several lines:"))
    for meaning in _standing(meanings):
        # A tag with no number is still read, so that its bad values are counted.
        counted = (meaning.channel.is_tag or from_gateway) and meaning.name.sure
        if not meaning.channel.has_numbers and (meaning.question or not counted):
            meaning.leave_out(_NO_NUMBERS)
    questions = _settle_rivals(_standing(meanings), plant, lines)
    questions += [ask(m, m.question, m.all_choices()) for m in _standing(meanings) if m.question]
    if questions:
        distinct = list({fault.column: fault for fault in questions[::-1]}.values())[::-1]
        raise TableError(*distinct[:_MOST_QUESTIONS], count=len(distinct))
    if not _standing(meanings):
        warnings += _nothing_to_read(meanings, options, from_gateway)
    return Naming(meanings, lines, list(dict.fromkeys(warnings + _cautions(meanings))))


def ask(meaning: Meaning, cause: str, choices: list[str]) -> Fault:
    channel = meaning.channel
    # Among many choices, the first would pass for advice.
    example = choices[0] if len(choices) < _MOST_QUESTIONS else f"{channel.name}=QUANTITY:UNIT"
    detail = f"{cause} Say what it is, as in map={example}."
    row = channel.reader.table.header_row
    return Fault(detail, row=row, column=channel.name, option="map", choices=choices[:MOST_CHOICES])


def _standing(meanings: Sequence[Meaning]) -> list[Meaning]:
    return [meaning for meaning in meanings if meaning.candidates]


def _interpret(
    channels: Sequence[Channel], assigned: Mapping[Channel, Assignment], options: SheetQuery
) -> list[Meaning]:
    names = [name_of(channel) for channel in channels]
    if not any(name.minutes == 30 for name in names) and (labels := labels_that_follow(names)):
        names = [name_of(channel, labels) for channel in channels]
    return [
        as_assigned(channel, name, assigned[channel])
        if channel in assigned
        else as_named(channel, name, options)
        for channel, name in zip(channels, names, strict=True)
    ]


def _apply_index(meanings: Sequence[Meaning], options: SheetQuery) -> None:
    """`value_column=` and `index=` work as they do for readings, as does an index in a title."""
    free = [meaning for meaning in meanings if meaning.assigned is None]
    indices = [m for m in _standing(free) if m.quantity.name in INDEX_QUANTITIES]
    values = [m for m in free if _is_the_value_column(m.channel)]
    if options.value_column is not None:
        for other in (m for m in indices if m not in values):
            other.leave_out("value_column= names another column.")
        indices = _standing([m for m in indices if m in values])
    unnamed = [m for m in values if names_nothing(m)]
    sole = unnamed if len({m.channel.name for m in unnamed}) == 1 and not indices else []
    index = options.index or (sole and _index_in_a_title(sole[0].channel))
    if index and len({m.quantity.name for m in indices}) < 2:
        for meaning in indices or sole:
            as_index(meaning, index, options)


def _is_the_value_column(channel: Channel) -> bool:
    table, asked = channel.reader.table, channel.reader.told.value_column
    if asked is None:
        return names_any_value(table.headings[channel.place])
    return table.column_called(asked, "value_column") == channel.place


def _index_in_a_title(channel: Channel) -> str | None:
    table = channel.reader.table
    titles = [table.sheet.name or "", *(cell for row in table.rows_above() for cell in row if cell)]
    named = {q.name for title in titles[:50] for q in read_name(title).quantities}
    indices = named.intersection(INDEX_QUANTITIES)
    return indices.pop().partition("_")[0] if len(named) == len(indices) == 1 else None


def _distrust_unknown_words(meanings: Sequence[Meaning]) -> None:
    """Any flow or solids may be meant by `Flow XYZ`, unless an index or the MLSS is of XYZ too."""
    free = [m for m in _standing(meanings) if m.assigned is None]
    plain = [m for m in free if m.name.meanings & {"named", "thirty"}]
    labels = {word.lower() for meaning in plain for word in meaning.name.unknown}
    for meaning in free:
        unknown = [word for word in meaning.name.unknown if word.lower() not in labels]
        if unknown and not meaning.name.line.key.endswith(unknown[-1].lower()):
            why = f"It is not known what {quoted(unknown[0])} means in its name."
            meaning.leave_out(why, in_doubt=True)


def _leave_out_the_weather(meanings: Sequence[Meaning]) -> None:
    words = vocabulary.WEATHER.split()
    if any(word in m.channel.text.lower() for m in meanings for word in words):
        for meaning in _standing(meanings):
            if meaning.assigned is None and meaning.name.meanings - {"mean"} == {"temperature"}:
                meaning.leave_out("Among columns of weather, it may be that of the air.")


def _distrust_diluted_samples(meanings: Sequence[Meaning]) -> None:
    """Beside a column of dilutions, a settled volume may be that of the diluted sample."""
    for dilution in (m.channel for m in meanings if _DILUTION.match(fold(m.channel.text))):
        if all(map(_UNDILUTED.fullmatch, dilution.cells.categories()[0])):
            continue
        beside = f"Beside {quoted(dilution.name)}, it may be of a diluted sample."
        for meaning in _standing(meanings):
            if meaning.assigned or meaning.channel.part is not dilution.part:
                continue
            if meaning.quantity.name == "sv30_ml_l":
                meaning.leave_out(beside, in_doubt=True)
            elif meaning.quantity.name == "svi_ml_g":
                meaning.caution = f"was read as SVI. {beside} If so, map it to dsvi_ml_g."


def _leave_out_the_outranked(meanings: Sequence[Meaning]) -> None:
    """`SS` gives way to `MLSS`, and an average to the values that it is of."""
    best: defaultdict[tuple[str, str, str], list[Meaning]] = defaultdict(list)
    for meaning in meanings:
        if meaning.channel.has_numbers and len(meaning.candidates) == 1:
            best[meaning.channel.part.period, meaning.quantity.name, meaning.tank].append(meaning)
    for meaning in meanings:
        if meaning.assigned is not None:
            continue
        better = {
            quantity: other
            for quantity in [q.name for q in meaning.candidates]
            for other in best[meaning.channel.part.period, quantity, meaning.tank]
            if other.name.rank < meaning.name.rank
            and other.assigned is None
            and other.channel.name != meaning.channel.name
            and (other.line == meaning.line or not other.line or not meaning.line)
        }
        if len(better) == len(meaning.candidates):
            meaning.leave_out(
                f"{quoted(next(iter(better.values())).channel.name)} is used instead."
            )
        else:
            meaning.candidates = [q for q in meaning.candidates if q.name not in better]


def _yield_to_the_assigned(meanings: Sequence[Meaning]) -> None:
    assigned = {(m.channel.part.period, m.quantity.name, m.tank): m for m in meanings if m.assigned}
    for meaning in meanings:
        period = meaning.channel.part.period
        others = [assigned.get((period, q.name, meaning.tank)) for q in meaning.candidates]
        if meaning.assigned is None and others[0] is not None and all(others):
            meaning.leave_out(f"map= gives {quoted(others[0].channel.name)} instead.")


def _settle_rivals(meanings: Sequence[Meaning], plant: Plant, lines: list[Label]) -> list[Fault]:
    """Of two channels of one quantity, a line's own wins. Any other pair is a question."""
    groups: defaultdict[tuple[str, str, str], list[Meaning]] = defaultdict(list)
    for meaning in meanings:
        if len(meaning.candidates) == 1 and meaning.channel.has_numbers:
            groups[meaning.channel.part.period, meaning.quantity.name, meaning.tank].append(meaning)
    questions = []
    for rivals in groups.values():
        own = [m for m in rivals if m.line in lines]
        # A plant with a share of the inflow expects that of the whole works.
        shared_out = rivals[0].quantity.name == "inflow_m3_h" and plant.inflow_share < 1
        if own and not shared_out:
            for other in (m for m in rivals if m not in own and m.assigned is None):
                other.leave_out(f"The line's own {quoted(own[0].channel.name)} is used instead.")
        rivals = _standing(rivals)
        names = list(dict.fromkeys(meaning.channel.name for meaning in rivals))
        if len(names) > 1 and all(meaning.assigned for meaning in rivals):
            for meaning in (m for m in rivals if m.channel.name != names[0]):
                meaning.source = meaning.channel.name
                meaning.caution = (
                    f"is stored with its name as the source. It is not added to {quoted(names[0])}."
                )
        elif len(names) > 1:
            cause = f"{listed(names)} could each be the {rivals[0].quantity.name}."
            choices = [
                choice for meaning in rivals for choice in meaning.choices(meaning.candidates)
            ]
            questions.append(ask(rivals[0], cause, list(dict.fromkeys(choices))))
            for meaning in rivals:
                meaning.question = ""
    return questions


def _nothing_to_read(meanings: Sequence[Meaning], options: SheetQuery, partial: bool) -> list[str]:
    """A gateway sends only what changed, so its message may well hold nothing that is wanted."""
    names = listed(dict.fromkeys(meaning.channel.name for meaning in meanings))
    unsettled = [m for m in meanings if names_nothing(m) or (m.in_doubt and m.channel.has_numbers)]
    expected = options.map or options.on_error == "skip" or not unsettled
    ignored = bool(meanings) and all(meaning.assigned for meaning in meanings)
    if (partial and expected) or ignored or any(m.why_not == _NO_NUMBERS for m in meanings):
        return [f"Nothing was stored, since there is no value to read in {names or 'it'}."]
    if not meanings:
        raise TableError(Fault("The file has times, but no column of values."))
    cause = f"Nothing in the file is known as a quantity; it holds {names}."
    if fitting_route(meanings[0].channel.reader.table) == TO_SIZE_DISTRIBUTIONS:
        raise TableError(Fault(f"{cause} {TO_SIZE_DISTRIBUTIONS}"))
    free = unsettled or [meaning for meaning in meanings if meaning.assigned is None]
    asked = list({m.channel.name: m for m in free}.values())[:_MOST_QUESTIONS]
    causes = [cause, *(meaning.why_not for meaning in asked[1:])]
    raise TableError(*(ask(m, why, m.all_choices()) for m, why in zip(asked, causes, strict=True)))


def _cautions(meanings: Sequence[Meaning]) -> list[str]:
    """What was assumed, and what was left out of a quantity that the file now gives nothing of."""
    standing = _standing(meanings)
    warnings = [f"{quoted(m.channel.name)} {m.caution}" for m in standing if m.caution]
    warnings += [
        f"{quoted(m.channel.name)} was read as {m.quantity.label}, though it is not known what "
        f"{quoted(m.name.unknown[0])} means in it."
        for m in standing
        if m.name.unknown and not (m.assigned or m.name.line or m.channel.is_tag or m.tank)
    ]
    given = {meaning.quantity.name for meaning in standing}
    for meaning in meanings:
        lacking = meaning.former if not given & {q.name for q in meaning.former} else []
        if (
            lacking
            and not meaning.candidates
            and not meaning.assigned
            and meaning.channel.has_numbers
        ):
            given.add(lacking[0].name)
            warnings.append(
                f"{quoted(meaning.channel.name)} was left out. {meaning.why_not} "
                f"To store it, give map={meaning.choices(lacking)[0]} or the like."
            )
    if sum(meaning.why_not == ANOTHER_TIME for meaning in meanings) > 2:
        warnings.append(
            "Of a settling curve, only the 30-minute volume is kept here. "
            "Send the file to …/batch-tests to store the curves."
        )
    return warnings
