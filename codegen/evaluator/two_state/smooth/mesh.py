"""Panels for the quadrature.

Each half of a region is measured from its outer end, the anchor: x = anchor + span·(e^(κs) − 1)/(e^κ − 1) for s from 0
to 1. κ is the number of e-folds from the anchor's own length scale up to the span. At a root of a drift that makes s
the logarithm of the distance, in which the density's power law is smooth. The same map serves a threshold just above
a root, a thin boundary layer, and an endless tail. Panels divide s.
"""

from dataclasses import dataclass

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Range
from codegen.evaluator.two_state.smooth.smooth_levels import Drifts
from codegen.ir.operations import (
    ceiling,
    clipped,
    equal,
    exp,
    floor,
    frozen,
    integer,
    larger,
    log,
    magnitude,
    masked,
    smaller,
    where,
)
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real
from codegen.spec import FAR

# The most panels that a row may have, beyond those that it starts with.
SPARE_PANELS = 1500
_FOLDS_PER_PANEL = 2
MOST_FIRST_PANELS = 6


@dataclass(frozen=True)
class Halves:
    axis: Axis
    anchor: Real
    span: Real
    folds: Real  # κ
    skew: Real  # 1 where panels should crowd towards s = 1, and −1 towards s = 0
    is_lower: Mask
    pieces: Index  # how many panels to start with


@dataclass(frozen=True)
class Panels:
    """From the top down. A row with fewer panels than its neighbours is padded with empty ones."""

    axis: Axis
    valid: Mask
    half: Index
    start: Real  # s at the panel's top, before the skew
    stop: Real


def halve(firm: Firm, shape: Shape, regions: Regions, levels: Range, live: Mask) -> Halves:
    """Split each region, cut off at the levels, in two, and choose each half's map. Only `live` ones get panels."""
    context, program = firm.context, firm.program
    axis = program.axis("half", 2 * regions.axis.size)
    region = floor(axis.index / 2)
    is_lower = program.let("is_lower_half", axis.index > 2 * region)
    drifts = Drifts(firm, shape, regions, region)
    upper, lower = levels.upper, levels.lower
    first, last = equal(region, upper.region), equal(region, lower.region)
    top = program.let("range_top", where(first, upper.position, drifts.top))
    bottom = program.let("range_bottom", where(last, lower.position, drifts.bottom))

    # Stop short of a root, while the drift still has a few digits. The boundary condition accounts for the rest.
    def short_of(end: Real, approached: Mask) -> Real:
        reach = 1024 * context.epsilon * larger(magnitude(end), smaller(top - bottom, 1))
        return frozen(masked(approached, smaller(reach, (top - bottom) / 4)))

    top, bottom = (
        program.let("mesh_top", top - short_of(top, first & upper.approached)),
        program.let("mesh_bottom", bottom + short_of(bottom, last & lower.approached)),
    )
    anchor = program.let("anchor", where(is_lower, bottom, top))
    length = program.let("half_length", (top - bottom) / 2)

    speeds = drifts.speeds(program.let("inside_anchor", clipped(anchor, drifts.lowest, drifts.highest)))
    rise, fall = (larger(speeds[state].value, context.epsilon * state.demand + context.tiny) for state in firm.states)
    sharpness = magnitude(firm.eta(rise, -fall)) / 4 + 1 / (4 * larger(magnitude(anchor), 1))
    sharpness += magnitude(speeds[firm.low].slope) / rise + magnitude(speeds[firm.high].slope) / fall
    if shape.singular_at_zero:
        # A power of the backlog must be followed about as deep as the accuracy asks. In float64, adapting is cheaper.
        sharpness += masked(
            anchor >= 0, (1 / context.accuracy if context.exact else 10**4) / clipped(length, context.tiny, 1)
        )
    finest = context.epsilon * larger(magnitude(anchor), clipped(length, context.tiny, 1))
    folds = program.let("folds", frozen(log(2 + magnitude(length) * smaller(sharpness, 1 / finest))))

    # At a power law the work is in the last few folds, far from the anchor. In a tail it is in the first few.
    at_root = where(is_lower, masked(last & lower.approached, 1), masked(first & upper.approached, 1))
    skew = program.let(
        "lean", where(bottom > -FAR, larger(at_root, masked((anchor >= 0) & shape.singular_at_zero, 1)), -1)
    )
    near_root = (last & lower.approached) | (first & upper.approached)
    wanted = where(
        anchor > -FAR, smaller(ceiling(folds / _FOLDS_PER_PANEL) + masked(near_root, 1), MOST_FIRST_PANELS), 1
    )
    pieces = program.let("first_pieces", where(program.take("half_live", masked(live, 1), region) > 0, wanted, 0))
    return Halves(axis, anchor, program.let("span", where(is_lower, length, -length)), folds, skew, is_lower, pieces)


def split(firm: Firm, axis: Axis, half: Index, start: Real, stop: Real, pieces: Index) -> Panels:
    """Cut each old panel into its number of equal pieces. One with no pieces is dropped."""
    program = firm.program
    [old] = program.axes_of(pieces)
    count = program.sum("panels_wanted", pieces, old)
    program.resize(axis, count + 1)
    offset = program.scan("panels_before", pieces)
    ended = program.put("ended_here", integer(1), offset + pieces, axis)
    parent = program.let("parent", program.scan("ended_before", ended) + ended)
    valid = program.let("valid", axis.index < count)
    place = program.let("piece", axis.index - program.take("first_piece", offset, parent))
    pieces = program.let("siblings", larger(program.take("parent_pieces", pieces, parent), 1))
    start, stop = program.take("parent_start", start, parent), program.take("parent_stop", stop, parent)
    step = program.let("piece_length", (stop - start) / pieces)
    return Panels(
        axis,
        valid,
        program.take("panel_half", half, parent),
        program.let("panel_start", masked(valid, start + place * step)),
        program.let("panel_stop", masked(valid, where(place + 1 < pieces, start + (place + 1) * step, stop))),
    )


def nodes(firm: Firm, halves: Halves, panels: Panels) -> tuple[Real, Real, Real]:
    """Each panel's anchor, its nodes' offsets from that, and the length of x that a unit of weight stands for."""
    program = firm.program
    folds = program.take("panel_folds", halves.folds, panels.half)
    span = program.take("panel_span", halves.span, panels.half)
    scale = program.let("map_scale", masked(panels.valid, span) / (exp(folds) - 1))
    skew = program.take("panel_lean", halves.skew, panels.half)
    opening, closing = (
        program.let("fold", folds * end * (1 + skew * (1 - end))) for end in (panels.start, panels.stop)
    )
    extent = program.let("extent", closing - opening)
    growth = program.let("growth", exp(opening + extent * program.tables["abscissa"]))
    stretch = program.let("stretch", -scale * extent)
    anchor = program.take("panel_anchor", halves.anchor, panels.half)
    return anchor, program.let("offset", scale * (growth - 1)), program.let("dx", stretch * growth)
