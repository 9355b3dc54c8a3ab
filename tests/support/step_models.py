"""Seeded step models of every ordinary kind, and some that have no steady state."""

import math
import random

import hedgepoint as hp


def random_model(seed, banded=False, unreliable=False):
    """Half of the seeds draw from a coarse grid, so that points coincide and drifts tie."""
    draw = random.Random(seed)
    coarse = seed % 2

    def number(low, high, step):
        value = draw.uniform(low, high)
        return round(round(value / step) * step, 6) if coarse else value

    def rule():
        if banded and draw.random() < 0.5:
            ends = sorted({number(-4, 5, 0.5) for _ in range(draw.choice([3, 4, 5]))})
            ends = [-math.inf] * (len(ends) % 2) + ends
            return list(zip(ends[::2], ends[1::2], strict=True))
        return draw.choices([number(-3, 5, 1), -math.inf, math.inf], [20, 3, 0.3])[0]

    count, rates = draw.randint(1, 4), [10 ** draw.uniform(-2, 1) for _ in range(2)]
    profits = sorted((draw.uniform(1, 5) for _ in range(count)), reverse=True)
    sources = [hp.Source(f"s{k}", number(0, 1.2, 0.1), profit) for k, profit in enumerate(profits)]
    demand = hp.Demand(number(1, 2.5, 0.5), number(0, 0.8, 0.1), *rates)
    if unreliable:
        demand, sources[0] = hp.ConstantDemand(1), hp.Source("plant", number(0.8, 2, 0.1), profits[0], *rates)
    breakpoints = sorted((number(-5, 0, 1) for _ in range(draw.randint(0, 5))), reverse=True)
    levels = sorted(number(0, 1, 0.2) for _ in range(len(breakpoints) + 1))
    policy = hp.Policy([rule() for _ in sources], [rule() for _ in sources])
    costs = draw.uniform(0, 0.3), draw.choice([0, 0.2])
    return hp.Model(demand, sources, hp.Steps(breakpoints, levels), *costs, policy)
