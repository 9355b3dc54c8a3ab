"""Random chains on a coarse grid of numbers, so that ties, states with no drift and inner masses are common."""

import math

import numpy as np

import hedgepoint as hp


def random_chain(seed, demands=3, unreliable=1):
    """It may have no steady state."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def rule():
        a, b, c = np.sort(random.choice(np.arange(-3.0, 4), 3, replace=False)).tolist()
        return pick(a, b, c, c, 0.0, -math.inf, [(-math.inf, a), (b, c)], [(a, b)])

    names = [f"s{place}" for place in range(demands)]
    switching = random.choice([0, 0.25, 1], (demands, demands)) + 0.5 * np.roll(np.eye(demands), 1, axis=1)
    np.fill_diagonal(switching, 0)
    demand = hp.MarkovDemand(names, [*random.choice([0, 0.5, 1, 1.5], demands - 1), 2], switching.tolist())
    sources = [
        hp.Source(f"k{place}", pick(0.5, 1, 1.5), 9 - place, *((0.25, 1) if place < unreliable else ()))
        for place in range(max(2, unreliable))
    ]
    rows = names + [f"{name}-k0" for name in names if unreliable and pick(0, 1)]
    policy = hp.Policy(states={name: [rule() for _ in sources] for name in rows})
    defection = pick(hp.Steps([-1, -2.5], [0.25, 0.5, 1]), hp.Steps([-2], [0, 0.75]), hp.Steps([], [pick(0.5, 1)]))
    return hp.Model(demand, sources, defection, 0.1, 0.2, policy)
