"""The result keys and the user's own measures, from their formulas in tallies."""

from collections.abc import Mapping
from typing import NamedTuple

from sympy import Expr, expand_log

from codegen.evaluator.two_state.measures.binding import added, with_ties
from codegen.evaluator.two_state.measures.rare_runs import rescaled_runs
from codegen.evaluator.two_state.measures.tallies import Tallies, integrands_of
from codegen.ir.operations import (
    FALSE,
    INFINITY,
    NAN,
    ZERO,
    equal,
    finite_or_zero,
    frozen,
    log,
    lowered,
    magnitude,
    rational,
    smaller,
    tangent,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Mask, Real
from codegen.spec import FAR
from derive.measures.definitions import BUILT_IN
from derive.measures.expectations import OfSource, result, result_names, tallies_of
from derive.measures.integrands import unsolved

_LEAST_TALLY = rational(1, 2**1020)


class OwnMeasure(NamedTuple):
    """A user's measure. Where it has no value, that is NaN, and so is its error, unless it diverges: then that is ∞."""

    value: Real
    error: Real  # absolute
    diverges: Mask
    differentiable: bool  # it is not if it jumps at a point that could not be solved for


def results(tallies: Tallies, duration_weight: Real | None = None) -> dict[str, Real]:
    """The value of each result key. In a gradient, `duration_weight` picks the source whose duration counts."""
    solved = tallies.solved
    context, program = solved.context, solved.program
    formulas = context.derivation.measures.formulas
    values = {key: tallies.value(formula) for key, formula in formulas.items()}
    for share in (definition.name for definition in BUILT_IN if definition.share):
        whole = program.let(f"raw_{share}", values[share])
        values[share] = tangent(smaller(whole, 1), whole)  # rounding may not carry a share past 1
    values["upper_level"] = where(solved.upper.position < FAR // 2, solved.upper.position, INFINITY)
    values["lower_level"] = where(solved.diagnosis.endless, -INFINITY, solved.lower.position)

    duration = formulas["source_duration"]
    used, started = duration.as_numer_denom()
    runs = {own: tallies[own].value for own in (used, started)}
    if not (context.exact or context.spec.smooth):
        runs = rescaled_runs(tallies, runs, duration_weight)
    # A ratio of two numbers that have all but underflowed has no digits, and is better called undefined.
    least = _LEAST_TALLY if context.spec.smooth and not context.exact else 0
    never_stops = where(runs[used] > least * 2**64, INFINITY, NAN)
    values["source_duration"] = where(runs[started] > least, _by_logarithms(program, duration, runs), never_stops)
    return values


def own_measures(tallies: Tallies, formulas: Mapping[str, Expr], built_in: Mapping[str, Real]) -> list[OwnMeasure]:
    """Each of the user's measures. Its error is the sum of what the error of each tally and result in it does alone."""
    solved, program = tallies.solved, tallies.program
    context, source = solved.context, solved.firm.source

    def exact_enough(value: Real) -> OwnMeasure:
        value = program.let("result", value)
        return OwnMeasure(value, finite_or_zero(tallies.relative_error * magnitude(value)), FALSE, True)

    measures: dict[str, OwnMeasure] = {}
    for name, formula in formulas.items():
        used = {result(key): measures.get(key) or exact_enough(built_in[key]) for key in result_names(formula)}
        for own in formula.atoms(OfSource):
            by_source = used.pop(own.args[0], None) or exact_enough(built_in[result_names(own)[0]])
            chosen = where(equal(source.index, own.args[1]), by_source.value, 0)
            used[own] = exact_enough(program.sum("of_source", chosen, source))
        known = tallies.meanings(formula) | {key: own.value for key, own in used.items()}
        errors = {own: tallies[own].error for own in tallies_of(formula)}
        errors |= {key: own.error for key, own in used.items()}

        formula = with_ties(formula, context.rounding)
        raw = lowered(formula, known)
        value = program.let("measure", tangent(raw, finite_or_zero(raw)))
        moved = (lowered(formula, known | {key: known[key] + error}) for key, error in errors.items())
        error = frozen(sum((magnitude(own - value) for own in moved), ZERO) + context.epsilon * magnitude(value))
        faults = added(tallies[own] for own in tallies_of(formulas[name]))
        diverges = faults.diverges
        for earlier in used.values():
            diverges |= earlier.diverges
        lost = program.let("no_value", faults.undefined | diverges)
        smooth = not any(unsolved(own, context.spec.smooth) for own in integrands_of([formulas[name]]))
        measures[name] = OwnMeasure(
            value=program.let("measure", where(lost, NAN, value)),
            error=program.let("measure_error", where(diverges, INFINITY, where(lost, NAN, smaller(error, 2**1000)))),
            diverges=diverges,
            differentiable=smooth and all(own.differentiable for own in used.values()),
        )
    return list(measures.values())


def _by_logarithms(program: Program, ratio: Expr, tallies: Mapping[Expr, Real]) -> Real:
    """A ratio of tallies, differentiated through their logarithms, since a tiny tally's square would underflow."""
    value = program.let("ratio", frozen(lowered(ratio, tallies)))
    logarithms = {
        log(tally): program.let("log_tally", log(program.let("positive", where(own > 0, own, 1))))
        for tally, own in tallies.items()
    }
    return tangent(value, value * expand_log(log(ratio), force=True).xreplace(logarithms))
