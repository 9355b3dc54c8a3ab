"""W along the axis of x, integrated from the top down for a trial gain.

The gain is the constant Π of the Bellman equations, and a profit is what a policy earns. They agree at the optimum.

The trajectory follows the least W that the Bellman inequalities allow. Resting in the low state sets a floor under W,
and each time that W leaves the floor is a possible upper level. Resting in the high state sets a ceiling. If W breaks
it, the modes passed on the way form a policy that earns more than the trial gain; if it never does, no policy does.
"""

import math
from collections.abc import Callable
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


class Arc(NamedTuple):
    """A piece of W within a zone. `shape` gives W and W′. `modes` is None where no policy is read from it."""

    zone: Zone
    top: float
    bottom: float
    shape: Shape
    modes: tuple[int, int] | None = None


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

    def is_settled(self, zone: Zone, x: float) -> bool:
        """Whether the inequalities hold from x down with W as it is: then no lower cycle beats the trial gain."""
        problem, cost_slope = self.problem, self.problem.cost_slope(zone)
        points, defections = problem.samples
        defections = np.append(zone.quick_defection(x) if zone.curve else zone.constant, defections[points < x])
        points = np.append(x, points[points < x])
        along = pointwise(problem, defections, cost_slope, points, np.full(points.shape, self.difference), 0 * points)
        bounds = [along]
        if zone.curve:  # a maximum may lie between two points
            peaks = np.flatnonzero((along[1:-1] > along[:-2]) & (along[1:-1] > along[2:]))
            bounds.append(2 * along[peaks + 1] - np.minimum(along[peaks], along[peaks + 2]))
        edges, *earnings = problem.edge_earnings[:, problem.edge_earnings[0] < x]
        for hamiltonian, earned in zip(problem.formulas.hamiltonian, earnings, strict=True):
            bounds.append(hamiltonian(earned, 0.0, 0.0, cost_slope, edges, self.difference))
        tolerance = _SETTLED_SMOOTH if zone.curve else _SETTLED_STEP
        return bool(np.concatenate(bounds).max() <= self.gain + tolerance * problem.scale)
