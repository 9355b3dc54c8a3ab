"""How often a condition on a source's output becomes true: when the state switches, and when x passes a point."""

from typing import cast

from sympy import Expr, S

from codegen.evaluator.firm import State
from codegen.evaluator.two_state.measures.cell_sums import in_cells, weighted_sum
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import FALSE, TRUE, ZERO, lowered, masked, where
from codegen.ir.values import Mask, Real, RealLike
from derive.measures.expectations import started
from derive.model import symbols as s
from derive.model.states import HIGH, LOW


def starts(solved: SteadyState, indicator: Expr) -> Real:
    """By source, the unnormalized flow into the condition whose `indicator` this is."""
    firm, solution = solved.firm, solved.distribution.solution
    condition = indicator.args[0]

    def holds(output: RealLike) -> Mask:
        return solved.program.let("holds", cast(Mask, lowered(condition, {s.output: output})))

    def moving(state: State, running: Mask) -> Mask:
        return (running & holds(state.capacity)) | (~running & holds(0))

    flow: Real = ZERO
    for state, other, switch, probability in (
        (firm.low, firm.high, (LOW, HIGH), solution.low),
        (firm.high, firm.low, (HIGH, LOW), solution.high),
    ):
        rate = lowered(firm.context.derivation.dynamics.generator[switch], firm.symbols)
        before, after = (moving(own, in_cells(solved, own).running) for own in (state, other))
        flow += weighted_sum(solved.program, _started(before, after, rate), probability, solution.cells.axis)
        flow += _at_switches(solved, state, moving(state, TRUE), moving(state, FALSE))

    # x arrives at a level, and leaves it, at the rate of the flux.
    upper, lower = solved.upper, solved.lower
    apart: Real = ZERO
    together: Real = ZERO
    for end, other_end in ((upper, lower), (lower, upper)):
        beside = (lambda z: z >= upper.position) if end is upper else (lambda z: z > lower.position)
        arriving, leaving = (moving(own, firm.runs_where(own, beside)) for own in (end.state, other_end.state))
        resting = holds(end.rates)
        apart += _started(arriving, resting, end.flux) + _started(resting, leaving, end.flux)
        together += _started(resting, holds(other_end.rates), end.flux)
    return flow + where(upper.position > lower.position, apart, together)


def _at_switches(solved: SteadyState, state: State, when_running: Mask, when_idle: Mask) -> Real:
    """x enters a band through its top while falling, and through its bottom while rising. It leaves by the other."""
    firm = solved.firm
    entering, leaving = _started(when_idle, when_running, 1), _started(when_running, when_idle, 1)
    at_bottom, at_top = (entering, leaving) if state.direction > 0 else (leaving, entering)
    count = where(S(firm.is_bottom() > 0), at_bottom, at_top)
    if count == 0:
        return ZERO
    ends = firm.by_source(f"{state.name}_ends", state.switches)
    crossed = (ends > solved.lower.position) & (ends < solved.upper.position)
    flow = masked(crossed, count * solved.distribution.flux_at(solved.regions.places[state]))
    return firm.program.sum("entries", flow, firm.end) if firm.end else flow


def _started(before: Mask, after: Mask, flow: RealLike) -> Real:
    return lowered(started(before, after, S(flow)), {})
