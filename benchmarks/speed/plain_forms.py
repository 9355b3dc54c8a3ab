"""The baseline that a careful user would write: the paper's forms through `lambdify`, vectorized over a batch."""

from typing import Any

import numpy as np
from sympy import lambdify

import hedgepoint as hp
from derive.model import symbols as s
from derive.paper import forms as paper

REGION = (s.coefficient, s.eta, s.top, s.bottom, s.drift_low, s.drift_high)
drift = lambdify((s.supply, s.demand, s.defection), paper.DRIFT)
eta_of = lambdify((s.drift_low, s.drift_high, s.low_to_high, s.high_to_low), paper.ETA)
ratio = lambdify((s.drift_high_above, s.drift_high, s.eta_above, s.eta, s.top), paper.COEFFICIENT / s.coefficient_above)
high_probability = lambdify(REGION, s.coefficient * paper.X)
first_moment = lambdify(REGION, paper.MOMENT)
density_high = lambdify((s.coefficient, s.eta, s.x), paper.DENSITY_HIGH)
mass_upper = lambdify((*REGION, s.low_to_high), paper.MASS_UPPER)
mass_lower = lambdify((*REGION, s.high_to_low), paper.MASS_LOWER)


def plain_results(model: hp.Model, capacity: Any, z_low: Any, z_high: Any) -> dict[str, Any]:
    """Every measure. It is told where the levels are, and checks nothing, which both work in its favour."""
    demand, steps = model.demand, model.defection
    fixed = np.broadcast_to([0, *steps.breakpoints], (len(capacity), len(steps.levels)))
    edges = -np.sort(-np.hstack([z_low, z_high[:, 1:], fixed]), axis=1)
    top, bottom = edges[:, :-1], edges[:, 1:]
    level = np.array([0, *steps.levels])[np.searchsorted(-fixed[0], -top, side="right")]
    on_low, on_high = (z.T[:, :, None] >= top for z in (z_low, z_high))
    rise, fall = (
        drift(sum(own[:, None] * runs for own, runs in zip(capacity.T, on, strict=True)), rate, level)
        for on, rate in ((on_low, demand.low), (on_high, demand.high))
    )
    eta = eta_of(rise, fall, demand.low_to_high, demand.high_to_low)
    c = np.ones_like(eta)
    c[:, 1:] = np.cumprod(ratio(fall[:, :-1], fall[:, 1:], eta[:, :-1], eta[:, 1:], top[:, 1:]), axis=1)
    region = (c, eta, top, bottom, rise, fall)
    high, moment, flux = high_probability(*region), first_moment(*region), -fall * density_high(c, eta, top)
    low = -high * fall / rise
    upper = mass_upper(*(own[:, 0] for own in region), demand.low_to_high)
    lower = mass_lower(*(own[:, -1] for own in region), demand.high_to_low)
    total, stocked = (low + high).sum(1) + upper + lower, bottom >= 0

    time = ((on_low * low).sum(2) + (on_high * high).sum(2) + lower) / total
    rate = capacity.T * time
    rate[0], time[0] = rate[0] + demand.low * upper / total, time[0] + upper / total
    switching = ((on_high & ~on_low) * low).sum(2) * demand.low_to_high + ((on_low & ~on_high) * high).sum(
        2
    ) * demand.high_to_low
    starts = (((z_high.T[:, :, None] == top) * flux).sum(2) + switching) / total
    starts[0] = 0
    inventory = ((moment * stocked).sum(1) + upper * edges[:, 0]) / total
    backlog = -((moment * ~stocked).sum(1) + lower * edges[:, -1]) / total
    mean_demand = (demand.low * demand.high_to_low + demand.high * demand.low_to_high) / (
        demand.high_to_low + demand.low_to_high
    )
    stock_low, stock_high, throughput = (low * stocked).sum(1) + upper, (high * stocked).sum(1), rate.sum(0)
    with np.errstate(divide="ignore"):
        duration = time / starts
    return {
        "profit": [source.unit_profit for source in model.sources] @ rate - model.holding_cost * inventory,
        "throughput": throughput,
        "service_level": throughput / mean_demand,
        "fill_rate": (stock_low + stock_high) / total,
        "served_at_once": (demand.low * stock_low + demand.high * stock_high) / total / mean_demand,
        "inventory": inventory,
        "backlog": backlog,
        "mean_wait": backlog / throughput,
        "upper_level": edges[:, 0],
        "lower_level": edges[:, -1],
        "mass_upper": upper / total,
        "mass_lower": lower / total,
        "source_rate": rate.T,
        "source_time_used": time.T,
        "source_starts": starts.T,
        "source_duration": duration.T,
    }
