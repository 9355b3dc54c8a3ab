"""Searches that know nothing of the optimizer, for it to be measured against."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import differential_evolution

from numeric.evaluator import compile
from numeric.model import Policy, Steps, bands


def evolved_profit(model, reach, tied=False, starts=3, generations=150):
    """The best of several runs of differential evolution over thresholds, which snap onto 0 and the breakpoints."""
    evaluator, count = compile(replace(model, policy=None)), len(model.sources)
    names = [f"z_{state.name}" for state in model.states]
    kinks = np.array([0, *(model.defection.breakpoints if isinstance(model.defection, Steps) else ())])

    def loss(columns):
        z = columns.T
        nearest = kinks[np.abs(z[..., None] - kinks).argmin(axis=-1)]
        z = np.where(np.abs(z - nearest) < 0.01, nearest, z)
        profit = evaluator(only="profit", **dict(zip(names, (z[:, :count], z[:, -count:]), strict=True))).profit
        return np.nan_to_num(-profit, nan=1e9)

    options = {"maxiter": generations, "tol": 1e-13, "vectorized": True, "updating": "deferred", "polish": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        box = [reach] * (count if tied else 2 * count)
        return -min(differential_evolution(loss, box, seed=seed, popsize=12, **options).fun for seed in range(starts))


def jostled_profit(model, tries, seed=0):
    """The best profit among band policies near the model's own: ends are moved, and bands and gaps are cut in."""
    rng, best = np.random.default_rng(seed), -np.inf
    for _ in range(tries):
        rows = [[list(bands(rule)) for rule in row] for row in (model.policy.low, model.policy.high)]
        rule = rows[rng.integers(2)][rng.integers(len(model.sources))]
        size, place = 10 ** rng.uniform(-4, 0), rng.normal(0, 2)
        match rng.integers(3):
            case 0:
                rule[:] = [sorted(np.add(band, size * rng.normal(size=2))) for band in rule]
            case 1:
                rule.append((place, place + size))
            case 2:
                parts = [part for a, b in rule for part in ((a, min(b, place)), (max(a, place + size), b))]
                rule[:] = [(a, b) for a, b in parts if a < b]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            best = np.fmax(best, compile(replace(model, policy=Policy(*rows)))().profit)
    return best


def reach_of(optimum):
    """A range of thresholds that holds the optimum with room to spare."""
    lower = optimum.results.lower_level
    return 1.5 * (lower if np.isfinite(lower) else -10) - 2, 1.5 * max(optimum.results.upper_level, 0) + 1
