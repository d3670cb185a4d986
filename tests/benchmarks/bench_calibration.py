"""Calibration and inverse modelling on computed measurements of the paper's two sludges.

The curves and profiles that are calibrated on come from the solver in depth, and the fit uses the
one in mass coordinates.
"""

import json
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from kynch.science.batch.calibration import calibrate
from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.batch.explicit import solve_explicit
from kynch.science.batch.inverse import invert
from kynch.science.batch.inverse_fit import fit_stress_law
from kynch.science.batch.solve import warm_solvers
from kynch.science.errors import FitError
from kynch.science.zone_velocity import straight_stretch
from tests.science import test_zone_velocity as zone
from tests.science.batch.made_up_sludges import CRITICALS, DEINZE, DESTELBERGEN, LAGS

SLUDGES = [(DESTELBERGEN, 3.7), (DEINZE, 5.0)]


def timed(function, *arguments, **options):
    started = time.process_time()
    return function(*arguments, **options), time.process_time() - started


def test_zone_velocity(figure):
    random, errors, seconds = np.random.default_rng(0), [], []
    for minutes, lag_shape, bend in product(zone.SCHEDULES.values(), zone.LAGS, zone.BENDS):
        for velocity in np.geomspace(0.2, 8, 50):
            fall = random.uniform(0.55, 0.75)
            lag = min(random.uniform(0.5, 3) / 60, fall / velocity / 8)
            heights = zone.curve(minutes / 60, velocity, lag, lag_shape, fall, bend)
            heights += random.normal(0, 1e-3, minutes.size)
            try:
                stretch, taken = timed(straight_stretch, minutes / 60, heights)
            except FitError:
                errors.append(1.0)
            else:
                errors.append(abs(stretch.velocity / velocity - 1))
                seconds.append(taken)
    figure(f"Zone velocity, worst of {len(errors):,} curves", 100 * max(errors), "%", at_most=3)
    figure("Zone velocity, median time", 1e3 * np.median(seconds), "ms")


def test_zone_velocity_in_a_noisy_cylinder(figure):
    bending = zone.errors_of_curves_that_bend_from_the_start(100)
    straight = zone.errors_of_curves_with_a_straight_start(300)
    name = "Zone velocity in 0.36 m with 2 mm noise"
    figure(f"{name}, bending, off by over 15 %", 100 * np.mean(bending > 0.15), "%", at_most=10)
    figure(f"{name}, straight, within 15 %", 100 * np.mean(straight <= 0.15), "%", at_least=95)


def test_three_curves_with_a_millimetre_of_noise(figure):
    warm_solvers()
    rows = []
    for (sludge, fourth), critical in product(SLUDGES, CRITICALS.values()):
        sludge = replace(sludge, critical=critical)
        for seed, lag_shape in enumerate([*LAGS] * 2):
            curves = sludge.curves(seed, lag_shape)
            fit, seconds = timed(calibrate, curves, solids_density=sludge.density)
            _, explicit = timed(solve_explicit, sludge.column(fourth), np.array([6.0]))
            rmse = np.sqrt(np.mean(fit.estimate.residuals**2))
            rows.append((rmse, sludge.prediction_error(fit, fourth), seconds / explicit, seconds))
    rmse, prediction, cost, _ = np.max(rows, axis=0)
    name = f"Calibration on three curves, worst of {len(rows)}"
    figure(f"{name}, residual", 1e3 * rmse, "mm", at_most=1.5)
    figure(f"{name}, fourth concentration", 1e3 * prediction, "mm", at_most=5)
    figure(f"{name}, time", cost, "explicit runs of six hours", at_most=1)
    figure("Calibration on three curves, median time", np.median(rows, axis=0)[3], "s")


def fit_a_quarter_of_a_million_points():
    sludge = replace(DESTELBERGEN, critical=CRITICALS["relaxing"])
    times = np.linspace(0, 6, 417)
    profiles = {c: sludge.profiles(c, times, 200, 0.02, to_calibrate=True) for c in sludge.betas}
    tests = [Experiment.of_profiles(c, measured) for c, measured in profiles.items()]
    fit, seconds = timed(calibrate, tests, solids_density=sludge.density)
    # The peak of getrusage would include that of the parent.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(json.dumps([int(peak) / 1024, seconds, sludge.prediction_error(fit, 3.7)]))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_quarter_of_a_million_profile_points(figure):
    script = (
        f"import runpy, sys; sys.path[:0] = {sys.path!r};"
        f"runpy.run_path({__file__!r})['fit_a_quarter_of_a_million_points']()"
    )
    reply = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    megabytes, seconds, prediction = json.loads(reply.stdout)
    name = "Calibration on 250,000 profile points"
    figure(f"{name}, peak memory of the process", megabytes, "MB", at_most=1000)
    figure(f"{name}, time", seconds, "s")
    figure(f"{name}, fourth concentration", 1e3 * prediction, "mm", at_most=5)


@pytest.mark.parametrize(("noise", "target"), [(0.0, 10), (0.02, 20)])
def test_inverse_modelling(figure, noise, target):
    errors = []
    for (sludge, _), critical in product(SLUDGES, CRITICALS.values()):
        sludge = replace(sludge, critical=critical)
        for concentration, beta in sludge.betas.items():
            profiles = sludge.profiles(concentration, np.arange(0, 361, 2) / 60, 200, noise)
            coefficient = sludge.column(concentration).compression.stress_coefficient
            fitted = fit_stress_law(invert(profiles, sludge.hindered, coefficient)).estimate
            errors += [fitted.parameters["alpha"] / sludge.alpha, fitted.parameters["beta"] / beta]
    worst = 100 * np.max(np.abs(np.array(errors) - 1))
    figure(f"Inverse modelling, {noise:.0%} noise, worst α or β of 12", worst, "%", at_most=target)
