"""The best gain: the one trial gain at which the descent just touches its ceiling."""

import math

from numeric.optimizer.descent import Descent
from numeric.optimizer.problem import NoSteadyStateError, Problem
from numeric.optimizer.step_zone import StepZone, descend_stock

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
            from numeric.optimizer.smooth_zone import SmoothZone

            SmoothZone(descent, zone).descend()
        else:
            StepZone(descent, zone).descend(zone.top)
    return descent


def margin(problem: Problem, gain: float) -> float:
    """The least difference between gains that a descent resolves."""
    return (1e-10 if problem.smooth else 2e-14) * max(problem.scale, abs(gain))


def best_gain(problem: Problem, highest: float) -> float:
    """Dinkelbach's iteration, in which the best profit so far is the next trial, with a leap where that is slow."""
    reached, excluded = -math.inf, max(float(menu.earnings.max()) for menu in problem.menus)
    stride, rises = problem.scale / 8, [math.inf]
    trial = problem.unconfined_gain(0.0) - stride
    for _ in range(_ATTEMPTS):
        best = descend(problem, trial, highest).best
        found = best.gain if best else -math.inf
        if found < trial:
            excluded = trial
        else:
            rises.append(found - trial)
        reached = max(reached, found)
        if reached > -math.inf and excluded <= reached + 2 * margin(problem, reached):
            return reached
        if found < trial and reached < excluded - stride:
            trial, stride = excluded - stride, 4 * stride
            if stride > 1e24 * problem.scale:
                break
        elif found >= trial and rises[-1] > rises[-2] / 8:
            # Halve the bracket: on the scale of logarithms if the rises are shrinking, since the gain is then near.
            half = (excluded - reached) / 2
            leap = half if rises[-1] > rises[-2] / 2 else min(half, math.sqrt(rises[-1] * half))
            trial = reached + max(leap, margin(problem, reached))
        else:
            trial = reached + margin(problem, reached)
    if reached == -math.inf:
        raise NoSteadyStateError.of(problem.model)
    return reached
