"""The steady state of one firm as exact expressions: the derived solution, applied to each region from the top."""

from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr

from derive.model import measures as tally
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.support.errors import Fault, InputError
from derive.two_state.coefficients import masses, next_coefficient, region_weight
from derive.two_state.exact_regions import Firm, Interval, Partition, RestingPoint
from derive.two_state.region import over_tail
from derive.two_state.steady_state import Derivation


@dataclass(frozen=True)
class SolvedRegion:
    """The solution in one region, before it is normalized: the top region's coefficient c_0 is 1."""

    interval: Interval
    eta: Expr
    coefficient: Expr
    densities: tuple[Expr, ...]
    X: Expr
    probabilities: tuple[Expr, ...]
    moment: Expr


@dataclass(frozen=True)
class ClosedForm:
    """A firm's solution with c_0 = 1, its tallies (sums that are not yet normalized), and the results they give."""

    regions: list[SolvedRegion]
    rests: list[tuple[RestingPoint, Expr]]  # each level with its mass: the upper, then the lower if there is one
    outputs: list[Expr]  # the tally of each source's output
    tallies: dict[Expr, Expr]
    results: dict[str, Expr]
    conditions: list[Basic]


def solve_firm(firm: Firm, derivation: Derivation) -> ClosedForm:
    """The closed form, which holds wherever its conditions do."""
    partition = Partition(firm, derivation.dynamics)
    rates = dict(zip((s.low_to_high, s.high_to_low), firm.leaving_rates, strict=True))
    regions: list[SolvedRegion] = []
    for interval in partition.intervals:
        regions.append(_region(interval, regions[-1] if regions else None, partition, derivation, rates))
    if regions:
        ends = zip(masses(derivation), (regions[0], regions[-1]), strict=True)
        weights = [mass.xreplace(rates | _local(end.interval, end.eta, end.coefficient)) for mass, end in ends]
    else:
        edges = derivation.boundaries
        weights = [mass.xreplace(rates | {s.flux: 1}) for mass in (edges.mass_upper, edges.mass_lower)]
    rests = [(rest, mass) for rest, mass in zip((partition.upper, partition.lower), weights, strict=True) if rest]

    parts = [(each.interval.supplies[state], each.probabilities[state]) for each in regions for state in (LOW, HIGH)]
    parts += [(rest.supplies, mass) for rest, mass in rests]
    outputs = [sp.Add(*(supplies[k] * weight for supplies, weight in parts)) for k in range(len(firm.unit_profits))]
    tallies = _tallies(regions, rests, partition) | {
        tally.total: sp.Add(*(weight for _, weight in parts)),
        tally.output: sp.Add(*outputs),
        tally.earnings: sp.Add(*(profit * output for profit, output in zip(firm.unit_profits, outputs, strict=True))),
    }
    known = tallies | rates | dict(zip((s.demand_low, s.demand_high), firm.demands, strict=True))
    known |= {s.holding_cost: firm.holding_cost, s.backlog_cost: firm.backlog_cost}
    formulas = derivation.measures.formulas
    results = {
        key: formula.xreplace(known) for key, formula in formulas.items() if formula.free_symbols <= known.keys()
    }
    results |= {
        "upper_level": partition.upper.level,
        "lower_level": partition.lower.level if partition.lower else -sp.oo,
    }
    return ClosedForm(regions, rests, outputs, tallies, results, partition.conditions)


def _local(interval: Interval, eta: Expr, coefficient: Expr) -> dict[Expr, Expr]:
    drifts = dict(zip((s.drift_low, s.drift_high), interval.drifts, strict=True))
    return drifts | {s.top: interval.top, s.bottom: interval.bottom, s.eta: eta, s.coefficient: coefficient}


def _region(
    interval: Interval,
    above: SolvedRegion | None,
    partition: Partition,
    derivation: Derivation,
    rates: dict[Expr, Expr],
) -> SolvedRegion:
    eta = derivation.interior.eta.xreplace(rates | _local(interval, s.eta, s.coefficient))
    coefficient = sp.S.One
    if above:
        neighbour = {s.drift_high_above: above.interval.drifts[HIGH], s.eta_above: above.eta}
        neighbour[s.coefficient_above] = above.coefficient
        coefficient = next_coefficient(derivation).xreplace(neighbour | _local(interval, eta, s.coefficient))
    region, local = derivation.region, _local(interval, eta, coefficient)
    if interval.bottom != -sp.oo:
        eta_is_zero = partition.holds(sp.Eq(eta, 0))
        zeroth, first = (each.at_zero if eta_is_zero else each.general for each in (region.X, region.Q))
    elif partition.holds(eta > 0):
        zeroth, first = over_tail(region.X), over_tail(region.Q)
    else:
        raise InputError(Fault("policy", "there is no steady state: the backlog grows without bound"))
    return SolvedRegion(
        interval,
        eta,
        coefficient,
        densities=tuple(density.xreplace(local) for density in region.densities),
        X=zeroth.xreplace(local),
        probabilities=tuple((density / region.profile * zeroth).xreplace(local) for density in region.densities),
        moment=(region_weight(derivation) * first).xreplace(local),
    )


def _tallies(
    regions: list[SolvedRegion], rests: list[tuple[RestingPoint, Expr]], partition: Partition
) -> dict[Expr, Expr]:
    """The tallies that depend on the sign of x."""
    names = (tally.upper, tally.lower, tally.in_stock, tally.served, tally.surplus, tally.shortage)
    sums = dict.fromkeys(names, sp.S.Zero)
    for region in regions:
        if not region.interval.stocked:
            sums[tally.shortage] -= region.moment
            continue
        sums[tally.surplus] += region.moment
        sums[tally.in_stock] += sum(region.probabilities)
        sums[tally.served] += sum(
            rate * share for rate, share in zip(partition.firm.demands, region.probabilities, strict=True)
        )
    for name, (rest, mass) in zip((tally.upper, tally.lower), rests, strict=False):
        sums[name] = mass
        if partition.holds(rest.level < 0):
            sums[tally.shortage] -= rest.level * mass
            continue
        sums[tally.surplus] += rest.level * mass
        sums[tally.served] += sum(rest.supplies) * mass
        if name is tally.upper or partition.holds(rest.level > 0):
            sums[tally.in_stock] += mass
    return sums
