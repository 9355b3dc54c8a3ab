"""The densities inside a region, from the flows that enter it."""

from typing import NamedTuple

from codegen.chain.kernel.derived import density_of
from codegen.chain.kernel.firm import span
from codegen.chain.kernel.matrices import Matrix, Real, add_block, height_of, width_of, zeros
from codegen.chain.kernel.slabs import Interior, Motion, Slab, series_length, tiny_of


class Flows(NamedTuple):
    """Flows of probability by state: a row for the flow itself, and perhaps one for each of its moments."""

    outward: Matrix
    inward: Matrix


def at_the_middle(slabs: list[Slab], level: int, entering: Flows, epsilon: Real) -> Flows:
    """The flows across the middle of a slab, from those that enter it."""
    half = slabs[level - 1]
    passing_in = (entering.inward @ half.through_in) * tiny_of(epsilon) ** half.in_shift
    passing_out = (entering.outward @ half.through_out) * tiny_of(epsilon) ** half.out_shift
    outward = (passing_out + passing_in @ half.back_out) @ slabs[level].bounces
    return Flows(outward, passing_in + outward @ half.back_in)


def shifted(moments: Matrix, distance: Real) -> Matrix:
    """The moments, a row for each order, of the same weights placed this much further out."""
    result = moments * 1.0
    for lowest in range(1, height_of(moments)):
        for order in range(height_of(moments) - 1, lowest - 1, -1):
            for column in range(width_of(moments)):
                result[order, column] += distance * result[order - 1, column]
    return result


def moments_in(interior: Interior, level: int, entering: Flows, degree: int, epsilon: Real) -> Matrix:
    """For each state, the moments of its density in a slab: a row for each order, with the slab's width as the unit.

    The flows are followed down through ever thinner slabs. All those of one width are alike, so only the sum of their
    flows is needed, and its moments by their near edges.
    """
    slabs = interior.slabs
    first_row = zeros(degree + 1, 1)
    first_row[0, 0] += 1
    flows = Flows(first_row @ entering.outward, first_row @ entering.inward)
    thin = min(level, interior.thin)
    for own in range(level, thin, -1):
        middle = at_the_middle(slabs, own, flows, epsilon)
        step = slabs[own - 1].width / slabs[level].width
        flows = Flows(flows.outward + shifted(middle.outward, step), middle.inward + shifted(flows.inward, step))
    return thin_moments(interior.motion, slabs[thin], flows, slabs[thin].width / slabs[level].width, epsilon)


def thin_moments(motion: Motion, slab: Slab, flows: Flows, share: Real, epsilon: Real) -> Matrix:
    """The same for thin slabs, each this `share` of the unit wide, by integrating the currents' series term by term."""
    size = len(motion.moving)
    orders = span(0, height_of(flows.outward))
    term = zeros(len(orders), size)
    add_block(term, orders, span(0, len(motion.outward)), flows.outward)
    leaving = flows.outward @ slab.back_in + flows.inward @ slab.through_in
    add_block(term, orders, span(len(motion.outward), size), leaving * -1.0)
    integrals = zeros(len(orders), size)
    weights = zeros(len(orders), len(orders))
    for power in range(series_length(motion, slab.width, epsilon) + 1):
        for order in orders:
            binomial = slab.width  # with a power of the share
            for own in range(order + 1):
                weights[order, order - own] = binomial / (power + own + 1)
                binomial *= share * (order - own) / (own + 1)
        integrals = integrals + weights @ term
        term = (term @ motion.slope) * (slab.width / (power + 1))
    return densities_of(motion, integrals)


def densities_of(motion: Motion, currents: Matrix) -> Matrix:
    """Rows of every state's density, from rows of the moving states' outward currents."""
    rows = span(0, height_of(currents))
    moving = zeros(len(rows), len(motion.moving))
    for row in rows:
        for place in range(len(motion.moving)):
            moving[row, place] = density_of(currents[row, place], motion.speeds[place, 0])
    densities = zeros(len(rows), len(motion.moving) + len(motion.still))
    add_block(densities, rows, motion.moving, moving)
    add_block(densities, rows, motion.still, moving @ motion.pauses)
    return densities
