"""The motion between two switches, as one table of legs for all states.

In a state, x crosses a run of cells in one direction, a leg for each, and then stands on a last leg for good. There is
also a standing leg for each cell and edge that x does not leave in that state. Every leg has a closed-form motion and a
time of entry on its run's clock, so a stay of any length costs two binary searches.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from numeric.simulator.cells import LOWER, UPPER, Cells, crossing_time
from numeric.simulator.recurrent_range import Levels

_STILL = 1e-11  # relative to the demand: x that arrives more slowly than this is nearing a root, and never arrives


class Legs(NamedTuple):
    """By leg. After a time t on one, x has come `velocity`·(exp(`growth`·t) − 1)/`growth` from its `origin`."""

    state: np.ndarray
    way: np.ndarray  # 1 or −1 while x moves or nears a root, and otherwise 0
    origin: np.ndarray
    velocity: np.ndarray
    growth: np.ndarray
    duration: np.ndarray  # 0 for a standing leg, which has no end
    clock: np.ndarray
    ahead: np.ndarray  # how many legs of its run follow it
    middle: np.ndarray  # a point that is typical of the leg, to tell which side of 0 it is on
    rates: np.ndarray  # [leg, source]

    def at(self, first: np.ndarray, clock: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[stay, moment]: the leg and x at these times. `first` and `end` are [stay, 1], as in `Stays`."""
        legs, finals = np.empty(clock.shape, int), (first + self.ahead[first]).ravel()
        for final in np.unique(finals):
            own = finals == final
            start = first[own].min()
            legs[own] = start + np.searchsorted(self.clock[start + 1 : final + 1], clock[own], "right")
        time, growth, velocity = clock - self.clock[legs], self.growth[legs], self.velocity[legs]
        stretched = np.divide(np.expm1(growth * time), growth, out=time, where=growth != 0)
        return legs, np.where(velocity != 0, self.origin[legs] + velocity * stretched, end)

    def area(self, legs: np.ndarray, time: np.ndarray, x: np.ndarray | float = 0.0) -> np.ndarray:
        """∫x dt over the first `time` of these legs. On a standing one, the surplus is `x`."""
        z, velocity = self.growth[legs] * time, self.velocity[legs]
        curved = np.divide(np.expm1(z) - z, z * z, out=1 / 2 + z / 6 + z * z / 24, where=abs(z) > 1e-4)
        return time * np.where(velocity, self.origin[legs] + velocity * time * curved, x)


def lay_legs(cells: Cells, levels: Levels) -> tuple[Legs, np.ndarray]:
    """The legs between the levels, state after state, and the leg on which a stay begins.

    The second is by [state, place]. Places count from the bottom: an edge, the cell above it, the next edge, and so on.
    """
    entries = np.zeros((len(cells.demand), 2 * len(cells.edges) - 1), int)
    pieces, count = [], 0
    for state in range(len(entries)):
        for piece, places, legs in _pieces(cells, levels, state):
            entries[state, places] = count + legs
            pieces.append(piece)
            count += len(piece.state)
    return Legs(*map(np.concatenate, zip(*pieces, strict=True))), entries[:, 2 * levels.bottom : 2 * levels.top + 1]


def _pieces(cells: Cells, levels: Levels, state: int) -> Iterator[tuple[Legs, np.ndarray, np.ndarray]]:
    """Legs of one state, with places and which of the legs begins at each. A later piece overrules an earlier one."""
    inside = np.arange(levels.bottom, levels.top)
    lower, upper = np.sign(cells.drift[state][:, inside])
    ways = np.where(lower == upper, lower, 0).astype(int)

    edges = levels.bottom + np.flatnonzero((np.append(ways, 0) < 1) & (np.append(0, ways) > -1))
    yield _standing(state, cells.edges[edges], cells.rates_at_rest(state, edges)), 2 * edges, np.arange(len(edges))
    still = inside[ways == 0]
    middles = (cells.edges[still] + cells.edges[still + 1]) / 2
    yield _standing(state, middles, cells.rates(state, still)), 2 * still + 1, np.arange(len(still))

    turns = np.flatnonzero(np.diff(ways, prepend=2, append=2))
    for way in (-1, 1):  # where x could leave an edge both ways, it rises
        for start, stop in (span for span in pairwise(turns) if ways[span[0]] == way):
            edges = levels.bottom + np.arange(start, stop + 1)[::way]
            places = np.arange(2 * edges[0], 2 * edges[-1] + way, way)
            yield _run(cells, state, edges, way), places, np.arange(len(places)) // 2


def _standing(state: int, x: np.ndarray, rates: np.ndarray) -> Legs:
    none, zero = np.zeros(len(x), int), np.zeros(len(x))
    return Legs(none + state, none, x, zero, zero, zero, zero, none, x, rates)


def _run(cells: Cells, state: int, edges: np.ndarray, way: int) -> Legs:
    """From the first of these edges to the last."""
    crossed, origin = np.minimum(edges[:-1], edges[1:]), cells.edges[edges]
    entering, leaving = abs(cells.drift[state][:, crossed][[LOWER, UPPER][::way]])
    width, middle, moving = abs(np.diff(origin)), (origin[:-1] + origin[1:]) / 2, cells.rates(state, crossed)
    duration = crossing_time(width, entering, leaving)
    arrives = leaving[-1] > _STILL * cells.demand.max()
    return Legs(
        state=np.full(len(edges), state),
        way=np.append(np.full(len(crossed), way), 0 if arrives else way),
        origin=origin,
        velocity=np.append(way * entering, 0.0),
        growth=np.append((leaving - entering) / width, 0.0),
        duration=np.append(duration, 0.0),
        clock=_clock(duration, int(abs(origin).argmin())),
        ahead=np.arange(len(edges))[::-1],
        middle=np.append(middle, origin[-1] if arrives else middle[-1]),
        rates=np.vstack([moving, cells.rates_at_rest(state, edges[-1]) if arrives else moving[-1]]),
    )


def _clock(duration: np.ndarray, zero: int) -> np.ndarray:
    """When each leg is entered, counted both ways from leg `zero`, so that remote legs cost near ones no digits."""
    return np.concatenate([-np.cumsum(duration[:zero][::-1])[::-1], [0.0], np.cumsum(duration[zero:])])
