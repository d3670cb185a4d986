from datetime import datetime
from typing import Generic, Literal, TypeAlias, TypeVar

from pydantic import Field

from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import GENERIC, Id, ReplyModel

Result = TypeVar("Result")

Status: TypeAlias = Literal["accepted", "running", "successful", "failed", "dismissed"]
UNFINISHED = ("accepted", "running")


class JobError(ReplyModel):
    detail: str
    """Why the job failed."""


class JobSummary(ReplyModel):
    id: str
    kind: str
    """The work that it does, such as `refit`."""
    status: Status
    """It is `accepted` while it waits for a worker, and `dismissed` once it is cancelled."""
    progress: float
    """The share of the work that is done, from 0 to 1."""
    plant: str | None
    """The plant whose data or key it uses, if any."""
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    error: JobError | None
    """Null unless the job failed."""

    @property
    def ended(self) -> bool:
        return self.status not in UNFINISHED


class Job(JobSummary, Generic[Result]):
    model_config = GENERIC

    result: Result | None = Field(description="Null until the job is successful.")


class JobsQuery(ListQuery):
    status: Status | None = None
    """List only the jobs that have this status."""
    kind: Id | None = None
    """List only the jobs of this kind, such as `refit`."""
    plant: Id | None = None
    """List only this plant's jobs."""
