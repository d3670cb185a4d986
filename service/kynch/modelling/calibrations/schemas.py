"""Requests for a batch calibration, and the calibrations that are stored."""

from datetime import datetime
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from kynch.measurements.batch_tests.schemas import Curve
from kynch.modelling.calibrations.example import BATCH_CALIBRATION
from kynch.modelling.calibrations.parameters import FittedParameters
from kynch.modelling.calibrations.profiles import MeasuredProfiles, ProfileSeries, check_points
from kynch.modelling.sludge.compression import Compression, Densities
from kynch.modelling.sludge.hindered import Law
from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import (
    ColumnHeight,
    Concentration,
    Id,
    PlantId,
    ReplyModel,
    Text,
)
from kynch.science.batch.calibration import CriticalForm
from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.batch.inverse_lines import Profiles

MAX_TESTS = 12
FEWEST_READINGS = 5
FEWEST_CONCENTRATIONS = 3
CLEARLY_DIFFERENT = 1.05

BlanketLaw: TypeAlias = Literal["cole", "vesilind", "diehl"]
Trigger: TypeAlias = Literal["request", "schedule"]


class CalibrationTest(ProfileSeries):
    """Give either a `curve` or `profiles`."""

    concentration_g_l: Concentration
    """The concentration at the start of the test."""
    column_height_m: ColumnHeight
    """The height to which the column was filled."""
    label: Text = ""
    """A name for the test."""
    curve: Curve | None = None
    """The blanket's height over time."""
    profiles: MeasuredProfiles | None = None
    """The concentration over depth and time."""

    @model_validator(mode="after")
    def _one_measurement(self) -> Self:
        if (self.curve is None) == (self.profiles is None):
            raise ValueError("a test has either a curve or profiles, and not both")
        if self.curve is not None:
            self.curve.check_fits(self.column_height_m)
            if self.times_min is not None:
                raise ValueError("times_min goes with profiles; a curve has its own time_min")
            if len(self.curve.time_min) < FEWEST_READINGS:
                raise ValueError(f"a curve needs {FEWEST_READINGS} or more readings")
        self.measurements()
        return self

    def measurements(self) -> Experiment | Profiles:
        if self.profiles is not None:
            return self.measured(self.profiles, self.column_height_m)
        assert self.curve is not None
        times, heights = np.array(self.curve.time_min) / 60.0, np.array(self.curve.height_m)
        return Experiment.of_curve(self.concentration_g_l, self.column_height_m, times, heights)


class _Options(Densities):
    law: BlanketLaw = "cole"
    """Takács's law is Vesilind's at the concentrations of a batch test."""
    critical: CriticalForm = "auto"
    """The form of Cc. With `auto` it relaxes only if that fits clearly better."""
    label: Text = ""
    """A name for the calibration."""


class BatchCalibrationRequest(_Options):
    """Give `tests`, or a `plant` and its `test_ids`. The example's curves are computed."""

    model_config = ConfigDict(json_schema_extra={"examples": [BATCH_CALIBRATION]})

    tests: Annotated[list[CalibrationTest], Field(min_length=1, max_length=MAX_TESTS)] | None = None
    """Tests of one sludge, given in full."""
    plant: PlantId | None = None
    """The plant that the calibration belongs to."""
    test_ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_TESTS)] | None = None
    """Stored batch tests of `plant`, each with a blanket curve."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.tests is None) == (self.test_ids is None):
            raise ValueError("give either tests, or plant and test_ids")
        if self.test_ids is not None and self.plant is None:
            raise ValueError("test_ids need the plant that they belong to")
        if self.test_ids is not None and len(set(self.test_ids)) < len(self.test_ids):
            raise ValueError("test_ids names a test twice")
        check_points(sum(test.profiles.points for test in self.tests or [] if test.profiles))
        return self


class BatchCalibrationOrder(_Options):
    """A request with any stored tests written out."""

    tests: list[CalibrationTest]
    test_ids: list[str] | None
    trigger: Trigger = "request"


def count_concentrations(tests: list[CalibrationTest]) -> int:
    """How many clearly different concentrations the tests start from."""
    count, last = 0, 0.0
    for concentration in sorted(test.concentration_g_l for test in tests):
        if concentration >= CLEARLY_DIFFERENT * last:
            count, last = count + 1, concentration
    return count


class FittedTestSummary(ReplyModel):
    test_id: str | None
    label: str
    """The test's own name."""
    concentration_g_l: float
    column_height_m: float
    lag_min: float
    """The induction lag. A negative one is a watch that was started late."""
    rmse_m: float
    """Of the blanket curve, or for profiles of their isomass lines."""
    rmse_g_l: float | None
    """Of the profiles, if the test had any."""
    compression: Compression
    """With this test's own β, as a simulation request takes it."""


class FittedTest(FittedTestSummary):
    """The blanket on the test's own clock, lag and all."""

    time_min: list[float]
    measured_height_m: list[float]
    fitted_height_m: list[float]
    residuals_m: list[float]
    """Measured minus fitted."""


class _Calibration(FittedParameters):
    """`beta_0_g_l` is β of the first test, and so on. `critical_g_l` is where Cc ends."""

    id: str
    calibration_id: str
    """The same as `id`, under the name that a simulation request takes."""
    created_at: datetime
    plant: str | None
    label: str
    """The name that the request gave it."""
    trigger: Trigger = "request"
    """What started it. Only the schedule's calibrations become a plant's current one."""
    hindered: Law
    """The fitted law, as a simulation request takes it."""
    rmse_m: float
    warnings: list[str]


class BatchCalibrationSummary(_Calibration):
    tests: list[FittedTestSummary]
    """How each test was fitted, without its curves."""


class BatchCalibration(_Calibration):
    tests: list[FittedTest]
    """How each test was fitted, with its curves."""


class CalibrationsQuery(ListQuery):
    plant: Id | None = None
    """List only this plant's calibrations."""
