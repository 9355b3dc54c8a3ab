"""A pass through a zone where B varies, by integrating the same ODE numerically."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import LSODA, OdeSolution
from scipy.optimize import brentq

from derive.model.states import HIGH, LOW
from numeric.optimizer.descent import Arc, Descent, line
from numeric.optimizer.modes import Modes
from numeric.optimizer.zones import Zone

_TOLERANCES = np.array([1e-12, 1e-7])  # for W, and for its sensitivity, which only steers the next trial
_STALLED = 1e-11  # a drift this small beside the demand is at its root
_NEAR = 1e-4  # and one this small is near it
_HAIR = 1e-9  # a distance this small beside x is no distance
_MOST_STEPS = 10_000
_ZOOM = np.linspace(0, 1, 33)

Approach = tuple[int, float, float]  # a mode of the high state, a distance from its root, and a profit


class SmoothZone(Modes):
    """W alternates between lying on its floor and following the ODE."""

    def __init__(self, descent: Descent, zone: Zone) -> None:
        super().__init__(descent, zone)
        self.end = zone.bottom if zone.bottom > -math.inf else float(zone.grid[-1])
        self.still = _STALLED * self.problem.demand

    def descend(self) -> None:
        """Carry the descent to the zone's bottom."""
        descent, x = self.descent, self.zone.top
        while x > self.end and not descent.finished:
            if descent.difference > -math.inf and self._visit(x):
                x = self._move(x)
            if x > self.end and not descent.finished:
                x = self._rest(x)

    def _visit(self, x: float) -> bool:
        """Take B at x, and tell whether flux can pass there. Where the solver overshoots, fake a slow mode."""
        self.move_to(self.zone.quick_defection(x))
        low, high = self.drifts
        passable = low[-1] > self.still and high[0] < -self.still
        if not self.rising:
            self.rising, low[-1] = [len(low) - 1], self.still / 1000
        if not self.falling:
            self.falling, high[0] = [0], -self.still / 1000
        return passable

    def _derivatives(self, x: float, y: np.ndarray) -> tuple[float, float]:
        self._visit(x)
        difference, sensitivity = y.tolist()
        low, high = self.steepest(x, difference)
        slope = self.formulas.slope(*self.numbers(low, high), self.cost_slope, x, difference)
        return slope, self.formulas.sensitivity_slope(self.drifts[LOW][low], self.drifts[HIGH][high], sensitivity)

    def _slopes(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        rows = np.column_stack([values, values])
        return np.array([self._derivatives(point, row)[0] for point, row in zip(x.tolist(), rows, strict=True)])

    def _resting(self, state: int, x: np.ndarray) -> np.ndarray:
        defection = np.array([self.zone.quick_defection(point) for point in x.tolist()])
        return self.problem.resting(state, self.problem.drifts(state, defection))

    def _floor(self, x: np.ndarray) -> np.ndarray:
        return self.formulas.at_rest[LOW](self.descent.gain, self._resting(LOW, x), self.cost_slope, x)

    def _floor_shape(self, highest: Any, lowest: Any, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The floor and its slope, from points between two of the grid's: it has corners at those that are roots."""
        step = 1e-7 * np.maximum(-x, 1e-3 * self.problem.length)
        top, bottom = np.minimum(x + step, highest), np.maximum(x - step, lowest)
        with np.errstate(invalid="ignore"):
            slopes = (self._floor(top) - self._floor(bottom)) / (top - bottom)
        return self._floor(x), np.where(np.isfinite(slopes), slopes, 0.0)

    def _gains(self, x: np.ndarray, difference: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """The profit of the cycle with its lower level at x, or −∞."""
        resting = self._resting(HIGH, x)
        return self.formulas.cycle_gain(self.descent.gain, resting, self.cost_slope, x, difference, sensitivity)

    def _rest(self, top: float) -> float:
        """Keep W on its floor down to the next upper level, and return that level."""
        descent, zone, free = self.descent, self.zone, self.descent.difference == -math.inf
        if not free and descent.finish_if_settled(zone, top):
            return top

        knots = np.concatenate([[zone.top], zone.grid[1:-1], [self.end]])

        def leaves(x: np.ndarray) -> np.ndarray:
            below = np.searchsorted(-knots, -x, side="right").clip(1, len(knots) - 1)
            floor, slope = self._floor_shape(knots[below - 1], knots[below], x)
            if free:
                return floor > -np.inf
            # At a root of a rising mode's drift its marginal value is 0/0, so the solver starts a little below.
            drifts = self.problem.drifts(LOW, zone.defection(x))
            clear = ((drifts < 0) | (drifts > self.still)).all(axis=-1)
            passable = clear & np.array([self._visit(point) for point in x.tolist()])
            return passable & (self._slopes(x, np.where(passable, floor, 0.0)) < slope)

        points = np.concatenate([[top], zone.grid[zone.grid < top], [self.end]])
        found = np.flatnonzero(leaves(points[1:]))
        bottom = _first_true(leaves, *points[found[0] : found[0] + 2]) if len(found) else self.end
        points = np.append(points[points > bottom], bottom)
        floors = self._floor(points)
        # Resting in both states at one point is a cycle too.
        best = self._gains(points, floors, self.formulas.rest_sensitivity()).argmax()
        for at, x in enumerate(points.tolist()):
            if at and floors[at - 1 : at + 1].min() > -np.inf:
                below = min(int(np.count_nonzero(knots >= points[at - 1])), len(knots) - 1)
                shape = partial(self._floor_shape, knots[below - 1], knots[below])
                arc = Arc(zone, points[at - 1], x, shape)
                if x == bottom and len(found) and arc.top - x < _HAIR * max(-x, self.problem.length):
                    # Between a root and the solver's start the floor is already too steep. Any lesser slope will do.
                    slope = float(self._slopes(points[at:], floors[at:])[0])
                    slope -= abs(slope) + self.problem.scale / self.problem.demand
                    arc = line(zone, arc.top, x, floors[at - 1], slope)
                descent.arcs.append(arc)
            if at == best or x == bottom or at % 8 == 1:
                upper, lower = (self.problem.rest_in(state, zone.quick_defection(x), x) for state in (LOW, HIGH))
                descent.start_at(upper, zone, x)
                descent.offer(lower, zone, x, descent.difference, descent.sensitivity)
                if floors[at] > -np.inf and descent.finish_if_settled(zone, x):
                    break
        return bottom

    def _move(self, top: float) -> float:
        """Follow the ODE until W meets its floor or the descent ends, and return where."""
        descent, problem = self.descent, self.problem
        start, first_step = [descent.difference, descent.sensitivity], min(1e-6 * problem.length, top - self.end)
        errors = _TOLERANCES * [problem.scale, 1] / sum(problem.rates)
        solver = LSODA(self._derivatives, top, start, self.end, first_step, rtol=_TOLERANCES, atol=errors)
        points, pieces, approach = [top], [], (-1, 0.0, 0.0)
        last = self.zone.quick_defection(self.end)
        for _ in range(_MOST_STEPS + 100 * len(self.zone.grid)):
            if solver.step() or solver.t >= points[-1]:
                break
            x = solver.t
            points.append(x)
            pieces.append(solver.dense_output())
            descent.difference, descent.sensitivity = solver.y.tolist()
            self._visit(x)
            lowest = self.rising[0]
            if self.spare(LOW, lowest, lowest - 1, x, descent.difference) < -_STALLED * problem.scale:
                points[-1] = _first_true(lambda x: pieces[-1](x)[0] < self._floor(x), *points[-2:])
                descent.difference = float(pieces[-1](points[-1])[0])
                break
            approach = self._end_if_stalled(x, approach)
            # Higher up, a root of a drift could hide between the points at which the test looks.
            if len(points) % 16 == 0 and abs(self.zone.quick_defection(x) - last) < 1e-4 and not descent.finished:
                descent.finish_if_settled(self.zone, x)
            if descent.finished or solver.status != "running":
                break
        else:
            descent.finished = True
        # If the solver gave up, the certificate will show it.
        descent.finished |= solver.status == "failed" or not pieces
        if pieces:
            solution = OdeSolution(points, pieces)
            self._add_arcs(np.array(points), solution)
            self._offer_levels(np.array(points), solution)
        return points[-1]

    def _end_if_stalled(self, x: float, previous: Approach) -> Approach:
        """End the descent near a root of the high state's drift, where W grows without bound if the gain is too low.

        Rounding keeps the solver from the root itself. But the profit of resting just short of it is off by a multiple
        of drift / sensitivity, so the last two steps extrapolate to the root.
        """
        descent, problem = self.descent, self.problem
        _, mode = self.steepest(x, descent.difference)
        drift, (lower, gain) = self.drifts[HIGH][mode], descent.open_end(self.zone, x, mode)
        weight = 1 - problem.rates[HIGH] * descent.sensitivity
        distance, excess = drift / weight, min(1.0, weight * (gain - descent.gain) / problem.scale)
        if descent.is_negligible():
            descent.keep(lower, gain)
            descent.finished = True
        elif -drift < self.still + _NEAR * excess * problem.demand and previous[0] == mode:
            _, farther, earlier = previous
            at_root = gain + (gain - earlier) * distance / (farther - distance) if farther < distance else -math.inf
            if at_root > descent.gain:
                descent.keep(lower, at_root)
                descent.finished = True
        return mode, distance, gain

    def _add_arcs(self, points: np.ndarray, solution: OdeSolution) -> None:
        """One arc for each pair of modes."""

        def shape(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = solution(x)[0]
            return values, self._slopes(x, values)

        def modes_at(x: float, difference: float) -> tuple[int, int]:
            self._visit(x)
            return self.steepest(x, difference)

        def beyond(state: int, switch: int, x: float) -> float:
            difference = float(solution(x)[0])
            return modes_at(x, difference)[state] - switch - 0.5

        cuts = {points[0], points[-1]}
        modes = np.array(list(map(modes_at, points.tolist(), solution(points)[0].tolist())))
        for at, state in np.argwhere(np.diff(modes, axis=0)):
            for switch in range(*sorted(modes[at : at + 2, state])):
                test = partial(beyond, state, switch)
                if test(points[at]) * test(points[at + 1]) < 0:
                    cuts.add(
                        brentq(
                            test, points[at + 1], points[at], xtol=1e-16 * self.problem.length, rtol=1e-13, disp=False
                        )
                    )
        for top, bottom in pairwise(sorted(map(float, cuts), reverse=True)):
            middle = (top + bottom) / 2
            self.descent.arcs.append(Arc(self.zone, top, bottom, shape, modes_at(middle, float(solution(middle)[0]))))

    def _offer_levels(self, points: np.ndarray, solution: OdeSolution) -> None:
        """Close in on the few best lower levels among the solver's steps."""
        gains = np.pad(self._gains(points, *solution(points)), 1, constant_values=-np.inf)
        peaks = np.flatnonzero((gains[1:-1] > gains[:-2]) & (gains[1:-1] >= gains[2:]))
        for peak in peaks[np.argsort(-gains[peaks + 1])][:3]:
            x = points[max(peak - 1, 0) : peak + 2]
            for _ in range(10):
                x = x[0] + _ZOOM * (x[-1] - x[0])
                best = int(self._gains(x, *solution(x)).argmax())
                level, x = float(x[best]), x[max(best - 1, 0) : best + 2]
            lower = self.problem.rest_in(HIGH, self.zone.quick_defection(level), level)
            self.descent.offer(lower, self.zone, level, *solution(level))


def _first_true(test: Callable[[np.ndarray], np.ndarray], top: float, bottom: float) -> float:
    """The highest point below `top` at which a test holds, given that it holds at `bottom`."""
    for _ in range(11):
        x = np.linspace(top, bottom, len(_ZOOM))
        first = int(np.append(test(x[1:-1]), True).argmax())
        top, bottom = x[first : first + 2]
        if top - bottom < 1e-14 * -bottom:
            break
    return float(bottom)
