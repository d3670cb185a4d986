from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, model_validator

from kynch.measurements.size_distributions.schemas import MAX_VALUES, VolumeSeries, edges_in_metres
from kynch.modelling.sludge.flocs import FlocModel, Grid, Stirring
from kynch.platform.http.models import ReplyModel
from kynch.science.flocculation.experiments import Experiment, Variable
from kynch.science.flocculation.flocs import Densities

MAX_TESTS = 50

_EXAMPLE_EDGES: JsonValue = [2, 3, 4.5, 6.5, 10, 15, 22, 33, 50, 75, 110, 165, 250]
_EXAMPLE_PERCENTAGES: JsonValue = [
    [0.31, 1.72, 5.72, 16.77, 25.49, 24.27, 16.74, 6.96, 1.72, 0.27, 0.03, 0],
    [0.27, 1.42, 4.34, 11.87, 19.28, 23.62, 23.47, 12.74, 2.74, 0.24, 0.01, 0],
    [0.24, 1.11, 3.03, 7.7, 12.93, 18.84, 26.01, 22.56, 7.13, 0.44, 0.01, 0],
    [0.19, 0.77, 1.86, 4.35, 7.48, 12.39, 21.82, 28.99, 18.83, 3.27, 0.06, 0],
    [0.12, 0.41, 0.84, 1.9, 3.62, 7.14, 15.28, 26.83, 29, 13.32, 1.54, 0.01],
    [0.07, 0.18, 0.36, 0.94, 2.32, 5.41, 12.82, 24.78, 31, 18.55, 3.52, 0.05],
]


class FlocTest(Stirring, VolumeSeries):
    """A stirred test. The model starts from its first distribution."""

    @model_validator(mode="after")
    def _can_show_a_rate(self) -> Self:
        if self.times_s[-1] - self.times_s[0] < 1.0:
            raise ValueError("a test needs distributions at two or more times, over 1 s or longer")
        if len(self.edges_um) < 3:
            raise ValueError("a test needs two or more classes, or its sizes cannot change")
        if self.shear().strain(self.times_s[-1]) - self.shear().strain(self.times_s[0]) < 1.0:
            raise ValueError("flocs collide only under shear, and this test has next to none")
        return self

    def experiment(self, densities: Densities) -> Experiment:
        percentages, start = np.array(self.volume_percent), self.times_s[0]
        return Experiment(
            times=np.array(self.times_s) - start,
            edges=edges_in_metres(self.edges_um),
            shares=percentages / percentages.sum(axis=1, keepdims=True),
            volume_fraction=self.volume_fraction(densities),
            shear=self.shear().since(start),
        )


class FlocCalibrationRequest(FlocModel):
    """The example's sizes are not measured but computed, with α = 0.0065 and A = 201.5."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "floc_density_kg_m3": 1040,
                    "solids_density_kg_m3": 1700,
                    "fitting_variable": "weighted_numbers",
                    "tests": [
                        {
                            "shear_rate_per_s": 19.4,
                            "concentration_g_l": 3,
                            "times_s": [0, 120, 300, 600, 1200, 2000],
                            "edges_um": _EXAMPLE_EDGES,
                            "volume_percent": _EXAMPLE_PERCENTAGES,
                        }
                    ],
                }
            ],
        }
    )

    tests: Annotated[list[FlocTest], Field(min_length=1, max_length=MAX_TESTS)]
    """Tests of one sludge, which share both parameters."""
    fitting_variable: Variable = "weighted_numbers"
    """Numbers follow the small flocs, which leave with the effluent; volumes follow the large."""
    compare: bool = True
    """Fit on the other three variables too."""

    @model_validator(mode="after")
    def _enough_but_not_too_much(self) -> Self:
        values = sum(len(test.times_s) * (len(test.edges_um) - 1) for test in self.tests)
        if values > MAX_VALUES:
            raise ValueError(f"the tests hold {values:,} values, past the limit of {MAX_VALUES:,}")
        if self.fitting_variable == "d43" and not self.enough_for_d43:
            raise ValueError(
                "D[4,3] is one value a measurement, so a fit on it needs three or more after the "
                "first; measure more often, or choose another fitting_variable"
            )
        for test in self.tests:
            test.volume_fraction(self.densities())
        return self

    @property
    def enough_for_d43(self) -> bool:
        return sum(len(test.times_s) - 1 for test in self.tests) >= 3


class FlocParameters(ReplyModel):
    collision_efficiency: float
    """The share of collisions that join two flocs."""
    breakage_coefficient: float
    """In 1/(m·s). A floc breaks at this times the cube root of its volume."""


class FlocStandardErrors(ReplyModel):
    """Null where the data do not determine one."""

    collision_efficiency: float | None
    """The standard error of the collision efficiency."""
    breakage_coefficient: float | None
    """The standard error of the breakage coefficient, in 1/(m·s)."""


class FlocAgreement(ReplyModel):
    """How closely a fit follows one variable, in that variable's unit."""

    ss_res: float
    """The sum of the squared residuals."""
    rmse: float
    """The root of the mean squared residual."""
    relative_error: float
    """The root of `ss_res` over the sum of the squares of the measured values."""


class FlocFit(ReplyModel):
    parameters: FlocParameters
    """The fitted values."""
    standard_errors: FlocStandardErrors
    """How uncertain each fitted value is."""
    correlation: float | None
    """Of the two parameters' errors."""
    agreement: dict[Variable, FlocAgreement]
    """How this fit does on each of the four variables."""


class SizesOverTime(ReplyModel):
    d43_um: list[float]
    """D[4,3], the mean diameter by volume."""
    volume_percent: list[list[float]]
    number_per_m3: list[list[float]]


class FittedFlocTest(ReplyModel):
    times_s: list[float]
    edges_um: list[float]
    """The classes that were compared: the sizer's or the grid's, whichever are coarser."""
    measured: SizesOverTime
    """The measured sizes, in those classes."""
    fitted: SizesOverTime
    """The model's sizes at the same times."""


class FlocCalibration(FlocFit):
    """The fit on `fitting_variable`."""

    fitting_variable: Variable
    """The variable whose residuals were minimised."""
    tests: list[FittedFlocTest]
    """Each test's measured and fitted sizes."""
    fits: dict[Variable, FlocFit]
    """The fit on each variable, side by side."""
    method: str
    """The scheme that the model was solved with."""
    grid: Grid
    """The size classes that the model was solved on."""
    warnings: list[str]
