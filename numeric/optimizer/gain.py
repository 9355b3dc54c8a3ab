"""The best gain: the one trial gain at which the trajectory just touches its ceiling."""

import math

from numeric.optimizer.problem import NoSteadyStateError, Problem
from numeric.optimizer.step_zone import StepZone, integrate_stock
from numeric.optimizer.trajectory import Trajectory

_ATTEMPTS = 400


def integrate(problem: Problem, gain: float, highest: float) -> Trajectory:
    """The trajectory down the whole axis for this trial gain, with no upper level above `highest`."""
    trajectory = Trajectory(problem, gain, [])
    integrate_stock(trajectory, highest)
    for edge in problem.edges:
        if trajectory.finished:
            break
        trajectory.cross(edge)
        zone = edge.below
        if zone.curve:
            from numeric.optimizer.smooth_zone import SmoothZone

            SmoothZone(trajectory, zone).integrate()
        else:
            StepZone(trajectory, zone).integrate(zone.top)
    return trajectory


def resolution(problem: Problem, gain: float) -> float:
    """The least difference between gains that a trajectory resolves."""
    return (1e-10 if problem.smooth else 2e-14) * max(problem.scale, abs(gain))


def best_gain(problem: Problem, highest: float) -> float:
    """Dinkelbach's iteration: the best profit so far is the next trial, with a longer step where that is slow."""
    reached, excluded = -math.inf, max(float(table.earnings.max()) for table in problem.mode_tables)
    stride, rises = problem.scale / 8, [math.inf]
    trial = problem.unconfined_gain(0.0) - stride
    for _ in range(_ATTEMPTS):
        best = integrate(problem, trial, highest).best
        found = best.profit if best else -math.inf
        if found < trial:
            excluded = trial
        else:
            rises.append(found - trial)
        reached = max(reached, found)
        if reached > -math.inf and excluded <= reached + 2 * resolution(problem, reached):
            return reached
        if found < trial and reached < excluded - stride:
            trial, stride = excluded - stride, 4 * stride
            if stride > 1e24 * problem.scale:
                break
        elif found >= trial and rises[-1] > rises[-2] / 8:
            # Halve the bracket: on the scale of logarithms if the rises are shrinking, since the gain is then near.
            half = (excluded - reached) / 2
            step = half if rises[-1] > rises[-2] / 2 else min(half, math.sqrt(rises[-1] * half))
            trial = reached + max(step, resolution(problem, reached))
        else:
            trial = reached + resolution(problem, reached)
    if reached == -math.inf:
        raise NoSteadyStateError.of(problem.model)
    return reached
