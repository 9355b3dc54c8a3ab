"""The axis of x, cut where B jumps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from numeric.model import Formula, Model, Staircase, Steps, Table
from numeric.optimizer.bisection import DISCARD, bisect
from numeric.optimizer.interpolant import interpolant

Curve = Callable[[np.ndarray], np.ndarray]

# A formula is known only through its values: four to an octave, and more wherever it moves faster than RESOLUTION.
_GEOMETRIC_GRID = -(2.0 ** np.arange(-46, 40.1, 0.25))
_RESOLUTION = 1 / 128
_LEAST_JUMP = 1e-9


@dataclass(frozen=True, eq=False)
class Zone:
    """A stretch of x on which B is `constant`, or else the continuous `curve`, well sampled by `grid`."""

    top: float
    bottom: float
    constant: float = math.nan
    curve: Curve | None = None
    grid: np.ndarray = field(default_factory=lambda: np.empty(0))
    is_table: bool = False  # then `curve` is quick, and monotone on each cell of the grid

    @cached_property
    def quick_defection(self) -> Curve:
        """B, to within rounding."""
        return self.defection if self.is_table else interpolant(self.defection, self.grid)

    def defection(self, x: np.ndarray | float) -> np.ndarray:
        """B, with its limits from inside at the zone's ends. Below the grid it keeps its last value."""
        if self.curve is None:
            return np.full(np.shape(x), self.constant)
        return self.curve(np.minimum(np.maximum(x, self.grid[-1]), self.grid[0]))


def cut_into_zones(model: Model, evaluated: Curve) -> list[Zone]:
    """The zones from the top down. The first is x > 0 and the last has no bottom.

    `evaluated` is the evaluator's B, which serves for a formula. Steps and tables are read directly, because the
    evaluator goes through all their rows for each x.
    """
    stock = Zone(math.inf, 0.0, 0.0)
    match model.defection:
        case Formula():
            return [stock, *_smooth_zones(evaluated, typical_length(model))]
        case Table(backlog, shares, "linear" | "pchip" as between) if len(backlog) > 1:
            rows = np.array(backlog, float)
            curve = _between_rows(rows, np.array(shares, float), between)
            sloping = Zone(
                0.0, -backlog[-1], curve=curve, grid=_resolved(curve, np.append(-1e-300, -rows[1:])), is_table=True
            )
            return [stock, sloping, Zone(sloping.bottom, -math.inf, shares[-1])]
        case Table(backlog, levels):
            breakpoints = [-row for row in backlog[1:]]
        case Staircase(steps=steps, step_width=width):
            breakpoints = [-width * step for step in range(1, steps + 1)]
            levels = evaluated(-width * (np.arange(steps + 1) + 0.5)).tolist()
        case Steps(_, levels):
            breakpoints = list(model.defection.breakpoints)
    steps_of_b = zip(pairwise([0.0, *map(float, breakpoints), -math.inf]), levels, strict=True)
    return [stock, *(Zone(top, bottom, float(level)) for (top, bottom), level in steps_of_b if top > bottom)]


def _between_rows(backlog: np.ndarray, shares: np.ndarray, between: str) -> Curve:
    if between == "linear":
        return lambda x: np.interp(-x, backlog, shares)
    from scipy.interpolate import PchipInterpolator

    cubic = PchipInterpolator(backlog, shares)
    # The last row is exact like the others, for B keeps that value below it.
    return lambda x: np.where(-x < backlog[-1], cubic(-x), shares[-1])


def typical_length(model: Model) -> float:
    """How far x moves in a typical stay: the unit for tolerances and first guesses."""
    return max(state.demand for state in model.states) / sum(state.leaving_rate for state in model.states)


def _smooth_zones(curve: Curve, length: float) -> list[Zone]:
    # A formula may stop being a share, or overflow, at backlogs that no good policy reaches.
    points = _GEOMETRIC_GRID * 2.0 ** round(math.log2(length))
    grid = points[: np.flatnonzero(np.isfinite(curve(points))).max(initial=1) + 1]

    def share(x: np.ndarray) -> np.ndarray:
        return np.fmax(np.fmin(curve(x), 1.0), 0.0)

    grid = _resolved(share, grid)
    above, below = _jumps(share, grid)
    edges = [0.0, *(min(pair, key=lambda x: len(repr(x))) for pair in zip(above, below, strict=True)), -math.inf]
    firsts, lasts = [grid[0], *below], [*above, grid[-1]]
    return [
        Zone(*ends, curve=share, grid=np.concatenate([[first], grid[(last < grid) & (grid < first)], [last]]))
        for ends, first, last in zip(pairwise(edges), firsts, lasts, strict=True)
    ]


def _resolved(curve: Curve, grid: np.ndarray) -> np.ndarray:
    """The grid, with its cells halved until B moves little across each."""
    for _ in range(64):
        fast = np.abs(np.diff(curve(grid))) > _RESOLUTION
        finer = np.union1d(grid, (grid[:-1][fast] + grid[1:][fast]) / 2)[::-1]
        if len(finer) == len(grid):
            break
        grid = finer
    return grid


def _jumps(curve: Curve, grid: np.ndarray) -> tuple[list[float], list[float]]:
    """Neighbouring floats between which B jumps, found by following the larger change in each cell of the grid."""

    def half_with_jump(points: np.ndarray) -> np.ndarray:
        upper, lower = np.abs(np.diff(curve(points), axis=0))
        return np.where(np.maximum(upper, lower) > _LEAST_JUMP, np.where(upper >= lower, 0, 1), DISCARD)

    above, below = bisect(half_with_jump, grid[:-1], grid[1:])
    return above.tolist(), below.tolist()
