"""Policy iteration on a grid, by the trapezoidal rule.

From a node, x rests, or crosses a cell with one mode in each half of it. Beyond an end it may stay for what the
certificate's tail allows, so the grid's problem is a relaxation of the endless one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from numeric.optimizer.chain.certificate import Values
from numeric.optimizer.chain.problem import ChainProblem

_ITERATIONS = 40
_NEWTON_STEPS = 6
_DAMPING = 1e-8  # of the typical rate. It lets a trial policy have several recurrent classes.


class Choice(NamedTuple):
    """The best action at each node in each state, given V. `rising` and `falling` are by cell, half and state."""

    directions: np.ndarray
    near: np.ndarray  # the time spent as if at this node
    far: np.ndarray  # and as if at the next
    advantages: np.ndarray  # the Hamiltonian less the gain
    rising: np.ndarray  # the best mode that rises, or the last if none does
    falling: np.ndarray  # the best mode that falls, or the first if none does
    bends: np.ndarray


class GridSolution(NamedTuple):
    function: Values
    gain: float
    choice: Choice
    probabilities: np.ndarray  # of each node


class Grid:
    """The decision process on these rising nodes, with a `bonus` added to the reward at each.

    `reached` is a profit that some policy earns.
    """

    def __init__(self, problem: ChainProblem, nodes: np.ndarray, bonus: np.ndarray, reached: float) -> None:
        self.bonus, self.steps = bonus[:, None], 0
        self.problem, self.nodes, self.widths = problem, nodes, np.diff(nodes)[:, None]
        self.ends = np.column_stack([nodes[:-1], nodes[1:]])
        defection = problem.defection(self.ends)
        self.drifts = problem.drifts(defection)
        low, bottom = problem.tail(nodes[0], problem.defection_below(nodes[0]), reached)
        high, top = problem.tail(nodes[-1], defection[-1], reached)
        self.tail_slopes = low, high
        self.resting = np.vstack([bottom, problem.resting(defection[:-1, 1], defection[1:, 0]), top])

    def solve(self, values: np.ndarray, gain: float, tolerance: float, monotone: bool = True) -> GridSolution:
        """Improve V and the gain from these guesses, until no advantage exceeds the tolerance.

        The `monotone` rule converges from any guess, but is of first order in a cell that takes many stays to cross.
        The plain rule is of second order there too, and needs a good guess.
        """
        damping, origin = _DAMPING * self.problem.rate, int(np.searchsorted(self.nodes, 0.0))
        switching = sparse.kron(sparse.identity(len(values)), sparse.csr_array(self.problem.generator), format="csr")
        choice = self.choose(values, gain, monotone)
        worst = np.inf
        for _ in range(_ITERATIONS if monotone else _NEWTON_STEPS):
            self.steps += 1
            times, factors = (choice.near + choice.far).ravel(), _factored(choice, switching, damping)
            change = factors.solve(times * choice.advantages.ravel()).reshape(values.shape)
            values, gain = values + (change - change[origin, 0]), gain + damping * change[origin, 0]
            choice = self.choose(values, gain, monotone)
            before, worst = worst, np.abs(choice.advantages).max()
            if not worst > tolerance * (30 if worst > before / 2 else 1):  # rounding may stall it
                break
        shares = np.zeros(values.shape)
        shares[origin] = self.problem.shares
        for _ in range(3):  # inverse iteration
            shares = (damping * times * factors.solve(shares.ravel(), "T")).reshape(values.shape)
        function = Values(self.nodes, values, choice.bends, self.tail_slopes)
        return GridSolution(function, gain, choice, shares.sum(axis=1) / shares.sum())

    def choose(self, values: np.ndarray, gain: float, monotone: bool) -> Choice:
        """The greedy step."""
        problem, formulas = self.problem, self.problem.formulas
        switching, x = values @ problem.generator.T + self.bonus, self.nodes[:, None]
        at_rest = formulas.chain_hamiltonian(self.resting, 0.0, 0.0, problem.cost_slope(x), x, switching) - gain
        x, switching = self.ends[..., None, None], np.stack([switching[:-1], switching[1:]], axis=1)[..., None]
        slopes = np.diff(values, axis=0) / self.widths
        # Each action has an advantage and its two times. A rising mode bounds V′ from above, a falling one from below.
        actions = np.zeros((3, 3, *values.shape))
        actions[:, 0], actions[0, 0], actions[0, 1] = -np.inf, at_rest, 1 / problem.rate
        modes, limits = [], []
        with np.errstate(divide="ignore", invalid="ignore"):
            marginals = formulas.chain_marginal(
                gain, problem.earnings, self.drifts, problem.cost_slope(x), x, switching
            )
            for sign, start, rows in ((1, 0, slice(-1)), (-1, 1, slice(1, None))):
                signed = np.where(sign * self.drifts > 0, sign * marginals, np.inf)
                mode = signed.argmin(axis=-1)[..., None]
                limit, speed = (np.take_along_axis(own, mode, -1)[..., 0] for own in (signed, sign * self.drifts))
                # With more than a mean stay at the far end, a probability would be negative.
                far = np.minimum(self.widths / 2, speed[:, 1 - start] / problem.leaving if monotone else np.inf)
                # A smooth B may stop every such mode within the cell, and then the near end alone counts.
                through = np.isfinite(limit[:, 1 - start])
                far = np.where(through, far, 0.0)
                near = self.widths - far
                times = near / speed[:, start], np.where(through, far / speed[:, 1 - start], 0.0)
                gained = sign * slopes * self.widths - near * limit[:, start]
                gained -= np.where(through, far * limit[:, 1 - start], 0.0)
                actions[sign, :, rows] = np.where(np.isfinite(limit[:, start]), gained / sum(times), -np.inf), *times
                modes.append(np.where(np.isfinite(limit), mode[..., 0], len(problem.profits) * (sign > 0)))
                limits.append(sign * limit)
        best = actions[:, 0].argmax(axis=0)
        advantages, near, far = np.take_along_axis(actions, best[None, None], 0)[0]
        # The least bend that keeps V′ within its limits at both ends of the cell.
        highest, lowest = limits
        least = np.maximum(slopes - highest[:, 0], lowest[:, 1] - slopes)
        most = np.minimum(slopes - lowest[:, 0], highest[:, 1] - slopes)
        bends = np.clip(0.0, np.minimum(least, most), np.maximum(least, most))
        return Choice(np.array([0, 1, -1])[best], near, far, advantages, modes[0], modes[1], bends)


def _factored(choice: Choice, switching: sparse.csr_array, damping: float) -> SuperLU:
    """The policy's equations. They form a banded M-matrix, which needs no pivoting."""
    size, states = choice.directions.size, choice.directions.shape[1]
    here = np.arange(size)
    step = sparse.csr_array((np.ones(size), (here, here + states * choice.directions.ravel())), (size, size))
    near, far = sparse.diags_array(choice.near.ravel()), sparse.diags_array(choice.far.ravel())
    matrix = sparse.identity(size) - step - (near + far @ step) @ switching + damping * (near + far)
    return splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0.0)
