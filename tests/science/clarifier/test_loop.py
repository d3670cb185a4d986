"""Sludge that moves between an aeration tank and its clarifiers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kynch.science.clarifier.ensemble import run_many
from kynch.science.clarifier.problem import Profile, Takacs, Tank
from kynch.science.clarifier.simulation import simulate, simulate_together
from tests.science.clarifier.tanks import (
    BSM1,
    BSM1_PROFILE,
    DOUBLE_EXPONENTIAL,
    SECONDARY,
    feed,
    floats,
    steady_blanket,
    steady_mlss,
)
from tests.science.clarifier.test_takacs import benchmark_equations

VOLUME = 2500.0
SMALL = replace(SECONDARY, layers=30, feed=feed([200, 700, 200], 80, 3.5, times=[0, 1, 9]))
LARGE = replace(
    SMALL,
    tank=Tank(900.0, 3.0, 1.2),
    hindered=DOUBLE_EXPONENTIAL,
    feed=feed([500, 1500, 0, 600], [200, 250, 0, 300], 3.5, times=[0, 1.5, 7, 8]),
)


def test_unlike_tanks_and_their_aeration_tank_lose_only_what_goes_over_the_weirs():
    runs = simulate_together(
        [SMALL, LARGE], ["steady"] * 2, floats(0, 6, 48), aeration_volume=VOLUME
    )
    mass = VOLUME * runs[0].mlss + sum(run.stored[:, 0] for run in runs)
    spilt = sum(run.balance.effluent[0] for run in runs)
    assert spilt > 10.0
    assert mass[-1] + spilt == pytest.approx(mass[0], rel=1e-12)
    assert max(run.balance.error for run in runs) < 1e-12
    assert runs[0].mlss[1] == runs[1].mlss[1] < 3.0


def test_a_loop_comes_to_rest_where_quadrature_shares_out_its_mass():
    tanks = [(Tank(400.0, 4.0, 1.0), 250, 80), (Tank(900.0, 3.6, 0.9), 520, 190)]
    clarifiers = [replace(SECONDARY, tank=tank, feed=feed(*flows, 5.0)) for tank, *flows in tanks]
    runs = simulate_together(clarifiers, ["empty"] * 2, floats(400), aeration_volume=6000.0)
    mlss = steady_mlss(6000.0 * 5.0, 6000.0, tanks)
    for run, (tank, flow, underflow) in zip(runs, tanks, strict=True):
        assert run.mlss[0] == pytest.approx(mlss, rel=2e-3)
        assert run.underflow[0, 0] == pytest.approx(mlss * flow / underflow, rel=2e-3)
        blanket = steady_blanket(underflow / tank.area, mlss * flow / underflow)
        assert run.blanket_height[0] == pytest.approx(blanket, abs=0.01)


def test_a_storm_in_a_loop_follows_a_general_solver():
    def equations(_, state):
        solids, mlss = state[:-1], state[-1]
        change = (780 * solids[-1] - 3300 * mlss) / 6000
        return [*benchmark_equations(_, solids, 2520 / 1500, 780 / 1500, mlss), change]

    times, storm = floats(1, 2, 4, 6), replace(BSM1, feed=feed(3300, 780, 3.8))
    run = simulate(storm, Profile(BSM1_PROFILE[None]), times, aeration_volume=6000.0)
    expected = solve_ivp(equations, (0, 6), [*BSM1_PROFILE, 3.8], t_eval=times, rtol=1e-6).y
    assert run.mlss[-1] < 3.0
    np.testing.assert_allclose(run.mlss, expected[-1], rtol=5e-3)
    np.testing.assert_allclose(run.underflow[:, 0], expected[-2], rtol=5e-3)


def test_without_a_loop_tanks_run_together_or_on_threads_as_they_do_alone():
    tanks, times = [SMALL, replace(LARGE, model=Takacs()), LARGE], floats(1, 1.5, 7, 8, 9, 300)
    alone = [simulate(tank, "empty", times) for tank in tanks]
    shares = []
    together = simulate_together(tanks, ["empty"] * 3, times, progress=shares.append)
    threaded = run_many(lambda tank: simulate(tank, "empty", times), tanks, threads=2)
    for one, other in zip(alone * 2, together + threaded, strict=True):
        np.testing.assert_allclose(other.concentration, one.concentration, rtol=1e-3, atol=1e-6)
    assert shares == sorted(shares)


def test_tanks_that_cannot_run_together_are_refused():
    with pytest.raises(ValueError, match="same layers"):
        simulate_together([SMALL, SECONDARY], ["empty"] * 2, floats(1))
    thicker = replace(SMALL, feed=feed(200, 80, 4))
    with pytest.raises(ValueError, match="same first feed concentration"):
        simulate_together([SMALL, thicker], ["empty"] * 2, floats(1), aeration_volume=VOLUME)


def test_a_run_can_be_resumed():
    whole = simulate(SMALL, "steady", floats(1, 5), aeration_volume=VOLUME)
    later = replace(SMALL, feed=feed(700, 80, whole.mlss[0], times=1))
    resumed = simulate(later, Profile(whole.concentration[0]), floats(5), aeration_volume=VOLUME)
    np.testing.assert_allclose(resumed.concentration[0], whole.concentration[1], atol=1e-3)
    assert resumed.mlss[0] == pytest.approx(whole.mlss[1], rel=1e-5)
