"""The length of a run, for a source that runs only where the flux is faint.

It is a ratio of two tallies that share that faint factor. They would underflow together, and well before that each
would carry its own rounding of the flux's logarithm. So they are tallied again, with the flux scaled to 1 where it is
largest for that source.
"""

from dataclasses import replace

from sympy import Expr, Or

from codegen.evaluator.two_state.flux import PeakSubset, carry_flux
from codegen.evaluator.two_state.measures.tallies import Tallies
from codegen.evaluator.two_state.rests import rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.ir.operations import (
    TRUE,
    equal,
    magnitude,
    masked,
    rational,
    where,
)
from codegen.ir.values import Index, Mask, Real

_RARE = rational(1, 2**30)  # a share of time


def rescaled_runs(tallies: Tallies, runs: dict[Expr, Real], weight: Real | None) -> dict[Expr, Real]:
    """The two tallies in `runs`, each source's on a scale of its own.

    A loop's carries have no derivatives. So a gradient, which gives one source a `weight`, rescales just that one.
    """
    state = tallies.solved
    firm, program, source = state.firm, state.program, state.firm.source
    ever = state.upper.used | state.lower.used
    for own in firm.states:
        highest = program.take("highest_end", own.switches, source.index * firm.end.size) if firm.end else own.switches
        ever |= (highest > state.lower.position) & (own.capacity > 0)
    time_used = tallies.value(state.context.derivation.measures.formulas["source_time_used"])
    rare = program.let("rare", state.solved & ever & (time_used < _RARE))

    def last(condition: Mask) -> Index:
        return program.max("last_rare", masked(rare & condition, source.index + 1), source)

    if weight is not None:
        return _for_one(state, last(magnitude(weight) > 0), runs)
    number = program.carried_index("rare_number")
    kept = {tally: program.carried_real("own_tally", source) for tally in runs}
    with program.loop({number: last(TRUE)} | {own: runs[tally] for tally, own in kept.items()}) as loop:
        loop.again, loop.later = number, {number: last(source.index + 1 < number)}
        loop.later |= {kept[tally]: value for tally, value in _for_one(state, number, kept).items()}
    return kept


def _for_one(state: SteadyState, number: Index, runs: dict[Expr, Real]) -> dict[Expr, Real]:
    """The tallies, with those of one source, counted from 1, replaced."""
    firm, program, cells = state.firm, state.program, state.distribution.solution.cells
    chosen = program.let("chosen", equal(firm.source.index + 1, number))

    def of_chosen(condition: Mask) -> Mask:
        return program.any("of_chosen", chosen & condition, firm.source)

    running = Or(*(firm.runs(state.regions.places[own] <= cells.region) & (own.capacity > 0) for own in firm.states))
    subset = PeakSubset(of_chosen(running) & cells.visited, of_chosen(state.upper.used), of_chosen(state.lower.used))
    solution = carry_flux(program, cells, subset)
    ends = ((state.upper, solution.upper), (state.lower, solution.lower))
    upper, lower = (rest(firm, state.shape, end.state, end.level, flux) for end, flux in ends)
    distribution = replace(
        state.distribution, solution=solution, flux_at=lambda region: program.take("edge", solution.at_top, region)
    )
    own = Tallies(replace(state, distribution=distribution, upper=upper, lower=lower))
    return {tally: program.let("rescaled", where(chosen, own[tally].value, value)) for tally, value in runs.items()}
