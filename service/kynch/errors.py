"""The refusals that Kynch explains to its users. Each becomes one RFC 9457 reply."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request, placed by JSON pointer or by row and column."""

    detail: str
    """What is wrong, and how to mend it."""
    pointer: str | None = None
    """The JSON pointer to the field at fault."""
    row: int | None = None
    """The row of the file, counted from 1 as a spreadsheet does."""
    column: str | None = None
    """The name of the file's column."""
    option: str | None = None
    """The query option that is at fault, or that would settle the matter."""
    choices: list[str] | None = None
    """The values that `option` could take."""


class Problem(Exception):
    """A refusal. `detail` names the cause and the mend."""

    status: ClassVar[int] = 400
    headers: ClassVar[dict[str, str]] = {}

    def __init__(self, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = list(faults)


class Unauthorized(Problem):
    status = 401
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Problem):
    status = 403


class NotFound(Problem):
    status = 404


class TooSlow(Problem):
    status = 408
    headers: ClassVar[dict[str, str]] = {"Connection": "close"}


class Conflict(Problem):
    status = 409


class TooLarge(Problem):
    status = 413


class Invalid(Problem):
    status = 422

    @classmethod
    def at(cls, pointer: str, detail: str) -> "Invalid":
        """A refusal with a single cause, in the field at `pointer`."""
        return cls(detail, [Fault(detail, pointer=pointer)])

    @classmethod
    def option(cls, name: str, detail: str) -> "Invalid":
        """A refusal that the query option `name` caused, or would settle."""
        return cls(detail, [Fault(detail, pointer=f"/{name}", option=name)])


class QueueFull(Problem):
    status = 429
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}


class Unavailable(Problem):
    status = 503
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}
