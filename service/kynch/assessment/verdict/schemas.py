from datetime import date, datetime
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from kynch.assessment.capacity.schemas import LimitedBy, StatePointDiagram
from kynch.assessment.inputs import Input
from kynch.assessment.notices import Notice, NoticeCode
from kynch.assessment.options import IndexOptions, TimeOption, value_of
from kynch.plants.schemas import Derating, Units
from kynch.plants.tanks import MAX_TANKS
from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import Id, QueryModel, ReplyModel
from kynch.science.ssvi.index_ratios import IndexKind

Status: TypeAlias = Literal["unknown", "ok", "watch", "overloaded"]
STATUS_CODES: dict[Status, int] = {"unknown": 0, "ok": 1, "watch": 2, "overloaded": 3}

MAX_DAYS = 1000
MAX_PLANTS_A_PAGE = 1000


class UnitsOption(QueryModel):
    units: Units = "si"
    """With `us` the reply is in MGD, mg/L, ft and lb, under names that end in those. Options
    keep the units that end their own names."""


class WhatIfs(IndexOptions):
    """Each quantity stands in for its measurement, as the meter would read it."""

    sv30_ml_l: Annotated[float, *value_of("sv30_ml_l")] | None = None
    """The settled volume, which over the MLSS gives a plain index."""
    mlss_g_l: Annotated[float, *value_of("mlss_g_l")] | None = None
    """The solids in the tanks' feed."""
    inflow_m3_h: Annotated[float, *value_of("inflow_m3_h")] | None = None
    """Without the return flow, and before the plant's `inflow_share`."""
    underflow_m3_h: Annotated[float, *value_of("underflow_m3_h")] | None = None
    """The return flow of all tanks together."""
    blanket_height_m: Annotated[float, *value_of("blanket_height_m")] | None = None
    """Every tank's blanket, above the floor. It is compared with the tank's limit."""
    blanket_depth_m: Annotated[float, *value_of("blanket_depth_m")] | None = None
    """Every tank's blanket, below the surface."""
    zone_velocity_m_h: Annotated[float, *value_of("zone_velocity_m_h")] | None = None
    """Changes no figure, as a notice says. Post it as a test, and refit."""
    underflow_g_l: Annotated[float, *value_of("underflow_g_l")] | None = None
    """Changes no figure, as a notice says."""
    effluent_g_l: Annotated[float, *value_of("effluent_g_l")] | None = None
    """Changes no figure, as a notice says."""
    temperature_c: Annotated[float, *value_of("temperature_c")] | None = None
    """Changes no figure, as a notice says."""
    out_of_service: Annotated[list[Id], Field(max_length=MAX_TANKS)] = []
    """The id of a tank to take out of service. Repeat it for several."""
    in_service: Annotated[list[Id], Field(max_length=MAX_TANKS)] = []
    """The id of a tank to put in service. Repeat it for several."""
    derating: Derating | None = None
    """The part of the limiting flux that the safe inflow counts on. By default the plant's."""

    @property
    def asks_what_if(self) -> bool:
        return not self.model_fields_set.isdisjoint(WhatIfs.model_fields)


class AssessmentQuery(WhatIfs, TimeOption, UnitsOption):
    diagram: bool = False
    """Adds the lines of the state-point diagram."""


class DaysQuery(WhatIfs, ListQuery, UnitsOption):
    limit: Annotated[int, Field(ge=1, le=MAX_DAYS)] = 366
    """The most days on a page."""


class PlantsQuery(ListQuery, UnitsOption):
    limit: Annotated[int, Field(ge=1, le=MAX_PLANTS_A_PAGE)] = 100
    """The most plants on a page."""


class Verdict(ReplyModel):
    """A figure is null when an input that it needs is missing."""

    at: datetime
    """The time that is judged."""
    status: Status
    """`ok` up to the safe inflow, `watch` up to the capacity, and `overloaded` past it. `unknown`
    when an input is missing or stale."""
    status_code: int
    """The status as a number: 0 unknown, 1 ok, 2 watch, 3 overloaded."""
    stale: bool
    """Whether an input is too old to trust."""
    capacity_m3_h: float | None = None
    """The inflow at which the first tank fails: the median, by flux theory."""
    capacity_lower_m3_h: float | None = None
    """With the next, the 95 % range that is left open by what is known of the sludge."""
    capacity_upper_m3_h: float | None = None
    safe_inflow_m3_h: float | None = None
    """The smaller of the range's lower end and the capacity with the flux derated."""
    utilisation: float | None = None
    """The inflow over the capacity. Null also when the capacity is zero."""
    limited_by: LimitedBy | None = None
    """Whether the feed's own velocity sets the limit, or that of thicker sludge below it."""
    inflow_m3_h: float | None = None
    """This line's own, without the return flow."""
    underflow_m3_h: float | None = None
    """The return flow of all tanks together."""
    mlss_g_l: float | None = None
    index: IndexKind | None = None
    """The kind of settling index that was used."""
    index_ml_g: float | None = None
    basis: Literal["published", "own_tests"]
    """Whether the sludge's velocity has been fitted to any of the plant's tests."""


class Day(Verdict):
    """A day's highest inflow and the return flow of that moment, with its last index and MLSS."""

    date: date
    """On the plant's clock."""
    notice_codes: list[NoticeCode]
    """The codes of that day's notices."""


class PlantVerdict(Verdict):
    plant: str
    """The plant's id."""
    name: str | None
    advice: str
    """What to do, in one sentence."""
    hours_to_limit: float | None = None
    """As in the assessment."""
    notice_codes: list[NoticeCode]
    """The codes of its assessment's notices."""
    n_warnings: int
    """The number of its assessment's notices that ask for attention."""


class TankVerdict(ReplyModel):
    """The flows and the capacity are the tank's own."""

    id: str
    in_service: bool
    """False also for a tank that a what-if takes out."""
    area_m2: float
    flow_share: float
    """Its part of the line's inflow."""
    inflow_m3_h: float | None = None
    underflow_m3_h: float | None = None
    capacity_m3_h: float | None = None
    safe_inflow_m3_h: float | None = None
    utilisation: float | None = None
    """Its inflow over its capacity."""
    limited_by: LimitedBy | None = None
    """As for the plant."""
    surface_overflow_m_h: float | None = None
    """Its inflow over its area."""
    solids_loading_kg_m2_h: float | None = None
    """The solids that its inflow and return flow bring, over its area."""
    blanket_height_m: float | None = None
    """As last measured, above the floor. Null when that is stale."""
    blanket_limit_m: float | None = None
    hours_to_limit: float | None = None
    """As for the plant."""
    probability_of_limit: float | None = None
    """As for the plant."""


class Diagram(StatePointDiagram):
    """For the tank that fails first, at the inflow or else at the capacity, without derating."""

    settling_flux_lower_kg_m2_h: list[float]
    """With the next, the 95 % band of the settling flux."""
    settling_flux_upper_kg_m2_h: list[float]
    state_point_g_l: float
    state_point_flux_kg_m2_h: float


class Assessment(Verdict):
    advice: str
    """What to do, in one sentence."""
    recommended_underflow_m3_h: float | None = None
    """The least return flow that makes the inflow safe. Failing that, the safest one that holds
    it, with the notice `no_safe_underflow`. Null if none within the pumps' reach holds it."""
    min_underflow_m3_h: float | None = None
    """The least return flow at which the capacity reaches the inflow, with no margin."""
    max_mlss_g_l: float | None = None
    """The highest MLSS at which the present flows are safe."""
    overload_mlss_g_l: float | None = None
    """The MLSS at which the present flows reach the capacity."""
    derating: float
    """The part of the limiting flux that the safe inflow counts on."""
    derated_capacity_m3_h: float | None = None
    limiting_tank: str | None = None
    """The id of the tank that fails first."""
    limiting_concentration_g_l: float | None = None
    """The concentration at which that tank passes the least solids."""
    limiting_flux_kg_m2_h: float | None = None
    v0_m_h: float | None = None
    """With the next, Vesilind's parameters for the sludge at this time."""
    n_l_g: float | None = None
    """With the one before, Vesilind's parameters."""
    hours_to_limit: float | None = None
    """Until the first blanket reaches its limit, by the latest forecast. Null if none does, if no
    forecast is current, and under a what-if."""
    probability_of_limit: float | None = None
    """The highest chance that a blanket reaches its limit. Null when no forecast is current."""
    n_tests: int
    """The plant's tests that the sludge's velocity has been fitted to."""
    fit_id: str | None
    units: Units
    """The units of this reply."""
    inputs: dict[str, Input]
    """By quantity. One that is missing has no entry."""
    tanks: list[TankVerdict]
    """Every tank, in service or not."""
    other_methods: dict[str, float]
    """The capacity by each published method that the index allows, in the capacity's unit."""
    notices: list[Notice]
    """What to keep in mind. Those that ask for attention come first."""
    diagram: Diagram | None = None
    """Only when it is asked for."""
