"""The length of a run, for a source that runs only where the flux is faint.

It is a ratio of two tallies that share that faint factor. They would underflow together, and well before that each
would carry its own rounding of the flux's logarithm. So they are tallied again, with the flux scaled to 1 where it is
largest for that source.
"""

from sympy import Or, Symbol

from codegen.evaluator.two_state.flux import PeakSubset, carry_flux
from codegen.evaluator.two_state.rests import rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.evaluator.two_state.tallies import source_tallies
from codegen.ir.operations import (
    TRUE,
    equal,
    magnitude,
    masked,
    rational,
    where,
)
from codegen.ir.values import Index, Mask, Real
from derive.model import measures as tally

_RARE = rational(1, 2**30)  # a share of time
_RUN_TALLIES = (tally.source_used, tally.source_started)


def rescaled_runs(state: SteadyState, tallies: dict[Symbol, Real], weight: Real | None) -> dict[Symbol, Real]:
    """The two tallies, each source's on a scale of its own.

    A loop's carries have no derivatives. So a gradient, which gives one source a `weight`, rescales just that one.
    """
    firm, program, source = state.firm, state.program, state.firm.source
    ever = state.upper.used | state.lower.used
    for own in firm.states:
        highest = program.take("highest_end", own.switches, source.index * firm.end.size) if firm.end else own.switches
        ever |= (highest > state.lower.position) & (own.capacity > 0)
    rare = program.let("rare", state.solved & ever & (tallies[tally.source_used] < _RARE * tallies[tally.total]))

    def last(condition: Mask) -> Index:
        return program.max("last_rare", masked(rare & condition, source.index + 1), source)

    if weight is not None:
        return _for_one(state, last(magnitude(weight) > 0), tallies)
    number = program.carried_index("rare_number")
    kept = {symbol: program.carried_real(f"own_{symbol}", source) for symbol in _RUN_TALLIES}
    with program.loop({number: last(TRUE)} | {own: tallies[symbol] for symbol, own in kept.items()}) as loop:
        loop.again, loop.later = number, {number: last(source.index + 1 < number)}
        loop.later |= {kept[symbol]: value for symbol, value in _for_one(state, number, kept).items()}
    return kept


def _for_one(state: SteadyState, number: Index, tallies: dict[Symbol, Real]) -> dict[Symbol, Real]:
    """The tallies, with those of one source, counted from 1, replaced."""
    firm, program, cells = state.firm, state.program, state.distribution.solution.cells
    chosen = program.let("chosen", equal(firm.source.index + 1, number))

    def of_chosen(condition: Mask) -> Mask:
        return program.sum("of_chosen", masked(chosen & condition, 1), firm.source) > 0

    running = Or(*(firm.runs(state.regions.places[own] <= cells.region) & (own.capacity > 0) for own in firm.states))
    subset = PeakSubset(of_chosen(running) & cells.visited, of_chosen(state.upper.used), of_chosen(state.lower.used))
    solution = carry_flux(program, cells, subset)
    ends = ((state.upper, solution.upper), (state.lower, solution.lower))
    upper, lower = (rest(firm, state.shape, end.state, end.level, flux) for end, flux in ends)
    own = source_tallies(
        firm, state.regions, solution, upper, lower, lambda region: program.take("edge", solution.at_top, region)
    )
    return {symbol: program.let("rescaled", where(chosen, own[symbol], tallies[symbol])) for symbol in _RUN_TALLIES}
