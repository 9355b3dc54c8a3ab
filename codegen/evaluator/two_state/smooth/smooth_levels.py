"""The levels where B is smooth: either may be an edge, or a root of a drift inside a region.

A region is judged by its two ends. Should a drift change sign and back between them, the quadrature notices, and the
search runs again with a cut at that point.
"""

from dataclasses import dataclass, replace
from typing import Any

from sympy import Eq, Rational

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.partition import Regions
from codegen.evaluator.roots import bisect, differentiable_root
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Level, Range, first_region, last_region, rising_floor
from codegen.ir.operations import Larger, Magnitude, Masked, Smaller, Where, frozen
from codegen.spec import FAR
from derive.model import symbols as s


@dataclass(frozen=True)
class Speed:
    """A state's drift at a point, counted in the direction in which it should point."""

    value: Any
    slope: Any
    tie: Any

    @property
    def moves(self) -> Any:
        return self.value > self.tie


class Drifts:
    """The drifts as functions of x, in the region or regions that `index` names."""

    def __init__(self, firm: Firm, shape: Shape, regions: Regions, index: Any) -> None:
        self.firm, self.shape, context = firm, shape, firm.context

        def picked(name: str, array: Any) -> Any:
            return array if index == regions.axis.index else context.program.take(name, array, index)

        self.top, self.bottom = picked("own_top", regions.top), picked("own_bottom", regions.bottom)
        self.supplies = {state: picked(f"own_{state.name}_supply", regions.supplies[state]) for state in firm.states}
        self.piece = shape.piece(picked("own_segment", regions.segment))
        # B may jump at an edge, so it is read just inside. A region of no width reads it just above.
        self.lowest = context.just_above(self.bottom)
        self.highest = context.program.let(
            "just_below_top", Larger(self.top - frozen(context.nudge(self.top)), self.lowest)
        )

    def of(self, state: State, defection: Any) -> Any:
        return self.firm.drift(state, self.supplies[state], defection)

    def speeds(self, x: Any) -> dict[State, Speed]:
        context = self.firm.context
        defection, slope = self.shape.at(self.piece, x), self.shape.slope(self.piece, x)
        speeds = {}
        for state in self.firm.states:
            response = self.of(state, s.defection).diff(s.defection).xreplace({s.defection: defection})
            change = context.program.let(f"{state.name}_speed_slope", state.direction * response * slope)
            value = context.program.let(f"{state.name}_speed", state.direction * self.of(state, defection))
            blur = 2 * (4 * context.rounding * Magnitude(x) + context.tiny) * Magnitude(change)
            # At −FAR a slope says nothing about rounding.
            speeds[state] = Speed(value, change, state.tie + Masked(x > -FAR // 2, blur))
        return speeds


def smooth_levels(firm: Firm, shape: Shape, regions: Regions, base: Any) -> tuple[Range, Any]:
    """The range, and which of its regions x moves through."""
    program, axis, index = firm.context.program, regions.axis, regions.axis.index
    drifts = Drifts(firm, shape, regions, index)
    at_top, at_bottom = drifts.speeds(drifts.highest), drifts.speeds(drifts.lowest)
    rises_top, rises_bottom = (program.let("rises", end[firm.low].moves) for end in (at_top, at_bottom))
    falls_top, falls_bottom = (program.let("falls", end[firm.high].moves) for end in (at_top, at_bottom))

    floor = rising_floor(firm, regions, rises_top | rises_bottom, base)
    stalls = program.let(
        "stalls", (~rises_top & (regions.bottom >= floor)) | (~rises_bottom & (regions.bottom > floor))
    )
    ceiling = program.max("ceiling", Masked(regions.wide & stalls, index), axis)
    inside = program.let("upper_inside", program.take("rises_in", Masked(rises_bottom, 1), ceiling) > 0)
    around = Drifts(firm, shape, regions, ceiling)
    first = program.let("first", Where(inside, ceiling, first_region(firm, regions, stalls, around.bottom)))
    upper = _level(around, firm.low, inside, around.lowest, program.take("edge", regions.bottom, first - 1), first)

    just_below = program.let("just_below_upper", upper.position - firm.context.nudge(upper.position))
    falls_from_root = program.let("falls_from_root", around.speeds(just_below)[firm.high].moves)
    holds_root = program.let("holds_upper", inside & Eq(index, first))
    falls_top = program.let("falls_on_entry", (holds_root & falls_from_root) | (~holds_root & falls_top))
    blocked = regions.wide & (index >= first) & ~(falls_top & falls_bottom)
    stop = program.min("stop", Where(blocked, index, axis.size), axis)
    inside = program.let("lower_inside", (stop < axis.size) & (program.take("enters", Masked(falls_top, 1), stop) > 0))
    around = Drifts(firm, shape, regions, stop)
    on_edge = last_region(firm, regions, ~falls_top, Where(stop < axis.size, around.top, -2 * FAR), first)
    last = program.let("last", Where(inside, stop, on_edge))
    edge = Smaller(program.take("edge", regions.bottom, last), upper.position)
    start = program.let("search_top", Smaller(around.highest, Larger(just_below, around.lowest)))
    lower = _level(around, firm.high, inside, start, edge, last)
    # Between levels that coincide there is nothing to approach from.
    apart = upper.position > lower.position
    upper, lower = (
        replace(own, approached=program.let("approached", own.approached & apart)) for own in (upper, lower)
    )
    return Range(upper, lower, floor), regions.wide | (rises_top & falls_top & (regions.top > -FAR))


def _level(drifts: Drifts, state: State, inside: Any, start: Any, edge: Any, region: Any) -> Level:
    """The level that a state reaches: `edge`, or else the root that it meets on its way from `start`."""
    context, rising = drifts.firm.context, state.direction > 0
    program = context.program
    end, corner = (drifts.highest, drifts.top) if rising else (drifts.lowest, drifts.bottom)
    # A drift that only just vanishes at the region's end has its root there, whatever the order of the root.
    at_end = drifts.speeds(end)[state]
    crosses = program.let("crosses", inside & (at_end.value < -at_end.tie))
    bracket = (start, end) if rising else (end, start)
    found = bisect(context, lambda x: drifts.of(state, drifts.shape.at(drifts.piece, x)) < 0, *bracket, crosses)
    speed = drifts.speeds(found)[state]
    root = differentiable_root(context, found, speed.value, speed.slope)
    position = program.let("level_position", Where(crosses, root, Where(inside, corner, edge)))

    # x takes forever to reach a point where its speed vanishes at least linearly. Near a simple root the flux then
    # falls as the power `root_exponent` of the distance; a jump or a vertical tangent leaves a mass.
    step = program.let("order_step", 1024 * context.rounding * Larger(Magnitude(position), Smaller(-drifts.bottom, 1)))
    near = drifts.speeds(program.let("near_level", position - state.direction * step))[state]
    linear = (near.value <= 64 * state.tie) | (step * Magnitude(near.slope) > Rational(9, 10) * near.value)
    approached = program.let("approached", inside & linear & (position > -FAR // 2))
    spread = context.epsilon * state.demand / (Magnitude(speed.slope * found) + context.tiny)
    return Level(position, region, approached, program.let("root_uncertainty", Where(crosses & approached, spread, 0)))
