import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

from kynch.science.flocculation.collisions import Collisions
from kynch.science.flocculation.flocs import Densities, Kinetics
from kynch.science.flocculation.reaction import prepare_reaction, react
from kynch.science.flocculation.simulation import ShearHistory, Vessel, simulate
from kynch.science.flocculation.sizes import SizeDistribution, SizeGrid, regrid, sphere_volume
from tests.science.flocculation import vectorised
from tests.science.flocculation.cases import (
    FINE_D43_UM,
    KINETICS,
    MASTERSIZER_EDGES,
    TIMES,
    VESSEL,
    grid_of,
)

both_methods = pytest.mark.parametrize("method", ["fixed_pivot", "moving_pivot"])

MEAN_VOLUME, FRACTION = 1e-14, 0.01


def exponential_shares(edges, mean):
    """Volume shares of the number density exp(−x/mean)."""
    return np.diff(special.gammainc(2, sphere_volume(edges) / mean))


def merge_exponential(collisions, times, ratio, method):
    edges = np.geomspace(1e-7, 1e-3, 801)
    initial = SizeDistribution(edges, exponential_shares(edges, MEAN_VOLUME))
    vessel = Vessel(initial, FRACTION, ShearHistory.constant(0.0))
    grid = SizeGrid.spanning(1e-6, 2e-3, ratio)
    return simulate(vessel, Kinetics(0, 0), grid, times, method, collisions=lambda *_: collisions)


def smoluchowski_shares(edges):
    """The constant kernel keeps the distribution exponential. Here nine flocs in ten are gone."""
    return exponential_shares(edges, 10 * MEAN_VOLUME)


def golovin_shares(edges):
    """The sum kernel's solution from an exponential start, once 1/e of the flocs are left."""
    left, root = np.exp(-1), np.sqrt(1 - np.exp(-1))

    def density(x):
        return left / root * np.exp(-((1 - root) ** 2) * x) * special.i1e(2 * root * x)

    volumes = sphere_volume(edges) / MEAN_VOLUME
    return [integrate.quad(density, *pair)[0] for pair in itertools.pairwise(volumes)]


CONSTANT, SUM = Collisions(2e-14, 0.0, 0.0), Collisions(0.0, 0.1, 0.0)


@both_methods
def test_the_number_of_flocs_falls_as_the_closed_forms_say_even_on_a_coarse_grid(method):
    times = np.array([0.0, 100.0, 1000.0])
    number = merge_exponential(CONSTANT, times, 2, method).numbers.sum(axis=1)
    assert number == pytest.approx(number[0] / (1 + number[0] * 2e-14 * times / 2), rel=1e-4)
    number = merge_exponential(SUM, times, 2, method).numbers.sum(axis=1)
    assert number == pytest.approx(number[0] * np.exp(-0.1 * FRACTION * times), rel=1e-4)


@both_methods
@pytest.mark.parametrize(
    ("collisions", "time", "exact"),
    [(CONSTANT, 900.0, smoluchowski_shares), (SUM, 1000.0, golovin_shares)],
)
def test_distributions_converge_on_the_closed_forms_at_second_order(
    method, collisions, time, exact
):
    runs = [merge_exponential(collisions, np.array([time]), 2 ** (1 / n), method) for n in (4, 8)]
    coarse, fine = (np.abs(run.shares[0] - exact(run.grid.edges)).sum() for run in runs)
    assert fine < 0.01
    assert coarse / fine > 3


@both_methods
@pytest.mark.parametrize("classes_per_halving", [1, 3])
def test_pure_breakage_follows_batemans_decay_chain(method, classes_per_halving):
    grid = SizeGrid.spanning(25e-6, 200e-6, 2 ** (1 / classes_per_halving))
    start = SizeDistribution(200e-6 * np.array([1 - 1e-7, 1 + 1e-7]), np.ones(1))
    vessel = Vessel(start, FRACTION, ShearHistory.constant(0.0))
    run = simulate(vessel, Kinetics(0, 200), grid, np.array([150.0]), method)

    rates = 200 * np.cbrt(grid.volumes[::-classes_per_halving])
    rates[-1] = 0.0
    exact = [
        rates[:n].prod()
        * sum(
            np.exp(-150 * rates[i]) / np.delete(rates[: n + 1] - rates[i], i).prod()
            for i in range(n + 1)
        )
        for n in range(rates.size)
    ]
    assert run.shares[0, ::-classes_per_halving] == pytest.approx(exact, abs=2e-5)
    assert run.numbers.sum() == pytest.approx(
        FRACTION / grid.volumes[-1] * (exact @ 2.0 ** np.arange(10)), rel=1e-3
    )


@pytest.mark.parametrize(
    ("method", "ratio", "tolerance"),
    [
        ("fixed_pivot", 2 ** (1 / 8), 0.01),
        ("moving_pivot", 2 ** (1 / 8), 0.01),
        ("moving_pivot", 2, 0.05),
    ],
)
def test_the_computed_case_is_met(method, ratio, tolerance):
    run = simulate(VESSEL, KINETICS, grid_of(ratio), TIMES, method)
    assert run.d43 * 1e6 == pytest.approx(FINE_D43_UM, rel=tolerance)


@pytest.mark.parametrize(("method", "d43"), [("fixed_pivot", 59.7), ("moving_pivot", 53.0)])
def test_doubling_classes_have_the_known_bias_of_each_scheme(method, d43):
    run = simulate(VESSEL, KINETICS, grid_of(2), TIMES, method)
    assert run.d43[-1] * 1e6 == pytest.approx(d43, rel=0.003)


@both_methods
@pytest.mark.parametrize("ratio", [1.7, 2, 3])
def test_the_kernels_agree_with_a_sum_over_every_pair(method, ratio):
    grid, times = SizeGrid.spanning(4e-6, 60e-6, ratio), np.array([300.0])
    run = simulate(VESSEL, KINETICS, grid, times, method, tolerance=1e-6)
    expected = vectorised.solve(VESSEL, KINETICS, grid, times, method, "RK45", 1e-7)
    assert run.shares == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("ratio", [1.3, 1.514])
def test_the_moving_pivot_leaves_no_ripples_where_halves_fall_between_classes(ratio):
    fine = simulate(VESSEL, KINETICS, grid_of(2 ** (1 / 8)), TIMES, "fixed_pivot")
    run = simulate(VESSEL, KINETICS, grid_of(ratio), TIMES)
    expected = regrid(fine.grid.edges, fine.shares[-1], run.grid.edges)
    body = (run.grid.diameters > 3e-6) & (run.grid.diameters < 80e-6)
    assert run.shares[-1, body] == pytest.approx(expected[body], rel=0.1)


def test_the_step_for_other_solvers_converges_on_the_same_solution():
    grid, sludge = grid_of(2), Densities(1040, 1700)
    masses, reaction = (
        3.0 * VESSEL.initial.on_fixed_pivots(grid),
        prepare_reaction(grid, KINETICS, sludge),
    )
    for _ in range(600):
        react(reaction, masses, 19.4, 1.0)
    run = simulate(VESSEL, KINETICS, grid, np.array([600.0]), "fixed_pivot")
    assert np.abs(masses / 3.0 - run.shares[0]).sum() < 2e-3


@both_methods
def test_without_breakage_only_the_total_strain_counts(method):
    stepped = ShearHistory(np.array([0.0, 100.0, 250.0, 900.0]), np.array([40.0, 0.0, 10.0, 99.0]))
    steady = ShearHistory.constant(stepped.strain(550.0) / 550.0)
    runs = [
        simulate(
            replace(VESSEL, shear=shear), Kinetics(0.01, 0), grid_of(2), np.array([550.0]), method
        )
        for shear in (stepped, steady)
    ]
    assert steady.rates[0] == pytest.approx(7000 / 550)
    assert runs[0].shares == pytest.approx(runs[1].shares, abs=1e-5)


def test_breakage_in_proportion_to_shear_only_changes_the_clock():
    kinetics = KINETICS._replace(breakage_shear_exponent=1.0, reference_shear=19.4)
    faster = replace(VESSEL, shear=ShearHistory.constant(38.8))
    run = simulate(faster, kinetics, grid_of(2), TIMES / 2)
    assert run.d43 == pytest.approx(simulate(VESSEL, KINETICS, grid_of(2), TIMES).d43, rel=1e-5)


@both_methods
@pytest.mark.parametrize("seed", range(40))
def test_volume_is_kept_and_nothing_is_negative(method, seed):
    random = np.random.default_rng(seed)
    shares = np.zeros(100)
    filled = random.integers(25, 90, 1 if seed % 2 else 6)
    shares[filled] = random.random(filled.size)
    vessel = Vessel(
        SizeDistribution(MASTERSIZER_EDGES, shares / shares.sum()),
        10 ** random.uniform(-3, -1),
        ShearHistory(np.array([0.0, 200.0]), random.uniform(0, 100, 2)),
    )
    breakage = random.choice([0.0, 10 ** random.uniform(0, 5)])
    kinetics = Kinetics(
        random.choice([0.0, 1.0, 1.0, 1.0]) * 10 ** random.uniform(-3, -0.5), breakage
    )
    ratio = random.choice([1.25, 1.5, 2.0, 2.0, 3.0, 8.0])
    grid = SizeGrid.spanning(1e-6, 10 ** random.uniform(-4.7, -2.5), ratio)
    run = simulate(vessel, kinetics, grid, np.array([0.0, 1.0, 100.0, 1000.0]), method)
    assert run.volumes.sum(axis=1) == pytest.approx(vessel.volume_fraction, rel=1e-9)
    for values in (run.volumes, run.numbers, run.pivots, run.percentile(50)):
        assert np.isfinite(values).all()
        assert values.min() >= 0.0


def test_raising_from_progress_stops_the_run():
    def stop(share):
        if share > 0.1:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        simulate(VESSEL, KINETICS, grid_of(2), TIMES, progress=stop)
