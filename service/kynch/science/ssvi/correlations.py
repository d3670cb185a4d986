"""Published correlations, which give Vesilind's V0 in m/h and n in L/g from an index in mL/g."""

import math
from collections.abc import Callable
from dataclasses import dataclass


def ekama_marais(ssvi: float) -> tuple[float, float]:
    """Ekama and Marais (1986), for the stirred index."""
    v0_per_n = 67.9 * math.exp(-0.016 * ssvi)
    n = 0.88 - 0.393 * math.log10(v0_per_n)
    return n * v0_per_n, n


def daigger(svi: float) -> tuple[float, float]:
    """Daigger (1995), for the unstirred index."""
    return math.exp(1.871), 0.1646 + 0.001586 * svi


def hartel_popel(svi: float) -> tuple[float, float]:
    """Härtel and Pöpel (1992), for the unstirred index."""
    return 17.4 * math.exp(-0.0113 * svi) + 3.931, 1.043 - 0.9834 * math.exp(-0.00581 * svi)


@dataclass(frozen=True)
class Correlation:
    vesilind: Callable[[float], tuple[float, float]]
    stirred: bool


CORRELATIONS = {
    "ekama_marais": Correlation(ekama_marais, stirred=True),
    "daigger": Correlation(daigger, stirred=False),
    "hartel_popel": Correlation(hartel_popel, stirred=False),
}
