"""Values at a point, in interval arithmetic: cancellation widens an interval, and never moves it off the truth."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp
from mpmath import MPContext
from mpmath.ctx_iv import MPIntervalContext
from sympy import Basic, Expr

from derive.prover.domains import CALCULUS, CORNERS, DOMAINS, INFINITIES, RELATIONS, definition, gap, having
from derive.prover.statement import Point

Value = Any  # a Fraction while the arithmetic is exact, then an mpmath interval

_MOST_TERMS = 300
_MOST_BITS = 50_000  # of an exact power
_LARGEST_ARGUMENT = 10**60  # of a function, whose time grows with it
_MONOTONE = (*having("rising"), *having("falling"))
_GUARD_BITS = 40


class Undefined(Exception):
    """The expression has no real value at the point."""


class Unsure(Exception):
    """This precision, or this method, cannot give the value."""


@cache
def contexts(bits: int) -> tuple[Any, Any]:
    """Private contexts: one for intervals, and a finer one for their ends."""
    intervals, floats = MPIntervalContext(), MPContext()
    intervals.prec, floats.prec = bits, bits + _GUARD_BITS
    return intervals, floats


class Enclosure:
    """The evaluator for one point and one precision. `estimate` may give a value to an integral."""

    def __init__(self, point: Point, bits: int, estimate: Callable[["Enclosure", Expr], Value] | None = None) -> None:
        self.point, self.bits, self.estimate = point, bits, estimate
        self.intervals, self.floats = contexts(bits)
        self.seen: dict[Basic, Value] = {}

    def value(self, expression: Expr) -> Value:
        """A number or an interval that holds the expression's value."""
        if expression not in self.seen:
            self.seen[expression] = self._compute(expression)
        return self.seen[expression]

    def ends(self, value: Value) -> tuple[Any, Any]:
        """The least and the greatest that a value may be."""
        low, high = self._interval(value)._mpi_
        return self.floats.make_mpf(low), self.floats.make_mpf(high)

    def sign(self, expression: Expr) -> int:
        """−1, 0 or 1, for certain."""
        value = self.value(expression)
        low, high = (value, value) if isinstance(value, Fraction) else self.ends(value)
        if low > 0 or high < 0 or low == high:
            return int(low > 0) - int(high < 0)
        if not expression.has(*CALCULUS) and sp.expand(expression.xreplace(self.point).doit()) == 0:
            return 0
        raise Unsure

    def holds(self, condition: Basic) -> bool:
        """Whether a condition is true. It is false where one of its terms has no value."""
        if condition.is_Relational:
            try:
                return self.sign(gap(*condition.args)) in RELATIONS[condition.rel_op]
            except Undefined:
                return False
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0])
        if isinstance(condition, sp.ITE):
            return self.holds(condition.args[1 if self.holds(condition.args[0]) else 2])
        return bool(condition)

    def _interval(self, value: Value) -> Any:
        return self.intervals.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value

    def _compute(self, expression: Expr) -> Value:
        kind, arguments = expression.func, expression.args
        if expression.is_Rational:
            return Fraction(expression.p, expression.q)
        if expression in self.point:
            return self.value(self.point[expression])
        if expression in INFINITIES:
            return self.intervals.mpf(float(expression))
        if isinstance(expression, sp.NumberSymbol | sp.CRootOf) and expression.is_real:
            return self._padded(self.floats.mpf(expression.evalf(self.floats.dps)._mpf_))
        if expression in (sp.nan, sp.zoo, sp.I):
            raise Undefined
        if kind in (sp.Add, sp.Mul):
            return self.combine(kind, [self.value(argument) for argument in arguments])
        if kind is sp.Pow:
            return self._power(*arguments)
        if (unfolded := definition(expression)) is not None:
            return self.value(unfolded)
        if kind in DOMAINS:
            return self._function(kind, *arguments)
        if kind in CORNERS:
            return self._corner(expression)
        if kind in CALCULUS:
            return self._calculus(expression)
        if kind in (sp.floor, sp.ceiling):
            return self._rounded(math.floor if kind is sp.floor else math.ceil, self.value(*arguments))
        if kind is sp.binomial and 0 <= (count := self._whole(arguments[1])) <= _MOST_TERMS:
            return self.combine(sp.Mul, [self.value((arguments[0] - k) / (k + 1)) for k in range(count)])
        raise Unsure

    def combine(self, kind: type, values: list[Value]) -> Value:
        """The sum or the product of values, exact where they all are."""
        fold: Any = sum if kind is sp.Add else math.prod
        exact = Fraction(fold(value for value in values if isinstance(value, Fraction)))
        rest = [value for value in values if not isinstance(value, Fraction)]
        if exact == 0 and kind is sp.Mul and all(self.floats.isfinite(end) for v in rest for end in self.ends(v)):
            return exact
        return fold(rest, start=self._interval(exact)) if rest else exact

    def _power(self, base: Expr, exponent: Expr) -> Value:
        below, above = self.value(base), self.value(exponent)
        whole = isinstance(above, Fraction) and above.denominator == 1
        if not (whole and above >= 0):
            if (sign := self.sign(base)) == 0:
                if self.sign(exponent) < 0:
                    raise Undefined
                return Fraction(self.sign(exponent) == 0)
            if sign < 0 and not whole:
                raise Undefined if isinstance(above, Fraction) else Unsure
        if whole and isinstance(below, Fraction):
            size = max(abs(below.numerator), below.denominator).bit_length() - 1
            if size * abs(above) <= _MOST_BITS:
                return below ** int(above)
        if whole and abs(above) < _LARGEST_ARGUMENT:
            return self._interval(below) ** int(above)
        if self.sign(base) < 0:
            raise Unsure
        return self.intervals.exp(self._moderate(self._interval(above) * self.intervals.log(self._interval(below))))

    def _function(self, kind: Any, argument: Expr) -> Value:
        value = self.value(argument)
        if any(self.sign(quantity) not in signs for quantity, signs in DOMAINS[kind](argument)):
            raise Undefined
        if isinstance(value, Fraction) and value in (0, 1) and (exact := kind(int(value))).is_Rational:
            return self.value(exact)
        if kind is sp.log:
            return self.intervals.log(self._interval(value))
        interval = self._moderate(self._interval(value))
        if kind is sp.cosh:
            return (self.intervals.exp(interval) + self.intervals.exp(-interval)) / 2
        if kind not in _MONOTONE:
            return getattr(self.intervals, kind.__name__)(interval)
        images = [getattr(self.floats, kind.__name__)(end) for end in self.ends(interval)]
        if any(image.imag or not self.floats.isfinite(image) for image in images):
            raise Unsure
        return self._padded(*images)

    def _corner(self, expression: Expr) -> Value:
        kind, arguments = expression.func, expression.args
        if kind is sp.Piecewise:
            for value, condition in arguments:
                if self.holds(condition):
                    return self.value(value)
            raise Undefined
        if kind is sp.sign:
            return Fraction(self.sign(*arguments))
        values = [self.value(argument) for argument in arguments]
        if kind is sp.Abs:
            return abs(values[0])
        best = min if kind is sp.Min else max
        if all(isinstance(value, Fraction) for value in values):
            return best(values)
        return self.intervals.mpf([best(side) for side in zip(*map(self.ends, values), strict=True)])

    def _calculus(self, expression: Expr) -> Value:
        if isinstance(expression, sp.Integral) and self.estimate:
            return self.estimate(self, expression)
        if not isinstance(expression, sp.Sum | sp.Product):
            raise Unsure
        *inner, (index, first, last) = expression.limits
        body = expression.func(expression.function, *inner) if inner else expression.function
        first, last = self._whole(first), self._whole(last)
        if last - first > _MOST_TERMS:
            raise Unsure
        points = ({**self.point, index: sp.Integer(k)} for k in range(first, last + 1))
        terms = [Enclosure(point, self.bits, self.estimate).value(body) for point in points]
        return self.combine(sp.Add if isinstance(expression, sp.Sum) else sp.Mul, terms)

    def _whole(self, expression: Expr) -> int:
        value = self.value(expression)
        if not isinstance(value, Fraction) or value.denominator != 1:
            raise Unsure
        return int(value)

    def _rounded(self, rounding: Callable[[Fraction], int], value: Value) -> Value:
        if isinstance(value, Fraction):
            return Fraction(rounding(value))
        low, high = (int(getattr(self.floats, rounding.__name__)(end)) for end in self.ends(self._moderate(value)))
        if low != high:
            raise Unsure
        return Fraction(low)

    def _moderate(self, interval: Value) -> Value:
        if not all(abs(end) < _LARGEST_ARGUMENT for end in self.ends(interval)):
            raise Unsure
        return interval

    def _padded(self, *numbers: Any) -> Value:
        """An interval around numbers that mpmath gave with guard bits."""
        slack = self.floats.ldexp(max(map(abs, numbers)), -self.bits)
        return self.intervals.mpf([min(numbers) - slack, max(numbers) + slack])
