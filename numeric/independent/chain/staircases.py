"""Staircases that tend to a chain's smooth B, so that the solution for steps can be extrapolated to it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from numeric.independent.leaving import LeavingShare
from numeric.independent.states import States
from numeric.model import bands

COUNTS = (1, 2, 4, 8)  # of steps in a cell
_MOST_CELLS = 400
_SAMPLES = 32  # of a cell, in search of the points where a drift is 0
_TOWARDS_A_ROOT = 2.0 ** -np.arange(1.0, 24)


class Stairs(NamedTuple):
    """B is `levels[i]` above the falling `knots[i]`, and the last level below them all."""

    knots: np.ndarray
    levels: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.where(x < 0, self.levels[np.searchsorted(-self.knots, -x)], 0.0)


def staircases(states: States, leaving: LeavingShare, deepest: float) -> Iterator[Stairs]:
    """One for each of COUNTS, down to this backlog. Raises FloatingPointError if B needs too many cells."""
    switches = np.array([0.0, *(end for row in states.rules for rule in row for band in bands(rule) for end in band)])
    # The distance that x can cover in the longest mean stay.
    speed = max(states.demands.max(), states.capacities.sum(axis=1).max())
    reach = speed / states.switching.sum(axis=1).min()
    deepest = min(deepest, 2.0**16 * reach)
    octaves = -min(reach, deepest) * 2.0 ** np.arange(-8, 17, 0.5)
    corners = np.concatenate([switches, leaving.knots])
    edges = np.concatenate([corners, leaving.features(deepest), octaves, [-deepest]])
    edges = np.unique(edges[(edges <= 0) & (edges >= -deepest)])
    for root in _roots(states, leaving, edges):
        edges = np.union1d(edges, [root, *root * (1 + _TOWARDS_A_ROOT), *root * (1 - _TOWARDS_A_ROOT)])
    if len(edges) > _MOST_CELLS:
        raise FloatingPointError("B has too many corners and roots for the second solution of a chain")
    # x may rest at a corner, where B just above it counts.
    slivers = corners[(corners < 0) & (corners >= -deepest)] * (1 - 1e-12)
    for count in COUNTS:
        points = np.union1d(np.linspace(edges[:-1], edges[1:], count + 1), slivers)[::-1]
        yield Stairs(points[1:], leaving(np.append((points[:-1] + points[1:]) / 2, points[-1])))


def _roots(states: States, leaving: LeavingShare, edges: np.ndarray) -> set[float]:
    """The points between rising edges at which the drift of a state changes its sign."""
    points = np.linspace(np.nextafter(edges[:-1], 0), np.nextafter(edges[1:], -np.inf), _SAMPLES, axis=1)
    staying, found = 1 - leaving(points), set()
    for rules, capacities, demand in zip(states.rules, states.capacities, states.demands, strict=True):
        runs = [[any(start <= x <= end for start, end in bands(rule)) for rule in rules] for x in points[:, 1]]
        supply = np.array(runs) @ capacities
        falls = supply[:, None] < demand * staying
        cells, places = np.nonzero(falls[:, 1:] != falls[:, :-1])
        low, high = points[cells, places], points[cells, places + 1]
        for _ in range(60 if len(cells) else 0):
            middle = (low + high) / 2
            as_low = (supply[cells] < demand * (1 - leaving(middle))) == falls[cells, places]
            low, high = np.where(as_low, middle, low), np.where(as_low, high, middle)
        found |= set(high.tolist())
    return found
