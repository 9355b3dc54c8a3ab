"""Small firms, solved exactly, on which a formula in the regions' quantities is tried."""

from dataclasses import dataclass
from functools import cache

from sympy import Expr, Integer, Rational, S, Symbol, oo

from derive.measures.definitions import SCALAR_KEYS
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.paper import notation as n
from derive.two_state.exact_regions import Firm
from derive.two_state.exact_solution import ClosedForm
from derive.two_state.steady_state import Derivation

_SHARED = {
    "demand.high": "1.5",
    "demand.low": "0.3",
    "demand.high_to_low": "0.1",
    "demand.low_to_high": "0.05",
    "inventory.holding_cost": "0.1",
    "defection.levels.0": "0.2",
}
# Each source's capacity, unit profit, and low and high thresholds. Formulas about one subcontractor take the first.
_PLANT = ("0.5", "3", "2", "2")
_STOPPED_BY_A_SOURCE = [
    [_PLANT, ("1", "2", "-2", "-1")],
    [_PLANT, ("0.3", "2", "-0.5", "1"), ("1", "1", "-2", "-1")],
    [_PLANT, ("0.3", "2", "0", "2"), ("1", "1", "-2", "-1")],
]
_STOPPED_BY_DEFECTION = [
    [_PLANT, ("0.3", "2", "-2", "1")],
    [_PLANT, ("0.3", "2", "2", "2")],
    [("0.6", "3", "2", "2"), ("0.3", "2", "0.5", "1.5"), ("0.2", "1.5", "-0.5", "1")],
]
_ALL_LEAVE = {"defection.breakpoints.0": "-1", "defection.levels.1": "1"}


@dataclass(frozen=True)
class Witness:
    """A firm's inputs by their names in a model file, and the true value of each of the paper's quantities."""

    inputs: dict[str, str]
    values: dict[Expr, Expr]


@cache
def witnesses(derivation: Derivation) -> list[Witness]:
    """The firms, the simplest first."""
    kinds = ((_STOPPED_BY_A_SOURCE, _SHARED), (_STOPPED_BY_DEFECTION, _SHARED | _ALL_LEAVE))
    return [_witness(sources, shared, derivation) for firms, shared in kinds for sources in firms]


def _witness(sources: list[tuple[str, str, str, str]], shared: dict[str, str], derivation: Derivation) -> Witness:
    def numbers(*prefixes: str) -> list[Expr]:
        return [
            Rational(text) for prefix in prefixes for key, text in shared.items() if f"{key}.".startswith(f"{prefix}.")
        ]

    capacities, profits, *thresholds = ([Rational(text) for text in column] for column in zip(*sources, strict=True))
    firm = Firm(
        demands=numbers("demand.low", "demand.high"),
        leaving_rates=numbers("demand.low_to_high", "demand.high_to_low"),
        capacities=(capacities, capacities),
        policy=[[[(-oo, threshold)] for threshold in state] for state in thresholds],
        unit_profits=profits,
        breakpoints=numbers("defection.breakpoints"),
        levels=numbers("defection.levels"),
        holding_cost=numbers("inventory.holding_cost")[0],
    )
    keys = ("source.{}.capacity", "source.{}.unit_profit", "policy.low.{}", "policy.high.{}")
    inputs = {key.format(k): text for k, source in enumerate(sources) for key, text in zip(keys, source, strict=True)}
    return Witness(shared | inputs, _values(firm, thresholds, derivation))


def _values(firm: Firm, thresholds: list[list[Expr]], derivation: Derivation) -> dict[Expr, Expr]:
    solved = ClosedForm(firm, derivation)
    results, scale = {key: solved.result(key) for key in SCALAR_KEYS}, solved.scale
    lower, over_region = solved.masses[HIGH].point, solved.tallies.over_region
    edges = [*(region.interval.top for region in solved.regions), lower.level]
    stocked_sales = results["served_at_once"] * solved.tallies.evaluated(derivation.measures.mean_demand)
    values: dict[Symbol, Expr] = {
        **dict(zip((s.demand_low, s.demand_high), firm.demands, strict=True)),
        **dict(zip((s.low_to_high, s.high_to_low), firm.leaving_rates, strict=True)),
        s.holding_cost: firm.holding_cost,
        s.defection: firm.levels[0],
        n.i: Integer(1),
        n.J: Integer(len(solved.regions)),
        n.K: Integer(len(firm.unit_profits) - 1),
        n.i0: Integer(edges.index(0)),
        n.a: Integer(edges.index(thresholds[HIGH][1])),
        n.b: Integer(edges.index(max(thresholds[LOW][1], lower.level))),
        n.P0: results["mass_upper"],
        n.PJ: results["mass_lower"],
        n.FR: results["fill_rate"],
        n.TH: results["throughput"],
        n.TH_minus: (results["throughput"] - stocked_sales) / (1 - results["fill_rate"]),
        n.backlog: results["backlog"],
        n.inventory: results["inventory"],
        n.topping_up: lower.supplies[-1],
    }
    for j, region in enumerate(solved.regions):
        values |= dict(zip((n.drift_low(j), n.drift_high(j)), region.interval.drifts, strict=True))
        low, high = (scale * over_region(region, state, S.One) for state in (LOW, HIGH))
        first_moment = scale * sum(over_region(region, state, s.x) for state in (LOW, HIGH))
        zeroth = low / (scale * region.densities[LOW].xreplace({s.x: 0}))
        values |= {n.PL(j): low, n.PH(j): high, n.eta(j): region.eta, n.X(j): zeroth, n.Psi(j): first_moment}
        values |= {n.phi(j): region.coefficient, n.c(j): scale * region.coefficient}
        rising = scale * region.interval.drifts[LOW] * region.densities[LOW]
        values |= {n.flux(edge): rising.xreplace({s.x: edges[edge]}) for edge in (j, j + 1)}
    values |= {n.R(j): edge for j, edge in enumerate(edges)}
    for k, profit in enumerate(firm.unit_profits):
        values |= {n.ZL(k): thresholds[LOW][k], n.ZH(k): thresholds[HIGH][k], n.capacity(k): firm.capacities[LOW][k]}
        rate = solved.result(f"source_rate.{k}")
        values |= {n.A(k): profit, n.output(k): rate, n.Pi(k): profit * rate}
    return values
