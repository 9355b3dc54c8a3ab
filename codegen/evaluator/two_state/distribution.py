"""The unnormalized distribution: in closed form where B is steps, and by adaptive quadrature where it is smooth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sympy import false

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.constant_region import closed_form_cells
from codegen.evaluator.two_state.flux import Cells, Integrals, Solution, carry_flux
from codegen.evaluator.two_state.levels import Range, levels_on_edges
from codegen.evaluator.two_state.smooth.mesh import MOST_FIRST_PANELS, SPARE_PANELS, halve, split
from codegen.evaluator.two_state.smooth.quadrature import quadrature_cells
from codegen.evaluator.two_state.smooth.refinement import Surprises, judge, surprises
from codegen.evaluator.two_state.smooth.smooth_levels import smooth_levels
from codegen.ir.operations import Masked, Where
from codegen.spec import FAR

_MOST_ROUNDS = 32


@dataclass(frozen=True)
class Distribution:
    levels: Range
    solution: Solution
    flux_at: Callable[[Any], Any]  # at the top of a region
    error: Any = 0
    surprises: Surprises = field(default_factory=lambda: Surprises(-FAR, -FAR, -FAR, false))


def step_distribution(firm: Firm, shape: Shape, regions: Regions, base: Any) -> Distribution:
    program = firm.context.program
    level = shape.piece(regions.segment)
    low, high = (
        program.let(f"{state.name}_drift", firm.drift(state, regions.supplies[state], level)) for state in firm.states
    )
    rises, falls = program.let("rises", low > firm.low.tie), program.let("falls", high < -firm.high.tie)
    levels = levels_on_edges(firm, regions, rises, falls, base)
    inside = (regions.top <= levels.upper.position) & (regions.bottom >= levels.lower.position)
    if "gradient" in firm.context.spec.task:  # only a derivative can tell on which side an empty region lies
        inside = levels.holds(regions.axis.index)
    cells = closed_form_cells(firm, regions, low, high, inside & rises & falls)
    solution = carry_flux(program, cells)
    return Distribution(levels, solution, lambda region: program.take("edge_flux", solution.at_top, region))


def smooth_distribution(firm: Firm, shape: Shape, regions: Regions, base: Any) -> Distribution:
    """Regions above 0, where B is 0, keep their closed form."""
    program = firm.context.program
    levels, crossed = smooth_levels(firm, shape, regions, base)
    live = program.let("in_range", levels.holds(regions.axis.index) & crossed)
    low, high = (firm.drift(state, regions.supplies[state], 0) for state in firm.states)
    stocked = closed_form_cells(firm, regions, low, high, live & (regions.segment < 1))
    halves = halve(firm, shape, regions, levels, live & (regions.segment > 0))

    most = MOST_FIRST_PANELS * halves.axis.size + SPARE_PANELS
    old, panel = program.axis("old", most + 1, growing=True), program.axis("panel", most + 1, growing=True)
    cell = program.axis("cell", most + 1 + regions.axis.size, growing=True)
    program.quadrature()
    half, start, stop, pieces = (
        program.variable(f"old_{name}", (old,)) for name in ("half", "start", "stop", "pieces")
    )
    rounds = program.variable("rounds", ())
    first = {
        half: halves.axis.index,
        start: Masked(halves.is_lower, 1),
        stop: Masked(~halves.is_lower, 1),
        pieces: halves.pieces,
        rounds: 1,
    }
    with program.loop(first) as loop:
        panels = split(firm, panel, half, start, stop, pieces)
        backlogged, seen = quadrature_cells(firm, shape, regions, halves, panels)
        program.resize(cell, regions.axis.size + panel.size)
        cells = _stacked(firm, cell, stocked, backlogged)
        solution = carry_flux(program, cells)
        verdict, found = (
            judge(firm, regions, levels, backlogged, seen, solution),
            surprises(firm, panels, seen),
        )

        wanted = program.sum("panels_next", Masked(panels.valid, verdict.pieces), panel)
        sound = (found.stops_falling <= -FAR) & (found.stops_rising <= -FAR) & (found.negative_defection <= -FAR)
        unfinished = wanted > program.sum("panels_now", Masked(panels.valid, 1), panel)
        loop.again = program.let("refine", unfinished & sound & (wanted <= most) & (rounds < _MOST_ROUNDS))
        loop.later = {
            half: panels.half,
            start: panels.start,
            stop: panels.stop,
            pieces: Masked(panels.valid, Where(loop.again, verdict.pieces, 1)),
            rounds: rounds + 1,
        }

    owner = program.let("cell_owner", Where(cells.visited | cells.stocked, cells.region, -1))

    def flux_at(region: Any) -> Any:
        found_at = program.min("first_cell", Where(owner >= region, cell.index, cell.size), cell)
        return program.take("edge_flux", solution.at_top, found_at)

    return Distribution(levels, solution, flux_at, verdict.error, found)


def _stacked(firm: Firm, axis: Any, above: Cells, below: Cells) -> Cells:
    """One set of cells after the other."""
    program = firm.context.program

    def joined(first: Any, second: Any) -> Any:
        following = program.take("from_below", second, axis.index - above.axis.size)
        return program.let("joined", program.take("from_above", first, axis.index) + following)

    unit = Integrals(*map(joined, above.integrals(1, None), below.integrals(1, None)))
    stocked = program.let("cell_stocked", joined(Masked(above.stocked, 1), 0) > 0)
    visited = joined(Masked(above.visited, 1), Masked(below.visited, 1)) > 0
    region, gain = joined(above.region, below.region), joined(above.gain, below.gain)
    return Cells(axis, region, stocked, visited, gain, lambda heavy, _: unit.times(heavy))
