"""Figures 1, 2, 4 to 7 and 21: what the model's parts look like."""

from dataclasses import replace
from typing import Any

import numpy as np

import hedgepoint as hp
from hedgepoint.figures.charts import STYLES, add_legend, chart, legible
from hedgepoint.figures.plate import Curves, Plate
from hedgepoint.figures.readings import CAPTION, EXACT_CAPTION, EXACT_RULE, STEPPED, Reading, firm
from hedgepoint.plots.canvas import canvas
from hedgepoint.plots.path_plot import plot_path

_PATH_NOTE = (
    "The caption has no numbers, so all are our choice: demand 1.5 or 0.3, switching at rate 0.05; capacities 0.5, "
    "0.3, 0.3 and 0.6; thresholds 4, −1, −3, −5 when demand is low and 4, 1.5, −2, −4 when it is high; seed 1."
)


def figure_1() -> Plate:
    curves = {"exact B": _defection(EXACT_CAPTION)}
    note = "The sigmoid of §9.1, with γ = 0.5 and x₀ = −10. B is 0 wherever there is stock. The range is our choice."
    return Plate("A defection function", note, curves, chart(curves, "x", ["defection"]))


def figure_2() -> Plate:
    best = hp.optimize(firm([(0.5, 3), (0.8, 2), (1, 1)], EXACT_RULE.defection(), switching=0.2))
    x = np.linspace(best.results.lower_level, best.results.upper_level, 401)
    curves = {
        f"{state} demand": {"x": x, "value": -value, "slope": np.gradient(-value, x)}
        for state, value in zip(("low", "high"), hp.relative_value(best.model, x), strict=True)
    }
    picture = chart(curves, "x", ["value", "slope"])
    for place, source in enumerate(best.model.sources):
        picture.axes[1].axhline(source.unit_profit, color="0.5", linestyle=":")
        picture.axes[1].text(x[-1], source.unit_profit, f" $A_{place}$", va="bottom")
    note = (
        "V is a cost, drawn from the lower level to the upper. A source runs where the slope is under its unit profit. "
        "Our choice: Figure 18's firm and its best policy, switching at rate 0.2, with the exact B for γ = ln(999)/3."
    )
    return Plate("The relative value function", note, curves, picture)


def figure_4() -> Plate:
    curves = {"ten steps": _defection(CAPTION), "exact B": _defection(EXACT_CAPTION)}
    note = "Our choice: Figure 1's sigmoid, cut as in §9.1. Each step is the mean of its two ends."
    return Plate("A defection function in steps", note, curves, chart(curves, "x", ["defection"]))


def figure_5() -> Plate:
    return _path("A sample path when no customer leaves", hp.Steps([], [0]), _PATH_NOTE)


def figure_6() -> Plate:
    defection = hp.Steps([-0.75, -1.5, -3], [0.15, 0.3, 0.5, 1])
    note = f"{_PATH_NOTE} B is 0.15 down to −0.75, 0.3 down to −1.5, 0.5 down to −3, and then 1."
    return _path("The same path when a backlog drives customers away", defection, note)


def figure_7() -> Plate:
    cases = {
        "a": [(0.6, 3)],
        "b": [(0.6, 3), (0.5, 2)],
        "c": [(0.6, 3), (1, 1)],
        "d": [(0.6, 10), (0.51, 6), (1, 5)],
    }
    curves = {}
    picture, panels = canvas(2, 2, (9.5, 7))
    for panel, (case, sources) in zip(panels.flat, cases.items(), strict=True):
        for reading in STEPPED:
            best = hp.optimize(firm(sources, reading.defection()), thresholds_only=True)
            waits = hp.wait(best.model, np.unique(np.linspace(best.results.lower_level, 0, 121)))
            curves[f"({case}) {reading.name}"] = {"x": waits.x, "wait_min": waits.min, "wait_max": waits.max}
            style = STYLES[reading.name] | {"marker": "o", "markevery": [0], "markersize": 4}
            panel.plot(waits.x, waits.max, label=legible(reading.name), **style)
            panel.plot(waits.x, waits.min, **style)
            panel.fill_between(waits.x, waits.min, waits.max, color=style["color"], alpha=0.12)
        capacities, profits = (", ".join(map(str, column)) for column in zip(*sources, strict=True))
        panel.set(xlabel="surplus $x$ on arrival", ylabel="wait, $W_{MIN}$ to $W_{MAX}$")
        panel.set_title(f"({case}) capacity {capacities}; unit profit {profits}", size="medium")
    add_legend(picture)
    note = (
        "Demand 1.5 or 0.3, switching at rate 0.05; holding cost 0.1; x₀ = −3; the best thresholds. The curves start "
        "at the lower level, marked by a dot. With γ = 0.5 that level is 0 in (c) and (d), so nobody waits."
    )
    return Plate("The shortest and the longest wait", note, curves, picture)


def figure_21() -> Plate:
    cases: list[Any] = [((1, 1), "length"), ((0.8, 1.2), "length"), ((0.5, 1.5), "length"), ((0.8, 1.2), "wait")]
    curves = {}
    picture, panels = canvas(2, 2, (9.5, 7))
    for panel, (rates, rule) in zip(panels.flat, cases, strict=True):
        queues, x = hp.queue(1.5, rates, rule, longest=15), -np.arange(16)
        name = f"rates {rates[0]} and {rates[1]}, shorter {'queue' if rule == 'length' else 'wait'}"
        curves[name] = {"x": x, "defection_1": queues.defection, "defection_2": queues.other_defection}
        panel.plot(x, queues.defection, "o-", markersize=5, label="server 1")
        panel.plot(x, queues.other_defection, "s--", markersize=3, label="server 2")
        panel.set(xlabel="$x$, minus the server's own queue length", ylabel="$B(x)$", ylim=(0, 1), xticks=x[::3])
        panel.set_title(name, size="medium")
    add_legend(picture)
    note = (
        "The share of arrivals that join the other queue. The paper has four cases and no numbers, so these are our "
        "choice, with arrivals at rate 1.5. Choosing by the wait, ties come only at some lengths, and B zigzags."
    )
    return Plate("Defection between two competing servers", note, curves, picture)


def _defection(reading: Reading) -> dict[str, np.ndarray]:
    x = np.linspace(-27, 3, 1201)
    return {"x": x, "defection": hp.compile(firm([(0.6, 3)], reading.defection(x0=-10))).defection(x)}


def _path(title: str, defection: hp.Steps, note: str) -> Plate:
    model = firm([(0.5, 4), (0.3, 3), (0.3, 2), (0.6, 1)], defection)
    path = hp.sample_path(replace(model, policy=hp.Policy([4, -1, -3, -5], [4, 1.5, -2, -4])), seed=1, switches=8)
    rates = {f"source_rate.{place}": rate for place, rate in enumerate(path.rates.T)}
    curves: Curves = {"path": {"time": path.time, "x": path.x, "high_demand": path.state, **rates}}
    return Plate(title, note, curves, plot_path(path))
