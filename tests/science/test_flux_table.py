import numpy as np
import pytest

from kynch.science.compression import Compression, ConstantCritical
from kynch.science.flux_table import (
    NODES,
    read,
    segment_of,
    tabulate_flux,
    tabulate_load,
    velocity_at,
)
from kynch.science.hindered import HinderedLaw, takacs, vesilind

VESILIND = tabulate_flux(HinderedLaw(vesilind, {"v0": 8.0, "n": 0.5}))


def flux(concentration):
    return 8.0 * concentration * np.exp(-0.5 * concentration)


def test_a_floats_bits_name_the_segment_that_holds_it():
    values = np.exp(np.random.default_rng(1).uniform(-14, 9, 500))
    expected = np.searchsorted(NODES, values, side="right") - 1
    assert [segment_of(value) for value in values] == expected.tolist()
    assert [segment_of(value) for value in (-1.0, 0.0, 1e300)] == [0, 0, NODES.size - 2]


@pytest.mark.parametrize(
    ("above", "below", "expected"),
    [
        (1.0, 0.5, flux(1.0)),
        (5.0, 7.0, flux(7.0)),
        (6.0, 1.0, flux(2.0)),
        (1.0, 6.0, flux(1.0) + flux(6.0) - flux(2.0)),
    ],
)
def test_engquist_osher_flux_looks_upwind_on_each_side_of_the_peak(above, below, expected):
    between = read(VESILIND.rising, above) + read(VESILIND.falling, below)
    assert between == pytest.approx(expected, abs=2e-4)


def test_the_fastest_wave_is_the_velocity_in_clear_water():
    assert VESILIND.steepest == pytest.approx(8.0, rel=1e-4)


def test_non_settleable_solids_stand_still():
    law = HinderedLaw(takacs, {"v0": 20.0, "max_velocity": 10.0, "rh": 0.5, "rp": 3.0}, 0.01)
    table = tabulate_flux(law, feed=4.0)
    assert velocity_at(table, 0.04) == 0.0
    assert velocity_at(table, 3.04) == pytest.approx(20 * (np.exp(-1.5) - np.exp(-9)), rel=1e-4)


def test_the_load_is_the_stress_in_solids_per_area():
    load = tabulate_load(Compression(7.0, 3.0, 2000.0, ConstantCritical(8.0)))
    assert read(load, 3.0) == pytest.approx(2 / 9.81 * 7.0 * np.log(2), rel=1e-5)
