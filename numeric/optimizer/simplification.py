"""Remove from a policy whatever does not change its profit, so that no arbitrary number is reported."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from derive.model.states import HIGH, LOW
from derive.support.errors import HedgepointWarning
from derive.support.waiting import waiting
from numeric.evaluator import Evaluator
from numeric.model import Policy, Rule, bands
from numeric.optimizer.problem import Problem
from numeric.optimizer.rules import as_rule

# Each trial is an evaluation, and a long, noisy table can make thousands of bands. So only a few are tried.
_MOST_BANDS, _MOST_TRIALS = 8, 100  # of one rule: in a round, and in all

Matters = tuple[tuple[bool, ...], tuple[bool, ...]]


class PolicySimplifier:
    """Tries changes to one rule at a time. With `tied`, a source's rule is the same in both states."""

    def __init__(self, problem: Problem, tied: bool = False) -> None:
        self.problem = problem
        self.groups = [(LOW, HIGH)] if tied else [(LOW,), (HIGH,)]
        self.tolerance = (2e-10 if problem.smooth else 1e-12) * problem.scale

    def evaluate(self, policy: Policy) -> tuple[float, float]:
        """The evaluator's profit, or −∞ if there is no steady state, and its upper level."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HedgepointWarning)
            results = Evaluator(replace(self.problem.model, policy=policy))()
        return -math.inf if math.isnan(results.profit) else results.profit, results.upper_level

    @waiting("simplifying the policy")
    def simplify(self, policy: Policy) -> Policy:
        """The policy without the bands and thresholds that, all together, are worth less than the tolerance."""
        best, upper = self.evaluate(policy)
        for source in reversed(range(len(policy.low))):
            for states in self.groups:
                options = self._simpler(_rule(policy, states, source), upper)
                for _ in range(_MOST_TRIALS):
                    if (rule := next(options, None)) is None:
                        break
                    candidate = _with_rule(policy, states, source, rule)
                    if (profit := self.evaluate(candidate)[0]) >= best - self.tolerance and profit > -math.inf:
                        policy, best, options = candidate, max(best, profit), self._simpler(rule, upper)
        return policy

    def matters(self, policy: Policy) -> Matters:
        """False for a source that never runs, and for a threshold that could as well be higher.

        Of several thresholds that set a level together, the last is the one said to matter.
        """
        profit, upper = self.evaluate(policy)
        rows: list[list[bool]] = [[], []]
        for source in range(len(policy.low)):
            for states in self.groups:
                rule = _rule(policy, states, source)
                idle = rule == -math.inf
                if isinstance(rule, float) and rule >= upper:
                    raised = _with_rule(policy, states, source, rule + abs(rule) + self.problem.length)
                    earned, level = self.evaluate(raised)
                    idle = abs(earned - profit) <= self.tolerance and level <= upper + 1e-7 * self.problem.length
                    policy = raised if idle else policy
                for state in states:
                    rows[state].append(not idle)
        return tuple(rows[LOW]), tuple(rows[HIGH])

    def _simpler(self, rule: Rule, upper: float) -> Iterator[Rule]:
        """The rule with a gap filled, a band dropped, no stock made, or its ends moved onto levels very near them."""
        intervals = list(bands(rule))
        count = len(intervals)
        filled = dropped = np.arange(count)
        if count > _MOST_BANDS:
            # x is rarely in the deepest bands, so they may all go at once. Of the rest, the narrowest are worth least.
            for deepest in (count >> halvings for halvings in range(count.bit_length() - 1)):
                yield as_rule([*intervals, (-math.inf, intervals[deepest - 1][1])])
                yield as_rule(intervals[deepest:])
            ends = np.ravel(intervals)
            filled = 1 + np.argsort(ends[2::2] - ends[1:-1:2])[: _MOST_BANDS // 2]
            dropped = np.argsort(ends[1::2] - ends[::2])[: _MOST_BANDS // 2]
        for at, (bottom, top) in enumerate(intervals):
            if bottom > -math.inf and at in filled:
                yield as_rule([*intervals, (intervals[at - 1][1] if at else -math.inf, top)])
            if at in dropped:
                yield as_rule(intervals[:at] + intervals[at + 1 :])
        if isinstance(rule, float) and 0 < rule <= upper:
            yield 0.0
        near = 1e-7 * min(self.problem.length, 1.0)
        edges = self.problem.edge_earnings[0]
        depths = -edges

        def snapped(x: float) -> float:
            if x > upper - near:
                return upper if upper > near else 0.0
            place = int(np.searchsorted(depths, -x))
            edge = min(edges[max(place - 1, 0) : place + 1].tolist(), key=lambda own: abs(own - x))
            return edge if abs(edge - x) < near else x

        if (moved := [(snapped(bottom), snapped(top)) for bottom, top in intervals]) != intervals:
            yield as_rule(moved)


def _rule(policy: Policy, states: tuple[int, ...], source: int) -> Rule:
    return (policy.low, policy.high)[states[0]][source]


def _with_rule(policy: Policy, states: tuple[int, ...], source: int, rule: Rule) -> Policy:
    rows = [list(policy.low), list(policy.high)]
    for state in states:
        rows[state][source] = rule
    return Policy(tuple(rows[LOW]), tuple(rows[HIGH]))
