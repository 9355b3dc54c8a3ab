"""Panels for the quadrature.

Each half of a region is measured from its outer end, the anchor: x = anchor + span·(e^(κs) − 1)/(e^κ − 1) for s from 0
to 1. κ is the number of e-folds from the anchor's own length scale up to the span. At a root of a drift that makes s
the logarithm of the distance, in which the density's power law is smooth. The same map serves a threshold just above
a root, a thin boundary layer, and an endless tail. Panels divide s.
"""

from dataclasses import dataclass
from typing import Any

from sympy import Eq, ceiling, exp, floor, log

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Range
from codegen.evaluator.two_state.smooth.smooth_levels import Drifts
from codegen.ir.operations import Larger, Magnitude, Masked, Smaller, Where, clipped, frozen
from codegen.ir.statements import Axis
from codegen.spec import FAR

# The most panels that a row may have, beyond those that it starts with.
SPARE_PANELS = 1500
_FOLDS_PER_PANEL = 2
MOST_FIRST_PANELS = 6


@dataclass(frozen=True)
class Halves:
    axis: Axis
    anchor: Any
    span: Any
    folds: Any  # κ
    lean: Any  # 1 where panels should crowd towards s = 1, and −1 towards s = 0
    is_lower: Any
    pieces: Any  # how many panels to start with


@dataclass(frozen=True)
class Panels:
    """From the top down. A row with fewer panels than its neighbours is padded with empty ones."""

    axis: Axis
    valid: Any
    half: Any
    start: Any  # s at the panel's top, before leaning
    stop: Any


def halve(firm: Firm, shape: Shape, regions: Regions, levels: Range, live: Any) -> Halves:
    """Split the live regions in two, and choose each half's map."""
    context, program = firm.context, firm.context.program
    axis = program.axis("half", 2 * regions.axis.size)
    region = floor(axis.index / 2)
    is_lower = program.let("is_lower_half", axis.index > 2 * region)
    drifts = Drifts(firm, shape, regions, region)
    upper, lower = levels.upper, levels.lower
    first, last = Eq(region, upper.region), Eq(region, lower.region)
    top = program.let("range_top", Where(first, upper.position, drifts.top))
    bottom = program.let("range_bottom", Where(last, lower.position, drifts.bottom))

    # Stop short of a root, while the drift still has a few digits. The boundary condition accounts for the rest.
    def short_of(end: Any, approached: Any) -> Any:
        reach = 1024 * context.epsilon * Larger(Magnitude(end), Smaller(top - bottom, 1))
        return frozen(Masked(approached, Smaller(reach, (top - bottom) / 4)))

    top, bottom = (
        program.let("mesh_top", top - short_of(top, first & upper.approached)),
        program.let("mesh_bottom", bottom + short_of(bottom, last & lower.approached)),
    )
    anchor = program.let("anchor", Where(is_lower, bottom, top))
    length = program.let("half_length", (top - bottom) / 2)

    speeds = drifts.speeds(program.let("inside_anchor", clipped(anchor, drifts.lowest, drifts.highest)))
    rise, fall = (Larger(speeds[state].value, context.epsilon * state.demand + context.tiny) for state in firm.states)
    sharpness = Magnitude(firm.eta(rise, -fall)) / 4 + 1 / (4 * Larger(Magnitude(anchor), 1))
    sharpness += Magnitude(speeds[firm.low].slope) / rise + Magnitude(speeds[firm.high].slope) / fall
    if shape.singular_at_zero:
        # A power of the backlog must be followed about as deep as the accuracy asks. In float64, adapting is cheaper.
        sharpness += Masked(
            anchor >= 0, (1 / context.accuracy if context.exact else 10**4) / clipped(length, context.tiny, 1)
        )
    finest = context.epsilon * Larger(Magnitude(anchor), clipped(length, context.tiny, 1))
    folds = program.let("folds", frozen(log(2 + Magnitude(length) * Smaller(sharpness, 1 / finest))))

    # At a power law the work is in the last few folds, far from the anchor. In a tail it is in the first few.
    at_root = Where(is_lower, Masked(last & lower.approached, 1), Masked(first & upper.approached, 1))
    lean = program.let(
        "lean", Where(bottom > -FAR, Larger(at_root, Masked((anchor >= 0) & shape.singular_at_zero, 1)), -1)
    )
    near_root = (last & lower.approached) | (first & upper.approached)
    wanted = Where(
        anchor > -FAR, Smaller(ceiling(folds / _FOLDS_PER_PANEL) + Masked(near_root, 1), MOST_FIRST_PANELS), 1
    )
    pieces = program.let("first_pieces", Where(program.take("half_live", Masked(live, 1), region) > 0, wanted, 0))
    return Halves(axis, anchor, program.let("span", Where(is_lower, length, -length)), folds, lean, is_lower, pieces)


def split(firm: Firm, axis: Axis, half: Any, start: Any, stop: Any, pieces: Any) -> Panels:
    """Cut each old panel into its number of equal pieces. One with no pieces is dropped."""
    program = firm.context.program
    [old] = program.axes_of(pieces)
    count = program.sum("panels_wanted", pieces, old)
    program.resize(axis, count + 1)
    offset = program.scan("panels_before", pieces)
    ended = program.put("ended_here", 1, offset + pieces, axis)
    parent = program.let("parent", program.scan("ended_before", ended) + ended)
    valid = program.let("valid", axis.index < count)
    place = program.let("piece", axis.index - program.take("first_piece", offset, parent))
    pieces = program.let("siblings", Larger(program.take("parent_pieces", pieces, parent), 1))
    start, stop = program.take("parent_start", start, parent), program.take("parent_stop", stop, parent)
    step = program.let("piece_length", (stop - start) / pieces)
    return Panels(
        axis,
        valid,
        program.take("panel_half", half, parent),
        program.let("panel_start", Masked(valid, start + place * step)),
        program.let("panel_stop", Masked(valid, Where(place + 1 < pieces, start + (place + 1) * step, stop))),
    )


def nodes(firm: Firm, halves: Halves, panels: Panels) -> tuple[Any, Any, Any]:
    """Each panel's anchor, its nodes' offsets from that, and the length of x that a unit of weight stands for."""
    program = firm.context.program
    folds = program.take("panel_folds", halves.folds, panels.half)
    span = program.take("panel_span", halves.span, panels.half)
    scale = program.let("map_scale", Masked(panels.valid, span) / (exp(folds) - 1))
    lean = program.take("panel_lean", halves.lean, panels.half)
    opening, closing = (
        program.let("fold", folds * end * (1 + lean * (1 - end))) for end in (panels.start, panels.stop)
    )
    extent = program.let("extent", closing - opening)
    growth = program.let("growth", exp(opening + extent * program.tables["abscissa"]))
    stretch = program.let("stretch", -scale * extent)
    anchor = program.take("panel_anchor", halves.anchor, panels.half)
    return anchor, program.let("offset", scale * (growth - 1)), program.let("dx", stretch * growth)
