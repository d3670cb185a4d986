import numpy as np

from kynch.science.tridiagonal import solve_tridiagonal


def test_agrees_with_a_dense_solve():
    lower, upper, right = np.random.default_rng(2).uniform(-1.0, 1.0, (3, 30))
    diagonal = np.full(30, 2.5)
    matrix = np.diag(diagonal) + np.diag(lower[1:], -1) + np.diag(upper[:-1], 1)
    expected = np.linalg.solve(matrix, right)
    solve_tridiagonal(lower, diagonal, upper, right)
    np.testing.assert_allclose(right, expected, rtol=1e-12)
