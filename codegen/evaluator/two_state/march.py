"""A shorter way to the steady state of steps and thresholds: one pass from the upper level down.

It meets the edges in order, so it needs no partition, and it stops at the lower level. It carries the flux itself, from
1 at the top, so it needs no peak. The cells, the masses and the measures are those of the general program.

Its status is 0 only in a row where that is sound. Any other row is for the general program:
- x rises everywhere below the upper level even if nobody leaves, and nowhere above it;
- no step is empty, and the flux stays within `_FLUX_RANGE` of 1 at every edge;
- for derivatives, the flux grows little, the total is in range too, and no two edges coincide, but for the high state's
  at the upper level.
"""

from dataclasses import replace
from typing import NamedTuple, cast

from codegen.evaluator.firm import Firm, State, every
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.constant_region import closed_form_cells
from codegen.evaluator.two_state.distribution import Distribution
from codegen.evaluator.two_state.flux import Cells, Solution, integrate
from codegen.evaluator.two_state.levels import Level, Range
from codegen.evaluator.two_state.rests import rest
from codegen.evaluator.two_state.retry import SteadyState
from codegen.evaluator.two_state.status import diagnose
from codegen.ir.operations import (
    FALSE,
    TRUE,
    ZERO,
    coincide,
    equal,
    exp,
    frozen,
    integer,
    larger,
    masked,
    smaller,
    tangent,
    where,
)
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real, RealLike
from codegen.spec import FAR

# The product of two such factors, a width squared and a slowness still fits in float64.
_FLUX_RANGE = 2**200
# A derivative through the top of the range cancels by the factor by which the flux grows below it.
_GROWTH_FOR_DERIVATIVES = 2**8


class _Path(NamedTuple):
    """The regions from the upper level down, none with derivatives. A row may have some below its `lower` level."""

    axis: Axis
    top: Real
    bottom: Real
    segment: Index
    at_step: Mask  # whether the bottom is an edge of B
    defection: Real
    drifts: dict[State, Real]
    lower: Real


def march(firm: Firm, shape: Shape) -> SteadyState:
    """The steady state, in the rows whose status is 0. The others hold any numbers."""
    program = firm.program
    with program.section("Find the upper level"):
        firm.orient(FALSE, lambda switches: switches)
        upper, sound = _upper_level(firm)
    with program.section("Follow the edges down, until x stops falling"):
        bottoms = program.take("segment_bottom", shape.tops, shape.segment.index + 1, fill=-FAR)
        sound &= every(firm.context, bottoms < shape.tops, shape.segment)
        path = _descend(firm, shape, bottoms, upper)
    with program.section("Integrate each region in closed form, and carry the flux down"):
        live = program.let("live", path.top > path.lower)
        regions, (low, high), lower = _with_derivatives(firm, shape, path, bottoms, upper, live)
        cells = replace(closed_form_cells(firm, regions, low, high, live), region=regions.group)
        solution, in_range = _carry_flux(firm, cells, path.bottom > -FAR)

    def flux_at(place: Index) -> Real:
        return program.sum("edge_flux", masked(equal(cells.region, place), solution.at_top), path.axis)

    levels = Range(Level(upper, ZERO), Level(lower, path.axis.size - 1), integer(-FAR))
    distribution = Distribution(levels, live, solution, flux_at, may_underflow=False)
    with program.section("The masses at the two levels, and who supplies there"):
        top = rest(firm, shape, firm.low, levels.upper, solution.upper)
        bottom = rest(firm, shape, firm.high, levels.lower, solution.lower)
    with program.section("Decide whether the row needs the general program"):
        diagnosis = diagnose(firm, shape, distribution, top, bottom)
        sound &= in_range
        if firm.spec.is_gradient:  # which squares the total
            total = program.sum("total", solution.low + solution.high, path.axis) + top.mass + bottom.mass
            sound &= _has_no_tie(firm, shape, path, upper, live) & (total < _FLUX_RANGE)
        diagnosis = replace(diagnosis, status=diagnosis.status + masked(~program.let("sound", sound), 1))
    return SteadyState(firm, shape, regions, {}, distribution, top, bottom, diagnosis, FALSE, TRUE)


def _upper_level(firm: Firm) -> tuple[Real, Mask]:
    """The highest threshold below which x rises with B = 0, and whether that is the upper level with any B."""
    program, low = firm.program, firm.low
    rival = program.axis("rival", firm.source.size)
    others, capacities = (program.take("rival", own, rival.index) for own in (low.switches, low.capacity))
    supply = program.sum("supply_below", masked(others >= low.switches, capacities), rival)
    level = program.max("highest_rise", where(firm.drift(low, supply, 0) > low.tie, low.switches, -FAR), firm.source)
    is_highest = level >= smaller(program.max("highest_switch", low.switches, firm.source), 0)
    own = program.sum("upper_switch", masked(coincide(low.switches, level), low.switches), firm.source)
    return program.let("upper", tangent(level, own)), is_highest & (level > -FAR) & (level < FAR // 2)


def _descend(firm: Firm, shape: Shape, bottoms: Real, upper: Real) -> _Path:
    """From the upper level to the next edge below, and so on, until x has stopped falling in every row."""
    program = firm.program
    most = shape.segment.size + 2 * firm.source.size + 1
    axis = program.axis("region", most, growing=True)
    place, segment = map(program.carried_index, ("place", "segment_here"))
    x, reached, step_end = map(program.carried_real, ("x", "reached", "step_end"))
    first = program.sum("first_segment", masked(bottoms >= upper, 1), shape.segment)
    next_bottoms = program.take("next_bottom", bottoms, shape.segment.index + 1, fill=-FAR)
    start: dict[Real, RealLike] = {place: 0, segment: first, x: upper, reached: upper}
    start[step_end] = program.take("first_end", bottoms, first)
    with program.loop(start) as loop:
        following, defection = program.take("next_end", next_bottoms, segment), shape.piece(segment)
        drifts, below = {}, []
        for state in firm.states:
            running = firm.runs(state.switches >= x)
            drifts[state] = program.let(
                f"{state.name}_drift", firm.drift(state, firm.supply(state, running), defection)
            )
            below.append(where(running, -FAR, state.switches))
        bottom = program.let("next_edge", larger(step_end, program.max("next_switch", larger(*below), firm.source)))
        at_step = program.let("step_passed", masked(bottom <= step_end, 1))
        falls = program.let("falls", (drifts[firm.high] < -firm.high.tie) & (x >= reached) & (x > -FAR))
        named = {"top": x, "bottom": bottom, "ends_step": at_step, "level": defection}
        kept = {name: program.record(name, value, place, axis) for name, value in named.items()}
        segments = program.record("segments", segment, place, axis)
        drifts = {state: program.record(f"{state.name}_drifts", own, place, axis) for state, own in drifts.items()}
        loop.again = falls & (place < most - 1)
        # So that a round need not wait for the last one, x goes on where it has stopped, and B's edges are read ahead.
        loop.later = {place: place + 1, segment: segment + at_step, x: bottom, reached: where(falls, bottom, reached)}
        loop.later[step_end] = where(bottom <= step_end, following, step_end)
    program.resize(axis, place)
    return _Path(axis, kept["top"], kept["bottom"], segments, kept["ends_step"] > 0, kept["level"], drifts, reached)


def _with_derivatives(
    firm: Firm, shape: Shape, path: _Path, bottoms: Real, upper: Real, live: Mask
) -> tuple[Regions, list[Real], Real]:
    """The regions, their two drifts and the lower level, each with the derivatives of the inputs that it came from."""
    program, index = firm.program, path.axis.index
    switches = sum((masked(coincide(own.switches, path.bottom), own.switches) for own in firm.states), ZERO)
    edge = program.sum("at_switch", switches, firm.source)
    edge += masked(path.at_step, program.take("at_step", bottoms, path.segment))
    bottom = program.let("region_bottom", tangent(path.bottom, edge))
    above = program.take("above", bottom, index - 1) + masked(index < 1, upper)
    top = program.let("region_top", tangent(path.top, above))
    last = program.sum("last_bottom", masked(live & (path.bottom <= path.lower), bottom), path.axis)

    defection = program.let("defection", tangent(path.defection, shape.piece(path.segment)))
    supplies = {own: firm.supply(own, own.switches >= path.top) for own in firm.states}
    drifts = [
        program.let("drift", tangent(path.drifts[own], firm.drift(own, supplies[own], defection)))
        for own in firm.states
    ]

    def place(point: Real) -> Index:
        """Measures only compare places, so a depth serves as one."""
        return cast(Index, program.let("depth", frozen(-point)))

    places = {own: place(own.switches) for own in firm.states}
    regions = Regions(path.axis, top, bottom, TRUE, path.segment, places, supplies, [], place(path.top))
    return regions, drifts, program.let("lower", tangent(path.lower, last))


def _carry_flux(firm: Firm, cells: Cells, is_bounded: Mask) -> tuple[Solution, Mask]:
    """The solution with a flux of 1 at the top, and whether the flux is in range wherever a cell `is_bounded` below."""
    program, axis, log_ratio = firm.program, cells.axis, cells.log_ratio
    ratio = program.let("flux_ratio", frozen(exp(log_ratio)))
    product, logarithm = program.running_product("flux_so_far", ratio), program.scan("top_log_flux", log_ratio)
    at_top = program.let("top_flux", tangent(product, product * logarithm))
    carried = program.let("flux_below", product * ratio)
    at_bottom = program.let("bottom_flux", tangent(carried, carried * (logarithm + log_ratio)))
    heavy, integrals = integrate(program, cells, program.let("grows", log_ratio > 0), at_top, at_bottom)
    lower = program.take("lower_flux", at_bottom, axis.size - 1)
    least = program.min("least_flux", where(is_bounded, carried, 1), axis)
    allowed = _GROWTH_FOR_DERIVATIVES if firm.spec.is_gradient else _FLUX_RANGE
    in_range = (least * _FLUX_RANGE > 1) & (program.max("most_flux", carried, axis) < allowed)
    named = integrals.named(program)
    return Solution(cells, heavy, at_top, logarithm, logarithm + log_ratio, integer(1), lower, *named), in_range


def _has_no_tie(firm: Firm, shape: Shape, path: _Path, upper: Real, live: Mask) -> Mask:
    """Whether the range has a width, and as many thresholds and steps in it as it has edges."""
    program = firm.program

    def count(points: Real, is_below_top: Mask, axis: Axis) -> Index:
        return program.sum("points", masked(is_below_top & (points >= path.lower) & (points > -FAR), 1), axis)

    low, high = firm.low.switches, firm.high.switches
    points = count(low, low <= upper, firm.source) + count(high, high < upper, firm.source)
    points += count(shape.tops, shape.tops <= upper, shape.segment)
    return equal(points, 1 + count(path.bottom, live, path.axis)) & (upper > path.lower)
