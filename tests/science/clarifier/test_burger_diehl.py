from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, minimize_scalar

from kynch.science.batch.column import Column
from kynch.science.batch.solve import solve_batch
from kynch.science.clarifier.problem import BurgerDiehl, Dispersion, Profile, Tank
from kynch.science.clarifier.simulation import simulate
from kynch.science.compression import Compression, RelaxingCritical, TabulatedCritical
from kynch.science.hindered import HinderedLaw, renko, vesilind
from tests.science.clarifier.tanks import (
    COMPRESSION,
    DOUBLE_EXPONENTIAL,
    SECONDARY,
    VESILIND,
    feed,
    floats,
    steady_blanket,
)

HINDERED_ONLY = replace(SECONDARY, model=BurgerDiehl())


def settling_flux(concentration):
    return concentration * 3.47 * np.exp(-0.37 * concentration)


def test_the_steady_blanket_converges_on_the_quadrature():
    assert steady_blanket() == pytest.approx(2.267, abs=5e-4)
    errors = []
    for layers in (12, 25, 50, 100, 200, 400):
        run = simulate(replace(SECONDARY, layers=layers), "steady", floats(0))
        assert run.underflow[0, 0] == pytest.approx(12.5, rel=1e-8)
        errors.append(abs(run.blanket_height[0] - steady_blanket()))
    assert errors == sorted(errors, reverse=True)
    assert errors[3] < 0.002


def test_an_empty_tank_fills_up_to_the_steady_start():
    coarse = replace(SECONDARY, layers=30)
    filled = simulate(coarse, "empty", floats(3000))
    steady = simulate(coarse, "steady", floats(0, 24))
    np.testing.assert_allclose(steady.concentration - filled.concentration, 0.0, atol=1e-5)


@pytest.mark.parametrize("ssvi", [60.0, 83.0, 100.0, 118.0, 140.0])
def test_an_overloaded_tank_thickens_as_far_as_flux_theory_allows_and_no_further(ssvi):
    """Renko's sludge stops at the upper root of his law, and Vesilind's has a smooth trough."""
    stop = np.roots([1.0, -1000.0 / ssvi, 0.71]).max()
    trough = minimize_scalar(lambda c: c + 50 * c * np.exp(-ssvi / 200 * c), bounds=(4, 60)).fun
    for law, most in (
        (HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": ssvi}), stop),
        (HinderedLaw(vesilind, {"v0": 10.0, "n": ssvi / 200}), trough),
    ):
        overloaded = replace(HINDERED_ONLY, hindered=law, layers=25, feed=feed(800, 80, 4))
        run = simulate(overloaded, "steady", floats(0, 5))
        np.testing.assert_allclose(run.underflow, most, rtol=1e-3)


def test_a_thickening_overload_spills_all_above_the_limiting_flux():
    run = simulate(replace(HINDERED_ONLY, feed=feed(400, 80, 4)), "steady", floats(0, 5))
    limit = minimize_scalar(lambda c: 0.2 * c + settling_flux(c), bounds=(4, 30)).fun
    np.testing.assert_allclose(run.underflow[:, 0], limit / 0.2, rtol=2e-3)
    np.testing.assert_allclose(run.effluent[:, 0], (4.0 - limit) / 0.8, rtol=1e-2)
    top = brentq(lambda c: 0.8 * c - settling_flux(c) - (4.0 - limit), 4, 30)
    np.testing.assert_allclose(run.concentration[:, 0, 0], top, rtol=2e-3)
    assert run.warnings == []


def test_an_underloaded_tank_has_a_thin_bottom_layer_and_a_thick_underflow():
    run = simulate(replace(HINDERED_ONLY, feed=feed(200, 80, 3)), "steady", floats(0))
    thin = brentq(lambda c: 0.2 * c + settling_flux(c) - 1.5, 0, 2)
    assert run.concentration[0, 0, -1] == pytest.approx(thin, rel=1e-4)
    assert run.underflow[0, 0] == pytest.approx(7.5)
    assert run.effluent[0, 0] == run.blanket_height[0] == 0.0


def test_a_blanket_that_is_compressed_up_to_the_weir_matches_the_steady_equation():
    def descend(solids, depth, bulk, flux):
        def slope(_, c):
            diffusivity = COMPRESSION.stress_coefficient * settling_flux(c) / c * 4 / (c - 2)
            return (settling_flux(c) + bulk * c - flux) / diffusivity

        return solve_ivp(slope, (0, depth), [solids], rtol=1e-8).y[0, -1]

    def mismatch(underflow):
        inlet = descend(6.0, 0.25, -0.4, 0.1 * underflow - 0.5 * 5.0)
        return descend(inlet, 0.75, 0.1, 0.1 * underflow) - underflow

    shallow = replace(SECONDARY, tank=Tank(400.0, 1.0, 0.25), feed=feed(200, 40, 5))
    run = simulate(shallow, "steady", floats(0, 2))
    np.testing.assert_allclose(run.underflow[:, 0], brentq(mismatch, 7, 11), rtol=3e-3)
    assert (run.blanket_height == 1.0).all()


def test_the_effluent_of_a_law_with_slow_particles_is_the_most_that_can_rise():
    clarifier = replace(HINDERED_ONLY, hindered=DOUBLE_EXPONENTIAL, feed=feed(400, 200, 3))
    thin = np.linspace(0, 0.1, 100_001)
    rising = thin * (0.5 - DOUBLE_EXPONENTIAL.velocity(thin, 3.0))
    effluent = simulate(clarifier, "steady", floats(0)).effluent[0, 0]
    assert effluent == pytest.approx(rising.max() / 0.5, rel=5e-3)


def test_dispersion_lifts_solids_above_the_inlet_as_its_steady_equation_says():
    # Where nothing escapes and nothing is hindered, d(z)·dC/dz = (v0 − rise)·C.
    model = BurgerDiehl(dispersion=Dispersion(strength=0.004, reach=0.0032))
    clarifier = replace(SECONDARY, model=model, layers=800, feed=feed(250, 80, 1e-4))
    profile = simulate(clarifier, "steady", floats(0)).concentration[0, 0]
    lower, upper = np.interp([0.9, 0.6], clarifier.depths, profile)
    exponent = quad(lambda z: 3.045 / np.exp(-((z / 0.8) ** 2) / (1 - z / 0.8)), 0.1, 0.4)[0]
    assert np.log(lower / upper) == pytest.approx(exponent, rel=0.02)
    assert profile[clarifier.depths < 0.19].max() < 1e-30


@pytest.mark.parametrize(
    "critical", [RelaxingCritical(8.0, 0.5), TabulatedCritical(floats(0, 1), floats(5, 9))]
)
def test_a_closed_column_settles_as_the_batch_solver_says(critical):
    compression, times = Compression(15.0, 2.0, 1800.0, critical), floats(0, 0.2, 0.5, 1, 3)
    column = replace(
        SECONDARY, model=BurgerDiehl(compression), tank=Tank(1.0, 1.0, 0.5), feed=feed(0, 0, 0)
    )
    run = simulate(column, Profile(np.full((1, 1), 3.0)), times)
    batch = solve_batch(Column(1.0, 3.0, VESILIND, compression), times)
    np.testing.assert_allclose(run.blanket_height, batch.blanket_heights, atol=0.008)
    np.testing.assert_allclose(run.stored, 3.0, rtol=1e-12)


def test_sludge_in_a_tank_with_flow_has_finished_relaxing():
    relaxing = BurgerDiehl(replace(COMPRESSION, critical=RelaxingCritical(6.0, 0.5)))
    run = simulate(replace(SECONDARY, model=relaxing), "steady", floats(0, 1))
    np.testing.assert_allclose(run.blanket_height, steady_blanket(), atol=0.002)
