"""Sludge that moves between an aeration tank and its clarifiers."""

from dataclasses import replace

import numpy as np
import pytest

from kynch.science.clarifier.problem import Profile, Tank
from kynch.science.clarifier.simulation import simulate, simulate_together
from tests.science.clarifier.tanks import DOUBLE_EXPONENTIAL, SECONDARY, feed, floats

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


def test_a_run_can_be_resumed():
    whole = simulate(SMALL, "steady", floats(1, 5), aeration_volume=VOLUME)
    later = replace(SMALL, feed=feed(700, 80, whole.mlss[0], times=1))
    resumed = simulate(later, Profile(whole.concentration[0]), floats(5), aeration_volume=VOLUME)
    np.testing.assert_allclose(resumed.concentration[0], whole.concentration[1], atol=1e-3)
    assert resumed.mlss[0] == pytest.approx(whole.mlss[1], rel=1e-5)
