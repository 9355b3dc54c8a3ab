"""The built-in measures, each defined once, in the language of a model's `[measures]`. Nothing here needs SymPy.

The evaluators, the exact results of claims, the derivation's document and the optimizer's reward all follow from these
lines. Beyond what users may write, they have:

    output, unit_profit          those of one source; a measure that holds them has a value for each source
    all_sources(e)               the sum of e over the sources
    holding_cost, backlog_cost   the model's
    at_upper, at_lower           1 while x rests at that level, and otherwise 0
    starts(output > 0)           how often that becomes true, per unit of time
"""

from typing import NamedTuple


class Definition(NamedTuple):
    """A result key, its formula, and its meaning in a table. A share is kept from rounding to above 1."""

    name: str
    formula: str
    meaning: str
    share: bool = False


_REWARD = "all_sources(unit_profit*output) - holding_cost*max(x, 0) - backlog_cost*backlog"
_IN_STOCK = "x > 0 or (x >= 0 and at_upper > 0)"
_SERVED = "piecewise(x >= 0, orders, 0)"

BUILT_IN = (
    Definition("profit", f"mean({_REWARD})", "per unit time, after inventory costs"),
    Definition("throughput", "mean(all_sources(output))", "sales per unit time"),
    Definition("service_level", "throughput/mean(demand)", "share of the demand that is sold", share=True),
    Definition("fill_rate", f"probability({_IN_STOCK})", "share of time with stock, or at an upper level of 0", True),
    Definition("served_at_once", f"mean({_SERVED})/mean(demand)", "share of the demand filled on arrival", share=True),
    Definition("inventory", "mean(max(x, 0))", "mean stock"),
    Definition("backlog", "mean(backlog)", "mean of the orders waiting"),
    Definition("mean_wait", "backlog/throughput", "over all orders placed"),  # Little's law
    Definition("upper_level", "", "where the surplus stops rising"),  # the levels are no expectations
    Definition("lower_level", "", "where the surplus stops falling"),
    Definition("mass_upper", "mean(at_upper)", "share of time at the upper level"),
    Definition("mass_lower", "mean(at_lower)", "share of time at the lower level"),
    Definition("source_rate", "mean(output)", "mean output"),
    Definition("source_time_used", "probability(output > 0)", "share of time in use", share=True),
    Definition("source_starts", "starts(output > 0)", "starts per unit time"),
    Definition("source_duration", "source_time_used/source_starts", "mean run"),  # Little's law
)

RESULT_KEYS = tuple(definition.name for definition in BUILT_IN)
SOURCE_KEYS = tuple(key for key in RESULT_KEYS if key.startswith("source_"))
SCALAR_KEYS = tuple(key for key in RESULT_KEYS if key not in SOURCE_KEYS)
