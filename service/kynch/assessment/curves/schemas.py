from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from kynch.assessment.fits.basis import BasisQuery, BasisReply
from kynch.platform.http.listing import FormatQuery
from kynch.platform.http.models import CONCENTRATION_RANGE, ColumnHeight, Concentration, plausible

MAX_POINTS = 1000

_check_concentration = plausible(0.0, CONCENTRATION_RANGE[1], "g/L", mistaken_for="mg/L")


class VelocityQuery(BasisQuery, FormatQuery):
    concentration_g_l: Annotated[
        list[Annotated[float, AfterValidator(_check_concentration)]], Field(max_length=MAX_POINTS)
    ] = []
    """Repeat it for each point. By default an even grid up to 1000 over the index."""


class VelocityCurve(BasisReply):
    parameters: dict[str, float]
    """The model's parameters, under the names that a simulation's law takes."""
    concentration_g_l: list[float]
    velocity_m_h: list[float]
    velocity_lower_m_h: list[float] | None
    """The 95 % confidence band of the curve. Renko's published parameters have none."""
    velocity_upper_m_h: list[float] | None
    prediction_lower_m_h: list[float] | None = None
    """Where 95 % of new tests will fall. Renko's published parameters have no such band."""
    prediction_upper_m_h: list[float] | None = None
    flux_kg_m2_h: list[float]
    flux_lower_kg_m2_h: list[float] | None
    flux_upper_kg_m2_h: list[float] | None
    warnings: list[str]


class BlanketQuery(BasisQuery, FormatQuery):
    model: Literal["renko"] = "renko"
    """Only Renko's model has a closed form for the blanket."""
    concentration_g_l: Concentration | None = None
    """By default the newest good MLSS."""
    column_height_m: ColumnHeight = 1.0
    """The height to which the column is filled."""
    time_min: Annotated[
        list[Annotated[float, Field(ge=0, le=1e5)]], Field(max_length=MAX_POINTS)
    ] = []
    """Repeat it for each point. By default each minute of two hours."""


class BlanketCurve(BasisReply):
    parameters: dict[str, float]
    """The model's parameters, under the names that a simulation's law takes."""
    concentration_g_l: float
    column_height_m: float
    time_min: list[float]
    blanket_height_m: list[float]
    warnings: list[str]
