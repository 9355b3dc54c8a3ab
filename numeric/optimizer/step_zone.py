"""The trajectory through a zone where B is constant, in closed form from one change of mode to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.problem import RestPoint
from numeric.optimizer.trajectory import Arc, Trajectory, line
from numeric.optimizer.zone_equations import ZoneEquations

_GROWTH = 8.0  # an arc is cut where errors have grown by e to this power
_DEEPEST = 1e18  # in typical lengths


@dataclass(frozen=True, slots=True)
class _LinearSolution:
    """The linear ODE's solution through a point."""

    formulas: SimpleNamespace
    x: float
    value: float
    slope: float
    feedback: float
    forcing: float

    def at(self, x: float) -> float:
        return self.value + self.formulas.change(self.slope, self.feedback, self.forcing, x - self.x)

    def slope_at(self, x: float) -> float:
        return self.formulas.slope_after(self.slope, self.feedback, self.forcing, x - self.x)

    def shape(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = x.ravel().tolist()
        return np.reshape(list(map(self.at, points)), x.shape), np.reshape(list(map(self.slope_at, points)), x.shape)


class StepZone(ZoneEquations):
    """Within each arc both modes are fixed, and the ODE is linear."""

    @cached_property
    def rests(self) -> list[RestPoint]:
        """How x would rest anywhere in the zone, in each state."""
        return [self.problem.rest_in(state, self.zone.constant, self.zone.bottom) for state in (LOW, HIGH)]

    def integrate(self, x: float) -> None:
        """Carry the trajectory from x to the zone's bottom."""
        trajectory, zone = self.trajectory, self.zone
        last = zone.bottom == -math.inf
        if self.rising and self.falling and trajectory.difference > -math.inf:
            modes: tuple[int, int] | None = self.steepest(x, trajectory.difference)
            while modes and x > zone.bottom and not trajectory.finished:
                x, modes = self._advance(x, modes)
            if modes:
                return
        if last:
            trajectory.finished = True
            return
        # Either W has come down to its floor, or no flux can pass and it may fall there at once.
        floor = trajectory.floor(zone, zone.bottom, self.rests[LOW].earnings)
        if floor > -math.inf and trajectory.difference > -math.inf and x > zone.bottom:
            slope = (trajectory.difference - floor) / (x - zone.bottom)
            trajectory.arcs.append(line(zone, x, zone.bottom, trajectory.difference, slope))
        trajectory.difference = -math.inf

    def _advance(self, top: float, modes: tuple[int, int]) -> tuple[float, tuple[int, int] | None]:
        """Add one arc. Return its bottom, and the modes below it: None if W is then on its floor."""
        trajectory, zone, formulas, problem = self.trajectory, self.zone, self.formulas, self.problem
        drifts = self.drifts[LOW][modes[LOW]], self.drifts[HIGH][modes[HIGH]]
        slope = formulas.slope(*self.arguments(*modes), self.cost_slope, top, trajectory.difference)
        feedback, forcing = formulas.feedback(*drifts), formulas.forcing(*drifts, self.cost_slope)
        solution = _LinearSolution(formulas, top, trajectory.difference, slope, feedback, forcing)
        start = trajectory.sensitivity
        sensitivity = _LinearSolution(formulas, top, start, formulas.sensitivity_slope(*drifts, start), feedback, 0.0)

        if top <= 0 and slope * -drifts[HIGH] >= -TIE_TOLERANCE * problem.scale and trajectory.settle(zone, top):
            return top, modes
        bottom = zone.bottom if zone.bottom > -math.inf else top - 4 * (zone.top - top + problem.length)
        if feedback < 0:
            bottom = max(bottom, min(top + _GROWTH / feedback, math.nextafter(top, -math.inf)))

        following: tuple[int, int] | None = modes
        turns = []
        for state in (LOW, HIGH):
            turns.append(_roots(solution.slope_at, top, bottom, formulas.turning[state](self.cost_slope)))
            if change := self._first_change(state, modes[state], solution, [top, *turns[state], bottom]):
                bottom, mode = change
                following = (mode, modes[HIGH]) if state == LOW else (modes[LOW], mode)

        trajectory.arcs.append(Arc(zone, top, bottom, solution.shape, modes))
        for x in turns[HIGH] + [bottom] * (zone.bottom == -math.inf):
            if bottom <= x < 0:
                trajectory.try_lower_level(self.rests[HIGH]._replace(x=x), zone, x, solution.at(x), sensitivity.at(x))
        trajectory.difference, trajectory.sensitivity = solution.at(bottom), sensitivity.at(bottom)
        if trajectory.is_negligible():
            trajectory.keep_if_best(*trajectory.open_end(zone, bottom, modes[HIGH]))
        trajectory.finished = trajectory.is_negligible() or bottom < -_DEEPEST * problem.length
        return bottom, following if following and following[LOW] in self.rising else None

    def _first_change(
        self, state: int, mode: int, solution: _LinearSolution, points: list[float]
    ) -> tuple[float, int] | None:
        """Where a neighbouring mode first becomes the better one. The test for it is monotone between `points`."""
        if state == LOW:  # below the first rising mode lies the floor, which W cannot meet twice above 0
            allowed = range(self.rising[0] - (self.zone.top <= 0), self.rising[-1] + 1)
        else:
            allowed = range(len(self.falling))
        # Going a little past the tie keeps rounding from switching back and forth.
        size = abs(self.trajectory.gain) + abs(self.earnings[state][mode]) + abs(self.cost_slope * points[0])
        past = 4 * TIE_TOLERANCE * (size + self.problem.scale)

        def lead(other: int, x: float) -> float:
            slack = self.slack(state, mode, min(mode, other), x, solution.at(x))
            return (slack if (other > mode) == (state == LOW) else -slack) - past

        for top, bottom in pairwise(points):
            for other in (mode + 1, mode - 1):
                if other in allowed and (at_bottom := lead(other, bottom)) > 0 and at_bottom > lead(other, top):
                    return next(iter(_roots(partial(lead, other), top, bottom)), top), other
        return None


def _roots(function: Callable[[float], float], top: float, bottom: float, target: float = 0.0) -> list[float]:
    """Where a monotone function meets the target between the points: once, or not at all."""
    if (function(top) > target) == (function(bottom) > target):
        return []
    return [
        brentq(lambda x: function(x) - target, bottom, top, xtol=1e-300, rtol=TIE_TOLERANCE, maxiter=400, disp=False)
    ]


def integrate_stock(trajectory: Trajectory, highest: float) -> None:
    """Start the trajectory: at the best upper level, up to `highest`, if that is above 0."""
    problem = trajectory.problem
    stock = StepZone(trajectory, problem.zones[0])
    rest = stock.rests[LOW]
    if not (stock.rising and stock.falling):
        return
    if stock.cost_slope:
        pairs = (stock.arguments(stock.rising[0], high) for high in stock.falling)
        level = max(problem.formulas.upper_level(*pair, rest.earnings, stock.cost_slope) for pair in pairs)
    else:
        level = math.inf if stock.slope(0.0, trajectory.floor(stock.zone, 0.0, rest.earnings)) < 0 else 0.0
    if (level := min(level, highest)) > 0:
        trajectory.start_at(rest._replace(x=level), stock.zone, level)
        stock.integrate(level)
