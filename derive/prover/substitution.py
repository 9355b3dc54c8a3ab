"""Substitution that simplifies nothing. SymPy's own would turn k/k into 1, and forget the pole at 0."""

from collections.abc import Mapping

import sympy as sp
from sympy import Basic, Dummy, Expr, Symbol

from derive.prover.domains import Foreign


def substituted(expression: Basic, values: Mapping[Symbol, Expr]) -> Basic:
    """The expression as it is written, with values for free symbols. No bound variable captures a value's symbols."""
    if expression in values:
        return values[expression]
    if not expression.has(*values):
        return expression
    if isinstance(expression, sp.Limit):
        body, name, target, direction = expression.args
        own = _renamed(name)
        return sp.Limit(substituted(body, {**values, name: own}), own, substituted(target, values), direction)
    if isinstance(expression, sp.Integral | sp.Sum | sp.Product):
        body, (name, *ends) = outermost(expression)
        own = _renamed(name)
        span = (own, *(substituted(end, values) for end in ends))
        return over(expression.func, substituted(body, {**values, name: own}), span)
    if isinstance(expression, sp.Derivative):
        if not all(values.get(name, name).is_Symbol for name in expression.variables):
            raise Foreign
        return sp.Derivative(*(substituted(each, values) for each in (expression.expr, *expression.variables)))
    return rebuilt(expression, [substituted(argument, values) for argument in expression.args])


def rebuilt(expression: Basic, arguments: list[Basic]) -> Basic:
    """The same operation on other arguments, left unevaluated."""
    if isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Min | sp.Max) or expression.is_Relational:
        return expression.func(*arguments, evaluate=False)
    return Basic.__new__(expression.func, *arguments) if expression.is_Boolean else expression.func(*arguments)


def outermost(expression: Expr) -> tuple[Expr, tuple[Expr, ...]]:
    """The body of an integral, sum or product, and its last range: the variable, then the ends."""
    *inner, span = expression.limits
    return over(expression.func, expression.function, *inner) if inner else expression.function, tuple(span)


def over(kind: type[Expr], body: Expr, *spans: tuple[Expr, ...]) -> Expr:
    """An integral, sum or product. SymPy's constructors would rearrange a body that holds a Piecewise."""
    whole = Expr.__new__(kind, body, *(sp.Tuple(*span) for span in spans))
    whole.is_commutative = True
    return whole


def _renamed(name: Symbol) -> Dummy:
    return Dummy(name.name, **{"integer" if name.is_integer else "real": True})
