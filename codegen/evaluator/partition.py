"""The regions: B's segments, cut wherever a source switches.

Nothing is sorted. Each cut counts what lies above it, which gives its place. Points that coincide keep a region of no
width between them, in a fixed order, so that each has a derivative: the high state's switches lie above the low
state's, a better source's above a worse one's, and all of them above B's own edges.
"""

from dataclasses import dataclass
from typing import Any

from sympy import Add, Eq

from codegen.evaluator.firm import Firm, State
from codegen.evaluator.shapes import Shape
from codegen.ir.operations import Masked, Where
from codegen.ir.statements import Axis
from codegen.spec import FAR


@dataclass(frozen=True)
class Regions:
    """From the top down. The first reaches up to FAR and the last down to −FAR."""

    axis: Axis
    top: Any
    bottom: Any
    wide: Any  # whether it has any width
    segment: Any
    places: dict[State, Any]  # for each switch, the region whose top it is
    supplies: dict[State, Any]
    mark_places: list[Any]


def partition(firm: Firm, shape: Shape, marks: list[Any]) -> Regions:
    """Merge the switches, and any further marks, into the segments."""
    program, count = firm.context.program, firm.rule.size
    marks = [*marks, *shape.landmarks]
    cut = program.axis("cut", 2 * count + len(marks))
    rival = program.axis("rival", cut.size)
    region = program.axis("region", shape.segment.size + cut.size)

    position = program.let(
        "cut_position",
        program.take("high_cut", firm.high.switches, cut.index)
        + program.take("low_cut", firm.low.switches, cut.index - count)
        + Add(*(Masked(Eq(cut.index, 2 * count + place), mark) for place, mark in enumerate(marks))),
    )
    other = program.take("rival_position", position, rival.index)
    ahead = (other > position) | ((other >= position) & (rival.index < cut.index))
    edges_above = program.sum("edges_above", Masked(shape.tops > position, 1), shape.segment)
    place = program.let("place", edges_above + program.sum("cuts_above", Masked(ahead, 1), rival))

    here = Eq(place, region.index)
    is_cut = program.sum("is_cut", Masked(here, 1), cut)
    cut_top = program.sum("cut_top", Masked(here, position), cut)
    segment = program.let("region_segment", region.index - program.scan("cuts_passed", is_cut) - is_cut)
    fixed_top = program.take("fixed_top", shape.tops, segment)
    top = program.let("top", Where(is_cut > 0, cut_top, fixed_top))
    bottom = program.take("bottom", top, region.index + 1, fill=-FAR)

    places = {firm.high: firm.by_source("high_place", place), firm.low: firm.by_source("low_place", place, count)}
    supplies = {state: firm.supply(state, firm.runs(places[state] <= region.index)) for state in firm.states}
    mark_places = [program.take("mark_place", place, 2 * count + offset) for offset in range(len(marks))]
    return Regions(region, top, bottom, top > bottom, segment, places, supplies, mark_places)
