"""Cautions about numbers that a solver can use, but that are likelier a slip of units."""

from collections.abc import Iterator

import numpy as np

from kynch.science.hindered import HinderedLaw

# At 5 g/L the best of Pitman's (1984) sludges settles at some 2.5 m/h.
_FASTEST_AT_5_G_L = 8.0
_THICKEST_G_L = 300.0


def law_cautions(law: HinderedLaw) -> Iterator[str]:
    thin, usual, thick = law.velocity(np.array([2.0, 5.0, 8.0]))
    if usual > _FASTEST_AT_5_G_L:
        yield (
            f"The hindered law gives {usual:.3g} m/h at 5 g/L, far more than activated sludge. "
            "Are its parameters per hour and in g/L, and not per day or in mg/L?"
        )
    elif thick > 0.99 * thin > 0.0:
        yield "The hindered law hardly slows from 2 to 8 g/L. Are its parameters in g/L, not mg/L?"


def thickening_cautions(thickest: float, mend: str) -> Iterator[str]:
    if thickest > _THICKEST_G_L:
        yield (
            f"A layer reaches {thickest:,.0f} g/L, which no sludge does. Nothing in this request "
            f"stops it thickening: {mend}."
        )
