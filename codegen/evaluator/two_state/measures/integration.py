"""Tallies with no closed form, by a quadrature of their own over the whole range of x.

It has its own panels, so a measure that is hard to integrate leaves the other results as they are. It integrates 1
beside the integrands, and that puts its sums on the scale of the solution.

To the errors of `panel_sums` it adds those of the panels' log ratios. An error δ in one multiplies everything on one
side by 1 + δ, and after normalizing it does not matter on which. Beside a root of the drift δ is large, but there the
panel's own probability comes from the fall of the flux across it, and so loses what the side beyond gains. Only the
difference between the integrand here and there then counts.

An expectation diverges if it overflows in an endless tail, or if the last of the tail is not negligible.
"""

from collections.abc import Sequence

from sympy import Expr, Pow, log

from codegen.evaluator.two_state.measures.binding import TAIL_SHARE, Sum, added
from codegen.evaluator.two_state.measures.jumps import bracket_jumps
from codegen.evaluator.two_state.measures.masses import at_level
from codegen.evaluator.two_state.measures.panel_sums import Sampled
from codegen.evaluator.two_state.retry import SteadyState
from codegen.evaluator.two_state.smooth.features import cut_at_switches
from codegen.evaluator.two_state.smooth.mesh import PanelMap, halve, refining
from codegen.evaluator.two_state.smooth.quadrature import quadrature_cells
from codegen.evaluator.two_state.smooth.refinement import log_ratio_noise, log_ratio_truncation
from codegen.ir.operations import ZERO, exp, finite_or_zero, frozen, integer, larger, magnitude, masked, smaller, where
from codegen.ir.values import Index, Mask, Real
from codegen.spec import FAR
from derive.formula.special import betainc, gammainc, gammaincc
from derive.measures.integrands import unsolved
from derive.model import symbols as s

_MARGIN = 8  # on the accuracy, since a measure's formula may magnify the errors of its tallies


def integrated(solved: SteadyState, integrands: Sequence[Expr], total: Real) -> list[Sum]:
    """The tally of each integrand, masses included, on the scale on which the tally of 1 is `total`."""
    firm, program, regions, distribution = solved.firm, solved.program, solved.regions, solved.distribution
    singular: list[Real] = [ZERO] if solved.shape.singular_at_zero else []
    if any(map(_has_root_or_logarithm, integrands)):
        singular = [ZERO, solved.upper.position, solved.lower.position, *(cut.position for cut in solved.cuts.values())]
    halves = halve(firm, solved.shape, regions, distribution.levels, distribution.live & solved.solved, singular)
    comparisons = list(dict.fromkeys(own for each in integrands for own in unsolved(each, solved.spec.smooth)))
    with refining(firm, solved.shape, halves, with_brackets=bool(comparisons), padded=True) as mesh:
        sampled = Sampled(solved, *quadrature_cells(firm, solved.shape, regions, halves, mesh.panels))
        rounds = [_Round(sampled, integrand) for integrand in (integer(1), *integrands)]
        scales_below = program.let("scales_below", rounds[0].effect_below < rounds[0].effect_above)
        (one, _), *others = found = [own.concluded(scales_below) for own in rounds]
        pieces = where(sampled.samples.overshoot > 3, 4, 1)
        for _, wanted in found:
            pieces = larger(pieces, wanted)
        mesh.pieces = program.let("own_pieces", pieces)
        mapping = PanelMap(firm, halves, mesh.panels)
        cut_at_switches(solved.shape, mapping, mesh)
        if comparisons:
            has_jump, mesh.bracket = bracket_jumps(sampled, mapping, comparisons, mesh.panels.valid & (mesh.pieces > 1))
            mesh.pieces = program.let("own_pieces", where(has_jump, 3, mesh.pieces))

    scale = program.let("own_scale", total / one.value)
    levels = distribution.levels
    shared = one.error / one.value + levels.upper.uncertainty + levels.lower.uncertainty  # relative
    tallies = []
    for own, _ in others:
        # Beside a pole the sum is whatever the nearest node makes it.
        undefined = own.undefined | (own.error > TAIL_SHARE * own.size)
        error = own.error + own.size * shared
        tallies.append(Sum(scale * own.value, scale * own.size, scale * error, undefined, own.diverges).named(program))
    return tallies


def _has_root_or_logarithm(integrand: Expr) -> bool:
    roots = (power.base for power in integrand.atoms(Pow) if not power.exp.is_Integer)
    return any(part.has(s.x) for part in (*roots, *integrand.atoms(log, gammainc, gammaincc, betainc)))


class _Round:
    """One integrand on one round's panels. An `effect` is the change in its sum for δ = 1, if that side is scaled."""

    def __init__(self, sampled: Sampled, integrand: Expr) -> None:
        solved, program, solution = sampled.solved, sampled.program, sampled.solution
        self.sampled, self.axis = sampled, sampled.cells.axis
        self.low, self.high = low, high = [sampled.sums(integrand, state) for state in solved.firm.states]
        self.values = program.let("panel_values", low.value + high.value)
        self.size = program.sum("own_size", low.size + high.size, self.axis)
        self.upper, self.lower = (
            at_level(solved, solution, end, integrand, self.size) for end in (solved.upper, solved.lower)
        )

        grows, effects = sampled.cells.log_ratio > 0, []
        for end, rest, fades, own, other, probability, log_flux in (
            (self.lower, solved.lower, ~grows, high, low, solution.high, solution.log_at_bottom),
            (self.upper, solved.upper, grows, low, high, solution.low, solution.log_at_top),
        ):
            beyond = program.scan("beyond", frozen(self.values), backward=rest is solved.lower) + end.value
            given_up = masked(fades, finite_or_zero(own.value / probability * rest.unit_mass * exp(log_flux)))
            within = other.size + where(fades, own.variation, own.size)
            effects.append(program.let("effect", frozen(magnitude(beyond - given_up) + within)))
        self.effect_below, self.effect_above = effects

    def concluded(self, scales_below: Mask) -> tuple[Sum, Index]:
        """The tally, and into how many pieces each panel should be cut."""
        sampled, axis, low, high = self.sampled, self.axis, self.low, self.high
        solved, program, context = sampled.solved, sampled.program, sampled.context
        ratio_noise = log_ratio_noise(solved.firm, sampled.samples)
        ratio_truncation = program.let(
            "ratio_truncation", log_ratio_truncation(solved.firm, sampled.samples, ratio_noise)
        )
        effect = where(scales_below, self.effect_below, self.effect_above)
        truncation = program.let(
            "own_truncation", frozen(low.truncation + high.truncation + effect * smaller(ratio_truncation, 1))
        )
        noise = frozen(low.noise + high.noise + effect * smaller(ratio_noise, 1))
        tail = program.sum("own_tail", low.tail + high.tail, axis)
        undefined, overflows = (
            program.let("panel_fault", own) for own in (low.undefined | high.undefined, low.overflows | high.overflows)
        )

        grows = program.any("overflows", overflows, axis) | (tail > TAIL_SHARE * self.size)
        has_no_value = program.let("has_no_value", program.any("undefined", undefined, axis))
        endless = solved.diagnosis.endless | (solved.upper.position >= FAR // 2)
        value, error = (
            program.sum("own_sum", self.values, axis),
            program.sum("own_error", truncation + noise, axis) + tail,
        )
        whole = added(
            [
                Sum(value, self.size, error, has_no_value | grows, endless & grows & ~has_no_value),
                self.upper,
                self.lower,
            ]
        )

        # On a panel that is too long, the flux between its ends may be far too large, and so seem to overflow.
        rough = program.let("rough", ratio_truncation > magnitude(sampled.cells.log_ratio) / 10**9)
        failed = program.any("failed", (undefined | overflows) & ~rough, axis)
        crowding = larger(program.sum("panels_now", masked(sampled.cells.visited, 1), axis) / 32, 1)
        allowed = program.let("allowed", frozen(context.accuracy * whole.size / (_MARGIN * crowding)))
        probability = program.let("panel_probability", frozen(magnitude(sampled.solution.low + sampled.solution.high)))
        likely = 1000 * probability > context.accuracy * program.sum("all_probability", probability, axis)
        halved = (truncation > allowed) | ((low.grazes | high.grazes) & likely)
        pieces = where((truncation > 100 * allowed) | undefined | overflows, 4, where(halved, 2, 1))
        return whole.named(program), where(failed, 1, pieces)
