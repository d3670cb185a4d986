import numpy as np
import pytest

from kynch.science.flocculation.sizes import SizeDistribution, SizeGrid, regrid, sphere_diameter
from tests.science.flocculation.cases import MASTERSIZER_EDGES, lognormal


def ragged(seed):
    """A few neighbouring classes of a sizer, some of them empty."""
    random = np.random.default_rng(seed)
    shares = np.zeros(100)
    first, count = random.integers(36, 60), random.integers(1, 25)
    shares[first : first + count] = random.random(count) * (random.random(count) < 0.7)
    shares[first] += 0.1
    return SizeDistribution(MASTERSIZER_EDGES, shares / shares.sum())


def test_a_grid_reaches_the_largest_size_and_no_further():
    grid = SizeGrid.spanning(1e-6, 1024e-6)
    assert grid.count == 31
    assert grid.diameters[-1] == pytest.approx(1024e-6)
    assert grid.volumes[1:] / grid.volumes[:-1] == pytest.approx(2.0)


def test_a_lognormal_has_its_closed_form_mean_and_percentiles():
    distribution = lognormal(15e-6, 1.8)
    assert distribution.d43 == pytest.approx(15e-6 * np.exp(np.log(1.8) ** 2 / 2), rel=2e-3)
    assert distribution.percentile(50) == pytest.approx(15e-6, rel=2e-3)
    assert distribution.percentile(84.1345) == pytest.approx(15e-6 * 1.8, rel=5e-3)


def test_regridding_gives_the_shares_of_the_underlying_curve():
    edges = SizeGrid.spanning(0.5e-6, 500e-6, 2 ** (1 / 4)).edges
    shares = regrid(MASTERSIZER_EDGES, lognormal().shares, edges)
    assert shares == pytest.approx(lognormal(edges=edges).shares, rel=0.01, abs=1e-4)


def test_the_end_classes_take_what_lies_beyond_them():
    shares = regrid(np.array([1.0, 2, 4, 8, 16]), np.full(4, 0.25), np.array([2.0, 4, 8]))
    assert shares == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("ratio", [2 ** (1 / 8), 1.5, 2.0])
@pytest.mark.parametrize("seed", range(12))
def test_either_kind_of_pivot_keeps_the_volume_and_the_mean_diameter(seed, ratio):
    distribution, grid = ragged(seed), SizeGrid.spanning(1e-6, 2000e-6, ratio)
    fixed = distribution.on_fixed_pivots(grid)
    volumes, numbers = distribution.on_moving_pivots(grid)
    held = volumes > 0
    moving_d43 = volumes[held] @ sphere_diameter(volumes[held] / numbers[held])
    assert [fixed.sum(), volumes.sum()] == pytest.approx([1.0, 1.0], abs=1e-14)
    assert min(fixed.min(), volumes.min()) >= 0.0
    assert [fixed @ grid.diameters, moving_d43] == pytest.approx([distribution.d43] * 2, rel=0.02)
