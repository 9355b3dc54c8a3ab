"""The unnormalized distribution: in closed form where B is steps, and by adaptive quadrature where it is smooth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.constant_region import closed_form_cells
from codegen.evaluator.two_state.flux import Cells, Integrals, Solution, carry_flux
from codegen.evaluator.two_state.levels import Range, levels_on_edges
from codegen.evaluator.two_state.smooth.features import cut_at_switches
from codegen.evaluator.two_state.smooth.mesh import PanelMap, halve, refining
from codegen.evaluator.two_state.smooth.quadrature import quadrature_cells
from codegen.evaluator.two_state.smooth.refinement import NO_VIOLATIONS, Violations, estimate_error, find_violations
from codegen.evaluator.two_state.smooth.smooth_levels import smooth_levels
from codegen.ir.operations import (
    ZERO,
    masked,
    where,
)
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real, RealT
from codegen.spec import FAR

_LEVELS, _FLUX = "Find the two levels at which x stops", "Carry the flux outwards from its peak"


@dataclass(frozen=True)
class Distribution:
    levels: Range
    live: Mask  # by region: whether x moves through it
    solution: Solution
    flux_at: Callable[[Index], Real]  # at the top of a region
    error: Real = ZERO
    violations: Violations = NO_VIOLATIONS
    rounding: Real = ZERO  # of B, at the worst node
    slope_error: Real = ZERO  # how much of B's change the derivatives miss
    may_underflow: bool = True  # whether the flux may be too faint somewhere to keep its digits


def step_distribution(firm: Firm, shape: Shape, regions: Regions, base: Real) -> Distribution:
    """The levels above `base` and the distribution between them, in closed form, for a B that is steps."""
    program = firm.program
    with program.section(_LEVELS):
        defection = shape.piece(regions.segment)
        low, high = (
            program.let(f"{state.name}_drift", firm.drift(state, regions.supplies[state], defection))
            for state in firm.states
        )
        rises, falls = program.let("rises", low > firm.low.tie), program.let("falls", high < -firm.high.tie)
        levels = levels_on_edges(firm, regions, rises, falls, base)
        inside = (regions.top <= levels.upper.position) & (regions.bottom >= levels.lower.position)
        if firm.spec.is_gradient:  # only a derivative can tell on which side an empty region lies
            inside = levels.holds(regions.axis.index)
        live = program.let("live", inside & rises & falls)
    with program.section("Integrate each region in closed form"):
        cells = closed_form_cells(firm, regions, low, high, live)
    with program.section(_FLUX):
        solution = carry_flux(program, cells)
    return Distribution(levels, live, solution, lambda region: program.take("edge_flux", solution.at_top, region))


def smooth_distribution(firm: Firm, shape: Shape, regions: Regions, base: Real) -> Distribution:
    """The levels above `base` and the distribution between them, with an error estimate, for a smooth B.

    Panels are cut until the estimate meets the accuracy. Regions above 0, where B is 0, keep their closed form.
    """
    program = firm.program
    with program.section(_LEVELS):
        levels, crossed = smooth_levels(firm, shape, regions, base)
        live = program.let("in_range", levels.holds(regions.axis.index) & crossed)
    with program.section("Integrate the regions above 0 in closed form"):
        low, high = (firm.drift(state, regions.supplies[state], 0) for state in firm.states)
        stocked = closed_form_cells(firm, regions, low, high, live & (regions.segment < 1))
    with program.section("Lay out the first panels below 0"):
        halves = halve(firm, shape, regions, levels, live & (regions.segment > 0), [ZERO] * shape.singular_at_zero)

    with program.section("Cut the panels, until each is accurate"), refining(firm, shape, halves) as mesh:
        panels = mesh.panels
        cell = program.axis("cell", mesh.capacity + regions.axis.size, growing=True)
        with program.section("Integrate each panel"):
            backlogged, samples = quadrature_cells(firm, shape, regions, halves, panels)
        with program.section(_FLUX):
            program.resize(cell, regions.axis.size + panels.axis.size + 1)  # the last cell must be empty
            cells = _stacked(firm, cell, stocked, backlogged)
            solution = carry_flux(program, cells)
        with program.section("Estimate the error of each panel"):
            estimate = estimate_error(firm, regions, levels, backlogged, samples, solution)
            found = find_violations(firm, panels, samples)
        mesh.pieces = estimate.pieces
        with program.section("Find the jumps and kinks of B"):
            cut_at_switches(shape, PanelMap(firm, halves, panels), mesh)
        mesh.sound = (found.stops_falling <= -FAR) & (found.stops_rising <= -FAR) & (found.negative_defection <= -FAR)

    owner = program.let("cell_owner", where(cells.visited | cells.stocked, cells.region, -1))

    def flux_at(region: Index) -> Real:
        found_at = program.min("first_cell", where(owner >= region, cell.index, cell.size), cell)
        return program.take("edge_flux", solution.at_top, found_at)

    return Distribution(levels, live, solution, flux_at, estimate.error, found, estimate.rounding, estimate.slope_error)


def _stacked(firm: Firm, axis: Axis, above: Cells, below: Cells) -> Cells:
    """One set of cells after the other."""
    program = firm.program

    def joined(first: RealT, second: RealT) -> RealT:
        following = program.take("from_below", second, axis.index - above.axis.size)
        return program.let("joined", cast(RealT, program.take("from_above", first, axis.index) + following))

    unit = Integrals(*map(joined, above.integrals(1, None), below.integrals(1, None)))
    stocked = program.let("cell_stocked", joined(masked(above.stocked, 1), ZERO) > 0)
    visited = joined(masked(above.visited, 1), masked(below.visited, 1)) > 0
    region, log_ratio = joined(above.region, below.region), joined(above.log_ratio, below.log_ratio)
    return Cells(axis, region, stocked, visited, log_ratio, lambda heavy, _: unit.times(heavy))
