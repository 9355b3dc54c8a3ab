"""Finding a point below 0, to the last bit."""

from collections.abc import Callable

from codegen.evaluator.context import Context
from codegen.ir.operations import (
    finite_or_zero,
    frozen,
    magnitude,
    sqrt,
    tangent,
    where,
)
from codegen.ir.values import Mask, Real, RealLike


def bisect(context: Context, holds: Callable[[Real], Mask], bottom: RealLike, top: Real, wanted: Mask) -> Real:
    """Bisect [bottom, top] to the last bit, for a test that `holds` at the top and not at the bottom.

    Returns the upper end of the last bracket, or `top` in rows where the search is not `wanted`.
    """
    program = context.program
    low, high = program.carried_real("bracket_low"), program.carried_real("bracket_high")
    with program.loop({low: where(wanted, bottom, top), high: top}) as loop:
        # A bracket may span hundreds of orders of magnitude, and then its exponent is what to halve.
        middle = program.let("middle", where(low < 4 * high, -sqrt(-low) * sqrt(-high), (low + high) / 2))
        loop.again = program.let("open", (middle > low) & (middle < high))
        above = program.let("above_root", holds(middle))
        loop.later = {low: where(loop.again & ~above, middle, low), high: where(loop.again & above, middle, high)}
    return high


def differentiable_root(context: Context, root: Real, residual: Real, slope: Real) -> Real:
    """The root, with the derivatives that the implicit function theorem gives it.

    `residual` is the function at the root, and `slope` its derivative in x there.
    """
    program = context.program
    slope = program.let("root_slope", frozen(slope))
    response = program.let("root_response", where(magnitude(slope) > context.tiny, -1 / slope, 0))
    return program.let("root", tangent(root, finite_or_zero(response * residual)))
