"""The value of calculus at a point. The numbers go in first, so nothing is taken to be generic.

Each function here is a `calculus` for an Enclosure.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from flint import arb
from sympy import Expr

from derive.prover.algebra.branching import Case, Corner
from derive.prover.algebra.facts import Facts
from derive.prover.as_written import substituted
from derive.prover.cases import resolve
from derive.prover.domains import CALCULUS, GIVING_UP, INFINITIES, ZERO, Foreign
from derive.prover.enclosure import Enclosure, Undefined, Unsure, Value, as_ball
from derive.prover.points import quadrature

_QUICK_BITS = 48
_MOST_BITS = 150  # of a quadrature
_LOST_BITS = 12
_FINE_BITS = 1200
_STEP = sp.Rational(1, 2**80)
_MARGIN = 1000  # an estimate's radius, over the change that it last showed
_LARGEST_PARAMETER = 100  # with a larger one, or a smaller than its reciprocal, a limit may be far off yet


def enclosed(at: Enclosure, expression: Expr) -> Value:
    """A rigorous value: by Arb's quadrature or summation, or from a closed form that the prover has checked."""
    ball = _by_arb(at, expression, _QUICK_BITS)
    if ball is not None and ball.rel_accuracy_bits() >= _QUICK_BITS - _LOST_BITS:
        ball = _by_arb(at, expression, min(at.bits, _MOST_BITS))
    if ball is not None and ball.rel_accuracy_bits() >= at.bits - _LOST_BITS:
        return ball
    with suppress(Unsure):
        value = _closed_form(at, expression, tabled=False)
        if ball is None or ball.overlaps(as_ball(value)):
            return value
    if ball is None:
        raise Unsure
    return ball


def from_tables(at: Enclosure, expression: Expr) -> Value:
    """A value that may rest on a closed form of SymPy's that nothing has checked."""
    with suppress(Unsure):
        return _closed_form(at, expression, tabled=True)
    return enclosed(at, expression)


def estimated(at: Enclosure, expression: Expr) -> Value:
    """A quick value that owes nothing to the proof's rules. That of a limit or a derivative is no guarantee."""
    if isinstance(expression, sp.Limit):
        return _approached(at, expression)
    if isinstance(expression, sp.Derivative):
        return _difference_quotient(at, expression)
    if (ball := _by_arb(at, expression, _QUICK_BITS)) is None:
        raise Unsure
    return ball


def _by_arb(at: Enclosure, expression: Expr, bits: int) -> arb | None:
    if not isinstance(expression, sp.Integral | sp.Sum) or expression.has(sp.Derivative):
        return None
    return _summed(substituted(expression, at.point), bits)


@lru_cache(maxsize=256)
def _summed(expression: Expr, bits: int) -> arb | None:
    with suppress(Unsure, *GIVING_UP):
        return (quadrature.integral if isinstance(expression, sp.Integral) else quadrature.series)(expression, bits)
    return None


def _closed_form(at: Enclosure, expression: Expr, tabled: bool) -> Value:
    moving = {name for each in expression.atoms(sp.Derivative) for name in each.variables} & expression.free_symbols
    fixed = substituted(expression, {symbol: value for symbol, value in at.point.items() if symbol not in moving})
    start = Case(Facts(tuple((name - at.point[name], ZERO) for name in sp.ordered(moving))))
    try:
        [(case, form)] = resolve(fixed, start)
    except (Corner, Foreign, *GIVING_UP):  # among them, more cases than one
        raise Unsure from None
    if ("tabled" in case.caveats and not tabled) or (form is not None and form.has(*CALCULUS)):
        raise Unsure
    if form is None:
        raise Undefined
    return at.value(form)


def _approached(at: Enclosure, limit: Expr) -> Value:
    """Where three values, each 2^80 times nearer than the last, seem to be going."""
    body, variable, target, direction = limit.args
    sizes = [abs(at.ball(symbol)) for symbol in limit.free_symbols]
    if body.has(*CALCULUS) or any(size > _LARGEST_PARAMETER or 0 < size < 1 / _LARGEST_PARAMETER for size in sizes):
        raise Unsure
    end = substituted(target, at.point)
    step = _STEP if "+" in direction.name else -_STEP
    places = (sp.sign(end) / _STEP**k if end in INFINITIES else end + step * _STEP ** (k - 1) for k in (1, 2, 3))
    try:
        first, second, third = (Enclosure({**at.point, variable: place}, _FINE_BITS).ball(body) for place in places)
    except Undefined:
        raise Unsure from None
    if third / second > _MARGIN and second / first > _MARGIN:
        return math.inf if third > 0 else -math.inf
    change = (second - first).abs_upper() + arb(2) ** -(_FINE_BITS // 2)
    if not _MARGIN * abs(third - second) < change:
        raise Unsure
    return third + arb(0, change)


def _difference_quotient(at: Enclosure, derivative: Expr) -> Value:
    *inner, variable = derivative.variables
    if len(inner) > 2:
        raise Unsure
    body = sp.Derivative(derivative.expr, *inner) if inner else derivative.expr
    # An outer step must be the longer, or the inner estimate's radius would swamp it.
    step = _STEP ** (2 ** (2 - len(inner)))
    fine = Enclosure(at.point, _FINE_BITS, estimated)
    here = fine.ball(body)
    if variable not in at.point:  # so the body does not hold it
        return Fraction(0)
    try:
        slope, *others = (
            (fine.moved(variable, at.point[variable] + k * step).ball(body) - here) / fine.ball(k * step)
            for k in (1, -1, 2)
        )
    except Undefined:
        raise Unsure from None
    radius = _MARGIN * sum((abs(slope - other) for other in others), arb(0))
    if not _MARGIN * radius < 1 + abs(slope):  # a corner, perhaps
        raise Unsure
    return slope + arb(0, radius)
