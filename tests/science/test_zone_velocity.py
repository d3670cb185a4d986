from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from kynch.science.batch.solve import solve_batch
from kynch.science.compression import RelaxingCritical
from kynch.science.errors import FitError
from kynch.science.zone_velocity import straight_stretch
from tests.science.batch.reference_cases import CASES

LAB_MINUTES = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30.0])
SCHEDULES = {
    "every five seconds": np.arange(0, 60, 1 / 12),
    "every minute": np.arange(61.0),
    "lab sheet": np.append(LAB_MINUTES, [45, 60]),
    "logger": np.linspace(0, 360, 10_000),
}
LAGS = {
    "standstill": lambda t, lag: np.maximum(t - lag, 0),
    "even acceleration": lambda t, lag: np.where(t < 2 * lag, t**2 / (4 * lag), t - lag),
    "first order": lambda t, lag: t + lag * np.expm1(-t / lag),
}
BENDS = [
    lambda past: 0 * past,
    lambda past: -0.2 * np.expm1(-past / 0.2),
    lambda past: 0.2 * past / (0.2 + past),
]


def curve(times, velocity, lag, lag_shape, straight_fall, bend):
    free_fall = velocity * LAGS[lag_shape](times, lag)
    past = np.maximum(free_fall - straight_fall, 0)
    return 1.0 - np.minimum(free_fall, straight_fall) - bend(past)


@pytest.mark.parametrize("lag_shape", LAGS)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_velocity_is_within_three_percent_despite_lag_bend_and_noise(schedule, lag_shape):
    times = SCHEDULES[schedule] / 60
    random = np.random.default_rng(1)
    for velocity in np.geomspace(0.2, 8, 20):
        fall = random.uniform(0.55, 0.75)
        lag = min(random.uniform(0.5, 3) / 60, fall / velocity / 8)
        heights = curve(times, velocity, lag, lag_shape, fall, BENDS[random.integers(3)])
        stretch = straight_stretch(times, heights + random.normal(0, 1e-3, times.size))
        assert stretch.velocity == pytest.approx(velocity, rel=0.03)
        assert stretch.lag == pytest.approx(lag, abs=0.1 * lag + 0.005 / velocity)


@pytest.mark.parametrize(
    ("millilitres", "velocity"),
    [
        ([1000, 975, 905, 815, 720, 630, 535, 350, 250, 220, 220, 220], 2.0),
        ([1000, 985, 945, 890, 835, 780, 720, 610, 500, 360, 330, 320], 1.2),
        ([1000, 995, 970, 945, 915, 890, 860, 805, 750, 620, 540, 470], 0.6),
    ],
)
def test_a_cylinder_read_to_five_millilitres(millilitres, velocity):
    stretch = straight_stretch(LAB_MINUTES / 60, np.array(millilitres) * 0.36 / 1000)
    assert stretch.velocity == pytest.approx(velocity, rel=0.03)


@pytest.mark.parametrize("count", [3, 12, 500])
def test_a_straight_line_is_exact_and_used_whole(count):
    times = np.linspace(0, 0.25, count)
    stretch = straight_stretch(times, 1 - 2.5 * times)
    assert stretch.velocity == pytest.approx(2.5, rel=1e-12)
    assert (stretch.first, stretch.last) == (0, count - 1)
    assert stretch.lag == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("slip", [-0.3, -0.05, 0.05, 0.3])
@pytest.mark.parametrize("where", [1, 8, 14, 40])
def test_one_mistyped_reading_is_passed_over(where, slip):
    times = np.arange(61.0) / 60
    heights = curve(times, 1.5, 1 / 60, "standstill", 0.5, BENDS[1])
    heights[where] += slip
    assert straight_stretch(times, heights).velocity == pytest.approx(1.5, rel=0.03)


def test_a_logger_that_reads_whole_centimetres():
    times = np.arange(3600.0) / 3600
    heights = curve(times, 1.5, 1 / 60, "first order", 0.5, BENDS[1]).round(2)
    assert straight_stretch(times, heights).velocity == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize(
    ("minutes", "heights", "reason"),
    [
        ([0, 1], [1.0, 0.9], "at least 3"),
        ([0, 1, 1], [1.0, 0.9, 0.8], "do not rise"),
        (range(10), np.ones(10), "does not fall"),
        (range(10), np.linspace(0.5, 1, 10), "does not fall"),
        (range(60), 0.2 + 0.8 * np.exp(-np.arange(60) / 5), "bends"),
        (LAB_MINUTES, 0.2 + 0.8 * np.exp(-LAB_MINUTES / 6), "bends"),
        (range(60), 1 - 0.1 * np.sqrt(np.arange(60)), "bends"),
        ([0, 10, 20, 30, 40, 50], [1, 0.4, 0.35, 0.3, 0.25, 0.2], "more often"),
        ([0, 2, 4, 6, 8, 10, 15, 20], [1, 0.94, 0.79, 0.675, 0.56, 0.445, 0.35, 0.3], "more often"),
    ],
)
def test_a_curve_without_a_straight_stretch_is_refused(minutes, heights, reason):
    with pytest.raises(FitError, match=reason):
        straight_stretch(np.array(minutes) / 60, np.array(heights, dtype=float))


@pytest.mark.parametrize("noise", [1e-3, 5e-3, 5e-2])
@pytest.mark.parametrize("count", [12, 31, 1000])
def test_noise_alone_is_refused(count, noise):
    random = np.random.default_rng(2)
    for _ in range(20):
        with pytest.raises(FitError):
            straight_stretch(np.linspace(0, 0.5, count), random.normal(0.9, noise, count))


def errors_in_a_cylinder(column, count, seed):
    """Of the velocity from each of `count` noisy curves, relative, and NaN where none is given."""
    times, random = np.arange(31) / 60, np.random.default_rng(seed)
    heights = solve_batch(replace(column, height=0.36), times).blanket_heights
    truth = column.hindered.velocity(np.array([column.concentration]))[0]
    errors = np.full(count, np.nan)
    for trial in range(count):
        with suppress(FitError):
            found = straight_stretch(times, heights + random.normal(0, 2e-3, times.size))
            errors[trial] = abs(found.velocity / truth - 1)
    return errors


def errors_of_curves_that_bend_from_the_start(count):
    columns = [
        replace(case.column, compression=replace(case.column.compression, critical=critical))
        for case in CASES[1::2]
        for critical in (RelaxingCritical(8.0, hours) for hours in (1.0, 2.0, 4.0))
    ]
    return np.array([errors_in_a_cylinder(c, count, seed) for seed, c in enumerate(columns)])


def errors_of_curves_with_a_straight_start(count):
    return np.array([errors_in_a_cylinder(c.column, count, n) for n, c in enumerate(CASES[::2])])


def test_a_bend_that_noise_hides_seldom_gives_a_low_velocity():
    assert np.mean(errors_of_curves_that_bend_from_the_start(12) > 0.15) < 0.07


def test_a_short_straight_start_keeps_its_velocity_under_the_same_noise():
    assert np.mean(errors_of_curves_with_a_straight_start(25) <= 0.15) > 0.95
