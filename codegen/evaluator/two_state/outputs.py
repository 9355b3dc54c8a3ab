"""The result keys, from the tallies."""

from sympy import Expr, Symbol, expand_log

from codegen.evaluator.two_state.rare_runs import rescaled_runs
from codegen.evaluator.two_state.retry import SteadyState
from codegen.evaluator.two_state.tallies import source_tallies, surplus_tallies
from codegen.ir.operations import (
    INFINITY,
    NAN,
    frozen,
    log,
    lowered,
    masked,
    rational,
    smaller,
    tangent,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Real
from codegen.spec import FAR
from derive.model import measures as tally

_SHARES = ("service_level", "fill_rate", "served_at_once", "source_time_used")
_LEAST_TALLY = rational(1, 2**1020)


def normalizing_scale(state: SteadyState) -> Real:
    """The factor that turns the unnormalized distribution into probabilities."""
    context = state.context
    return context.use("scale", context.derivation.measures.scale, surplus_tallies(state))


def results(state: SteadyState, duration_weight: Real | None = None) -> dict[str, Real]:
    """The value of each result key. In a gradient, `duration_weight` picks the source whose duration counts."""
    context, program, distribution = state.context, state.program, state.distribution
    tallies = surplus_tallies(state) | source_tallies(
        state.firm, state.regions, distribution.solution, state.upper, state.lower, distribution.flux_at
    )
    formulas = context.derivation.measures.formulas
    known = state.firm.symbols | tallies | {tally.total: 1 / program.let("per_total", 1 / tallies[tally.total])}
    values = {key: lowered(formula, known) for key, formula in formulas.items()}
    for share in _SHARES:
        whole = program.let(f"raw_{share}", values[share])
        values[share] = tangent(smaller(whole, 1), whole)  # rounding may not carry a share past 1
    endless = program.let("endless", state.diagnosis.endless)
    values["upper_level"] = where(state.upper.position < FAR // 2, state.upper.position, INFINITY)
    values["lower_level"] = where(endless, -INFINITY, state.lower.position)
    values["mass_lower"] = masked(~endless, values["mass_lower"])

    if not (context.exact or context.spec.smooth):
        tallies |= rescaled_runs(state, tallies, duration_weight)
    # A ratio of two numbers that have all but underflowed has no digits, and is better called undefined.
    least = _LEAST_TALLY if context.spec.smooth and not context.exact else 0
    duration = _by_logarithms(program, formulas["source_duration"], tallies)
    never_stops = where(tallies[tally.source_used] > least * 2**64, INFINITY, NAN)
    values["source_duration"] = where(tallies[tally.source_started] > least, duration, never_stops)
    return values


def _by_logarithms(program: Program, ratio: Expr, tallies: dict[Symbol, Real]) -> Real:
    """A ratio of tallies, differentiated through their logarithms, since a tiny tally's square would underflow."""
    value = program.let("ratio", frozen(lowered(ratio, tallies)))
    logarithms = {
        log(symbol): program.let("log_tally", log(program.let("positive", where(own > 0, own, 1))))
        for symbol, own in tallies.items()
        if symbol in ratio.free_symbols
    }
    return tangent(value, value * expand_log(log(ratio), force=True).xreplace(logarithms))
