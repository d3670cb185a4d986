"""Why a file was not read. Each message names the cause and the mend."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_LISTED = 20
_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a file. With `option`, it is a question that the option answers."""

    detail: str
    row: int | None = None
    column: str | None = None
    pointer: str | None = None
    option: str | None = None
    choices: tuple[str, ...] | None = None


class TableError(Exception):
    """A file that cannot be read without guessing."""

    def __init__(self, *faults: Fault, count: int | None = None) -> None:
        first, others = faults[0], (count or len(faults)) - 1
        place = [f"row {first.row}"] if first.row else []
        place += [f"column {quoted(first.column)}"] if first.column else []
        where = first.pointer or ", ".join(place)
        message = f"At {where}: {first.detail}" if where else first.detail
        super().__init__(f"{message} ({others:,} more like this.)" if others else message)
        self.faults = faults


class TooLargeError(Exception):
    """A file past one of the stated limits."""


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}…'"


def listed(texts: Iterable[str]) -> str:
    """Users' texts in a row, short enough for a message."""
    every = list(texts)
    shown = ", ".join(quoted(text) for text in every[:_MOST_LISTED])
    hidden = len(every) - _MOST_LISTED
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
