from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from kynch.science.batch.explicit import solve_explicit
from kynch.science.batch.inverse import SHARES, invert
from kynch.science.batch.inverse_fit import fit_stress_law
from kynch.science.batch.inverse_lines import (
    Profiles,
    critical_by_gradient,
    isoconcentration_heights,
    isomass_heights,
)
from kynch.science.errors import FitError
from tests.science.batch.reference_cases import CASES

COLUMNS = {case.name: case.column for case in CASES}
SIMULATED = ["destelbergen-2.40-constant", "destelbergen-4.30-relaxing", "deinze-3.67-relaxing"]
DEPTHS = (np.arange(200) + 0.5) / 200


@cache
def simulated(name):
    run = solve_explicit(COLUMNS[name], np.arange(0, 241, 2) / 60)
    return Profiles(1.0, run.times, run.depths, run.profiles)


def inverted(name, profiles):
    column = COLUMNS[name]
    return invert(profiles, column.hindered, column.compression.stress_coefficient)


@pytest.mark.parametrize("name", SIMULATED)
@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.1), (0.02, 0.2)])
def test_the_stress_law_that_made_the_profiles_is_returned(name, noise, tolerance):
    profiles, truth = simulated(name), COLUMNS[name].compression
    noisy = profiles.values * np.random.default_rng(0).normal(1, noise, profiles.values.shape)
    fit = fit_stress_law(inverted(name, replace(profiles, values=noisy)))
    expected = {"alpha": truth.alpha, "beta": truth.beta}
    assert fit.estimate.parameters == pytest.approx(expected, rel=tolerance)
    assert fit.critical[-1] == pytest.approx(8.0, rel=0.03)


def test_a_detector_that_reads_noise_in_the_clear_water():
    name = SIMULATED[1]
    profiles = simulated(name)
    noisy = profiles.values + np.random.default_rng(0).normal(0, 0.2, profiles.values.shape)
    fit = fit_stress_law(inverted(name, replace(profiles, values=noisy.clip(min=0))))
    assert fit.estimate.parameters == pytest.approx({"alpha": 7.0, "beta": 1.17}, rel=0.2)


def test_sludge_in_the_zone_falls_at_its_hindered_velocity_and_bears_no_stress():
    inversion = inverted(SIMULATED[0], simulated(SIMULATED[0]))
    in_zone = slice(10, 30)
    assert inversion.velocities[1, in_zone] == pytest.approx(18.04167 * 2.4**-1.94, rel=0.01)
    assert inversion.stress[1, in_zone] == pytest.approx(0, abs=0.1)


def test_at_rest_the_stress_is_the_buoyant_weight_above():
    inversion = inverted(SIMULATED[0], simulated(SIMULATED[0]))
    weight = SHARES * 2.4 * 9.81 * (1 - 1000 / 1762)
    assert inversion.rest_stress == pytest.approx(weight, rel=1e-6)
    assert inversion.stress[-1] == pytest.approx(weight, rel=0.01)
    assert inversion.critical[-1] == pytest.approx(8.0, rel=0.05)


def test_lines_of_a_profile_that_rises_evenly_under_the_blanket():
    values = np.where(DEPTHS > 0.5, 6 + 10 * (DEPTHS - 0.5), 0.0)
    profiles = Profiles(1.0, np.zeros(1), DEPTHS, values[None])
    under_blanket = (np.sqrt(36 + 20 * 4.25 * SHARES) - 6) / 10
    assert isomass_heights(profiles, SHARES)[0] == pytest.approx(0.5 - under_blanket, abs=1e-4)
    heights = isoconcentration_heights(profiles, np.array([3.0, 8.0, 20.0]))[0]
    assert heights == pytest.approx([0.5, 0.3, np.nan], abs=1e-4, nan_ok=True)


def test_the_gradient_rule_reads_under_a_blurred_blanket():
    values = np.interp(DEPTHS, [0.5, 0.53, 1.0], [0.0, 7.5, 9.0])
    critical, height = critical_by_gradient(Profiles(1.0, np.zeros(1), DEPTHS, values[None]))
    assert critical == pytest.approx([7.5], abs=0.05)
    assert height == pytest.approx([0.47], abs=0.005)


def test_profiles_of_free_settling_give_no_stress_law():
    run = solve_explicit(COLUMNS[SIMULATED[0]], np.array([0.2, 0.4, 0.6, 0.8]) / 60)
    with pytest.raises(FitError, match="later profiles"):
        fit_stress_law(inverted(SIMULATED[0], Profiles(1.0, run.times, run.depths, run.profiles)))
