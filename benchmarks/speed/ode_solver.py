"""The smooth baseline: the one-plant sigmoid model by `solve_ivp`."""

import math

from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hedgepoint as hp


def by_solve_ivp(model: hp.Model, tolerance: float) -> dict[str, float]:
    """Integrate the flux and the tallies from the threshold down to the root, where the rest is a mass."""
    demand, plant, threshold = model.demand, model.sources[0], model.policy.low[0]
    gamma, x0 = model.defection.parameters.values()

    def staying(x: float) -> float:
        return 1 - 1 / (1 + math.exp(gamma * (x - x0)))

    def slopes(x: float, state: list[float], backlogged: bool) -> list[float]:
        share = staying(x) if backlogged else 1
        low, high = state[0] / (plant.capacity - demand.low * share), state[0] / (demand.high * share - plant.capacity)
        return [demand.high_to_low * high - demand.low_to_high * low, -(low + high), -x * (low + high)]

    root = brentq(lambda x: plant.capacity - demand.high * staying(x), -100, 0, xtol=1e-15)
    options = {"method": "DOP853", "rtol": tolerance, "atol": tolerance / 100}
    flux, stocked, surplus = solve_ivp(slopes, (threshold, 0), [1, 0, 0], args=(False,), **options).y[:, -1]
    flux, backlogged, deficit = solve_ivp(slopes, (0, root + 10 * tolerance), [flux, 0, 0], args=(True,), **options).y[
        :, -1
    ]
    upper, rest = 1 / demand.low_to_high, flux / demand.high_to_low
    total = upper + stocked + backlogged + rest
    inventory, throughput = (
        (surplus + threshold * upper) / total,
        plant.capacity - (plant.capacity - demand.low) * upper / total,
    )
    return {
        "profit": plant.unit_profit * throughput - model.holding_cost * inventory,
        "fill_rate": (upper + stocked) / total,
        "inventory": inventory,
        "backlog": -(deficit + root * rest) / total,
    }
