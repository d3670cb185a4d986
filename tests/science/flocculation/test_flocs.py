import numpy as np
import pytest

from kynch.science.flocculation.flocs import Densities, settling_velocity, shear_rate


def test_the_floc_volume_fraction_is_that_of_the_papers_example():
    assert Densities(1040.0, 1400.0).volume_fraction(3.0) == pytest.approx(0.0214, abs=5e-5)


def test_shear_follows_from_dissipation_and_viscosity():
    assert shear_rate(1.6e-3, 1e-6) == pytest.approx(40.0)


def test_small_flocs_sink_by_stokes_law():
    stokes = 3600 * 9.81 * 40 * 10e-6**2 / (18 * 1e-3)
    velocity = settling_velocity(np.array([10e-6]), Densities(1040.0, 1700.0))
    assert velocity == pytest.approx([stokes], rel=1e-3)


def test_drag_balances_the_submerged_weight_of_large_flocs():
    diameter = np.array([3e-4, 1e-3, 5e-3, 3e-2])
    velocity = settling_velocity(diameter, Densities(1040.0, 1700.0)) / 3600
    reynolds = velocity * diameter / 1e-6
    coefficient = np.maximum(24 / reynolds * (1 + 0.15 * reynolds**0.687), 0.44)
    drag = coefficient * 500 * velocity**2 * np.pi / 4 * diameter**2
    assert drag == pytest.approx(40 * 9.81 * np.pi / 6 * diameter**3, rel=1e-9)
