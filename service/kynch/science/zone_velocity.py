"""The zone settling velocity of a blanket curve: the slope of its straight stretch.

The induction lag and the bend are both flatter than the straight stretch, so a line that takes in
either comes out too slow, while the steepest of many short lines is too fast by its noise. Kynch
therefore takes the stretch whose slope has the highest lower confidence bound.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import nnls

from kynch.science.arrays import Floats, Integers
from kynch.science.errors import FitError

FEWEST_POINTS = 3

_CONFIDENCE_RANGE = (4.0, 6.0)
_LEAST_SHARE_OF_FALL = 0.15
_LEAST_FALL = 0.005
_MOST_SCATTER = 0.15
_MOST_RELATIVE_ERROR = 0.1
_MOST_SLOPE_CHANGE = 0.12
_CANDIDATE_ENDS = 32

_SURE_RELATIVE_ERROR = 0.005
"""A stretch that is read this well cannot hide a bend that matters."""
_MOST_SHORTFALL = 0.05
_MOST_DOUBT = 0.12
# These four are in durations of the stretch.
_LOOK_AHEAD = 6.0
_BEND_STARTS = np.linspace(0.0, 1.4, 15)
_EARLY = _BEND_STARTS < 0.35
_DECAY_TIMES = np.geomspace(0.25, 32.0, 8)

_USUAL_NOISE = 1e-3
"""Reading error as a share of the height, which steadies the estimate from a few readings."""

_NO_STEADY_FALL = "The readings show no steady fall. Check them for slips, or run a longer test."
_NO_STRAIGHT_STRETCH = (
    "The curve bends all along its steepest part. Read the blanket more often at the start, "
    "or use a taller column or a thinner sludge."
)
_HIDDEN_BEND = (
    "The curve seems to bend from its start, and a line through these readings would be too slow. "
    "Read the blanket more often and more finely at the start, or use a taller column or a "
    "thinner sludge."
)


@dataclass(frozen=True)
class Stretch:
    """The readings `first` to `last`, inclusive, which fall at `velocity` m/h.

    `lag` is the induction lag in h: the time at which their line meets the starting height.
    """

    velocity: float
    standard_error: float
    first: int
    last: int
    lag: float


@dataclass(frozen=True)
class _Lines:
    """Least-squares lines through many stretches of one curve, as parallel arrays."""

    first: Integers
    last: Integers
    velocity: Floats
    standard_error: Floats
    fall: Floats

    @property
    def lower_bound(self) -> Floats:
        """The more lines compete, the further the luckiest of them strays."""
        confidence = float(np.clip(np.log(self.velocity.size), *_CONFIDENCE_RANGE))
        return self.velocity - confidence * self.standard_error


def straight_stretch(times: Floats, heights: Floats) -> Stretch:
    """Find the straight stretch among blanket `heights` in m, read at rising `times` in h."""
    if times.size < FEWEST_POINTS:
        raise FitError(f"A straight stretch needs at least {FEWEST_POINTS} readings.")
    if np.any(np.diff(times) <= 0.0):
        raise FitError("The times of the readings do not rise.")
    fallen = _distance_fallen(heights)
    if fallen[-1] <= _LEAST_FALL * heights[0]:
        raise FitError("The blanket does not fall.")
    if np.std(heights + fallen) > _MOST_SCATTER * fallen[-1]:
        raise FitError(_NO_STEADY_FALL)
    noise = _reading_noise(times, heights)
    lines = _fit_lines(times, heights, _candidate_ends(times, fallen), noise)
    best = _steepest(lines, fallen[-1])
    first, last = int(lines.first[best]), int(lines.last[best])
    velocity, error = float(lines.velocity[best]), float(lines.standard_error[best])
    inside = slice(first, last + 1)
    if not error < _MOST_RELATIVE_ERROR * velocity:
        raise FitError(_NO_STEADY_FALL)
    if _bends(times[inside], heights[inside], velocity, noise):
        raise FitError(_NO_STRAIGHT_STRETCH)
    if _steeper_between_readings(lines, velocity, fallen):
        raise FitError(_NO_STRAIGHT_STRETCH)
    if error > _SURE_RELATIVE_ERROR * velocity and _hides_a_bend(
        times[first:], heights[first:], last - first, velocity, noise
    ):
        raise FitError(_HIDDEN_BEND)
    lag = times[inside].mean() - (heights[0] - heights[inside].mean()) / velocity
    return Stretch(velocity, error, first, last, max(float(lag), 0.0))


def _reading_noise(times: Floats, heights: Floats) -> float:
    """The standard deviation of a reading in m, from how far each four lie off a parabola.

    Those are third divided differences of unit length. Their median passes over sharp bends.
    """
    usual = _USUAL_NOISE * float(heights[0])
    if times.size < 4:
        return usual
    fours = sliding_window_view(times, 4).T
    weights = np.array([1.0 / np.prod(fours[i] - np.delete(fours, i, 0), axis=0) for i in range(4)])
    differences = np.sum(weights * sliding_window_view(heights, 4).T, axis=0)
    measured = 1.4826 * float(np.median(np.abs(differences) / np.linalg.norm(weights, axis=0)))
    leeway = 1.0 + (times.size / 12.0) ** 2
    # A median of few residuals can be several times too low, and that favours short lines.
    cautious = max(measured, min(usual, 3.0 * measured))
    return float(np.clip(cautious, usual / leeway, usual * leeway))


def _distance_fallen(heights: Floats) -> Floats:
    """How far the blanket has come down by each reading. A lone wild reading does not count."""
    steady = heights.copy()
    steady[1:-1] = np.median([heights[:-2], heights[1:-1], heights[2:]], axis=0)
    return np.asarray(steady[0] - np.minimum.accumulate(steady))


def _candidate_ends(times: Floats, fallen: Floats) -> Integers:
    """Where a stretch may start or end: in a long curve, at even steps of fall and of time."""
    if times.size <= 2 * _CANDIDATE_ENDS:
        return np.arange(times.size)
    by_fall = np.searchsorted(fallen, np.linspace(0.0, fallen[-1], _CANDIDATE_ENDS))
    by_time = np.searchsorted(times, np.linspace(times[0], times[-1], _CANDIDATE_ENDS))
    return np.union1d(by_fall, by_time)


def _fit_lines(times: Floats, heights: Floats, ends: Integers, noise: float) -> _Lines:
    """A line between every two `ends`, from running sums. Its scatter is at least `noise`."""
    first, last = (ends[side] for side in np.triu_indices(ends.size, 1))
    t, h = times - times[0], heights - heights[0]
    running = np.zeros((5, times.size + 1))
    np.cumsum([t, h, t * t, t * h, h * h], axis=1, out=running[:, 1:])
    sum_t, sum_h, sum_tt, sum_th, sum_hh = running[:, last + 1] - running[:, first]
    count = last - first + 1
    spread = np.maximum(sum_tt - sum_t**2 / count, 1e-12 * sum_tt + 1e-30)
    slope = (sum_th - sum_t * sum_h / count) / spread
    variance = (sum_hh - sum_h**2 / count - slope**2 * spread) / np.maximum(count - 2, 1)
    error = np.sqrt(np.maximum(variance, noise**2) / spread)
    return _Lines(first, last, -slope, error, -slope * (times[last] - times[first]))


def _steepest(lines: _Lines, whole_fall: float) -> int:
    long_enough = lines.last - lines.first + 1 >= FEWEST_POINTS
    usable = long_enough & (lines.fall >= _LEAST_SHARE_OF_FALL * whole_fall)
    if not usable.any():
        raise FitError(_NO_STEADY_FALL)
    return int(np.argmax(np.where(usable, lines.lower_bound, -np.inf)))


def _bends(times: Floats, heights: Floats, velocity: float, noise: float) -> bool:
    """Whether a parabola's slope changes along the stretch, by much and beyond doubt."""
    duration = times[-1] - times[0]
    x = (times - times.mean()) / duration
    bow = x**2 - np.mean(x**2) - x * np.sum(x**3) / np.sum(x**2)
    size = np.linalg.norm(bow)
    sag = abs(bow @ heights)
    slope_change = 2.0 * sag / size**2 / duration
    return bool(sag > 4.0 * noise * size and slope_change > _MOST_SLOPE_CHANGE * velocity)


def _steeper_between_readings(lines: _Lines, velocity: float, fallen: Floats) -> bool:
    """Whether much of the fall went by faster than `velocity`, too fast for the readings."""
    large = fallen[lines.last] - fallen[lines.first] >= _LEAST_SHARE_OF_FALL * fallen[-1]
    return bool(np.any(lines.lower_bound[large] > (1.0 + _MOST_SLOPE_CHANGE / 2) * velocity))


def _hides_a_bend(times: Floats, heights: Floats, last: int, velocity: float, noise: float) -> bool:
    """Whether the stretch that ends at `last` may well bend early, and so be too slow.

    A few noisy readings look straight on any curve, but the way that the curve goes on tells more.
    Curves that are straight for a shorter or longer time and then slow down smoothly are fitted,
    and each counts by its likelihood.
    """
    duration = times[last] - times[0]
    clock = (times - times[0]) / duration
    near = clock <= _LOOK_AHEAD
    fits = [_fit_bending(clock[near], heights[near], start) for start in _BEND_STARTS]
    falls, squares = np.array(fits).T
    likelihoods = np.exp(-0.5 * (squares - squares.min()) / noise**2)
    first_velocity = np.average(falls, weights=likelihoods) / duration
    doubt = np.average(_EARLY, weights=likelihoods)
    return bool(doubt > _MOST_DOUBT and velocity < (1.0 - _MOST_SHORTFALL) * first_velocity)


def _fit_bending(clock: Floats, heights: Floats, start: float) -> tuple[float, float]:
    """The first slope and the sum of squares of a curve that is straight until `start`.

    From then on its velocity is a sum of decaying exponentials, which can follow any smooth bend.
    """
    bent = np.maximum(clock - start, 0.0)[:, None]
    falls = clock[:, None] - bent - _DECAY_TIMES * np.expm1(-bent / _DECAY_TIMES)
    shares, misfit = nnls(falls - falls.mean(axis=0), heights.mean() - heights)
    return float(shares.sum()), float(misfit**2)
