"""An integrand in the form that can be integrated over a region: its conditions on x as cuts, its exponentials apart.

Where a comparison can be solved for x it becomes `Above(c)`, and c an edge between regions. Each condition is then
constant on a region, and a sum of polynomials times exponentials has a closed form there.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive.model import symbols as s
from derive.model.symbols import x

HIGHEST_DEGREE = 8  # of a polynomial that gets a closed form: expanding it about an edge may lose a bit a degree
_MOST_TERMS = 40
_MOST_BRANCHES = 6  # choices inside one comparison, each of which doubles its cases
# What the place of a cut may depend on: it is the same in every region.
_IN_CUTS = {s.plant_capacity, s.demand, *s.in_state, s.state_label, s.point}


class Above(Boolean):
    """`Above(c, strict)` is x > c, or x ≥ c if not strict. It does not hold the symbol x."""

    def __new__(cls, cut: Expr | int, strict: Boolean | bool = True) -> "Above":
        return Basic.__new__(cls, sp.sympify(cut), sp.sympify(strict))

    @property
    def cut(self) -> Expr:
        return self.args[0]

    def at(self, position: Expr) -> Boolean:
        """The comparison itself, for a value of x."""
        return position > self.cut if self.args[1] else position >= self.cut


class If(sp.Function):
    """`If(condition, a, b)`. Unlike `Piecewise`, it never rearranges its condition."""

    is_commutative = True
    is_number = False

    @classmethod
    def eval(cls, condition: Boolean, chosen: Expr, other: Expr) -> Expr | None:
        if condition is S.true or chosen == other:
            return chosen
        return other if condition is S.false else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        condition, chosen, other = self.args
        return self.func(condition, chosen.diff(symbol), other.diff(symbol))


class Output(sp.Function):
    """`Output(k)` is the rate of source k."""

    is_commutative = True
    is_number = False


class Term(NamedTuple):
    """factor · exp(exponent)."""

    factor: Expr
    exponent: Expr


def with_cuts(expression: Basic) -> Basic:
    """An expression in x and the backlog as one in x alone, with `If` for its choices and `Above` where it can be."""
    if expression == s.backlog:
        return If(Above(0, False), 0, -x)
    if not expression.args:
        return expression
    if isinstance(expression, sp.Piecewise):
        pieces = [(with_cuts(value), with_cuts(condition)) for value, condition in expression.args]
        return reduce(lambda other, piece: If(piece[1], piece[0], other), reversed(pieces), S.NaN)
    parts = [with_cuts(part) for part in expression.args]
    if isinstance(expression, Relational):
        return _comparison(expression.func, parts[0] - parts[1])
    if isinstance(expression, sp.ITE):
        return (parts[0] & parts[1]) | (~parts[0] & parts[2])
    if isinstance(expression, sp.sign):
        return If(_comparison(sp.Gt, parts[0]), 1, If(_comparison(sp.Lt, parts[0]), -1, 0))
    if isinstance(expression, sp.Abs):
        return _corner(parts[0], parts[0], -parts[0]) or sp.Abs(*parts, evaluate=False)
    if isinstance(expression, sp.Max | sp.Min):
        return reduce(lambda a, b: _extreme(expression.func, a, b), parts)
    return expression.func(*parts)


def _extreme(kind: type, first: Expr, second: Expr) -> Expr:
    gap = first - second if kind is sp.Max else second - first
    return _corner(gap, first, second) or kind(first, second, evaluate=False)


def _corner(gap: Expr, chosen: Expr, other: Expr) -> Expr | None:
    """A choice by the sign of `gap` between values that agree where it is 0, if its place on the axis can be found."""
    condition = _solved(sp.Ge, gap, _MOST_BRANCHES) if gap.has(x) else None
    if condition is None:
        return None
    # Either side will do at the corner itself, so all corners at one point share one condition.
    condition = condition.xreplace(
        {above: Above(above.cut, False) for above in condition.atoms(Above) - gap.atoms(Above)}
    )
    return If(condition.args[0], other, chosen) if isinstance(condition, sp.Not) else If(condition, chosen, other)


def _comparison(kind: type, gap: Expr) -> Boolean:
    solved = _solved(kind, gap, _MOST_BRANCHES)
    return kind(gap, 0, evaluate=False) if solved is None else solved


def _solved(kind: type, gap: Expr, branches: int) -> Boolean | None:
    """`kind(gap, 0)` in terms of cuts, or None."""
    if gap.has(x) and (inverted := _without_rising_function(gap)):
        # Where the function has no value the comparison is false, as it is in floating point.
        parts = _solved(kind, inverted[0], branches), _solved(sp.Ge, inverted[1], branches)
        return None if parts[0] is None or parts[1] is None else parts[0] & parts[1]
    if gap.has(S.ComplexInfinity, S.NaN, S.ImaginaryUnit):
        return None
    if not gap.has(x):
        return kind(gap, 0, evaluate=gap.is_number and gap.is_extended_real is True)
    for choice in sp.preorder_traversal(gap):
        if isinstance(choice, If) and choice.has(x, Above):
            condition, *values = choice.args
            if not branches or condition.has(x):
                return None
            first, second = (_solved(kind, gap.xreplace({choice: value}), branches - 1) for value in values)
            return None if first is None or second is None else (condition & first) | (~condition & second)
    found = _sign_changes(gap)
    if found is None:
        return None
    cuts, signs = found
    at_cuts = bool(kind(0, 0))
    ends = [(S.true, S.true), *((Above(cut), Above(cut, False)) for cut in cuts), (S.false, S.false)]
    between = [low[at_cuts] & ~high[not at_cuts] for low, high in pairwise(ends)]  # closed if the cuts count
    held = [stretch for stretch, sign in zip(between, signs, strict=True) if kind(sign, 0)]
    alone = (not (kind(below, 0) or kind(above, 0)) for below, above in pairwise(signs))
    points = [~strict & weak for (strict, weak), lone in zip(ends[1:-1], alone, strict=True) if lone and at_cuts]
    return sp.Or(*held, *points)


def _without_rising_function(gap: Expr) -> tuple[Expr, Expr] | None:
    """For a·f(u) + b, with f exp, log or a root: something with its sign, and something ≥ 0 where it has a value."""
    constant, varying = gap.as_independent(x, as_Add=True)
    scale, call = varying.as_independent(x, as_Add=False)
    level = -constant / scale
    if not (level.is_number and level.is_real and scale.is_number and scale.is_real):
        return None
    if isinstance(call, sp.log):
        return sp.sign(scale) * (call.args[0] - sp.exp(level)), call.args[0]
    base, exponent = call.as_base_exp()
    if level > 0 and base.is_number and base.is_positive:
        return sp.sign(scale) * (exponent * sp.log(base) - sp.log(level)), S.One
    if level > 0 and exponent.is_Rational and exponent > 0 and not exponent.is_Integer:
        return sp.sign(scale) * (base - level ** (1 / exponent)), base
    return None


def _sign_changes(gap: Expr) -> tuple[list[Expr], list[int]] | None:
    """The rising points at which a line or a rational function is 0 or has a pole, and its signs around them."""
    slope = gap.diff(x)
    if degree(gap) == 1 and gap.free_symbols - {x} <= _IN_CUTS and (slope.is_positive or slope.is_negative):
        return [sp.expand(-gap.xreplace({x: 0}) / slope)], [-1, 1] if slope.is_positive else [1, -1]
    if gap.free_symbols != {x} or not gap.is_rational_function(x):
        return None
    same_sign = sp.Mul(*sp.together(gap).as_numer_denom())
    if not 0 < (degree(same_sign) or 0) <= HIGHEST_DEGREE:
        return None
    polynomial = sp.Poly(same_sign, x)
    if polynomial.domain not in (sp.ZZ, sp.QQ):
        return None
    roots = polynomial.real_roots(multiple=False)
    if any(root.has(sp.CRootOf) for root, _ in roots):
        return None
    signs = [int(sp.sign(polynomial.LC()))]
    for _, multiplicity in reversed(roots):
        signs.insert(0, signs[0] * (-1) ** multiplicity)
    return [root for root, _ in roots], signs


def cuts_of(integrands: Iterable[Expr]) -> list[Expr]:
    """The points, other than 0, at which one of the integrands changes its form."""
    return list(sp.ordered({above.cut for integrand in integrands for above in integrand.atoms(Above)} - {S.Zero}))


def unsolved(integrand: Expr, smooth: bool) -> list[Basic]:
    """The comparisons, floors and ceilings that change with x at no cut. Where B is `smooth`, so do the orders."""
    varying = (x, s.orders) if smooth else (x,)
    return [each for each in sp.ordered(integrand.atoms(Relational, sp.floor, sp.ceiling)) if each.has(*varying)]


def is_polynomial(expression: Expr) -> bool:
    """Whether it is made of sums, products and choices alone, and so has a value wherever its symbols do."""
    if isinstance(expression, If):
        sides = (side for relation in expression.args[0].atoms(Relational) for side in relation.args)
        return all(map(is_polynomial, (*sides, *expression.args[1:])))
    if isinstance(expression, sp.Pow) and expression.exp.is_Integer and 0 < expression.exp <= HIGHEST_DEGREE:
        return is_polynomial(expression.base)
    if isinstance(expression, sp.Add | sp.Mul):
        return all(map(is_polynomial, expression.args))
    return bool(expression.is_real if expression.is_number else expression.is_Symbol or isinstance(expression, Output))


def degree(expression: Expr) -> int | None:
    """The degree in x on any one region, or None if it is no polynomial there."""
    if not expression.has(x):
        return 0
    if expression == x:
        return 1
    if isinstance(expression, sp.Pow):
        base = degree(expression.base)
        whole = expression.exp.is_Integer and expression.exp > 0
        return base * int(expression.exp) if whole and base is not None else None
    if isinstance(expression, If) and not expression.args[0].has(x):
        parts = expression.args[1:]
    elif isinstance(expression, sp.Add | sp.Mul):
        parts = expression.args
    else:
        return None
    degrees = [own for own in map(degree, parts) if own is not None]
    if len(degrees) < len(parts):
        return None
    return sum(degrees) if isinstance(expression, sp.Mul) else max(degrees)


def has_closed_form(integrand: Expr) -> bool:
    """Whether each term is a polynomial times the exponential of a line, on any region."""
    return all(
        degree(term.factor) in range(HIGHEST_DEGREE + 1) and degree(term.exponent) in (0, 1)
        for term in exponential_terms(integrand)
    )


def exponential_terms(expression: Expr) -> list[Term]:
    """Terms that sum to the integrand. An exponent may then join the flux's own, where apart either would overflow.

    Factors are left as they were written, since (x − 1000)² loses its digits once it is multiplied out.
    """
    if isinstance(expression, sp.sinh | sp.cosh) and expression.has(x):
        [angle], sign = expression.args, 1 if isinstance(expression, sp.cosh) else -1
        return [Term(S.Half, angle), Term(sign * S.Half, -angle)]
    base, power = expression.as_base_exp()
    if power.has(x) and base.is_positive:
        return [Term(S.One, power * sp.log(base))]
    whole = [Term(expression, S.Zero)]
    if isinstance(expression, If):
        condition, *values = expression.args
        chosen, other = map(exponential_terms, values)
        split = [Term(*(If(condition, part, 0) for part in term)) for term in chosen]
        split += [Term(*(If(condition, 0, part) for part in term)) for term in other]
    elif isinstance(expression, sp.Add):
        split = [term for part in expression.args for term in exponential_terms(part)]
    elif isinstance(expression, sp.Mul):
        split = reduce(_multiplied, map(exponential_terms, expression.args))
    elif power.is_Integer and 1 < power <= HIGHEST_DEGREE:
        split = reduce(_multiplied, [exponential_terms(base)] * int(power))
    else:
        return whole
    return _collected(split) if any(term.exponent != 0 for term in split) else whole


def _multiplied(first: list[Term], second: list[Term]) -> list[Term]:
    if len(first) * len(second) > _MOST_TERMS:
        first, second = ([Term(sp.Add(*(f * sp.exp(e) for f, e in terms)), S.Zero)] for terms in (first, second))
    return _collected([Term(a.factor * b.factor, a.exponent + b.exponent) for a, b in product(first, second)])


def _collected(terms: list[Term]) -> list[Term]:
    factors: dict[Expr, Expr] = {}
    for factor, exponent in terms:
        factors[exponent] = factors.get(exponent, S.Zero) + factor
    return [Term(factor, exponent) for exponent, factor in factors.items() if factor != 0] or [Term(S.Zero, S.Zero)]
