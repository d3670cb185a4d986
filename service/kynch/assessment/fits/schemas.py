from datetime import datetime
from typing import Literal, TypeAlias

from kynch.plants.schemas import RefitOutcome
from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import ReplyModel
from kynch.science.ssvi.index_ratios import IndexKind
from kynch.science.ssvi.registry import IndexModel

Trigger: TypeAlias = Literal["schedule", "request"]
ModelOutcome: TypeAlias = RefitOutcome | Literal["failed"]


class UsedTest(ReplyModel):
    """A test as the fit saw it, so that the fit can be reproduced."""

    test_id: str
    tested_at: datetime
    concentration_g_l: float
    velocity_m_h: float
    ssvi_ml_g: float
    reading_id: str | None
    """The reading that gave the SSVI, for a test without its own."""


class IndexedTest(ReplyModel):
    """A test as `indexed_vesilind` saw it."""

    test_id: str
    tested_at: datetime
    concentration_g_l: float
    velocity_m_h: float
    index_ml_g: float
    """On the model's scale: the measured index times its factor in `index_factors`."""


class ExcludedTest(ReplyModel):
    test_id: str
    reason: str
    """Why it was left out, in words."""


class Tracking(ReplyModel):
    """What `indexed_vesilind` has learnt of a plant. Spreads are standard deviations of ln V."""

    n_tests: int
    """The tests that it has learnt from, whatever their age."""
    last_tested_at: datetime
    concentration_range_g_l: tuple[float, float]
    index_range_ml_g: tuple[float, float]
    last_velocity_m_h: float
    last_index_ml_g: float
    index: IndexKind | None
    """The kind that most tests have, to which the others are converted. Null if none has any."""
    index_factors: dict[IndexKind, float]
    """What each kind of index is multiplied by before the model takes it."""
    learnt_factors: list[IndexKind]
    """The kinds whose factor comes from the plant's own values."""
    state: list[float]
    """p0 to p3 and the drift, just after the last test."""
    state_covariance: list[list[float]]
    """In the order of `state`."""
    scatter: float
    """The spread of one test about its day's curve."""
    drift: float
    """The spread of the passing changes that the index misses."""
    drift_days: float
    """The time in which such a change fades to 1/e."""
    wander: float
    """The spread of one day's lasting change."""
    widening: float
    """The factor that has made the prediction band hold 95 % of this plant's tests."""
    reach_g_l: float
    """The concentration beyond which the curve is an extrapolation."""
    slope_doubt: float
    """From 0, if the tests differ widely in concentration, to 1, if by no more than its errors.
    By this share, a slope flatter than the published one goes back to it beyond their reach."""
    rms_log_error: float
    """How far the tests fell from what the earlier ones predicted. 0.1 is about 10 %."""
    share_held: float
    """The share of the tests that fell in the prediction band of the earlier ones."""


class ModelSummary(ReplyModel):
    parameters: dict[str, float]
    """For `indexed_vesilind`, as of the last test, with the drift in p0."""
    standard_errors: dict[str, float | None]
    """Of each parameter, in its unit."""
    covariance: list[list[float]]
    """In the order of `parameters`."""
    degrees_of_freedom: int
    """The number of tests, less that of the parameters that rest on them alone."""
    ss_res: float
    """The sum of the squared residuals, in (m/h)²."""
    rmse_m_h: float
    poorly_determined: list[str]
    """Parameters whose standard error is over half their value, or that ran to zero."""
    outliers: list[str]
    """Ids of tests that stand far from the others. They are flagged, but stay in the fit."""
    scatter_m_h: float | None = None
    """With `relative_scatter` times the velocity, in quadrature, a test's standard deviation."""
    relative_scatter: float = 0.0
    """The part of a test's standard deviation that grows with the velocity."""
    tracking: Tracking | None = None
    """Only for `indexed_vesilind`."""


class ModelFit(ModelSummary):
    residuals_m_h: list[float]
    """Measured minus modelled velocity, in the order of `used`. For `indexed_vesilind`, measured
    minus what the earlier tests predicted, in the order of `indexed_tests`."""


class _FitHeading(ReplyModel):
    id: str
    created_at: datetime
    trigger: Trigger
    """Whether the schedule or a request started the refit."""
    n_used: int
    """This count and the next, and the ranges, are those of Renko's models. In a fit with neither
    of them, they are those of `indexed_vesilind`."""
    n_excluded: int
    """The number of tests that were left out."""
    concentration_range_g_l: tuple[float, float]
    ssvi_range_ml_g: tuple[float, float]
    warnings: list[str]


class FitSummary(_FitHeading):
    models: dict[IndexModel, ModelSummary]
    """Those that this refit could fit. For any other, its last fit still serves."""


class Fit(_FitHeading):
    models: dict[IndexModel, ModelFit]
    """Those that this refit could fit. For any other, its last fit still serves."""
    used: list[UsedTest]
    """The tests of Renko's two models."""
    excluded: list[ExcludedTest]
    """The tests that Renko's two models left out."""
    indexed_tests: list[IndexedTest] = []
    """The tests of `indexed_vesilind`."""
    indexed_excluded: list[ExcludedTest] = []
    """The tests that `indexed_vesilind` left out."""


class FitsQuery(ListQuery):
    model: IndexModel | None = None
    """Lists the fits that hold this model. By default those that have been the current fit."""


class RefitOrder(ReplyModel):
    plant: str
    trigger: Trigger


class RefitResult(ReplyModel):
    outcome: RefitOutcome
    """Whether the current fit was replaced. With `insufficient_data` it stays, though
    `indexed_vesilind`, which can learn from a single test, may have been brought up to date."""
    detail: str
    """The reason for the outcome, in words."""
    fit_id: str | None
    """The plant's current fit afterwards."""
    excluded: list[ExcludedTest] = []
    """With insufficient data, the tests that could not be used."""
    models: dict[IndexModel, ModelOutcome] = {}
    """The outcome for each model."""
