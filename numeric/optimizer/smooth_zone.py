"""The trajectory through a zone where B varies.

W alternates between two phases. `_follow_floor` keeps it on its floor until the ODE would lift it off, which is a
possible upper level. A `Descent` integrates from there until W meets the floor again, and tries lower levels on the
way. The ODE divides by the drifts, so both phases take care near a root of one.
"""

import math
from collections.abc import Callable

import numpy as np

from derive.model.states import HIGH, LOW
from numeric.optimizer.bisection import bisect
from numeric.optimizer.descent import AT_ROOT, Descent, steepest_slopes
from numeric.optimizer.trajectory import Arc, Trajectory, line
from numeric.optimizer.zones import Zone

# Lengths are relative to |x|, or to a share of the typical length near 0.
_DIFFERENCE_STEP = 1e-7
_NEAR_ZERO = 1e-3
_SHORT_ARC = 1e-9
_MOST_STALLS = 8

# Asking whether the trajectory has settled scans all of x below, so it is done only now and then.
_LEAST_POINTS_PER_CHECK, _MOST_CHECKS = 8, 64

# Locating a point. A call costs more than a point does, so many knots are tried at once, and many parts of a bracket.
_FIRST_KNOTS, _MOST_KNOTS = 16, 2048
_IN_CELL = np.array([1023, 896, 768, 640, 512, 384, 256, 128, 1, 0]) / 1024  # up from the bottom. Each end is a corner.
_PARTS = 128
_CROSSING_TOLERANCE = 1e-14

Test = Callable[[np.ndarray], np.ndarray]


class SmoothZone:
    """Extends a trajectory through one zone."""

    def __init__(self, trajectory: Trajectory, zone: Zone) -> None:
        self.trajectory, self.zone, self.problem = trajectory, zone, trajectory.problem
        self.formulas, self.cost_slope = self.problem.formulas, self.problem.cost_slope(zone)
        self.end = zone.bottom if zone.bottom > -math.inf else float(zone.grid[-1])
        self.knots = np.concatenate([[zone.top], zone.grid[1:-1], [self.end]])
        self.depths = -self.knots
        self.least_drift = AT_ROOT * self.problem.demand

    def integrate(self) -> None:
        """Carry the trajectory to the zone's bottom."""
        trajectory, x, stalls = self.trajectory, self.zone.top, 0
        descent = Descent(trajectory, self.zone, self.knots)
        while x > self.end and not trajectory.finished:
            start = x
            if trajectory.difference > -math.inf and self._flux_passes(*self._drifts(np.array([x])))[0]:
                x = descent.follow(x)
            if x > self.end and not trajectory.finished:
                x = self._follow_floor(x)
            # Rounding can hand W back and forth between the phases. The certificate will show if giving up mattered.
            stalls = stalls + 1 if start - x < -_SHORT_ARC * x else 0
            trajectory.finished |= stalls > _MOST_STALLS

    def _drifts(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each mode, in the low state and in the high one."""
        defection = self.zone.quick_defection(x)
        return self.problem.drifts(LOW, defection), self.problem.drifts(HIGH, defection)

    def _flux_passes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether x can both rise in the low state and fall in the high state, with these drifts."""
        return (low[:, -1] > self.least_drift) & (high[:, 0] < -self.least_drift)

    def _slopes(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        return steepest_slopes(self.problem, self.zone, self.trajectory.gain, x, values)

    def _floor(self, x: np.ndarray) -> np.ndarray:
        resting = self.problem.resting(LOW, self.problem.drifts(LOW, self.zone.quick_defection(x)))
        return self.formulas.at_rest[LOW](self.trajectory.gain, resting, self.cost_slope, x)

    def _floor_shape(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The floor and its slope. Each row of x keeps between two knots, since it has corners at those."""
        below = np.searchsorted(self.depths, -x[:, :1], side="right").clip(1, len(self.knots) - 1)
        step = _DIFFERENCE_STEP * np.maximum(-x, _NEAR_ZERO * self.problem.length)
        top, bottom = np.minimum(x + step, self.knots[below - 1]), np.maximum(x - step, self.knots[below])
        above, floor, under = self._floor(np.array([top, x, bottom]))
        # Rounding may end the floor a little short of the knot at its root.
        top, above = np.where(above > -np.inf, [top, above], [x, floor])
        bottom, under = np.where(under > -np.inf, [bottom, under], [x, floor])
        with np.errstate(invalid="ignore"):
            slopes = (above - under) / (top - bottom)
        return floor, np.where(np.isfinite(slopes), slopes, 0.0)

    def _follow_floor(self, top: float) -> float:
        """Keep W on its floor down to the next upper level, and return that level."""
        trajectory, zone = self.trajectory, self.zone
        free = trajectory.difference == -math.inf
        if not free and trajectory.settle(zone, top):
            return top

        knots = self.knots[np.searchsorted(self.depths, -top, side="right") :]
        level = _first_true(self._has_floor if free else self._leaves_floor, top, knots)
        bottom = self.end if level is None else level
        points = np.concatenate([[top], self.knots[slice(*np.searchsorted(self.depths, [-top, -bottom]))], [bottom]])
        points = points[np.append(True, np.diff(points) < 0)]
        floors, last = self._floor(points), len(points) - 1
        # Resting in both states at one point is a cycle too.
        best = int(trajectory.resting_profits(zone, points, floors, self.formulas.rest_sensitivity()).argmax())
        stride, passed = max(_LEAST_POINTS_PER_CHECK, len(self.knots) // _MOST_CHECKS), 0
        for at in sorted({best, last, *range(1, last, stride)}):
            self._add_floor(points[passed : at + 1], floors[passed : at + 1], at == last and level is not None)
            x, passed = float(points[at]), at
            defection = float(zone.quick_defection(points[at : at + 1])[0])
            upper, lower = (self.problem.rest_in(state, defection, x) for state in (LOW, HIGH))
            trajectory.start_at(upper, zone, x)
            trajectory.try_lower_level(lower, zone, x, trajectory.difference, trajectory.sensitivity)
            if floors[at] > -np.inf and trajectory.settle(zone, x):
                break
        return bottom

    def _has_floor(self, x: np.ndarray) -> np.ndarray:
        """Whether each x can be held still in the low state."""
        return self._floor(x) > -np.inf

    def _leaves_floor(self, x: np.ndarray) -> np.ndarray:
        """Whether the ODE, started on the floor at each x, lifts W off it."""
        floor, slope = (column[:, 0] for column in self._floor_shape(x[:, None]))
        low, high = self._drifts(x)
        # At a root of a rising mode's drift its marginal value is 0/0, so the solver starts a little below.
        passable = ((low < 0) | (low > self.least_drift)).all(axis=-1) & self._flux_passes(low, high)
        return passable & (self._slopes(x, np.where(passable, floor, 0.0)) < slope)

    def _add_floor(self, points: np.ndarray, floors: np.ndarray, leaving: bool) -> None:
        """Add an arc for each run of points that have a floor. `leaving` says that W leaves it at the last."""
        exists, last = floors > -np.inf, None
        if leaving and exists[-2:].sum() == 2:
            top, bottom = points[-2:].tolist()
            if top - bottom < _SHORT_ARC * max(-bottom, self.problem.length):
                # Between a root and the solver's start the floor is already too steep. Any lesser slope will do.
                slope = float(self._slopes(points[-1:], floors[-1:])[0])
                lesser = slope - (abs(slope) + self.problem.scale / self.problem.demand)
                exists[-1], last = False, line(self.zone, top, bottom, floors[-2], lesser)
        runs = np.flatnonzero(np.diff(exists, prepend=False, append=False)).reshape(-1, 2).tolist()
        self.trajectory.arcs += [
            Arc(self.zone, float(points[first]), float(points[stop - 1]), self._floor_shape)
            for first, stop in runs
            if stop > first + 1
        ]
        self.trajectory.arcs += [last] if last else []


def _first_true(test: Test, top: float, knots: np.ndarray) -> float | None:
    """The highest point below `top` at which a test holds, if it is seen to in any cell between the falling knots."""
    size = _FIRST_KNOTS
    while True:
        if not len(bottoms := knots[:size]):
            return None
        points = (bottoms[:, None] + (np.append(top, bottoms[:-1]) - bottoms)[:, None] * _IN_CELL).ravel()
        points = points[points < top]
        if (holds := test(points)).any():
            break
        top, knots, size = float(bottoms[-1]), knots[size:], min(4 * size, _MOST_KNOTS)
    place = int(holds.argmax())
    top, bottom = float(points[place - 1]) if place else top, float(points[place])
    # The test often starts to hold at the knot itself, where B has a corner.
    if not test(np.array([min(top, bottom * (1 - _CROSSING_TOLERANCE))]))[0]:
        return bottom

    def first_part(points: np.ndarray) -> np.ndarray:
        return np.append(test(points[1:-1, 0]), True).argmax(axis=0, keepdims=True)

    _, bottoms = bisect(first_part, np.array([top]), np.array([bottom]), _PARTS, _CROSSING_TOLERANCE)
    return float(bottoms[0])
