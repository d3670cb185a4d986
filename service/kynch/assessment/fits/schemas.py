from datetime import datetime
from typing import Literal, TypeAlias

from kynch.plants.schemas import RefitOutcome
from kynch.platform.http.models import ReplyModel, SsviModel

Trigger: TypeAlias = Literal["schedule", "request"]


class UsedTest(ReplyModel):
    """A test as the fit saw it, so that the fit can be reproduced."""

    test_id: str
    tested_at: datetime
    concentration_g_l: float
    velocity_m_h: float
    ssvi_ml_g: float
    reading_id: str | None
    """The reading that gave the SSVI, for a test without its own."""


class ExcludedTest(ReplyModel):
    test_id: str
    reason: str


class ModelSummary(ReplyModel):
    parameters: dict[str, float]
    standard_errors: dict[str, float | None]
    covariance: list[list[float]]
    """In the order of `parameters`."""
    degrees_of_freedom: int
    ss_res: float
    rmse_m_h: float
    poorly_determined: list[str]
    outliers: list[str]
    """Ids of tests that stand far from the others. They are flagged, but stay in the fit."""


class ModelFit(ModelSummary):
    residuals_m_h: list[float]
    """Measured minus modelled velocity, in the order of `used`."""


class _FitHeading(ReplyModel):
    id: str
    created_at: datetime
    trigger: Trigger
    n_used: int
    n_excluded: int
    concentration_range_g_l: tuple[float, float]
    ssvi_range_ml_g: tuple[float, float]
    warnings: list[str]


class FitSummary(_FitHeading):
    models: dict[SsviModel, ModelSummary]


class Fit(_FitHeading):
    models: dict[SsviModel, ModelFit]
    used: list[UsedTest]
    excluded: list[ExcludedTest]


class RefitOrder(ReplyModel):
    plant: str
    trigger: Trigger


class RefitResult(ReplyModel):
    outcome: RefitOutcome
    detail: str
    fit_id: str | None
    """The plant's current fit afterwards."""
    excluded: list[ExcludedTest] = []
    """With insufficient data, the tests that could not be used."""
