"""From a trajectory's best cycle to a policy as people write it."""

import math
from collections.abc import Iterable

from derive.model.states import LOW
from numeric.model import Interval, Policy, Rule
from numeric.optimizer.problem import Problem
from numeric.optimizer.trajectory import Trajectory


def read_policy(trajectory: Trajectory) -> Policy:
    """Each source runs along the arcs whose mode includes it, and at a level where it is needed to hold x still."""
    problem, cycle = trajectory.problem, trajectory.best
    assert cycle is not None
    upper, lower = cycle.upper, cycle.lower
    arcs = [(arc.bottom, min(arc.top, upper.x), arc.modes) for arc in trajectory.arcs[cycle.first :] if arc.modes]
    arcs = [(bottom, top, modes) for bottom, top, modes in arcs if top > max(bottom, lower.x)]
    deepest = max(lower.x, arcs[-1][0]) if arcs else upper.x
    # x must rise below the range, even if that takes a source that would lose money at rest.
    rising, earnings = _rising_mode(problem, deepest), problem.mode_tables[LOW].earnings
    rising_top = deepest - problem.nudge(deepest) * bool(earnings[rising] < earnings[upper.mode] and not arcs)
    holding = min(arcs[0][1], math.nextafter(upper.x, -math.inf)) if arcs else -math.inf
    at_levels = [(holding, upper.x, upper.mode), (-math.inf, rising_top, rising)], [(-math.inf, lower.x, lower.mode)]

    rows = []
    for state, table in enumerate(problem.mode_tables):
        spans = [(bottom if bottom > deepest else -math.inf, top, modes[state]) for bottom, top, modes in arcs]
        spans += at_levels[state]
        rows.append(tuple(as_rule(span[:2] for span in spans if span[2] >= first) for first in table.first_mode))
    return Policy(*(rows[::-1] if problem.mirrored else rows))


def _rising_mode(problem: Problem, top: float) -> int:
    """The first mode in which x rises everywhere below `top`, so that no other level can trap it."""
    zones = [zone for zone in problem.zones if zone.bottom < top]
    least = min(zone.defection(zone.grid.clip(max=top)).min() if zone.curve else zone.constant for zone in zones)
    drifts = problem.drifts(LOW, least)
    return min(int((drifts <= 0).sum()), len(drifts) - 1)


def as_rule(intervals: Iterable[Interval]) -> Rule:
    """The union of the intervals: a threshold where one will do."""
    merged: list[Interval] = []
    for bottom, top in sorted(intervals):
        if merged and bottom <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], top))
        elif bottom < top:
            merged.append((bottom, top))
    if not merged:
        return -math.inf
    return merged[0][1] if len(merged) == 1 and merged[0][0] == -math.inf else tuple(merged)
