"""Why a file was not read. Each message names the cause and the mend."""

from collections.abc import Iterable

from kynch.errors import Fault, Invalid

_MOST_LISTED = 20
_LONGEST_QUOTE = 60


class TableError(Invalid):
    """A file that cannot be read without guessing. A fault with an `option` is a question."""

    def __init__(self, *faults: Fault, count: int | None = None) -> None:
        others = (count or len(faults)) - 1
        rest = f" (And {others:,} more.)" if others else ""
        super().__init__(placed(faults[0]) + rest, faults)


def placed(fault: Fault) -> str:
    """A fault's text, led by where it is."""
    place = [f"row {fault.row}"] if fault.row else []
    place += [f"column {quoted(fault.column)}"] if fault.column else []
    where = fault.pointer or ", ".join(place)
    return f"At {where}: {fault.detail}" if where else fault.detail


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}…'"


def listed(texts: Iterable[str]) -> str:
    """Users' texts in a row, short enough for a message."""
    every = list(texts)
    shown = ", ".join(quoted(text) for text in every[:_MOST_LISTED])
    hidden = len(every) - _MOST_LISTED
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
