"""Figures 15 to 18: what a subcontractor is worth, and what ignoring the demand's state costs."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import hedgepoint as hp
from hedgepoint.figures.charts import chart, mark_quote
from hedgepoint.figures.plate import Plate, Quote
from hedgepoint.figures.readings import READINGS, Reading, firm

CV = np.linspace(0.5, 5.5, 21)
FEES = (0, 10, 20)  # per cent of the profit without the subcontractor; the duration cancels

_FIRM = "capacities 0.6 and 1; plant's unit profit 3; holding cost 0.1; x₀ = −3. Π⁰ is the plant's best profit alone."


def figure_15(readings: Sequence[Reading] = READINGS) -> Plate:
    curves = {reading.name: _over_price(reading) for reading in readings}
    picture = chart(curves, "exercise_cost", ["gain_percent"])
    mark_quote(picture, 0, 0, 63, "63 % at most")
    largest = {name: curve["gain_percent"].max() / 100 for name, curve in curves.items()}
    note = f"Demand 1.5 or 0.3, switching at rate 0.1; {_FIRM}"
    quote = Quote("largest gain", "63 %", largest, "{:.1%}")
    return Plate("The effect of a subcontractor's price", note, curves, picture, quote)


def figure_16(readings: Sequence[Reading] = READINGS) -> Plate:
    keys = {fee: f"net_percent_fee_{fee}" for fee in FEES}
    curves, fair = {}, {}
    for reading in readings:
        costs, gains = _over_price(reading).values()
        curves[reading.name] = {"exercise_cost": costs} | {key: gains - fee for fee, key in keys.items()}
        value = hp.option(option_firm(reading, unit_profit=0.4 * 3), "subcontractor 1", 100, thresholds_only=True)
        fair[reading.name] = value.max_fee / (100 * value.profit_without)
    picture = chart(curves, "exercise_cost", list(keys.values()), ylim=(-25, 70))
    for panel in picture.axes:
        panel.axhline(0, color="0.3", linewidth=0.8)
    mark_quote(picture, 2, 0.6, 0, "a fee of 20 % breaks even at 0.6")
    note = f"Demand 1.5 or 0.3, switching at rate 0.1; {_FIRM} Fees are shares of Π⁰·T, T = 100. Below 0, do not sign."
    quote = Quote("largest fee at A₁ = 0.4 A₀", "20 %", fair, "{:.2%}")
    return Plate("The terms of a capacity option", note, curves, picture, quote)


def figure_17(readings: Sequence[Reading] = READINGS) -> Plate:
    curves, even = {}, {}
    for reading in readings:
        model, cv = option_firm(reading), reading.points(CV)
        net = net_gain(cv, model)
        curves[reading.name] = {"cv": cv, "net_percent": net}
        last_loss = np.flatnonzero(net < 0)[-1]
        even[reading.name] = brentq(net_gain, cv[last_loss], cv[last_loss + 1], args=(model,), xtol=5e-4)
    picture = chart(curves, "cv", ["net_percent"])
    picture.axes[0].axhline(0, color="0.3", linewidth=0.8)
    mark_quote(picture, 0, 2.6, 0, "breaks even at 2.6")
    note = (
        f"Demand 1.5 or 0.3, with mean 0.9; {_FIRM} The subcontractor's unit profit is 1, and the fee 20 % of Π⁰·T at "
        "each cv. Below 0, do not sign. The range is our choice."
    )
    quote = Quote("break-even cv", "2.6", even, "{:.2f}")
    return Plate("Demand variability and a capacity option", note, curves, picture, quote)


def figure_18(readings: Sequence[Reading] = READINGS) -> Plate:
    curves, worst = {}, {}
    for reading in readings:
        model, cv = firm([(0.5, 3), (0.8, 2), (1, 1)], reading.defection()), reading.points(CV)
        curves[reading.name] = curve = _both_policies(model, cv)
        peak = curve["loss_percent"].argmax()
        worst[reading.name] = _largest_loss(model, cv[peak - 1], cv[peak + 1]) / 100
    picture = chart(curves, "cv", ["profit", "profit_insensitive", "loss_percent"])
    mark_quote(picture, 2, [CV[0], CV[-1]], [1.5, 1.5], "under 1.5 %")
    note = (
        "Demand 1.5 or 0.3, with mean 0.9; capacities 0.5, 0.8, 1; unit profits 3, 2, 1; holding cost 0.1; x₀ = −3. "
        "The range is our choice."
    )
    quote = Quote("largest loss of the insensitive policy", "under 1.5 %", worst, "{:.2%}")
    return Plate("Ignoring the state of the demand", note, curves, picture, quote)


def option_firm(reading: Reading, unit_profit: float = 1) -> hp.Model:
    """The firm of Figures 15 to 17, with the subcontractor's unit profit."""
    return firm([(0.6, 3), (1, unit_profit)], reading.defection(), switching=0.1)


def net_gain(cv: Any, model: hp.Model) -> Any:
    """What the subcontractor adds at one cv or several, less a fee of 20, in per cent of the plant's own profit."""
    capacities = [0, model.sources[1].capacity]
    study = hp.sweep(model, {"source.1.capacity": capacities, "cv": np.ravel(cv)}, thresholds_only=True)
    alone, helped = study.profit
    return np.reshape(100 * (helped / alone - 1) - 20, np.shape(cv))


@cache
def _over_price(reading: Reading) -> dict[str, np.ndarray]:
    costs = reading.points(np.linspace(0, 1, 21))
    alone = hp.optimize(firm([(0.6, 3)], reading.defection(), switching=0.1), thresholds_only=True).results.profit
    study = hp.sweep(option_firm(reading), {"source.1.unit_profit": 3 * (1 - costs)}, thresholds_only=True)
    return {"exercise_cost": costs, "gain_percent": 100 * (study.profit / alone - 1)}


def _both_policies(model: hp.Model, cv: Any) -> dict[str, np.ndarray]:
    best = hp.sweep(model, {"cv": cv}, thresholds_only=True).profit
    insensitive = hp.sweep(model, {"cv": cv}, insensitive=True).profit
    return {"cv": cv, "profit": best, "profit_insensitive": insensitive, "loss_percent": 100 * (1 - insensitive / best)}


def _largest_loss(model: hp.Model, least_cv: float, most_cv: float) -> float:
    def negated(cv: float) -> float:
        return -_both_policies(model, [cv])["loss_percent"].item()

    return -minimize_scalar(negated, bounds=(least_cv, most_cv), options={"xatol": 0.01}).fun
