"""A policy beside its reason: a source should run where its unit profit exceeds what one more unit of surplus costs."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.lettering import literal
from numeric.model import Rule, bands
from numeric.optimizer import Optimum
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.chain.solution import solve
from numeric.optimizer.value import relative_value

_MOST_PANELS = 12


def plot_policy(optimum: Optimum) -> Figure:
    """For each state, −V′ between the levels, and each source at its unit profit, drawn thick where it runs.

    A chain shows its twelve likeliest states, and the V of the best policy of any kind.
    """
    model, results = optimum.model, optimum.results
    top, bottom = results.upper_level, results.lower_level
    if bottom == -np.inf:
        bottom = min(top, 0) - 3 * results.backlog / max(1 - results.fill_rate, 1e-12)
    if top - bottom < 1e-9:
        top, bottom = top + 1, bottom - 1
    x = np.linspace(bottom, top, 801)
    profits = [source.unit_profit for source in model.sources]
    room = 0.6 * (np.ptp(profits) or max(abs(profits[0]), 1))

    states = _states(optimum, x)
    columns = min(len(states), 2 if len(states) == 4 else 3)
    lines = math.ceil(len(states) / columns)
    figure, grid = canvas(lines, columns, size=(10, 1.6 + 2.6 * lines), sharey=True, squeeze=False)
    panels = grid.ravel()
    for panel in panels[len(states) :]:
        panel.remove()
    for panel, (name, rules, values) in zip(panels, states, strict=False):
        panel.plot((x[1:] + x[:-1]) / 2, -np.diff(values) / np.diff(x), "k", label="cost of one more unit, −V′")
        for place, (source, rule) in enumerate(zip(model.sources, rules, strict=True)):
            color, runs = f"C{place}", np.reshape(bands(rule), (-1, 2))
            panel.axhline(source.unit_profit, color=color, linewidth=0.8, linestyle=":")
            runs = runs[runs[:, 1] >= bottom].clip(bottom, top)
            for run in runs:
                panel.plot(run, [source.unit_profit] * 2, color=color, linewidth=5, alpha=0.7, marker="|", markersize=9)
            panel.plot([], [], color=color, linewidth=5, alpha=0.7, label=f"{literal(source.name)} runs")
        panel.set(title=f"{literal(name)} state", xlabel="surplus x")
    panels[0].set(ylabel="money per unit", ylim=(min(*profits, 0) - room / 2, max(profits) + room))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _states(optimum: Optimum, x: np.ndarray) -> list[tuple[str, Sequence[Rule], np.ndarray]]:
    """The name, the rules and V at x of each state to be drawn."""
    model, policy = optimum.model, optimum.policy
    if not model.is_chain:
        names = (state.name for state in model.states)
        return list(zip(names, (policy.low, policy.high), relative_value(model, x), strict=True))
    problem = ChainProblem(model)
    values, shown = solve(problem).function.at(x).T, np.sort(np.argsort(-problem.shares)[:_MOST_PANELS])
    return [(problem.names[state], policy.states[problem.names[state]], values[state]) for state in shown]
