"""The collision efficiency and breakage coefficient that best return measured sizes.

Nopens et al. (2005) minimise by simplex from a guess. Ours: a scan of the plausible range finds
the start, and a trust region goes on from there to the same minimum in fewer simulations.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, fit_positive
from kynch.science.flocculation.experiments import VARIABLES, Variable
from kynch.science.flocculation.flocs import breakage_at
from kynch.science.flocculation.objective import Agreement, Objective, Parameters, Series
from kynch.science.flocculation.simulation import work
from kynch.science.flocculation.sizes import sphere_volume
from kynch.science.flocculation.uncertainty import with_measurement_noise
from kynch.science.kernels import Progress, unobserved

# These count events in a whole test: α·G·φ·t for merging, and A·x^⅓·t for a mean floc's breaking.
_SCAN = {
    "collision_efficiency": np.geomspace(0.1, 100.0, 7),
    "breakage_coefficient": np.geomspace(0.1, 300.0, 8),
}
_FEWEST_EVENTS, _MOST_EVENTS = 1e-4, 3e3
_SCAN_TOLERANCE = 1e-2
_SIMULATIONS_PER_FIT = 100


@dataclass(frozen=True)
class Fit:
    """The fit on one variable, and how it does on all four."""

    estimate: Estimate
    series: Series
    agreement: dict[Variable, Agreement]

    @property
    def settled_at_once(self) -> bool:
        """Whether every test is steady by its second measurement, so that only α/A shows."""
        return all(
            np.abs(rows[1] - rows[-1]).sum() <= 0.05 * np.abs(rows[0] - rows[-1]).sum()
            for rows in self.series
        )


def calibrate(
    objective: Objective, variables: Sequence[Variable], progress: Progress = unobserved
) -> dict[Variable, Fit]:
    """A fit on each of `variables`. The first must succeed; another that fails is left out."""

    def at_stage(stage: int) -> Objective:
        return replace(objective, progress=lambda _: progress(stage / (len(variables) + 1)))

    units = _one_event(objective)
    bounds = _bounds(units)
    scanned = _scan(at_stage(0), units, bounds)
    fits: dict[Variable, Fit] = {}
    for stage, variable in enumerate(variables, 1):
        try:
            fits[variable] = _fit(at_stage(stage), variable, scanned, bounds)
        except FitError:
            if not fits:
                raise
    return fits


def calibration_work(objective: Objective, variables: int) -> float:
    """About what fits on so many variables cost, in the units of `simulation.work`."""
    efficiency = min(1.0, 10.0 * _one_event(objective)["collision_efficiency"])
    kinetics = objective.kinetics_with({"collision_efficiency": efficiency})
    once = sum(
        work(each.experiment.vessel, kinetics, each.grid, each.experiment.times, objective.method)
        for each in objective.comparisons
    )
    return _SIMULATIONS_PER_FIT * (variables + 1) * once


def _one_event(objective: Objective) -> Parameters:
    """The value of each parameter that makes one event in the test that is most sensitive to it."""
    merging, breaking = 0.0, 0.0
    kinetics = objective.kinetics_with({"breakage_coefficient": 1.0})
    for experiment in (comparison.experiment for comparison in objective.comparisons):
        duration, shear = float(experiment.times[-1]), experiment.shear
        merging = max(merging, experiment.volume_fraction * shear.strain(duration))
        size = np.cbrt(sphere_volume(np.array([row.d43 for row in experiment.distributions])))
        breaking = max(breaking, breakage_at(kinetics, shear.rates.max()) * size.mean() * duration)
    if merging == 0.0 or breaking == 0.0:
        raise FitError("Flocs collide only under shear. Give the shear rate of the test.")
    return {"collision_efficiency": 1.0 / merging, "breakage_coefficient": 1.0 / breaking}


def _bounds(units: Parameters) -> dict[str, tuple[float, float]]:
    highest = {name: _MOST_EVENTS * unit for name, unit in units.items()}
    highest["collision_efficiency"] = min(highest["collision_efficiency"], 1.0)
    return {name: (top * _FEWEST_EVENTS / _MOST_EVENTS, top) for name, top in highest.items()}


def _scan(
    objective: Objective, units: Parameters, bounds: dict[str, tuple[float, float]]
) -> list[tuple[Parameters, Series]]:
    # A trust region that starts on a bound barely moves, so the scan stays inside them.
    axes = [
        np.unique(np.minimum(_SCAN[name] * units[name], 0.7 * bounds[name][1])) for name in units
    ]
    points = [
        dict(zip(units, map(float, point), strict=True)) for point in itertools.product(*axes)
    ]
    return [(point, objective.predict(point, _SCAN_TOLERANCE)) for point in points]


def _fit(
    objective: Objective,
    variable: Variable,
    scanned: list[tuple[Parameters, Series]],
    bounds: dict[str, tuple[float, float]],
) -> Fit:
    """The better of two descents: from the scan's best for this variable, and for the volumes.

    Numbers hardly feel a slow breakage, so their own best point can lie on a plateau.
    """

    def best_for(judge: Variable) -> int:
        return int(np.argmin([objective.agreement(judge, series).ss_res for _, series in scanned]))

    estimates, failure = [], FitError("The fit found no start.")
    for index in {best_for(variable), best_for("volume_percent")}:
        try:
            estimates.append(_descend(objective, variable, scanned[index][0], bounds))
        except FitError as error:
            failure = error
    if not estimates:
        raise failure
    estimate = min(estimates, key=lambda each: each.ss_res)
    series = objective.predict(estimate.parameters)
    agreement = {other: objective.agreement(other, series) for other in VARIABLES}
    return Fit(with_measurement_noise(estimate, objective, variable, series), series, agreement)


def _descend(
    objective: Objective,
    variable: Variable,
    start: Parameters,
    bounds: dict[str, tuple[float, float]],
) -> Estimate:
    return fit_positive(
        lambda parameters: objective.residuals(variable, objective.predict(parameters)),
        start,
        bounds,
        tolerance=1e-4,
        difference_step=1e-2,
        max_evaluations=100,
    )
