"""The flux, carried across the cells by its logarithm.

It is 1 where it is largest, and the sums run outwards from there. So nothing overflows, and a huge exponent on one
side leaves no rounding error on the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from sympy import exp

from codegen.ir.operations import Larger, Masked, Smaller, Where, clipped, frozen
from codegen.ir.program import Program
from codegen.ir.statements import Axis

# The search for the peak caps each gain, so that its running sum still resolves small ones.
_LARGEST_GAIN = 2**40
_OUT_OF_FOCUS = -(2**100)


class Integrals(NamedTuple):
    """Over each cell."""

    low: Any  # ∫ f_L
    high: Any  # ∫ f_H
    absolute_moment: Any  # ∫ |x| (f_L + f_H)

    def times(self, factor: Any) -> "Integrals":
        return Integrals(*(factor * own for own in self))


@dataclass(frozen=True)
class Cells:
    """Stretches of x from the top down. The first is empty, and no flux leaves the bottom of the last."""

    axis: Axis
    region: Any
    stocked: Any  # whether x > 0 there
    visited: Any
    gain: Any  # the logarithm of the flux at the bottom over the flux at the top
    integrals: Callable[[Any, Any], Integrals]  # for given fluxes at the heavy edge and at the light one


@dataclass(frozen=True)
class Solution:
    """The unnormalized distribution."""

    cells: Cells
    heavy: Any  # the flux at each cell's heavy edge
    at_top: Any  # and at its top
    upper: Any  # the flux at the upper level, and at the lower, where they are finite
    lower: Any
    low: Any  # each cell's probability in the low state
    high: Any
    absolute_moment: Any


@dataclass(frozen=True)
class Focus:
    """The cells and levels among which the flux is to peak at 1. Elsewhere it is then finite, but may be wrong."""

    cells: Any
    upper: Any
    lower: Any


def carry_flux(program: Program, cells: Cells, focus: Focus | None = None) -> Solution:
    """Apply the inner boundary conditions, which the cells' gains include. It takes one exponential a cell."""
    axis, gain, grows = cells.axis, cells.gain, program.let("grows", cells.gain > 0)
    below = program.let("below_peak", axis.index >= _peak(program, cells, focus))
    descent, ascent = program.let("descent", Masked(below, gain)), program.let("ascent", Masked(~below, -gain))
    logarithm = program.scan("descended", descent) + program.scan("ascended", ascent, backward=True) + ascent
    at_top = program.let("top_flux", exp(Smaller(logarithm, 1) if focus else logarithm))
    at_bottom = program.take("bottom_flux", at_top, axis.index + 1)
    heavy = program.let("heavy_flux", Where(grows, at_bottom, at_top))
    integrals = cells.integrals(heavy, program.let("light_flux", Where(grows, at_top, at_bottom)))
    ends = program.take("upper_flux", at_top, 0), program.take("lower_flux", at_top, axis.size - 1)
    named = map(program.let, ("low_probability", "high_probability", "absolute_moment"), integrals)
    return Solution(cells, heavy, at_top, *ends, *named)


def _peak(program: Program, cells: Cells, focus: Focus | None) -> Any:
    """The cell at whose top the flux is largest."""
    axis = cells.axis
    capped = program.let("capped_gain", frozen(clipped(cells.gain, -_LARGEST_GAIN, _LARGEST_GAIN)))
    height, edge = program.scan("top_height", capped), axis.index
    if focus:
        grows = program.let("grows", cells.gain > 0)
        height = program.let("height", Where(focus.cells, height + Masked(grows, capped), _OUT_OF_FOCUS))
        edge += Masked(grows, 1)
    summit = program.max("summit", height, axis)
    peak = program.min("peak", Where(height >= summit, edge, axis.size), axis)
    if not focus:
        return peak
    top, bottom = Where(focus.upper, 0, _OUT_OF_FOCUS), program.sum("bottom_height", capped, axis)
    return program.let(
        "peak", Where(focus.lower & (bottom > Larger(summit, top)), axis.size, Where(top > summit, 0, peak))
    )
