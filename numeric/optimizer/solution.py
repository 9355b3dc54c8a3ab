"""The best of all policies and its certificate, from the Bellman equations alone: no evaluator takes part."""

import math
from typing import Literal, NamedTuple

from derive.support.waiting import waiting
from numeric.model import Policy
from numeric.optimizer.certificate import upper_bound
from numeric.optimizer.fitting import fit
from numeric.optimizer.gain import best_gain, integrate, resolution
from numeric.optimizer.problem import Problem
from numeric.optimizer.rules import read_policy
from numeric.optimizer.trajectory import Trajectory

SHORTFALL = 1e-9  # of a policy that stands in for a supremum which none attains


class Solution(NamedTuple):
    """`unbounded` names what may have to grow without limit for the profit to reach its supremum."""

    policy: Policy
    upper_bound: float
    unbounded: Literal["stock", "backlog"] | None


def solve(problem: Problem) -> Solution:
    """Find the best gain, prove that nothing exceeds it, and read off the policy that earns it."""
    model = problem.model
    highest = math.inf if model.holding_cost else 1e12 * problem.length
    gain, bound = best_gain(problem, highest), -math.inf
    for side in (problem, Problem(model, problem.zones, mirrored=True)):
        proof = integrate(side, gain + 20 * resolution(side, gain), highest)
        if side.mirrored and proof.best and proof.best.profit > proof.gain:
            problem, gain = side, best_gain(side, highest)
            proof = integrate(side, gain + 20 * resolution(side, gain), highest)
        if proof.arcs:  # or else x can nowhere rest in the state in which it should rise
            with waiting("checking the bound"):
                bound = max(bound, upper_bound(side, fit(proof)))

    nearly = gain - SHORTFALL * max(problem.scale, abs(gain))
    # Deep in a free backlog, as high in free stock, x feels no level. If that is best, the levels recede without end.
    deep = not model.backlog_cost and nearly <= problem.unconfined_gain(float(problem.zones[-1].defection(-math.inf)))
    if not model.holding_cost:
        for highest in (0.0, *(problem.length * 2.0**power for power in range(-8, 41))):
            trajectory = integrate(problem, nearly, highest)
            if trajectory.best and trajectory.best.profit >= nearly:
                return Solution(read_policy(trajectory), bound, "stock" if highest else "backlog" if deep else None)
    policy = read_policy(_attaining(problem, nearly if deep else gain, highest))
    return Solution(policy, bound, "backlog" if deep else None)


def _attaining(problem: Problem, gain: float, highest: float) -> Trajectory:
    """The trajectory for the highest trial below this gain whose best cycle earns the trial, in spite of rounding."""
    for power in range(12):
        trajectory = integrate(problem, gain - 2 * 8**power * resolution(problem, gain), highest)
        if trajectory.best and trajectory.best.profit >= trajectory.gain:
            return trajectory
    raise ArithmeticError("no policy earns the gain that the search found")
