"""The channels that the user's `map` options speak of."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from kynch.errors import Fault
from kynch.measurements.sheets.channels import Channel
from kynch.measurements.sheets.options import MOST_CHOICES, Assignment
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.headings import parse_heading


def assign(
    channels: Sequence[Channel], mapped: Sequence[Assignment], *, lenient: bool
) -> tuple[dict[Channel, Assignment], list[str]]:
    """Each channel's option, and warnings. A header may differ in its marks, or lack its unit.

    A column that is absent is a slip, unless `lenient`. A tag may just have had no value.
    """
    exactly: defaultdict[str, list[Channel]] = defaultdict(list)
    loosely: defaultdict[str, list[tuple[str, Channel]]] = defaultdict(list)
    for channel in channels if mapped else ():
        for name in {channel.name, *channel.aliases}:
            exactly[fold(name)].append(channel)
            loosely[parse_heading(name).name].append((name, channel))
    assigned: dict[Channel, Assignment] = {}
    absent = []
    for each in mapped:
        alike = loosely[parse_heading(each.header).name]
        called = exactly[fold(each.header)] or [
            channel for name, channel in alike if parse_heading(name).is_called(each.header)
        ]
        assigned |= dict.fromkeys(called, each)
        absent += [each] if each.quantity and not called else []
    if not absent or any(channel.reader.table.pointers is not None for channel in channels):
        return assigned, []
    if lenient or any(channel.is_tag for channel in channels):
        return assigned, [
            f"Nothing is called {quoted(each.header)} in the file." for each in absent
        ]
    names = list(dict.fromkeys(channel.name for channel in channels))
    detail = f"No column is called {quoted(absent[0].header)}. The columns are {listed(names)}."
    choices = [str(replace(absent[0], header=name)) for name in names[:MOST_CHOICES]]
    raise TableError(Fault(detail, option="map", choices=choices))
