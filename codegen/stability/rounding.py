"""A running bound on the rounding error of a formula, to first order, as a program's value.

Each operation passes on the errors of its operands and adds its own. Inputs are exact. A sum's own error is bounded by
its terms' magnitudes, so the bound holds in whatever order a target adds them.
"""

from collections.abc import Collection, Mapping
from functools import reduce
from typing import NamedTuple

from sympy import (
    Add,
    Basic,
    Dummy,
    Expr,
    Function,
    Mul,
    Or,
    Pow,
    Rational,
    S,
    Symbol,
    acosh,
    asinh,
    cos,
    cosh,
    erfc,
    exp,
    gamma,
    log,
    sin,
    sinh,
)
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.relational import Relational

from codegen.ir.operations import (
    FALSE,
    INFINITY,
    ZERO,
    Where,
    clipped,
    finite_or_zero,
    floor,
    larger,
    lowered,
    magnitude,
    masked,
    own_rounding,
    rational,
    smaller,
    where,
)
from codegen.ir.program import Program
from codegen.ir.values import Mask, Real
from codegen.stability.branches import EPSILON, SPACING, Corner, Floor, Switch, plain, varies
from derive.model.symbols import x

# In units of ε: of one arithmetic operation, and of a power or an exponential.
_ARITHMETIC, _LIBRARY = rational(1, 2), rational(1, 1)
_LEAST_NORMAL = rational(1, 2**1022)
# A jump that rounding moves by fewer ε·|x| than this is where it should be.
_JUMP_ROUNDINGS = 16
_STEEP = {"exp", "expm1", "sinh", "cosh", "erfc", "logistic"}
_STEEP |= {"Gamma", "gammainc", "gammaincc", "betainc", "beta_function"}
_HIGHEST_GENTLE_POWER = 8
# The terms of a derivative by a parameter are those by which its error would spread. This much of an error shows in B's
# bound once they cancel by some 8 digits.
_VARIED = rational(1, 2**20)


class Literal(Symbol):
    """A positive decimal of a formula, which a program gets as an input, and so rounded."""


class _Error(NamedTuple):
    """In units of ε. A relative error passes through products and powers even where their values overflow."""

    amount: Real
    relative: bool


def rounding_bound(
    program: Program, expression: Expr, bindings: Mapping[Basic, Real], exact: bool, varied: Collection[Basic] = ()
) -> Real:
    """The error of an expression from `with_choices`, over the larger of 1 and its value. It is at most 1.

    It is 1 where overflow or cancellation leaves no value, and 0 where the expression has none at any precision.
    It is also large where the derivative by one of the `varied` parameters would cancel.
    """
    analysis = _Analysis(program, bindings, exact, len(expression.atoms(exp, erfc)) > 1)
    for parameter in (own for own in varied if expression.count(own) > 1):
        amount = _VARIED * larger(finite_or_zero(1 / analysis.size(parameter)), 1)
        analysis.errors[parameter] = _Error(program.let("error", amount), True)
    size = program.let("size", analysis.size(expression))
    error = program.let("bound", bindings[EPSILON] * analysis.absolute(expression) / larger(size, 1))
    if not exact and (saturated := _saturated(expression)) != expression:
        change = magnitude(plain(saturated, analysis.values) - analysis.value(expression))
        error = program.let("bound", error + finite_or_zero(change))
    lost = masked(analysis.divides_by_rounding(expression) if exact else ~analysis.undefined(expression), 1)
    return where(size < INFINITY, where(error < 1, error, 1), lost)


def _saturated(expression: Expr) -> Expr:
    """The expression, with float64's limits in the place of an overflow or underflow under a logarithm or a root.

    These bring such a number back into range. The true value lies between this one and the one that float64 gives.
    """

    def shrinks(node: Basic) -> bool:
        if not (isinstance(node, log | log1p | asinh | acosh) or (node.is_Pow and not node.exp.is_Integer)):
            return False
        steep = (own for own in node.args[0].atoms(Pow) if not (own.exp.is_Number and abs(own.exp) <= 1))
        return node.args[0].has(exp, expm1, sinh, cosh, gamma, erfc) or any(own.has(x) for own in steep)

    def limited(node: Expr) -> Expr:
        first, *others = node.args
        return node.func(where(magnitude(first) > 0, smaller(first, 2**1023), _LEAST_NORMAL / 2**52), *others)

    return expression.replace(shrinks, limited)


class _Analysis:
    def __init__(self, program: Program, bindings: Mapping[Basic, Real], exact: bool, underflows: bool) -> None:
        self.program, self.values = program, dict(bindings)
        self.least = ZERO if exact else _LEAST_NORMAL
        self.underflow = self.least if underflows else ZERO  # it counts once something huge multiplies it
        self.errors: dict[Expr, _Error] = {}

    def value(self, expression: Basic) -> Basic:
        if expression not in self.values:
            for part in expression.args:
                self.value(part)
            self.values[expression] = self.program.let("term", plain(expression, self.values))
        return self.values[expression]

    def size(self, expression: Expr) -> Real:
        if expression.is_Number:
            return abs(expression) if expression.is_finite else ZERO
        return self.value(expression) if _is_nonnegative(expression) else magnitude(self.value(expression))

    def undefined(self, expression: Expr) -> Mask:
        """Whether a function that counts has no value at finite arguments."""
        if isinstance(expression, Where):
            chosen, (first, second) = self.value(expression.args[0]), map(self.undefined, expression.args[1:])
            either = first | second if isinstance(expression, Corner) else (chosen & first) | (~chosen & second)
            return self.program.let("undefined", either)
        found = reduce(Or, map(self.undefined, expression.args), S(expression is S.NaN))
        root = isinstance(expression, Pow) and not expression.exp.is_Integer
        if root or (isinstance(expression, Function) and not isinstance(expression, exp | Floor)):
            finite = self.program.let("finite", sum(map(self.size, expression.args), ZERO) < INFINITY)
            found |= finite & ~self.program.let("has_value", magnitude(self.value(expression)) >= 0)
        return self.program.let("undefined", found)

    def divides_by_rounding(self, expression: Expr) -> Mask:
        """Whether a divisor has cancelled to 0, and is uncertain."""
        powers = sorted(expression.atoms(Pow), key=str)
        divisors = (own.base for own in powers if own.exp.is_negative and own.base.is_Add)
        return reduce(Or, ((self.size(own) <= 0) & (self.absolute(own) > 0) for own in divisors), FALSE)

    def error(self, expression: Expr) -> _Error:
        if expression not in self.errors:
            amount, relative = self._derived(expression)
            self.errors[expression] = _Error(self.program.let("error", amount), relative)
        return self.errors[expression]

    def absolute(self, expression: Expr) -> Real:
        amount, relative = self.error(expression)
        return finite_or_zero(self.size(expression) * amount) if relative else amount

    def relative(self, expression: Expr) -> Real:
        amount, relative = self.error(expression)
        return amount if relative else amount / (self.size(expression) + self.least)

    def _derived(self, expression: Expr) -> _Error:
        if expression.is_Atom:
            inexact = expression.is_number and expression.is_finite and not _is_float64(expression)
            return _Error(_ARITHMETIC if inexact or isinstance(expression, Literal) else ZERO, True)
        if isinstance(expression, Floor):
            inner = expression.args[0]
            distance = magnitude(self.value(inner) - self.value(Floor(inner + S.Half)))
            doubt = self._in_doubt(inner, distance) | self._out_of_range(expression, inner)
            return _Error(masked(doubt, 1) / self.values[EPSILON], False)
        if isinstance(expression, Where):
            return self._choice(expression)
        if isinstance(expression, Add):
            return self._sum(expression)
        if isinstance(expression, Mul):
            return self._product(expression)
        if isinstance(expression, exp):
            lost = self.underflow / (self.size(expression) + self.least / 2**52) if self.underflow else ZERO
            return _Error(self.absolute(expression.args[0]) + _LIBRARY + lost, True)
        return self._power(expression) if isinstance(expression, Pow) else self._call(expression)

    def _in_doubt(self, function: Expr, distance: Real) -> Mask:
        """Whether rounding may carry a function across a distance, by more than x's own rounding would."""
        if not varies(function):
            return FALSE  # a tie between constants is decided as float64 has them
        allowed = _JUMP_ROUNDINGS * magnitude(self.values[x] * self.value(function.diff(x)))
        excess = self.values[EPSILON] * self.absolute(function) - self.values[SPACING] * allowed
        return self.program.let("in_doubt", distance < excess)

    def _out_of_range(self, switch: Switch, function: Expr) -> Mask:
        """Whether an overflow or an underflow in its function may have decided a comparison or a floor.

        It may have if the function is NaN or 0, or if float64's limits in their place give the other outcome.
        """
        steep = sorted((own for own in function.atoms(Pow, Function) if _is_steep(own)), key=str)
        if not (steep and self.least):
            return FALSE
        beyond, limits = FALSE, {}
        for own in steep:
            size, inside = self.size(own), self.size(own.args[0] if own.is_Pow else own.args[-1]) > 0
            beyond |= inside & ((size < self.least) | (size >= INFINITY))
            limit = where(size < self.least, self.least, clipped(self.value(own), -(2**1023), 2**1023))
            limits[own] = self.program.let("limit", where(inside, limit, self.value(own)))
        known = {own: value for own, value in self.values.items() if own.is_Atom}
        first, second = self.value(function), self.program.let("at_limits", plain(function, known | limits))
        if isinstance(switch, Floor):
            alike = magnitude(floor(first) - floor(second)) <= 0
        else:
            alike = ((first > 0) & (second > 0)) | ((first < 0) & (second < 0))
        return self.program.let("out_of_range", beyond & ~self.program.let("alike", alike))

    def _choice(self, choice: Expr) -> _Error:
        condition, first, second = choice.args
        errors = self.absolute(first), self.absolute(second)
        own = where(self.value(condition), *errors)
        gap = self.program.let("gap", magnitude(self.value(first) - self.value(second)) / self.values[EPSILON])
        if isinstance(choice, Corner):
            return _Error(larger(own, finite_or_zero(sum(errors, ZERO) - gap)), False)
        sides = [] if condition.has(EPSILON) else sorted(condition.atoms(Relational), key=str)
        doubts = [self._in_doubt(own.lhs - own.rhs, self.size(own.lhs - own.rhs)) for own in sides]
        doubts += (self._out_of_range(own, own.lhs - own.rhs) for own in sides)
        return _Error(own + where(reduce(Or, doubts, FALSE), gap, 0), False)

    def _sum(self, total: Expr) -> _Error:
        terms = total.args
        if _is_nonnegative(total) and all(self.error(term).relative for term in terms):
            # A small term's error counts by its share, and that of a term that has overflowed counts in full.
            shares = (where(self.size(own) < self.size(total), self.size(own) / self.size(total), 1) for own in terms)
            passed = (finite_or_zero(self.relative(own) * share) for own, share in zip(terms, shares, strict=True))
            return _Error(sum(passed, ZERO) + (len(terms) - 1) * _ARITHMETIC, True)
        partial_sums = (len(terms) - 2) * sum(map(self.size, terms), ZERO) + self.size(total)
        return _Error(sum(map(self.absolute, terms), ZERO) + _ARITHMETIC * finite_or_zero(partial_sums), False)

    def _product(self, product: Expr) -> _Error:
        factors = [own for own in product.args if own != -1]
        own = (len(factors) - 1) * _ARITHMETIC
        share = sum((self.relative(factor) for factor in factors if self.error(factor).relative), own)
        passed = [
            finite_or_zero(self.absolute(factor) * Mul(*(self.size(other) for other in factors if other != factor)))
            for factor in factors
            if not self.error(factor).relative
        ]
        return _Error(sum(passed, finite_or_zero(self.size(product) * share)), False) if passed else _Error(share, True)

    def _power(self, power: Expr) -> _Error:
        base, exponent = power.args
        own = max(abs(exponent) - 1, 0) * _ARITHMETIC if exponent.is_Integer else _LIBRARY
        if exponent.is_Integer and exponent > 0 and not self.error(base).relative:
            reach = self.size(base) + self.absolute(base) * self.values[EPSILON]
            return _Error(exponent * reach ** (exponent - 1) * self.absolute(base) + own * self.size(power), False)
        if (passed := self.absolute(exponent)) != 0:
            own += finite_or_zero(magnitude(log(self.size(base))) * passed)
        return _Error(self.size(exponent) * self.relative(base) + own, True)

    def _call(self, call: Expr) -> _Error:
        """Each argument's error times the function's slope, and the function's own."""
        stand_ins = [Dummy(real=True) for _ in call.args]
        general, values = call.func(*stand_ins), dict(zip(stand_ins, map(self.value, call.args), strict=True))
        passed: Real = ZERO
        for stand_in, argument in zip(stand_ins, call.args, strict=True):
            if (error := self.absolute(argument)) != 0:
                passed += finite_or_zero(magnitude(lowered(general.diff(stand_in), values)) * error)
        if isinstance(call, sin | cos):
            passed = smaller(passed, 2 / self.values[EPSILON])
        own = own_rounding(general).xreplace({general: self.value(call)}).xreplace(values)
        return _Error(passed + finite_or_zero(own) + self.underflow, False)


def _is_steep(part: Expr) -> bool:
    """Whether it can leave the range of float64 at ordinary arguments."""
    if isinstance(part, Pow):
        return not (part.exp.is_Number and abs(part.exp) <= _HIGHEST_GENTLE_POWER)
    return type(part).__name__ in _STEEP


def _is_float64(number: Expr) -> bool:
    return isinstance(number, Rational) and abs(number.p) < 2**53 and number.q.bit_count() == 1


def _is_nonnegative(expression: Expr) -> bool:
    if isinstance(expression, Add | Mul):
        return all(map(_is_nonnegative, expression.args))
    if isinstance(expression, Pow):
        return bool(expression.exp.is_even or expression.exp == S.Half or _is_nonnegative(expression.base))
    return isinstance(expression, exp | erfc | Literal) or bool(expression.is_Number and expression.is_nonnegative)
