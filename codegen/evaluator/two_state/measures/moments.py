"""The tally of a polynomial times an exponential, in closed form, where B is steps.

The exponential only tilts the flux: it adds its rate to η. The polynomial is expanded about the edge at which the
tilted flux is larger, so each of its terms needs a moment of a decaying exponential, which `stability.moments` has.
"""

from math import factorial

from sympy import Expr

from codegen.evaluator.context import Context
from codegen.evaluator.two_state.measures.binding import Sum, added, usable
from codegen.evaluator.two_state.measures.cell_sums import in_cells
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import (
    ZERO,
    exp,
    finite_or_zero,
    frozen,
    lowered,
    magnitude,
    masked,
    where,
    with_guard_digits,
)
from codegen.ir.values import Real
from codegen.spec import FAR, TIE_ROUNDINGS
from codegen.stability import stable_forms as stable
from codegen.stability.moments import moment_forms
from derive.measures.integrands import Term, degree, exponential_terms
from derive.model import symbols as s


def closed_form_sum(solved: SteadyState, integrand: Expr) -> Sum:
    """The integral over the regions of an integrand that `has_closed_form`."""
    return added(_term_sum(solved, term, state) for term in exponential_terms(integrand) for state in (0, 1))


def _term_sum(solved: SteadyState, term: Term, state: int) -> Sum:
    firm, program, regions, context = solved.firm, solved.program, solved.regions, solved.context
    solution, live, place = solved.distribution.solution, solved.distribution.live, in_cells(solved, firm.states[state])
    drifts = [
        where(live, firm.drift(own, regions.supplies[own], place.defection), own.direction) for own in firm.states
    ]
    eta, tilt = program.let("eta", firm.eta(*drifts)), program.let("tilt", place.bound(term.exponent.diff(s.x)))
    width = program.let("width", masked(live, regions.top - regions.bottom))
    log_ratio = context.use("tilted", context.forms.log_ratio, {s.eta: eta + finite_or_zero(tilt), stable.width: width})

    no_bottom, no_top = regions.bottom <= -FAR, regions.top >= FAR // 2
    # A rate that is 0 but for rounding does not decay either.
    rates = program.let("rates", frozen(magnitude(eta) + magnitude(tilt)))
    least = TIE_ROUNDINGS * context.rounding * rates * width
    unbounded = program.let(
        "unbounded", (width > 0) & ((no_bottom & (log_ratio >= -least)) | (no_top & (log_ratio <= least)))
    )
    from_bottom = program.let("from_bottom", no_top | (~no_bottom & (log_ratio > 0)))
    edge = {s.x: program.let("heavy_edge", masked(live, where(from_bottom, regions.bottom, regions.top)))}
    log_flux = program.let("edge_log_flux", where(from_bottom, solution.log_at_bottom, solution.log_at_top))

    order = degree(term.factor) or 0
    moments = _moments(context, program.let("tilted_steepness", magnitude(log_ratio)), width, order)
    derivatives = [place.bound(term.factor.diff(s.x, k) / factorial(k), edge) for k in range(order + 1)]
    factor_size = program.let("factor_size", sum(map(magnitude, derivatives), ZERO))
    # A factor that is NaN is neither.
    present, absent = program.let("present", factor_size > 0), program.let("absent", factor_size <= 0)
    inwards = program.let("inwards", where(from_bottom, 1, -1))
    parts = [
        own * inwards ** (k % 2) * moment for k, (own, moment) in enumerate(zip(derivatives, moments, strict=True))
    ]
    exponent = place.bound(term.exponent, edge)
    density = firm.densities(exp(log_flux + exponent), *drifts)[state]

    value, kept = usable(firm, density * sum(parts, ZERO))
    size = program.let("term_size", frozen(where(kept, finite_or_zero(density * sum(map(magnitude, parts), ZERO)), 0)))
    roundings = finite_or_zero(magnitude(log_flux) + magnitude(exponent) + (order + 1) * rates * moments[0])
    return Sum(
        value=program.sum("term_sum", value, regions.axis),
        size=program.sum("term_sizes", size, regions.axis),
        error=context.epsilon * program.sum("term_error", size * frozen(roundings), regions.axis),
        undefined=program.any("term_undefined", (width > 0) & ~kept & ~absent, regions.axis),
        diverges=program.any("term_diverges", unbounded & present, regions.axis),
    )


def _moments(context: Context, steepness: Real, width: Real, order: int) -> list[Real]:
    """∫ tᵏ·exp(−steepness·t/width) dt from 0 to the width, for k from 0 to `order`."""
    program, forms = context.program, moment_forms(context.derivation, order)

    def downwards(steepness: Real, width: Real, highest: Real) -> list[Real]:
        known, unit = {stable.steepness: steepness, stable.decay: program.let("decay", exp(-steepness))}, [highest]
        for form in reversed(forms.downwards):
            unit.insert(0, context.use("unit_moment", form, known | {stable.moment: unit[0]}))
        return [width ** (k + 1) * own for k, own in enumerate(unit)]

    if context.exact:
        plain = lowered(forms.highest.general, {stable.steepness: steepness})
        guarded = with_guard_digits(steepness, order + 1, plain, forms.highest.at_zero)
        return [program.let("moment", own) for own in downwards(steepness, width, program.let("unit_moment", guarded))]
    # Each side gets arguments in its own range, so that neither makes a NaN for a derivative to pick up.
    gentle = program.let("gentle", steepness < forms.series.radius)
    small, narrow = program.let("small", masked(gentle, steepness)), program.let("narrow", masked(gentle, width))
    series = downwards(small, narrow, program.let("unit_moment", exp(-small) * forms.series.horner(small)))
    large = program.let("large", where(gentle, forms.series.radius, steepness))
    # In units of the decay length, since the powers of an endless width would overflow.
    reach, far = program.let("reach", width / large), program.let("decay", exp(-large))
    scaled: list[Real] = []
    for form in forms.upwards:
        scaled.append(
            context.use("steep_moment", form, {stable.decay: far, stable.moment: scaled[-1] if scaled else 0})
        )
        far = program.let("far_term", far * large)
    pairs = enumerate(zip(series, scaled, strict=True))
    return [program.let("moment", where(gentle, near, reach ** (k + 1) * steep)) for k, (near, steep) in pairs]
