"""Dense matrices of float64 or mpmath numbers. codegen/runtime/matrices.h has the same functions."""

from contextlib import nullcontext
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = float
Matrix: TypeAlias = NDArray[np.float64]

ZERO = np.float64(0)  # the mpmath program sets its own, which decides the type of every matrix
INF = np.inf
NAN = np.nan
scratch = nullcontext  # in C, what is made inside the block is freed after it


def zeros(height: int, width: int) -> Matrix:
    return np.full((height, width), ZERO)


def height_of(matrix: Matrix) -> int:
    return len(matrix)


def width_of(matrix: Matrix) -> int:
    return int(matrix.shape[1])


def block(matrix: Matrix, rows: list[int], columns: list[int]) -> Matrix:
    return matrix[np.ix_(rows, columns)]


def add_block(matrix: Matrix, rows: list[int], columns: list[int], part: Matrix) -> None:
    matrix[np.ix_(rows, columns)] += part


def row_sums(matrix: Matrix) -> Matrix:
    return matrix @ (zeros(width_of(matrix), 1) + 1)


def total(matrix: Matrix) -> Real:
    return sum(row_sums(matrix).flat, ZERO)


def divided_by_row(matrix: Matrix, divisors: Matrix) -> Matrix:
    """Each row over its entry in a column of divisors. What rounding has made negative becomes 0."""
    return np.where(matrix < 0, ZERO, matrix) / divisors


def distinct(values: list[Real]) -> list[Real]:
    """In rising order."""
    return sorted(set(values))


def quotient(top: Real, bottom: Real) -> Real:
    """As in IEEE arithmetic, where mpmath would raise."""
    return top / bottom if bottom else top * INF if top else NAN


def occupation(rates: Matrix, leak: Matrix) -> Matrix:
    """The mean time in each column's state, from each row's, of a chain that also leaves at the rates in `leak`.

    It is Gauss-Jordan elimination with each pivot as the sum of what leaves its state (Grassmann, Taksar and Heyman).
    Nothing is subtracted, so every entry keeps its digits. The diagonal of `rates` is not read.
    """
    count = len(rates)
    table = np.hstack([rates, leak, zeros(count, count) + np.eye(count, dtype=int)])
    for state in range(count):
        pivot = table[state, state + 1 : count + 1].sum()
        row = table[state, state + 1 :] * quotient(ZERO + 1, pivot)
        table[:, state + 1 :] += np.outer(table[:, state], row)
        table[state, state + 1 :] = row
    return table[:, count + 1 :]


def raised(base: Real, exponent: Real) -> Real:
    """NaN where the power is not real. The mpmath program has its own."""
    return ZERO + np.power(base, exponent)
