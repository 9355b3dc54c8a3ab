"""A model of every kind that the simulator must cover, and random ones."""

import warnings
from dataclasses import replace
from math import inf

import numpy as np
from paths import CASES

from hedgepoint import ConstantDemand, Demand, Formula, Model, Policy, Source, Staircase, Steps, Table, load

SIGMOID = Formula("1/(1 + exp(gamma*(x - x0)))", {"gamma": 0.5, "x0": -3})


def case(name, *settings):
    return load(CASES / f"{name}.toml", settings)


def firm(capacities, defection, low, high):
    sources = [Source(f"s{index}", capacity, 3 - index / 2) for index, capacity in enumerate(capacities)]
    return Model(Demand(1.5, 0.3, 0.2, 0.1), sources, defection, 0.1, 0.05, Policy(low, high))


def kinds():
    names = "two_subcontractors best_bands lost_sales sigmoid weibull sigmoid_staircase unreliable_plant"
    survey = ([0, 1, 2, 4], [0.1, 0.3, 0.5, 0.9])
    return {name: case(name) for name in [*names.split(), "unbounded_backlog"]} | {
        "step_table": firm([0.6, 0.3], Table(*survey, "step"), [3, -inf], [3, -0.5]),
        "linear_table": firm([0.6, 0.3], Table(*survey, "linear"), [3, -inf], [3, -0.5]),
        "smooth_bands": firm([0.6, 0.4], SIGMOID, [3, -inf], [3, [[-inf, -1], [0, 1.5]]]),
        "smooth_unreliable": replace(case("unreliable_plant"), defection=SIGMOID),
        "smooth_unbounded": firm([0.9], Formula("0.2*(1 - exp(x))"), [2], [2]),
        "coinciding": firm([1, 1], Steps([], [0.5]), [1, 1], [1, 1]),
        "mirrored": firm([1, 1], Steps([-1], [0.2, 0.6]), [-0.5, -inf], [2, 1]),
    }


def random_model(seed):
    """Round numbers, so that thresholds, breakpoints and roots of the drift often coincide."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def rule():
        first, second, third = sorted(random.choice(np.arange(-3, 3.5, 0.5), 3, replace=False))
        return pick(first, second, third, third, -inf, [[-inf, first], [second, third]])

    count, unreliable = random.integers(1, 4), random.random() < 0.25
    sources = [Source(f"s{index}", pick(0, 0.2, 0.3, 0.6, 0.9, 1.5), 3 - index) for index in range(count)]
    demand = Demand(1.5, pick(0, 0.3, 0.6), pick(0.2, 1), pick(0.2, 1))
    if unreliable:
        demand, sources[0] = ConstantDemand(0.9), Source("plant", pick(0.6, 1.5), 3, 0.2, pick(0.3, 1))
    shares = sorted(random.choice([0, 0.2, 0.4, 0.6, 0.8, 1], 3))
    defection = pick(
        Steps([-1, -2], shares),
        Steps([-0.5, -1.5], random.permutation(shares)),
        Table([0, 1, 2.5], shares, "step"),
        Table([0, 1, 2.5], shares, "linear"),
        Staircase(SIGMOID.formula, SIGMOID.parameters, 6, 0.5),
        pick(SIGMOID, Formula("1 - exp(-sqrt(backlog))"), Formula("min(1, backlog/2.5)")),
    )
    low, high = ([pick(3, rule()), *(rule() for _ in sources[1:])] for _ in range(2))
    with warnings.catch_warnings(action="ignore"):
        return Model(demand, sources, defection, 0.1, 0.05, Policy(low, high))


def strays(simulation, expected, widths):
    """The keys whose expected value lies more than `widths` half-widths from the simulated one."""
    found = []
    for key, value in simulation.results.items():
        if key in expected:
            target = -inf if expected[key] is None else expected[key]
            slack = widths * np.nan_to_num(simulation.half_width[key]) + 1e-9
            if not np.isclose(value, target, rtol=1e-9, atol=slack, equal_nan=True).all():
                found.append((key, value, target))
    return found
