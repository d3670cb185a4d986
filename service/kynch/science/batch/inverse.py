"""Inverse modelling: the effective stress that measured profiles imply (De Clercq et al. 2008)."""

from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Booleans, Floats
from kynch.science.batch.inverse_lines import (
    PAPER_GRADIENT,
    Profiles,
    critical_by_gradient,
    isomass_heights,
)
from kynch.science.hindered import HinderedLaw

SHARES = np.arange(1, 100) / 100.0

_TIME_WINDOW = 0.2
_SLOWEST = 1e-9


@dataclass(frozen=True)
class Inversion:
    """The state of the sludge on its isomass lines. Tables are indexed `[time, line]`.

    `stress` is that of the moving sludge and `rest_stress`, for each line, the whole buoyant
    weight above it, which the stress tends to. `stress_doubt` is a rough error of `stress`.
    `critical` is Cc by the gradient rule. A line is `resolved` between the depth at which that is
    read and the last depth measured.
    """

    heights: Floats
    concentrations: Floats
    velocities: Floats
    stress: Floats
    stress_doubt: Floats
    rest_stress: Floats
    critical: Floats
    resolved: Booleans


def invert(
    profiles: Profiles,
    hindered: HinderedLaw,
    stress_coefficient: float,
    gradient: float = PAPER_GRADIENT,
) -> Inversion:
    """Follow the sludge through three or more `profiles`, and find the stress that slows it."""
    heights = isomass_heights(profiles, SHARES)
    critical, critical_heights = critical_by_gradient(profiles, gradient)
    in_jump = heights > critical_heights[:, None]
    concentrations = np.where(in_jump, critical[:, None], _line_concentrations(profiles))
    velocities, velocity_doubt = settling_velocities(profiles.times, heights)

    mass = float(np.median(profiles.mass_above[:, -1]))
    free = hindered.velocity(np.maximum(concentrations, 0.0), mass / profiles.height)
    free = np.maximum(free, _SLOWEST)
    weight = mass / stress_coefficient
    return Inversion(
        heights=heights,
        concentrations=concentrations,
        velocities=velocities,
        stress=weight * _sum_from_top(1.0 - velocities / free),
        stress_doubt=weight * _sum_from_top(velocity_doubt / free),
        rest_stress=weight * SHARES,
        critical=critical,
        resolved=~in_jump & (heights >= profiles.height - profiles.depths[-1]),
    )


def settling_velocities(times: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The downward slope of each line of `heights` in m/h, and a rough error of it.

    Kynch takes the slope of a parabola through the readings within a fifth of the elapsed time,
    as settling slows with time. The gap between the chords before and after gives the error.
    """
    velocities, doubts = np.empty_like(heights), np.empty_like(heights)
    for row, now in enumerate(times):
        middle = min(max(row, 1), times.size - 2)
        first = min(int(np.searchsorted(times, now * (1.0 - _TIME_WINDOW))), middle - 1)
        last = max(int(np.searchsorted(times, now * (1.0 + _TIME_WINDOW), "right")) - 1, middle + 1)
        window = slice(first, last + 1)
        span = times[last] - times[first]
        powers = np.vander((times[window] - now) / span, 3)
        slope = np.linalg.pinv(powers)[1] @ heights[window] / span
        before = (heights[middle] - heights[first]) / (times[middle] - times[first])
        after = (heights[last] - heights[middle]) / (times[last] - times[middle])
        if row == times.size - 1:
            # No later reading steadies the parabola, but a settling sludge only slows down.
            slope, before = np.clip(slope, -np.abs(after), 0.0), np.zeros_like(after)
        velocities[row], doubts[row] = -slope, np.abs(after - before) / 2
    return velocities, doubts


def _line_concentrations(profiles: Profiles) -> Floats:
    """The mean over the hundredth of the mass around each line, so that every reading counts."""
    offsets = np.linspace(-0.004, 0.004, 5)
    samples = [profiles.at_heights(isomass_heights(profiles, SHARES + step)) for step in offsets]
    return np.asarray(np.mean(samples, axis=0))


def _sum_from_top(integrand: Floats) -> Floats:
    """The integral over the share of the mass from 0 to each line: Eq. 10 with C·Δz = Δm."""
    upper = np.column_stack([integrand[:, 0], integrand[:, :-1]])
    return np.cumsum((upper + integrand) / 2 * np.diff(SHARES, prepend=0.0), axis=1)
