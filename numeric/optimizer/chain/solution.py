"""The best of all policies and its bound, on a grid that grows and is refined until the two meet."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numeric.model import Policy
from numeric.optimizer.chain.certificate import Values, cell_bounds
from numeric.optimizer.chain.iteration import Grid, GridSolution
from numeric.optimizer.chain.policies import policy_of, profit_of
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.chain.rules import read_modes, read_policies

AIM = 3e-6  # the relative gap at which to stop
_ROUNDS = 40
_NEGLIGIBLE = 1e-10  # a probability
_RARE = 1e-4
_MOST_NODES = 30_000
_MOST_ENTRIES = 30_000_000  # nodes times states squared, which sets the memory and the time
_MOST_WORK = 8e6  # about 20 seconds for 6 states, and 50 for 64
_SHARP_STATES = 16  # up to this many, the ends of bands are placed more finely than the profit needs


class ChainSolution(NamedTuple):
    """`function` proves the bound. `unbounded` names what must grow without limit for the profit to reach it."""

    policy: Policy
    upper_bound: float
    function: Values
    unbounded: str | None


def solve(problem: ChainProblem, progress: Callable[[float], None] = lambda share: None) -> ChainSolution:
    """The best policy and the least bound of any round. `progress` gets the share of the gap's digits that are won."""
    states = len(problem.names)
    nodes = _first_nodes(problem)
    values, gain = problem.formulas.break_even(problem.profits[0]) * np.outer(nodes.clip(0), np.ones(states)), 0.0
    policy = policy_of(problem, np.where(problem.capacities > 0, 0.0, -np.inf).tolist())
    profit, bound, function = profit_of(problem, policy), math.inf, None
    bonus, trust, work = np.zeros(len(nodes)), 1.0, 0.0
    for done in range(_ROUNDS):
        aim = AIM * max(abs(gain), 1e-2 * problem.scale)
        while True:
            grid = Grid(problem, nodes, trust * bonus, profit)
            found = grid.solve(values, gain, aim / 100)
            if not found.probabilities @ (trust * bonus) > aim / 4:
                break
            trust = trust / 30 if trust > 1e-2 else 0.0  # the bonus drew x to it
        bounds, modes = cell_bounds(problem, found.function), read_modes(grid, found)
        if done > 3 and np.count_nonzero(bounds > found.gain + 10 * aim) > 200:
            plain = grid.solve(found.function.values, found.gain, aim / 100, monotone=False)
            if (tighter := cell_bounds(problem, plain.function)).max() < bounds.max():
                found, bounds = plain._replace(probabilities=found.probabilities), tighter
        gain, work = found.gain, work + grid.steps * len(nodes) * states * (states + 10)
        aim = AIM * max(abs(gain), 1e-2 * problem.scale)
        if function is None or bounds.max() < bound:
            bound, function = float(bounds.max()), found.function
        progress(1 - min(math.log10(max(bound - gain, aim) / aim) / 6, 1))

        # An end is too near if x gets there, or would stay for what it promises. No finer grid cures the second.
        unsolved = found.choice.advantages.max(axis=1)
        outer = [
            found.probabilities[side].sum() > _NEGLIGIBLE or unsolved[side].max() > aim
            for side in (nodes < nodes[0] / 2, nodes == nodes[-1])
        ]
        finer = _refined(problem, nodes, (bounds - gain - max(unsolved.max(), 0)) / aim, modes, found.probabilities)
        deep = bool(found.probabilities[0] > 0.5) and not problem.model.backlog_cost
        last = done == _ROUNDS - 1 or work > _MOST_WORK * (states + 30)
        settled = len(finer) == len(nodes) or last
        if settled or (any(outer) and bound - gain <= aim) or (states <= _SHARP_STATES and not problem.smooth):
            for trial in read_policies(problem, nodes, modes, deep):
                if (earned := profit_of(problem, trial)) >= profit:
                    policy, profit = trial, earned
        if wide := any(outer) and bound - profit > 2 * aim and not last:
            reach = 2 ** np.linspace(0, 1, 9)[1:]
            wider = [end * reach for end, wanted in zip(nodes[[0, -1]], outer, strict=True) if wanted]
            finer = _with_edges(problem, np.concatenate([nodes if done < 4 else finer, *wider]))
        elif settled:
            break
        nodes, values, bonus = finer, found.function.at(finer), _bonus(problem, found, finer, aim) * (not wide)
    assert function is not None
    free = "stock" if outer[1] and not problem.model.holding_cost else None
    return ChainSolution(policy, bound, function, free or ("backlog" if deep else None))


def _first_nodes(problem: ChainProblem) -> np.ndarray:
    """They reach a few typical lengths from 0, or less on a side where that would cost far more than is earned."""
    costs = np.abs(problem.cost_slope(np.array([-1.0, 1.0])))
    reach = 6 / np.maximum(1 / problem.length, costs / problem.scale)
    shape = np.sinh(np.linspace(0, 6, 31)) / np.sinh(6)
    return _with_edges(problem, np.outer(reach * [-1, 1], shape).ravel())


def _bonus(problem: ChainProblem, found: GridSolution, x: np.ndarray, aim: float) -> np.ndarray:
    """A reward that lets the grid be coarser where x hardly ever goes.

    The bound is a supremum, in which an error counts however rare its place. A bonus there makes room for the error,
    and raises the gain only by its mean. It stays below the added cost, so as not to draw x.
    """
    bottom, top = found.function.nodes[np.searchsorted(found.probabilities.cumsum(), [_RARE, 1 - _RARE])]
    span = max(top - bottom, problem.length)
    beyond = (np.maximum(min(bottom, 0) - x, x - max(top, 0)) - span / 10).clip(0, 3 * span)
    return beyond * np.minimum(aim / _RARE / 10 / span, np.abs(problem.cost_slope(x)) / 4)


def _with_edges(problem: ChainProblem, nodes: np.ndarray) -> np.ndarray:
    """The nodes with B's knots, its jumps and 0 among them, and none so near a jump as to make a needless sliver."""
    nodes = np.append(nodes, problem.knots[problem.knots > nodes.min()])
    edges = problem.edges[problem.edges > nodes.min()]
    beside = np.searchsorted(edges, nodes)[:, None] + [-1, 0]
    distances = np.abs(edges[beside.clip(0, len(edges) - 1)] - nodes[:, None]).min(axis=1)
    nodes = np.unique(nodes[(distances > 1e-11 * problem.length) | (nodes == nodes.min())])
    return np.union1d(nodes[np.diff(nodes, prepend=-np.inf) > 1e-12 * np.abs(nodes)], edges)


def _refined(
    problem: ChainProblem, nodes: np.ndarray, excess: np.ndarray, modes: np.ndarray, probabilities: np.ndarray
) -> np.ndarray:
    """Split each cell whose bound is loose, and each in which a source comes on. If room is short, the worst first."""
    widths, states = np.diff(nodes), len(problem.names)
    pieces = np.where(excess > 1, np.ceil(np.sqrt(1.5 * excess.clip(1, 10))), 1).astype(int)
    if states <= _SHARP_STATES:
        changes = np.pad(np.diff(modes, axis=0).any(axis=1), 1)
        switching = changes[:-1:2] | changes[1::2] | changes[2::2]
        visited = probabilities[:-1] + probabilities[1:] > _NEGLIGIBLE
        sharpened = switching & visited & (widths > 2e-5 * (problem.length + np.abs(nodes[1:])))
        pieces[sharpened] = 4 if np.count_nonzero(sharpened) < 40 * problem.capacities.size else pieces[sharpened]
    pieces[widths < 1e-9 * (problem.length + np.abs(nodes[1:]))] = 1
    order = np.argsort(-excess)
    room = min(_MOST_NODES, _MOST_ENTRIES // states**2) - len(nodes)
    pieces[order[np.cumsum(pieces[order] - 1) > room]] = 1
    places = np.interp(np.arange(pieces.sum()), np.append(0, pieces.cumsum()), nodes)
    return np.union1d(nodes, places)
