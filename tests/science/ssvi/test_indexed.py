import numpy as np
import pytest

from kynch.science.hindered import vesilind
from kynch.science.ssvi import tracking
from kynch.science.ssvi.correlations import CORRELATIONS
from kynch.science.ssvi.indexed import published_state
from kynch.science.ssvi.models import MODIFIED_VESILIND, RENKO
from tests.science.ssvi import sludges


def last_state(day, concentration, index, velocity, prior="stirred"):
    columns = np.broadcast_arrays(*map(np.atleast_1d, (day, concentration, index, velocity)))
    return list(tracking.track(tracking.Tests(*np.array(columns, float)), prior))[-1].state


@pytest.mark.parametrize(
    ("name", "expected"), [("ekama_marais", 1065), ("daigger", 1654), ("hartel_popel", 1064)]
)
def test_a_published_correlation_gives_its_reference_capacity(name, expected):
    v0, n = CORRELATIONS[name].vesilind(100.0)
    assert sludges.capacity(lambda x: vesilind(x, v0=v0, n=n)) == pytest.approx(expected, abs=0.6)


def test_without_tests_a_plain_index_gives_daiggers_curve():
    concentration, relation = np.linspace(1, 10, 5), published_state("unstirred").relation()
    expected = np.exp(1.871 - (0.1646 + 0.001586 * 180) * concentration)
    assert relation.velocity(concentration, 180.0) == pytest.approx(expected)


def test_without_tests_each_of_pitmans_groups_is_near_and_within_the_range():
    errors, held = zip(*sludges.against_pitmans_groups(), strict=True)
    assert max(map(abs, errors)) < 0.20
    assert all(held)


@pytest.mark.parametrize("blunder", [1.0, 0.2, 24.0])
def test_eighteen_tests_give_the_capacity_though_one_is_a_blunder(blunder):
    random = np.random.default_rng(1)
    errors, held = zip(*sludges.against_pitmans_groups(random, blunder), strict=True)
    assert max(map(abs, errors)) < 0.08
    assert all(held)


def test_one_test_moves_the_curve_part_of_the_way_and_its_drift_fades():
    x = np.array(3.0)
    published = published_state("stirred").relation().velocity(x, 100.0)
    state = last_state(0, 3.0, 100, 0.6 * published)
    today, later = (state.relation(days).velocity(x, 100.0) for days in (0, 100))
    assert 0.6 * published < today < later < 0.8 * published


def test_many_tests_outweigh_the_prior():
    concentration = np.tile([1.5, 3.0, 4.5, 6.0], 20)
    velocity = vesilind(concentration, v0=12.0, n=0.7)
    relation = last_state(np.arange(80) // 4, concentration, 100, velocity).relation()
    (log_v0, n), _ = relation.vesilind(100.0)
    assert (np.exp(log_v0), n) == pytest.approx((12.0, 0.7), rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_the_tests_the_velocity_falls_with_concentration_and_index(seed):
    random = np.random.default_rng(seed)
    concentration, index = random.uniform(1, 5, 40), random.uniform(50, 200, 40)
    velocity = np.exp(random.normal(0, 0.3, 2) @ [concentration, index / 50])
    prior = ("stirred", "unstirred")[seed % 2]
    relation = last_state(np.arange(40), concentration, index, velocity, prior).relation(3.0)
    grid = np.linspace(0.1, 12, 30)[:, np.newaxis]
    surface = np.log(relation.velocity(grid, np.geomspace(10, 1000, 30)))
    assert (np.diff(surface, axis=0) < 0).all()
    assert (np.diff(surface, axis=1) < 0).all()


def test_the_capacitys_range_agrees_with_sampling_the_prior():
    relation = published_state("stirred").relation()
    log_v0, n = np.random.default_rng(2).multivariate_normal(*relation.vesilind(120.0), 8000).T
    x = np.linspace(3.5, 30, 300)[:, np.newaxis]
    sampled = 1000 * (x * (np.exp(log_v0 - n * x) + 0.5)).min(axis=0) / 3.5 - 500
    limits = np.concatenate(relation.range_of(sludges.capacity, 120.0))
    assert limits == pytest.approx(np.percentile(sampled, [2.5, 97.5]), rel=0.03)


def test_a_drifting_sludge_is_predicted_better_than_by_renkos_models_and_within_the_band():
    tests = sludges.drifting_tests(seed=3, days=400)
    errors, held = sludges.indexed_errors(tests, first=20)
    for model in (RENKO, MODIFIED_VESILIND):
        theirs = sludges.refitted_errors(model, tests, first=20, every=20)
        assert sludges.rms(errors) < 0.75 * sludges.rms(theirs)
    assert 0.91 <= held.mean() <= 0.98


def test_errors_in_a_steady_mlss_do_not_inflate_the_capacity():
    random = np.random.default_rng(4)
    measured = 3.0 * random.lognormal(0.0, 0.05, 400)
    velocity = vesilind(np.array(3.0), v0=5.6, n=0.42) * random.lognormal(0.0, 0.05, 400)
    relation = last_state(np.arange(400), measured, 100, velocity).relation()
    truth = sludges.capacity(lambda x: vesilind(x, v0=5.6, n=0.42))
    assert relation.parameters["p2"] < 0.2
    median = sludges.capacity(lambda x: relation.velocity(x, 100.0))
    assert relation.range_of(sludges.capacity, 100.0)[0] < truth
    assert median == pytest.approx(truth, rel=0.1)
    (log_v0, n), _ = relation.vesilind(100.0)
    assert np.exp(log_v0 - 9 * n) == pytest.approx(relation.velocity(np.array(9.0), 100.0))
