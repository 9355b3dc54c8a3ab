"""Short symbols for the built-in measures' tallies, for the document and for the comparison with the paper."""

from functools import cache

from sympy import Expr, Symbol

from derive.measures.expectations import Measures, Tally, tallies_of, total
from derive.model import symbols as s

__all__ = ["formulas", "symbols", "total"]

surplus = Symbol("T_surplus", nonnegative=True)
shortage = Symbol("T_shortage", nonnegative=True)
output = Symbol("T_output", nonnegative=True)
earnings = Symbol("T_earnings", real=True)
in_stock = Symbol("T_stock", nonnegative=True)
served = Symbol("T_served", nonnegative=True)
source_used = Symbol("T_used", nonnegative=True)
source_started = Symbol("T_started", nonnegative=True)

# Each symbol stands for the one tally of its measure that no earlier symbol does.
_BY_MEASURE = {
    "inventory": surplus,
    "backlog": shortage,
    "throughput": output,
    "profit": earnings,
    "fill_rate": in_stock,
    "served_at_once": served,
    "source_time_used": source_used,
    "source_starts": source_started,
}


@cache
def symbols(measures: Measures) -> dict[Expr, Symbol]:
    """The symbol of each tally that has one."""
    found: dict[Expr, Symbol] = {total: total}
    if not measures.state_probabilities:
        found[Tally(s.demand)] = Symbol("T_demand", positive=True)
    for key, symbol in _BY_MEASURE.items():
        [tally] = (own for own in tallies_of(measures.formulas[key]) if own not in found)
        found[tally] = symbol
    return found


def formulas(measures: Measures) -> dict[str, Expr]:
    """The built-in measures, with those symbols for their tallies."""
    return {key: formula.xreplace(symbols(measures)) for key, formula in measures.formulas.items()}
