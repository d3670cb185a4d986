from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kynch.science.clarifier.layers import feed_layer
from kynch.science.clarifier.problem import Profile, Tank
from kynch.science.clarifier.simulation import simulate
from tests.science.clarifier.tanks import BSM1, BSM1_PROFILE, DOUBLE_EXPONENTIAL, feed, floats


def benchmark_equations(_, solids, rise, draw, fed):
    """BSM1's settler as its report writes it, with the feed into the fifth layer."""
    own = solids * DOUBLE_EXPONENTIAL.velocity(solids, fed)
    settling = np.minimum(own[:-1], own[1:])
    settling[:4] = np.where(solids[1:5] <= 3.0, own[:4], settling[:4])
    flux = np.concatenate([-rise * solids[:5], draw * solids[4:]]) + np.pad(settling, 1)
    return (-np.diff(flux) + (rise + draw) * fed * (np.arange(10) == 4)) / 0.4


@pytest.mark.parametrize(("start", "hours"), [("steady", 0.0), ("empty", 300.0)])
def test_the_published_steady_profile(start, hours):
    run = simulate(BSM1, start, floats(hours))
    np.testing.assert_allclose(run.concentration[0, 0], BSM1_PROFILE, rtol=1e-5)
    np.testing.assert_allclose(
        [run.effluent[0, 0], run.underflow[0, 0]], BSM1_PROFILE[[0, -1]], 1e-5
    )


def test_a_storm_that_lifts_the_blanket_over_the_inlet_follows_a_general_solver():
    times = floats(1, 2, 4, 6)
    run = simulate(replace(BSM1, feed=feed(3300, 780, 3.8)), Profile(BSM1_PROFILE[None]), times)
    arguments = (2520 / 1500, 780 / 1500, 3.8)
    expected = solve_ivp(
        benchmark_equations,
        (0, 6),
        BSM1_PROFILE,
        t_eval=times,
        args=arguments,
        rtol=1e-7,
        atol=1e-9,
    )
    assert run.blanket_height[-1] > 3.0
    np.testing.assert_allclose(run.concentration[:, 0], expected.y.T, rtol=5e-3)


@pytest.mark.parametrize(
    ("depth", "layer"), [(0.0, 0), (1.2, 2), (1.6, 3), (1.601, 4), (1.8, 4), (2.0, 4), (3.99, 9)]
)
def test_the_inlet_feeds_its_layer_or_the_one_above_a_boundary(depth, layer):
    assert feed_layer(replace(BSM1, tank=Tank(1500.0, 4.0, depth))) == layer
