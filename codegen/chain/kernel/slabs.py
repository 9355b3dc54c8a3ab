"""One region, by first passages: how x leaves a slab, for each state in which it can enter.

A thin slab comes from a short series, and two equal ones join into one of twice the width. Only sums of positive terms
occur, so digits are lost neither at zero mean drift nor in a wide region. Distance is measured from the edge that is
nearer to 0: "out" is away from that edge, and "in" is towards it.
"""

from typing import NamedTuple

from codegen.chain.kernel.derived import coupling
from codegen.chain.kernel.firm import Firm, span
from codegen.chain.kernel.matrices import (
    INF,
    ZERO,
    Matrix,
    Real,
    block,
    divided_by_row,
    occupation,
    row_sums,
    total,
    zeros,
)
from codegen.chain.kernel.regions import Regions, heading

THIN = 0.0625  # the most that a thin slab's width times the norm of M may be
MOST_DOUBLINGS = 2000


class Motion(NamedTuple):
    """The states that move out and in, which make up `moving` in that order, and those that stay `still`."""

    sign: int  # of x's change on the way out
    outward: list[int]
    inward: list[int]
    moving: list[int]
    still: list[int]
    speeds: Matrix  # outwards, of each moving state
    slope: Matrix  # M in j′ = jM, with the still states censored
    pauses: Matrix  # the time in each still state, for a unit of time in each moving one


class Slab(NamedTuple):
    """The probabilities of leaving in each column's state, for entry in each row's: through the slab, or back.

    A way through that is less likely than tiny² is kept larger, by 1/tiny to the power of its `shift`.
    """

    width: Real
    through_out: Matrix
    back_in: Matrix
    through_in: Matrix
    back_out: Matrix
    out_shift: Real
    in_shift: Real
    bounces: Matrix  # the outward crossings of its middle, from the first on. A thin slab has none.


class Interior(NamedTuple):
    """A region's slabs, from the thinnest up to the whole. That at the level `thin` is the widest for a series."""

    motion: Motion
    slabs: list[Slab]
    thin: int


def tiny_of(epsilon: Real) -> Real:
    """A power of two that is negligible beside 1, and whose fourth power float64 still holds."""
    return epsilon**4


def motion_of(firm: Firm, regions: Regions, region: int) -> Motion:
    sign = -1 if regions.edges[region] <= 0 else 1
    outward = heading(regions, region, sign)
    inward = heading(regions, region, -sign)
    still = heading(regions, region, 0)
    moving = heading(regions, region, sign)
    for state in inward:
        moving.append(state)
    resuming = block(firm.rates, still, moving)
    pauses = block(firm.rates, moving, still) @ occupation(block(firm.rates, still, still), row_sums(resuming))
    slope = block(firm.rates, moving, moving) + pauses @ resuming
    for place in range(len(moving)):
        slope[place, place] = ZERO
    leaving = row_sums(slope)
    speeds = zeros(len(moving), 1)
    for place in range(len(moving)):
        speeds[place, 0] = sign * regions.drifts[region, moving[place]]
        slope[place, place] = -leaving[place, 0]
        for other in range(len(moving)):
            slope[place, other] = coupling(slope[place, other], speeds[place, 0])
    return Motion(sign, outward, inward, moving, still, speeds, slope, pauses)


def norm_of(motion: Motion) -> Real:
    """The largest sum of the sizes in a row of M."""
    norm = ZERO
    for place in range(len(motion.moving)):
        norm = max(norm, 2 * abs(motion.slope[place, place]))
    return norm


def series_length(motion: Motion, width: Real, epsilon: Real) -> int:
    """How many terms of exp(M·width) count, after the first."""
    step = norm_of(motion) * width
    count = 1
    term = step / 2
    while term > epsilon / 4:  # beside the second term, since the first is 0 off the diagonal
        count += 1
        term *= step / (count + 1)
    return count


def normalized(slab: Slab, tiny: Real) -> Slab:
    """With rows that sum to 1, or rounding would double with the width; and with no way through underflowing."""
    sums_out = row_sums(slab.through_out) * tiny**slab.out_shift + row_sums(slab.back_in)
    sums_in = row_sums(slab.through_in) * tiny**slab.in_shift + row_sums(slab.back_out)
    through_out = divided_by_row(slab.through_out, sums_out)
    through_in = divided_by_row(slab.through_in, sums_in)
    out_shift = slab.out_shift
    in_shift = slab.in_shift
    while 0 < total(through_out) < tiny * tiny:
        through_out = through_out * (1 / tiny)
        out_shift += 1
    while 0 < total(through_in) < tiny * tiny:
        through_in = through_in * (1 / tiny)
        in_shift += 1
    back_in = divided_by_row(slab.back_in, sums_out)
    back_out = divided_by_row(slab.back_out, sums_in)
    return Slab(slab.width, through_out, back_in, through_in, back_out, out_shift, in_shift, slab.bounces)


def thin_slab(motion: Motion, width: Real, epsilon: Real) -> Slab:
    """From E = exp(M·width), which carries the currents across, solved for those that leave."""
    size = len(motion.moving)
    across = zeros(size, size)
    for power in range(series_length(motion, width, epsilon), -1, -1):  # Horner's rule
        across = (motion.slope @ across) * (width / (power + 1))
        for place in range(size):
            across[place, place] += 1
    outward = span(0, len(motion.outward))
    inward = span(len(motion.outward), size)
    among_inward = block(across, inward, inward)
    through_in = occupation(among_inward * -1.0, row_sums(among_inward))  # its inverse
    back_in = block(across, outward, inward) @ through_in
    turning = block(across, inward, outward) * -1.0
    through_out = block(across, outward, outward) + back_in @ turning
    slab = Slab(width, through_out, back_in, through_in, through_in @ turning, ZERO, ZERO, zeros(0, 0))
    return normalized(slab, tiny_of(epsilon))


def doubled(half: Slab, tiny: Real) -> Slab:
    """Two such slabs side by side, by summing over the bounces between them."""
    out_factor = tiny**half.out_shift
    in_factor = tiny**half.in_shift
    escaping_in = half.back_in @ half.through_in
    leak = row_sums(half.through_out) * out_factor + row_sums(escaping_in) * in_factor
    bounces = occupation(half.back_in @ half.back_out, leak)
    onwards = bounces @ half.through_out
    backwards = bounces @ escaping_in
    turned = half.through_in @ half.back_out
    return normalized(
        Slab(
            2 * half.width,
            half.through_out @ onwards,
            half.back_in + (half.through_out @ backwards) * (out_factor * in_factor),
            half.through_in @ half.through_in + turned @ backwards,
            half.back_out + (turned @ onwards) * (out_factor * in_factor),
            2 * half.out_shift,
            2 * half.in_shift,
            bounces,
        ),
        tiny,
    )


def interior_of(firm: Firm, regions: Regions, region: int, extra_halvings: int, epsilon: Real) -> Interior:
    """An endless region is cut off where x all but never gets through."""
    motion = motion_of(firm, regions, region)
    width = regions.edges[region] - regions.edges[region - 1]
    thin = width if width < INF else THIN / norm_of(motion)
    while thin * norm_of(motion) > THIN:
        thin /= 2
    slab = thin_slab(motion, thin / 2.0**extra_halvings, epsilon)
    slabs: list[Slab] = []
    slabs.append(slab)
    while slab.width < width and (width < INF or slab.out_shift == 0) and len(slabs) < MOST_DOUBLINGS:
        slab = doubled(slab, tiny_of(epsilon))
        slabs.append(slab)
    return Interior(motion, slabs, extra_halvings)
