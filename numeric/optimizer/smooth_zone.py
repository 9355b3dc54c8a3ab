"""The trajectory through a zone where B varies, by integrating the ODE for W numerically.

W alternates between two phases. `_follow_floor` keeps it on its floor until the ODE would lift it off, which is a
possible upper level. `_follow_ode` integrates from there until W meets the floor again, and tries lower levels on the
way. The ODE divides by the drifts, so both phases take care near a root of one.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, OdeSolution
from scipy.optimize import brentq

from derive.model.states import HIGH, LOW
from numeric.optimizer.bisection import bisect
from numeric.optimizer.problem import RestPoint
from numeric.optimizer.trajectory import Arc, Trajectory, line
from numeric.optimizer.zone_equations import ZoneEquations
from numeric.optimizer.zones import Zone

# Drifts, relative to the demand.
_AT_ROOT = 1e-11
_NEAR_ROOT = 1e-4
_STAND_IN_RATIO = 1000  # a drift that stands in for one past its root is this many times less than _AT_ROOT

# The solver. Lengths are relative to the problem's typical length.
_TOLERANCES = np.array([1e-12, 1e-7])  # for W, and for its sensitivity, which only steers the next trial
_FIRST_STEP = 1e-6
_MOST_STEPS = 10_000
_MORE_STEPS_PER_CELL = 100  # of the zone's grid
_BELOW_FLOOR = 1e-11  # relative to the problem's scale: a smaller shortfall may be the solver's error

# The floor. Lengths are relative to |x|, or to a share of the typical length near 0.
_DIFFERENCE_STEP = 1e-7
_NEAR_ZERO = 1e-3
_SHORT_ARC = 1e-9

# Asking whether the trajectory has settled scans all of x below, so it is done only now and then.
_FLOOR_POINTS_PER_CHECK = 8
_STEPS_PER_CHECK = 16
_NEARLY_CONSTANT = 1e-4  # the distance of B from its last value

# Locating a point. A call costs more than a point does, so a bracket is cut into many parts at once.
_PARTS = 32
_CROSSING_TOLERANCE = 1e-14
_SWITCH_ABSOLUTE, _SWITCH_RELATIVE = 1e-16, 1e-13  # tolerances for a change of mode
_PEAKS = 3  # of the profit, which are refined
_PEAK_ROUNDS = 10
_FRACTIONS = np.linspace(0, 1, _PARTS + 1)


class _OpenEnd(NamedTuple):
    """The cycle that keeps the high state's mode from one step of the solver down."""

    lower: RestPoint
    profit: float
    drift: float
    weight: float  # 1 − λ_HL·∂W/∂Π, which grows as x is more rarely this low

    @property
    def distance(self) -> float:
        """Negative, and proportional to how far the profit is from its limit at the drift's root."""
        return self.drift / self.weight


class SmoothZone(ZoneEquations):
    """Extends a trajectory through one zone. Its drifts are those at the last x given to `_move_to`."""

    def __init__(self, trajectory: Trajectory, zone: Zone) -> None:
        super().__init__(trajectory, zone)
        self.end = zone.bottom if zone.bottom > -math.inf else float(zone.grid[-1])
        self.knots = np.concatenate([[zone.top], zone.grid[1:-1], [self.end]])
        self.least_drift = _AT_ROOT * self.problem.demand

    def integrate(self) -> None:
        """Carry the trajectory to the zone's bottom."""
        trajectory, x = self.trajectory, self.zone.top
        while x > self.end and not trajectory.finished:
            if trajectory.difference > -math.inf and self._flux_passes(x):
                x = self._follow_ode(x)
            if x > self.end and not trajectory.finished:
                x = self._follow_floor(x)

    def _flux_passes(self, x: float) -> bool:
        """Whether x can both rise in the low state and fall in the high state here."""
        low, high = self.drifts_at(self.zone.quick_defection(x))
        return low[-1] > self.least_drift and high[0] < -self.least_drift

    def _move_to(self, x: float) -> None:
        """Use B at x from now on. The solver may overshoot a root, so a state left with no mode gets a slow one."""
        self.set_defection(self.zone.quick_defection(x))
        low, high = self.drifts
        if not self.rising:
            self.rising, low[-1] = [len(low) - 1], self.least_drift / _STAND_IN_RATIO
        if not self.falling:
            self.falling, high[0] = [0], -self.least_drift / _STAND_IN_RATIO

    def _derivatives(self, x: float, y: np.ndarray) -> tuple[float, float]:
        """The slopes of W and of its sensitivity, which `y` holds."""
        self._move_to(x)
        difference, sensitivity = y.tolist()
        low, high = self.steepest(x, difference)
        slope = self.formulas.slope(*self.arguments(low, high), self.cost_slope, x, difference)
        return slope, self.formulas.sensitivity_slope(self.drifts[LOW][low], self.drifts[HIGH][high], sensitivity)

    def _slopes(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The ODE's W′ at each x, for these values of W."""
        rows = np.column_stack([values, values])
        return np.array([self._derivatives(point, row)[0] for point, row in zip(x.tolist(), rows, strict=True)])

    def _resting(self, state: int, x: np.ndarray) -> np.ndarray:
        """The earnings of resting at each x in this state, or −∞."""
        defection = np.array([self.zone.quick_defection(point) for point in x.tolist()])
        return self.problem.resting(state, self.problem.drifts(state, defection))

    def _floor(self, x: np.ndarray) -> np.ndarray:
        return self.formulas.at_rest[LOW](self.trajectory.gain, self._resting(LOW, x), self.cost_slope, x)

    def _floor_shape(
        self, highest: np.ndarray | float, lowest: np.ndarray | float, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The floor and its slope, from points between two of the grid's: it has corners at those that are roots."""
        step = _DIFFERENCE_STEP * np.maximum(-x, _NEAR_ZERO * self.problem.length)
        top, bottom = np.minimum(x + step, highest), np.maximum(x - step, lowest)
        with np.errstate(invalid="ignore"):
            slopes = (self._floor(top) - self._floor(bottom)) / (top - bottom)
        return self._floor(x), np.where(np.isfinite(slopes), slopes, 0.0)

    def _profits(self, x: np.ndarray, difference: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """The profit of the cycle with its lower level at x, or −∞."""
        resting = self._resting(HIGH, x)
        return self.formulas.cycle_gain(self.trajectory.gain, resting, self.cost_slope, x, difference, sensitivity)

    def _follow_floor(self, top: float) -> float:
        """Keep W on its floor down to the next upper level, and return that level."""
        trajectory, zone = self.trajectory, self.zone
        free = trajectory.difference == -math.inf
        if not free and trajectory.is_settled(zone, top):
            trajectory.finished = True
            return top

        ends_here = self._has_floor if free else self._leaves_floor
        samples = np.concatenate([[top], zone.grid[zone.grid < top], [self.end]])
        found = np.flatnonzero(ends_here(samples[1:]))
        bottom = _first_true(ends_here, *samples[found[0] : found[0] + 2]) if len(found) else self.end
        points = np.append(samples[samples > bottom], bottom)
        floors = self._floor(points)
        # Resting in both states at one point is a cycle too.
        best = self._profits(points, floors, self.formulas.rest_sensitivity()).argmax()
        for at, x in enumerate(points.tolist()):
            if at and floors[at - 1 : at + 1].min() > -np.inf:
                leaving = x == bottom and len(found) > 0
                trajectory.arcs.append(self._floor_arc(points[at - 1 : at + 1], floors[at - 1 : at + 1], leaving))
            if at == best or x == bottom or at % _FLOOR_POINTS_PER_CHECK == 1:
                upper, lower = (self.problem.rest_in(state, zone.quick_defection(x), x) for state in (LOW, HIGH))
                trajectory.start_at(upper, zone, x)
                trajectory.try_lower_level(lower, zone, x, trajectory.difference, trajectory.sensitivity)
                if floors[at] > -np.inf and trajectory.is_settled(zone, x):
                    trajectory.finished = True
                    break
        return bottom

    def _has_floor(self, x: np.ndarray) -> np.ndarray:
        """Whether each x can be held still in the low state."""
        return self._floor(x) > -np.inf

    def _leaves_floor(self, x: np.ndarray) -> np.ndarray:
        """Whether the ODE, started on the floor at each x, lifts W off it."""
        below = np.searchsorted(-self.knots, -x, side="right").clip(1, len(self.knots) - 1)
        floor, slope = self._floor_shape(self.knots[below - 1], self.knots[below], x)
        # At a root of a rising mode's drift its marginal value is 0/0, so the solver starts a little below.
        drifts = self.problem.drifts(LOW, self.zone.defection(x))
        clear = ((drifts < 0) | (drifts > self.least_drift)).all(axis=-1)
        passable = clear & np.array([self._flux_passes(point) for point in x.tolist()])
        return passable & (self._slopes(x, np.where(passable, floor, 0.0)) < slope)

    def _floor_arc(self, ends: np.ndarray, floors: np.ndarray, leaving: bool) -> Arc:
        """The floor between a top and a bottom within one cell of the grid. `leaving` says that W leaves it there."""
        top, bottom = ends[0], float(ends[1])
        if leaving and top - bottom < _SHORT_ARC * max(-bottom, self.problem.length):
            # Between a root and the solver's start the floor is already too steep. Any lesser slope will do.
            slope = float(self._slopes(ends[1:], floors[1:])[0])
            lesser = slope - (abs(slope) + self.problem.scale / self.problem.demand)
            return line(self.zone, top, bottom, floors[0], lesser)
        below = min(int(np.count_nonzero(self.knots >= top)), len(self.knots) - 1)
        return Arc(self.zone, top, bottom, partial(self._floor_shape, self.knots[below - 1], self.knots[below]))

    def _follow_ode(self, top: float) -> float:
        """Follow the ODE until W meets its floor or the trajectory ends, and return where."""
        trajectory, problem = self.trajectory, self.problem
        start, first_step = (
            [trajectory.difference, trajectory.sensitivity],
            min(_FIRST_STEP * problem.length, top - self.end),
        )
        errors = _TOLERANCES * [problem.scale, 1] / sum(problem.rates)
        solver = LSODA(self._derivatives, top, start, self.end, first_step, rtol=_TOLERANCES, atol=errors)
        points, pieces, previous = [top], [], None
        for _ in range(_MOST_STEPS + _MORE_STEPS_PER_CELL * len(self.zone.grid)):
            failure = solver.step()
            if failure or solver.t >= points[-1]:
                break
            x = solver.t
            points.append(x)
            pieces.append(solver.dense_output())
            trajectory.difference, trajectory.sensitivity = solver.y.tolist()
            self._move_to(x)
            slowest = self.rising[0]
            if self.slack(LOW, slowest, slowest - 1, x, trajectory.difference) < -_BELOW_FLOOR * problem.scale:
                points[-1] = _first_true(lambda x: pieces[-1](x)[0] < self._floor(x), *points[-2:])
                trajectory.difference = float(pieces[-1](points[-1])[0])
                break
            current = self._open_end(x)
            if (profit := self._final_profit(current, previous)) is not None:
                trajectory.keep_if_best(current.lower, profit)
                trajectory.finished = True
            elif len(points) % _STEPS_PER_CHECK == 0:
                trajectory.finished = self._is_settled(x)
            if trajectory.finished or solver.status != "running":
                break
            previous = current
        else:
            trajectory.finished = True
        # If the solver gave up, the certificate will show it.
        trajectory.finished |= solver.status == "failed" or not pieces
        if pieces:
            solution = OdeSolution(points, pieces)
            self._add_arcs(np.array(points), solution)
            self._try_lower_levels(np.array(points), solution)
        return points[-1]

    def _is_settled(self, x: float) -> bool:
        """Whether the trajectory may stop. While B still moves, a root of a drift could hide between the samples."""
        remaining = abs(self.zone.quick_defection(x) - self.zone.quick_defection(self.end))
        return remaining < _NEARLY_CONSTANT and self.trajectory.is_settled(self.zone, x)

    def _open_end(self, x: float) -> _OpenEnd:
        trajectory = self.trajectory
        _, mode = self.steepest(x, trajectory.difference)
        weight = 1 - self.problem.rates[HIGH] * trajectory.sensitivity
        return _OpenEnd(*trajectory.open_end(self.zone, x, mode), self.drifts[HIGH][mode], weight)

    def _final_profit(self, current: _OpenEnd, previous: _OpenEnd | None) -> float | None:
        """The profit of the cycle with which the trajectory should end at this step, or None if it should go on.

        It ends where x is too rarely this low to matter, or near a root of the high state's drift, where W grows
        without bound if the gain is too low. Rounding keeps the solver from the root itself, so the last two steps
        extrapolate to it.
        """
        trajectory, problem = self.trajectory, self.problem
        if trajectory.is_negligible():
            return current.profit
        if previous is None or previous.lower.mode != current.lower.mode:
            return None
        excess = min(1.0, current.weight * (current.profit - trajectory.gain) / problem.scale)
        near_root = -current.drift < self.least_drift + _NEAR_ROOT * excess * problem.demand
        if not (near_root and previous.distance < current.distance):
            return None
        rise = (current.profit - previous.profit) * current.distance / (previous.distance - current.distance)
        return current.profit + rise if current.profit + rise > trajectory.gain else None

    def _add_arcs(self, points: np.ndarray, solution: OdeSolution) -> None:
        """One arc for each pair of modes."""

        def shape(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = solution(x)[0]
            return values, self._slopes(x, values)

        def modes_at(x: float, difference: float) -> tuple[int, int]:
            self._move_to(x)
            return self.steepest(x, difference)

        def beyond(state: int, switch: int, x: float) -> float:
            """Positive where the state's mode is above `switch`, and negative elsewhere."""
            difference = float(solution(x)[0])
            return modes_at(x, difference)[state] - switch - 0.5

        cuts, xtol = {points[0], points[-1]}, _SWITCH_ABSOLUTE * self.problem.length
        modes = np.array(list(map(modes_at, points.tolist(), solution(points)[0].tolist())))
        for at, state in np.argwhere(np.diff(modes, axis=0)):
            for switch in range(*sorted(modes[at : at + 2, state])):
                test = partial(beyond, state, switch)
                if test(points[at]) * test(points[at + 1]) < 0:
                    cuts.add(brentq(test, points[at + 1], points[at], xtol=xtol, rtol=_SWITCH_RELATIVE, disp=False))
        for top, bottom in pairwise(sorted(map(float, cuts), reverse=True)):
            middle = (top + bottom) / 2
            self.trajectory.arcs.append(
                Arc(self.zone, top, bottom, shape, modes_at(middle, float(solution(middle)[0])))
            )

    def _try_lower_levels(self, points: np.ndarray, solution: OdeSolution) -> None:
        """Close in on the few best lower levels among the solver's steps."""
        profits = np.pad(self._profits(points, *solution(points)), 1, constant_values=-np.inf)
        peaks = np.flatnonzero((profits[1:-1] > profits[:-2]) & (profits[1:-1] >= profits[2:]))
        for peak in peaks[np.argsort(-profits[peaks + 1])][:_PEAKS]:
            x = points[max(peak - 1, 0) : peak + 2]
            for _ in range(_PEAK_ROUNDS):
                x = x[0] + _FRACTIONS * (x[-1] - x[0])
                best = int(self._profits(x, *solution(x)).argmax())
                level, x = float(x[best]), x[max(best - 1, 0) : best + 2]
            lower = self.problem.rest_in(HIGH, self.zone.quick_defection(level), level)
            self.trajectory.try_lower_level(lower, self.zone, level, *solution(level))


def _first_true(test: Callable[[np.ndarray], np.ndarray], top: float, bottom: float) -> float:
    """The highest point below `top` at which a test holds, given that it holds at `bottom`."""

    def first_part(points: np.ndarray) -> np.ndarray:
        return np.append(test(points[1:-1, 0]), True).argmax(axis=0, keepdims=True)

    _, bottoms = bisect(first_part, np.array([top]), np.array([bottom]), _PARTS, _CROSSING_TOLERANCE)
    return float(bottoms[0])
