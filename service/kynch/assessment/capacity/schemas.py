from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from pydantic import ConfigDict, Field

from kynch.assessment.fits.basis import BasisQuery, BasisReply
from kynch.plants.schemas import Underflow
from kynch.platform.http.listing import ListQuery, Page
from kynch.platform.http.models import (
    Area,
    Concentration,
    Flow,
    Id,
    QueryModel,
    ReplyModel,
)
from kynch.science.ssvi.registry import SsviModel

LimitedBy: TypeAlias = Literal["clarification", "thickening"]


class TankQuery(QueryModel):
    concentration_g_l: Concentration | None = None
    """The feed's concentration. By default the newest good MLSS, or in a history each reading's."""
    area_m2: Area | None = None
    """By default that of one tank that is loaded like the most loaded of the plant's."""
    underflow_m3_h: Underflow | None = None
    """By default the newest that was measured, or else the plant's setting."""
    derating: Annotated[float, Field(ge=0.05, le=1.0)] = 1.0
    """The share of the ideal capacity to count on, such as 0.8."""


class CapacityQuery(BasisQuery, TankQuery):
    inflow_m3_h: Flow | None = None
    """The flow to judge, without the return flow."""


class StatePointDiagram(ReplyModel):
    """Lines of flux over concentration. The two straight ones cross at the state point."""

    concentration_g_l: list[float]
    settling_flux_kg_m2_h: list[float]
    overflow_line_kg_m2_h: list[float]
    underflow_line_kg_m2_h: list[float]


class Capacity(BasisReply):
    concentration_g_l: float
    area_m2: float
    underflow_m3_h: float
    derating: float
    """The share of the ideal capacity that is counted on."""
    stale: bool
    """Whether the index, the MLSS or a measured return flow is too old to trust."""

    max_inflow_m3_h: float
    """Without the return flow, and after derating."""
    max_inflow_lower_m3_h: float | None
    """The 95 % range that the fit's uncertainty implies. Renko's published values have none."""
    max_inflow_upper_m3_h: float | None
    max_inflow_renko_m3_h: float | None
    """This and the next are null only where `ssvi_ml_g` is."""
    max_inflow_modified_vesilind_m3_h: float | None
    ideal_max_inflow_m3_h: float
    """Before derating."""
    limited_by: LimitedBy
    """Whether the feed's own velocity sets the limit, or that of thicker sludge below it."""
    limiting_flux_kg_m2_h: float
    limiting_concentration_g_l: float

    inflow_m3_h: float | None = None
    """This and the fields below are null unless an inflow is given."""
    overloaded: bool | None = None
    """Whether the inflow is above `max_inflow_m3_h`."""
    utilisation: float | None = None
    """Inflow over `max_inflow_m3_h`. Null also when the capacity is zero."""
    min_underflow_m3_h: float | None = None
    """The least underflow that holds the inflow. Null also when none can."""
    overflow_rate_m_h: float | None = None
    state_point_flux_kg_m2_h: float | None = None
    applied_flux_kg_m2_h: float | None = None
    underflow_g_l: float | None = None
    """What the underflow must reach to carry all the solids."""
    diagram: StatePointDiagram | None = None
    """The state-point diagram, without derating."""

    warnings: list[str]


class HistoryQuery(ListQuery, TankQuery):
    model: SsviModel = "renko"
    """One of Renko's models. For `indexed_vesilind`, see the assessment's history."""
    fit_id: Id | None = None
    """The one fit that all the readings are judged by. By default the current fit."""


class PastCapacity(ReplyModel):
    """The capacity is null for a reading with no MLSS, unless a concentration is given."""

    measured_at: datetime
    ssvi_ml_g: float
    concentration_g_l: float | None
    max_inflow_m3_h: float | None = None
    limited_by: LimitedBy | None = None
    """Whether the feed's own velocity sets the limit, or that of thicker sludge below it."""


class CapacityHistory(Page[PastCapacity]):
    model_config = ConfigDict(use_attribute_docstrings=True)

    model: SsviModel
    """The velocity model that judges every reading."""
    parameter_source: Literal["fit", "published"]
    """Whether that model has been fitted to the plant's tests."""
    fit_id: str | None
