"""Seeded chains of the kinds that break solvers, and two-state models written as chains."""

import math
from dataclasses import replace

import numpy as np

import hedgepoint as hp

KINDS = ("ordinary", "round numbers", "zero mean drift", "stiff", "wide", "unbounded", "bands")


def hard_chain(kind, seed):
    """It may have no steady state."""
    draw = np.random.default_rng([KINDS.index(kind), seed])
    count, sources = draw.integers(2, 5), draw.integers(1, 4)
    switching = draw.uniform(0.02, 0.5, (count, count)) * (draw.random((count, count)) < 0.6)
    switching += np.roll(np.eye(count), 1, axis=1) * draw.uniform(0.02, 0.3)
    if kind == "stiff":
        switching *= 10 ** draw.uniform(-5, 3, (count, count))
    np.fill_diagonal(switching, 0)
    rates, capacities = draw.uniform(0.1, 2, count), draw.uniform(0.2, 1.2, sources)
    breakpoints, levels = -np.sort(draw.uniform(0, 4, 2)), [*np.sort(draw.uniform(0, 0.6, 2)), 1]
    ends = draw.uniform(-3, 5, (count, sources, 3))
    ends[:, 0, 0] = abs(ends[:, 0, 0])
    if kind == "round numbers":
        rates, capacities, levels = np.ceil(rates * 4) / 4, np.ceil(capacities * 4) / 4, [0, 0.5, 1]
        breakpoints, ends = np.round(breakpoints), np.round(ends)
    if kind == "zero mean drift":
        shares = np.linalg.svd((switching - np.diag(switching.sum(axis=1))).T)[2][-1]
        capacities[0] = rates @ shares / shares.sum() * (1 + draw.choice([0, 1e-15, -1e-12, 1e-8]))
    if kind == "wide":
        breakpoints, ends = breakpoints * 1000, ends * 1000
    if kind == "unbounded":
        levels, capacities = [0, 0.05, 0.1], capacities * 2
    failing = draw.random(sources) < (0 if kind == "zero mean drift" else 0.3)
    firm = [
        hp.Source(f"s{k}", own, 3 - k / 2, *(draw.uniform(0.01, 0.5, 2) if failing[k] else ()))
        for k, own in enumerate(capacities)
    ]
    rules = [[own[0] for own in row] for row in ends]
    if kind == "bands":
        rules = [[row[0][0], *([(-math.inf, a), (b, c)] for a, b, c in np.sort(row[1:]))] for row in ends]
    names = [f"d{place}" for place in range(count)]
    policy = hp.Policy(states=dict(zip(names, rules, strict=True)))
    return hp.Model(hp.MarkovDemand(names, rates, switching), firm, hp.Steps(breakpoints, levels), 0.1, 0.05, policy)


def as_chain(model):
    """The same two-state model, with its demand in the general form."""
    demand, policy = model.demand, model.policy
    if model.unreliable:
        rows = {"up": policy.low, f"up-{model.sources[0].name}": policy.high}
        return replace(model, demand=hp.MarkovDemand(["up"], [demand.rate], [[0]]), policy=hp.Policy(states=rows))
    switching = [[0, demand.low_to_high], [demand.high_to_low, 0]]
    return replace(model, demand=hp.MarkovDemand(["low", "high"], [demand.low, demand.high], switching))


def largest_difference(found, expected):
    """The largest relative difference between two flat results, and its key. The profit counts against 1."""

    def difference(key):
        a, b = float(found[key]), float(expected[key])
        if a == b or (math.isnan(a) and math.isnan(b)):
            return 0.0
        if key.startswith("source_duration") and expected[key.replace("duration", "starts")] < 1e-280:
            return 0.0  # a ratio of numbers that underflow
        own = abs(a - b) / max(abs(b), 1 if key == "profit" else 1e-280)
        return math.inf if math.isnan(own) else own

    return max((difference(key), key) for key in expected)
