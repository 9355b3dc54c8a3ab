"""Finding a point below 0, to the last bit."""

from collections.abc import Callable
from typing import Any

from sympy import sqrt

from codegen.evaluator.context import Context
from codegen.ir.operations import FiniteOrZero, Magnitude, Tangent, Where, frozen


def bisect(context: Context, holds: Callable[[Any], Any], bottom: Any, top: Any, wanted: Any) -> Any:
    """The lowest point found at which a test that is true at `top` still holds. Where not `wanted`, `top`."""
    program = context.program
    low, high = program.variable("bracket_low", ()), program.variable("bracket_high", ())
    with program.loop({low: Where(wanted, bottom, top), high: top}) as loop:
        # A bracket may span hundreds of orders of magnitude, and then its exponent is what to halve.
        middle = program.let("middle", Where(low < 4 * high, -sqrt(-low) * sqrt(-high), (low + high) / 2))
        loop.again = program.let("open", (middle > low) & (middle < high))
        above = program.let("above_root", holds(middle))
        loop.later = {low: Where(loop.again & ~above, middle, low), high: Where(loop.again & above, middle, high)}
    return high


def differentiable_root(context: Context, root: Any, residual: Any, slope: Any) -> Any:
    """A root that moves with the inputs as the implicit function theorem says."""
    program = context.program
    slope = program.let("root_slope", frozen(slope))
    response = program.let("root_response", Where(Magnitude(slope) > context.tiny, -1 / slope, 0))
    return program.let("root", Tangent(root, FiniteOrZero(response * residual)))
