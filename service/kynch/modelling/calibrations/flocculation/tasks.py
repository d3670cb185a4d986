from dataclasses import asdict

from kynch.modelling.calibrations.flocculation.schemas import (
    FittedFlocTest,
    FlocAgreement,
    FlocCalibration,
    FlocCalibrationRequest,
    FlocFit,
    FlocParameters,
    FlocStandardErrors,
    SizesOverTime,
)
from kynch.modelling.calibrations.flocculation.warnings import warnings_of
from kynch.modelling.sludge.flocs import Grid, refuse_excess
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Task
from kynch.science.arrays import Floats
from kynch.science.estimation import finite_or_none
from kynch.science.flocculation.calibration import Fit, calibrate, calibration_work
from kynch.science.flocculation.experiments import VARIABLES, Comparison, Variable, grid_for
from kynch.science.flocculation.objective import Objective
from kynch.science.flocculation.sizes import MICROMETRE
from kynch.science.flocculation.warm_up import warm_up


def _objective(request: FlocCalibrationRequest) -> Objective:
    experiments = [test.experiment(request.densities()) for test in request.tests]
    grid = request.grid.resolve(grid_for(experiments, request.grid.volume_ratio))
    comparisons = [Comparison(experiment, grid) for experiment in experiments]
    return Objective(comparisons, request.kinetics(1.0, 1.0), request.method)


def _variables(request: FlocCalibrationRequest) -> list[Variable]:
    """The one asked for, and then those to compare it with."""
    possible = [variable for variable in VARIABLES if variable != "d43" or request.enough_for_d43]
    return list(dict.fromkeys([request.fitting_variable, *(possible if request.compare else [])]))


def check_size(request: FlocCalibrationRequest) -> None:
    """Refuse a calibration whose grid is unusable, or that is too large to finish."""
    work = calibration_work(_objective(request), len(_variables(request)))
    refuse_excess(work, "Send fewer times, raise grid.volume_ratio, or set compare to false.")


def _run(request: FlocCalibrationRequest, task: Task) -> FlocCalibration:
    objective, variables = _objective(request), _variables(request)
    fits = calibrate(objective, variables, task.progress)
    summaries = {variable: _summary(fit) for variable, fit in fits.items()}
    series = fits[request.fitting_variable].series
    return FlocCalibration(
        **dict(summaries[request.fitting_variable]),
        fitting_variable=request.fitting_variable,
        tests=[
            FittedFlocTest(
                times_s=test.times_s,
                edges_um=(comparison.edges / MICROMETRE).tolist(),
                measured=_sizes(comparison, comparison.measured),
                fitted=_sizes(comparison, fitted),
            )
            for test, comparison, fitted in zip(
                request.tests, objective.comparisons, series, strict=True
            )
        ],
        fits=summaries,
        method=request.method,
        grid=Grid.of(objective.comparisons[0].grid),
        warnings=warnings_of(objective, variables, fits),
    )


def _summary(fit: Fit) -> FlocFit:
    return FlocFit(
        parameters=FlocParameters(**fit.estimate.parameters),
        standard_errors=FlocStandardErrors(**fit.estimate.standard_errors),
        correlation=finite_or_none(fit.estimate.correlations[0, 1]),
        agreement={name: FlocAgreement(**asdict(each)) for name, each in fit.agreement.items()},
    )


def _sizes(comparison: Comparison, shares: Floats) -> SizesOverTime:
    return SizesOverTime(
        d43_um=comparison.observe("d43", shares).tolist(),
        volume_percent=comparison.observe("volume_percent", shares).tolist(),
        number_per_m3=comparison.observe("numbers", shares).tolist(),
    )


FLOC_CALIBRATION = JobKind(
    "flocculation_calibration", FlocCalibrationRequest, FlocCalibration, _run, warm=warm_up
)

KINDS: list[AnyJobKind] = [FLOC_CALIBRATION]
