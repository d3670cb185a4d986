"""The flows to come: those that a request gives, and the usual ones for the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from kynch.assessment.forecasts.loading import Loading, check_loading
from kynch.assessment.forecasts.meters import INFLOW, UNDERFLOW
from kynch.assessment.forecasts.notices import Notices
from kynch.assessment.forecasts.schemas import ForecastInputs, ForecastRequest
from kynch.assessment.forecasts.tanks import working_tanks
from kynch.errors import Invalid
from kynch.plants.schemas import Plant
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.science.forecast.signals import Signal
from kynch.science.forecast.state import MEMBERS
from kynch.science.forecast.tank_model import MOST_LOADING, STEP_HOURS, Flows

_USUAL_HOURS = 24.0
_HOURS_AFTER_A_STORM = 6.0
_REPORT_HOURS = 0.5
_DECIMALS = 6
_RETURN_FLOW_HOURS = (3.0, 24.0)
# The first member expects the usual flow, and the others evenly spread departures from it.
_DEVIATES = np.append(0.0, ndtri((np.arange(MEMBERS) + 0.5) / MEMBERS))


@dataclass(frozen=True)
class Scenario:
    """The line's flows for each member, and which of their times are reported and are stormy."""

    flows: list[Flows]
    times_h: list[float]
    reported: Integers
    raining: Booleans

    @property
    def times(self) -> Floats:
        return self.flows[0].times


def check_request(plant: Plant, request: ForecastRequest) -> None:
    inputs, storm = request.inputs or ForecastInputs(), request.storm
    for tank in working_tanks(plant):
        share = tank.share * plant.inflow_share
        inflow, underflow = (
            max(each or [0.0]) for each in (inputs.inflow_m3_h, inputs.underflow_m3_h)
        )
        check_loading(tank, INFLOW, share * inflow, f"/inputs/{INFLOW}")
        check_loading(tank, UNDERFLOW, tank.share * underflow, f"/inputs/{UNDERFLOW}")
        if storm:
            check_loading(tank, INFLOW, share * storm.inflow_m3_h, f"/storm/{INFLOW}")
    if request.advice and not storm and _reported_times(request)[-1] < STEP_HOURS:
        raise Invalid.at("/advice", "Advice needs a storm, or times_h that reach some hours ahead.")


def plan_scenario(
    plant: Plant, request: ForecastRequest, loading: Loading, notices: Notices
) -> Scenario:
    inputs, storm, times_h = (
        request.inputs or ForecastInputs(),
        request.storm,
        _reported_times(request),
    )
    begins, ends = (
        (storm.start_h, storm.start_h + storm.duration_h) if storm else (0.0, times_h[-1])
    )
    last = max(times_h[-1], ends)
    marks = np.concatenate(
        [np.arange(0.0, last, STEP_HOURS), times_h, inputs.time_h, [begins, ends]]
    )
    times = np.unique(marks[marks <= last].round(_DECIMALS))
    raining = (times >= round(begins, _DECIMALS)) & (times < round(ends, _DECIMALS))
    entries = np.round(inputs.time_h, _DECIMALS).searchsorted(times, side="right") - 1

    def given(values: list[float] | None, usual: Floats, factor: float = 1.0) -> Floats:
        return (
            usual
            if values is None
            else np.where(entries < 0, usual, factor * np.take(values, entries))
        )

    most = MOST_LOADING * min(tank.geometry.area / tank.share for tank in working_tanks(plant))
    usual_underflow = np.sum(
        [_returned(each, times) for each in loading.underflows.values()], axis=0
    )
    underflow = given(inputs.underflow_m3_h, np.minimum(usual_underflow, most))
    [present_mlss] = loading.mlss.means(np.array([STEP_HOURS - 1.0]), 1.0)
    mlss = given(inputs.mlss_g_l, np.full_like(times, present_mlss))
    flows = []
    for deviate in _DEVIATES:
        usual = np.minimum(loading.inflow.onward(times, deviate), most)
        inflow = given(inputs.inflow_m3_h, usual, plant.inflow_share)
        if storm:
            inflow = np.where(raining, plant.inflow_share * storm.inflow_m3_h, inflow)
        flows.append(Flows(times, inflow, underflow, mlss))
    _tell_assumptions(request, notices)
    return Scenario(flows, times_h, times.searchsorted(np.round(times_h, _DECIMALS)), raining)


def _returned(underflow: Signal, times: Floats) -> Floats:
    """A return flow above the usual one is not counted on for long, and one below it lasts."""
    return np.minimum(*(underflow.onward(times, hours=hours) for hours in _RETURN_FLOW_HOURS))


def _reported_times(request: ForecastRequest) -> list[float]:
    if request.times_h:
        return request.times_h
    storm, hours = request.storm, _USUAL_HOURS
    if storm:
        hours = max(hours, storm.start_h + storm.duration_h + _HOURS_AFTER_A_STORM)
    times: list[float] = (_REPORT_HOURS * np.arange(np.ceil(hours / _REPORT_HOURS) + 1)).tolist()
    return times


def _tell_assumptions(request: ForecastRequest, notices: Notices) -> None:
    inputs = request.inputs or ForecastInputs()
    for quantity, name in ((INFLOW, "inflow"), (UNDERFLOW, "return flow")):
        if getattr(inputs, quantity) is None or inputs.time_h[0] > 0.0:
            detail = (
                f"Where no {name} is given, it is assumed to go from the present one back to the "
                "plant's usual daily flow."
            )
            notices.add("usual_flow_assumed", detail, quantity)
