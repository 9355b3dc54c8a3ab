"""What the mass at a level adds to a tally whose integrand may be huge there, or have no value."""

from sympy import Expr

from codegen.evaluator.two_state.flux import Solution
from codegen.evaluator.two_state.measures.binding import TAIL_SHARE, AtLevel, Sum, usable
from codegen.evaluator.two_state.rests import Rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import FALSE, ZERO, exp, finite_or_zero, frozen, magnitude, masked
from codegen.ir.values import Real
from derive.measures.integrands import exponential_terms


def at_level(solved: SteadyState, solution: Solution, rest: Rest, integrand: Expr, interior: Real) -> Sum:
    """The integrand times the mass, on the scale of `solution`. `interior` is the size of the sum between the levels.

    An exponential joins the flux's logarithm, since the mass may underflow where the integrand overflows.
    """
    program, place = solved.program, AtLevel(solved, rest)
    cell = 0 if rest is solved.upper else solution.cells.axis.size - 1
    log_flux = program.take("level_log_flux", solution.log_at_top, cell)
    terms = [(place.bound(factor), place.bound(exponent)) for factor, exponent in exponential_terms(integrand)]
    parts = [rest.unit_mass * factor * exp(log_flux + exponent) for factor, exponent in terms]
    value, kept = usable(solved.firm, sum(parts, ZERO))
    size = program.let(
        "level_size", frozen(masked(rest.finite & kept, finite_or_zero(sum(map(magnitude, parts), ZERO))))
    )
    roundings = frozen(finite_or_zero(magnitude(log_flux) + sum((magnitude(own) for _, own in terms), ZERO)))
    # A formula for B may overflow where no flux is left, and then the range ends there though the backlog does not.
    cut_short = rest.finite & solved.diagnosis.endless if rest is solved.lower else FALSE
    return Sum(
        value=program.let("level_value", masked(rest.finite, value)),
        size=size,
        error=size * (solved.context.epsilon * roundings + masked(cut_short, 1)),
        undefined=rest.finite & ~kept & ~cut_short,
        diverges=cut_short & (size > TAIL_SHARE * interior),
    )
