"""Normalization, and each measure as an expectation over the solution.

The flux is known up to a factor. A tally is the integral of something against that unscaled solution, over all regions
and both masses. Dividing by the tally of 1 makes it an expectation.
"""

from dataclasses import dataclass

from sympy import Eq, Expr, Matrix, Symbol, solve, together

from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW, Dynamics

total = Symbol("T_1", positive=True)
upper = Symbol("T_upper", nonnegative=True)
lower = Symbol("T_lower", nonnegative=True)
in_stock = Symbol("T_stock", nonnegative=True)  # x > 0, or at rest at an upper level of 0
served = Symbol("T_served", nonnegative=True)  # demand that is filled on arrival
surplus = Symbol("T_surplus", nonnegative=True)  # max(x, 0)
shortage = Symbol("T_shortage", nonnegative=True)  # max(−x, 0)
output = Symbol("T_output", nonnegative=True)  # Σ u_k
earnings = Symbol("T_earnings", real=True)  # Σ A_k u_k
source_output = Symbol("T_u", nonnegative=True)
source_used = Symbol("T_used", nonnegative=True)  # u_k > 0
source_started = Symbol("T_started", nonnegative=True)  # the flow from states with u_k = 0 to states with u_k > 0


@dataclass(frozen=True)
class Measures:
    """The result keys that are expectations, in terms of the tallies above."""

    state_probabilities: tuple[Expr, Expr]
    mean_demand: Expr
    scale: Expr  # the factor that makes the probabilities sum to 1
    formulas: dict[str, Expr]


def derive_measures(dynamics: Dynamics) -> Measures:
    """Find the chain's stationary law and the scale of the flux, and apply them."""
    law = Matrix([Symbol("p_L"), Symbol("p_H")])
    [stationary] = solve([(dynamics.generator.T * law)[LOW], sum(law) - 1], list(law), dict=True)
    low, high = stationary[law[LOW]], stationary[law[HIGH]]
    mean_demand = together(s.demand_low * low + s.demand_high * high)

    factor = Symbol("k")
    [scale] = solve(Eq(factor * total, 1), factor)
    inventory, backlog, throughput = scale * surplus, scale * shortage, scale * output
    time_used, starts = scale * source_used, scale * source_started
    formulas = {
        "profit": scale * earnings - s.holding_cost * inventory - s.backlog_cost * backlog,
        "throughput": throughput,
        "service_level": throughput / mean_demand,
        "fill_rate": scale * in_stock,
        "served_at_once": scale * served / mean_demand,
        "inventory": inventory,
        "backlog": backlog,
        "mean_wait": backlog / throughput,  # Little's law, for orders in the backlog
        "mass_upper": scale * upper,
        "mass_lower": scale * lower,
        "source_rate": scale * source_output,
        "source_time_used": time_used,
        "source_starts": starts,
        "source_duration": time_used / starts,  # Little's law, for runs of one source
    }
    return Measures((low, high), mean_demand, scale, formulas)
