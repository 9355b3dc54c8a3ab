"""Panels for the quadrature.

Each half of a region is measured from its outer end, the anchor: x = anchor + span·(e^(κs) − 1)/(e^κ − 1) for s from 0
to 1. κ is the number of e-folds from the anchor's own length scale up to the span. At a root of a drift that makes s
the logarithm of the distance, in which the density's power law is smooth. The same map serves a threshold just above
a root, a thin boundary layer, and an endless tail. Panels divide s.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.levels import Level, Range
from codegen.evaluator.two_state.smooth.smooth_levels import Drifts
from codegen.ir.operations import (
    FALSE,
    TRUE,
    ceiling,
    clipped,
    equal,
    exp,
    floor,
    frozen,
    larger,
    log,
    magnitude,
    masked,
    rational,
    smaller,
    where,
)
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real, RealLike
from codegen.spec import FAR

# The most panels that a row may have, beyond those that it starts with.
_SPARE_PANELS, _PANELS_FOR_JUMPS = 1500, 4500
_FOLDS_PER_PANEL = 2
_MOST_FIRST_PANELS = 6
_MOST_ROUNDS = 32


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


@dataclass
class Mesh:
    """One round of refinement. Whoever uses the `panels` says into how many `pieces` to cut each."""

    panels: Panels
    capacity: Index  # the most that there can be
    pieces: Index | None = None
    sound: Mask = TRUE  # where it is not, refining would be in vain
    bracket: tuple[Real, Real] | None = None  # if the loop takes them: the two s at which to cut a panel into 3
    cut: Real | None = None  # if B has switches: the s at which to cut a panel in 2


def halve(firm: Firm, shape: Shape, regions: Regions, levels: Range, live: Mask, singular: Sequence[Real]) -> Halves:
    """Split each region, cut off at the levels, in two, and choose each half's map.

    Only `live` regions get panels. At an edge that is among the `singular` points, an integrand may follow a power law.
    """
    context, program = firm.context, firm.program
    axis = program.axis("half", 2 * regions.axis.size)
    region = floor(axis.index / 2)
    is_lower = program.let("is_lower_half", axis.index > 2 * region)
    drifts = Drifts(firm, shape, regions, region)
    upper, lower = levels.upper, levels.lower
    first, last = equal(region, upper.region), equal(region, lower.region)
    highest = program.let("range_top", where(first, upper.position, drifts.top))
    lowest = program.let("range_bottom", where(last, lower.position, drifts.bottom))

    # Stop short of a root, while the drift still has a few digits. The boundary condition accounts for the rest.
    def short_of(end: Real, level: Level, within: Mask) -> Real:
        approached = within & level.approached
        reach = 1024 * context.at_least_epsilon(level.blur) * larger(magnitude(end), smaller(highest - lowest, 1))
        return frozen(masked(approached, smaller(reach, (highest - lowest) / 4)))

    top = program.let("mesh_top", highest - short_of(highest, upper, first))
    bottom = program.let("mesh_bottom", lowest + short_of(lowest, lower, last))
    anchor = program.let("anchor", where(is_lower, bottom, top))
    length = program.let("half_length", (top - bottom) / 2)

    speeds = drifts.speeds(program.let("inside_anchor", clipped(anchor, drifts.lowest, drifts.highest)))
    rise, fall = (larger(speeds[state].value, context.epsilon * state.demand + context.tiny) for state in firm.states)
    sharpness = magnitude(firm.eta(rise, -fall)) / 4 + 1 / (4 * larger(magnitude(anchor), 1))
    sharpness += magnitude(speeds[firm.low].slope) / rise + magnitude(speeds[firm.high].slope) / fall
    at_power = FALSE
    for point in singular:
        at_power |= (anchor >= point) & (anchor <= point)
    # A power must be followed about as deep as the accuracy asks. In float64, adapting is cheaper.
    sharpness += masked(at_power, (1 / context.accuracy if context.exact else 10**4) / clipped(length, context.tiny, 1))
    finest = context.epsilon * larger(magnitude(anchor), clipped(length, context.tiny, 1))
    folds = program.let("folds", frozen(log(2 + magnitude(length) * smaller(sharpness, 1 / finest))))

    # At a power law the work is in the last few folds, far from the anchor. In a tail it is in the first few.
    at_root = where(is_lower, masked(last & lower.approached, 1), masked(first & upper.approached, 1))
    skew = program.let("lean", where((bottom > -FAR) & (top < FAR // 2), larger(at_root, masked(at_power, 1)), -1))
    near_root = (last & lower.approached) | (first & upper.approached)
    wanted = where(
        magnitude(anchor) < FAR // 2,
        smaller(ceiling(folds / _FOLDS_PER_PANEL) + masked(near_root, 1), _MOST_FIRST_PANELS),
        1,
    )
    pieces = program.let("first_pieces", where(program.take("half_live", masked(live, 1), region) > 0, wanted, 0))
    return Halves(axis, anchor, program.let("span", where(is_lower, length, -length)), folds, skew, is_lower, pieces)


@contextmanager
def refining(
    firm: Firm, shape: Shape, halves: Halves, with_brackets: bool = False, padded: bool = False
) -> Iterator[Mesh]:
    """Make the block a loop that cuts the panels, until the block asks for no more or a limit is reached.

    If they are `padded`, the last is empty in every row.
    """
    program = firm.program
    most = _MOST_FIRST_PANELS * halves.axis.size + _SPARE_PANELS + _PANELS_FOR_JUMPS * shape.has_switches
    old, panel = program.axis("old", most + 1, growing=True), program.axis("panel", most + 1, growing=True)
    program.quadrature()
    half, pieces = program.carried_index("old_half", old), program.carried_index("old_pieces", old)
    start, stop = program.carried_real("old_start", old), program.carried_real("old_stop", old)
    rounds = program.carried_index("rounds")
    first: dict[Real, RealLike] = {
        half: halves.axis.index,
        start: masked(halves.is_lower, 1),
        stop: masked(~halves.is_lower, 1),
        pieces: halves.pieces,
        rounds: 1,
    }
    bracket = [program.carried_real("old_bracket", old) for _ in range(2 * with_brackets)]
    first |= {end: first[start] + (first[stop] - first[start]) * rational(k, 3) for k, end in enumerate(bracket, 1)}
    cut = [program.carried_real("old_cut", old) for _ in range(shape.has_switches)]
    first |= dict.fromkeys(cut, (first[start] + first[stop]) * rational(1, 2))
    with program.loop(first) as loop:
        panels = _split(firm, panel, half, (start, stop), pieces, [bracket, cut], padded)
        mesh = Mesh(panels, most + 1)
        yield mesh
        assert mesh.pieces is not None
        wanted = program.sum("panels_next", masked(panels.valid, mesh.pieces), panel)
        unfinished = wanted > program.sum("panels_now", masked(panels.valid, 1), panel)
        loop.again = program.let("refine", unfinished & mesh.sound & (wanted <= most) & (rounds < _MOST_ROUNDS))
        loop.later = {
            half: panels.half,
            start: panels.start,
            stop: panels.stop,
            pieces: masked(panels.valid, where(loop.again, mesh.pieces, 1)),
            rounds: rounds + 1,
        }
        loop.later |= zip(bracket, mesh.bracket or (), strict=True)
        loop.later |= zip(cut, [] if mesh.cut is None else [mesh.cut], strict=True)


def _split(
    firm: Firm, axis: Axis, half: Index, ends: tuple[Real, Real], pieces: Index, cuts: list[list[Real]], padded: bool
) -> Panels:
    """Cut each old panel into its pieces: at the list in `cuts` that makes so many, or evenly. None drops it."""
    program = firm.program
    [old] = program.axes_of(pieces)
    count = program.sum("panels_wanted", pieces, old)
    program.resize(axis, count + 1 if padded else larger(count, 1))
    offset = program.scan("panels_before", pieces)
    ended = program.put("ended_here", masked(offset + pieces < count, 1), offset + pieces, axis)
    parent = program.let("parent", program.scan("ended_before", ended) + ended)
    valid = program.let("valid", axis.index < count)
    place = program.let("piece", axis.index - program.take("first_piece", offset, parent))
    siblings = program.let("siblings", larger(program.take("parent_pieces", pieces, parent), 1))
    start, stop = (program.take("parent_end", end, parent) for end in ends)
    step = program.let("piece_length", (stop - start) / siblings)

    def boundary(number: Index) -> Real:
        even = start + number * step
        for inner in cuts:
            for own, end in enumerate(inner, 1):
                given = equal(siblings, len(inner) + 1) & equal(number, own)
                even = where(given, program.take("parent_cut", end, parent), even)
        return even

    return Panels(
        axis,
        valid,
        program.take("panel_half", half, parent),
        program.let("panel_start", masked(valid, boundary(place))),
        program.let("panel_stop", masked(valid, where(place + 1 < siblings, boundary(place + 1), stop))),
    )


class PanelMap:
    """The map from s to x, on each panel."""

    def __init__(self, firm: Firm, halves: Halves, panels: Panels) -> None:
        self.program = program = firm.program
        self.panels = panels
        self.folds = program.take("panel_folds", halves.folds, panels.half)
        span = program.take("panel_span", halves.span, panels.half)
        self.scale = program.let("map_scale", masked(panels.valid, span) / (exp(self.folds) - 1))
        self.skew = program.take("panel_lean", halves.skew, panels.half)
        self.anchor = program.take("panel_anchor", halves.anchor, panels.half)

    def position(self, s: Real) -> Real:
        return self.anchor + self.scale * (exp(self._fold(s)) - 1)

    def nodes(self) -> tuple[Real, Real]:
        """The nodes' offsets from the anchor, and the length of x that a unit of weight stands for."""
        program, opening, closing = self.program, self._fold(self.panels.start), self._fold(self.panels.stop)
        extent = program.let("extent", closing - opening)
        growth = program.let("growth", exp(opening + extent * program.tables["abscissa"]))
        stretch = program.let("stretch", -self.scale * extent)
        return program.let("offset", self.scale * (growth - 1)), program.let("dx", stretch * growth)

    def _fold(self, s: Real) -> Real:
        return self.program.let("fold", self.folds * s * (1 + self.skew * (1 - s)))
