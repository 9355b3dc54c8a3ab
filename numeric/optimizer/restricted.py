"""The best threshold policy, or the best that ignores the state, by a search with the evaluator.

The Bellman equations do not hold within these classes. The profit jumps and bends where a threshold meets 0, a
breakpoint or another threshold, and is flat where one is out of reach. So every move of the search tries all of those
points at once, from many starts, and thresholds that are equal can move together.

A long table makes each quadrature dear. The search then runs on steps at the same rows, which keep every peak that may
stop x, and the table itself only refines the best that it finds.
"""

import math
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from derive.support.errors import HedgepointWarning, quietly
from derive.support.waiting import waiting
from numeric.evaluator import Evaluator
from numeric.model import Model, Policy, Steps, Table, bands
from numeric.optimizer.problem import Problem

_SAMPLES = 4096
_STARTS = 16
_FINALISTS = 4
_MOST_EDGES, _MOST_ENDS = 32, 64
_MOST_MOVES = 200
_FEW_ROWS = 64
_BATCH = 2**22  # numbers in one call of the evaluator


@waiting("seeking the best thresholds")
def best_thresholds(problem: Problem, best: Policy, tied: bool) -> Policy:
    """The best policy of the class, which `tied` narrows to one threshold a source. `best` guides the search."""
    model = replace(problem.model, policy=None)
    stepped = _as_steps(model)
    search = _Search(problem, stepped or model, best, tied)
    points = search.climb(search.starts(), 2.0 ** -np.arange(2, 8), settled=1e-5)[:_FINALISTS]
    if stepped:
        points = search.climb(points, 2.0 ** -np.arange(0, 12), settled=1e-7)
        search = _Search(problem, model, best, tied, nearby=True)
        points = search.climb(points, 2.0 ** -np.arange(3, 12), settled=1e-7)[:1]
    [point, *_] = search.climb(points, 2.0 ** -np.arange(8 if stepped else 0, 28), settled=1e-14)
    return Policy(*(tuple(row.tolist()) for row in search.rows(point)))


def _as_steps(model: Model) -> Model | None:
    """The model with each row's B held halfway to its neighbours, if it has a long table that is not of steps."""
    table = model.defection
    if not isinstance(table, Table) or table.between == "step" or len(table.backlog) <= _FEW_ROWS:
        return None
    breakpoints = [-(above + below) / 2 for above, below in pairwise(table.backlog)]
    with quietly():  # any doubt about B has been told
        return replace(model, defection=Steps(breakpoints, table.defection))


class _Search:
    """A point is a row of thresholds: the low state's, then the high state's unless they are tied.

    Profits are those of `model`. With `nearby`, a threshold moves only by steps, or onto 0 or another threshold.
    """

    def __init__(self, problem: Problem, model: Model, best: Policy, tied: bool, nearby: bool = False) -> None:
        self.problem, self.best, self.count = problem, best, len(best.low)
        self.size = self.count * (1 if tied else 2)
        self.evaluator = Evaluator(model)
        ends = np.array([x for rule in (*best.low, *best.high) for band in bands(rule) for x in band if x > -math.inf])
        self.edges = problem.edge_earnings[0]
        points, defections = problem.samples
        # Where B has gone most of its way: no scale of backlog that matters is missed.
        depth = -points[np.argmax(np.abs(defections - defections[-1]) <= 0.05 * np.ptp(defections))]
        self.reach = max(np.abs(ends).max(initial=0), depth, 1e-3 * problem.length)
        spread = np.linspace(0, 1.5, 10)[1:]
        stock, backlog = ends.max(initial=0) * spread, -max(depth, -ends.min(initial=0)) * spread
        octaves = np.outer([1, -1], problem.length * 4.0 ** np.arange(-4, 4)).ravel()
        edges = self.edges[:: math.ceil(len(self.edges) / _MOST_EDGES)]
        spaced = ends[:: math.ceil(len(ends) / _MOST_ENDS) or 1]
        self.candidates = np.unique(np.concatenate([[-math.inf], spaced, edges, stock, backlog, octaves]))
        if nearby:
            self.candidates = np.zeros(1)

    def rows(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return points[..., : self.count], points[..., -self.count :]

    def profits(self, points: np.ndarray) -> np.ndarray:
        """The profit of each point, or −∞. Many moves come to the same point, which is evaluated once."""
        flat = np.ascontiguousarray(points).reshape(-1, self.size)
        _, firsts, places = np.unique(
            flat.view(f"V{flat.itemsize * self.size}").ravel(), return_index=True, return_inverse=True
        )
        names = [f"z_{state.name}" for state in self.problem.model.states]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HedgepointWarning)
            profits = self.evaluator(only="profit", **dict(zip(names, self.rows(flat[firsts]), strict=True))).profit
        return np.where(np.isnan(profits), -np.inf, profits)[places].reshape(points.shape[:-1])

    def starts(self) -> np.ndarray:
        """The best policy's own ends, and the best of a fixed sample of ordered candidates."""
        rows = self.best.low, self.best.high
        own = [
            [[bands(rule)[which][1] if bands(rule) else -math.inf for rule in row] for row in rows] for which in (0, -1)
        ]
        drawn = np.random.default_rng(0).choice(self.candidates, (_SAMPLES, self.size // self.count, self.count))
        drawn = np.sort(drawn)[..., ::-1].reshape(-1, self.size)
        everything = np.zeros((1, self.size))  # has a steady state if any policy has
        # The best of each of several lots is more varied than the best of all.
        lots = drawn.reshape(_STARTS, -1, self.size)
        winners = lots[np.arange(_STARTS), self.profits(lots).argmax(axis=1)]
        return np.concatenate([np.reshape(own, (-1, self.size)), everything, winners])

    def climb(self, points: np.ndarray, steps: np.ndarray, settled: float) -> np.ndarray:
        """Make the best move from each point until none adds `settled`. Returns the distinct maxima, best first."""
        points, profits = points.copy(), self.profits(points)
        active = np.arange(len(points))
        together = max(1, _BATCH // (3 * self.size**2 * (len(self.candidates) + self.size + 2 * len(steps))))
        for _ in range(_MOST_MOVES):
            before = profits[active]
            for batch in np.split(active, range(together, len(active), together)):
                points[batch], profits[batch] = self._move(points[batch], profits[batch], steps)
            active = active[profits[active] > before + settled * self.problem.scale]
            active = active[np.unique(profits[active], return_index=True)[1]]
            if not len(active):
                break
        # Maxima this close in profit are taken for one.
        order = np.argsort(-profits, kind="stable")
        return points[order[np.append(True, profits[order[1:]] < profits[order[:-1]] - 1e-9 * self.problem.scale)]]

    def _move(self, points: np.ndarray, profits: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best change of one threshold: alone, with its equals, or pushing others so that they stay in order."""
        count, size = points.shape
        scales = np.maximum(np.abs(np.where(np.isfinite(points), points, 0)), self.reach / 4)
        beside = np.searchsorted(-self.edges, -points)[..., None] + np.arange(-1, 2)
        # The axes are the point, the threshold that moves, its new value, and each threshold of the result.
        values = np.concatenate(
            [
                np.broadcast_to(self.candidates, (count, size, len(self.candidates))),
                np.broadcast_to(points[:, None, :], (count, size, size)),
                self.edges[beside.clip(0, len(self.edges) - 1)],
                points[..., None] + scales[..., None] * np.append(steps, -steps),
            ],
            axis=-1,
        )[..., None]
        old, index = points[:, None, None, :], np.arange(size)
        moving, row = index[:, None, None], index // self.count
        same_row = row[moving] == row
        pushed = same_row & np.where(index < moving, old < values, old > values)
        equal = (old == points[:, :, None, None]) & (same_row | (old > -np.inf))
        trials = np.stack([np.where((index == moving) | also, values, old) for also in (False, equal, pushed)], axis=1)
        earned = self.profits(trials)

        # The thresholds interact weakly, so making every one's best move at once often beats any single move.
        best = np.take_along_axis(values[:, None, ..., 0], earned.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        joint = np.where(earned.max(axis=-1) > profits[:, None, None], best, points[:, None, :])
        trials = np.concatenate([points[:, None], joint, trials.reshape(count, -1, size)], axis=1)
        earned = np.concatenate([profits[:, None], self.profits(joint), earned.reshape(count, -1)], axis=1)
        chosen = np.arange(count), earned.argmax(axis=1)
        return trials[chosen], earned[chosen]
