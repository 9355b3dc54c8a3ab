"""Derivatives: by the rules away from corners, and by the definition on them."""

from dataclasses import replace

import sympy as sp
from sympy import Dummy, Expr, Symbol

from derive.prover.algebra.branching import Case, Cases, Corner, Resolve
from derive.prover.calculus.limits import limit
from derive.prover.domains import CALCULUS, INFINITIES, NONZERO, ZERO


def derivative(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated derivative."""
    *inner, variable = expression.variables
    body = sp.Derivative(expression.expr, *inner) if inner else expression.expr
    try:
        forms = list(resolve(body, replace(case, moving=case.moving | {variable})))
    except Corner as corner:
        if variable in case.moving or not corner.expression.has(variable):
            raise
        for part, signs in case.split(corner.expression, NONZERO, ZERO):
            if signs == ZERO:
                yield from _on_corner(body, variable, part, resolve)
            elif 0 in part.facts.signs(corner.expression):
                yield part, expression
            else:
                yield from derivative(expression, part, resolve)
        return
    for part, form in forms:
        if form is None or form.has(*CALCULUS):
            yield case.with_facts_of(part), None if form is None else expression
        else:
            yield from resolve(form.diff(variable), case.with_facts_of(part))


def _on_corner(body: Expr, variable: Symbol, case: Case, resolve: Resolve) -> Cases:
    for part, value in resolve(body, case):
        if value is None or body.has(*CALCULUS):
            yield part, None if value is None else sp.Derivative(body, variable)
            continue
        step = Dummy(real=True)
        quotient = (body.xreplace({variable: variable + step}) - value) / step
        for last, slope in limit(sp.Limit(quotient, step, 0, "+-"), part, resolve):
            yield last, None if slope in INFINITIES else slope
