"""The steady state of one firm as exact expressions: the derived region step, scanned over its regions."""

from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr

from derive.model import measures as tally
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.support.errors import Fault, InputError
from derive.two_state.coefficients import masses, next_coefficient, region_weight
from derive.two_state.exact_regions import Firm, Layout, Rest, Stretch
from derive.two_state.region import over_tail
from derive.two_state.steady_state import Derivation


@dataclass(frozen=True)
class Solved:
    """One region of the solution that has c_0 = 1."""

    stretch: Stretch
    eta: Expr
    coefficient: Expr
    densities: tuple[Expr, ...]
    X: Expr
    probabilities: tuple[Expr, ...]
    moment: Expr


@dataclass(frozen=True)
class ClosedForm:
    """A firm's solution with c_0 = 1, its tallies, and the results that they give."""

    regions: list[Solved]
    rests: list[tuple[Rest, Expr]]  # each level with its mass: the upper, then the lower if there is one
    outputs: list[Expr]  # the tally of each source's output
    tallies: dict[Expr, Expr]
    results: dict[str, Expr]
    conditions: list[Basic]


def solve_firm(firm: Firm, derivation: Derivation) -> ClosedForm:
    """The closed form, which holds wherever its conditions do."""
    layout = Layout(firm, derivation.dynamics)
    rates = dict(zip((s.low_to_high, s.high_to_low), firm.leaving_rates, strict=True))
    regions: list[Solved] = []
    for stretch in layout.stretches:
        regions.append(_region(stretch, regions[-1] if regions else None, layout, derivation, rates))
    if regions:
        ends = zip(masses(derivation), (regions[0], regions[-1]), strict=True)
        weights = [mass.xreplace(rates | _local(end.stretch, end.eta, end.coefficient)) for mass, end in ends]
    else:
        edges = derivation.boundaries
        weights = [mass.xreplace(rates | {s.flux: 1}) for mass in (edges.mass_upper, edges.mass_lower)]
    rests = [(rest, mass) for rest, mass in zip((layout.upper, layout.lower), weights, strict=True) if rest]

    parts = [(each.stretch.supplies[state], each.probabilities[state]) for each in regions for state in (LOW, HIGH)]
    parts += [(rest.supplies, mass) for rest, mass in rests]
    outputs = [sp.Add(*(supplies[k] * weight for supplies, weight in parts)) for k in range(len(firm.unit_profits))]
    tallies = _tallies(regions, rests, layout) | {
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
    results |= {"upper_level": layout.upper.level, "lower_level": layout.lower.level if layout.lower else -sp.oo}
    return ClosedForm(regions, rests, outputs, tallies, results, layout.conditions)


def _local(stretch: Stretch, eta: Expr, coefficient: Expr) -> dict[Expr, Expr]:
    drifts = dict(zip((s.drift_low, s.drift_high), stretch.drifts, strict=True))
    return drifts | {s.top: stretch.top, s.bottom: stretch.bottom, s.eta: eta, s.coefficient: coefficient}


def _region(
    stretch: Stretch, above: Solved | None, layout: Layout, derivation: Derivation, rates: dict[Expr, Expr]
) -> Solved:
    eta = derivation.interior.eta.xreplace(rates | _local(stretch, s.eta, s.coefficient))
    coefficient = sp.S.One
    if above:
        neighbour = {s.drift_high_above: above.stretch.drifts[HIGH], s.eta_above: above.eta}
        neighbour[s.coefficient_above] = above.coefficient
        coefficient = next_coefficient(derivation).xreplace(neighbour | _local(stretch, eta, s.coefficient))
    region, local = derivation.region, _local(stretch, eta, coefficient)
    if stretch.bottom != -sp.oo:
        flat = layout.holds(sp.Eq(eta, 0))
        zeroth, first = (each.at_zero if flat else each.general for each in (region.X, region.Q))
    elif layout.holds(eta > 0):
        zeroth, first = over_tail(region.X), over_tail(region.Q)
    else:
        raise InputError(Fault("policy", "there is no steady state: the backlog grows without bound"))
    return Solved(
        stretch,
        eta,
        coefficient,
        densities=tuple(density.xreplace(local) for density in region.densities),
        X=zeroth.xreplace(local),
        probabilities=tuple((density / region.profile * zeroth).xreplace(local) for density in region.densities),
        moment=(region_weight(derivation) * first).xreplace(local),
    )


def _tallies(regions: list[Solved], rests: list[tuple[Rest, Expr]], layout: Layout) -> dict[Expr, Expr]:
    """The tallies that depend on the sign of x."""
    names = (tally.upper, tally.lower, tally.in_stock, tally.served, tally.surplus, tally.shortage)
    sums = dict.fromkeys(names, sp.S.Zero)
    for region in regions:
        if not region.stretch.stocked:
            sums[tally.shortage] -= region.moment
            continue
        sums[tally.surplus] += region.moment
        sums[tally.in_stock] += sum(region.probabilities)
        sums[tally.served] += sum(
            rate * share for rate, share in zip(layout.firm.demands, region.probabilities, strict=True)
        )
    for name, (rest, mass) in zip((tally.upper, tally.lower), rests, strict=False):
        sums[name] = mass
        if layout.holds(rest.level < 0):
            sums[tally.shortage] -= rest.level * mass
            continue
        sums[tally.surplus] += rest.level * mass
        sums[tally.served] += sum(rest.supplies) * mass
        if name is tally.upper or layout.holds(rest.level > 0):
            sums[tally.in_stock] += mass
    return sums
