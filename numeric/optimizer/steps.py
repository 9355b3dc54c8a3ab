"""A pass through a zone where B is constant, in closed form from one change of mode to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from numeric.optimizer.descent import Arc, Descent, line
from numeric.optimizer.problem import HIGH, LOW, ROUNDING
from numeric.optimizer.zones import Zone

_GROWTH = 8.0  # an arc is cut where errors have grown by e to this power
_DEEPEST = 1e18  # in typical lengths


@dataclass(frozen=True, slots=True)
class _Solution:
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
        points = x.tolist()
        return np.array([self.at(point) for point in points]), np.array([self.slope_at(point) for point in points])


class StepZone:
    """What is fixed within the zone: the modes in which x rises in the low state, and falls in the high state."""

    def __init__(self, descent: Descent, zone: Zone) -> None:
        problem = descent.problem
        self.descent, self.zone, self.formulas = descent, zone, problem.formulas
        self.cost_slope = problem.cost_slope(zone)
        self.drifts = [problem.drifts(state, zone.level).tolist() for state in (LOW, HIGH)]
        self.earnings = [menu.earnings.tolist() for menu in problem.menus]
        self.switches = [menu.switches.tolist() for menu in problem.menus]
        self.rests = [problem.rest_in(state, zone, zone.bottom) for state in (LOW, HIGH)]
        self.rising = [mode for mode, drift in enumerate(self.drifts[LOW]) if drift > 0]
        self.falling = [mode for mode, drift in enumerate(self.drifts[HIGH]) if drift < 0]

    def modes_at(self, x: float, difference: float) -> tuple[int, int]:
        """The modes that give the steepest W′ that the inequalities allow."""

        def marginal(state: int, mode: int) -> float:
            earnings, drift = self.earnings[state][mode], self.drifts[state][mode]
            return self.formulas.marginal[state](self.descent.gain, earnings, drift, self.cost_slope, x, difference)

        low = min(self.rising, key=lambda mode: marginal(LOW, mode))
        return low, max(self.falling, key=lambda mode: marginal(HIGH, mode))

    def numbers(self, low: int, high: int) -> tuple[float, ...]:
        """The gain, then the earnings and drift of each mode: how the formulas for a pair of modes begin."""
        earnings, drifts = self.earnings, self.drifts
        return self.descent.gain, earnings[LOW][low], drifts[LOW][low], earnings[HIGH][high], drifts[HIGH][high]

    def slope(self, x: float, difference: float) -> float:
        """The steepest W′ that the inequalities allow."""
        return self.formulas.slope(*self.numbers(*self.modes_at(x, difference)), self.cost_slope, x, difference)

    def descend(self, x: float) -> None:
        """Carry the descent from x to the zone's bottom."""
        descent, zone = self.descent, self.zone
        last = zone.bottom == -math.inf
        if self.rising and self.falling and descent.difference > -math.inf:
            modes: tuple[int, int] | None = self.modes_at(x, descent.difference)
            while modes and x > zone.bottom and not descent.finished:
                x, modes = self._advance(x, modes)
            if modes:
                return
        if last:
            descent.finished = True
            return
        # Either W has come down to its floor, or no flux can pass and it may fall there at once.
        floor = descent.floor(zone, zone.bottom, self.rests[LOW].earnings)
        if floor > -math.inf and descent.difference > -math.inf and x > zone.bottom:
            slope = (descent.difference - floor) / (x - zone.bottom)
            descent.arcs.append(line(zone, x, zone.bottom, descent.difference, slope))
        descent.difference = -math.inf

    def _advance(self, top: float, modes: tuple[int, int]) -> tuple[float, tuple[int, int] | None]:
        """Add one arc. Return its bottom, and the modes below it: None if W is then on its floor."""
        descent, zone, formulas, problem = self.descent, self.zone, self.formulas, self.descent.problem
        drifts = self.drifts[LOW][modes[LOW]], self.drifts[HIGH][modes[HIGH]]
        slope = formulas.slope(*self.numbers(*modes), self.cost_slope, top, descent.difference)
        feedback, forcing = formulas.feedback(*drifts), formulas.forcing(*drifts, self.cost_slope)
        solution = _Solution(formulas, top, descent.difference, slope, feedback, forcing)
        start = descent.sensitivity
        sensitivity = _Solution(formulas, top, start, formulas.sensitivity_slope(*drifts, start), feedback, 0.0)

        if top <= 0 and slope * -drifts[HIGH] >= -ROUNDING * problem.scale and descent.finish_if_settled(zone, top):
            return top, modes
        bottom = zone.bottom if zone.bottom > -math.inf else top - 4 * (zone.top - top + problem.length)
        if feedback < 0:
            bottom = max(bottom, min(top + _GROWTH / feedback, math.nextafter(top, -math.inf)))

        following: tuple[int, int] | None = modes
        turns = []
        for state in (LOW, HIGH):
            turning = formulas.turning[state](self.cost_slope)
            turns.append(_root(lambda x, turning=turning: solution.slope_at(x) - turning, top, bottom))  # type: ignore[misc]
            if change := self._first_change(state, modes[state], solution, [top, *turns[state], bottom]):
                bottom, mode = change
                following = (mode, modes[HIGH]) if state == LOW else (modes[LOW], mode)

        descent.arcs.append(Arc(zone, top, bottom, solution.shape, modes))
        for x in turns[HIGH] + [bottom] * (zone.bottom == -math.inf):
            if bottom <= x < 0:
                descent.offer(self.rests[HIGH]._replace(x=x), zone, x, solution.at(x), sensitivity.at(x))
        descent.difference, descent.sensitivity = solution.at(bottom), sensitivity.at(bottom)
        if descent.is_negligible():
            descent.keep(*descent.open_end(zone, bottom, modes[HIGH]))
        descent.finished = descent.is_negligible() or bottom < -_DEEPEST * problem.length
        return bottom, following if following and following[LOW] in self.rising else None

    def _first_change(
        self, state: int, mode: int, solution: _Solution, points: list[float]
    ) -> tuple[float, int] | None:
        """Where a neighbouring mode first becomes the better one. The test for it is monotone between `points`."""
        growth, gain = self.formulas.growth[state], self.descent.gain
        earnings, drift = self.earnings[state][mode], self.drifts[state][mode]
        if state == LOW:  # below the first rising mode lies the floor, which W cannot meet twice above 0
            allowed = range(self.rising[0] - (self.zone.top <= 0), self.rising[-1] + 1)
        else:
            allowed = range(len(self.falling))
        # Going a little past the tie keeps rounding from switching back and forth.
        size = abs(gain) + abs(earnings) + abs(self.cost_slope * points[0]) + self.descent.problem.scale
        for top, bottom in pairwise(points):
            for step in (1, -1):
                if mode + step not in allowed:
                    continue
                switch, sign = self.switches[state][min(mode, mode + step)], step * math.copysign(1, drift)

                def lead(x: float, switch: float = switch, sign: float = sign) -> float:
                    excess = gain - growth(earnings, drift, switch, self.cost_slope, x, solution.at(x))
                    return sign * excess - 4 * ROUNDING * size

                if (at_bottom := lead(bottom)) > 0 and at_bottom > lead(top):
                    return next(iter(_root(lead, top, bottom)), top), mode + step
        return None


def _root(function: Callable[[float], float], top: float, bottom: float) -> list[float]:
    """The root of a monotone function, if it has one between the points."""
    if (function(top) > 0) == (function(bottom) > 0):
        return []
    return [brentq(function, bottom, top, xtol=1e-300, rtol=ROUNDING, maxiter=400, disp=False)]


def descend_stock(descent: Descent, highest: float) -> None:
    """Start the descent: at the best upper level, up to `highest`, if that is above 0."""
    problem = descent.problem
    stock = StepZone(descent, problem.zones[0])
    rest = stock.rests[LOW]
    if not (stock.rising and stock.falling):
        return
    if stock.cost_slope:
        pairs = (stock.numbers(stock.rising[0], high) for high in stock.falling)
        level = max(problem.formulas.upper_level(*pair, rest.earnings, stock.cost_slope) for pair in pairs)
    else:
        level = math.inf if stock.slope(0.0, descent.floor(stock.zone, 0.0, rest.earnings)) < 0 else 0.0
    if (level := min(level, highest)) > 0:
        descent.start_at(rest._replace(x=level), stock.zone, level)
        stock.descend(level)
