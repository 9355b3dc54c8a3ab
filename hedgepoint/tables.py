"""A steady state, laid out for a planner."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from codegen.spec import SOURCE_KEYS
from hedgepoint.display import Grid
from numeric.model import Model, described

if TYPE_CHECKING:
    from numeric.optimizer import Optimum

MEANINGS = {
    "profit": "per unit time, after inventory costs",
    "throughput": "sales per unit time",
    "service_level": "share of the demand that is sold",
    "fill_rate": "share of time with stock, or at an upper level of 0",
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


def policy_rows(model: Model) -> dict[str, Any]:
    """The policy under the names that the model's file uses."""
    assert model.policy
    return dict(zip((state.name for state in model.states), (model.policy.low, model.policy.high), strict=True))


def policy_table(model: Model, optimum: "Optimum | None" = None) -> Grid:
    """The policy in words. An optimum also knows which of its thresholds do not matter."""
    rules, names = policy_rows(model), [source.name for source in model.sources]
    rows = (
        optimum.described() if optimum else [*zip(names, *(map(described, own) for own in rules.values()), strict=True)]
    )
    return Grid("When each source runs, by the surplus", ["source", *rules], rows)


def policy_toml(model: Model) -> str:
    """The policy, to paste into a model file."""

    def written(value: Any) -> str:
        # Every digit is kept: the profit jumps where a threshold meets a breakpoint.
        return f"[{', '.join(map(written, value))}]" if isinstance(value, Sequence) else repr(float(value) + 0.0)

    return "\n".join(["[policy]", *(f"{state} = {written(rules)}" for state, rules in policy_rows(model).items())])
