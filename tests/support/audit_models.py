"""Seeded models of every kind, for the precision tests and benchmarks."""

import math
from dataclasses import replace

import numpy as np

from numeric import input_keys
from numeric.audit.zeros import switching_rates
from numeric.model import ConstantDemand, Demand, Formula, Model, Policy, Source, Staircase, Steps, Table

SIGMOID = "1/(1 + exp(gamma*(x - x0)))"
EXPONENTIAL = "1 - exp(gamma*x)"


def spread(random, low, high):
    return float(math.exp(random.uniform(math.log(low), math.log(high))))


def ordinary(random):
    high, count, steps = random.uniform(1, 3), random.integers(1, 4), random.integers(0, 6)
    low = high * random.uniform(0, 0.6)
    capacities = [low + (high - low) * random.uniform(0.05, 0.95), *random.uniform(0.05, 1, count - 1)]
    profits = np.sort(random.uniform(0.5, 5, count))[::-1]
    levels = np.sort(random.uniform(0, 1, steps + 1))
    levels[-1] = random.choice([1, levels[-1]])
    top = random.uniform(-1, 8)
    rows = [[top, *(random.choice([-math.inf, *random.uniform(-5, top, 3)]) for _ in range(count - 1))] for _ in "lh"]
    rows[1][0] += random.choice([0, 0, random.uniform(-2, 2)])
    return Model(
        Demand(high, low, spread(random, 0.01, 2), spread(random, 0.01, 2)),
        [Source("", capacity, profit) for capacity, profit in zip(capacities, profits, strict=True)],
        Steps(-np.cumsum(random.uniform(0.1, 3, steps)), levels),
        spread(random, 0.01, 1),
        random.choice([0, spread(random, 0.01, 1)]),
        Policy(*rows),
    )


def with_plant(model, **changes):
    return replace(model, sources=[replace(model.sources[0], **changes), *model.sources[1:]])


def bands(random):
    model = ordinary(random)

    def banded(rules):
        ends = np.sort(random.uniform(-6, 6, (len(rules) - 1, 4)))
        ends[:, 0] = np.where(random.random(len(ends)) < 0.5, -math.inf, ends[:, 0])
        return [[(-math.inf, rules[0])], *(own.reshape(2, 2).tolist() for own in ends)]

    return replace(model, policy=Policy(banded(model.policy.low), banded(model.policy.high)))


def unreliable(random):
    model = ordinary(random)
    rate, plant = model.demand.high, model.sources[0]
    plant = Source("", rate * random.uniform(1.05, 2), plant.unit_profit, *(spread(random, 0.01, 2) for _ in "fr"))
    return replace(model, demand=ConstantDemand(rate), sources=[plant, *model.sources[1:]])


def mean_demand(demand):
    return (demand.high * demand.low_to_high + demand.low * demand.high_to_low) / (
        demand.low_to_high + demand.high_to_low
    )


def unbounded_backlog(random):
    model = ordinary(random)
    mean = mean_demand(model.demand)
    model = with_plant(model, capacity=mean + (model.demand.high - mean) * spread(random, 1e-9, 0.9))
    levels = np.multiply(model.defection.levels, random.choice([0, 0.01]))
    return replace(model, defection=Steps(model.defection.breakpoints, levels))


def ties(random):
    """Round numbers, so that drifts vanish and thresholds meet breakpoints and one another."""
    count, steps = random.integers(1, 4), random.integers(0, 4)
    rows = random.integers(-3, 4, (2, count)).astype(float)
    rows[:, 0] = rows.max()
    return Model(
        Demand(random.choice([1, 1.5, 2]), random.choice([0, 0.3, 0.5]), *random.choice([0.05, 0.1], 2)),
        [Source("", random.integers(3, 11) / 10, 3 - place) for place in range(count)],
        Steps(-np.arange(1, steps + 1), np.sort(random.integers(0, 11, steps + 1)) / 10),
        0.1,
        policy=Policy(*rows),
    )


def eta_near_zero(random):
    model = ordinary(random)
    balance = mean_demand(model.demand) * (1 - random.choice([0, 0, model.defection.levels[0]]))
    return with_plant(model, capacity=balance * (1 + random.choice([-1, 0, 1]) * spread(random, 1e-16, 1e-2)))


def faster(model, factor):
    return input_keys.changed(model, {key: input_keys.get(model, key) * factor for key in switching_rates(model)})


def huge_exponents(random):
    return faster(random.choice([ordinary, bands, unreliable, ties])(random), spread(random, 10, 1e8))


def wide_scales(random):
    model, stock = faster(ordinary(random), spread(random, 1e-6, 1e3)), spread(random, 1e-6, 1e4)
    demand, flow = model.demand, spread(random, 1e-4, 1e8)
    return replace(
        model,
        demand=Demand(demand.high * flow, demand.low * flow, demand.high_to_low, spread(random, 1e-6, 1e4)),
        defection=Steps(np.multiply(model.defection.breakpoints, stock), model.defection.levels),
        policy=Policy(np.multiply(model.policy.low, stock), np.multiply(model.policy.high, stock)),
        sources=[
            replace(source, capacity=source.capacity * flow * (spread(random, 1e-6, 1e3) if place else 1))
            for place, source in enumerate(model.sources)
        ],
    )


def sigmoid_parameters(random):
    return {"gamma": spread(random, 0.1, 3), "x0": -random.uniform(0.5, 6)}


def staircase(random):
    steps = Staircase(SIGMOID, sigmoid_parameters(random), int(random.integers(2, 20)), random.uniform(0.1, 1))
    return replace(ordinary(random), defection=steps)


def sigmoid(random):
    return replace(
        random.choice([ordinary, eta_near_zero])(random), defection=Formula(SIGMOID, sigmoid_parameters(random))
    )


def exponential(random):
    return replace(ordinary(random), defection=Formula(EXPONENTIAL, {"gamma": spread(random, 0.02, 3)}))


def linear_table(random):
    backlog = [0, *np.cumsum(random.uniform(0.2, 3, 3))]
    return replace(ordinary(random), defection=Table(backlog, [*np.sort(random.uniform(0, 1, 3)), 1], "linear"))


STEP_KINDS = [
    ordinary,
    bands,
    unreliable,
    unbounded_backlog,
    ties,
    eta_near_zero,
    huge_exponents,
    wide_scales,
    staircase,
]
SMOOTH_KINDS = [sigmoid, exponential, linear_table]


def seeded(kind, seed):
    return kind(np.random.default_rng([seed, *kind.__name__.encode()]))
