"""A steady state, laid out for a planner."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from codegen.spec import SOURCE_KEYS
from hedgepoint.display import Grid
from numeric.model import Model

MEANINGS = {
    "profit": "per unit time, after inventory costs",
    "throughput": "sales per unit time",
    "service_level": "share of the demand that is sold",
    "fill_rate": "share of time with stock on hand",
    "served_at_once": "share of the demand filled on arrival",
    "inventory": "mean stock",
    "backlog": "mean of the orders waiting",
    "mean_wait": "over all orders placed",
    "upper_level": "where the surplus stops rising",
    "lower_level": "where the surplus stops falling",
    "mass_upper": "share of time at the upper level",
    "mass_lower": "share of time at the lower level",
}


def result_tables(model: Model, results: Mapping[str, Any], shown: Callable[[Any], Any] = float) -> list[Grid]:
    """The measures, then the sources. `shown` turns a number into a cell."""
    measures = [[key.replace("_", " "), shown(results[key]), meaning] for key, meaning in MEANINGS.items()]
    sources = []
    for place, source in enumerate(model.sources):
        *figures, duration = (results[key][place] for key in SOURCE_KEYS)
        run = "never runs" if math.isnan(duration) else "never stops" if math.isinf(duration) else shown(duration)
        sources.append([source.name, *map(shown, figures), run])
    return [
        Grid("Steady state", ["measure", "value", "meaning"], measures),
        Grid("Sources", ["source", "mean output", "share of time in use", "starts per unit time", "mean run"], sources),
    ]
