"""A chain's policies before the exact evaluator: what each earns, and the simplest that earns as much."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from derive.support.errors import quietly
from numeric.evaluator import Evaluator
from numeric.model import Policy, Rule, bands
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.rules import as_rule
from numeric.results import Results

Rows = Sequence[Sequence[Rule]]  # for each state, a rule for each source

_WORTHLESS = 1e-10  # of the takings, and 100 times that for a smooth B, whose profits are less exact
_SECONDS = 3.0  # by `seconds`, for trying one rule at a time


def policy_of(problem: ChainProblem, rows: Rows) -> Policy:
    """The policy with these rows, in the order of the states."""
    return Policy(states=dict(zip(problem.names, map(tuple, rows), strict=True)))


def results_of(problem: ChainProblem, policy: Policy) -> Results:
    """The steady state, which is NaN if there is none."""
    with quietly():
        return Evaluator(replace(problem.model, policy=policy))()


def profit_of(problem: ChainProblem, policy: Policy) -> float:
    """The profit, or −∞ if there is no steady state."""
    profit = float(results_of(problem, policy).profit)
    return -math.inf if math.isnan(profit) else profit


def seconds(problem: ChainProblem, rows: Rows) -> float:
    """About how long one evaluation takes. Searches count this, and not the clock, so that their answers repeat."""
    ends = {end for row in rows for rule in row for band in bands(rule) for end in band}
    return (len(ends) + len(problem.edges) + 20_000 * problem.smooth) * (2e-5 + 1e-8 * len(rows) ** 3)


def simplified(problem: ChainProblem, policy: Policy, tied: bool = False) -> Policy:
    """The policy without the bands and thresholds that, all together, are worth less than the tolerance.

    With `tied`, the rows are all the same and stay so.
    """
    results, rows = results_of(problem, policy), list(map(tuple, policy.states.values()))
    tolerance = _WORTHLESS * problem.scale * (100 if problem.smooth else 1)
    best, lower, upper = results.profit, results.lower_level, results.upper_level

    def accepted(change: Callable[[int, int], Rule]) -> bool:
        nonlocal rows, best
        trial = [tuple(change(state, source) for source in range(len(row))) for state, row in enumerate(rows)]
        if trial == rows:
            return False
        if good := (profit := profit_of(problem, policy_of(problem, trial))) >= best - tolerance:
            rows, best = trial, max(best, profit)
        return good

    accepted(lambda i, k: _within(rows[i][k], -math.inf, upper))
    accepted(lambda i, k: _within(rows[i][k], lower, math.inf))
    accepted(lambda i, k: _snapped(problem, rows[i][k]))
    # Bands go first, in case the trials run out.
    places = product(range(1 if tied else len(rows)), reversed(range(len(problem.profits))))
    trials = int(_SECONDS / (seconds(problem, rows) + 5e-4))
    for state, source in sorted(places, key=lambda place: isinstance(rows[place[0]][place[1]], float)):
        options = _simpler(problem, rows[state][source])
        while trials and (rule := next(options, None)) is not None:
            trials -= 1
            if accepted(lambda i, k: rule if k == source and (tied or i == state) else rows[i][k]):  # noqa: B023
                options = _simpler(problem, rule)
    return policy_of(problem, rows)


def matters(problem: ChainProblem, policy: Policy, upper: float, tied: bool) -> tuple[tuple[bool, ...], ...]:
    """False for a source that never runs, and for a threshold at the upper level that could as well be higher.

    Of several thresholds that set the level together, the last is the one said to matter.
    """
    rows = list(policy.states.values())
    never = np.array([[rule == -math.inf for rule in row] for row in rows])
    high = np.array([[isinstance(rule, float) and rule >= upper for rule in row] for row in rows])
    supplies = (problem.capacities * high).cumsum(axis=1)
    rises = problem.formulas.drift(supplies, problem.demands[:, None], problem.defection(np.array([[upper]]))) > 0
    idle = never | (high & ~(rises.any(axis=0) if tied else rises))
    return tuple(map(tuple, (~idle).tolist()))


def _within(rule: Rule, lower: float, upper: float) -> Rule:
    """The same rule between two levels, with no end beyond them."""
    inside = ((bottom, top) for bottom, top in bands(rule) if top >= lower)
    return as_rule((bottom if bottom >= lower else -math.inf, min(top, upper)) for bottom, top in inside)


def _snapped(problem: ChainProblem, rule: Rule) -> Rule:
    """The rule with each end that is very near 0 or a jump of B moved onto it."""

    def moved(x: float) -> float:
        edge = float(problem.edges[np.abs(problem.edges - x).argmin()])
        return edge if abs(edge - x) < 1e-4 * (problem.length + abs(edge)) else x

    return as_rule((moved(bottom), moved(top)) for bottom, top in bands(rule))


def _simpler(problem: ChainProblem, rule: Rule) -> Iterator[Rule]:
    """The rule with a gap filled, a band dropped, or its ends snapped."""
    intervals = list(bands(rule))
    for at, (bottom, top) in enumerate(intervals):
        if bottom > -math.inf:
            yield as_rule([*intervals, (intervals[at - 1][1] if at else -math.inf, top)])
        yield as_rule(intervals[:at] + intervals[at + 1 :])
    yield _snapped(problem, rule)
