"""Where each function has a real value. The proof and the search both go by these tables."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr
from sympy.polys.polyerrors import BasePolynomialError

Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
NONZERO, NONNEGATIVE, NONPOSITIVE = NEGATIVE | POSITIVE, ZERO | POSITIVE, NEGATIVE | ZERO
ANY = NONZERO | ZERO

# The signs of left − right for which each comparison is true.
RELATIONS = {"<": NEGATIVE, "<=": NONPOSITIVE, "==": ZERO, "!=": NONZERO, ">=": NONNEGATIVE, ">": POSITIVE}

# Functions that are continuous wherever they have a value, with the signs that they need.
DOMAINS: dict[type, Callable[[Expr], list[tuple[Expr, Signs]]]] = {
    **dict.fromkeys((sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh, sp.erf), lambda _: []),
    **dict.fromkeys((sp.asin, sp.acos), lambda t: [(t + 1, NONNEGATIVE), (t - 1, NONPOSITIVE)]),
    sp.erfi: lambda _: [],
    sp.log: lambda t: [(t, POSITIVE)],
    sp.gamma: lambda t: [(t, POSITIVE)],
    sp.factorial: lambda t: [(t + 1, POSITIVE)],
    sp.acosh: lambda t: [(t - 1, NONNEGATIVE)],
    sp.atanh: lambda t: [(t + 1, POSITIVE), (t - 1, NEGATIVE)],
}


def _over(t: Expr) -> Expr:
    return sp.Pow(t, -1, evaluate=False)


def _ratio(above: Expr, below: Expr) -> Expr:
    return sp.Mul(above, _over(below), evaluate=False)


def _of_reciprocal(function: type) -> Callable[[Expr], Expr]:
    return lambda t: function(_over(t), evaluate=False)


def _reciprocal_of(function: type) -> Callable[[Expr], Expr]:
    return lambda t: _over(function(t, evaluate=False))


# The other functions, in terms of those. Nothing is evaluated, or a zero denominator could cancel.
_DEFINITIONS: dict[type, Callable[..., Expr]] = {
    sp.tan: lambda t: _ratio(sp.sin(t, evaluate=False), sp.cos(t, evaluate=False)),
    sp.cot: lambda t: _ratio(sp.cos(t, evaluate=False), sp.sin(t, evaluate=False)),
    sp.sec: _reciprocal_of(sp.cos),
    sp.csc: _reciprocal_of(sp.sin),
    sp.coth: _reciprocal_of(sp.tanh),
    sp.sech: _reciprocal_of(sp.cosh),
    sp.csch: _reciprocal_of(sp.sinh),
    sp.acot: _of_reciprocal(sp.atan),
    sp.asec: _of_reciprocal(sp.acos),
    sp.acsc: _of_reciprocal(sp.asin),
    sp.acoth: _of_reciprocal(sp.atanh),
    sp.asech: _of_reciprocal(sp.acosh),
    sp.acsch: _of_reciprocal(sp.asinh),
    sp.erfc: lambda t: 1 - sp.erf(t, evaluate=False),
}

CALCULUS = (sp.Derivative, sp.Integral, sp.Limit, sp.Sum, sp.Product)
CORNERS = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign)
INFINITIES = (sp.oo, -sp.oo)

# The ways in which SymPy says that it cannot do something.
GIVING_UP = (ArithmeticError, AttributeError, RuntimeError, TypeError, ValueError, sp.PoleError, BasePolynomialError)


def definition(expression: Expr) -> Expr | None:
    """The expression in terms of the functions that have a domain here, if it is not yet."""
    if isinstance(expression, sp.log) and len(expression.args) == 2:
        return _ratio(*(sp.log(each, evaluate=False) for each in expression.args))
    return _DEFINITIONS[expression.func](*expression.args) if expression.func in _DEFINITIONS else None


def gap(left: Expr, right: Expr) -> Expr:
    """left − right, with nothing cancelled."""
    return sp.Add(left, sp.Mul(-1, right, evaluate=False), evaluate=False)
