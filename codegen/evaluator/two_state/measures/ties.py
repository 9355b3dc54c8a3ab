"""A difference that is 0 in the numbers as they were typed, and not in the numbers as they were rounded."""

from collections.abc import Callable

from sympy import Abs, Add, Basic, Eq, Expr, Le, Ne, Pow, Symbol, log
from sympy.core.relational import Relational

from codegen.ir.values import Real
from codegen.spec import TIE_ROUNDINGS
from derive.measures.expectations import AllSources, Starts, Tally
from derive.measures.integrands import Above, If
from derive.model import symbols as s

# The orders, where a comparison reads them. Beside a root of the drift they meet the supply but for rounding, and yet
# they differ from it, or x would not move.
compared_orders = Symbol("compared_orders", nonnegative=True)


def with_ties(expression: Expr, rounding: Real) -> Expr:
    """The expression, with two sides of a comparison counted as equal where only rounding keeps them apart."""

    def widened(node: Basic, parts: list[Basic]) -> Basic:
        if not isinstance(node, Relational):
            return node.func(*parts)
        parts = [part.xreplace({s.orders: compared_orders}) for part in parts]
        gap = parts[0] - parts[1]
        if not isinstance(gap, Add):
            return node.func(*parts, evaluate=False)
        tie = _tie(gap, rounding)
        if isinstance(node, Eq | Ne):
            return Relational(Abs(gap, evaluate=False), tie, "<=" if isinstance(node, Eq) else ">", evaluate=False)
        return node.func(gap, tie if node.rel_op in (">", "<=") else -tie, evaluate=False)

    return _rebuilt(expression, (Relational,), widened)


def with_exact_zeros(expression: Expr, rounding: Real, roots_only: bool = False) -> Expr:
    """The same for a difference under a root, a logarithm or a division, each of which would magnify its rounding."""

    def snapped(node: Basic, parts: list[Basic]) -> Basic:
        has_pole = isinstance(node, log) or (isinstance(node, Pow) and not node.exp.is_positive)
        steep = not roots_only if has_pole else isinstance(node, Pow) and not node.exp.is_Integer
        if steep and isinstance(parts[0], Add) and not parts[0].is_positive:
            gap = parts[0]
            parts[0] = If(Le(Abs(gap, evaluate=False), _tie(gap, rounding), evaluate=False), 0, gap)
        return node.func(*parts, evaluate=False) if isinstance(node, Relational) else node.func(*parts)

    return _rebuilt(expression, (Pow, log), snapped)


def _tie(gap: Add, rounding: Real) -> Expr:
    return TIE_ROUNDINGS * rounding * Add(*(Abs(term, evaluate=False) for term in gap.args)) / 2


def _rebuilt(node: Basic, kinds: tuple[type, ...], build: Callable[[Basic, list[Basic]], Basic]) -> Basic:
    """Built again from the leaves up, where it holds one of the `kinds`. What has a variable of its own is left."""
    if not node.has(*kinds) or isinstance(node, Tally | Starts | AllSources | Above):
        return node
    return build(node, [_rebuilt(part, kinds, build) for part in node.args])
