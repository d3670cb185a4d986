"""The stress law that fits the stresses of an inversion."""

from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Booleans, Floats
from kynch.science.batch.inverse import Inversion
from kynch.science.compression import excess_at_stress
from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, fit_positive
from kynch.science.serial_correlation import allow_for_serial_correlation

_FEWEST_LINES = 20
_LEAST_STRESS = 0.03
_LEAST_SCATTER = 1e-3
_ROUNDS = 4


@dataclass(frozen=True)
class StressFit:
    """α and β, and the Cc at which each profile's stress vanishes (NaN if it bears none)."""

    estimate: Estimate
    critical: Floats
    used: Booleans


def fit_stress_law(inversion: Inversion) -> StressFit:
    """Fit σ = α·ln((C − Cc + β)/β), Eq. 12, to the lines that bear stress.

    Kynch takes residuals in C, which holds the noise, while σ is a smooth sum. The gradient rule
    reads Cc too low while unstressed sludge lies on the bed, so each profile's Cc is fitted too.
    A profile counts for less the less sure its velocities are.
    """
    used = _stressed_lines(inversion)
    if not used.any():
        raise FitError(
            "No profile shows a clear effective stress. Add later profiles, and check the "
            "hindered settling law."
        )
    rows = used.any(axis=1)
    bed = _Bed(inversion.concentrations[rows], inversion.stress[rows], used[rows])
    doubt = bed.mean(inversion.stress_doubt[rows] / np.where(bed.used, bed.stress, 1.0))
    rise = np.sqrt(bed.mean(bed.centred(bed.concentrations) ** 2))
    # The error of a profile's stress is shared by all its lines, so it does not average out.
    shared_variance = bed.counts * (doubt * rise) ** 2
    top = float(inversion.rest_stress[-1])
    bounds = {"alpha": (top / 20.0, top * 100.0), "beta": (1e-3, 1e3)}
    values = {"alpha": top, "beta": 3.0}
    scatter = bed.mean(bed.concentrations) ** 2 * 1e-4
    for _ in range(_ROUNDS):
        estimate = bed.fit(1.0 / np.sqrt(scatter + shared_variance), values, bounds)
        values = estimate.parameters
        scatter = bed.mean(bed.centred(bed.implied_critical(values)) ** 2) + _LEAST_SCATTER**2
    critical = np.full(rows.size, np.nan)
    critical[rows] = bed.mean(bed.implied_critical(values))[:, 0]
    return StressFit(allow_for_serial_correlation(estimate), critical, used)


def _stressed_lines(inversion: Inversion) -> Booleans:
    stress, weight = inversion.stress, inversion.rest_stress
    used = (
        inversion.resolved
        & (stress > _LEAST_STRESS * weight[-1])
        & (stress < 1.5 * weight)
        & (stress > inversion.stress_doubt)
    )
    return np.asarray(used & (used.sum(axis=1, keepdims=True) >= _FEWEST_LINES))


class _Bed:
    """The profiles that bear stress. Means are taken over the `used` lines of each."""

    def __init__(self, concentrations: Floats, stress: Floats, used: Booleans) -> None:
        self.concentrations, self.stress, self.used = concentrations, stress * used, used
        self.counts = used.sum(axis=1, keepdims=True)

    def mean(self, table: Floats) -> Floats:
        return np.asarray(np.sum(table, axis=1, where=self.used, keepdims=True) / self.counts)

    def centred(self, table: Floats) -> Floats:
        return table - self.mean(table)

    def implied_critical(self, law: dict[str, float]) -> Floats:
        return self.concentrations - excess_at_stress(self.stress, **law)

    def fit(
        self, weights: Floats, start: dict[str, float], bounds: dict[str, tuple[float, float]]
    ) -> Estimate:
        def residuals(law: dict[str, float]) -> Floats:
            return (weights * self.centred(self.implied_critical(law)))[self.used]

        return fit_positive(residuals, start, bounds, tolerance=1e-8)
