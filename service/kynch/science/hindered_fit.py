"""Hindered settling laws fitted to zone velocities, with no starting values asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from kynch.science import hindered
from kynch.science.arrays import Booleans, Floats
from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, fit_positive
from kynch.science.hindered import HinderedLaw

Objective: TypeAlias = Literal["velocity", "flux"]
Start: TypeAlias = dict[str, float]

PAPER_MAX_VELOCITY = 250.0 / 24.0
"""The cap that De Clercq et al. (2008) put on Cole's law, in m/h."""

BOUNDS = {
    "v0": (1e-3, 500.0),
    "max_velocity": (1e-3, 500.0),
    "n": (1e-3, 50.0),
    "rh": (1e-3, 50.0),
    "rp": (1e-3, 1e3),
    "a": (1e-3, 1e8),
    "b": (1e-3, 8.0),
    "x_bar": (0.01, 90.0),
    "q": (0.2, 15.0),
}
"""Far outside any sludge. A law that tends to a simpler one would otherwise run off for ever."""

_LEAST_EXPONENT = 0.01


def _log_line(x: Floats, velocity: Floats, least: float = _LEAST_EXPONENT) -> tuple[float, float]:
    """The factor and rate of velocity ≈ factor·exp(−rate·x), with a rate of at least `least`."""
    logarithm = np.log(np.maximum(velocity, 1e-6 * velocity.max()))
    weights = velocity / velocity.max() + 1e-3
    rate = max(-float(np.polyfit(x - x.mean(), logarithm, 1, w=np.sqrt(weights))[0]), least)
    intercept = np.average(logarithm + rate * x, weights=weights)
    return float(np.exp(np.clip(intercept, -50.0, 50.0))), rate


def _vesilind_starts(concentration: Floats, velocity: Floats) -> list[Start]:
    v0, n = _log_line(concentration, velocity)
    return [{"v0": v0, "n": n}]


def _cole_starts(concentration: Floats, velocity: Floats) -> list[Start]:
    lines = [
        _log_line(np.log(concentration[part]), velocity[part], least=1.0 + _LEAST_EXPONENT)
        for part in _whole_and_thicker_half(concentration, velocity)
    ]
    return [{"a": a, "b": exponent - 1.0} for a, exponent in lines]


def _takacs_starts(concentration: Floats, velocity: Floats) -> list[Start]:
    part = _whole_and_thicker_half(concentration, velocity)[-1]
    v0, rh = _log_line(concentration[part], velocity[part])
    return [
        {"v0": v0, "max_velocity": cap * velocity.max(), "rh": rh, "rp": ratio * rh}
        for cap in (2.0, 0.95)
        for ratio in (2.0, 5.0, 25.0)
    ]


def _diehl_starts(concentration: Floats, velocity: Floats) -> list[Start]:
    starts = []
    for v0 in velocity.max() * np.array([3.0, 1.1]):
        odds, q = _log_line(np.log(concentration), velocity / (v0 - velocity), least=0.5)
        starts.append({"v0": float(v0), "x_bar": odds ** (1.0 / q), "q": q})
    return starts


def _whole_and_thicker_half(concentration: Floats, velocity: Floats) -> list[Booleans]:
    """Masks of the points. The thicker half is clear of any cap or rise at the thin end."""
    thicker = concentration >= np.median(np.unique(concentration))
    usable = np.unique(concentration[thicker & (velocity > 0.0)]).size > 1
    return [concentration > 0.0, thicker] if usable else [concentration > 0.0]


@dataclass(frozen=True)
class FittableLaw:
    formula: Callable[..., Floats]
    parameters: tuple[str, ...]
    starts: Callable[[Floats, Floats], list[Start]]

    def with_values(self, values: dict[str, float], max_velocity: float) -> HinderedLaw:
        """The law at `values`. Cole's cap is a convention, so it is given and never fitted."""
        own = {name: values[name] for name in self.parameters}
        cap = {"max_velocity": max_velocity} if self.formula is hindered.cole else {}
        return HinderedLaw(self.formula, own | cap)


LAWS: dict[str, FittableLaw] = {
    law.formula.__name__: law
    for law in (
        FittableLaw(hindered.vesilind, ("v0", "n"), _vesilind_starts),
        FittableLaw(hindered.cole, ("a", "b"), _cole_starts),
        FittableLaw(hindered.takacs, ("v0", "max_velocity", "rh", "rp"), _takacs_starts),
        FittableLaw(hindered.diehl, ("v0", "x_bar", "q"), _diehl_starts),
    )
}
"""Those of `hindered.FORMULAS` that can be fitted to velocities alone."""

if TYPE_CHECKING:
    LawName: TypeAlias = str
else:
    LawName = Literal[*LAWS]


@dataclass(frozen=True)
class HinderedFit:
    law: HinderedLaw
    estimate: Estimate


def require_enough_points(name: LawName, concentration: Floats) -> None:
    """Replicates at one concentration say nothing of a law's shape, so they count as one point."""
    needed, points = len(LAWS[name].parameters), np.unique(concentration).size
    if points < needed:
        raise FitError(
            f"The law '{name}' has {needed} parameters, which is more than the {points} points at "
            "different concentrations. Add points, or leave the law out."
        )


def fit_hindered(
    name: LawName,
    concentration: Floats,
    velocity: Floats,
    objective: Objective = "velocity",
    max_velocity: float | None = None,
) -> HinderedFit:
    """Least squares on `velocity` in m/h, or on the flux that it gives at `concentration` g/L.

    `max_velocity` caps Cole's law. It defaults to the paper's, or to the fastest point if faster.
    """
    require_enough_points(name, concentration)
    if not np.any(velocity > 0.0):
        raise FitError("No velocity is above zero, so there is no settling to fit.")
    law = LAWS[name]
    cap = max_velocity or max(PAPER_MAX_VELOCITY, float(velocity.max()))
    weight = concentration if objective == "flux" else 1.0

    def residuals(values: dict[str, float]) -> Floats:
        return weight * (law.with_values(values, cap).velocity(concentration) - velocity)

    best = _best_fit(residuals, law.starts(concentration, velocity))
    return HinderedFit(law.with_values(best.parameters, cap), best)


def _best_fit(residuals: Callable[[dict[str, float]], Floats], starts: list[Start]) -> Estimate:
    """The lowest of the minima. A later start must be clearly lower to displace an earlier one."""
    best: Estimate | None = None
    failure = FitError("The fit has no start.")
    for start in starts:
        try:
            estimate = fit_positive(residuals, start, BOUNDS, tolerance=1e-10, max_evaluations=1000)
        except FitError as error:
            failure = error
            continue
        if best is None or estimate.ss_res < 0.999 * best.ss_res - 1e-18:
            best = estimate
    if best is None:
        raise failure
    return best
