"""The tallies that the measures are made of, summed over the cells and the two masses."""

from collections.abc import Callable

from sympy import Symbol

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.partition import Regions
from codegen.evaluator.two_state.flux import Solution
from codegen.evaluator.two_state.rests import Rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import (
    ZERO,
    lowered,
    masked,
    where,
)
from codegen.ir.values import Index, Mask, Real
from derive.model import measures as tally
from derive.model.dynamics import HIGH, LOW


def surplus_tallies(state: SteadyState) -> dict[Symbol, Real]:
    """The tallies that depend on where x is, by their symbols in `derive.model.measures`."""
    firm, solution, upper, lower = state.firm, state.distribution.solution, state.upper, state.lower
    program, cells = firm.program, solution.cells
    stock_low = program.sum("stock_low", masked(cells.stocked, solution.low), cells.axis)
    stock_high = program.sum("stock_high", masked(cells.stocked, solution.high), cells.axis)
    interior = program.sum("interior", solution.low + solution.high, cells.axis)
    surplus = program.sum("interior_surplus", masked(cells.stocked, solution.absolute_moment), cells.axis)
    shortage = program.sum("interior_shortage", masked(~cells.stocked, solution.absolute_moment), cells.axis)
    served = firm.low.demand * stock_low + firm.high.demand * stock_high
    at_hand = {}
    for end in (upper, lower):
        at_hand[end] = program.let("at_hand", (end.position >= 0) & ~end.level.approached)
        surplus += masked(at_hand[end], end.position * end.mass)
        shortage -= masked(~at_hand[end], end.position * end.mass)
        served += masked(at_hand[end], end.output * end.mass)
    # Where the levels coincide, the upper mass is the model's own low state, even if it was the high one that rose.
    exchanged = program.let("masses_exchanged", state.mirrored & (lower.position >= upper.position))
    top_mass, bottom_mass = where(exchanged, lower.mass, upper.mass), where(exchanged, upper.mass, lower.mass)
    in_stock = stock_low + stock_high + masked(at_hand[upper], top_mass) + masked(lower.position > 0, bottom_mass)
    sums = {
        tally.total: interior + upper.mass + lower.mass,
        tally.upper: masked(~upper.level.approached, top_mass),
        tally.lower: masked(~lower.level.approached, bottom_mass),
        tally.in_stock: in_stock,
        tally.served: served,
        tally.surplus: surplus,
        tally.shortage: shortage,
    }
    return {symbol: program.let(symbol.name, value) for symbol, value in sums.items()}


def source_tallies(
    firm: Firm, regions: Regions, solution: Solution, upper: Rest, lower: Rest, flux_at: Callable[[Index], Real]
) -> dict[Symbol, Real]:
    """Those that depend on who runs. `flux_at` gives the flux at the top of a region."""
    program, cells = firm.program, solution.cells
    probability = {firm.low: solution.low, firm.high: solution.high}
    running = {state: firm.runs(regions.places[state] <= cells.region) for state in firm.states}
    able = {state: program.let(f"{state.name}_able", state.capacity > 0) for state in firm.states}

    output = upper.mass * upper.rates + lower.mass * lower.rates
    used = masked(upper.used, upper.mass) + masked(lower.used, lower.mass)
    started = _starts_at_levels(firm, upper, lower, able)
    for state, other, switch in ((firm.low, firm.high, (LOW, HIGH)), (firm.high, firm.low, (HIGH, LOW))):
        time = program.sum(f"{state.name}_time", masked(running[state], probability[state]), cells.axis)
        output += state.capacity * time
        used += masked(able[state], time)
        # A source starts when the state switches to one in which it runs, or when x drifts into its range.
        waiting = running[other] & ~(running[state] & able[state] if firm.spec.unreliable else running[state])
        idle = program.sum(f"{state.name}_idle", masked(waiting, probability[state]), cells.axis)
        started += masked(able[other], lowered(firm.context.derivation.dynamics.generator[switch], firm.symbols) * idle)
        if firm.end or state.direction < 0:
            started += masked(able[state], _entries(firm, state, upper, lower, flux_at(regions.places[state])))

    output = program.let("source_output", output)
    return {
        tally.source_output: output,
        tally.source_used: program.let("source_used", used),
        tally.source_started: program.let("source_started", started),
        tally.output: program.sum("all_output", output, firm.source),
        tally.earnings: program.sum("earnings", firm.unit_profit * output, firm.source),
    }


def _entries(firm: Firm, state: State, upper: Rest, lower: Rest, flux: Real) -> Real:
    """x enters a band through its top while falling, and through its bottom while rising."""
    ends = firm.by_source(f"{state.name}_ends", state.switches)
    crossed = (ends > lower.position) & (ends < upper.position)
    if not firm.end:
        return masked(crossed, flux)
    entrance = firm.is_bottom() > 0 if state.direction > 0 else firm.is_bottom() < 1
    return firm.program.sum("entries", masked(crossed & entrance, flux), firm.end)


def _starts_at_levels(firm: Firm, upper: Rest, lower: Rest, able: dict[State, Mask]) -> Real:
    """x arrives at a level and leaves it at the rate of the flux. Either may start a source."""
    starts: Real = ZERO
    for end, other, passed in (
        (upper, lower, lambda z: z >= upper.position),
        (lower, upper, lambda z: z > lower.position),
    ):
        arriving, leaving = (firm.runs_where(state, passed) & able[state] for state in (end.state, other.state))
        starts += end.flux * (masked(end.used & ~arriving, 1) + masked(leaving & ~end.used, 1))
    return where(upper.position > lower.position, starts, masked(upper.used ^ lower.used, upper.flux))
