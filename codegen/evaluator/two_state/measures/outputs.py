"""The result keys and the user's own measures, from their formulas in tallies."""

from collections.abc import Mapping
from typing import NamedTuple

from sympy import Expr, expand_log, ordered

from codegen.evaluator.two_state.measures.binding import Sum, added
from codegen.evaluator.two_state.measures.rare_runs import rescaled_runs
from codegen.evaluator.two_state.measures.tallies import Tallies, integrands_of
from codegen.evaluator.two_state.measures.ties import with_exact_zeros, with_ties, with_whole_numbers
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
from derive.measures.definitions import BUILT_IN, SOURCE_KEYS
from derive.measures.expectations import OfSource, result, result_names, tallies_of
from derive.measures.integrands import unsolved

_LEAST_TALLY = rational(1, 2**1020)
_HUGE = 2**1000  # the largest error short of ∞, which is kept for divergence


class OwnMeasure(NamedTuple):
    """A user's measure. Where it has no value, that is NaN, and so is its error, unless it diverges: then that is ∞."""

    value: Real
    error: Real  # absolute
    undefined: Mask  # whether one of its averages is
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
    if solved.distribution.may_underflow and not (context.exact or context.spec.smooth):
        runs = rescaled_runs(tallies, runs, duration_weight)
    # A ratio of two numbers that have all but underflowed has no digits, and is better called undefined.
    least = _LEAST_TALLY if context.spec.smooth and not context.exact else 0
    never_stops = where(runs[used] > least * 2**64, INFINITY, NAN)
    values["source_duration"] = where(runs[started] > least, _by_logarithms(program, duration, runs), never_stops)
    return values


def own_measures(tallies: Tallies, formulas: Mapping[str, Expr], built_in: Mapping[str, Real]) -> list[OwnMeasure]:
    """Each of the user's measures, from its formula and the values of the result keys."""
    program, source = tallies.program, tallies.solved.firm.source

    def from_result(value: Real) -> OwnMeasure:
        value = program.let("result", value)
        return OwnMeasure(value, finite_or_zero(tallies.relative_error * magnitude(value)), FALSE, FALSE, True)

    def named_results(formula: Expr) -> dict[Expr, OwnMeasure]:
        names = [name for name in result_names(formula) if name not in SOURCE_KEYS]
        used = {result(name): measures.get(name) or from_result(built_in[name]) for name in names}
        for own in ordered(formula.atoms(OfSource)):
            chosen = where(equal(source.index, own.args[1]), built_in[result_names(own)[0]], 0)
            used[own] = from_result(program.sum("of_source", chosen, source))
        return used

    measures: dict[str, OwnMeasure] = {}
    for name, formula in formulas.items():
        measures[name] = _own_measure(tallies, formula, named_results(formula))
    return list(measures.values())


def _own_measure(tallies: Tallies, formula: Expr, used: Mapping[Expr, OwnMeasure]) -> OwnMeasure:
    """One measure, given the results that it names. Its error is the sum of what each part's error does alone."""
    program, context = tallies.program, tallies.solved.context
    sums = {own: tallies[own] for own in tallies_of(formula)}
    sums |= {key: Sum(own.value, ZERO, own.error, own.undefined, own.diverges) for key, own in used.items()}
    known = tallies.meanings(formula) | {key: own.value for key, own in used.items()}
    written = with_ties(
        with_exact_zeros(with_whole_numbers(formula, context.rounding, ZERO), context.rounding), context.rounding
    )
    raw = lowered(written, known)
    value = program.let("measure", tangent(raw, finite_or_zero(raw)))
    moved = (lowered(written, known | {key: known[key] + own.error}) for key, own in sums.items())
    error = frozen(sum((magnitude(own - value) for own in moved), ZERO) + context.epsilon * magnitude(value))

    whole = added(sums.values())
    lost = program.let("no_value", whole.undefined | whole.diverges)
    has_jumps = any(unsolved(own, context.spec.smooth) for own in integrands_of([formula]))
    return OwnMeasure(
        value=program.let("measure", where(lost, NAN, value)),
        error=program.let("measure_error", where(whole.diverges, INFINITY, where(lost, NAN, smaller(error, _HUGE)))),
        undefined=whole.undefined,
        diverges=whole.diverges,
        differentiable=not has_jumps and all(own.differentiable for own in used.values()),
    )


def _by_logarithms(program: Program, ratio: Expr, tallies: Mapping[Expr, Real]) -> Real:
    """A ratio of tallies, differentiated through their logarithms, since a tiny tally's square would underflow."""
    value = program.let("ratio", frozen(lowered(ratio, tallies)))
    logarithms = {
        log(tally): program.let("log_tally", log(program.let("positive", where(own > 0, own, 1))))
        for tally, own in tallies.items()
    }
    return tangent(value, value * expand_log(log(ratio), force=True).xreplace(logarithms))
