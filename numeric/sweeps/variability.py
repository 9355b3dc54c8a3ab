"""cv as an input: both switching rates are scaled together, which leaves the mean demand as it is."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from numeric.input_keys import get
from numeric.model import Model

CV = "cv"
RATES = ("demand.high_to_low", "demand.low_to_high")


def switching_rates(model: Model, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The rates that give each point its cv, whatever else varies. They are NaN where none do."""
    numbers = [values.get(key, get(model, key)) + np.zeros(1) for key in ("demand.high", "demand.low", *RATES)]
    with np.errstate(all="ignore"):
        # A chain that runs k times as fast has 1/k of the variance rate.
        speed = (_variation()(*numbers) / values[CV]) ** 2
    speed[~((values[CV] > 0) & (speed > 0) & (speed < np.inf))] = np.nan
    return {key: speed * get(model, key) for key in RATES}


@cache
def _variation() -> Callable[..., Any]:
    from sympy import lambdify

    from derive.model import symbols as s
    from derive.two_state.demand import variation
    from derive.two_state.steady_state import derive_steady_state

    inputs = [s.demand_high, s.demand_low, s.high_to_low, s.low_to_high]
    return lambdify(inputs, variation(derive_steady_state()), "numpy")
