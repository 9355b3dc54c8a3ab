"""The steady state between given levels, by integrating the balance of probability on an adaptive grid.

As much probability crosses a point upwards as downwards; call that the crossing rate. A state's density is that rate
over its speed. A stretch dx of it is left at the state's switching rate, which makes the logarithm of the crossing rate
grow by −Σ rate/drift · dx. At a level, a mass is left as fast as it is reached. Weights are kept as logarithms, so that
a rare event has as many digits as a common one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from numeric.independent.motion import Motion
from numeric.independent.own_measures import Moments, OwnMeasures, while_moving

_TOLERANCE = 1e-13
_NEGLIGIBLE = -45  # the logarithm of a panel's share of its stretch
_MOST_ROUNDS, _MOST_ADDED_PANELS = 40, 12_000
_INSET = 16  # roundings, by which a panel's end nodes lie inside it
_TAIL = 2.0 ** np.arange(-8, 100, 2)


@dataclass(frozen=True)
class Resolution:
    """Two solutions that differ in all of these show how far either can be trusted."""

    nodes: int  # of a panel
    pieces: int  # into which a panel is cut
    short_of_root: float  # relative
    demand_factor: float  # a rounding or two, to show what the model's conditioning does


FINE, COARSE = Resolution(16, 4, 1e-11, 1.0), Resolution(13, 3, 3e-11, 1 + 2.0**-51)


@dataclass(frozen=True)
class End:
    """A level, the state that x is in there, and whether x rests there or only comes ever closer."""

    position: float
    state: int
    rests: bool
    inner: float  # where the grid ends


@cache
def lobatto(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss–Lobatto on [0, 1]: the nodes, the integral up to each, and the two highest coefficients, as matrices."""
    nodes = np.concatenate([[-1], legendre.Legendre.basis(count - 1).deriv().roots(), [1]])
    coefficients = np.linalg.inv(legendre.legvander(nodes, count - 1))
    integral = legendre.legvander(nodes, count) @ legendre.legint(coefficients, lbnd=-1) / 2
    return (nodes + 1) / 2, integral, coefficients[-2:]


class Grid:
    """The unscaled solution on the panels between rising `cuts`. Arrays are by [state,] panel [and node]."""

    def __init__(self, motion: Motion, cuts: np.ndarray, rising: int, resolution: Resolution) -> None:
        self.motion, self.cuts, self.rising = motion, cuts, rising
        nodes, self._integral, self._highest = lobatto(resolution.nodes)
        self.width, self.middle = np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
        low, high = cuts[:-1, None], cuts[1:, None]
        # Anything may jump at a cut, so the end nodes lie just inside.
        inset = np.minimum(1e-15 * (high - low) + _INSET * np.spacing(abs(np.array([low, high]))), (high - low) / 2)
        self.x = (low + (high - low) * nodes).clip(low + inset[0], high - inset[1])
        self.orders = motion.orders(self.x)
        supply = np.array([motion.supply(state, self.middle) for state in (0, 1)])[:, :, None]
        directions = np.where(np.arange(2) == rising, 1, -1)[:, None, None]
        self.raw_speed = directions * (supply - self.orders * resolution.demand_factor)
        self.speed = np.fmax(self.raw_speed, motion.ties[:, None, None] / 8 + 1e-300)
        self.slope = -(directions * motion.leaving_rates[:, None, None] / self.speed).sum(axis=0)

        climb = self.slope @ self._integral.T * self.width[:, None]
        self.growth, origin = climb[:, -1], int(abs(cuts).argmin())
        below, above = -np.cumsum(self.growth[:origin][::-1])[::-1], np.cumsum(self.growth[origin:])
        self.log_crossing = np.concatenate([below, [0], above])  # at each cut
        self.log_crossing -= self.log_crossing.max()
        # From a panel's higher end, so that a long slope costs no digits there. A coarse panel's guess stays below it.
        self.log_peak = np.maximum(self.log_crossing[:-1], self.log_crossing[1:])
        self.log_shape = np.minimum(climb - np.maximum(self.growth, 0)[:, None], 3)

    @cached_property
    def density(self) -> np.ndarray:
        """For a crossing rate of 1 at the panel's higher end."""
        return np.exp(self.log_shape) / self.speed

    @cached_property
    def noise(self) -> np.ndarray:
        """The relative rounding of each speed: that of the orders, and where B is steep, that of x."""
        steepness = abs(np.gradient(self.orders, axis=2)) / np.fmax(np.gradient(self.x, axis=1), 1e-300)
        shift = np.fmax(steepness * _INSET * np.spacing(abs(self.x)), 0)
        return (4 * self.motion.ties[:, None, None] + shift) / self.speed

    @cached_property
    def time(self) -> np.ndarray:
        """The time that each node stands for, on the scale of `density`."""
        time = self.density * self._integral[-1] * self.width[:, None]
        # Near a root one speed is mostly rounding, and that state's time comes better from the panel's balance.
        rates, change = self.motion.leaving_rates, -np.expm1(-abs(self.growth))
        for state, fades in ((1 - self.rising, self.growth > 0), (self.rising, self.growth < 0)):
            balanced = (change + rates[1 - state] * time[1 - state].sum(axis=1)) / rates[state]
            noisy = self.motion.smooth & fades & (self.noise[state].max(axis=1) > 1e-12)
            time[state, noisy] *= (balanced[noisy] / time[state, noisy].sum(axis=1))[:, None]
        return time

    def moments(self, state: int) -> Moments:
        """The nodes, in one state."""
        middle = self.middle[:, None]
        orders = while_moving(self.orders[state], self.motion.supply(state, middle), state == self.rising)
        return Moments(state, self.x, orders, lambda source: self.motion.output(state, source, middle))

    def rough(self, stretch: np.ndarray, bounded: np.ndarray, own: OwnMeasures) -> np.ndarray:
        """The panels that are not yet resolved. `stretch` numbers the stretch between edges that each lies in."""
        weight = self.log_peak + np.log(self.time.sum(axis=(0, 2)))
        largest = np.full(stretch[-1] + 1, -np.inf)
        np.maximum.at(largest, stretch, weight)
        share = weight - largest[stretch]
        matters = share > _NEGLIGIBLE
        noise = self.noise.max(axis=(0, 2))
        size = self.density.max(axis=(0, 2))
        rough = (self._tail(self.density).max(axis=0) / size - noise) * np.exp(share) > _TOLERANCE
        for needs, unresolved in self._user_needs(own):
            matters, rough = matters | needs, rough | unresolved
        slope_error = (self._tail(self.slope) - noise * abs(self.slope).max(axis=1)) * self.width
        rough |= (matters | bounded) & (slope_error > _TOLERANCE * (1 + abs(self.growth)))
        rough |= matters & (abs(self.slope).max(axis=1) * self.width > 3)
        return rough & (self.width > 256 * np.spacing(abs(self.middle)))

    def _user_needs(self, own: OwnMeasures) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each average in each state: the panels that it draws on, and those of them that it has not resolved."""
        for state in (0, 1) if own.averages else ():
            flow = self.density[state] * (np.exp(self.log_peak) * self.width)[:, None]
            for value, gaps in own.integrands(self.moments(state)):
                amount = np.nan_to_num(value * flow, posinf=0, neginf=0)
                size, whole = abs(amount).max(axis=1), abs(amount).mean(axis=1).sum()
                unresolved = self._tail(amount) - self.noise[state].max(axis=1) * size > _TOLERANCE * whole
                for gap in gaps:  # a comparison that comes close may change and change back between two nodes
                    close = abs(gap).min(axis=1) < np.ptp(gap, axis=1) / 4
                    unresolved |= close & (flow.max(axis=1) > _TOLERANCE * min(whole, flow.sum()))
                yield size > np.exp(_NEGLIGIBLE) * whole, unresolved

    def _tail(self, values: np.ndarray) -> np.ndarray:
        return abs(values @ self._highest.T).sum(axis=-1)


def find_ends(motion: Motion, lower: float, upper: float, resolution: Resolution) -> tuple[End, End]:
    """The lower end and the upper one, for levels that are apart."""
    edges = motion.edges[(motion.edges > lower) & (motion.edges < upper)]
    points = np.concatenate(
        [[max(lower, min(upper, 0, *edges[:1]) - 1)], edges, [min(upper, max(lower, 0, *edges[-1:]) + 1)]]
    )
    widest = int(np.diff(points).argmax())
    drifts = motion.drifts(points[widest : widest + 2].mean(keepdims=True))[:, 0]
    rising, ends = int(drifts[1] > drifts[0]), []
    for level, state, inwards, neighbour in ((lower, 1 - rising, 1, points[1]), (upper, rising, -1, points[-2])):
        step = min(resolution.short_of_root * max(abs(level), min(upper - lower, 1)), abs(neighbour - level) / 8)
        approached = False
        if motion.smooth and np.isfinite(level):
            # x never arrives if its speed vanishes at least linearly.
            near, far = -inwards * motion.drifts(level + inwards * step * np.array([1, 4]))[state]
            approached = near <= 64 * motion.ties[state] or near < 0.3 * far
        ends.append(End(level, state, not approached, level + inwards * step if approached else level))
    return ends[0], ends[1]


def solve(motion: Motion, ends: tuple[End, End], own: OwnMeasures, resolution: Resolution) -> Grid:
    """The solution between the ends, refined until B and the user's integrands are resolved."""
    lower, upper = ends[0].inner, ends[1].inner
    edges = np.unique([lower, upper, *motion.edges[(motion.edges > lower) & (motion.edges < upper)]])
    finite = edges[np.isfinite(edges)]
    cuts = np.concatenate([finite, finite[0] - _TAIL * np.isinf(lower), finite[-1] + _TAIL * np.isinf(upper)])
    cuts = np.unique(cuts)
    if (motion.smooth or own.averages) and len(finite) < 100:
        cuts = divided(cuts, np.ones(len(cuts) - 1, bool), 3 if np.isinf(edges).any() else 4 * resolution.pieces)
    features = motion.leaving.features(-ends[0].position)
    # A feature within rounding of an end is the level itself.
    cuts = np.union1d(cuts, features[(features * (1 + 1e-12) > lower) & (features * (1 - 1e-12) < upper)])
    most = len(cuts) + _MOST_ADDED_PANELS
    for _ in range(_MOST_ROUNDS):
        grid = Grid(motion, cuts, ends[1].state, resolution)
        stretch = np.searchsorted(finite, grid.middle)
        rough = grid.rough(stretch, (stretch > 0) & (stretch < len(finite)), own)
        if not rough.any() or len(cuts) > most:
            break
        cuts = divided(cuts, rough, resolution.pieces)
    return grid


def divided(cuts: np.ndarray, chosen: np.ndarray, pieces: int) -> np.ndarray:
    """The cuts, with each chosen panel in equal pieces."""
    inner = cuts[:-1][chosen, None] + np.diff(cuts)[chosen, None] * np.arange(1, pieces) / pieces
    return np.union1d(cuts, inner)
