"""The tallies that the measures are made of, summed over the cells and the two masses."""

from collections.abc import Callable
from typing import Any

from sympy import Symbol

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Solution
from codegen.evaluator.two_state.rests import Rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import Masked, Where, lowered
from derive.model import measures as tally
from derive.model.dynamics import HIGH, LOW


def surplus_tallies(state: SteadyState) -> dict[Symbol, Any]:
    """Those that depend on where x is."""
    firm, solution, upper, lower = state.firm, state.distribution.solution, state.upper, state.lower
    program, cells = firm.context.program, solution.cells
    stock_low = program.sum("stock_low", Masked(cells.stocked, solution.low), cells.axis)
    stock_high = program.sum("stock_high", Masked(cells.stocked, solution.high), cells.axis)
    interior = program.sum("interior", solution.low + solution.high, cells.axis)
    surplus = program.sum("interior_surplus", Masked(cells.stocked, solution.absolute_moment), cells.axis)
    shortage = program.sum("interior_shortage", Masked(~cells.stocked, solution.absolute_moment), cells.axis)
    served = firm.low.demand * stock_low + firm.high.demand * stock_high
    at_hand = {}
    for end in (upper, lower):
        at_hand[end] = program.let("at_hand", (end.position >= 0) & ~end.level.approached)
        surplus += Masked(at_hand[end], end.position * end.mass)
        shortage -= Masked(~at_hand[end], end.position * end.mass)
        served += Masked(at_hand[end], end.output * end.mass)
    # Where the levels coincide, the upper mass is the model's own low state, even if it was the high one that rose.
    exchanged = program.let("masses_exchanged", state.mirrored & (lower.position >= upper.position))
    top_mass, bottom_mass = Where(exchanged, lower.mass, upper.mass), Where(exchanged, upper.mass, lower.mass)
    in_stock = stock_low + stock_high + Masked(at_hand[upper], top_mass) + Masked(lower.position > 0, bottom_mass)
    sums = {
        tally.total: interior + upper.mass + lower.mass,
        tally.upper: Masked(~upper.level.approached, top_mass),
        tally.lower: Masked(~lower.level.approached, bottom_mass),
        tally.in_stock: in_stock,
        tally.served: served,
        tally.surplus: surplus,
        tally.shortage: shortage,
    }
    return {symbol: program.let(symbol.name, value) for symbol, value in sums.items()}


def source_tallies(
    firm: Firm, regions: Regions, solution: Solution, upper: Rest, lower: Rest, flux_at: Callable[[Any], Any]
) -> dict[Symbol, Any]:
    """Those that depend on who runs. `flux_at` gives the flux at the top of a region."""
    program, cells = firm.context.program, solution.cells
    probability = {firm.low: solution.low, firm.high: solution.high}
    running = {state: firm.runs(regions.places[state] <= cells.region) for state in firm.states}
    able = {state: program.let(f"{state.name}_able", state.capacity > 0) for state in firm.states}

    output = upper.mass * upper.rates + lower.mass * lower.rates
    used = Masked(upper.used, upper.mass) + Masked(lower.used, lower.mass)
    started = _starts_at_levels(firm, upper, lower, able)
    for state, other, switch in ((firm.low, firm.high, (LOW, HIGH)), (firm.high, firm.low, (HIGH, LOW))):
        time = program.sum(f"{state.name}_time", Masked(running[state], probability[state]), cells.axis)
        output += state.capacity * time
        used += Masked(able[state], time)
        # A source starts when the state switches to one in which it runs, or when x drifts into its range.
        waiting = running[other] & ~(running[state] & able[state] if firm.context.spec.unreliable else running[state])
        idle = program.sum(f"{state.name}_idle", Masked(waiting, probability[state]), cells.axis)
        started += Masked(able[other], lowered(firm.context.derivation.dynamics.generator[switch], firm.symbols) * idle)
        if firm.end or state.direction < 0:
            started += Masked(able[state], _entries(firm, state, upper, lower, flux_at(regions.places[state])))

    output = program.let("source_output", output)
    return {
        tally.source_output: output,
        tally.source_used: program.let("source_used", used),
        tally.source_started: program.let("source_started", started),
        tally.output: program.sum("all_output", output, firm.source),
        tally.earnings: program.sum("earnings", firm.unit_profit * output, firm.source),
    }


def _entries(firm: Firm, state: State, upper: Rest, lower: Rest, flux: Any) -> Any:
    """x enters a band through its top while falling, and through its bottom while rising."""
    ends = firm.by_source(f"{state.name}_ends", state.switches)
    crossed = (ends > lower.position) & (ends < upper.position)
    if not firm.end:
        return Masked(crossed, flux)
    entrance = firm.is_bottom() > 0 if state.direction > 0 else firm.is_bottom() < 1
    return firm.context.program.sum("entries", Masked(crossed & entrance, flux), firm.end)


def _starts_at_levels(firm: Firm, upper: Rest, lower: Rest, able: dict[State, Any]) -> Any:
    """x arrives at a level and leaves it at the rate of the flux. Either may start a source."""
    starts = 0
    for end, other, passed in (
        (upper, lower, lambda z: z >= upper.position),
        (lower, upper, lambda z: z > lower.position),
    ):
        arriving, leaving = (firm.runs_where(state, passed) & able[state] for state in (end.state, other.state))
        starts += end.flux * (Masked(end.used & ~arriving, 1) + Masked(leaving & ~end.used, 1))
    return Where(upper.position > lower.position, starts, Masked(upper.used ^ lower.used, upper.flux))
