"""Figures 8 to 14: how the best policy and its results move with one input."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import hedgepoint as hp
from hedgepoint.figures.charts import LABELS, add_legend, chart
from hedgepoint.figures.plate import Plate, Quote
from hedgepoint.figures.readings import LOST_SALES, READINGS, RULE, STEPPED, Reading, firm
from hedgepoint.plots.canvas import canvas
from numeric.sweeps.table import Sweep

MEASURES = ("profit", "service_level", "inventory", "backlog", "upper_level", "lower_level")
CV = np.linspace(0.5, 5.5, 21)


def figure_8(readings: Sequence[Reading] = STEPPED) -> Plate:
    curves = {}
    for reading in readings:
        study = _over_cv(firm([(0.5, 3), (0.7, 2), (1, 1)], reading.defection(x0=-6)))
        curves[reading.name] = {"cv": CV, "interventions": study.source_starts[:, 1:].sum(axis=1)}
    note = (
        "Demand 1.5 or 0.3, with mean 0.9; capacities 0.5, 0.7, 1; unit profits 3, 2, 1; holding cost 0.1; x₀ = −6. "
        "Every start is counted, where (91) approximates. The range is our choice."
    )
    return Plate("Managerial interventions", note, curves, chart(curves, "cv", ["interventions"], ylim=(0, None)))


def figure_9(readings: Sequence[Reading] = STEPPED) -> Plate:
    cycle = np.linspace(5, 80, 11)
    vary = {("demand.high_to_low", "demand.low_to_high"): np.c_[2 / cycle, 2 / cycle], "source.1.capacity": [0.7, 2]}
    curves = {}
    for reading in readings:
        study = hp.sweep(firm([(0.5, 5), (0.7, 2)], reading.defection(x0=-6)), vary, thresholds_only=True)
        first, second = study.source_duration[..., 1].T
        curves[reading.name] = {"cycle": cycle, "duration_case_1": first, "duration_case_2": second}
    note = (
        "Demand 1.5 or 0.3, with mean 0.9; plant capacity 0.5; unit profits 5 and 2; holding cost 0.1; x₀ = −6. "
        "The range is our choice."
    )
    picture = chart(curves, "cycle", ["duration_case_1", "duration_case_2"], ylim=(0, None))
    return Plate("How long a subcontractor delivers", note, curves, picture)


def figure_10(readings: Sequence[Reading] = STEPPED) -> Plate:
    x0 = np.linspace(-20, -1, 20)
    curves = {
        reading.name: {"x0": x0} | _measures(_over_patience(firm([(0.6, 3)], reading.defection()), reading, x0))
        for reading in readings
    }
    note = (
        "Demand 1.5 or 0.3, switching at rate 0.05; a plant of capacity 0.6 and unit profit 3; holding cost 0.1. "
        "Here the text too says γ = 0.5. The range is our choice."
    )
    return Plate("The effect of customers' patience", note, curves, chart(curves, "x0", MEASURES))


def figure_11() -> Plate:
    model = firm([(0.6, 5), (0.7, 4), (1, 1)], RULE.defection())
    model = replace(model, demand=hp.Demand(1.5, 0.4, 0.05, 0.05), holding_cost=100)
    x0 = np.append(np.linspace(-10, -0.25, 40), -0.001)
    study = _over_patience(model, RULE, x0)
    levels = {
        "upper_level": ("upper level, $Z_0(L)$", "C0-"),
        "policy.high.1": ("$Z_1(H)$", "C1--"),
        "policy.low.1": ("$Z_1(L)$", "C2-."),
        "policy.high.2": ("$Z_2(H)$", "C3."),
        "lower_level": ("lower level", "C4-"),
    }
    picture, panel = canvas(size=(7.5, 4.8))
    for key, (label, style) in levels.items():
        panel.plot(x0, study[key], style, label=label)
    panel.set(xlabel=LABELS["x0"], ylabel=LABELS["x"])
    add_legend(picture)
    note = (
        "Demand 1.5 or 0.4, switching at rate 0.05; capacities 0.6, 0.7, 1; unit profits 5, 4, 1; holding cost 100; "
        "γ = ln(999)/|x₀|, ten steps. Our range ends at −0.001, since γ is infinite at 0. A threshold is left out "
        "where its source never runs in that state."
    )
    curves = {RULE.name: {"x0": x0} | {key: study[key] for key in levels}}
    return Plate("The levels when stock is very costly", note, curves, picture)


def figure_12(readings: Sequence[Reading] = STEPPED) -> Plate:
    curves = {each.name: {"cv": CV} | _measures(_over_cv(firm([(1, 3)], each.defection()))) for each in readings}
    note = (
        "Demand 1.5 or 0.3, with mean 0.9; a plant of capacity 1 and unit profit 3; holding cost 0.1; x₀ = −3. "
        "The range is our choice."
    )
    return Plate("The effect of demand variability", note, curves, chart(curves, "cv", MEASURES))


def figure_13() -> Plate:
    cases = {"plant alone": [(0.9, 3)], "with a subcontractor": [(0.9, 3), (0.3, 2)]}
    curves = {name: {"cv": CV} | _measures(_over_cv(firm(sources, LOST_SALES))) for name, sources in cases.items()}
    note = (
        "Demand 1.5 or 0.3, with mean 0.9; a plant of capacity 0.9 and unit profit 3; holding cost 0.1. The text has a "
        "subcontractor and the caption has none, so both are drawn. Its capacity of 0.3, its unit profit of 2 and the "
        "range are our choice. The backlog and the lower level are always 0."
    )
    picture = chart(curves, "cv", ["profit", "service_level", "inventory", "upper_level"])
    return Plate("Demand variability with lost sales", note, curves, picture)


def figure_14(readings: Sequence[Reading] = READINGS) -> Plate:
    curves = {}
    for reading in readings:
        costs = reading.points(np.geomspace(0.001, 1, 29))
        model = firm([(0.6, 5), (1, 2)], reading.defection())
        study = hp.sweep(model, {"inventory.holding_cost": costs}, thresholds_only=True)
        curves[reading.name] = {"holding_cost": costs} | _measures(study)
    note = (
        "Demand 1.5 or 0.3, switching at rate 0.05 (cv = 2.98); capacities 0.6 and 1; unit profits 5 and 2; x₀ = −3. "
        "The range is our choice."
    )
    levels = {name: np.unique(curve["lower_level"].round(9))[::-1].tolist() for name, curve in curves.items()}
    quote = Quote("the lower level's values", "0, −0.6, −1.2", levels, "{:.3g}")
    picture = chart(curves, "holding_cost", MEASURES, xscale="log")
    picture.axes[MEASURES.index("upper_level")].set(yscale="symlog", ylim=(-0.3, 2000))
    return Plate("The effect of the holding cost", note, curves, picture, quote)


def _over_cv(model: hp.Model) -> Sweep:
    return hp.sweep(model, {"cv": CV}, thresholds_only=True)


def _over_patience(model: hp.Model, reading: Reading, x0: np.ndarray) -> Sweep:
    together = ("defection.parameters.x0", "defection.parameters.gamma", "defection.step_width")
    return hp.sweep(model, {together: [(each, *reading.numbers(each)) for each in x0]}, thresholds_only=True)


def _measures(study: Sweep) -> dict[str, np.ndarray]:
    return {key: study[key] for key in MEASURES}
