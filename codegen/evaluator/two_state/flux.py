"""The flux, carried across the cells by its logarithm.

It is 1 where it is largest, and the sums run outwards from there. So nothing overflows, and a huge exponent on one
side leaves no rounding error on the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from codegen.ir.operations import (
    clipped,
    exp,
    frozen,
    larger,
    masked,
    smaller,
    where,
)
from codegen.ir.program import Program
from codegen.ir.statements import Axis
from codegen.ir.values import Index, Mask, Real, RealLike

# The search for the peak caps each log ratio, so that its running sum still resolves small ones.
_LARGEST_LOG_RATIO = 2**40
_EXCLUDED = -(2**100)


class Integrals(NamedTuple):
    """The unnormalized integrals over each cell."""

    low: Real  # ∫ f_L
    high: Real  # ∫ f_H
    absolute_moment: Real  # ∫ |x| (f_L + f_H)

    def times(self, factor: RealLike) -> "Integrals":
        return Integrals(*(factor * own for own in self))

    def named(self, program: Program) -> "Integrals":
        """The same values, each held in a variable of `program`."""
        return Integrals(*map(program.let, ("low_probability", "high_probability", "absolute_moment"), self))


@dataclass(frozen=True)
class Cells:
    """Stretches of x from the top down. The first is empty, and no flux leaves the bottom of the last."""

    axis: Axis
    region: Index
    stocked: Mask  # whether x > 0 there
    visited: Mask
    log_ratio: Real  # the logarithm of the flux at the bottom over the flux at the top
    integrals: Callable[[RealLike, Real | None], Integrals]  # from the flux at the heavy edge, and the light if known


@dataclass(frozen=True)
class Solution:
    """The unnormalized distribution."""

    cells: Cells
    heavy: Real  # the flux at each cell's heavy edge
    at_top: Real  # and at its top
    log_at_top: Real  # its logarithm, which does not underflow
    log_at_bottom: Real
    upper: Real  # the flux at the upper level, and at the lower, where they are finite
    lower: Real
    low: Real  # each cell's probability in the low state
    high: Real
    absolute_moment: Real


@dataclass(frozen=True)
class PeakSubset:
    """The cells and levels among which the flux is to peak at 1. Elsewhere it is then finite, but may be wrong."""

    cells: Mask
    upper: Mask
    lower: Mask


def carry_flux(program: Program, cells: Cells, subset: PeakSubset | None = None) -> Solution:
    """The flux at every edge and the integrals over every cell, from the cells' log ratios.

    The flux is continuous, and scaled to 1 at its peak, or at its peak within `subset`. It takes one exponential a
    cell.
    """
    axis, log_ratio, grows = cells.axis, cells.log_ratio, program.let("grows", cells.log_ratio > 0)
    below = program.let("below_peak", axis.index >= _peak(program, cells, subset))
    descent, ascent = (
        program.let("descent", masked(below, log_ratio)),
        program.let("ascent", masked(~below, -log_ratio)),
    )
    logarithm = program.scan("descended", descent) + program.scan("ascended", ascent, backward=True) + ascent
    at_top = program.let("top_flux", exp(smaller(logarithm, 1) if subset else logarithm))
    at_bottom = program.take("bottom_flux", at_top, axis.index + 1)
    heavy, integrals = integrate(program, cells, grows, at_top, at_bottom)
    ends = program.take("upper_flux", at_top, 0), program.take("lower_flux", at_top, axis.size - 1)
    log_at_top = program.let("top_log_flux", logarithm)
    following = program.take("next_log_flux", log_at_top, axis.index + 1)
    log_at_bottom = program.let("bottom_log_flux", where(axis.index < axis.size - 1, following, logarithm + log_ratio))
    return Solution(cells, heavy, at_top, log_at_top, log_at_bottom, *ends, *integrals.named(program))


def integrate(program: Program, cells: Cells, grows: Mask, at_top: Real, at_bottom: Real) -> tuple[Real, Integrals]:
    """Each cell's flux at its heavy edge, which is the bottom where the flux `grows` downwards, and its integrals."""
    heavy = program.let("heavy_flux", where(grows, at_bottom, at_top))
    return heavy, cells.integrals(heavy, program.let("light_flux", where(grows, at_top, at_bottom)))


def _peak(program: Program, cells: Cells, subset: PeakSubset | None) -> Index:
    """The cell at whose top the flux is largest."""
    axis = cells.axis
    capped = program.let("capped_gain", frozen(clipped(cells.log_ratio, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)))
    height, edge = program.scan("top_height", capped), axis.index
    if subset:
        grows = program.let("grows", cells.log_ratio > 0)
        height = program.let("height", where(subset.cells, height + masked(grows, capped), _EXCLUDED))
        edge += masked(grows, 1)
    highest = program.max("summit", height, axis)
    peak = program.min("peak", where(height >= highest, edge, axis.size), axis)
    if not subset:
        return peak
    top, bottom = where(subset.upper, 0, _EXCLUDED), program.sum("bottom_height", capped, axis)
    return program.let(
        "peak", where(subset.lower & (bottom > larger(highest, top)), axis.size, where(top > highest, 0, peak))
    )
