"""Seeded chains for the optimizer's tests, and two-state models written as chains; and a plain solution on a grid."""

from dataclasses import replace
from itertools import product

import numpy as np
from optimizer_models import random_model
from scipy import sparse
from scipy.sparse.linalg import spsolve

from numeric.inputs.chains import as_markov
from numeric.model import MarkovDemand, Source


def as_chain(model):
    return replace(model, demand=as_markov(model.demand), policy=None)


def random_chain(seed, demands=3, unreliable=1, decades=1.5):
    """B and the costs are those of a random two-state model. The rates of switching span `decades`."""
    rng = np.random.default_rng([seed, demands, unreliable])
    switching = 10 ** rng.uniform(-1.5, decades - 1.5, (demands, demands)) * (1 - np.eye(demands)) * 2 / demands
    demand = MarkovDemand([f"d{k}" for k in range(demands)], np.sort(rng.uniform(0.1, 2.2, demands)), switching)
    count = max(unreliable, int(rng.integers(1, 4)))
    profits, capacities = np.sort(rng.uniform(0.3, 5, count))[::-1], rng.uniform(0.6, 2.4, count) / count
    outages = [(10 ** rng.uniform(-2, -1), 10 ** rng.uniform(-1, 0)) if k < unreliable else () for k in range(count)]
    sources = [Source(f"s{k}", capacities[k], profits[k], *outages[k]) for k in range(count)]
    return replace(random_model(seed), demand=demand, sources=sources)


def best_on_a_grid(model, bottom, top, step):
    """The best profit of a walk that jumps `step` at a rate of |drift|/step, over all sets of sources. B is steps.

    It is right to first order in the step, and shares nothing with the product.
    """
    x, sources, demand = np.arange(round(bottom / step), round(top / step) + 1) * step, model.sources, model.demand
    ups = product(*([1, 0] if own.failure_rate else [1] for own in sources))
    states = list(product(range(len(demand.rates)), ups))
    rates = np.zeros((len(states), len(states)))
    for (i, (mine, up)), (j, (yours, other)) in product(enumerate(states), repeat=2):
        changed = [k for k in range(len(sources)) if up[k] != other[k]]
        if not changed:
            rates[i, j] = demand.switching[mine][yours]
        elif len(changed) == 1 and mine == yours:
            rates[i, j] = sources[changed[0]].failure_rate if up[changed[0]] else sources[changed[0]].repair_rate

    def orders(points):
        leaving = np.array(model.defection.levels)[
            (points[:, None] < np.array(model.defection.breakpoints)).sum(axis=1)
        ]
        return np.outer(1 - leaving * (points < 0), [demand.rates[own] for own, _ in states])[..., None]

    capacities = np.array([up for _, up in states]) * [own.capacity for own in sources]
    outputs = capacities[:, None] * np.array(list(product([0, 1], repeat=len(sources))))
    supply, above, below = outputs.sum(axis=2), orders(x + step / 2), orders(x - step / 2)
    # With each set of sources x may rise, fall, or rest and sell what is ordered just above.
    resting = np.minimum(outputs, (above[..., None] - outputs.cumsum(axis=2) + outputs).clip(0))
    sold = np.concatenate([np.broadcast_to(outputs, resting.shape)] * 2 + [resting], axis=2)
    speeds = np.concatenate([supply - above, supply - below, 0 * (supply - above)], axis=2) / step
    inside = (x < x[-1])[:, None, None], (x > x[0])[:, None, None]
    allowed = np.concatenate([(supply > above) & inside[0], (supply < below) & inside[1], supply >= below], axis=2)
    costs = model.holding_cost * x.clip(0) - model.backlog_cost * x.clip(max=0)
    rewards = sold @ [own.unit_profit for own in sources] - costs[:, None, None]

    size, count = speeds[..., 0].size, len(states)
    switching = sparse.kron(sparse.identity(len(x)), rates - np.diag(rates.sum(axis=1)))
    values, gain, chosen = -np.outer(np.abs(x), np.ones(count)) * 9, 0.0, None
    for _ in range(300):
        slopes = np.pad(np.diff(values, axis=0), ((1, 1), (0, 0)))[..., None]
        merits = np.where(allowed, rewards + speeds * np.where(speeds > 0, slopes[1:], slopes[:-1]), -np.inf)
        if chosen is not None and (merits.max(axis=2) < np.take_along_axis(merits, chosen, 2)[..., 0] + 1e-7).all():
            return gain
        chosen = merits.argmax(axis=2)[..., None]
        speed, reward = (np.take_along_axis(own, chosen, 2).ravel() for own in (speeds, rewards))
        moves = sparse.diags([speed.clip(0)[:-count], -np.abs(speed), -speed.clip(max=0)[count:]], [count, 0, -count])
        # A slight discount lets a trial policy have several recurrent classes.
        change = spsolve((1e-7 * sparse.identity(size) - moves - switching).tocsc(), reward - gain)
        values, gain = (change - change[size // 2]).reshape(-1, count), gain + 1e-7 * change[size // 2]
    raise AssertionError("policy iteration did not end")
