"""The edges between the levels as a Markov chain, which steps only between neighbours, and its stationary law.

Its states are an edge with a state of the firm. From there x rises, falls or rests. The law gives a flow of probability
where x moves on, and a mass where it rests.
"""

from typing import NamedTuple

from codegen.chain.kernel.firm import Firm, span, stationary
from codegen.chain.kernel.matrices import (
    INF,
    ZERO,
    Matrix,
    Real,
    add_block,
    block,
    height_of,
    occupation,
    row_sums,
    scratch,
    total,
    width_of,
    zeros,
)
from codegen.chain.kernel.regions import Range, Regions, direction_at, falling_from, heading
from codegen.chain.kernel.slabs import Interior, interior_of, tiny_of

KEPT_ENTRIES = 20000  # while all regions' matrices have no more, their slabs are kept and not made twice


class Passages(NamedTuple):
    """For each region, the probability of leaving in each column's state after entry in each row's."""

    exits: list[Matrix]
    up_shift: Matrix  # as in a slab, for the ways through upwards
    down_shift: Matrix
    interiors: list[Interior]  # from the lowest region up, or none


def passages_of(firm: Firm, regions: Regions, levels: Range, epsilon: Real) -> Passages:
    exits: list[Matrix] = []
    for region in range(len(regions.edges)):
        size = height_of(firm.rates) if levels.lower < region <= levels.upper else 0
        exits.append(zeros(size, size))
    interiors: list[Interior] = []
    found = Passages(exits, zeros(len(exits), 1), zeros(len(exits), 1), interiors)
    for region in range(levels.lower + 1, levels.upper + 1):
        if (levels.upper - levels.lower) * height_of(firm.rates) ** 2 <= KEPT_ENTRIES:
            interiors.append(interior_of(firm, regions, region, 0, epsilon))
            add_passages(found, region, interiors[len(interiors) - 1])
        else:
            with scratch():
                add_passages(found, region, interior_of(firm, regions, region, 0, epsilon))
    return Passages(exits, found.up_shift, found.down_shift, interiors)


def add_passages(passages: Passages, region: int, interior: Interior) -> None:
    motion = interior.motion
    slab = interior.slabs[len(interior.slabs) - 1]
    add_block(passages.exits[region], motion.outward, motion.outward, slab.through_out)
    add_block(passages.exits[region], motion.outward, motion.inward, slab.back_in)
    add_block(passages.exits[region], motion.inward, motion.inward, slab.through_in)
    add_block(passages.exits[region], motion.inward, motion.outward, slab.back_out)
    passages.up_shift[region, 0] = slab.out_shift if motion.sign > 0 else slab.in_shift
    passages.down_shift[region, 0] = slab.in_shift if motion.sign > 0 else slab.out_shift


def steps_at(firm: Firm, regions: Regions, passages: Passages, levels: Range, edge: int) -> Matrix:
    """The rates within one edge: of switching while x rests, and of coming back from the region on either side."""
    size = height_of(firm.rates)
    steps = zeros(size, size)
    for state in range(size):
        if direction_at(regions, edge, state) == 0:
            for other in range(size):
                steps[state, other] = firm.rates[state, other]
    if edge < levels.upper:
        rising = heading(regions, edge + 1, 1)
        falling = heading(regions, edge + 1, -1)
        add_block(steps, rising, falling, block(passages.exits[edge + 1], rising, falling))
    if edge > levels.lower:
        rising = heading(regions, edge, 1)
        falling = falling_from(regions, edge)
        add_block(steps, falling, rising, block(passages.exits[edge], falling, rising))
    return steps


def times_until(steps: Matrix, leak: Matrix, epsilon: Real) -> Matrix:
    """Until x leaves downwards. If it never gets to a state in which it would, it leaves all but never instead."""
    times = occupation(steps, leak)
    if total(times) < INF:
        return times
    least = zeros(height_of(leak), 1)
    for state in range(height_of(leak)):
        least[state, 0] = tiny_of(epsilon) ** 3
    return occupation(steps, leak + least)


def law_of(firm: Firm, regions: Regions, passages: Passages, levels: Range, epsilon: Real) -> Matrix:
    """A row for each edge, up to one factor. Edges are censored from the top down, then filled in from the bottom."""
    size = height_of(firm.rates)
    states = span(0, size)
    stays: list[Matrix] = []  # at each edge until x first reaches the one below, for each state of arrival from there
    for edge in range(levels.upper + 1):
        stays.append(zeros(size if edge > levels.lower else 0, size))
    returns = zeros(size, size)  # by way of the edge above
    for edge in range(levels.upper, levels.lower, -1):
        earlier = returns
        returns = zeros(size, size)
        with scratch():
            rising = heading(regions, edge, 1)
            falling = heading(regions, edge, -1)
            leaving = falling_from(regions, edge)
            down = zeros(size, size)
            add_block(down, leaving, falling, block(passages.exits[edge], leaving, falling))
            times = times_until(steps_at(firm, regions, passages, levels, edge) + earlier, row_sums(down), epsilon)
            stay = block(passages.exits[edge], rising, rising) @ block(times, rising, states)
            add_block(stays[edge], rising, states, stay)
            add_block(returns, rising, falling, stay @ block(down, states, falling))

    law = zeros(levels.upper + 1, size)
    anchor = heading(regions, levels.lower + 1, -1)[0] if levels.lower < levels.upper else 0
    own = stationary(steps_at(firm, regions, passages, levels, levels.lower) + returns, anchor)
    tiny = tiny_of(epsilon)
    gains = zeros(levels.upper + 1, 1)  # the power of 1/tiny by which each row's unit exceeds that of the row before
    for edge in range(levels.lower, levels.upper + 1):
        if edge > levels.lower:
            own = own @ stays[edge]
            gains[edge, 0] = passages.down_shift[edge, 0] - passages.up_shift[edge, 0]
        while total(own) * tiny > 1:
            own = own * tiny
            gains[edge, 0] += 1
        while 0 < total(own) < 1:
            own = own * (1 / tiny)
            gains[edge, 0] -= 1
        add_block(law, span(edge, edge + 1), states, own)
    in_common_units(law, gains, levels, tiny)
    return law


def in_common_units(law: Matrix, gains: Matrix, levels: Range, tiny: Real) -> None:
    """Scale each row to the unit of the largest. The gains are summed outwards from there, where they are exact."""
    peak = levels.lower
    lead = ZERO
    for edge in range(levels.lower + 1, levels.upper + 1):
        lead += gains[edge, 0]
        if lead > 0:
            peak = edge
            lead = ZERO
    for way in range(-1, 2, 2):
        lag = ZERO
        for edge in range(peak + way, (levels.upper if way > 0 else levels.lower) + way, way):
            lag += -gains[edge, 0] if way > 0 else gains[edge + 1, 0]
            for state in range(width_of(law)):
                law[edge, state] *= tiny**lag
