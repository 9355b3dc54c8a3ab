"""The best threshold policy of a chain, or the best that ignores the state, by a local search with the evaluator.

The profit jumps and bends where a threshold meets 0, a breakpoint or another threshold, so moves try those points.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from derive.support.errors import quietly
from numeric.evaluator import Evaluator
from numeric.model import Policy, bands
from numeric.optimizer.chain.policies import policy_of, seconds
from numeric.optimizer.chain.problem import ChainProblem

_SECONDS = 20.0  # as `seconds` counts them
_MOST_POINTS = 24  # of each kind, in one move
_MOST_SWEEPS = 30


def best_thresholds(
    problem: ChainProblem, best: Policy, tied: bool, progress: Callable[[float], None]
) -> tuple[Policy, bool]:
    """A local maximum near the `best` policy, and whether the search ended before its allowance of work did.

    `progress` gets the share of that allowance which is spent.
    """
    problem = problem.staircase() if problem.smooth else problem  # which is far faster to evaluate
    search = _Search(problem, best, tied, progress)
    tops = [[[top for _, top in bands(rule)] or [-math.inf] for rule in row] for row in best.states.values()]
    starts = np.array([[[own[which] for own in row] for row in tops] for which in (0, -1)])
    if tied:
        starts = np.quantile(starts[1], [0.25, 0.5, 0.75, 1], axis=0, method="lower")[:, None]
    starts = np.unique(starts, axis=0)
    if (earned := search.profits(starts)).max() == -math.inf or tied:
        starts = np.concatenate([starts, np.zeros_like(starts[:1])])  # has a steady state if any policy has
        earned = search.profits(starts)
    rough = [search.climb(starts[place], earned[place], 1e-5) for place in np.argsort(-earned)]
    point, _ = search.climb(*max(rough, key=lambda found: found[1]), 1e-11)
    return policy_of(problem, np.broadcast_to(point, problem.capacities.shape).tolist()), search.left > 0


class _Search:
    """A point has a threshold for each source, in a row for each state or in one for all."""

    def __init__(self, problem: ChainProblem, best: Policy, tied: bool, progress: Callable[[float], None]) -> None:
        self.problem, self.progress, self.left = problem, progress, _SECONDS
        self.evaluator = Evaluator(replace(problem.model, policy=policy_of(problem, problem.capacities.tolist())))
        ends = np.array([x for rule in best.rules for band in bands(rule) for x in band if x > -math.inf] + [0.0])
        self.reach = float(np.ptp(ends)) or problem.length
        self.candidates = np.unique([-math.inf, *_spread(problem.edges), *_spread(ends), ends.max() + self.reach / 4])
        # Sources with bands go first, in case the allowance runs out.
        banded = np.array([[not isinstance(rule, float) for rule in row] for row in best.states.values()])
        usable = problem.capacities.any(axis=0, keepdims=True) if tied else problem.capacities > 0
        self.places = sorted(map(tuple, np.argwhere(usable)), key=lambda place: not banded[place])

    def profits(self, points: np.ndarray) -> np.ndarray:
        rows = np.broadcast_to(points, (len(points), *self.problem.capacities.shape))
        self.left -= len(points) * seconds(self.problem, rows[0].tolist())
        self.progress(min(1 - self.left / _SECONDS, 1))
        with quietly():
            named = {f"z_{name}": rows[:, place] for place, name in enumerate(self.problem.names)}
            profits = self.evaluator("profit", **named).profit
        return np.where(np.isnan(profits), -np.inf, profits)

    def climb(self, point: np.ndarray, profit: float, settled: float) -> tuple[np.ndarray, float]:
        """Move one threshold at a time, alone or with its equals, until a sweep of fine steps adds under `settled`."""
        steps = np.full(point.shape, self.reach / 16)
        for sweep in range(_MOST_SWEEPS):
            before = profit
            for place in self.places:
                if self.left <= 0:
                    return point, profit
                old = point[place]
                values = old + steps[place] * np.array([-3, -1, -1 / 3, 1 / 3, 1, 3])
                if sweep < 2:
                    values = np.concatenate([values, self.candidates, point[place[0]]])
                values = np.setdiff1d(values, old)[:, None, None]
                if not len(values):
                    continue
                alone = np.zeros(point.shape, bool)
                alone[place] = True
                equal = (point == old) & (old > -math.inf)
                groups = [alone, equal] if equal.sum() > 1 else [alone]
                trials = np.concatenate([np.where(group, values, point) for group in groups])
                earned = self.profits(trials)
                if earned.max() > profit + 1e-14 * self.problem.scale:
                    point, profit = trials[earned.argmax()], earned.max()
                    steps[place] = min(abs(point[place] - old), self.reach / 16)
                else:
                    steps[place] /= 9
            if sweep and not profit > before + settled * self.problem.scale and (sweep > 3 or settled > 1e-6):
                break
        return point, profit


def _spread(points: np.ndarray) -> np.ndarray:
    points = np.unique(points)[::-1]
    return points[:: math.ceil(len(points) / _MOST_POINTS)]
