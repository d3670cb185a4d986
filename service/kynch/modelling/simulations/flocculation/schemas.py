from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from kynch.measurements.size_distributions.schemas import Seconds, VolumeDistribution
from kynch.modelling.simulations.schemas import Diagnostics
from kynch.modelling.sludge.flocs import FlocModel, Grid, Stirring
from kynch.platform.http.models import ReplyModel


class FlocculationRequest(FlocModel, Stirring):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "shear_rate_per_s": 19.4,
                    "collision_efficiency": 0.0065,
                    "breakage_coefficient": 201.5,
                    "concentration_g_l": 3,
                    "floc_density_kg_m3": 1040,
                    "solids_density_kg_m3": 1700,
                    "initial": {
                        "edges_um": [2, 3, 4.5, 6.5, 10, 15, 22, 33, 50, 75, 110],
                        "volume_percent": [0.3, 1.7, 5.7, 16.8, 25.5, 24.3, 16.7, 7, 1.7, 0.3],
                    },
                    "times_s": [0, 120, 300, 600, 900, 1200, 1600, 2000],
                }
            ]
        }
    )

    collision_efficiency: Annotated[float, Field(ge=0.0, le=1.0)]
    """The share of collisions that join two flocs."""
    breakage_coefficient: Annotated[float, Field(ge=0.0, le=1e7)]
    """In 1/(m·s). A floc breaks at this times the cube root of its volume."""
    initial: VolumeDistribution
    """The flocs at time 0."""
    times_s: Seconds
    """The rising times at which to report the sizes."""

    @model_validator(mode="after")
    def _flocs_fit_in_the_vessel(self) -> Self:
        self.volume_fraction(self.densities())
        return self


class Distributions(ReplyModel):
    """All but the edges have a row for each time and a value for each class."""

    edges_um: list[float]
    diameter_um: list[list[float]]
    """The pivots: the diameter of a floc of the class's mean volume."""
    volume_percent: list[list[float]]
    number_per_m3: list[list[float]]
    oversize_number_per_m3: list[list[float]]
    """The flocs in a class and in all above it."""


class FlocculationResult(ReplyModel):
    times_s: list[float]
    shear_rate_per_s: list[float]
    d43_um: list[float]
    """D[4,3], the mean diameter by volume."""
    d10_um: list[float]
    """The diameter below which 10 % of the volume lies."""
    d50_um: list[float]
    """The median diameter by volume."""
    d90_um: list[float]
    """The diameter below which 90 % of the volume lies."""
    total_number_per_m3: list[float]
    floc_volume_fraction: list[float]
    """The share of the vessel that the flocs fill."""
    distributions: Distributions
    """The size distribution at each time."""
    grid: Grid
    """The size classes that were used."""
    warnings: list[str]
    diagnostics: Diagnostics
    """Which scheme ran, and how well."""
