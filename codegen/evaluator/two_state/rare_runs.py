"""The length of a run, for a source that runs only where the flux is faint.

It is a ratio of two tallies that share that faint factor. They would underflow together, and well before that each
would carry its own rounding of the flux's logarithm. So they are tallied again, with the flux scaled to 1 where it is
largest for that source.
"""

from typing import Any

from sympy import Eq, Or, Rational, Symbol

from codegen.evaluator.two_state.flux import Focus, carry_flux
from codegen.evaluator.two_state.rests import rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.evaluator.two_state.tallies import source_tallies
from codegen.ir.operations import Magnitude, Masked, Where
from derive.model import measures as tally

_RARE = Rational(1, 2**30)  # a share of time
_RUN_TALLIES = (tally.source_used, tally.source_started)


def rescaled_runs(state: SteadyState, tallies: dict[Symbol, Any], weight: Any) -> dict[Symbol, Any]:
    """The two tallies, each source's on a scale of its own.

    A loop's carries have no derivatives. So a gradient, which gives one source a `weight`, rescales just that one.
    """
    firm, program, source = state.firm, state.firm.context.program, state.firm.source
    ever = state.upper.used | state.lower.used
    for own in firm.states:
        highest = program.take("highest_end", own.switches, source.index * firm.end.size) if firm.end else own.switches
        ever |= (highest > state.lower.position) & (own.capacity > 0)
    rare = program.let("rare", state.solved & ever & (tallies[tally.source_used] < _RARE * tallies[tally.total]))

    def last(condition: Any) -> Any:
        return program.max("last_rare", Masked(rare & condition, source.index + 1), source)

    if weight is not None:
        return _for_one(state, last(Magnitude(weight) > 0), tallies)
    number = program.variable("rare_number", ())
    kept = {symbol: program.variable(f"own_{symbol}", (source,)) for symbol in _RUN_TALLIES}
    with program.loop({number: last(True)} | {own: tallies[symbol] for symbol, own in kept.items()}) as loop:
        loop.again, loop.later = number, {number: last(source.index + 1 < number)}
        loop.later |= {kept[symbol]: value for symbol, value in _for_one(state, number, kept).items()}
    return kept


def _for_one(state: SteadyState, number: Any, tallies: dict[Symbol, Any]) -> dict[Symbol, Any]:
    """The tallies, with those of one source, counted from 1, replaced."""
    firm, program, cells = state.firm, state.firm.context.program, state.distribution.solution.cells
    chosen = program.let("chosen", Eq(firm.source.index + 1, number))

    def of_chosen(condition: Any) -> Any:
        return program.sum("of_chosen", Masked(chosen & condition, 1), firm.source) > 0

    running = Or(*(firm.runs(state.regions.places[own] <= cells.region) & (own.capacity > 0) for own in firm.states))
    focus = Focus(of_chosen(running) & cells.visited, of_chosen(state.upper.used), of_chosen(state.lower.used))
    solution = carry_flux(program, cells, focus)
    ends = ((state.upper, solution.upper), (state.lower, solution.lower))
    upper, lower = (rest(firm, state.shape, end.state, end.level, flux) for end, flux in ends)
    own = source_tallies(
        firm, state.regions, solution, upper, lower, lambda region: program.take("edge", solution.at_top, region)
    )
    return {symbol: program.let("rescaled", Where(chosen, own[symbol], tallies[symbol])) for symbol in _RUN_TALLIES}
