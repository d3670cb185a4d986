from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from kynch.modelling.simulations.schemas import Diagnostics, Profiles
from kynch.modelling.sludge.compression import Minutes
from kynch.modelling.sludge.schemas import Sludge, SludgeRequest
from kynch.platform.http.models import ColumnHeight, Concentration, ReplyModel, rising
from kynch.science.arrays import Floats
from kynch.science.batch.column import Column
from kynch.science.batch.explicit import PAPER_LAYERS
from kynch.science.batch.solve import Method

MAX_TIMES = 10_000
MAX_LAYERS = 4_000


class BatchRequest(SludgeRequest):
    """A closed column, evenly filled at time zero."""

    column_height_m: ColumnHeight
    """The height to which the column is filled."""
    concentration_g_l: Concentration
    """The concentration at the start, the same at every depth."""
    times_min: Annotated[
        list[Minutes], Field(min_length=1, max_length=MAX_TIMES), AfterValidator(rising)
    ]
    """The rising times at which to report the blanket and the profile."""
    method: Method = "auto"
    """`auto` checks its own error. `explicit` is the scheme of De Clercq et al. (2008)."""
    layers: Annotated[int, Field(ge=10, le=MAX_LAYERS)] | None = None
    """Of the profiles, 200 by default. `explicit` solves on them; more also refine `auto`."""


class BatchOrder(ReplyModel):
    """A request with its sludge in numbers."""

    column_height_m: float
    concentration_g_l: float
    times_min: list[float]
    method: Method
    layers: int
    sludge: Sludge

    @classmethod
    def of(cls, request: BatchRequest, sludge: Sludge) -> "BatchOrder":
        return cls(
            column_height_m=request.column_height_m,
            concentration_g_l=request.concentration_g_l,
            times_min=request.times_min,
            method=request.method,
            layers=request.layers or PAPER_LAYERS,
            sludge=sludge,
        )

    @property
    def column(self) -> Column:
        compression = self.sludge.compression
        return Column(
            self.column_height_m,
            self.concentration_g_l,
            self.sludge.hindered.to_science(),
            None if compression is None else compression.to_science(),
        )

    @property
    def times_h(self) -> Floats:
        return np.divide(self.times_min, 60.0, dtype=np.float64)


class BatchDiagnostics(Diagnostics):
    """`method` is `mass`, `depth` or `explicit`."""

    error_estimate_m: float | None
    """The most that a blanket height moved when the grid was last doubled. Not for `explicit`."""


class BatchResult(ReplyModel):
    times_min: list[float]
    blanket_height_m: list[float]
    """Above the floor, where the concentration reaches half of the initial one."""
    profiles: Profiles
    """The mean concentration of each layer at each time."""
    sludge: Sludge
    """What was simulated, with a plant's fit or a calibration written out."""
    diagnostics: BatchDiagnostics
    """Which solver ran, and how well."""
    warnings: list[str]
