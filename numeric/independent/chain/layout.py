"""How x moves in a chain whose B has steps, in exact fractions: the regions between its levels, and their edges."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codegen.spec import TIE_TOLERANCE
from numeric.independent.chain.staircases import Stairs
from numeric.independent.leaving import LeavingShare
from numeric.independent.states import States
from numeric.model import bands

_ENDLESS = 1e59  # a threshold beyond this is infinite
_TIE = Fraction(TIE_TOLERANCE)
fractions = np.frompyfunc(Fraction, 1, 1)


class NoSteadyState(ValueError):
    """Its text is the reason."""


class Region(NamedTuple):
    """A stretch in which nothing changes with x. Arrays hold fractions, by state [and source]."""

    bottom: float
    top: float
    outputs: np.ndarray
    orders: np.ndarray
    drifts: np.ndarray


class Edge(NamedTuple):
    """A point between two regions. By state: the way that x leaves it (1, −1, or 0 for none), and the outputs then."""

    x: float
    below: Region
    above: Region
    ways: np.ndarray
    outputs: np.ndarray


class Layout(NamedTuple):
    """The levels, and the finite edges from the one to the other."""

    lower: float
    upper: float
    edges: list[Edge]

    @property
    def regions(self) -> list[Region]:
        """Those between the levels, rising."""
        around = [self.edges[0].below, *(edge.above for edge in self.edges)]
        return [own for own in around if self.lower <= own.bottom and own.top <= self.upper]


def lay_out(states: States, leaving: LeavingShare | Stairs) -> Layout:
    """The lowest range that x cannot leave under the policy. Raises NoSteadyState if there is none."""
    if (isinstance(leaving, LeavingShare) and leaving.smooth) or not states.rules:
        raise ValueError("The second solution of a chain needs a policy, and a B with steps.")
    switches = [end for row in states.rules for rule in row for band in bands(rule) for end in band]
    points = sorted({float(x) + 0.0 for x in (0, *switches, *leaving.knots) if abs(x) < _ENDLESS})
    shares = leaving(np.nextafter([*points, 1.0], -math.inf))
    spans = pairwise([-math.inf, *points, math.inf])
    regions = [_region(states, *span, share) for span, share in zip(spans, shares, strict=True)]
    edges = [_edge(states, below, above) for below, above in pairwise(regions)]

    rising = [own.bottom for own in regions if (own.drifts > 0).any()]
    if not rising:
        raise NoSteadyState("x rises in no state")
    upper = min((own.x for own in edges if own.x > rising[0] and own.ways.max() < 1), default=math.inf)
    lower = max((own.x for own in edges if own.x <= upper and own.ways.min() > -1), default=-math.inf)
    if lower < rising[0]:
        raise NoSteadyState("x falls to where it rises in no state")
    return Layout(lower, upper, [own for own in edges if lower <= own.x <= upper])


def _offers(states: States, bottom: float, top: float) -> np.ndarray:
    """[state, source]: the capacity where one band, ends included, holds all from bottom to top."""
    bottom, top = max(bottom, -_ENDLESS), min(top, _ENDLESS)
    runs = [[any(start <= bottom and top <= end for start, end in bands(rule)) for rule in row] for row in states.rules]
    return fractions(states.capacities * runs)


def _region(states: States, bottom: float, top: float, share: float) -> Region:
    demands, outputs = fractions(states.demands), _offers(states, bottom, top)
    orders = demands * (1 - Fraction(share))
    drifts = outputs.sum(axis=1) - orders
    return Region(bottom, top, outputs, orders, np.where(abs(drifts) > _TIE * demands, drifts, 0))


def _edge(states: States, below: Region, above: Region) -> Edge:
    ways = np.where(above.drifts > 0, 1, np.where(below.drifts < 0, -1, 0))
    offers = _offers(states, below.top, below.top)
    unmet = above.orders[:, None] - (offers.cumsum(axis=1) - offers)
    at_rest = np.where(unmet > _TIE * fractions(states.demands)[:, None], np.minimum(offers, unmet), 0)
    return Edge(below.top, below, above, ways, np.choose(ways[:, None] + 1, [below.outputs, at_rest, above.outputs]))
