"""The flux, carried across the cells by its logarithm.

It is 1 where it is largest, and the sums run outwards from there. So nothing overflows, and a huge exponent on one
side leaves no rounding error on the other.
"""

from dataclasses import dataclass
from typing import Any

from sympy import exp

from codegen.operations import Larger, Masked, Smaller, Where, clipped, frozen
from codegen.program import Program
from codegen.stages.closed_form import Cells

# The search for the peak caps each gain, so that its running sum still resolves small ones.
_LARGEST_GAIN = 2**40
_OUT_OF_FOCUS = -(2**100)


@dataclass(frozen=True)
class Solution:
    """The unnormalized distribution."""

    cells: Cells
    heavy: Any  # the flux at each cell's heavy edge
    at_top: Any  # and at its top
    upper: Any  # the flux at the upper level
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
    """Apply the inner boundary conditions, which the cells' gains include."""
    axis, gain = cells.axis, cells.gain
    grows = program.let("grows", gain > 0)
    capped = program.let("capped_gain", frozen(clipped(gain, -_LARGEST_GAIN, _LARGEST_GAIN)))
    height = program.let("height", program.scan("top_height", capped) + Masked(grows, capped))
    if focus:
        height = program.let("height", Where(focus.cells, height, _OUT_OF_FOCUS))
    summit = program.max("summit", height, axis)
    peak = program.min("peak_edge", Where(height >= summit, axis.index + Masked(grows, 1), axis.size), axis)
    if focus:
        top, bottom = Where(focus.upper, 0, _OUT_OF_FOCUS), program.sum("bottom_height", capped, axis)
        peak = Where(focus.lower & (bottom > Larger(summit, top)), axis.size, Where(top > summit, 0, peak))
        peak = program.let("peak_edge", peak)

    def flux(logarithm: Any) -> Any:
        return exp(Smaller(logarithm, 1) if focus else logarithm)

    below = program.let("below_peak", axis.index >= peak)
    descent, ascent = program.let("descent", Masked(below, gain)), program.let("ascent", Masked(~below, -gain))
    inner = program.scan("descended", descent) + program.scan("ascended", ascent, backward=True)
    heavy = program.let("heavy_flux", flux(inner + Where(grows, descent, ascent)))
    return Solution(
        cells,
        heavy,
        program.let("top_flux", flux(inner + ascent) if focus else Where(grows, heavy * cells.decay, heavy)),
        program.let("upper_flux", flux(program.sum("whole_ascent", ascent, axis))),
        program.let("lower_flux", flux(program.sum("whole_descent", descent, axis))),
        program.let("low_probability", heavy * cells.low),
        program.let("high_probability", heavy * cells.high),
        program.let("absolute_moment", heavy * cells.absolute_moment),
    )
