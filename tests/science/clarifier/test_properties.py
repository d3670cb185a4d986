"""What holds for any tank, sludge and feed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kynch.science import hindered
from kynch.science.clarifier import problem
from kynch.science.clarifier.marching import updates_per_step
from kynch.science.clarifier.simulation import simulate
from kynch.science.clarifier.workload import count_updates
from kynch.science.compression import Compression, ConstantCritical
from kynch.science.hindered import HinderedLaw
from tests.science.clarifier.tanks import (
    BSM1,
    DOUBLE_EXPONENTIAL,
    SECONDARY,
    VESILIND,
    classes,
    feed,
    floats,
    with_classes,
)

LAWS = [
    VESILIND,
    DOUBLE_EXPONENTIAL,
    HinderedLaw(hindered.cole, {"a": 81.0, "b": 1.43, "max_velocity": 10.4}),
    HinderedLaw(hindered.diehl, {"v0": 6.0, "x_bar": 2.0, "q": 8.0}),
    HinderedLaw(hindered.renko, {"c": 0.69, "beta": 0.71, "ssvi": 120.0}),
]


def between(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


def none_or(low, high):
    return st.just(0.0) | between(low, high)


def rows(values, count):
    return st.lists(values, min_size=count, max_size=count).map(np.array)


@st.composite
def models(draw):
    critical = st.builds(ConstantCritical, between(1, 12))
    stress = st.builds(
        Compression, between(0.1, 100), between(0.01, 10), between(1020, 2000), critical
    )
    compression = draw(st.none() | stress)
    mixing = st.builds(problem.Dispersion, between(1e-4, 0.1), between(1e-4, 0.1))
    dispersion = draw(st.none() | mixing)
    count = draw(st.integers(1, 5))
    weights = draw(rows(none_or(1e-3, 1), count)) + (np.arange(count) == 0)
    particles = classes(
        draw(rows(none_or(0.05, 30), count)),
        weights / weights.sum(),
        draw(rows(none_or(0.1, 30) | st.just(1e9), count)),
        draw(rows(st.just(np.nan) | between(2, 20), count)),
    )
    multiclass = problem.Multiclass(compression, dispersion, classes=particles)
    simpler = [problem.BurgerDiehl(compression, dispersion), problem.Takacs()]
    return draw(st.sampled_from([multiclass, multiclass, *simpler]))


@st.composite
def runs(draw):
    flow = draw(rows(none_or(10, 3000), 3))
    underflow = flow * draw(rows(none_or(0.01, 1) | st.just(1.0), 3))
    clarifier = problem.Clarifier(
        draw(models()),
        problem.Tank(400.0, 4.0, draw(st.floats(0, 3.99))),
        draw(st.integers(2, 30)),
        draw(st.sampled_from(LAWS)),
        feed(flow, underflow, draw(rows(none_or(0.01, 15), 3)), times=[0, 1, 2.5]),
    )
    ragged = rows(none_or(0.01, 30), 7).map(lambda row: problem.Profile(row[None]))
    return clarifier, draw(st.sampled_from(["steady", "empty"]) | ragged)


@settings(max_examples=150)
@given(runs())
def test_each_class_balances_and_nothing_goes_negative(case):
    clarifier, start = case
    run = simulate(clarifier, start, floats(0, 0.7, 2.5, 5))
    for values in (run.concentration, run.effluent, run.underflow, run.blanket_height):
        assert values.min() >= 0.0
    assert run.blanket_height.max() <= 4.0 + 1e-12
    fed = clarifier.feed.flow * clarifier.feed.concentration @ floats(1, 1.5, 2.5)
    held = run.stored[0] + fed * clarifier.classes.fractions[0]
    accounted = run.stored[-1] + run.balance.effluent + run.balance.underflow
    np.testing.assert_allclose(accounted, held, rtol=1e-10, atol=1e-60)
    assert run.balance.error < 1e-10


@settings(max_examples=60)
@given(runs())
def test_a_sludge_without_classes_moves_as_two_equal_classes_do(case):
    clarifier, start = case
    model = problem.BurgerDiehl(clarifier.compression, clarifier.dispersion)
    law = clarifier.hindered if clarifier.hindered.never_rises else VESILIND
    whole = replace(clarifier, model=model, hindered=law)
    start, times = "empty" if start == "steady" else start, floats(0.1, 0.5)
    expected = simulate(with_classes(whole, [law.velocity(floats(0))[0]] * 2), start, times)
    run = simulate(whole, start, times)
    for name in ("concentration", "effluent", "underflow"):
        total = getattr(expected, name).sum(axis=1)
        np.testing.assert_allclose(getattr(run, name)[:, 0], total, rtol=1e-6, atol=1e-6)


@settings(max_examples=60)
@given(runs(), between(100, 1e5))
def test_a_loop_keeps_its_mass(case, volume):
    clarifier, start = case
    run = simulate(clarifier, start, floats(0, 5), aeration_volume=volume)
    before, after = volume * run.mlss + run.stored.sum(axis=1)
    assert after + run.balance.effluent.sum() == pytest.approx(before, rel=1e-10, abs=1e-60)
    assert min(run.mlss.min(), run.concentration.min()) >= 0.0


@pytest.mark.parametrize("clarifier", [BSM1, SECONDARY], ids=["takacs", "burger_diehl"])
def test_the_reported_concentrations_add_up_to_the_masses_that_left(clarifier):
    flow, underflow = 3 * clarifier.feed.flow[0], clarifier.feed.underflow[0]
    times = np.linspace(0, 20, 4001)
    run = simulate(replace(clarifier, feed=feed(flow, underflow, 4)), "empty", times)
    spilt = (flow - underflow) * np.trapezoid(run.effluent[:, 0], times)
    assert spilt == pytest.approx(run.balance.effluent[0], rel=1e-3)
    drawn = underflow * np.trapezoid(run.underflow[:, 0], times)
    assert drawn == pytest.approx(run.balance.underflow[0], rel=1e-3)


@pytest.mark.parametrize("slices", [1, 7, 100, 333])
def test_a_start_in_equal_slices_keeps_its_mass_on_any_layers(slices):
    profile = np.random.default_rng(slices).uniform(0, 10, (1, slices))
    run = simulate(SECONDARY, problem.Profile(profile), floats(0))
    assert run.stored[0, 0] == pytest.approx(1600 * profile.mean(), rel=1e-13)
    assert run.concentration[0, 0, -1] == pytest.approx(profile[0, -1]) or slices > 100


@pytest.mark.parametrize("clarifier", [BSM1, SECONDARY], ids=["takacs", "burger_diehl"])
def test_a_long_run_reports_its_progress_and_takes_the_foreseen_work(clarifier):
    shares, times = [], floats(0, 3000 / clarifier.layers * 10)
    run = simulate(clarifier, "empty", times, progress=shares.append)
    assert shares == sorted(shares)
    assert len({share for share in shares if 0.0 < share < 1.0}) >= 2
    updates = run.steps * updates_per_step(clarifier.layers)
    assert updates == pytest.approx(count_updates(clarifier, times), rel=0.01)
