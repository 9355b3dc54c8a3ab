"""B, the densities and the masses, over the range of x."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive.support.errors import HedgepointWarning
from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal
from numeric.backends.arguments import spec_of
from numeric.evaluator import Evaluator
from numeric.inputs.chains import as_markov
from numeric.model import Model, Steps
from numeric.results import Results

_POINTS = 1500
_MOST_EDGES = 200
_MOST_CURVES = 8


def plot_steady_state(model: Model) -> Figure:
    """Three panels that share x."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgepointWarning)  # the evaluation has given them
        evaluator = Evaluator(model)
        results = evaluator.solved()
        left, right = _window(results)
        if model.is_chain and spec_of(model).smooth:  # each point would need a mesh of its own
            evaluator = Evaluator(_in_fine_steps(evaluator, min(left, -1e-9)))
        edges = np.array([end for region in evaluator.regions()[:_MOST_EDGES] for end in (region.top, region.bottom)])
        edges = np.append(edges[np.isfinite(edges)], 0)
        hair = 1e-4 * (right - left)
        x = np.unique(np.concatenate([np.linspace(left, right, _POINTS), edges - hair, edges + hair]).clip(left, right))
        defection, densities = evaluator.defection(x), evaluator.densities(x)
        masses = _masses(evaluator, results, np.unique(edges), hair * 1e-6)

    figure, (top, middle, bottom) = canvas(3, 1, (7, 6.5), sharex=True, height_ratios=[1, 2, 1])
    top.plot(x, defection, color="0.25")
    top.set(ylabel="B(x)", ylim=(-0.05, 1.05), title="Steady state")
    curves = _curves(model, densities)
    for label, density in curves.items():
        [line] = middle.plot(x, density, label=literal(label))
        middle.fill_between(x, density, color=line.get_color(), alpha=0.12)
    _scale_densities(middle, np.max(list(curves.values()), axis=0), results)
    for level, start, mass, colour in masses:
        bottom.plot([level, level], [start, start + mass], color=colour, marker="o", markevery=[1], clip_on=False)
        bottom.annotate(f"{mass:.3g}", (level, start + mass), (7, 2), textcoords="offset points")
    bottom.set(xlabel="surplus x (backlog below 0)", ylabel="share of time\nat rest", xlim=(left, right))
    bottom.set_ylim(0, 1.3 * max([0.05, *(start + mass for _, start, mass, _ in masses)]))
    return figure


def _in_fine_steps(evaluator: Evaluator, depth: float) -> Model:
    edges = np.linspace(0, depth, _MOST_EDGES - 49)
    steps = Steps(edges[1:].tolist(), evaluator.defection(edges + edges[1] / 2).clip(0, 1).tolist())
    return replace(evaluator.model, defection=steps, measures={})


def _curves(model: Model, densities: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """The densities by their labels. Of a chain with many states, they are summed by demand state, or else all."""
    if not model.is_chain:
        kind = "plant" if model.unreliable else "demand"
        return {f"{state.name} {kind}": own for state, own in zip(model.states, densities, strict=True)}
    states, stems = model.chain_states, as_markov(model.demand).states
    labels = [own.name if len(states) <= _MOST_CURVES else stems[own.demand] for own in states]
    labels = labels if len(set(labels)) <= _MOST_CURVES else ["all states"] * len(states)
    return {label: np.sum(densities, axis=0, where=(np.array(labels) == label)[:, None]) for label in labels}


def _masses(
    evaluator: Evaluator, results: Results, edges: np.ndarray, hair: float
) -> list[tuple[float, float, float, str]]:
    """Each one's place, the height at which it starts, its size and its colour."""
    if evaluator.model.is_chain:
        sizes = evaluator.cdf(edges) - evaluator.cdf(edges - hair)
        return [(edge, 0, size, "0.25") for edge, size in zip(edges, sizes, strict=True) if size > 1e-6]
    # Where the levels coincide, one mass stands on the other.
    base = results.mass_lower * (results.upper_level == results.lower_level)
    masses = (results.upper_level, base, results.mass_upper, "C0"), (results.lower_level, 0, results.mass_lower, "C1")
    return [own for own in masses if np.isfinite(own[0])]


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
