"""B, the two densities and the two masses, over the range of x."""

import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive.support.errors import HedgepointWarning
from hedgepoint.plots.canvas import canvas
from numeric.evaluator import Evaluator
from numeric.model import Model
from numeric.results import Results

_POINTS = 1500
_MOST_EDGES = 200


def plot_steady_state(model: Model) -> Figure:
    """Three panels that share x."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgepointWarning)  # the evaluation has given them
        evaluator = Evaluator(model)
        results = evaluator.solved()
        left, right = _window(results)
        edges = np.array([end for region in evaluator.regions()[:_MOST_EDGES] for end in (region.top, region.bottom)])
        edges = np.append(edges[np.isfinite(edges)], 0)
        hair = 1e-4 * (right - left)
        x = np.unique(np.concatenate([np.linspace(left, right, _POINTS), edges - hair, edges + hair]).clip(left, right))
        defection, densities = evaluator.defection(x), evaluator.densities(x)

    figure, (top, middle, bottom) = canvas(3, 1, (7, 6.5), sharex=True, height_ratios=[1, 2, 1])
    top.plot(x, defection, color="0.25")
    top.set(ylabel="B(x)", ylim=(-0.05, 1.05), title="Steady state")
    for state, density in zip(model.states, densities, strict=True):
        [line] = middle.plot(x, density, label=f"{state.name} {'plant' if model.unreliable else 'demand'}")
        middle.fill_between(x, density, color=line.get_color(), alpha=0.12)
    _scale_densities(middle, np.maximum(*densities), results)
    # Where the levels coincide, one mass stands on the other.
    base = results.mass_lower * (results.upper_level == results.lower_level)
    masses = ((results.upper_level, base, results.mass_upper), (results.lower_level, 0, results.mass_lower))
    for (level, start, mass), colour in zip(masses, ("C0", "C1"), strict=True):
        if np.isfinite(level):
            bottom.plot([level, level], [start, start + mass], color=colour, marker="o", markevery=[1], clip_on=False)
            bottom.annotate(f"{mass:.3g}", (level, start + mass), (7, 2), textcoords="offset points")
    bottom.set(xlabel="surplus x (backlog below 0)", ylabel="share of time\nat rest", xlim=(left, right))
    bottom.set_ylim(0, 1.3 * max(base + results.mass_upper, results.mass_lower, 0.05))
    return figure


def _window(results: Results) -> tuple[float, float]:
    """The levels with a margin. An endless side shows eight times the mean depth there."""
    left, right = results.lower_level, results.upper_level
    if not np.isfinite(left):
        left = min(right, 0) - 8 * results.backlog / max(1 - results.fill_rate, 1e-300) - 1e-9
    if not np.isfinite(right):
        right = max(left, 0) + 8 * results.inventory / max(results.fill_rate, 1e-300) + 1e-9
    margin = 0.1 * (right - left) or 1.0
    return left - margin, right + margin


def _scale_densities(panel: Any, highest: Any, results: Results) -> None:
    """A density that is infinite at a level would flatten all the rest, so its peak is cut off."""
    panel.set(ylabel="density", ylim=(0, None))
    panel.legend(frameon=False)
    inside = highest[highest > 0]
    has_pole = (results.mass_lower == 0 and np.isfinite(results.lower_level)) or results.mass_upper == 0
    if has_pole and inside.size and inside.max() > (cap := 2 * np.quantile(inside, 0.97)):
        panel.set_ylim(0, cap)
        panel.set_title("(the peak is cut off)", fontsize="small", loc="left")
