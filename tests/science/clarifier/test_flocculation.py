from dataclasses import replace

import numpy as np
import pytest

from kynch.science.clarifier.problem import Flocculation, Multiclass, Profile, Tank
from kynch.science.clarifier.schedule import draw_up
from kynch.science.clarifier.simulation import simulate
from kynch.science.flocculation import simulation as vessel
from kynch.science.flocculation.flocs import Densities, Kinetics, settling_velocity
from kynch.science.flocculation.sizes import SizeDistribution, SizeGrid
from kynch.science.kernels import unobserved
from tests.science.clarifier.tanks import COMPRESSION, SECONDARY, classes, feed, floats

GRID, DENSITIES = SizeGrid(20e-6, 14), Densities(1040.0, 1700.0)
SHARES = np.exp(-0.5 * ((np.arange(14) - 6) / 2) ** 2)
SHARES /= SHARES.sum()
COUPLINGS = {
    "feed well": {"well_volume": 50.0, "well_shear": 20.0},
    "in layers": {"layer_shear": 5.0},
    "both": {"well_volume": 50.0, "well_shear": 20.0, "layer_shear": 5.0},
}
TIMES = floats(0, 0.5, 1.5, 3)
each_coupling = pytest.mark.parametrize("coupling", COUPLINGS.values(), ids=COUPLINGS)


def tank(efficiency, breakage, velocities=None, **coupling):
    flocs = Flocculation(GRID, Kinetics(efficiency, breakage), DENSITIES, 250.0, **coupling)
    velocities = settling_velocity(GRID.diameters, DENSITIES) if velocities is None else velocities
    model = Multiclass(COMPRESSION, None, flocs, classes=classes(velocities, SHARES, 1.0))
    wet = feed([250, 400, 0, 300], [100, 100, 0, 100], [2, 1.5, 0, 2.5], times=[0, 1, 2, 2.5])
    return replace(SECONDARY, model=model, layers=20, feed=wet)


@each_coupling
def test_each_class_balances_and_flocculation_makes_no_solids(coupling):
    run = simulate(tank(0.01, 20.0, **coupling), "steady", TIMES)
    assert run.balance.error < 1e-11
    assert run.balance.fed.sum() == pytest.approx(500 + 600 + 375, rel=1e-12)
    assert run.balance.formed.any() == ("layer_shear" in coupling)
    assert run.concentration.min() >= 0.0
    assert run.warnings == []
    np.testing.assert_allclose(run.effluent[1].sum(), run.effluent[0].sum(), rtol=0.02)


@each_coupling
def test_zero_rates_give_the_uncoupled_result(coupling):
    coupled = tank(0.0, 0.0, **coupling)
    uncoupled = replace(coupled, model=replace(coupled.model, flocculation=None))
    runs = [simulate(each, "steady", TIMES) for each in (coupled, uncoupled)]
    np.testing.assert_allclose(runs[0].concentration, runs[1].concentration, atol=1e-8)
    np.testing.assert_allclose(runs[0].effluent, runs[1].effluent, atol=1e-8)


@each_coupling
def test_better_flocculation_lowers_the_effluent_solids(coupling):
    rates = [(0.0, 5.0), (0.003, 5.0), (0.01, 5.0), (0.01, 1.0)]
    runs = [simulate(tank(*each, **coupling), "steady", TIMES) for each in rates]
    assert (np.diff([run.effluent.sum(axis=1) for run in runs], axis=0) < 0.0).all()


def test_a_feed_well_that_only_breaks_flocs_has_its_closed_form_at_each_flow():
    # The largest class is only fed and broken, so it keeps 1 / (1 + rate · residence time).
    clarifier = tank(0.0, 10.0, **COUPLINGS["feed well"])
    clarifier = replace(clarifier, feed=feed([250, 500], 100, 2, times=[0, 1]))
    fractions = draw_up(clarifier, floats(0, 9), 0.0, unobserved).fractions
    rate = 10.0 * GRID.volumes[-1] ** (1 / 3)
    kept = 1 / (1 + rate * 3600 * 50 / floats(250, 500))
    np.testing.assert_allclose(fractions[[0, -1], -1], SHARES[-1] * kept, rtol=1e-6)


def test_shear_follows_the_flow():
    schedule = draw_up(tank(0.01, 20.0, layer_shear=5.0), floats(2), 0.0, unobserved)
    np.testing.assert_allclose(schedule.shear, [5.0, 5.0 * 1.6**1.5, 0.0])


def test_layers_in_which_nothing_settles_flocculate_as_a_stirred_vessel_does():
    still = tank(0.0065, 50.0, velocities=np.zeros(14), layer_shear=19.4)
    still = replace(still, tank=Tank(1.0, 1.0, 0.5), layers=2, feed=feed(0, 0, 0))
    flocs = SizeDistribution(GRID.edges, SHARES)
    start = Profile(3.0 * flocs.on_fixed_pivots(GRID)[:, None])
    masses = simulate(still, start, floats(600 / 3600)).stored[0]
    stirred = vessel.Vessel(
        flocs, DENSITIES.volume_fraction(3.0), vessel.ShearHistory.constant(19.4)
    )
    expected = vessel.simulate(stirred, Kinetics(0.0065, 50.0), GRID, floats(600), "fixed_pivot")
    assert masses @ GRID.diameters / 3.0 == pytest.approx(expected.d43[0], rel=5e-3)
