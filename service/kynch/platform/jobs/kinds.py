"""What a feature declares to have work run as a job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from pydantic import BaseModel

from kynch.platform.database.connection import Database
from kynch.science.kernels import Progress

Input = TypeVar("Input", bound=BaseModel)
Result = TypeVar("Result", bound=BaseModel)

Queue: TypeAlias = Literal["simulations", "refits"]


@dataclass(frozen=True)
class Task:
    """A job as its own code sees it. `progress` raises once the job is to stop."""

    job_id: str
    plant: str | None
    database: Database
    progress: Progress


@dataclass(frozen=True)
class JobKind(Generic[Input, Result]):
    """A kind of job.

    `input` is stored as JSON on submission. `run` may be called more than once for one job, so
    what it writes must be idempotent. A `ScienceError` or `Problem` that it raises fails the job
    with that message. `warm` calls the kind's kernels once, before its first job. `series`
    names the result's parallel arrays over time, which are its CSV form. `warm_first` calls only
    the kernels that most such jobs need, so that they can start while the rest are being compiled.
    """

    name: str
    input: type[Input]
    result: type[Result]
    run: Callable[[Input, Task], Result]
    warm: Callable[[], object] | None = None
    series: tuple[str, ...] = ()
    queue: Queue = "simulations"
    warm_first: Callable[[], object] | None = None


AnyJobKind: TypeAlias = JobKind[Any, Any]


@dataclass(frozen=True)
class Prepared(Generic[Input]):
    """A request with its references resolved. `plant` is the plant whose data it draws on."""

    input: Input
    plant: str | None = None
