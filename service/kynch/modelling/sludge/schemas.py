from typing import Self

from pydantic import model_validator

from kynch.modelling.sludge.compression import Compression
from kynch.modelling.sludge.hindered import Law, RequestedLaw
from kynch.platform.http.models import Id, ReplyModel, RequestModel


class SludgeRequest(RequestModel):
    """The fields of a simulation request that say how the sludge settles."""

    hindered: RequestedLaw | None = None
    """The law of the zone settling velocity."""
    compression: Compression | None = None
    """How the settled sludge resists thickening. Without it, nothing does."""
    calibration_id: Id | None = None
    """A stored batch calibration, in place of both `hindered` and `compression`."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.calibration_id is not None and (self.hindered or self.compression):
            raise ValueError("calibration_id stands for hindered and compression; give it or them")
        return self


class Sludge(ReplyModel):
    """A sludge in numbers alone, as a job is run with it and as its result shows it."""

    hindered: Law
    """The law of the zone settling velocity."""
    compression: Compression | None = None
    """How the settled sludge resists thickening."""
    plant: str | None = None
    fit_id: str | None = None
    calibration_id: str | None = None
    warnings: list[str] = []
