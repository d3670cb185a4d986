"""The advice for a storm, in figures and in words."""

import numpy as np

from kynch.assessment.forecasts.loading import Loading
from kynch.assessment.forecasts.notices import Notices
from kynch.assessment.forecasts.scenario import Scenario
from kynch.assessment.forecasts.schemas import Advice
from kynch.plants.schemas import Plant
from kynch.science.forecast.advice import Holding, Storm
from kynch.science.forecast.outlook import Line, hours_until, likeliest
from kynch.science.forecast.tank_model import MOST_LOADING


def advise(
    plant: Plant, line: Line, ids: list[str], scenario: Scenario, loading: Loading, notices: Notices
) -> dict[str, Advice]:
    """For each of the line's tanks, which have these `ids`. Only the peak differs among them."""
    most = _most_underflow(plant, line, scenario, loading, notices)
    storm, times = Storm(line, scenario.flows, scenario.raining, most), scenario.times
    underflow, (largest, safe) = storm.best_underflow(), storm.largest_inflows()
    heights = np.array([likeliest(each) for each in storm.readings(underflow)])
    limits = np.array([tank.limit for tank in line.tanks])
    fullest = int(np.argmax(heights.max(axis=1) - limits))
    hours = hours_until(0.0, times, (heights - limits[:, None]).max(axis=0))
    duration = round(float(np.diff(times) @ scenario.raining[:-1]), 3)
    outcome = _outcome_in_words(float(heights[fullest].max()), limits[fullest], hours)
    detail = (
        f"Set the return flow to {underflow:,.0f} m³/h. The blanket of tank {ids[fullest]!r} "
        f"{outcome}. {_holding_in_words(largest, safe, duration)}"
    )
    return {
        tank: Advice(
            duration_h=duration,
            underflow_m3_h=min(round(underflow, 2), most),
            peak_blanket_m=round(float(own.max()), 4),
            hours_to_limit=None if hours is None else round(hours, 3),
            max_inflow_m3_h=round(largest.inflow, 1),
            safe_inflow_m3_h=round(safe.inflow, 1),
            max_metered_inflow_m3_h=round(largest.inflow / plant.inflow_share, 1),
            underflow_at_max_inflow_m3_h=min(round(largest.underflow, 2), most),
            underflow_at_safe_inflow_m3_h=min(round(safe.underflow, 2), most),
            limiting_tank=ids[fullest],
            detail=detail,
        )
        for tank, own in zip(ids, heights, strict=True)
    }


def _most_underflow(
    plant: Plant, line: Line, scenario: Scenario, loading: Loading, notices: Notices
) -> float:
    most = plant.max_underflow_m3_h
    if most is None:
        pumped = sum(float(np.quantile(each.values, 0.99)) for each in loading.underflows.values())
        most = max(pumped, float(scenario.flows[0].underflow.max()))
        notices.add(
            "no_pump_limit",
            f"The plant has no max_underflow_m3_h, so the advice keeps to {most:,.0f} m³/h, the "
            "most that the pumps are known to deliver.",
        )
    return min(most, MOST_LOADING * sum(tank.state.area for tank in line.tanks))


def _outcome_in_words(peak: float, limit: float, hours: float | None) -> str:
    if hours is None:
        return f"then peaks at {peak:.2f} m, under its limit of {limit:g} m"
    if hours == 0.0:
        return f"is already past its limit of {limit:g} m"
    return f"will still reach its limit of {limit:g} m, after {hours:.1f} h"


def _holding_in_words(largest: Holding, safe: Holding, duration: float) -> str:
    if largest.inflow == 0.0:
        return "No inflow keeps every blanket under its limit."
    return (
        f"For {duration:g} h the tanks can take up to {largest.inflow:,.0f} m³/h, or "
        f"{safe.inflow:,.0f} m³/h with the whole band under the limit."
    )
