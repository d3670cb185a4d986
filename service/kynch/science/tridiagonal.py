"""The linear solve inside every implicit step."""

from kynch.science.arrays import Floats
from kynch.science.kernels import kernel


@kernel
def solve_tridiagonal(lower: Floats, diagonal: Floats, upper: Floats, right: Floats) -> None:
    """Overwrite `right` with the solution, by the Thomas algorithm, which also spends `diagonal`.

    Row i is lower[i]·x[i−1] + diagonal[i]·x[i] + upper[i]·x[i+1] = right[i]. There is no pivoting,
    so the matrix must be diagonally dominant by rows or by columns.
    """
    size = right.size
    diagonal[0] = 1.0 / diagonal[0]
    for i in range(1, size):
        factor = lower[i] * diagonal[i - 1]
        diagonal[i] = 1.0 / (diagonal[i] - factor * upper[i - 1])
        right[i] -= factor * right[i - 1]
    right[size - 1] *= diagonal[size - 1]
    for i in range(size - 2, -1, -1):
        right[i] = (right[i] - upper[i] * right[i + 1]) * diagonal[i]
