"""A linear ODE on many cells at once, by collocation at Radau's points.

The method is implicit and damps what a cell is too wide to follow, so it serves where the ODE is stiff. No node lies on
a cell's top, where the coefficients may be infinite.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

_STAGES = 12
_ROOTS = np.append(np.sort(legendre.legroots([0] * (_STAGES - 1) + [1, -1]))[:-1], 1.0)
SAMPLES = np.append(0.0, (_ROOTS + 1) / 2)  # a cell's top and then its nodes, as shares of the way down

# From slopes at the nodes to Chebyshev's coefficients: of the slope, and of its integral from the top.
_SLOPE = np.linalg.inv(chebyshev.chebvander(_ROOTS, _STAGES - 1))
_INTEGRAL = chebyshev.chebint(_SLOPE, lbnd=-1) / 2
_TO_NODES = chebyshev.chebvander(_ROOTS, _STAGES) @ _INTEGRAL
_FROM_SAMPLES = np.linalg.inv(chebyshev.chebvander(2 * SAMPLES - 1, _STAGES))


class Polynomials(NamedTuple):
    """Solutions on falling cells that adjoin: their values at each top, and their slopes at each node."""

    tops: np.ndarray
    bottoms: np.ndarray
    starts: np.ndarray  # [solution, cell]
    slopes: np.ndarray  # [solution, cell, node]

    @classmethod
    def joined(cls, parts: Sequence["Polynomials"]) -> "Polynomials":
        """Several in a row."""
        columns = zip(*parts, strict=True)
        return cls(*(np.concatenate(column, axis=min(column[0].ndim - 1, 1)) for column in columns))

    def first(self, count: int) -> "Polynomials":
        """The highest cells."""
        return Polynomials(self.tops[:count], self.bottoms[:count], self.starts[:, :count], self.slopes[:, :count])

    def sampled(self) -> np.ndarray:
        """The values by solution, cell and each of `SAMPLES`."""
        starts = self.starts[..., None]
        changes = (self.bottoms - self.tops)[:, None] * (self.slopes @ _TO_NODES.T)
        return np.concatenate([starts, starts + changes], axis=-1)

    def slope_errors(self) -> np.ndarray:
        """By cell, an estimate for the first solution: the size of its two highest coefficients."""
        return np.abs(self.slopes[0] @ _SLOPE[-2:].T).sum(axis=1)

    def at(self, x: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the slopes by solution, at a row of x for each of these cells."""
        tops, widths = self.tops[cells, None], (self.bottoms - self.tops)[cells, None]
        basis, slopes = _basis((x - tops) / widths), self.slopes[:, cells]
        changes = np.einsum("cxk,sck->scx", basis, slopes @ _INTEGRAL.T)
        values = self.starts[:, cells, None] + np.where(x == tops, 0.0, widths * changes)
        return values, np.einsum("cxk,sck->scx", basis[..., :-1], slopes @ _SLOPE.T)


def sample_points(knots: np.ndarray) -> np.ndarray:
    """`SAMPLES` in each cell between falling knots."""
    x = knots[:-1, None] + np.diff(knots)[:, None] * SAMPLES
    x[:, -1] = knots[1:]
    return x


def collocate(knots: np.ndarray, feedback: np.ndarray, forcings: np.ndarray, starts: Sequence[float]) -> Polynomials:
    """Solve y′ = feedback·y + forcing downwards, for each forcing and its y at the first knot.

    `feedback` is by cell and node, and `forcings` by solution, cell and node.
    """
    widths = np.diff(knots)
    system = np.eye(_STAGES) - (widths[:, None] * feedback)[..., None] * _TO_NODES
    slopes = np.linalg.solve(system, np.stack([feedback, *forcings], axis=-1)).transpose(2, 0, 1)
    growths, *changes = (widths * (slopes @ _TO_NODES[-1])).tolist()
    at_tops = []
    for value, own in zip(starts, changes, strict=True):
        row = []
        for growth, change in zip(growths, own, strict=True):
            row.append(value)
            value += growth * value + change
        at_tops.append(row)
    values = np.array(at_tops)
    return Polynomials(knots[:-1], knots[1:], values, values[..., None] * slopes[0] + slopes[1:])


def crossing(values: np.ndarray, sample: int) -> float:
    """The share of a cell at which the polynomial through these samples rises above 0, on its way to this one."""
    from scipy.optimize import brentq

    coefficients, ends = _FROM_SAMPLES @ values, SAMPLES[sample - 1 : sample + 1]
    if (before := float(_basis(ends[0]) @ coefficients)) >= 0 or _basis(ends[1]) @ coefficients <= 0:
        return float(ends[int(before < 0)])
    return float(brentq(lambda share: _basis(share) @ coefficients, *ends, xtol=1e-15, disp=False))


def _basis(shares: np.ndarray) -> np.ndarray:
    """Chebyshev's polynomials on a new last axis."""
    return np.cos(np.multiply.outer(np.arccos(np.minimum(np.maximum(2 * shares - 1, -1), 1)), np.arange(_STAGES + 1)))
