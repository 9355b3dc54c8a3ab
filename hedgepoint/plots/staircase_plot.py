"""A staircase's errors against its number of steps."""

import numpy as np
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas
from numeric.studies.staircase_cost import StaircaseCost

_SHOWN = ("profit", "throughput", "fill_rate", "served_at_once", "inventory", "backlog", "mean_wait", "lower_level")


def plot_staircase(cost: StaircaseCost) -> Figure:
    figure, panel = canvas()
    for key in _SHOWN:
        if cost.exact.get(key):
            errors = np.maximum(np.abs(cost.errors[key]), 1e-16)
            panel.loglog(cost.steps, errors, marker="o", markersize=3, label=key.replace("_", " "))
    panel.set(
        xlabel=f"steps, down to a backlog of {cost.depth:g}", ylabel="relative error", title="What a staircase costs"
    )
    figure.legend(loc="outside right center", frameon=False)
    return figure
