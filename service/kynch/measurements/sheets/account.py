"""What a dry run says of each column, so that a user can check it and correct it from a list."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from kynch.measurements.imports import ColumnAccount
from kynch.measurements.sheets.meanings import Meaning
from kynch.measurements.sheets.options import Assignment
from kynch.measurements.values import Values
from kynch.tabular.cells import tidy
from kynch.tabular.reading import Reader
from kynch.tabular.statuses import Content, content_of_words

_EXAMPLES = 3
_BYTES_LOOKED_AT = 20_000


def account_for(
    readers: Sequence[Reader], meanings: Sequence[Meaning], found: Mapping[Meaning, Values]
) -> list[ColumnAccount]:
    """Every column and tag once, in the file's order. One of several sheets or lines is summed."""
    entries: dict[tuple[str, str], ColumnAccount] = {}
    by_column: defaultdict[tuple[Reader, int], list[Meaning]] = defaultdict(list)
    for meaning in meanings:
        by_column[meaning.channel.reader, meaning.channel.place].append(meaning)
    for reader in readers:
        roles = {role.name: role.read_as for role in reader.roles}
        for place, heading in enumerate(reader.table.headings):
            own = by_column[reader, place]
            if not own and heading.text:
                entry = ColumnAccount(
                    name=heading.text,
                    read_as=roles.get(heading.text, "ignored"),
                    examples=_examples(reader.table.columns[place].packed),
                )
                entries.setdefault((entry.name, ""), entry)
            for meaning in own:
                entry = _entry(meaning, len(found.get(meaning, ())))
                earlier = entries.setdefault((entry.name, entry.tank or ""), entry)
                if earlier is not entry and entry.quantity:
                    entry.values += earlier.values
                    entries[entry.name, entry.tank or ""] = entry
    return list(entries.values())


def _entry(meaning: Meaning, count: int) -> ColumnAccount:
    channel, quantity = meaning.channel, next(iter(meaning.candidates), None)
    unit, tank = (meaning.unit, meaning.tank) if quantity else (None, "")
    return ColumnAccount(
        name=channel.name,
        read_as=quantity.label if quantity else "ignored",
        quantity=quantity.name if quantity else None,
        unit=unit or meaning.name.unit,
        tank=tank or None,
        line=(meaning.line or meaning.name.line).shown or None,
        values=count,
        reason=meaning.why_not or None,
        examples=_examples(channel.cells.packed),
        map=str(Assignment(channel.name, quantity, unit, tank)),
        choices=meaning.all_choices(),
    )


def _examples(packed: bytes) -> list[str]:
    cells = packed[:_BYTES_LOOKED_AT].decode(errors="ignore").split("\0")[:-1]
    texts = (tidy(cell)[:60] for cell in dict.fromkeys(cells))
    filled = (text for text in texts if content_of_words(text.lower()) != Content.EMPTY)
    return [text for text, _ in zip(filled, range(_EXAMPLES), strict=False)]
