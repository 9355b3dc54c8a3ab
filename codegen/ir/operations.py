"""The few operations that programs need beyond arithmetic, as SymPy functions that know their derivatives.

Unlike `Piecewise`, `Max` and `Abs`, they never rearrange their arguments, and at a tie they pick a definite side.
The classes are the nodes that printers see. A program is written with the typed functions below them.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import overload

import sympy
from sympy import Abs, Basic, Dummy, Expr, Function, Max, Min, Piecewise, S, Symbol

from codegen.ir.special import OPERATIONS, Special, digamma
from codegen.ir.values import Index, IndexLike, Mask, Real, RealLike, RealT, Value
from derive.formula.functions import BY_SYMPY_NAME
from derive.formula.language import by_definition
from derive.measures.integrands import If

TRUE: Mask = S.true
FALSE: Mask = S.false
ZERO: Index = S.Zero
INFINITY: Real = S.Infinity
NAN: Real = S.NaN

exp: Callable[[Real], Real] = sympy.exp
log: Callable[[Real], Real] = sympy.log
sqrt: Callable[[Real], Real] = sympy.sqrt


class _Operation(Function):
    is_commutative = True
    is_number = False


class Where(If):
    """`Where(condition, a, b)`: an `If` among a program's variables. The side not chosen may be NaN."""


class Masked(_Operation):
    """`Masked(condition, a)` is a or 0. It is cheaper than `Where`, and needs a finite a."""

    @classmethod
    def eval(cls, condition: Basic, value: Expr) -> Expr | None:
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


class WithGuardDigits(_Operation):
    """`WithGuardDigits(s, order, form, limit)`: a form that loses `order` digits for each leading zero of s.

    Only arbitrary precision can run it, by working with that many more.
    """

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        variable, order, form, _ = self.args
        slope = form.diff(symbol)
        return WithGuardDigits(variable, order + 1, slope, sympy.limit(slope, variable, 0)) if slope != 0 else S.Zero


class Call(_Operation):
    """A call of a routine. Each routine has a subclass, which `routines` makes."""

    def finished(self) -> Expr:
        """The same call of the routine as it is printed."""
        raise NotImplementedError


class Item(_Operation):
    """`Item(results, k)`: the k-th result of a call with several."""

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return S.Zero


@overload
def where(condition: Mask, chosen: IndexLike, other: IndexLike) -> Index: ...
@overload
def where(condition: Mask, chosen: RealLike, other: RealLike) -> Real: ...
def where(condition: Mask, chosen: RealLike, other: RealLike) -> Real:
    """`chosen` where the condition holds, and `other` elsewhere. The side not chosen may be NaN."""
    return Where(condition, chosen, other)


@overload
def masked(condition: Mask, value: IndexLike) -> Index: ...
@overload
def masked(condition: Mask, value: RealLike) -> Real: ...
def masked(condition: Mask, value: RealLike) -> Real:
    """A finite value where the condition holds, and 0 elsewhere."""
    return Masked(condition, value)


@overload
def larger(first: IndexLike, second: IndexLike) -> Index: ...
@overload
def larger(first: RealLike, second: RealLike) -> Real: ...
def larger(first: RealLike, second: RealLike) -> Real:
    """The larger value. At a tie it has the derivatives of the first."""
    return Larger(first, second)


@overload
def smaller(first: IndexLike, second: IndexLike) -> Index: ...
@overload
def smaller(first: RealLike, second: RealLike) -> Real: ...
def smaller(first: RealLike, second: RealLike) -> Real:
    """The smaller value. At a tie it has the derivatives of the first."""
    return Smaller(first, second)


@overload
def clipped(value: IndexLike, low: IndexLike, high: IndexLike) -> Index: ...
@overload
def clipped(value: RealLike, low: RealLike, high: RealLike) -> Real: ...
def clipped(value: RealLike, low: RealLike, high: RealLike) -> Real:
    """The value, kept between two bounds."""
    return smaller(larger(value, low), high)


def magnitude(value: RealT) -> RealT:
    """The absolute value. At 0 it has the derivatives of the value."""
    return Magnitude(value)


def tangent(value: Real, derivatives_of: Real) -> Real:
    """The first value, with the derivatives of the second."""
    return Tangent(value, derivatives_of)


def frozen(value: RealT) -> RealT:
    """The value, held constant under differentiation."""
    return Tangent(value, 0)


def finite_or_zero(value: Real) -> Real:
    """The value, or 0 where it is infinite or NaN. The same goes for its derivatives."""
    return FiniteOrZero(value)


def with_guard_digits(variable: Real, order: int, form: Real, limit: Real) -> Real:
    """A form that loses `order` digits for each leading zero of `variable`, and is `limit` at 0. For mpmath only."""
    return WithGuardDigits(variable, order, form, limit)


def equal(first: Index, second: IndexLike) -> Mask:
    """Whether two indices are equal. Python's `==` would compare the expressions."""
    return sympy.Eq(first, second)


def coincide(first: Real, second: Real) -> Mask:
    """Whether two points are the same. It serves where one is a copy of the other, with no arithmetic in between."""
    return sympy.Eq(first, second)


def floor(value: Real) -> Index:
    """The value, rounded down."""
    return sympy.floor(value)


def ceiling(value: Real) -> Index:
    """The value, rounded up."""
    return sympy.ceiling(value)


def integer(number: int) -> Index:
    """A constant, for a place that takes no Python number."""
    return sympy.Integer(number)


def rational(numerator: int, denominator: int) -> Real:
    """An exact constant, which each target rounds to its own precision."""
    return sympy.Rational(numerator, denominator)


def own_rounding(call: Real) -> Real:
    """A bound on the float64 error of a lowered function's call at exact arguments, in units of ε.

    It holds down to values of 1e-290. `benchmarks/special_functions.py` measures it.
    """
    name, size = type(call).__name__, magnitude(call)
    if name not in ("beta_function", "gammainc", "gammaincc", "betainc"):
        return {"Gamma": 8, "erfc": 4, "logistic": 2}.get(name, 1) * size
    # These are the exponential of a rounded number, and the incomplete ones round their last argument on the way.
    bound = size + finite_or_zero(size * magnitude(log(size)))
    if isinstance(call, Special) and name != "beta_function":
        bound += finite_or_zero(magnitude(call.args[-1] * call.slopes(*call.args)[-1]))
    return 8 * bound


def lowered(formula: Expr, bindings: Mapping[Basic, Value | int]) -> Real:
    """A SymPy formula as a program's value: in the operations above, and with the parts in `bindings` replaced."""
    return _lowered(formula, bindings)


def _lowered(expression: Basic, bindings: Mapping[Basic, Value | int]) -> Basic:
    if expression in bindings or not expression.args:
        return sympy.sympify(bindings.get(expression, expression), strict=True)
    if isinstance(expression, Piecewise):
        pieces = [(_lowered(value, bindings), _lowered(condition, bindings)) for value, condition in expression.args]
        return reduce(lambda other, piece: Where(piece[1], piece[0], other), reversed(pieces), S.NaN)
    kind, parts = expression.func, [_lowered(part, bindings) for part in expression.args]
    if kind in (Max, Min):
        return reduce(Larger if kind is Max else Smaller, parts)
    if kind is If:
        return Where(*parts)
    if kind is Abs:
        return Magnitude(*parts)
    if kind is sympy.sign:
        return Masked(parts[0] > 0, 1) - Masked(parts[0] < 0, 1)
    if kind in (sympy.floor, sympy.ceiling):
        return kind(frozen(parts[0]), evaluate=False)
    if kind is sympy.ITE:
        return (parts[0] & parts[1]) | (~parts[0] & parts[2])
    if kind is sympy.polygamma and parts[0] == 0:
        return digamma(parts[1])
    if kind.__name__ in OPERATIONS:
        return OPERATIONS[kind.__name__](*parts)
    function = BY_SYMPY_NAME.get(kind.__name__)
    if function and not function.c:
        stand_ins = [Dummy() for _ in parts]
        return _lowered(by_definition(function, stand_ins), dict(zip(stand_ins, parts, strict=True)))
    return kind(*parts)
