"""The job that fits hindered settling laws side by side."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field, ValidationError, model_validator

from kynch.measurements.batch_tests.schemas import MAX_VELOCITY_M_H
from kynch.modelling.calibrations.parameters import (
    FittedParameters,
    fitted_parameters,
    requested_form,
    undetermined_warning,
)
from kynch.modelling.sludge.hindered import Law, Velocity
from kynch.platform.http.models import (
    Concentration,
    ReplyModel,
    RequestModel,
    plausible,
    same_length,
)
from kynch.platform.jobs.kinds import Task
from kynch.science.errors import FitError
from kynch.science.hindered_fit import (
    LAWS,
    HinderedFit,
    LawName,
    Objective,
    fit_hindered,
    require_enough_points,
)

MAX_POINTS = 10_000

_check_velocity = plausible(0.0, MAX_VELOCITY_M_H, "m/h", mistaken_for="m/d")


class HinderedCalibrationRequest(RequestModel):
    """Zone velocities at several concentrations.

    The example holds those that De Clercq et al. (2008) measured on the sludge of Destelbergen.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "concentration_g_l": [2.4, 3.23, 4.3],
                    "velocity_m_h": [2.8825, 1.8483, 1.0279],
                    "laws": ["vesilind", "cole"],
                    "objective": "flux",
                }
            ]
        }
    )

    concentration_g_l: Annotated[list[Concentration], Field(min_length=2, max_length=MAX_POINTS)]
    """The initial concentration of each test."""
    velocity_m_h: Annotated[
        list[Annotated[float, AfterValidator(_check_velocity)]],
        Field(min_length=2, max_length=MAX_POINTS),
    ]
    """The zone settling velocity of each test."""
    laws: Annotated[list[LawName], Field(min_length=1, max_length=len(LAWS))] | None = None
    """By default every law that has no more parameters than there are concentrations."""
    objective: Objective = "velocity"
    """Whose squared errors are summed. The flux gives thick sludge more weight."""
    max_velocity_m_h: Velocity | None = None
    """The cap on Cole's law. By default 250 m/d, or the fastest point if that is faster."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        same_length(concentration_g_l=self.concentration_g_l, velocity_m_h=self.velocity_m_h)
        if max(self.velocity_m_h) < 1e-3:
            raise ValueError("no velocity reaches 0.001 m/h; are they in m/s?")
        try:
            for name in self.laws or ["vesilind"]:
                require_enough_points(name, np.array(self.concentration_g_l))
        except FitError as error:
            raise ValueError(str(error)) from None
        return self


class LawFit(FittedParameters):
    ss_res: float
    """In the square of the objective's unit, m/h or kg/m²/h."""
    degrees_of_freedom: int
    """The number of points less that of the parameters."""
    velocity_m_h: list[float]
    """The law's velocity at each point."""
    residuals: list[float]
    """Measured minus modelled, in the objective's unit."""
    hindered: Law
    """The law as a simulation request takes it."""
    warnings: list[str]


class HinderedCalibration(ReplyModel):
    objective: Objective
    """Whose squared errors were summed."""
    concentration_g_l: list[float]
    laws: dict[LawName, LawFit]
    """The fit of each law that could be fitted."""
    warnings: list[str]
    """Why any law is missing."""


def calibrate_hindered(request: HinderedCalibrationRequest, task: Task) -> HinderedCalibration:
    """One law's failure is a warning, as long as another law fits."""
    concentration, velocity = np.array(request.concentration_g_l), np.array(request.velocity_m_h)
    names = request.laws or list(LAWS)
    laws, warnings = {}, []
    for done, name in enumerate(names):
        task.progress(done / len(names))
        try:
            fit = fit_hindered(
                name, concentration, velocity, request.objective, request.max_velocity_m_h
            )
            laws[name] = _law_fit(name, fit, request)
        except FitError as error:
            warnings.append(f"No fit of '{name}'. {error}")
    if not laws:
        raise FitError(" ".join(warnings))
    return HinderedCalibration(
        objective=request.objective,
        concentration_g_l=request.concentration_g_l,
        laws=laws,
        warnings=warnings,
    )


def _law_fit(name: LawName, fit: HinderedFit, request: HinderedCalibrationRequest) -> LawFit:
    estimate, fitted = fit.estimate, fitted_parameters(fit.estimate)
    try:
        hindered = requested_form(name, fit.law)
    except ValidationError:
        raise FitError("At its best fit nothing settles.") from None
    warnings = undetermined_warning(
        fitted.poorly_determined, "Add points over a wider range, or take a simpler law."
    )
    if estimate.degrees_of_freedom == 0:
        warnings = ["With as many parameters as points, nothing is left to judge the fit by."]
    return LawFit(
        **dict(fitted),
        ss_res=estimate.ss_res,
        degrees_of_freedom=estimate.degrees_of_freedom,
        velocity_m_h=fit.law.velocity(np.array(request.concentration_g_l)).tolist(),
        residuals=(-estimate.residuals).tolist(),
        hindered=hindered,
        warnings=warnings,
    )
