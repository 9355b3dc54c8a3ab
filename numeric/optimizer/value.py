"""The relative value function of a given policy, from its Bellman equations on a fine grid."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.evaluator import Evaluator
from numeric.model import ModelOrPath, Rule, State, as_model, bands
from numeric.optimizer.optimum import problem_of
from numeric.optimizer.problem import Problem

_CELLS = 10_000


def relative_value(model: ModelOrPath, x: Any) -> tuple[np.ndarray, np.ndarray]:
    """The relative value V of the model's policy: how much more it earns in all from x than from the upper level.

    The paper minimizes a cost, so its V is the negative of this one. The grid's error is of second order.

    Args:
        model: A model with a policy, or its file's path.
        x: The surplus, a number or an array.

    Returns:
        V(x, low) and V(x, high). V is 0 at rest at the upper level in the low state.

    Raises:
        InputError: If x is not finite, or the model has no steady state.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> low, high = hp.relative_value(model, [0, 2])
        >>> print(low.round(2), high.round(2))
        [12.35  6.14] [28.27 26.32]
    """
    model = as_model(model)
    points = np.asarray(x, float)
    if not points.size or not np.isfinite(points).all():
        raise InputError(Fault("x", "must hold finite numbers"))
    problem = problem_of(model)
    evaluator = Evaluator(problem.model)
    results = evaluator.solved()
    nodes = _grid(problem, evaluator, points, results.upper_level, results.lower_level)
    size, origin = len(nodes), int(np.abs(nodes - results.upper_level).argmin())

    equations = [_equations(problem, evaluator, state, nodes) for state in (LOW, HIGH)]
    rows, columns, weights, rewards = (np.concatenate(parts) for parts in zip(*equations, strict=True))
    # V is 0 at the origin, which frees its column for the gain.
    weights[columns == origin] = 0
    rows, columns = np.append(rows, np.arange(2 * size)), np.append(columns, np.full(2 * size, origin))
    values = spsolve(coo_array((np.append(weights, -np.ones(2 * size)), (rows, columns))).tocsc(), -rewards)
    gain, values[origin] = values[origin], 0.0
    if not abs(gain - results.profit) <= 1e-5 * max(problem.scale, abs(results.profit)):
        message = f"The relative values are rough: their grid gives a profit of {gain:.6g}, not {results.profit:.6g}."
        warnings.warn(message, HedgepointWarning, stacklevel=2)
    return np.interp(points, nodes, values[:size]), np.interp(points, nodes, values[size:])


def _grid(problem: Problem, evaluator: Evaluator, points: np.ndarray, upper: float, lower: float) -> np.ndarray:
    policy = problem.model.policy
    assert policy is not None
    top, bottom = max(points.max(), upper if upper < math.inf else 0.0, 0.0), min(points.min(), 0.0)
    if lower == -math.inf:
        depths = min(bottom, upper) - problem.length * 2.0 ** np.arange(-10, 20, 0.5)
        density = np.add(*evaluator.densities(depths))
        lower = float(depths[density >= 1e-10 * density.max()][-1])
    bottom = min(bottom, lower)
    ends = [end for rule in (*policy.low, *policy.high) for band in bands(rule) for end in band]
    knots = np.concatenate([ends, problem.edge_earnings[0], [upper, lower]])
    room = 0.1 * (top - bottom) or problem.length
    even = np.linspace(bottom - room, top + room, _CELLS + 1)
    knots = np.unique(knots[(even[0] < knots) & (knots < even[-1])])
    crowded = np.rint((knots - even[0]) / (even[1] - even[0])).astype(int)
    return np.union1d(np.delete(even, crowded), knots)


def _equations(problem: Problem, evaluator: Evaluator, state: int, nodes: np.ndarray) -> tuple[np.ndarray, ...]:
    """At each node, the equation of the cell into which x moves, by the trapezoidal rule, or that of resting there."""
    model, hamiltonian, size = problem.model, problem.formulas.hamiltonian[state], len(nodes)
    assert model.policy is not None
    own, rules = model.states[state], (model.policy.low, model.policy.high)[state]
    profits = np.array([source.unit_profit for source in model.sources])

    middles = (nodes[:-1] + nodes[1:]) / 2
    outputs = _available(own, rules, middles)
    drifts = problem.formulas.drift(outputs.sum(axis=1), own.demand, evaluator.defection(middles))
    drifts[np.abs(drifts) <= TIE_TOLERANCE * own.demand] = 0
    rises = np.append(drifts > 0, False)
    falls = np.append(False, drifts < 0) & ~rises
    here = np.arange(size)
    there, cell = here + rises - falls.astype(int), (here - ~rises).clip(0)

    wanted = -problem.formulas.drift(0.0, own.demand, evaluator.defection(nodes + 1e-13 * (1 + np.abs(nodes))))
    offered = _available(own, rules, nodes)
    at_rest = problem.formulas.resting_output(offered, (wanted[:, None] - offered.cumsum(axis=1) + offered).clip(0))
    moving = rises | falls
    earnings = problem.formulas.source_earnings(profits, np.where(moving[:, None], outputs[cell], at_rest)).sum(axis=1)
    x = (nodes + nodes[there]) / 2
    cost_slope = np.where(x > 0, *(slope() for slope in problem.formulas.cost_slopes))
    rewards = hamiltonian(earnings, 0.0, 0.0, cost_slope, x, 0.0)

    along = hamiltonian(0.0, moving * drifts[cell], 1 / np.where(moving, nodes[there] - nodes, 1.0), 0.0, 0.0, 0.0)
    across = np.full(size, hamiltonian(0.0, 0.0, 0.0, 0.0, 0.0, 0.5))
    columns = [state * size + there, state * size + here, here, there, size + here, size + there]
    weights = [along, -along, across, across, -across, -across]
    return np.tile(state * size + here, len(columns)), np.concatenate(columns), np.concatenate(weights), rewards


def _available(state: State, rules: Sequence[Rule], x: np.ndarray) -> np.ndarray:
    """The capacity of each source whose closed bands contain x."""
    runs = [sum(((bottom <= x) & (x <= top) for bottom, top in bands(rule)), np.zeros(len(x))) for rule in rules]
    return np.array(runs, float).T * np.array(state.capacities)
