"""Complex matrices as NumPy arrays: of float64, or of FLINT's numbers at its current precision."""

from fractions import Fraction

import numpy as np
from flint import acb, acb_mat, fmpq


class Floats:
    """Linear algebra in float64."""

    def __init__(self, bits: int = 53) -> None:
        self.bits = bits

    def array(self, values: np.ndarray | float | Fraction) -> np.ndarray:
        """Floats or fractions, as numbers of this kind."""
        return np.asarray(values).astype(complex)

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """Magnitudes that can be compared."""
        return abs(values)

    def solve(self, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        """matrix⁻¹ · right."""
        return np.linalg.solve(matrix, right)

    def eigen(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues, and the eigenvectors as columns."""
        return np.linalg.eig(matrix)

    def plain(self, values: np.ndarray) -> np.ndarray:
        """The numbers with no error bounds, which an elimination would blow up."""
        return values

    def null_space(self, matrix: np.ndarray, rank: int) -> np.ndarray:
        """Columns that span the solutions of matrix · y = 0, by elimination with complete pivoting."""
        matrix, order = matrix.copy(), np.arange(matrix.shape[1])
        for done in range(rank):
            rest = self.sizes(matrix[done:, done:])
            row, column = done + np.array(divmod(int(rest.argmax()), rest.shape[1]))
            matrix[[done, row]] = matrix[[row, done]]
            matrix[:, [done, column]], order[[done, column]] = matrix[:, [column, done]], order[[column, done]]
            pivot_row = matrix[done, done:] / matrix[done, done]
            matrix[:, done:] = self.plain(matrix[:, done:] - np.outer(matrix[:, done], pivot_row))
            matrix[done, done:] = self.plain(pivot_row)
        return np.vstack([-matrix[:rank, rank:], self.array(np.eye(len(order) - rank))])[order.argsort()]


class LongFloats(Floats):
    """The same in `bits` bits, to which the caller sets FLINT's precision. Exponents have no limit."""

    def array(self, values: np.ndarray | float | Fraction) -> np.ndarray:
        return np.asarray(np.frompyfunc(lambda own: acb(fmpq(*Fraction(own).as_integer_ratio())), 1, 1)(values))

    def sizes(self, values: np.ndarray) -> np.ndarray:
        return np.frompyfunc(acb.abs_upper, 1, 1)(values)

    def solve(self, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self._unpacked(acb_mat(matrix.tolist()).solve(acb_mat(right.tolist()), algorithm="approx"))

    def eigen(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = acb_mat(matrix.tolist()).eig(right=True, algorithm="approx")
        return self.plain(np.array(values, object)), self._unpacked(vectors)

    def plain(self, values: np.ndarray) -> np.ndarray:
        return np.frompyfunc(acb.mid, 1, 1)(values)

    def _unpacked(self, matrix: acb_mat) -> np.ndarray:
        return self.plain(np.array(matrix.tolist(), object))


def real(values: np.ndarray) -> np.ndarray:
    """The real parts, in float64."""
    return np.asarray(values).astype(complex).real
