"""W along the axis of x, integrated from the top down for a trial gain.

The gain is the constant Π of the Bellman equations, and a profit is what a policy earns. They agree at the optimum.

The trajectory follows the least W that the Bellman inequalities allow. Resting in the low state sets a floor under W,
and each time that W leaves the floor is a possible upper level. Resting in the high state sets a ceiling. If W breaks
it, the modes passed on the way form a policy that earns more than the trial gain; if it never does, no policy does.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.certificate import pointwise
from numeric.optimizer.problem import Edge, Problem, RestPoint
from numeric.optimizer.zones import Zone

Shape = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

# Past this ratio of the probability above x to the flux at x, what happens below cannot change a profit.
NEGLIGIBLE = 1e30
# By how much an inequality may fail and still count as holding, relative to the problem's scale.
_SETTLED_SMOOTH, _SETTLED_STEP = 3e-11, 1e-13
# A look at whether it has settled scans every sample below. Where those are many, a share is passed before the next.
_FEW_SAMPLES, _SHARE_PASSED = 512, 1 / 8
_BETWEEN = np.array([1e-3, 0.2, 0.4, 0.6, 0.8, 1 - 1e-3])  # two samples, where B varies


class Arc(NamedTuple):
    """A piece of W within a zone. `modes` is None where no policy is read from it.

    `shape` gives W and W′ on falling rows of x, none of which passes one of `knots` or of the zone's grid.
    """

    zone: Zone
    top: float
    bottom: float
    shape: Shape
    modes: tuple[int, int] | None = None
    knots: np.ndarray = np.empty(0)


class Cycle(NamedTuple):
    """A policy as its two levels and the arcs between them, which start at `arcs[first]`, with its profit."""

    profit: float
    upper: RestPoint
    lower: RestPoint
    first: int


def line(zone: Zone, top: float, bottom: float, value: float, slope: float) -> Arc:
    """The straight arc that has this value at its top."""
    return Arc(zone, top, bottom, lambda x: (value + slope * (x - top), np.full(x.shape, slope)))


@dataclass
class Trajectory:
    """W and its sensitivity to the gain at the lowest x so far. W is −∞ while it is free to lie on its floor."""

    problem: Problem
    gain: float
    arcs: list[Arc]
    difference: float = -math.inf
    sensitivity: float = 0.0
    upper: RestPoint | None = None
    first: int = 0
    best: Cycle | None = None
    finished: bool = False
    beyond: float = -math.inf  # the least W below the last arc
    next_check: float = math.inf  # above this x, `settle` does not look

    def floor(self, zone: Zone, x: float, earnings: float) -> float:
        """The least W at which resting in the low state earns no more than the gain."""
        return float(self.problem.formulas.at_rest[LOW](self.gain, earnings, self.problem.cost_slope(zone), x))

    def start_at(self, upper: RestPoint, zone: Zone, x: float) -> None:
        """Begin a new cycle, from the floor."""
        difference = self.floor(zone, x, upper.earnings)
        self.upper, self.first, self.difference = upper, len(self.arcs), difference
        self.sensitivity = self.problem.formulas.rest_sensitivity()
        if difference > -math.inf:
            self.arcs.append(line(zone, x, x, difference, 0.0))

    def cycle_profit(self, earnings: float, zone: Zone, x: float, difference: float, sensitivity: float) -> float:
        """The profit if x rests here in the high state, with these earnings."""
        cost_slope = self.problem.cost_slope(zone)
        return float(self.problem.formulas.cycle_gain(self.gain, earnings, cost_slope, x, difference, sensitivity))

    def resting_profits(
        self, zone: Zone, x: np.ndarray, difference: np.ndarray, sensitivity: np.ndarray | float
    ) -> np.ndarray:
        """The profit of the cycle with its lower level at each x of a zone where B varies, or −∞."""
        problem = self.problem
        resting = problem.resting(HIGH, problem.drifts(HIGH, zone.quick_defection(x)))
        return problem.formulas.cycle_gain(self.gain, resting, problem.cost_slope(zone), x, difference, sensitivity)

    def try_lower_level(self, lower: RestPoint, zone: Zone, x: float, difference: float, sensitivity: float) -> None:
        """Consider the cycle that ends at this lower level."""
        if -math.inf not in (lower.earnings, difference):
            self.keep_if_best(lower, self.cycle_profit(lower.earnings, zone, x, difference, sensitivity))

    def keep_if_best(self, lower: RestPoint, profit: float) -> None:
        """Remember the cycle with this lower level and profit, if it is the best so far."""
        better = self.best is None or profit > self.best.profit + TIE_TOLERANCE * abs(profit)
        if better and self.upper and lower.x <= self.upper.x:
            self.best = Cycle(profit, self.upper, lower, self.first)

    def open_end(self, zone: Zone, x: float, mode: int) -> tuple[RestPoint, float]:
        """Keeping this mode of the high state from here down, and the profit if that is as good as resting here."""
        lower = RestPoint(-math.inf, mode, self.problem.mode_tables[HIGH].earnings[mode])
        return lower, self.cycle_profit(lower.earnings, zone, x, self.difference, self.sensitivity)

    def is_negligible(self) -> bool:
        """Whether x is so rarely this low that the integration may stop."""
        return -self.sensitivity * self.problem.rates[HIGH] > NEGLIGIBLE

    def cross(self, edge: Edge) -> None:
        """Try resting at the edge between two zones, and just beside it if that earns more."""
        for upper, lower in zip(edge.uppers, edge.lowers, strict=True):
            if upper and self.floor(edge.below, edge.below.top, upper.earnings) > self.difference:
                self.start_at(upper, edge.below, edge.below.top)
            if lower:
                self.try_lower_level(lower, edge.below, edge.below.top, self.difference, self.sensitivity)

    def settle(self, zone: Zone, x: float) -> bool:
        """End the trajectory if a constant W satisfies the inequalities from x down, and say whether one does.

        No lower cycle then beats the trial gain. W may jump up on the way down, so it takes the highest floor below.
        """
        if x > self.next_check:
            return False
        problem, cost_slope = self.problem, self.problem.cost_slope(zone)
        points, defections = problem.samples
        below = points < x
        here = zone.quick_defection(np.array([x])) if zone.curve else zone.constant
        points, defections = np.append(x, points[below]), np.append(here, defections[below])
        if len(points) > _FEW_SAMPLES:
            self.next_check = float(points[int(_SHARE_PASSED * (len(points) - _FEW_SAMPLES))])
        edges, *earnings = problem.edge_earnings[:, problem.edge_earnings[0] < x]
        floor, resting = problem.formulas.at_rest[LOW], problem.resting(LOW, problem.drifts(LOW, defections))
        floors = floor(self.gain, resting, cost_slope, points)
        at_edges = floor(self.gain, earnings[LOW], cost_slope, edges).max(initial=self.difference)
        difference = float(max(at_edges, _highest(floors) if zone.curve else floors.max()))
        most = self.gain + (_SETTLED_SMOOTH if zone.curve else _SETTLED_STEP) * problem.scale

        def along(points: np.ndarray, defections: np.ndarray) -> np.ndarray:
            return pointwise(problem, defections, cost_slope, points, np.full(points.shape, difference), 0 * points)

        def bounds() -> Iterator[float]:
            """The cheapest first."""
            in_high = problem.formulas.hamiltonian[HIGH](earnings[HIGH], 0.0, 0.0, cost_slope, edges, difference)
            yield in_high.max(initial=-np.inf)
            yield along(points, defections).max()
            for start in range(0, len(points) - 1, _FEW_SAMPLES) if zone.curve else ():
                ends = points[start : start + _FEW_SAMPLES + 1]
                inner = (ends[:-1, None] + np.diff(ends)[:, None] * _BETWEEN).ravel()
                yield _highest(along(inner, problem.defection(problem.zones_above(inner), inner)))

        if settled := all(bound <= most for bound in bounds()):
            self.finished, self.beyond = True, difference
        return settled


def _highest(samples: np.ndarray) -> float:
    """The largest value of a function, allowing for a maximum between two samples. Where it is −∞ it does not exist."""
    peaks = 1 + np.flatnonzero((samples[1:-1] > samples[:-2]) & (samples[1:-1] > samples[2:]))
    rises = samples[peaks] - samples[[peaks - 1, peaks + 1]]
    return float((samples[peaks] + np.where(rises < np.inf, rises, 0).max(axis=0)).max(initial=samples.max()))
