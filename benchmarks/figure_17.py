"""Figure 17's break-even cv under other readings of the paper, each with what it does to Figures 15 and 16."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

import hedgepoint as hp
from hedgepoint.figures.readings import RULE, SIGMOID, firm
from hedgepoint.figures.subcontracting import net_gain, option_firm
from numeric.input_keys import changed

MODEL = option_firm(RULE)
ALONE = firm([(0.6, 3)], RULE.defection(), switching=0.1)


def profit(model: hp.Model) -> float:
    return hp.optimize(model, thresholds_only=True).results.profit


def gain(model: hp.Model, unit_profit: float = 1) -> float:
    alone = profit(changed(model, {"source.1.capacity": 0}))
    return profit(changed(model, {"source.1.unit_profit": unit_profit})) / alone - 1


def at_cv(model: hp.Model, cv: float) -> float:
    """The profit with the model's own policy, or with the best thresholds if it has none."""
    return hp.sweep(model, {"cv": [cv]}, thresholds_only=model.policy is None).profit.item()


def root(net: Callable[[float], float], least: float = 1.5, most: float = 5) -> float:
    return brentq(net, least, most, xtol=1e-5) if net(least) * net(most) < 0 else math.nan


def other_defections() -> None:
    sigmoid, ends = (
        hp.compile(replace(MODEL, defection=hp.Formula(SIGMOID, MODEL.defection.parameters))),
        -0.6 * np.arange(11),
    )
    cases = {
        "as read": MODEL.defection,
        **{
            f"B at each step's {name}": hp.Steps(ends[1:], [*sigmoid.defection(ends[1:] + offset), 1])
            for name, offset in (("top", 0.6 - 1e-12), ("middle", 0.3), ("bottom", 0))
        },
        **{f"{steps} steps": replace(MODEL.defection, steps=steps, step_width=6 / steps) for steps in (5, 20)},
        "epsilon = 0.01": replace(MODEL.defection, parameters={"gamma": math.log(99) / 3, "x0": -3}),
        "gamma = 0.5, steps of 0.6": replace(MODEL.defection, parameters={"gamma": 0.5, "x0": -3}),
        "x0 = -6": RULE.defection(x0=-6),
    }
    for name, defection in cases.items():
        model = replace(MODEL, defection=defection)
        even = root(lambda cv, model=model: net_gain(cv, model))
        print(f"{name}: cv {even:.2f}; Figure 15 {gain(model, 3):.1%}; Figure 16 {gain(model, 1.2):.1%}")


def other_procedures() -> None:
    fee, stale = 0.2 * profit(ALONE), hp.optimize(ALONE).model
    print(f"fee fixed at rate 0.1: cv {root(lambda cv: at_cv(MODEL, cv) - at_cv(ALONE, cv) - fee):.2f}")
    print(f"plant's threshold fixed at rate 0.1: cv {root(lambda cv: at_cv(MODEL, cv) / at_cv(stale, cv) - 1.2):.2f}")
    print(f"A1 = 2: least net gain {net_gain(np.linspace(0.5, 5.5, 11), option_firm(RULE, 2)).min():.1f} %")
    for key in ("demand.high_to_low", "demand.low_to_high"):
        rate = root(lambda rate, key=key: gain(changed(MODEL, {key: rate})) - 0.2, 0.02, 0.5)
        down, up = (rate, 0.1) if key.endswith("low") else (0.1, rate)
        cv = math.sqrt(2) * 1.2 / math.sqrt(1 / down + 1 / up) / (0.3 * down + 1.5 * up)
        print(f"{key} alone varies: cv {cv:.2f}")


def other_plots() -> None:
    for spacing in (0.1, 0.2, 0.25, 0.5, 1):
        cv = np.arange(2, 3.01, spacing)
        net = net_gain(cv, MODEL)
        print(f"points {spacing} apart: crosses 0 at {np.interp(0, net, cv):.2f}; leaves 0 at {cv[net < 0][-1]:.2f}")
    bias = (1.2 + net_gain(2.6, MODEL) / 100) / 1.2
    first, second = ((1 + gain(MODEL, unit_profit)) / bias - 1 for unit_profit in (3, 1.2))
    print(f"plant's profit {1 - bias:.1%} too low: cv 2.6; Figure 15 {first:.1%}; Figure 16 {second:.1%}")
    print(f"gain at cv = 2.6: {20 + net_gain(2.6, MODEL):.1f} %")


if __name__ == "__main__":
    other_defections()
    other_procedures()
    other_plots()
