from typing import Annotated, Self, TypeAlias

from pydantic import ConfigDict, Field, model_validator

from kynch.modelling.analyses.example import PROFILE_ANALYSIS
from kynch.modelling.calibrations.parameters import FittedParameters
from kynch.modelling.calibrations.profiles import MeasuredProfiles, ProfileSeries
from kynch.modelling.sludge.compression import Densities
from kynch.modelling.sludge.hindered import Law
from kynch.platform.http.models import ColumnHeight, Concentration, ReplyModel
from kynch.science.batch.inverse_lines import PAPER_GRADIENT, Profiles

MAX_LEVELS = 100

Table: TypeAlias = list[list[float | None]]


class ProfileAnalysisRequest(ProfileSeries, Densities):
    """The profiles of one batch test. Those of the example are computed."""

    model_config = ConfigDict(json_schema_extra={"examples": [PROFILE_ANALYSIS]})

    profiles: MeasuredProfiles
    """The concentration over depth and time."""
    hindered: Law
    """The sludge's hindered law, in numbers."""
    column_height_m: ColumnHeight | None = None
    """By default the floor is half a spacing under the last depth."""
    concentration_g_l: Concentration | None = None
    """The concentration at the start, which the profiles' mass is checked against."""
    levels_g_l: (
        Annotated[list[Concentration], Field(min_length=1, max_length=MAX_LEVELS)] | None
    ) = None
    """Those of the iso-concentration lines. By default, round values over the measured range."""
    gradient_g_l_m: Annotated[float, Field(ge=1.0, le=1e6)] = PAPER_GRADIENT
    """Cc is read where the gradient under the blanket falls below this."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.measurements()
        return self

    def measurements(self) -> Profiles:
        above, last = self.profiles.depth_m[-2:]
        return self.measured(self.profiles, self.column_height_m or last + (last - above) / 2)


class IsomassLines(ReplyModel):
    """Each table has a row for each time, and in it a value for each line."""

    mass_percent: list[float]
    """The share of the sludge that lies above each line."""
    height_m: Table
    concentration_g_l: Table
    velocity_m_h: Table
    """Downward."""
    stress_pa: Table
    """The effective stress in the moving sludge. Null where the velocities do not settle it."""
    rest_stress_pa: list[float]
    """The stress on each line once the sludge is at rest."""


class IsoconcentrationLines(ReplyModel):
    concentration_g_l: list[float]
    height_m: Table
    """A row for each time. Null where the concentration is not reached."""


class StressLaw(FittedParameters):
    critical_g_l: list[float | None]
    """The Cc at which each profile's stress vanishes. Null for one that bears no clear stress."""


class ProfileAnalysis(ReplyModel):
    times_min: list[float]
    blanket_height_m: list[float]
    critical_g_l: list[float]
    """The critical concentration by the gradient rule."""
    isomass: IsomassLines
    """The paths of lines that have a fixed share of the sludge above them."""
    isoconcentration: IsoconcentrationLines
    """The heights at which fixed concentrations are reached."""
    stress_law: StressLaw | None
    """α and β. Null if the profiles show no clear stress, and `warnings` then says why."""
    warnings: list[str]
