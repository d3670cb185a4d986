"""The batch solvers against closed forms, conservation, and each other."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq

from kynch.science.batch import solve
from kynch.science.batch.column import Column
from kynch.science.batch.depth import DepthSolver
from kynch.science.batch.explicit import count_explicit_steps, solve_explicit
from kynch.science.batch.mass import settle_in_mass
from kynch.science.batch.solve import solve_batch, tolerance_of
from kynch.science.compression import Compression, ConstantCritical, TabulatedCritical
from kynch.science.errors import SolverError
from kynch.science.hindered import HinderedLaw, cole, renko, takacs, vesilind
from tests.science.batch.random_columns import CRITICALS, FALLING_LAWS, PEAKED_LAWS, random_column
from tests.science.batch.reference_cases import CASES

VESILIND = HinderedLaw(vesilind, {"v0": 8.0, "n": 0.4})
TAKACS = HinderedLaw(takacs, {"v0": 19.75, "max_velocity": 10.4, "rh": 0.576, "rp": 2.86})
RENKO = HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": 100.0})
FALLING = TabulatedCritical(np.array([0.0, 0.5]), np.array([7.0, 6.0]))
K = 2.0 / 9.81


def sludge(critical, alpha=7.0, beta=3.0):
    return Compression(alpha, beta, 2000.0, critical)


def sample(laws, criticals):
    pairs = enumerate(product(laws, criticals))
    return [pytest.param(random_column(seed, *pair), id=", ".join(pair)) for seed, pair in pairs]


def assert_within_tolerance(column, run, expected):
    assert run.warnings == ()
    np.testing.assert_allclose(run.blanket_heights, expected, rtol=0, atol=tolerance_of(column))


@pytest.mark.parametrize("column", sample(FALLING_LAWS + PEAKED_LAWS, CRITICALS))
def test_any_plausible_column_keeps_its_solids_and_agrees_with_the_papers_scheme(column):
    layers = 100
    # Stiff sludges are followed for less long, or the explicit scheme would take minutes.
    end = min(3.0, 3.0 * 200_000 / count_explicit_steps(column, 3.0, layers))
    times = end * np.array([0.0, 0.03, 0.1, 0.3, 1.0])
    fast = solve_batch(column, times, layers=layers)
    paper = solve_explicit(column, times, layers=layers)

    assert fast.warnings == ()
    assert fast.blanket_heights[0] == pytest.approx(column.height)
    np.testing.assert_allclose(fast.profiles[0], column.concentration)
    for run in (fast, paper):
        assert run.profiles.min() >= 0.0
        np.testing.assert_allclose(run.profiles.mean(axis=1), column.concentration, rtol=1e-10)
    # The paper's scheme is of first order, so it misplaces solids by a few layers.
    layer = column.height / layers
    assert np.abs(fast.blanket_heights - paper.blanket_heights).max() < 3 * layer
    carried_over = np.abs(np.cumsum(fast.profiles - paper.profiles, axis=1)).mean(axis=1)
    assert carried_over.max() < 1.5 * column.concentration


@pytest.mark.parametrize("column", sample(FALLING_LAWS + PEAKED_LAWS, CRITICALS))
def test_mass_and_depth_coordinates_give_the_same_curve(column):
    times = np.geomspace(0.01, 12.0, 25)
    in_depth = DepthSolver(column, times, times).settle(600)
    assert_within_tolerance(column, solve_batch(column, times), in_depth.blanket_heights)


@pytest.mark.parametrize(
    "law",
    [TAKACS, RENKO, replace(RENKO, parameters=RENKO.parameters | {"ssvi": 135.0})],
    ids=["Takács", "Renko", "Renko, stopping short of Cc"],
)
@pytest.mark.parametrize("case", [CASES[0], CASES[3], CASES[11]], ids=lambda case: case.name)
def test_a_tail_over_a_sediment_is_carried_in_mass_coordinates(case, law):
    column = replace(case.column, hindered=law)
    run = solve_batch(column, case.times)
    in_depth = DepthSolver(column, case.times, case.times).settle(600, 200)
    assert run.method == "mass"
    assert_within_tolerance(column, run, in_depth.blanket_heights)
    misplaced = np.abs(np.cumsum(run.profiles - in_depth.profiles, axis=1)).max()
    assert misplaced < 0.6 * column.concentration  # In layers of the initial concentration.


@pytest.mark.parametrize("law", [TAKACS, RENKO], ids=["Takács", "Renko"])
@pytest.mark.parametrize("initial", [0.001, 0.05])
def test_nearly_clear_water_is_all_tail(law, initial):
    column, times = Column(1.0, initial, law, sludge(ConstantCritical(6.0))), np.array([0.1, 1.0])
    run, in_depth = solve_batch(column, times), DepthSolver(column, times, times).settle(800)
    assert_within_tolerance(column, run, in_depth.blanket_heights)


def test_renkos_bed_is_pressed_no_further_than_his_sludge_settles():
    """A soft sediment would rest far thicker than the upper root of the law."""
    column = Column(2.5, 5.8, RENKO, sludge(ConstantCritical(7.8), alpha=2.0))
    run = solve_batch(column, np.array([24.0]))
    assert run.profiles.max() == pytest.approx(np.roots([1.0, -10.0, 0.71]).max(), rel=2e-3)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_depth_solver_reaches_the_reference_cases(case):
    assert case.error(DepthSolver(case.column, case.times, case.times).settle(400)) < 0.001


@pytest.mark.parametrize("case", CASES[:2], ids=lambda case: case.name)
def test_the_papers_scheme_is_closer_with_more_layers(case):
    coarse, fine = (solve_explicit(case.column, case.times, layers=n) for n in (200, 400))
    assert case.error(fine) < 0.7 * case.error(coarse)


def test_without_compression_coles_law_follows_kynchs_fan():
    """With f = a/C the blanket falls at a/C0² until the fan meets it, and then as M²/(4·a·t)."""
    column = Column(1.0, 3.0, HinderedLaw(cole, {"a": 18.0, "b": 1.0, "max_velocity": 10.0}))
    times = np.array([0.1, 0.25, 0.4, 1.0, 5.0])
    run = solve_batch(column, times)
    expected = np.where(times < 0.25, 1.0 - 2.0 * times, 9.0 / (72.0 * times))
    np.testing.assert_allclose(run.blanket_heights, expected, atol=1e-4)
    heights = 1.0 - run.depths
    fan = (heights > 0.05) & (heights < 0.3)
    np.testing.assert_allclose(run.profiles[2, fan], np.sqrt(18 * 0.4 / heights[fan]), rtol=3e-3)


@pytest.mark.parametrize("initial", [0.3, 1.6, 4.0])
@pytest.mark.parametrize("column", sample(PEAKED_LAWS, ["none"]))
def test_a_dilute_tail_leaves_the_blanket_where_hopfs_formula_puts_it(column, initial):
    """The mass below h is the least C·h + f(C)·t, less (C − C0)·H where C is below C0."""
    column, times = replace(column, concentration=initial), np.geomspace(0.01, 1.0, 12)
    thickness = np.union1d(np.geomspace(1e-3, 100.0, 40_000), [initial])
    flux = thickness * column.hindered.velocity(thickness, initial)
    offset = np.maximum(initial - thickness, 0.0) * column.height

    def above_blanket(height, time):
        return initial / 2 - thickness[np.argmin(thickness * height + flux * time + offset)]

    exact = [brentq(above_blanket, 0.0, column.height, args=(time,), xtol=1e-5) for time in times]
    assert_within_tolerance(column, solve_batch(column, times), exact)


@pytest.mark.parametrize("ssvi", [60.0, 121.0, 124.0])
def test_renkos_sludge_comes_to_rest_between_the_roots_of_his_law(ssvi):
    column = Column(1.0, 6.0, HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": ssvi}))
    clear, bed = np.sort(np.roots([1.0, -1000.0 / ssvi, 0.71]))
    height = solve_batch(column, np.array([24.0])).blanket_heights[0]
    assert height == pytest.approx((6.0 - clear) / (bed - clear), abs=3e-4)


def test_a_start_on_the_corner_of_coles_cap_falls_at_the_cap():
    initial = 2.007
    law = HinderedLaw(cole, {"a": 10.0 * initial**2, "b": 1.0, "max_velocity": 10.0})
    run = solve_batch(Column(1.0, initial, law), np.array([0.04]))
    assert run.blanket_heights[0] == pytest.approx(0.6, abs=1e-6)


@pytest.mark.parametrize("law", [VESILIND, TAKACS], ids=["clear water", "a tail"])
@pytest.mark.parametrize(
    ("initial", "critical", "beta"),
    [
        (3.0, ConstantCritical(6.0), 3.0),
        (7.0, ConstantCritical(6.0), 3.0),
        (3.0, TabulatedCritical(np.array([2.0, 3.0]), np.array([9.0, 6.0])), 3.0),
        (3.0, TabulatedCritical(np.array([0.0, 0.02, 1.0]), np.array([8.0, 2.0, 6.0])), 3.0),
        (3.0, ConstantCritical(6.0), 0.05),
    ],
    ids=["settling", "from above Cc", "swelling", "overtaken by Cc", "stiff"],
)
def test_every_history_ends_in_the_closed_form_state_of_rest(law, initial, critical, beta):
    column = Column(1.0, initial, law, sludge(critical, alpha=20.0, beta=beta))
    mass = (np.arange(10_000) + 0.5) / 10_000 * initial
    at_rest = 6.0 + beta * np.expm1(mass / (K * 20.0))
    run = solve_batch(column, np.array([5000.0]))
    assert_within_tolerance(column, run, np.mean(initial / at_rest))
    in_last_layer = np.cumsum(initial / at_rest[::-1] / mass.size) < 1.0 / run.depths.size
    assert run.profiles[0, -1] == pytest.approx(at_rest[::-1][in_last_layer].mean(), rel=0.005)


def test_a_sludge_that_would_swell_stops_at_the_surface():
    """At rest dC/dz = C·(C − Cc + β)/(K·α), so with β = Cc the volume 1/C falls evenly."""
    column = Column(1.0, 8.0, VESILIND, sludge(ConstantCritical(5.0), alpha=60.0, beta=5.0))
    run = solve_batch(column, np.array([0.1, 100.0]))
    np.testing.assert_allclose(run.blanket_heights, 1.0, atol=1e-4)
    slope = np.polyfit(run.depths, 1.0 / run.profiles[1], 1)[0]
    assert slope == pytest.approx(-1.0 / (K * 60.0), rel=0.01)


@pytest.mark.parametrize("law", [VESILIND, TAKACS], ids=["clear water", "a tail"])
def test_time_zero_alone_is_the_filled_column(law):
    run = solve_batch(Column(2.0, 3.0, law, sludge(ConstantCritical(6.0))), np.array([0.0]))
    assert run.blanket_heights.tolist() == [2.0]
    np.testing.assert_allclose(run.profiles, 3.0)


def test_more_layers_refine_the_fast_solver():
    column, times = CASES[1].column, CASES[1].times
    default, fine = solve_batch(column, times), solve_batch(column, times, layers=2000)
    assert fine.profiles.shape == (times.size, 2000)
    assert fine.error_estimate < default.error_estimate / 10


def test_a_curve_that_has_not_converged_carries_a_warning(monkeypatch):
    monkeypatch.setattr(solve, "FEWEST_DEPTH_CELLS", 20)
    monkeypatch.setitem(solve.MOST_LAYER_STEPS, "auto", 1.0)
    column = Column(1.0, 3.0, TAKACS, sludge(FALLING))
    run = solve_batch(column, np.array([0.1, 0.3, 1.0]), layers=20)
    assert run.error_estimate > tolerance_of(column)
    assert "not confirmed to 2.0 mm" in run.warnings[0]


@pytest.mark.parametrize("method", ["auto", "explicit"])
def test_progress_rises_and_can_stop_a_run(method):
    shares = []

    def stop_halfway(share):
        shares.append(share)
        if share > 0.5:
            raise InterruptedError

    column = Column(1.0, 3.0, TAKACS, sludge(FALLING))
    with pytest.raises(InterruptedError):
        solve_batch(column, np.array([3.0]), method=method, progress=stop_halfway)
    assert shares == sorted(shares)
    assert shares[-1] < 0.7


@pytest.mark.parametrize("case", CASES[:4], ids=lambda case: case.name)
def test_heights_at_a_fixed_resolution_can_be_differenced(case):
    times, compression = np.geomspace(0.02, 6.0, 200), case.column.compression

    def heights(change):
        changed = replace(compression, alpha=compression.alpha * (1.0 + change))
        return settle_in_mass(replace(case.column, compression=changed), times).blanket_heights

    wide, narrow = ((heights(change) - heights(0.0)) / change for change in (1e-3, 1e-6))
    assert np.abs(wide - narrow).max() < 0.01 * np.abs(wide).max()


@pytest.mark.parametrize(
    "column",
    [
        Column(1.0, 3.0, TAKACS, sludge(FALLING)),
        Column(
            1.0, 3.0, VESILIND, sludge(TabulatedCritical(np.array([0, 0.02]), np.array([8, 2])))
        ),
    ],
    ids=[
        "a sediment that swells into a tail",
        "a critical concentration that overtakes the suspension",
    ],
)
def test_mass_coordinates_refuse_what_they_would_get_wrong(column):
    with pytest.raises(SolverError):
        settle_in_mass(column, np.array([1.0]))
