"""Where the sludge blanket stands in a profile."""

import numpy as np

from kynch.science.arrays import Floats


def blanket_heights(excess: Floats, thickness: float, *, compressed: bool) -> Floats:
    """The highest level at which each row of `excess`, a profile less its threshold, reaches zero.

    At the top of a `compressed` blanket the concentration jumps to the critical one, and a line
    drawn across that jump would cross too low. The smooth profile beneath is extended instead.
    """
    rows, count = np.arange(len(excess)), excess.shape[1]
    inside = excess >= 0.0
    top = inside.argmax(axis=1)
    surplus = excess[rows, top]
    slope = surplus - excess[rows, np.maximum(top - 1, 0)]
    if compressed:
        beneath = excess[rows, np.minimum(top + 1, count - 1)] - surplus
        slope = np.where(top < count - 1, np.minimum(slope, np.maximum(beneath, surplus)), slope)
    beyond_middle = np.divide(surplus, slope, out=np.zeros_like(slope), where=slope > 0.0)
    layers_high = np.where(top == 0, count, count - top - 0.5 + beyond_middle)
    return np.where(inside.any(axis=1), layers_high * thickness, 0.0)
