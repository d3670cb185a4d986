"""Renko's two SSVI models, and a model with its parameters and their uncertainty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import stdtrit

from kynch.science import hindered
from kynch.science.arrays import Floats
from kynch.science.flux_theory import Velocity

Band: TypeAlias = tuple[Floats, Floats]

CONFIDENCE = 0.95

_DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Model:
    """`smooth` is `formula` without its clip at zero, which would hide the gradient."""

    formula: Callable[..., Floats]
    smooth: Callable[..., Floats]
    published: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    """Where least squares seeks each parameter."""
    title: str = ""
    optional: frozenset[str] = frozenset()
    """Parameters that shape only a part of the curve, so that a sound fit may leave them open."""


RENKO = Model(
    hindered.renko,
    hindered.renko_unclipped,
    published={"c": 0.69, "beta": 0.71},
    bounds={"c": (1e-3, 1e2), "beta": (1e-3, 1e2)},
    title="Renko",
    optional=frozenset({"beta"}),
)
MODIFIED_VESILIND = Model(
    hindered.modified_vesilind,
    hindered.modified_vesilind,
    published={"nu": 0.50, "n": 0.34},
    bounds={"nu": (1e-3, 1e2), "n": (1e-2, 1e1)},
    title="modified Vesilind",
)


@dataclass(frozen=True)
class Relation:
    """A model with parameters. Published ones come with no covariance."""

    model: Model
    parameters: Mapping[str, float]
    covariance: Floats | None = None
    degrees_of_freedom: int = 0
    scatter: float = 0.0
    """A test's standard deviation is the hypotenuse of this and `relative_scatter` times V."""
    relative_scatter: float = 0.0

    def velocity(self, concentration: Floats, ssvi: float | Floats) -> Floats:
        return self.model.formula(concentration, ssvi, **self.parameters)

    def parameters_at(self, ssvi: float) -> Mapping[str, float]:
        """The parameters with which `model.formula` stands for this curve in a simulation."""
        return self.parameters

    def velocity_band(self, concentration: Floats, ssvi: float) -> Band | None:
        """Where the curve itself lies."""
        return self.band(lambda values: self.model.smooth(concentration, ssvi, **values))

    def prediction_band(self, concentration: Floats, ssvi: float) -> Band | None:
        """Where new tests will fall."""
        noise = np.hypot(self.scatter, self.relative_scatter * self.velocity(concentration, ssvi))
        return self.band(lambda values: self.model.smooth(concentration, ssvi, **values), noise)

    def range_of(self, quantity: Callable[[Velocity], Floats], ssvi: float) -> Band | None:
        """Confidence limits of what flux theory makes of the curve."""
        formula = self.model.formula
        return self.band(
            lambda values: quantity(lambda concentration: formula(concentration, ssvi, **values))
        )

    def band(
        self, quantity: Callable[[Mapping[str, float]], Floats], noise: float | Floats = 0.0
    ) -> Band | None:
        """Limits, by the delta method, of a quantity that cannot be negative."""
        if self.covariance is None:
            return None
        centre = quantity(self.parameters)
        gradient = np.array(
            [
                (quantity({**self.parameters, name: value * (1.0 + _DIFFERENCE_STEP)}) - centre)
                / (value * _DIFFERENCE_STEP)
                for name, value in self.parameters.items()
            ]
        )
        variance = (gradient * (self.covariance @ gradient)).sum(axis=0)
        spread = self._quantile * np.sqrt(np.abs(variance) + noise**2)
        return np.maximum(centre - spread, 0.0), np.maximum(centre + spread, 0.0)

    @cached_property
    def _quantile(self) -> float:
        return float(stdtrit(self.degrees_of_freedom, 0.5 + CONFIDENCE / 2.0))


def settled_concentration(ssvi: float) -> float:
    """The g/L to which a sludge of this SSVI settles, and past which no test is fitted."""
    return 1000.0 / ssvi


def renko_blanket(
    time: Floats, concentration: float, ssvi: float, height: float, *, c: float, beta: float
) -> Floats:
    """Blanket height in m at times in h, in a column filled to `height`. Renko (1998), Eq. 1."""
    velocity = hindered.renko(np.array(concentration), ssvi, c=c, beta=beta)
    # The paper's α·X/(X² + β) is the initial velocity plus C.
    final_height = height * c / (velocity + c)
    return np.asarray(
        final_height + (height - final_height) * np.exp(-time * (velocity + c) / height)
    )
