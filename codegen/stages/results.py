"""The result keys, from the tallies."""

from typing import Any

from sympy import Rational, Symbol, expand_log, log, nan, oo

from codegen.operations import Masked, Smaller, Tangent, Where, frozen, lowered
from codegen.program import Program
from codegen.spec import FAR
from codegen.stages.rare_runs import rescaled_runs
from codegen.stages.search import SteadyState
from codegen.stages.tallies import source_tallies, surplus_tallies
from derive import measures as tally

_SHARES = ("service_level", "fill_rate", "served_at_once", "source_time_used")
_LEAST_TALLY = Rational(1, 2**1020)


def normalizing_scale(state: SteadyState) -> Any:
    """The factor that turns the unnormalized distribution into probabilities."""
    shop = state.firm.shop
    return shop.use("scale", shop.derivation.measures.scale, surplus_tallies(state))


def results(state: SteadyState, duration_weight: Any = None) -> dict[str, Any]:
    """`duration_weight` says, in a gradient, which source's duration is being differentiated."""
    shop, program, distribution = state.firm.shop, state.firm.shop.program, state.distribution
    tallies = surplus_tallies(state) | source_tallies(
        state.firm, state.regions, distribution.solution, state.upper, state.lower, distribution.flux_at
    )
    formulas = shop.derivation.measures.formulas
    known = state.firm.symbols | tallies | {tally.total: 1 / program.let("per_total", 1 / tallies[tally.total])}
    values = {key: lowered(formula, known) for key, formula in formulas.items()}
    for share in _SHARES:
        whole = program.let(f"raw_{share}", values[share])
        values[share] = Tangent(Smaller(whole, 1), whole)  # rounding may not carry a share past 1
    endless = program.let("endless", state.diagnosis.endless)
    values["upper_level"] = Where(state.upper.position < FAR // 2, state.upper.position, oo)
    values["lower_level"] = Where(endless, -oo, state.lower.position)
    values["mass_lower"] = Masked(~endless, values["mass_lower"])

    if not (shop.exact or shop.spec.smooth):
        tallies |= rescaled_runs(state, tallies, duration_weight)
    # A ratio of two numbers that have all but underflowed has no digits, and is better called undefined.
    least = _LEAST_TALLY if shop.spec.smooth and not shop.exact else 0
    duration = _by_logarithms(program, formulas["source_duration"], tallies)
    never_stops = Where(tallies[tally.source_used] > least * 2**64, oo, nan)
    values["source_duration"] = Where(tallies[tally.source_started] > least, duration, never_stops)
    return values


def _by_logarithms(program: Program, ratio: Any, tallies: dict[Symbol, Any]) -> Any:
    """A ratio of tallies, differentiated through their logarithms, since a tiny tally's square would underflow."""
    value = program.let("ratio", frozen(lowered(ratio, tallies)))
    logarithms = {
        log(symbol): program.let("log_tally", log(program.let("positive", Where(own > 0, own, 1))))
        for symbol, own in tallies.items()
        if symbol in ratio.free_symbols
    }
    return Tangent(value, value * expand_log(log(ratio), force=True).xreplace(logarithms))
