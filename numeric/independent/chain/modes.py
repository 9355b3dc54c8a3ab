"""The steady state of a chain, up to a factor.

In a region, the row of densities f obeys (f·drift)′ = f·Q, so it is a sum of exponential modes. As much probability
crosses a point upwards as downwards, and only modes that keep to that are used. This leaves out the eigenvalue 0, which
at zero mean drift would be a double one. At an edge, each state's probability leaves as fast as it comes.
"""

import math
from typing import NamedTuple

import numpy as np

from numeric.independent.chain.arithmetic import Floats, real
from numeric.independent.chain.layout import Edge, Layout, Region

_TERMS = 8  # of the series of a mode's integrals, where it is all but flat


class Modes(NamedTuple):
    """Densities `shapes`[state, mode] · exp(`rates` · (x − anchor)), each anchored at the end where it is largest."""

    region: Region
    rates: np.ndarray
    shapes: np.ndarray
    from_top: np.ndarray

    @property
    def anchors(self) -> np.ndarray:
        return np.where(self.from_top, self.region.top, self.region.bottom)

    def flux(self, numbers: Floats, x: float) -> np.ndarray:
        """[state, mode]: the probability that passes upwards at x in a unit of time."""
        heights = np.exp(self.rates * (numbers.array(x) - numbers.array(self.anchors)))
        return numbers.array(self.region.drifts)[:, None] * self.shapes * heights

    def integrals(self, numbers: Floats) -> tuple[np.ndarray, np.ndarray]:
        """By state: the integral over the region of the modes' sum, and of x times it."""
        inwards = numbers.array(np.where(self.from_top, -1.0, 1.0))
        rates = self.rates * inwards
        if math.isinf(self.region.top - self.region.bottom):
            area, moment = -1 / rates, 1 / rates**2
        else:
            width = numbers.array(self.region.top) - numbers.array(self.region.bottom)
            z = rates * width
            flat = abs(z.astype(complex)) < 2.0 ** (-numbers.bits / _TERMS)
            first, second = (sum(z**k / (math.factorial(k) * (k + n)) for k in range(_TERMS)) for n in (1, 2))
            area = np.where(flat, first, (np.exp(z) - 1) / z)
            area, moment = area * width, np.where(flat, second, (np.exp(z) - area) / z) * width * width
        return self.shapes @ area, self.shapes @ (numbers.array(self.anchors) * area + inwards * moment)


def steady_state(numbers: Floats, layout: Layout, generator: np.ndarray) -> tuple[list[Modes], list[np.ndarray]]:
    """For each region the modes whose sum is its density, and for each edge the masses by state.

    The edges' equations are one banded system. It is eliminated from the bottom up: `bases` span what the edges so far
    allow, in terms of the basis before, an edge's masses, and the modes above it.
    """
    count, found = len(generator), {own.bottom: _modes(numbers, own, generator) for own in layout.regions}
    nothing = numbers.array(np.zeros((count, 0)))
    tail = found.get(-math.inf)
    allowed, bases = numbers.array(np.eye(len(tail.rates) if tail else 0)), []
    for edge in layout.edges:
        below, above = (found.get(own.bottom) for own in (edge.below, edge.above))
        flux_below = below.flux(numbers, edge.x) @ allowed if below else nothing
        flux_above = above.flux(numbers, edge.x) if above else nothing
        bases.append(_balanced(numbers, edge, generator, flux_below, flux_above))
        allowed = bases[-1][2]

    weights, masses, chosen = {}, [], numbers.array(np.ones(1))
    for edge, (before, resting, modes) in zip(layout.edges[::-1], bases[::-1], strict=True):
        masses.append(numbers.array(np.zeros(count)))
        masses[-1][edge.ways == 0] = resting @ chosen
        weights[edge.x], chosen = modes @ chosen, numbers.plain(before @ chosen)
    weights[-math.inf] = chosen
    return [own._replace(shapes=own.shapes * weights[x]) for x, own in found.items()], masses[::-1]


def _balanced(
    numbers: Floats, edge: Edge, generator: np.ndarray, below: np.ndarray, above: np.ndarray
) -> list[np.ndarray]:
    """A basis of the solutions at an edge, in three parts: weights of the fluxes below, masses, and weights above."""
    from_masses = generator[edge.ways == 0].T
    balance = np.hstack([below, from_masses, -above])
    # Where a state could leave both ways it rises, so that nothing of it is just below.
    parting = (edge.ways > 0) & (edge.below.drifts < 0) & bool(below.size)
    empty = np.hstack([below, from_masses * 0, above * 0])[parting]
    # The balances add up to 0 = 0, so one of them says nothing.
    basis = numbers.null_space(np.vstack([balance, empty]), len(balance) - 1 + len(empty))
    return np.split(basis, np.cumsum([below.shape[1], from_masses.shape[1]]))


def _modes(numbers: Floats, region: Region, generator: np.ndarray) -> Modes:
    moving, still = np.flatnonzero(region.drifts != 0), np.flatnonzero(region.drifts == 0)
    # [state, moving state]: the densities that go with a unit of flux. A state with no drift is in balance at each x.
    densities = numbers.array(np.zeros((len(generator), len(moving))))
    densities[moving, np.arange(len(moving))] = 1 / numbers.array(region.drifts[moving])
    if still.size:
        densities[still] = numbers.solve(-generator[np.ix_(still, still)].T, generator[:, still].T @ densities)
    densities = densities[:, 1:] - densities[:, :1]  # the first flux is minus the sum of the others
    rates, vectors = numbers.eigen(generator[:, moving[1:]].T @ densities)

    order = real(rates).argsort()
    if region.bottom == -math.inf:  # in a tail, as many modes die away as there are states that enter it
        order = order[-(region.drifts < 0).sum() :]
    elif region.top == math.inf:
        order = order[: (region.drifts > 0).sum()]
    return Modes(region, rates[order], densities @ vectors[:, order], real(rates[order]) > 0)
