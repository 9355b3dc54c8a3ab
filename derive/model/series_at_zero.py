"""A formula for B that is 0/0 at x = 0, such as 1 − (1 − eˣ)/backlog, has no digits left just below 0.

B just below 0 decides whether there is a backlog at all, so there the formula gives way to its series.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import mpmath
from sympy import (
    Abs,
    Add,
    Dummy,
    Expr,
    Max,
    Min,
    Order,
    Piecewise,
    PoleError,
    Pow,
    Rational,
    S,
    ceiling,
    exp,
    floor,
    lambdify,
    log,
    sign,
)
from sympy.codegen.cfunctions import expm1, log1p

from derive.model.symbols import x
from derive.support.deadline import within
from derive.support.errors import Fault, InputError

_TERMS, _SECONDS = 12, 8
_PROBES = (-1e-9, -1e-20, -1e-40)


def with_series_at_zero(defection: Expr, epsilon: Expr) -> Expr:
    """The same B, with a series wherever it would cancel and that series has converged to `epsilon`."""
    if not _cancels(defection):
        return defection
    if defection.has(Piecewise, Min, Max, Abs, sign, floor, ceiling):
        return _in_parts(defection, epsilon)
    with suppress(TimeoutError):
        if terms := within(_SECONDS, _series_terms, defection):
            # B is a share, so an absolute error is what counts, whatever the unit of x.
            return Piecewise((Add(*terms), sum(map(Abs, terms[-2:])) < epsilon), (defection, True))
    cause = "loses all its digits just below x = 0, and no series was found for it"
    fix = "Give its limit there, as in piecewise(backlog < 1e-6, LIMIT, FORMULA)."
    raise InputError(Fault("defection.formula", cause, fix))


def _in_parts(expression: Expr, epsilon: Expr) -> Expr:
    if isinstance(expression, Piecewise):
        return Piecewise(*((with_series_at_zero(value, epsilon), condition) for value, condition in expression.args))
    options = {"evaluate": False} if isinstance(expression, Min | Max) else {}
    return expression.func(*(with_series_at_zero(part, epsilon) for part in expression.args), **options)


def _cancels(expression: Expr) -> bool:
    """Whether 53 bits and many more disagree near 0 on a finite value, for unremarkable values of the parameters."""
    others = sorted(expression.free_symbols - {x}, key=str)
    # With expm1 the value would keep its digits, but its slope and its enclosure would still be 0/0.
    expression = _by_definitions(expression).xreplace(
        {symbol: Rational(7 + place % 9, 11) for place, symbol in enumerate(others)}
    )
    if not any(power.exp.is_negative and power.base.has(x) for power in expression.atoms(Pow)):
        return False
    values = [_values_near_zero(expression, bits) for bits in (53, 1000)]
    return any(abs(true) < 1e3 and not abs(rough - true) < 1e-12 for rough, true in zip(*values, strict=True))


def _values_near_zero(expression: Expr, bits: int) -> Iterator[float]:
    context = mpmath.mp.clone()
    context.prec = bits
    functions = {name: getattr(context, name) for name in dir(context)}
    functions["exp"] = lambda value: context.inf if value > 1e5 else context.exp(value)  # or a tower never ends
    function = lambdify(x, expression, [functions, "mpmath"])
    for point in _PROBES:
        try:
            yield float(function(context.mpf(point)))
        except (ArithmeticError, TypeError, ValueError):
            yield math.nan


def _by_definitions(expression: Expr) -> Expr:
    return expression.replace(expm1, lambda t: exp(t) - 1).replace(log1p, lambda t: log(1 + t))


def _series_terms(expression: Expr) -> list[Expr]:
    """The terms of the series below 0, by rising power, or none if there is no such series."""
    backlog = Dummy(positive=True)
    with suppress(NotImplementedError, PoleError, ValueError, TypeError):
        series = _by_definitions(expression).subs(x, -backlog).series(backlog, 0, _TERMS)
        by_power: dict[Expr, Expr] = {}
        for term in Add.make_args(series.removeO().expand()):
            coefficient, power = term.as_coeff_exponent(backlog)
            by_power[power] = by_power.get(power, S.Zero) + coefficient
        if series.has(Order) and len(by_power) > 2 and all(power.is_Rational and power >= 0 for power in by_power):
            return [(by_power[power] * backlog**power).subs(backlog, -x) for power in sorted(by_power)]
    return []
