"""Seeded models for the optimizer's tests and benchmarks."""

import numpy as np

from numeric.model import ConstantDemand, Demand, Formula, Model, Source, Steps


def random_model(seed, smooth=False, odd=False):
    """Up to four sources, and breakpoints on multiples of 1/4. An odd model has ties, losses, or a B that falls."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5))
    profits = np.sort(rng.uniform(-2 if odd else 0.3, 5, count))[::-1]
    capacities = rng.uniform(0.1, 1.0, count)
    rates = 10 ** rng.uniform(-2.5 if odd else -1.5, 1.5 if odd else 0.3, 2)
    if odd:
        capacities = (capacities * (rng.random(count) > 0.15)).round(1)
        profits = profits.round()
    sources = [Source(f"s{k}", capacities[k], profits[k]) for k in range(count)]
    if rng.random() < 0.25:
        demand = ConstantDemand(1.0)
        sources[0] = Source("s0", rng.uniform(0.8, 2.2), profits[0], *np.sort(rates))
    else:
        high, low = rng.uniform(1, 2.5), rng.uniform(0.05, 0.7)
        demand = Demand(round(high, 1), round(low, 1), *rates) if odd else Demand(high, low, *rates)

    if smooth:
        shapes = ["1/(1 + exp((x + 2*s)*2/s))", "1 - exp(x/s)", "min(1, backlog/s)", "backlog/(s + backlog)"]
        shapes += [
            "1 - exp(-(backlog/s)^0.7)",
            "piecewise((0.2 + 0.2*backlog/s, backlog < s), (1 - 0.3*exp(x), backlog >= s))",
        ]
        shapes += ["0.6*exp(-(backlog - s)^2) + min(1, backlog/20)*0.4 + 0*s"] * odd
        defection = Formula(shapes[rng.integers(len(shapes))], {"s": rng.uniform(0.5, 6)})
    else:
        steps = int(rng.integers(0, 8))
        levels = rng.uniform(0, 1, steps + 1)
        levels = levels if odd and rng.random() < 0.3 else np.sort(levels)
        levels[-1] = 1 if rng.random() < 0.6 else max(levels[-1], 0.8)
        defection = Steps(-np.cumsum(rng.integers(1, 6, steps)) / 4, levels.round(1) if odd else levels)
    backlog_cost = 10 ** rng.uniform(-2, 0) if rng.random() < 0.35 else 0.0
    return Model(demand, sources, defection, 10 ** rng.uniform(*((-4, 3) if odd else (-1.7, 0))), backlog_cost)
