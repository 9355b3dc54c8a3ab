"""A seeded path: the states that it goes through, how long it stays in each, and where that takes x."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from math import expm1, log1p
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from derive.support.errors import Fault, InputError, quoted
from numeric.model import Model
from numeric.simulator.cells import cut
from numeric.simulator.legs import Legs, lay_legs
from numeric.simulator.recurrent_range import find_levels

Advance = Callable[[int, float, float], tuple[int, float, int, float, float]]

SEED = 1
_MOST_LISTED = 200_000  # numbers of a column that are copied into a list, which is faster and four times as large


class Stays(NamedTuple):
    """By stay. It starts with time already `spent` on the leg `first`, and ends at `end`, `elapsed` into `last`."""

    state: np.ndarray
    length: np.ndarray
    first: np.ndarray
    spent: np.ndarray
    last: np.ndarray
    elapsed: np.ndarray
    end: np.ndarray


class Walker:
    """One path, which starts in the first state and is taken a number of stays at a time.

    `advance(state, x, time)` follows x for a time, and gives the last five entries of `Stays`.
    """

    def __init__(self, model: Model, seed: int) -> None:
        self.cells = cells = cut(model, lambda supply, demand, defection: supply - demand * (1 - defection))
        self.levels = find_levels(cells)
        self.legs, entries = lay_legs(cells, self.levels)
        self.advance = _advancing(self.legs, entries, cells.edges[self.levels.bottom : self.levels.top + 1])
        self.x, self._state = self.levels.centre, 0
        # Lengths and states have a stream each, so that the path does not depend on how many stays are taken at once.
        self._lengths, self._choices = np.random.default_rng(seed), np.random.default_rng([seed, 2])
        switching = cells.states.switching
        totals = (switching if switching.any() else np.ones((1, 1))).cumsum(axis=1)  # a lone state follows itself
        self._leaving_rates, self._chances = totals[:, -1], (totals / totals[:, -1:]).tolist()

    def walk(self, count: int) -> Stays:
        """The next stays."""
        states = self._draw_states(count)
        lengths = self._lengths.standard_exponential(count) / self._leaving_rates[states]
        found: list[float] = []
        x, advance = self.x, self.advance
        for state, length in zip(states.tolist(), lengths.tolist(), strict=True):
            found += advance(state, x, length)
            x = found[-1]
        self.x = x
        first, spent, last, elapsed, end = np.fromiter(found, float, len(found)).reshape(-1, 5).T
        return Stays(states, lengths, first.astype(int), spent, last.astype(int), elapsed, end)

    def _draw_states(self, count: int) -> np.ndarray:
        if len(self._chances) == 2:  # they take turns, and that needs no loop
            states = (self._state + np.arange(count + 1)) % 2
        else:
            drawn = [self._state]
            for chance in self._choices.random(count).tolist():
                drawn.append(bisect_right(self._chances[drawn[-1]], chance))
            states = np.array(drawn)
        self._state = int(states[-1])
        return states[:-1]


def _advancing(legs: Legs, entries: np.ndarray, edges: np.ndarray) -> Advance:
    """The function runs once a switch, so it reads plain numbers, which are several times faster than NumPy's."""

    def plain(values: np.ndarray) -> Sequence[float]:
        return values.tolist() if len(values) <= _MOST_LISTED else values.data

    # Where each place begins but the first: a cell just above its edge, and then the next edge.
    places = plain(np.column_stack([np.nextafter(edges[:-1], np.inf), edges[1:]]).ravel())
    origins, velocities, growths, clock = map(plain, (legs.origin, legs.velocity, legs.growth, legs.clock))
    beginnings, stops = [row.data for row in entries], (np.arange(len(legs.ahead)) + legs.ahead + 1).data

    def advance(state: int, x: float, time: float) -> tuple[int, float, int, float, float]:
        first = beginnings[state][bisect_right(places, x)]
        velocity = velocities[first]
        if not velocity:
            return first, 0.0, first, clock[first] + time - clock[first], x
        spent, growth = (x - origins[first]) / velocity, growths[first]
        if growth:
            spent = log1p(max(growth * spent, 1e-16 - 1)) / growth
        now = clock[first] + spent + time
        last = bisect_right(clock, now, first, stops[first]) - 1
        elapsed, x, velocity = now - clock[last], origins[last], velocities[last]
        if velocity:
            growth, end = growths[last], origins[last + 1]
            x += velocity * (expm1(growth * elapsed) / growth if growth else elapsed)
            if (x > end) == (velocity > 0):
                x = end
        return first, spent, last, elapsed, x

    return advance


def check_run(seed: int, switches: int, most: int) -> None:
    """Refuse a seed or a length that cannot be used."""
    faults = []
    if not (isinstance(seed, Integral) and seed >= 0):
        faults.append(Fault("seed", f"is {quoted(seed)}", "Give a whole number, 0 or more."))
    if not (isinstance(switches, Real) and 1 <= switches <= most and switches % 1 == 0):
        faults.append(Fault("switches", f"is {quoted(switches)}", f"Give a whole number from 1 to {most:,}."))
    if faults:
        raise InputError(*faults)
