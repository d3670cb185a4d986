"""Measured concentration profiles as requests give them."""

from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, AliasChoices, Field, model_validator

from kynch.measurements.batch_tests.schemas import MAX_TEST_MINUTES
from kynch.platform.http.models import COLUMN_HEIGHT_RANGE, RequestModel, rising
from kynch.science.batch.inverse_lines import Profiles

MAX_PROFILES = 5_000
MAX_DEPTHS = 10_000
MAX_PROFILE_POINTS = 1_000_000
FEWEST_DEPTHS = 10

# A detector's noise reads below zero in clear water.
_READING_RANGE = (-5.0, 200.0)
_LEAST_MEAN_G_L = 0.001
_SHORTEST_INTERVAL_MIN = 1e-4
_LEAST_SPACING_M = 1e-6
_MASS_TOLERANCE = 0.1

ProfileTimes: TypeAlias = Annotated[
    list[Annotated[float, Field(ge=0, le=MAX_TEST_MINUTES)]],
    Field(min_length=3, max_length=MAX_PROFILES),
    AfterValidator(rising),
]


class MeasuredProfiles(RequestModel):
    time_min: Annotated[
        ProfileTimes | None, Field(validation_alias=AliasChoices("time_min", "times_min"))
    ] = None
    """The time of each profile, unless `times_min` stands beside `profiles`."""
    depth_m: Annotated[
        list[Annotated[float, Field(ge=0, le=COLUMN_HEIGHT_RANGE[1])]],
        Field(min_length=FEWEST_DEPTHS, max_length=MAX_DEPTHS),
        AfterValidator(rising),
    ]
    """From the surface down, over the whole column."""
    concentration_g_l: Annotated[
        list[Annotated[list[float], Field(max_length=MAX_DEPTHS, fail_fast=True)]],
        Field(min_length=3, max_length=MAX_PROFILES, fail_fast=True),
    ]
    """One profile for each time."""

    @property
    def points(self) -> int:
        return len(self.concentration_g_l) * len(self.depth_m)

    @model_validator(mode="after")
    def _is_a_table_of_sludge(self) -> Self:
        for row, profile in enumerate(self.concentration_g_l):
            if len(profile) != len(self.depth_m):
                raise ValueError(
                    f"profile {row} has {len(profile)} values for {len(self.depth_m)} depths"
                )
        check_points(self.points)
        if np.diff(self.depth_m).min() < _LEAST_SPACING_M:
            raise ValueError(f"the depths must be at least {_LEAST_SPACING_M:g} m apart")
        values, (low, high) = np.array(self.concentration_g_l), _READING_RANGE
        if values.max() > high:
            raise ValueError(f"{values.max():g} g/L is not plausible; is it mg/L?")
        if values.min() < low:
            raise ValueError(f"{values.min():g} g/L is too far below zero to be noise")
        return self


class ProfileSeries(RequestModel):
    """The fields that hold profiles. They are those of a batch simulation's result."""

    times_min: ProfileTimes | None = None
    """The time of each of `profiles`."""

    def measured(self, profiles: MeasuredProfiles, column_height: float) -> Profiles:
        """Raises `ValueError` unless the profiles go with their times and their column."""
        minutes = self.times_min or profiles.time_min
        if minutes is None or (self.times_min and profiles.time_min):
            raise ValueError("give the profiles' times once, as times_min or as profiles.time_min")
        if len(minutes) != len(profiles.concentration_g_l):
            raise ValueError(
                f"there are {len(profiles.concentration_g_l)} profiles for {len(minutes)} times"
            )
        if np.diff(minutes).min() < _SHORTEST_INTERVAL_MIN:
            raise ValueError(f"the times must be at least {_SHORTEST_INTERVAL_MIN:g} min apart")
        if profiles.depth_m[-1] > column_height:
            raise ValueError(
                f"a depth of {profiles.depth_m[-1]:g} m is below the floor of a column of "
                f"{column_height:g} m; are both in metres?"
            )
        measured = Profiles(
            column_height,
            np.array(minutes) / 60.0,
            np.array(profiles.depth_m),
            np.array(profiles.concentration_g_l),
        )
        if measured.mean_concentrations.min() < _LEAST_MEAN_G_L:
            empty = np.argmin(measured.mean_concentrations)
            raise ValueError(f"profile {empty} holds no solids; leave it out")
        return measured


def check_points(count: int) -> None:
    if count > MAX_PROFILE_POINTS:
        raise ValueError(
            f"{count:,} profile points are past the limit of {MAX_PROFILE_POINTS:,}; "
            "average neighbouring times or depths"
        )


def mass_warnings(profiles: Profiles, concentration: float) -> list[str]:
    """A closed column keeps its solids, so every profile should average `concentration`."""
    misses = np.abs(profiles.mean_concentrations / concentration - 1.0)
    worst = int(np.argmax(misses))
    if misses[worst] <= _MASS_TOLERANCE:
        return []
    return [
        f"The profile at {60.0 * profiles.times[worst]:g} min averages "
        f"{profiles.mean_concentrations[worst]:.3g} g/L in a column filled at "
        f"{concentration:.3g} g/L. Check the detector, and that the depths cover the column."
    ]
