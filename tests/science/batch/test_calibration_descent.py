import numpy as np
import pytest
from scipy.optimize import least_squares

from kynch.science.batch.calibration_descent import descend

TIMES = np.linspace(0.0, 3.0, 40)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("error_in_slopes", [0.0, 0.03])
def test_it_ends_where_scipy_does_within_bounds_and_on_rough_slopes(seed, error_in_slopes):
    random = np.random.default_rng(seed)
    measured = 2.0 * np.exp(-1.5 * TIMES) + 0.5 + random.normal(0, 0.02, TIMES.size)
    bounds = np.array([0.0, 0.1, 0.0]), np.array([5.0, random.uniform(1.0, 2.0), 5.0])

    def residuals(x):
        return x[0] * np.exp(-x[1] * TIMES) + x[2] - measured

    def slopes(x):
        decay = np.exp(-x[1] * TIMES)
        exact = np.column_stack([decay, -x[0] * TIMES * decay, np.ones_like(TIMES)])
        return exact * (1.0 + error_in_slopes * np.cos(TIMES))[:, None]

    start = random.uniform(*bounds)
    found = descend(residuals, slopes, start, bounds, tolerance=1e-6)
    best = least_squares(residuals, start, bounds=bounds)
    assert np.all((bounds[0] <= found.point + 1e-12) & (found.point - 1e-12 <= bounds[1]))
    assert found.residuals @ found.residuals == pytest.approx(2.0 * best.cost, rel=5e-3)
