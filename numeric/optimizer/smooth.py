"""A pass through a zone where B varies, by integrating the same ODE numerically."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA, OdeSolution
from scipy.optimize import brentq

from numeric.optimizer.descent import Arc, Descent
from numeric.optimizer.problem import HIGH, LOW
from numeric.optimizer.zones import Zone

_TOLERANCES = np.array([1e-12, 1e-7])  # for W, and for its sensitivity, which only steers the next trial
_STALLED = 1e-11  # a drift this small beside the demand is at its root
_NEAR = 1e-4  # and one this small is near it
_MOST_STEPS = 10_000
_ZOOM = np.linspace(0, 1, 33)


class SmoothZone:
    """W alternates between lying on its floor and following the ODE."""

    def __init__(self, descent: Descent, zone: Zone) -> None:
        self.descent, self.zone, self.problem = descent, zone, descent.problem
        self.formulas, self.cost_slope = self.problem.formulas, self.problem.cost_slope(zone)
        self.end = zone.bottom if zone.bottom > -math.inf else float(zone.grid[-1])
        self.still = _STALLED * self.problem.demand
        self.size = self.problem.scale / sum(self.problem.rates)  # of W

    def descend(self) -> None:
        """Carry the descent to the zone's bottom."""
        descent, x = self.descent, self.zone.top
        while x > self.end and not descent.finished:
            if descent.difference > -math.inf and self._passable(np.array([x]))[0]:
                x = self._move(x)
            if x > self.end and not descent.finished:
                x = self._rest(x)

    def _drifts(self, x: np.ndarray) -> list[np.ndarray]:
        defection = self.zone.defection(x)
        return [self.problem.drifts(state, defection) for state in (LOW, HIGH)]

    def _passable(self, x: np.ndarray) -> np.ndarray:
        low, high = self._drifts(x)
        return (low[:, -1] > self.still) & (high[:, 0] < -self.still)

    def _floor(self, x: np.ndarray) -> np.ndarray:
        resting = self.problem.resting(LOW, self.problem.drifts(LOW, self.zone.defection(x)))
        return self.formulas.at_rest[LOW](self.descent.gain, resting, self.cost_slope, x)

    def _floor_shape(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = 1e-7 * np.maximum(-x, 1e-3 * self.problem.length)
        top, bottom = np.minimum(x + step, self.zone.top), np.maximum(x - step, self.end)
        with np.errstate(invalid="ignore"):
            slopes = (self._floor(top) - self._floor(bottom)) / (top - bottom)
        return self._floor(x), np.where(np.isfinite(slopes), slopes, 0.0)

    def _best_modes(self, x: np.ndarray, difference: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """In each state the mode that gives the steepest W′, its drift, and the marginal value of surplus."""
        chosen, rows = [], np.arange(len(x))
        for state, sign, drifts in zip((LOW, HIGH), (1, -1), self._drifts(x), strict=True):
            moving = sign * drifts > self.still / 100
            moving[:, -1 if state == LOW else 0] = True  # the solver may probe where no mode moves
            drifts = sign * np.maximum(sign * drifts, self.still / 100)
            earnings = self.problem.menus[state].earnings
            point = self.cost_slope, x[:, None], difference[:, None]
            marginals = self.formulas.marginal[state](self.descent.gain, earnings, drifts, *point)
            modes = np.where(moving, sign * marginals, np.inf).argmin(axis=1)
            chosen.append((modes, drifts[rows, modes], marginals[rows, modes]))
        return chosen

    def _slopes(self, x: np.ndarray, difference: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """W′, and the two drifts."""
        (low, rising, _), (high, falling, _) = self._best_modes(x, difference)
        pair = self.problem.menus[LOW].earnings[low], rising, self.problem.menus[HIGH].earnings[high], falling
        return self.formulas.slope(self.descent.gain, *pair, self.cost_slope, x, difference), rising, falling

    def _rest(self, top: float) -> float:
        """Keep W on its floor down to the next upper level, and return that level."""
        descent, zone = self.descent, self.zone
        if descent.difference > -math.inf and descent.finish_if_settled(zone, top):
            return top

        def leaves(x: np.ndarray) -> np.ndarray:
            floor, slope = self._floor_shape(x)
            if descent.difference == -math.inf:
                return floor > -np.inf
            passable = self._passable(x)
            return passable & (self._slopes(x, np.where(passable, floor, 0.0))[0] < slope)

        points = np.concatenate([[top], zone.grid[zone.grid < top], [self.end]])
        found = np.flatnonzero(leaves(points[1:]))
        bottom = _first_true(leaves, *points[found[0] : found[0] + 2]) if len(found) else self.end
        points = np.append(points[points > bottom], bottom)
        floors = self._floor(points)
        # Resting in both states at one point is a cycle too.
        best = self._gains(points, floors, self.formulas.rest_sensitivity()).argmax()
        for at, x in enumerate(points.tolist()):
            if at and floors[at - 1 : at + 1].min() > -np.inf:
                descent.arcs.append(Arc(zone, points[at - 1], x, self._floor_shape))
            if at == best or x == bottom:
                descent.start_at(self.problem.rest_in(LOW, zone, x), zone, x)
                descent.offer(self.problem.rest_in(HIGH, zone, x), zone, x, descent.difference, descent.sensitivity)
        return bottom

    def _move(self, top: float) -> float:
        """Follow the ODE until W meets its floor or the descent ends, and return where."""
        descent = self.descent

        def derivatives(x: float, y: np.ndarray) -> tuple[float, float]:
            slope, rising, falling = self._slopes(np.array([x]), y[:1])
            return slope[0], self.formulas.sensitivity_slope(rising[0], falling[0], y[1])

        start = [descent.difference, descent.sensitivity]
        sizes = np.array([self.size, 1 / sum(self.problem.rates)])
        first_step = min(1e-6 * self.problem.length, top - self.end)
        solver = LSODA(derivatives, top, start, self.end, first_step, rtol=_TOLERANCES, atol=_TOLERANCES * sizes)
        points, pieces, approach = [top], [], (-1, 0.0, 0.0)
        most_steps = _MOST_STEPS + 100 * len(self.zone.grid)
        while solver.status == "running" and not descent.finished and len(points) < most_steps:
            solver.step()
            if solver.status == "failed" or solver.t >= points[-1]:
                continue
            points.append(solver.t)
            pieces.append(solver.dense_output())
            here, (descent.difference, descent.sensitivity) = np.array([solver.t]), solver.y.tolist()
            if descent.difference < self._floor(here)[0] - _STALLED * self.size:
                points[-1] = _first_true(lambda x: pieces[-1](x)[0] < self._floor(x), *points[-2:])
                descent.difference = float(pieces[-1](points[-1])[0])
                break
            approach = self._end_if_stalled(solver.t, approach)
            if len(points) % 8 == 0 and not descent.finished and descent.difference < pieces[-1](points[-2])[0]:
                descent.finish_if_settled(self.zone, solver.t)
        else:
            descent.finished |= solver.status != "finished"
        if pieces:
            self._record(np.array(points), OdeSolution(points, pieces))
        return points[-1]

    def _end_if_stalled(self, x: float, previous: tuple[int, float, float]) -> tuple[int, float, float]:
        """End the descent near a root of the high state's drift, where W grows without bound if the gain is too low.

        Rounding keeps the solver from the root itself. But the profit of resting just short of it is off by a multiple
        of drift / sensitivity, so the last two steps extrapolate to the root. Returns what the next call needs.
        """
        descent, problem = self.descent, self.problem
        [mode], [drift], _ = self._best_modes(np.array([x]), np.array([descent.difference]))[HIGH]
        lower, gain = descent.open_end(self.zone, x, int(mode))
        weight = 1 - problem.rates[HIGH] * descent.sensitivity
        distance = float(drift / weight)
        excess = min(1.0, weight * (gain - descent.gain) / problem.scale)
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

    def _record(self, points: np.ndarray, solution: OdeSolution) -> None:
        """Add an arc for each pair of modes, and offer the best lower levels."""

        def shape(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = solution(x)[0]
            return values, self._slopes(x, values)[0]

        def marginals(x: np.ndarray, state: int) -> np.ndarray:
            return self._best_modes(x, solution(x)[0])[state][2]

        cuts = {points[0], points[-1]}
        values, sensitivities = solution(points)
        for state, (_, _, marginal) in enumerate(self._best_modes(points, values)):
            switches = self.problem.menus[state].switches
            for at, switch in np.argwhere(np.diff(marginal[:, None] > switches, axis=0)):
                lead = lambda x, *, s=state, p=switches[switch]: marginals(np.array([x]), s)[0] - p  # noqa: E731
                if lead(points[at]) * lead(points[at + 1]) <= 0:
                    cuts.add(brentq(lead, points[at + 1], points[at], xtol=1e-15, disp=False))
        for top, bottom in pairwise(sorted(map(float, cuts), reverse=True)):
            middle = np.array([(top + bottom) / 2])
            low, high = (int(modes[0]) for modes, _, _ in self._best_modes(middle, solution(middle)[0]))
            self.descent.arcs.append(Arc(self.zone, top, bottom, shape, (low, high)))

        gains = np.pad(self._gains(points, values, sensitivities), 1, constant_values=-np.inf)
        peaks = np.flatnonzero((gains[1:-1] > gains[:-2]) & (gains[1:-1] >= gains[2:]))
        for peak in peaks[np.argsort(-gains[peaks + 1])][:3]:
            x = points[max(peak - 1, 0) : peak + 2]
            for _ in range(10):
                x = x[0] + _ZOOM * (x[-1] - x[0])
                best = int(self._gains(x, *solution(x)).argmax())
                level, x = float(x[best]), x[max(best - 1, 0) : best + 2]
            self.descent.offer(self.problem.rest_in(HIGH, self.zone, level), self.zone, level, *solution(level))

    def _gains(self, x: np.ndarray, difference: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """The profit of the cycle with its lower level at x, or −∞."""
        resting = self.problem.resting(HIGH, self.problem.drifts(HIGH, self.zone.defection(x)))
        return self.formulas.cycle_gain(self.descent.gain, resting, self.cost_slope, x, difference, sensitivity)


def _first_true(test: Callable[[np.ndarray], np.ndarray], top: float, bottom: float) -> float:
    """The highest point below `top` at which a test holds, given that it holds at `bottom`."""
    for _ in range(11):
        x = np.linspace(top, bottom, len(_ZOOM))
        first = int(np.append(test(x[1:-1]), True).argmax())
        top, bottom = x[first : first + 2]
        if top - bottom < 1e-14 * -bottom:
            break
    return float(bottom)
