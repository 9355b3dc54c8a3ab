"""The few operations that programs need beyond arithmetic, as SymPy functions that know their derivatives.

Unlike `Piecewise`, `Max` and `Abs`, they never rearrange their arguments, and at a tie they pick a definite side.
"""

from functools import reduce
from typing import Any

import sympy
from sympy import Abs, Dummy, Expr, Function, Max, Min, Piecewise, S, Symbol

from derive.formula.functions import BY_SYMPY_NAME
from derive.formula.language import by_definition


class _Operation(Function):
    is_commutative = True
    is_number = False


class Where(_Operation):
    """`Where(condition, a, b)`. The side not chosen may be NaN."""

    @classmethod
    def eval(cls, condition: Any, chosen: Expr, other: Expr) -> Expr | None:
        if condition is S.true or chosen == other:
            return chosen
        return other if condition is S.false else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        condition, chosen, other = self.args
        return Where(condition, chosen.diff(symbol), other.diff(symbol))


class Masked(_Operation):
    """`Masked(condition, a)` is a or 0. It is cheaper than `Where`, and needs a finite a."""

    @classmethod
    def eval(cls, condition: Any, value: Expr) -> Expr | None:
        if condition is S.false or value == 0:
            return S.Zero
        return value if condition is S.true else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return Masked(self.args[0], self.args[1].diff(symbol))


class Larger(_Operation):
    """The larger of two values. At a tie it follows the first."""

    @classmethod
    def eval(cls, first: Expr, second: Expr) -> Expr | None:
        return Max(first, second) if first.is_number and second.is_number else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        first, second = self.args
        return Where(first >= second, first.diff(symbol), second.diff(symbol))


class Smaller(_Operation):
    """The smaller of two values. At a tie it follows the first."""

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        first, second = self.args
        return Where(first <= second, first.diff(symbol), second.diff(symbol))


class Magnitude(_Operation):
    """The absolute value."""

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        slope = self.args[0].diff(symbol)
        return Where(self.args[0] >= 0, slope, -slope)


class Tangent(_Operation):
    """`Tangent(a, b)` has the value of a and the derivatives of b."""

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return self.args[1].diff(symbol)


class FiniteOrZero(_Operation):
    """A value, or 0 where overflow has made it infinite or NaN. So are its derivatives."""

    @classmethod
    def eval(cls, value: Expr) -> Expr | None:
        return value if value.is_Rational else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return FiniteOrZero(self.args[0].diff(symbol))


class Cancelling(_Operation):
    """`Cancelling(s, order, form, limit)`: a form that loses `order` digits for each leading zero of s.

    Only arbitrary precision can run it, by working with that many more.
    """

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        variable, order, form, _ = self.args
        slope = form.diff(symbol)
        return Cancelling(variable, order + 1, slope, sympy.limit(slope, variable, 0)) if slope != 0 else S.Zero


def frozen(value: Expr) -> Expr:
    """The value, held constant under differentiation."""
    return Tangent(value, 0)


def clipped(value: Expr, low: Any, high: Any) -> Expr:
    """The value, kept between two bounds."""
    return Smaller(Larger(value, low), high)


def lowered(expression: Any, bindings: dict[Symbol, Any]) -> Any:
    """A SymPy formula in the operations above, with its symbols replaced."""
    if not expression.args:
        return sympy.sympify(bindings.get(expression, expression), strict=True)
    if isinstance(expression, Piecewise):
        pieces = [(lowered(value, bindings), lowered(condition, bindings)) for value, condition in expression.args]
        return reduce(lambda other, piece: Where(piece[1], piece[0], other), reversed(pieces), S.NaN)
    kind, parts = expression.func, [lowered(part, bindings) for part in expression.args]
    if kind in (Max, Min):
        return reduce(Larger if kind is Max else Smaller, parts)
    if kind is Abs:
        return Magnitude(*parts)
    if kind is sympy.sign:
        return Masked(parts[0] > 0, 1) - Masked(parts[0] < 0, 1)
    if kind is sympy.ITE:
        return (parts[0] & parts[1]) | (~parts[0] & parts[2])
    function = BY_SYMPY_NAME.get(kind.__name__)
    if function and not function.c:
        stand_ins = [Dummy() for _ in parts]
        return lowered(by_definition(function, stand_ins), dict(zip(stand_ins, parts, strict=True)))
    return kind(*parts)
