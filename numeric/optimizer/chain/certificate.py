"""The upper bound that a function V proves, whatever its origin.

In a steady state a Lipschitz V has no mean rate of change. So the profit is the mean of the Hamiltonian, which is the
reward plus that rate, and is at most its supremum over every x, state and mode. V is continuous, quadratic on each cell
and linear beyond the ends. While B is constant, a mode's Hamiltonian is then quadratic on a cell, and three values give
its maximum. At a node V′ may jump, so resting there is checked apart. Where B is smooth, the parabola through the
three values stands in for the Hamiltonian, which makes this a numerical check and not a proof.

Nothing here trusts the search. A wrong V gives a loose bound, never a false one.
"""

from typing import NamedTuple

import numpy as np

from codegen.spec import TIE_TOLERANCE
from numeric.optimizer.chain.problem import ChainProblem


class Values(NamedTuple):
    """V, with a column for each state. The nodes rise, and every edge of a zone between the first and last is one."""

    nodes: np.ndarray
    values: np.ndarray
    bends: np.ndarray  # on each cell, V′ at the top less the mean of V′
    tail_slopes: tuple[float, float]  # V′ in every state, below the first node and above the last

    def at(self, x: np.ndarray) -> np.ndarray:
        """V at each x."""
        inside = x.clip(self.nodes[0], self.nodes[-1])
        cells = (np.searchsorted(self.nodes, inside) - 1).clip(0)
        widths = np.diff(self.nodes)[cells, None]
        t = (inside - self.nodes[cells])[:, None] / widths
        beyond = (x - inside) * np.where(x < inside, *self.tail_slopes)
        chord = (1 - t) * self.values[cells] + t * self.values[cells + 1]
        return chord - widths * self.bends[cells] * t * (1 - t) + beyond[:, None]


def cell_bounds(problem: ChainProblem, function: Values) -> np.ndarray:
    """The supremum of the Hamiltonian on each closed cell, and the tail beside it. No profit exceeds the largest."""
    nodes, values, bends, tail_slopes = function
    widths, edges = np.diff(nodes)[:, None], problem.edges
    if not ((widths > 0).all() and nodes[0] < 0 < nodes[-1] and np.isin(edges[edges > nodes[0]], nodes).all()):
        raise ValueError("the nodes must rise, lie on both sides of 0, and hold every edge of a zone between them")
    x = np.column_stack([nodes[:-1], (nodes[:-1] + nodes[1:]) / 2, nodes[1:]])
    defection, slopes = problem.defection(x), np.diff(values, axis=0) / widths
    middles = (values[:-1] + values[1:]) / 2 - widths * bends / 4
    bottom, middle, top = (
        _hamiltonians(problem, problem.earnings, problem.drifts(defection[:, place]), marginal, x[:, place], own)
        for place, (marginal, own) in enumerate(
            [(slopes - bends, values[:-1]), (slopes, middles), (slopes + bends, values[1:])]
        )
    )
    # The parabola through the three is middle + tilt·u − arch·u², for u from −1 to 1.
    tilt, arch = (top - bottom) / 2, middle - (top + bottom) / 2
    peaked = np.abs(tilt) < 2 * arch
    bounds = np.where(peaked, middle + tilt**2 / (4 * np.where(peaked, arch, 1.0)), np.maximum(bottom, top))
    # The parabola weighs each value by at most 1 in size, and by 1.25 in all.
    sizes = np.abs(values[:-1]) + np.abs(values[1:]) + np.abs(widths * bends)
    bounds = bounds.max(axis=2) + _rounding(problem, np.abs(slopes) + np.abs(bends), x[:, ::2], sizes)

    resting = problem.resting(defection[:-1, 2], defection[1:, 0])[..., None]
    points = [_at_points(problem, resting, np.zeros(1), 0.0, nodes[1:-1], values[1:-1])]
    # Beyond the ends only the cost and B change. The first grows, and the Hamiltonian is linear in the second.
    for end, levels in ((0, problem.defection_below(nodes[0])), (-1, defection[-1, 1:])):
        tail = problem.earnings, problem.drifts(levels), tail_slopes[end], nodes[[end, end]], values[[end, end]]
        points.insert(len(points) * -end, _at_points(problem, *tail).max(keepdims=True))
    at_nodes = np.concatenate(points)
    found = np.maximum(bounds.max(axis=1), np.maximum(at_nodes[:-1], at_nodes[1:]))
    return np.where(np.isnan(found), np.inf, found)


def _at_points(
    problem: ChainProblem, earnings: np.ndarray, drifts: np.ndarray, slope: float, x: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The largest Hamiltonian at each point, with its allowance for rounding."""
    slopes = np.full(values.shape, slope)
    heights = _hamiltonians(problem, earnings, drifts, slopes, x, values).max(axis=2)
    return (heights + _rounding(problem, np.abs(slopes), x[:, None], np.abs(values))).max(axis=1)


def _hamiltonians(
    problem: ChainProblem,
    earnings: np.ndarray,
    drifts: np.ndarray,
    slopes: np.ndarray,
    x: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """By point, state and mode."""
    x, switching = x[:, None, None], (values @ problem.generator.T)[..., None]
    return problem.formulas.chain_hamiltonian(earnings, drifts, slopes[..., None], problem.cost_slope(x), x, switching)


def _rounding(problem: ChainProblem, slopes: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """More than the rounding of a Hamiltonian, by point and state, from the sizes of V′ and V and each row of x."""
    size = problem.capacities @ np.abs(problem.profits) + (problem.supplies[:, -1] + problem.demands) * slopes
    size += np.abs(problem.cost_slope(x) * x).max(axis=1, keepdims=True) + values @ np.abs(problem.generator.T)
    terms = np.count_nonzero(problem.generator, axis=1) + len(problem.profits)
    return (8 + terms) * TIE_TOLERANCE * size
