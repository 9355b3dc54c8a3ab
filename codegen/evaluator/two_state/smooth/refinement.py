"""The quadrature's error: an estimate for the row, and into how many pieces to cut each panel.

A panel gives the integrals of f_L, f_H and the moment for a flux of 1 at its heavy edge, and the log ratio G = −∫ η dx.

Truncation. The rule is exact for the interpolant Σ aₖTₖ, k ≤ n, so its error comes from the terms beyond n. We take
those to be no larger than |aₙ| + |aₙ₋₁|; it takes two, since symmetry can cancel either. Integration divides a term by
about its degree, so T = (|aₙ| + |aₙ₋₁|)/4 leaves a wide margin. It is an estimate: no finite sample gives a bound.

Rounding. A speed v is a difference of terms as large as the demand d, so its relative error is r = δ·d/v, where δ is
the larger of ε and the bound on B's own rounding. A density g/v inherits that, and its integral is off by N = ∫ f·r dx.
Only one state's is integrated directly, and only that one counts. G is off by ∫ Σ |Δ·∂η/∂Δ|·(r + ε) dx over the two
drifts Δ, and by ε·|x|·(max η − min η) since the nodes are rounded. Noise also fills the last coefficients, and no cut
removes it, so max(T − N, 0) takes the place of T. The probability beyond the node that is nearest to a root counts as N
does.

Features. What B's enclosure says that the nodes may not show counts as δ does, but as truncation, since cuts remove it.
However little flux it has, a panel is also cut until x is known to move all through it: by the enclosure, or because B
hides less than the speed and the nodes resolve η, which they cannot do beside a zero of a speed.

Derivatives. They integrate B's slope, so a panel is also cut until that integral gives B's change across it.

Propagation. An error in an integral stays in its region. It is divided by the region's total, not the row's, so that a
rare event's measures are accurate too. Regions that only B's singular points part count as one. An error δ in G
multiplies the flux on one side of the panel by 1 + δ, and after normalizing it does not matter on which. So it counts
as w·δ, where the influence w is the least of 1, the shares of f_L from the panel down and the shares of f_H from the
panel up. A mass at a level counts as a share of 1. Then

    error = max over regions of Σ (T + N)/total  +  Σ w·(T_G + min(N_G, 1))  +  the levels' own uncertainty,

with each Σ over panels. A measure that is a sum of positive terms has no larger relative error than its worst term.

Refinement. Only truncation falls when a panel is cut. Each panel may have the accuracy, divided by panels/32 beyond 32
panels so that the sum stays bounded. One that exceeds this is cut in 2, at 10⁴ times in 3, and at 10⁸ times in 4. It
gets that last cut too if the flux may peak inside it at more than e³ times its value at the ends.
"""

from dataclasses import dataclass

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Cells, Solution
from codegen.evaluator.two_state.levels import Range
from codegen.evaluator.two_state.smooth.mesh import Panels
from codegen.evaluator.two_state.smooth.quadrature import Samples
from codegen.ir.operations import (
    FALSE,
    ZERO,
    finite_or_zero,
    frozen,
    integer,
    larger,
    magnitude,
    masked,
    smaller,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Index, Mask, Real
from codegen.spec import FAR
from derive.model import symbols as s


@dataclass(frozen=True)
class ErrorEstimate:
    error: Real  # the relative error of any measure that is a sum of positive terms
    pieces: Index  # by panel
    rounding: Real  # of B, at the worst node
    slope_error: Real  # how much of B's change the derivatives miss, where it matters


@dataclass(frozen=True)
class Violations:
    """Where the nodes contradict what the regions' ends showed. Each is the highest such point, or −FAR."""

    stops_falling: Real
    stops_rising: Real
    negative_defection: Real
    not_monotone: Mask


NO_VIOLATIONS = Violations(integer(-FAR), integer(-FAR), integer(-FAR), FALSE)


def estimate_error(
    firm: Firm, regions: Regions, levels: Range, cells: Cells, samples: Samples, solution: Solution
) -> ErrorEstimate:
    """The row's error and each panel's number of pieces, from the panels' `cells`, their samples and the flux."""
    context, program = firm.context, firm.program
    node, weight = program.nodes, program.tables["weight"]
    assert node is not None
    unit, valid = cells.integrals(1, None), cells.visited
    heavy = program.take("panel_flux", solution.heavy, cells.axis.index + regions.axis.size)
    group = cells.region if regions.group == regions.axis.index else program.take("group", regions.group, cells.region)

    def share(value: Real) -> Real:
        """The factor from a panel's integral at unit flux to its share of the region's total."""
        # A panel that is still too coarse may give any number, of either sign.
        by_region = program.put("by_region", heavy * magnitude(value), group, regions.axis)
        total = program.take("region_total", by_region, group)
        return program.let("share", heavy / (total + (0 if context.exact else context.tiny) + masked(total <= 0, 1)))

    low_share, high_share = share(unit.low), share(unit.high)
    speed_error = speed_errors(firm, samples)
    truncation = truncation_of(program, samples.moment) * share(unit.absolute_moment)
    rounding: Real = ZERO
    for state, portion, direct in (
        (firm.low, low_share, cells.log_ratio <= 0),
        (firm.high, high_share, cells.log_ratio > 0),
    ):
        noise = program.sum("density_noise", weight * samples.densities[state] * speed_error[state], node)
        truncation += where(direct, density_truncation(firm, samples, state, noise) * portion, 0)
        rounding += where(direct, noise * portion, 0) + _left_out(firm, levels, cells, samples, state) * portion

    # Towards an end with no mass, ever less is left to rescale.
    has_mass = ~levels.lower.approached & (levels.lower.position > -FAR) & (solution.lower > 0)
    influence: Real = integer(1)
    for mass, at_end, backward in (
        (low_share * unit.low, has_mass, True),
        (high_share * unit.high, ~levels.upper.approached, False),
    ):
        own = program.let("own_share", magnitude(mass))
        influence = smaller(own + program.scan("beyond", own, backward) + masked(at_end, 1), influence)
    influence = program.let("influence", influence)
    ratio_noise = log_ratio_noise(firm, samples)
    ratio_truncation = program.let("gain_truncation", influence * log_ratio_truncation(firm, samples, ratio_noise))

    truncation = program.let("truncation", frozen(truncation))
    local = program.put("region_error", truncation + frozen(rounding), group, regions.axis)
    carried = frozen(ratio_truncation + influence * smaller(ratio_noise, 1))
    error = program.max("worst_region", local, regions.axis) + program.sum("gain_errors", carried, cells.axis)
    crowding = larger(program.sum("panels_now", masked(valid, 1), cells.axis) / 32, 1)
    excess = program.let("excess", frozen((truncation + ratio_truncation) * crowding) / context.accuracy)
    pieces = (
        1 + masked(excess > 1, 1) + masked(excess > 10**4, 1) + masked((excess > 10**8) | (samples.overshoot > 3), 1)
    )
    if samples.slowest:
        may_stop = program.let("may_stop", valid & _may_stop(firm, samples, ratio_noise))
        pieces = where(may_stop, larger(pieces, 3), pieces)
        error += masked(program.any("level_in_doubt", may_stop, cells.axis), 1)
    missed = samples.slope_error
    if missed != 0:
        missed = program.let("missed_slope", masked(valid, finite_or_zero(frozen(influence) * missed)))
        pieces = where(missed > 100 * context.accuracy + samples.slope_noise, larger(pieces, 2), pieces)
        missed = program.sum("missed_slopes", missed, cells.axis)
    worst = samples.rounding
    if worst != 0:
        worst = program.max("most_rounding", masked(valid, program.max("panel_rounding", worst, node)), cells.axis)
    error += levels.upper.uncertainty + levels.lower.uncertainty
    return ErrorEstimate(error, program.let("pieces", pieces), worst, missed)


def _left_out(firm: Firm, levels: Range, cells: Cells, samples: Samples, state: State) -> Real:
    """By panel, a state's probability between the last node and a root of the other's drift, where the panels stop."""
    program, node, index = firm.program, firm.program.quadrature(), cells.axis.index
    if state is firm.low:
        level, at_end = levels.lower, node.index > node.size - 2
        outermost = index > program.sum("panels_now", masked(cells.visited, 1), cells.axis) - 2
    else:
        level, at_end, outermost = levels.upper, node.index < 1, index < 1
    beyond = samples.densities[state] * magnitude(samples.x - level.position)
    beyond, dx = (program.sum("at_end", frozen(where(at_end, own, 0)), node) for own in (beyond, samples.dx))
    wanted = program.let("beside_root", outermost & cells.visited & level.approached)
    return where(wanted, finite_or_zero(beyond / dx), 0)


def _may_stop(firm: Firm, samples: Samples, noise: Real) -> Mask:
    """By panel, whether a speed may vanish between the nodes, given the log ratio's noise."""
    context, program, node = firm.context, firm.program, firm.program.quadrature()
    rough = truncation_of(program, samples.log_ratio) - noise
    resolved = program.let(
        "resolved", 1000 * rough < _change_in_log_ratio(firm, samples, dict.fromkeys(firm.states, integer(1)))
    )
    found = FALSE
    for state in firm.states:
        least = program.min("least_node_speed", samples.floored[state], node)
        shown = resolved & (samples.hidden * state.demand < least / 2 + state.tie)
        found |= ~program.let("keeps_moving", (samples.slowest[state] > state.tie) | shown)
    top, bottom = program.max("most_x", frozen(samples.x), node), program.min("least_x", frozen(samples.x), node)
    return found & (top - bottom > 1024 * context.epsilon * larger(-bottom, context.epsilon))


def density_truncation(firm: Firm, samples: Samples, state: State, noise: Real) -> Real:
    """By panel, the error in a density's integral that cuts would remove, given its noise."""
    program, density = firm.program, samples.densities[state]
    hidden = program.tables["weight"] * density * _hidden_errors(firm, samples)[state]
    unseen = program.sum("density_hidden", frozen(hidden), program.quadrature()) if hidden != 0 else ZERO
    return larger(truncation_of(program, density) - noise, 0) + unseen


def log_ratio_truncation(firm: Firm, samples: Samples, noise: Real) -> Real:
    """The same for the log ratio."""
    seen = larger(truncation_of(firm.program, samples.log_ratio) - noise, 0)
    if samples.hidden == 0:
        return seen
    return seen + frozen(smaller(_change_in_log_ratio(firm, samples, _hidden_errors(firm, samples)), 1))


def _hidden_errors(firm: Firm, samples: Samples) -> dict[State, Real]:
    if samples.hidden == 0:
        return dict.fromkeys(firm.states, ZERO)
    return {state: smaller(samples.hidden * state.demand / samples.floored[state], 1) for state in firm.states}


def _change_in_log_ratio(firm: Firm, samples: Samples, errors: dict[State, Real]) -> Real:
    """By panel, the most that these relative errors in the speeds can do."""
    program, eta = firm.program, firm.eta(s.drift_low, s.drift_high)
    drifts = {s.drift_low: samples.floored[firm.low], s.drift_high: -samples.floored[firm.high]}
    terms = (magnitude((symbol * eta.diff(symbol)).xreplace(drifts)) for symbol in drifts)
    by_node = sum(term * errors[state] for term, state in zip(terms, firm.states, strict=True))
    return program.sum("drift_noise", program.tables["weight"] * samples.dx * by_node, program.quadrature())


def truncation_of(program: Program, integrand: Real) -> Real:
    """By panel, T for an integrand that is given at the nodes."""
    highest, node = ("last_coefficient", "last_but_one_coefficient"), program.quadrature()
    last, previous = (magnitude(program.sum("tail", program.tables[name] * integrand, node)) for name in highest)
    return (last + previous) / 4


def speed_errors(firm: Firm, samples: Samples) -> dict[State, Real]:
    """At each node, the relative rounding r of each state's speed."""
    noise = firm.context.at_least_epsilon(samples.rounding)
    return {state: noise * state.demand / samples.floored[state] + samples.misplaced for state in firm.states}


def log_ratio_noise(firm: Firm, samples: Samples) -> Real:
    """The rounding in a panel's log ratio: from the drifts, which cancel near a root, and from the nodes' positions."""
    context, program, node = firm.context, firm.program, firm.program.nodes
    assert node is not None
    errors = {state: own + context.epsilon for state, own in speed_errors(firm, samples).items()}
    variation = program.max("most_eta", samples.eta, node) - program.min("least_eta", samples.eta, node)
    moved = context.epsilon * program.min("nearest_x", magnitude(samples.x), node) * variation
    return program.let("gain_noise", _change_in_log_ratio(firm, samples, errors) + moved)


def find_violations(firm: Firm, panels: Panels, samples: Samples) -> Violations:
    """Look over the nodes for drifts of the wrong sign, and for a B that is negative or not monotone."""
    context, program, node = firm.context, firm.program, firm.program.nodes
    assert node is not None
    margin = 8 * context.rounding

    def highest(name: str, condition: Mask) -> Real:
        in_panel = program.max(f"{name}_in_panel", where(condition, samples.x, -FAR), node)
        return program.max(name, where(panels.valid, in_panel, -FAR), panels.axis)

    # A speed must be negative by several ties, since at a level that is a root the nodes see only its rounding.
    # Just below a jump, a tie is enough.
    def stops(state: State) -> Real:
        speed, after_jump = samples.speeds[state], samples.below_jump & (node.index < 1)
        negative = speed < -4 * state.tie - samples.rounding * state.demand
        return highest(f"{state.name}_stops", negative | (after_jump & (speed <= state.tie)))

    rising, falling = map(stops, firm.states)
    first = program.sum("B_first", masked(node.index < 1, samples.defection), node)
    last = program.sum("B_last", masked(node.index > node.size - 2, samples.defection), node)
    dip = larger(
        program.max("B_most", samples.defection, node) - last, first - program.min("B_least", samples.defection, node)
    )
    dip = larger(dip, program.take("B_before", last, panels.axis.index - 1) - first)
    # A formula that cancels wobbles by many roundings, so a dip counts only from about 1e-9.
    not_monotone = program.max("deepest_dip", where(panels.valid, dip, 0), panels.axis) > 2**20 * margin
    return Violations(
        falling, rising, highest("B_negative", samples.defection < -margin - samples.rounding), not_monotone
    )
