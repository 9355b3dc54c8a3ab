"""From a descent's best cycle to a policy as people write it."""

import math
from collections.abc import Iterable

from numeric.model import Interval, Policy, Rule
from numeric.optimizer.descent import Descent
from numeric.optimizer.problem import HIGH, LOW, Problem


def read_policy(descent: Descent) -> Policy:
    """Each source runs along the arcs whose mode includes it, and at a level where it is needed to hold x still."""
    problem, cycle = descent.problem, descent.best
    assert cycle is not None
    upper, lower = cycle.upper, cycle.lower
    arcs = [(arc.top, arc.bottom, arc.modes) for arc in descent.arcs[cycle.first :] if arc.modes and arc.top > lower.x]
    arcs = [arc for arc in arcs if upper.x >= arc[0] > arc[1]]
    deepest = max(lower.x, arcs[-1][1]) if arcs else upper.x

    rows = []
    for state, menu in enumerate(problem.menus):
        spans = [(bottom if bottom > deepest else -math.inf, top, modes[state]) for top, bottom, modes in arcs]
        if state == HIGH:
            spans.append((-math.inf, lower.x, lower.mode))
        else:
            spans.append((math.nextafter(upper.x, -math.inf) if arcs else -math.inf, upper.x, upper.mode))
            spans.append((-math.inf, deepest, _rising_mode(problem, deepest)))
        rows.append(tuple(as_rule(span[:2] for span in spans if span[2] >= first) for first in menu.first_mode))
    return Policy(*(rows[::-1] if problem.mirrored else rows))


def _rising_mode(problem: Problem, top: float) -> int:
    """The first mode in which x rises everywhere below `top`, so that no other level can trap it."""
    zones = [zone for zone in problem.zones if zone.bottom < top]
    least = min(zone.defection(zone.grid.clip(max=top)).min() if zone.curve else zone.level for zone in zones)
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
