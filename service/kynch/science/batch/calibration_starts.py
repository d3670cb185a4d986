"""Where a batch calibration starts and how far it may go, read from the experiments themselves."""

from collections.abc import Sequence

import numpy as np

from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.batch.calibration_model import LAG_UNIT, Values
from kynch.science.hindered_fit import BOUNDS, LAWS, LawName

_GUESSES = (
    # Cc as a share of the thinnest final concentration, α in Pa, β in g/L and τ in h.
    (0.7, 10.0, 3.0, 0.3),
    (0.9, 20.0, 1.0, 1.0),
    (0.5, 3.0, 3.0, 0.1),
    (1.2, 5.0, 0.5, 2.0),
    (0.7, 50.0, 20.0, 0.5),
    (0.0, 3.0, 5.0, 1.0),  # A soft bed, which ends far above its Cc.
)


class Starts:
    """The zone velocities give the hindered law, and the final heights give a scale for Cc."""

    def __init__(self, experiments: Sequence[Experiment], law: LawName) -> None:
        self.experiments = experiments
        self.concentrations = np.array([test.concentration for test in experiments])
        self.velocities, self.lags = np.array([test.zone_settling() for test in experiments]).T
        self.hindered = self._hindered(law)
        self.thickened = min(test.final_concentration for test in experiments)

    def guesses(self, *, relaxing: bool) -> list[Values]:
        """The likeliest first."""
        tests = range(len(self.experiments))
        lags = {
            f"lag_{test}": float(np.exp(min(self.lags[test] / LAG_UNIT, 20.0))) for test in tests
        }
        return [
            self.hindered
            | {"alpha": alpha, "critical": self._critical(share)}
            | ({"time_constant": time_constant} if relaxing else {})
            | {f"beta_{test}": beta for test in tests}
            | lags
            | {"softness": 3.0}
            for share, alpha, beta, time_constant in _GUESSES
        ]

    def bounds(self) -> dict[str, tuple[float, float]]:
        """Far outside what any activated sludge has shown."""
        bounds = BOUNDS | {
            "alpha": (0.05, 2000.0),
            # Under half the initial concentration, the blanket is no longer the sludge's top.
            "critical": (max(0.51 * float(self.concentrations.max()), 0.01), 99.0),
            "time_constant": (0.005, 100.0),
            "softness": (1.0, 30.0),
        }
        for test, lag in enumerate(self.lags):
            longest = min(3.0 * lag + 0.1 * self.experiments[test].times[-1], 30.0 * LAG_UNIT)
            bounds[f"beta_{test}"] = (0.01, 500.0)
            bounds[f"lag_{test}"] = (0.5, float(np.exp(longest / LAG_UNIT)))
        return bounds

    def _critical(self, share: float) -> float:
        thickest = float(self.concentrations.max())
        return max(share * self.thickened, (0.35 + share) * thickest) if share else 1.3 * thickest

    def _hindered(self, law: LawName) -> Values:
        concentration, velocity = self.concentrations, self.velocities
        if concentration.max() < 1.1 * concentration.min():
            # One concentration gives no slope, so take that of a usual sludge.
            factors = np.array([1.0, 1.5, 2.0])
            concentration, velocity = concentration[0] * factors, velocity[0] / factors**2
        return LAWS[law].starts(concentration, velocity)[0]
