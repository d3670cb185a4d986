from dataclasses import replace

import numpy as np
import pytest

from kynch.science.clarifier.problem import BurgerDiehl, Dispersion, Profile, Tank
from kynch.science.clarifier.simulation import simulate
from kynch.science.clarifier.velocity_distribution import classes_from_distribution
from tests.science.clarifier.tanks import (
    COMPRESSION,
    DOUBLE_EXPONENTIAL,
    SECONDARY,
    feed,
    floats,
    with_classes,
)

COLUMN = replace(SECONDARY, model=BurgerDiehl(), tank=Tank(1.0, 1.0, 0.5), feed=feed(0, 0, 0))
STORM = feed([250, 600, 250], [80, 80, 160], [4, 3.5, 4], times=[0, 1, 7])


def evenly(*concentrations):
    return Profile(floats(*concentrations)[:, None])


@pytest.mark.parametrize("start", ["steady", "empty"])
def test_equal_classes_give_burger_diehl(start):
    model = BurgerDiehl(COMPRESSION, Dispersion(0.001, 0.001))
    whole, times = replace(SECONDARY, model=model, feed=STORM), floats(0, 3, 6, 12)
    expected = simulate(whole, start, times)
    run = simulate(with_classes(whole, [3.47] * 3, [0.2, 0.3, 0.5]), start, times)
    shares = floats(0.2, 0.3, 0.5)
    np.testing.assert_allclose(
        run.concentration, shares[:, None] * expected.concentration, atol=1e-6
    )
    np.testing.assert_allclose(run.effluent, shares * expected.effluent, atol=1e-6)
    np.testing.assert_allclose(run.blanket_height, expected.blanket_height, atol=1e-6)


@pytest.mark.parametrize(("start", "hours", "layers"), [("steady", 0, 100), ("empty", 3000, 10)])
def test_discrete_classes_escape_in_the_closed_form_shares(start, hours, layers):
    velocities = floats(0, 0.2, 1.0, 1.4, 1.55, 3, 9)
    primary = replace(SECONDARY, model=BurgerDiehl(), layers=layers, feed=feed(640, 40, 0.35))
    run = simulate(with_classes(primary, velocities, transitions=1e9), start, floats(hours))
    escaped = 600 * run.effluent[0] / (640 * 0.35 / 7)
    np.testing.assert_allclose(escaped, np.maximum(0, 1.5 - velocities) / 1.6, atol=1e-8)


def test_below_the_transition_each_class_falls_at_its_own_velocity():
    column = with_classes(replace(COLUMN, layers=200), [0.5, 2.0], transitions=1.0)
    upper_half = simulate(column, evenly(0.1, 0.1), floats(0.1)).concentration[0, :, :100]
    np.testing.assert_allclose(upper_half.sum(axis=1) / 200, 0.1 * (0.5 - floats(0.05, 0.2)))


@pytest.mark.parametrize("transitions", [2.5, (1.0, 3.0)])
def test_hindrance_counts_from_the_transition_weighted_by_mass(transitions):
    column = with_classes(replace(COLUMN, layers=200), [3.0, 3.0], transitions=transitions)
    upper_half = simulate(column, evenly(1, 3), floats(0.05)).concentration[0, :, :100]
    velocity = 3.0 * np.exp(-0.37 * (4.0 - 2.5))
    assert upper_half.sum() / 200 == pytest.approx(4.0 * (0.5 - 0.05 * velocity), rel=1e-5)


def test_the_critical_concentration_is_weighted_by_mass():
    mixed = with_classes(SECONDARY, [3.47] * 3, [0.25, 0.25, 0.5], criticals=(3, 9, np.nan))
    runs = [simulate(each, "steady", floats(0, 5)) for each in (mixed, SECONDARY)]
    np.testing.assert_allclose(runs[0].blanket_height, runs[1].blanket_height, atol=1e-6)
    softer = with_classes(SECONDARY, [3.47] * 2, criticals=(7, 9))
    assert simulate(softer, "steady", floats(0)).blanket_height[0] < runs[1].blanket_height[0] - 0.3


def test_a_law_that_rises_at_first_hinders_only_beyond_its_peak():
    column = with_classes(replace(COLUMN, hindered=DOUBLE_EXPONENTIAL), [2.0])
    upper_half = simulate(column, evenly(0.1), floats(0.1)).concentration[0, 0, :50]
    assert upper_half.sum() / 100 == pytest.approx(0.1 * (0.5 - 0.2))


def test_feed_fractions_may_change_with_time():
    changing = replace(SECONDARY, layers=20, feed=feed(250, 80, 4, times=[0, 3]))
    run = simulate(with_classes(changing, [1, 4], [[1, 0], [0.5, 0.5]]), "empty", floats(3, 4))
    np.testing.assert_allclose(run.balance.fed, [3500, 500])
    assert run.stored[0, 1] == 0.0 < run.stored[1, 1]


def test_a_velocity_distribution_gives_a_class_for_each_stretch_that_holds_solids():
    velocities, fractions = classes_from_distribution(
        floats(0.2, 1, 4, 9), floats(0.1, 0.1, 0.6, 0.9)
    )
    np.testing.assert_allclose(velocities, [0.1, 2, 6, 9])
    np.testing.assert_allclose(fractions, [0.1, 0.5, 0.3, 0.1])
