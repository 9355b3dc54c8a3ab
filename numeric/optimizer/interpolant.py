"""A quick stand-in for B, for a solver that asks for it again and again. Only the search uses it, never the bound."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyvander

_DEGREE = 8
_NODES = -np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))  # the even ones are fitted and the odd ones check the fit
_FIT = np.linalg.inv(polyvander(_NODES[::2], _DEGREE)).T
_CHECK = polyvander(_NODES[1::2], _DEGREE).T
_ERROR = 4e-15
_MOST_HALVINGS = 5000


def interpolant(curve: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Polynomials on the cells of a falling grid, which are halved until the error is that of rounding."""
    tops, bottoms, rows, room = grid[:-1], grid[1:], [], _MOST_HALVINGS
    while len(tops):
        middles, radii = (tops + bottoms) / 2, (tops - bottoms) / 2
        values = curve((middles[:, None] + radii[:, None] * _NODES).clip(bottoms[:, None], tops[:, None]))
        changes = values - values[:, [_DEGREE]]
        coefficients = changes[:, ::2] @ _FIT
        halve = (np.abs(coefficients @ _CHECK - changes[:, 1::2]).max(axis=1) > _ERROR) & (radii > -1e-13 * middles)
        room -= int(halve.sum())
        halve &= room > 0
        coefficients[:, 0] += values[:, _DEGREE]
        rows.append(np.column_stack([tops, middles, radii, coefficients[:, ::-1]])[~halve & (radii > 0)])
        tops, bottoms = np.append(tops[halve], middles[halve]), np.append(middles[halve], bottoms[halve])
    table = np.concatenate(rows)
    table = table[np.argsort(table[:, 0])]
    ends, columns = table[:, 0].copy(), table[:, 1:].T.copy()

    def values_at(x: np.ndarray) -> np.ndarray:
        x = np.minimum(np.maximum(x, grid[-1]), grid[0])
        middle, radius, total, *rest = columns[:, np.searchsorted(ends, x)]
        t = (x - middle) / radius
        for coefficient in rest:
            total = total * t + coefficient
        return total

    return values_at
