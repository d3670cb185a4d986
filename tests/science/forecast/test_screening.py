import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.science.forecast.screening import find_false_zeros, find_frozen, find_spikes

TIMES = np.arange(432) / 6


def blanket():
    """A daily swing with a sensor's noise, and a storm that lifts it by 1.5 m in two hours."""
    noise = np.random.default_rng(3).normal(0, 0.03, TIMES.size)
    storm = np.interp(TIMES, [30, 32, 34, 42], [0, 1.5, 1.5, 0])
    return (0.7 + 0.2 * np.sin(TIMES / 24 * 2 * np.pi) + storm + noise).round(3)


def spikes(values, times=TIMES):
    return np.flatnonzero(find_spikes(times, values, 0.35, 1.0)).tolist()


@pytest.mark.parametrize("resolution", [0.001, 0.01, 0.1])
@pytest.mark.parametrize("every", [1, 6, 144])
def test_a_sound_sensor_has_no_faults_however_coarse_or_rare(resolution, every):
    times, values = TIMES[::every], (blanket()[::every] / resolution).round() * resolution
    assert not find_frozen(times, values).any()
    assert spikes(values, times) == []


@pytest.mark.parametrize(
    "faulty", [[0], [100], [431], [429, 430, 431], [100, 102, 104], list(range(60, 78))], ids=str
)
def test_spikes_are_found_alone_in_runs_and_at_either_end(faulty):
    values = blanket()
    values[faulty] += 1.5
    assert spikes(values) == faulty


def test_a_new_level_is_believed_once_it_has_held():
    values = blanket()
    values[-8:] += 1.0
    assert spikes(values) == []


@pytest.mark.parametrize("first", [100, 415])
def test_a_frozen_stretch_is_found_but_for_its_first_reading(first):
    values = blanket()
    values[first : first + 17] = values[first]
    assert np.flatnonzero(find_frozen(TIMES, values)).tolist() == list(range(first + 1, first + 17))


def test_zeros_are_false_only_if_they_came_by_a_jump():
    values = np.array([0, 0.6, 0.6, 0, 0, 0.5, 0.2, 0.1, 0, 0, 0.1, 0.4, 0])
    assert np.flatnonzero(find_false_zeros(values, 0.01, 0.15)).tolist() == [0, 3, 4, 12]


@given(st.lists(st.sampled_from([0.0, 0.1, 1.0, 3.0]), min_size=1, max_size=30))
def test_some_reading_always_survives(values):
    values = np.array(values)
    times = TIMES[: values.size]
    assert not find_spikes(times, values, 0.35, 1.0).all()
    assert not find_frozen(times, values).all()
    assert not find_false_zeros(values, 0.01, 0.15).all()
