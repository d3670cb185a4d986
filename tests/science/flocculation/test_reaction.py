import numpy as np
import pytest

from kynch.science.flocculation.flocs import Densities, Kinetics
from kynch.science.flocculation.reaction import prepare_reaction, react, steady_tank, stir
from kynch.science.flocculation.sizes import SizeGrid

SLUDGE = Densities(floc=1040.0, solids=1700.0)


def random_case(seed):
    random = np.random.default_rng(seed)
    grid = SizeGrid(5e-6, int(random.integers(2, 25)), random.choice([1.1, 1.5, 2.0, 3.0, 8.0]))
    kinetics = Kinetics(10 ** random.uniform(-3, 0), random.choice([0, 10 ** random.uniform(0, 5)]))
    masses = random.random(grid.count) * (random.random(grid.count) < random.random())
    masses[random.integers(grid.count)] += 1.0
    return prepare_reaction(grid, kinetics, SLUDGE), masses, 10 ** random.uniform(-1, 2)


@pytest.mark.parametrize("seed", range(40))
def test_a_step_of_any_length_keeps_mass_and_sign(seed):
    reaction, masses, seconds = random_case(seed)
    total = masses.sum()
    react(reaction, masses, 30.0, seconds)
    assert masses.sum() == pytest.approx(total, rel=1e-11)
    assert masses.min() >= 0.0


@pytest.mark.parametrize("seed", range(20))
def test_a_stirred_tank_gains_what_enters_less_what_leaves(seed):
    reaction, masses, seconds = random_case(seed)
    inflow, outflow, before = masses[::-1] * 0.5, np.empty_like(masses), masses.sum()
    stir(reaction, masses, inflow, 60.0, 30.0, seconds, outflow)
    gain = (inflow - outflow).sum() * seconds / 60.0
    assert masses.sum() == pytest.approx(before + gain, rel=1e-11)
    assert min(masses.min(), outflow.min()) >= 0.0


def test_without_rates_a_tank_washes_out_exponentially():
    reaction = prepare_reaction(SizeGrid(1e-5, 3), Kinetics(0, 0), SLUDGE)
    masses = np.array([1.0, 0.0, 0.0])
    stir(reaction, masses, np.array([0.0, 0.0, 2.0]), 100.0, 30.0, 100.0, np.empty(3))
    assert masses == pytest.approx([np.exp(-1), 0.0, 2 * (1 - np.exp(-1))], rel=0.011)


def test_the_steady_tank_of_two_classes_solves_its_quadratic():
    # Small flocs are lost to one another and to the large class, and return by breakage.
    grid, feed, residence, shear = SizeGrid(2e-5, 2), 3.0, 600.0, 20.0
    reaction = prepare_reaction(grid, Kinetics(0.01, 200.0), SLUDGE)
    small, large = steady_tank(reaction, np.array([feed, 0.0]), residence, shear)
    rate = 0.01 * 0.31 * shear * SLUDGE.specific_volume
    merged = rate * small * (8 * small + (1 + 2 ** (1 / 3)) ** 3 / 2 * large)
    broken = 200.0 * np.cbrt(grid.volumes[1]) * large
    assert merged - broken == pytest.approx(large / residence, rel=1e-9)
    assert small + large == pytest.approx(feed, rel=1e-12)
