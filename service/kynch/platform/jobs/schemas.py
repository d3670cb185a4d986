from datetime import datetime
from typing import Generic, Literal, TypeAlias, TypeVar

from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import GENERIC, Id, ReplyModel

Result = TypeVar("Result")

Status: TypeAlias = Literal["accepted", "running", "successful", "failed", "dismissed"]
UNFINISHED = ("accepted", "running")


class JobError(ReplyModel):
    detail: str


class JobSummary(ReplyModel):
    id: str
    kind: str
    status: Status
    progress: float
    plant: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    error: JobError | None

    @property
    def ended(self) -> bool:
        return self.status not in UNFINISHED


class Job(JobSummary, Generic[Result]):
    model_config = GENERIC

    result: Result | None


class JobsQuery(ListQuery):
    status: Status | None = None
    kind: Id | None = None
    plant: Id | None = None
