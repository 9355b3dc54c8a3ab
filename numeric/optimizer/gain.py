"""The best gain: the one trial gain at which the descent just touches its ceiling."""

import math

from numeric.optimizer.descent import Descent
from numeric.optimizer.problem import NoSteadyStateError, Problem
from numeric.optimizer.steps import StepZone, descend_stock

_ATTEMPTS = 400


def descend(problem: Problem, gain: float, highest: float) -> Descent:
    """One pass down the whole axis, with no upper level above `highest`."""
    descent = Descent(problem, gain, [])
    descend_stock(descent, highest)
    for edge in problem.edges:
        if descent.finished:
            break
        descent.cross(edge)
        zone = edge.below
        if zone.curve:
            from numeric.optimizer.smooth import SmoothZone

            SmoothZone(descent, zone).descend()
        else:
            StepZone(descent, zone).descend(zone.top)
    return descent


def margin(problem: Problem, gain: float) -> float:
    """The least difference between gains that a descent resolves."""
    return (1e-10 if problem.smooth else 2e-14) * max(problem.scale, abs(gain))


def best_gain(problem: Problem, highest: float) -> float:
    """Dinkelbach's iteration, in which the best profit so far is the next trial, with bisection where that is slow."""
    reached, excluded = -math.inf, max(float(menu.earnings.max()) for menu in problem.menus)
    stride, last_rise = problem.scale / 8, math.inf
    trial, from_reached = problem.unconfined_gain(0.0) - stride, False
    for _ in range(_ATTEMPTS):
        best = descend(problem, trial, highest).best
        found = best.gain if best else -math.inf
        if found < trial:
            excluded = trial
        slow = from_reached and found - reached > last_rise / 3
        if from_reached:
            last_rise = found - reached
        reached = max(reached, found)
        if reached > -math.inf and excluded <= reached + 2 * margin(problem, reached):
            return reached
        from_reached = False
        if found < trial and reached < excluded - stride:
            trial, stride = excluded - stride, 4 * stride
            if stride > 1e24 * problem.scale:
                break
        elif slow:
            trial = (reached + excluded) / 2
        else:
            trial, from_reached = reached + margin(problem, reached), True
    if reached == -math.inf:
        raise NoSteadyStateError.of(problem.model)
    return reached
