"""The job that calibrates the batch model, and what it tells its user."""

import numpy as np
import sqlalchemy as sa

from kynch.modelling.calibrations import store
from kynch.modelling.calibrations.parameters import (
    fitted_parameters,
    in_words,
    requested_form,
    undetermined_warning,
)
from kynch.modelling.calibrations.profiles import mass_warnings
from kynch.modelling.calibrations.schemas import (
    FEWEST_CONCENTRATIONS,
    BatchCalibration,
    BatchCalibrationOrder,
    FittedTest,
    count_concentrations,
)
from kynch.modelling.sludge.compression import Compression, ConstantCritical, RelaxingCritical
from kynch.plants.store import get_plant
from kynch.platform.database.columns import new_id
from kynch.platform.jobs.kinds import Task
from kynch.science.arrays import Floats
from kynch.science.batch.calibration import Calibration, calibrate
from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.batch.calibration_model import is_of_lag
from kynch.science.batch.inverse_lines import Profiles, measured_blanket
from kynch.science.batch.solve import solve_batch
from kynch.science.errors import FitError
from kynch.times import now

_READING_ERROR = 0.003
_POOR_FIT = 0.005
"""A root mean square residual, as a share of the column's height, that reading cannot explain."""


def calibrate_batch(order: BatchCalibrationOrder, task: Task) -> BatchCalibration:
    measurements = [test.measurements() for test in order.tests]
    experiments = [
        Experiment.of_profiles(test.concentration_g_l, measured)
        if isinstance(measured, Profiles)
        else measured
        for test, measured in zip(order.tests, measurements, strict=True)
    ]
    fit = calibrate(
        experiments,
        solids_density=order.solids_density_kg_m3,
        liquid_density=order.liquid_density_kg_m3,
        law=order.law,
        critical=order.critical,
        progress=task.progress,
    )
    tests = [_fitted_test(order, fit, *numbered) for numbered in enumerate(measurements)]
    shown = [name for name in fit.estimate.parameters if not is_of_lag(name)]
    fitted, identity = fitted_parameters(fit.estimate, shown), new_id()
    calibration = BatchCalibration(
        **dict(fitted),
        id=identity,
        calibration_id=identity,
        created_at=now(),
        plant=task.plant,
        label=order.label,
        trigger=order.trigger,
        hindered=requested_form(order.law, fit.tests[0].column.hindered),
        rmse_m=_root_mean_square(fit.estimate.residuals),
        tests=tests,
        warnings=_warnings(order, fitted.poorly_determined, tests, measurements),
    )
    task.progress(1.0)
    with task.database.write() as connection:
        if order.trigger == "schedule" and task.plant is not None:
            _refuse_unsound(
                connection, get_plant(connection, task.plant, lock=True).id, calibration
            )
        store.hold_job(connection, task.job_id)
        return store.add_calibration(connection, task.job_id, calibration)


def _refuse_unsound(
    connection: sa.Connection, plant_id: str, calibration: BatchCalibration
) -> None:
    """Nobody reads a scheduled calibration's warnings before it is used, so it has to be sound.

    Short tests often leave the stress law open while the curves follow well. Such a calibration
    is better than none, but not than one that is determined.
    """
    open_fields = set(calibration.poorly_determined)
    tolerated = {field for field in open_fields if field.startswith(("beta_", "time_constant"))}
    current = store.current_calibration(connection, plant_id)
    if current is None or "alpha_pa" in current.poorly_determined:
        tolerated.add("alpha_pa")
    reasons = [_miss(test) for test in calibration.tests if _is_missed(test)]
    if undetermined := sorted(open_fields - tolerated):
        reasons.append(f"The curves do not determine {in_words(undetermined)}.")
    if reasons:
        raise FitError(" ".join(["This calibration does not become the current one.", *reasons]))


def _fitted_test(
    order: BatchCalibrationOrder, fit: Calibration, number: int, measured: Experiment | Profiles
) -> FittedTest:
    test, fitted = order.tests[number], fit.tests[number]
    profile_error = None
    if isinstance(measured, Profiles):
        run = solve_batch(fitted.column, fitted.clock)
        heights, fitted_heights = measured_blanket(measured), run.blanket_heights
        at_depths = np.array([np.interp(measured.depths, run.depths, row) for row in run.profiles])
        profile_error = _root_mean_square(at_depths - measured.values)
    else:
        heights, fitted_heights = measured.heights[:, 0], fitted.heights[:, 0]
    return FittedTest(
        test_id=None if order.test_ids is None else order.test_ids[number],
        label=test.label,
        concentration_g_l=test.concentration_g_l,
        column_height_m=test.column_height_m,
        lag_min=60.0 * fitted.lag,
        rmse_m=_root_mean_square(fitted.residuals),
        rmse_g_l=profile_error,
        compression=_compression(order, fit.estimate.parameters, number),
        time_min=(60.0 * measured.times).round(9).tolist(),
        measured_height_m=heights.tolist(),
        fitted_height_m=fitted_heights.tolist(),
        residuals_m=(heights - fitted_heights).tolist(),
    )


def _compression(order: BatchCalibrationOrder, values: dict[str, float], test: int) -> Compression:
    critical: ConstantCritical | RelaxingCritical
    if "time_constant" in values:
        minutes = 60.0 * values["time_constant"]
        critical = RelaxingCritical(
            kind="relaxing", final_g_l=values["critical"], time_constant_min=minutes
        )
    else:
        critical = ConstantCritical(kind="constant", value_g_l=values["critical"])
    return Compression(
        alpha_pa=values["alpha"],
        beta_g_l=values[f"beta_{test}"],
        solids_density_kg_m3=order.solids_density_kg_m3,
        liquid_density_kg_m3=order.liquid_density_kg_m3,
        critical=critical,
    )


def _warnings(
    order: BatchCalibrationOrder,
    poorly_determined: list[str],
    tests: list[FittedTest],
    measurements: list[Experiment | Profiles],
) -> list[str]:
    warnings = undetermined_warning(
        poorly_determined,
        "The model may still follow these tests, but do not rely on it beyond their times, "
        "heights and concentrations. Longer tests in a taller column help most.",
    )
    if count_concentrations(order.tests) < FEWEST_CONCENTRATIONS:
        warnings.append(
            "The tests start from fewer than three clearly different concentrations, so β at any "
            "other is a guess."
        )
    for test, measured in zip(tests, measurements, strict=True):
        if isinstance(measured, Profiles):
            warnings += mass_warnings(measured, test.concentration_g_l)
        if _is_missed(test):
            warnings.append(_miss(test))
    return warnings


def _is_missed(test: FittedTest) -> bool:
    return test.rmse_m > max(_POOR_FIT * test.column_height_m, _READING_ERROR)


def _miss(test: FittedTest) -> str:
    return (
        f"The model misses the test at {test.concentration_g_l:g} g/L by "
        f"{1000.0 * test.rmse_m:.0f} mm on average. Check its readings and that all the "
        "tests are of one sludge, or try another law."
    )


def _root_mean_square(residuals: Floats) -> float:
    return float(np.sqrt(np.mean(residuals**2)))
