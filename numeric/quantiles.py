"""The inverse of the surplus's distribution function, for whole arrays of float64 or mpmath numbers."""

from collections.abc import Callable, Mapping

import numpy as np

Outputs = Mapping[str, np.ndarray]

_MOST_STEPS = 5_000  # enough to bisect to 1,000 digits


def quantiles(
    p: np.ndarray, anywhere: Outputs, solve_at: Callable[[np.ndarray], Outputs], epsilon: float
) -> np.ndarray:
    """The least x at which P(surplus ≤ x) reaches p, in the shape to which p and the batch broadcast.

    `solve_at` gives the outputs of the task "cdf" at some points, and `epsilon` is the relative precision of those.
    `anywhere` has them already at points of that shape, and is read for the levels and the upper mass.
    Between the levels this takes Newton's steps on the logarithm, which is a line in an exponential tail. Where they
    leave the bracket or do not shrink, it bisects.
    """
    ends = {key: np.asarray(value) for key, value in anywhere.items()}
    low, high = ends["lower_level"], ends["upper_level"]
    at_lower, at_upper = p <= solve_at(low)["cdf"], p >= 1 - ends["mass_upper"]
    x = np.where(at_lower, low, np.where(at_upper, high, _between(low, high))) + 0 * p
    done, last_step = at_lower | at_upper | (x != x), np.asarray(np.inf)
    for _ in range(_MOST_STEPS):
        if np.all(done):
            break
        found = solve_at(x)
        cdf, density = np.asarray(found["cdf"]), np.asarray(sum(densities(found)))
        low, high = np.where(cdf < p, x, low), np.where(cdf < p, high, x)
        usable = ~done & (cdf > 0) & (density > 0)
        ratio = np.where(usable, cdf, 1) / np.where(usable, p, 1)
        log_ratio = np.where(abs(ratio - 1) < 1e-6, ratio - 1, np.log(np.asarray(ratio, float)))
        step = np.where(usable, -cdf * log_ratio / np.where(usable, density, 1), np.inf)
        done = done | (abs(cdf - p) <= 4 * epsilon * p) | (np.minimum(abs(step), high - low) <= 2 * epsilon * abs(x))
        # A chain has masses between its levels too. Each that is met is tried, so that it is hit exactly.
        done = done | ((cdf >= p) & (cdf - found.get("mass", 0) < p))
        mass = np.asarray(found.get("nearest_mass", np.nan))
        trusted = (low < x + step) & (x + step < high) & (abs(step) < last_step / 2)
        following = np.where(trusted, x + step, np.where((low < mass) & (mass < high), mass, _between(low, high)))
        following = np.where(done, x, following)
        x, last_step = following, abs(following - x)
    return x


def densities(outputs: Outputs) -> tuple[np.ndarray, ...]:
    """Each state's density, among the outputs of the task "cdf" or "densities"."""
    if "densities" in outputs:
        return tuple(np.moveaxis(outputs["densities"], -1, 0))
    return outputs["low"], outputs["high"]


def _between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The middle of a bracket, or a stride into one that has no end."""
    endless = np.where(high < np.inf, high - 2 * abs(high) - 1, np.where(low > -np.inf, low + 2 * abs(low) + 1, 0))
    return np.where((low == -np.inf) | (high == np.inf), endless, (low + high) / 2)
