"""The models and batches that are timed, and the clock."""

import time
import timeit
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import hedgepoint as hp


def best_time(work: Callable[[], Any], seconds: float = 1.0, calls: int = 1) -> float:
    """The shortest of at least three runs of `calls` calls each, for one call, after one to warm up."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        began = time.perf_counter()
        for _ in range(calls):
            work()
        times.append(time.perf_counter() - began)
    return min(times) / calls


def best_times(works: Mapping[str, Callable[[], object]], rounds: int = 20) -> dict[str, float]:
    """The shortest run of each. They take turns, so that a busy spell of the machine meets them all."""
    times = [{name: timeit.timeit(work, number=1) for name, work in works.items()} for _ in range(rounds + 1)]
    return {name: min(own[name] for own in times) for name in works}


def step_model(regions: int = 15, sources: int = 3) -> hp.Model:
    """Every threshold and breakpoint lies between the levels, so that x visits exactly `regions` regions."""
    steps = regions - 2 * sources + 1
    firm = [
        hp.Source("plant", 0.5, 3),
        *(hp.Source(f"sub{k}", 0.25 / sources, 2 - k / sources) for k in range(1, sources)),
    ]
    defection = hp.Steps(np.linspace(0, -5, steps + 1)[1:], [*np.linspace(0.05, 0.45, steps), 1])
    low, high = (np.linspace(top, top - 3.1, sources - 1) for top in (0.33, 1.77))
    return hp.Model(hp.Demand(1.5, 0.3, 0.05, 0.05), firm, defection, 0.1, 0, hp.Policy([4, *low], [4, *high]))


def batch(model: hp.Model, rows: int) -> dict[str, Any]:
    """Capacities and thresholds that differ from row to row, in value and in order."""
    draw, sources = np.random.default_rng(0), len(model.sources)
    low, high = draw.uniform(-4.9, 2.9, (2, rows, sources))
    low[:, 0] = high[:, 0] = draw.uniform(3, 5, rows)
    capacity = draw.uniform(0.8, 1.2, (rows, sources)) * [source.capacity for source in model.sources]
    return {"capacity": capacity, "z_low": low, "z_high": high}


def smooth_model() -> hp.Model:
    """The paper's own sigmoid."""
    sigmoid = hp.Formula("1/(1 + exp(gamma*(x - x0)))", {"gamma": 0.5, "x0": -3})
    return hp.Model(hp.Demand(1.5, 0.3, 0.05, 0.05), [hp.Source("plant", 0.6, 3)], sigmoid, 0.1, 0, hp.Policy([4], [4]))
