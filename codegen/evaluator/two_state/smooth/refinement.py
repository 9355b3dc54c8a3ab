"""Judging the panels: how wrong each may be, how much that matters, and into how many pieces to cut it."""

from dataclasses import dataclass
from typing import Any

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Cells, Solution
from codegen.evaluator.two_state.levels import Range
from codegen.evaluator.two_state.smooth.mesh import Panels
from codegen.evaluator.two_state.smooth.quadrature import Samples
from codegen.ir.operations import Larger, Magnitude, Masked, Smaller, Where, frozen
from codegen.spec import FAR
from derive.model import symbols as s


@dataclass(frozen=True)
class Verdict:
    error: Any  # a bound on the relative error of any measure that is a sum of positive terms
    pieces: Any  # by panel


@dataclass(frozen=True)
class Surprises:
    """What the nodes showed that the regions' ends did not. Each point is −FAR where there is none."""

    stops_falling: Any
    stops_rising: Any
    negative_defection: Any
    not_monotone: Any


def judge(firm: Firm, regions: Regions, levels: Range, cells: Cells, seen: Samples, solution: Solution) -> Verdict:
    """Errors count relative to the panel's own region, so that a rare event's measures are accurate too."""
    context, program = firm.context, firm.context.program
    node, weight = program.nodes, program.tables["weight"]
    assert node is not None
    unit, valid = cells.integrals(1, None), cells.visited
    heavy = program.take("panel_flux", solution.heavy, cells.axis.index + regions.axis.size)

    def unresolved(integrand: Any) -> Any:
        highest = ("last_coefficient", "last_but_one_coefficient")
        # Integration damps a Chebyshev term by about its degree, so a quarter is still a wide margin.
        return sum(Magnitude(program.sum("tail", program.tables[name] * integrand, node)) for name in highest) / 4

    def share(value: Any) -> Any:
        """What turns an amount in a panel into its share of the region's."""
        # A panel that is still too coarse may give any number, of either sign.
        by_region = program.put("by_region", heavy * Magnitude(value), cells.region, regions.axis)
        total = program.take("region_total", by_region, cells.region)
        return program.let("share", heavy / (total + (0 if context.exact else context.tiny) + Masked(total <= 0, 1)))

    low_share, high_share = share(unit.low), share(unit.high)
    blur = {state: context.epsilon * state.demand / seen.floored[state] for state in firm.states}
    truncation = unresolved(seen.moment) * share(unit.absolute_moment)
    rounding = 0
    for state, portion, direct in ((firm.low, low_share, cells.gain <= 0), (firm.high, high_share, cells.gain > 0)):
        noise = program.sum("density_noise", weight * seen.densities[state] * blur[state], node)
        truncation += Where(direct, Larger(unresolved(seen.densities[state]) - noise, 0) * portion, 0)
        rounding += Where(direct, noise * portion, 0)

    # An error in a gain rescales all the flux beyond it. Towards an end with no mass, ever less is left to rescale.
    has_mass = ~levels.lower.approached & (levels.lower.position > -FAR) & (solution.lower > 0)
    influence = 1
    for mass, at_end, backward in (
        (low_share * unit.low, has_mass, True),
        (high_share * unit.high, ~levels.upper.approached, False),
    ):
        own = program.let("own_share", Magnitude(mass))
        influence = Smaller(own + program.scan("beyond", own, backward) + Masked(at_end, 1), influence)
    influence = program.let("influence", influence)
    noise = _gain_noise(firm, seen, blur)
    drift = program.let("gain_truncation", influence * Larger(unresolved(seen.gain) - noise, 0))

    # Errors in a region's integrals stay in that region. Errors in the gains add up along all of them.
    truncation = program.let("truncation", frozen(truncation))
    local = program.put("region_error", truncation + frozen(rounding), cells.region, regions.axis)
    carried = frozen(drift + influence * Smaller(noise, 1))
    error = program.max("worst_region", local, regions.axis) + program.sum("gain_errors", carried, cells.axis)
    crowding = Larger(program.sum("panels_now", Masked(valid, 1), cells.axis) / 32, 1)
    excess = program.let("excess", frozen((truncation + drift) * crowding) / context.accuracy)
    pieces = 1 + Masked(excess > 1, 1) + Masked(excess > 10**4, 1) + Masked((excess > 10**8) | (seen.bump > 3), 1)
    return Verdict(error + levels.upper.uncertainty + levels.lower.uncertainty, program.let("pieces", pieces))


def _gain_noise(firm: Firm, seen: Samples, blur: dict[Any, Any]) -> Any:
    """The rounding in a panel's gain: from the drifts, which cancel near a root, and from the nodes' positions."""
    context, program, node = firm.context, firm.context.program, firm.context.program.nodes
    assert node is not None
    eta = firm.eta(s.drift_low, s.drift_high)
    drifts = {s.drift_low: seen.floored[firm.low], s.drift_high: -seen.floored[firm.high]}
    terms = (Magnitude((symbol * eta.diff(symbol)).xreplace(drifts)) for symbol in drifts)
    by_node = sum(term * (blur[state] + context.epsilon) for term, state in zip(terms, firm.states, strict=True))
    variation = program.max("most_eta", seen.eta, node) - program.min("least_eta", seen.eta, node)
    moved = context.epsilon * program.min("nearest_x", Magnitude(seen.x), node) * variation
    return program.let(
        "gain_noise", program.sum("drift_noise", program.tables["weight"] * seen.dx * by_node, node) + moved
    )


def surprises(firm: Firm, panels: Panels, seen: Samples) -> Surprises:
    """Look over the nodes for drifts of the wrong sign, and for a B that is negative or not monotone."""
    context, program, node = firm.context, firm.context.program, firm.context.program.nodes
    assert node is not None
    margin = 8 * context.rounding

    def highest(name: str, condition: Any) -> Any:
        in_panel = program.max(f"{name}_in_panel", Where(condition, seen.x, -FAR), node)
        return program.max(name, Where(panels.valid, in_panel, -FAR), panels.axis)

    rising, falling = (highest(f"{state.name}_stops", seen.speeds[state] < -4 * state.tie) for state in firm.states)
    first = program.sum("B_first", Masked(node.index < 1, seen.defection), node)
    last = program.sum("B_last", Masked(node.index > node.size - 2, seen.defection), node)
    dip = Larger(
        program.max("B_most", seen.defection, node) - last, first - program.min("B_least", seen.defection, node)
    )
    dip = Larger(dip, program.take("B_before", last, panels.axis.index - 1) - first)
    not_monotone = program.max("deepest_dip", Where(panels.valid, dip, 0), panels.axis) > 2**20 * margin
    return Surprises(falling, rising, highest("B_negative", seen.defection < -margin), not_monotone)
