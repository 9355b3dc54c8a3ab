"""Seeded chains for the optimizer's tests, and two-state models written as chains."""

from dataclasses import replace

import numpy as np
from optimizer_models import random_model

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
