"""From the actions on a grid to policies as people write them."""

from collections.abc import Iterator

import numpy as np

from numeric.model import Policy
from numeric.optimizer.chain.iteration import Grid, GridSolution
from numeric.optimizer.chain.policies import policy_of
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.rules import as_rule


def read_modes(grid: Grid, found: GridSolution) -> np.ndarray:
    """The mode in each half of each cell, by state. A cell that nothing crosses leads to the nearer node."""
    choice = found.choice
    bottom, top = choice.directions[:-1], choice.directions[1:]
    still = grid.drifts == 0
    can_stay, staying = still.any(axis=-1), still.argmax(axis=-1)
    idle = (bottom < 1) & (top > -1)
    lower = np.where(bottom == 1, choice.rising[:, 0], choice.falling[:, 0])
    upper = np.where(top == -1, choice.falling[:, 1], choice.rising[:, 1])
    lower = np.where(idle & (bottom == 0) & can_stay[:, 0], staying[:, 0], lower)
    upper = np.where(idle & (top == 0) & can_stay[:, 1], staying[:, 1], upper)
    return np.stack([lower, upper], axis=1).reshape(-1, lower.shape[1])


def read_policies(problem: ChainProblem, nodes: np.ndarray, modes: np.ndarray, deep: bool) -> Iterator[Policy]:
    """The policy with these modes, and the same with ends just below B's jumps where resting there may earn more.

    With `deep`, x is best left far down in a free backlog, where V′ ties with a unit profit and the modes are noise.
    """
    cuts = np.append(np.column_stack([nodes[:-1], (nodes[:-1] + nodes[1:]) / 2]), nodes[-1])
    # The grid's lowest half feels its end, so there the fewest sources run that bring x back.
    rises = problem.drifts(problem.defection_below(nodes[0] / 2)[0]).T @ problem.shares > 1e-9 * problem.demands.max()
    enough = int(rises.argmax()) if rises.any() else len(problem.profits)
    if deep:
        modes = np.broadcast_to((enough - 1) * (cuts[1:, None] <= 0), modes.shape)
    cuts[0], modes = -np.inf, np.where(cuts[1:, None] <= nodes[0] / 2, enough, modes)
    running = (modes.T[:, None] > np.arange(len(problem.profits))[:, None]) & (problem.capacities > 0)[..., None]
    ends = [[np.flatnonzero(own) for own in row] for row in np.diff(running, prepend=False, append=False)]
    defection = problem.defection(np.column_stack([nodes[:-1], nodes[1:]]))
    jumps = np.zeros(len(cuts))
    jumps[2:-1:2] = defection[:-1, 1] - defection[1:, 0]
    nudges = [own for own in (jumps < 0, (jumps != 0) & (problem.profits[-1] < 0)) if own.any()]
    for moved in (cuts, *(np.where(own, cuts - 1e-13 * np.maximum(-cuts, problem.length), cuts) for own in nudges)):
        pairs = ([map(tuple, moved[own].reshape(-1, 2).tolist()) for own in row] for row in ends)
        yield policy_of(problem, [list(map(as_rule, row)) for row in pairs])
