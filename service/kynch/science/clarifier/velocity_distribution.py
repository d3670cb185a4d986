"""Particle classes from a measured settling-velocity distribution, as in the PSVD model."""

import numpy as np

from kynch.science.arrays import Floats


def classes_from_distribution(velocities: Floats, slower: Floats) -> tuple[Floats, Floats]:
    """The velocity and mass fraction of each class, from the share `slower` than each velocity.

    Kynch lets the solids between two measured velocities settle at their geometric mean, those
    below the first at half of it, and those above the last at the last. Empty classes are left out.
    """
    between = np.sqrt(velocities[:-1] * velocities[1:])
    typical = np.concatenate([velocities[:1] / 2.0, between, velocities[-1:]])
    fractions = np.diff(slower, prepend=0.0, append=1.0)
    return typical[fractions > 0.0], fractions[fractions > 0.0]
