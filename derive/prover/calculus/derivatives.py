"""Derivatives: by the rules away from corners, and by the definition on them."""

from dataclasses import replace

import sympy as sp
from sympy import Dummy, Expr, Symbol

from derive.prover.algebra.branching import EACH_SIGN, Case, Cases, Corner, Resolve, up_to_corners
from derive.prover.algebra.facts import Facts
from derive.prover.as_written import substituted
from derive.prover.calculus.limits import limit
from derive.prover.calculus.proposals import accept
from derive.prover.domains import CALCULUS, INFINITIES, ZERO, Foreign


def derivative(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated derivative."""
    *inner, variable = expression.variables
    if variable.is_integer:
        raise Foreign
    body = sp.Derivative(expression.expr, *inner) if inner else expression.expr
    # The body's form must hold on both sides of the point, so only facts that do may be used.
    lasting = tuple(
        (fact, signs)
        for fact, signs in case.facts.known
        if not fact.has(variable) or (0 not in signs and not fact.has(sp.floor, sp.ceiling, *CALCULUS))
    )
    around = replace(case, facts=Facts(lasting), moving=case.moving | {variable})
    for inside, form in up_to_corners(body, variable, around, resolve):
        part = replace(case.adding(inside.facts.known), caveats=inside.caveats)
        if isinstance(form, Corner):
            # If the variable already moves, this split hands the corner to the outer derivative.
            for piece, signs in part.split(form.expression, *EACH_SIGN):
                if signs == ZERO:
                    yield from _on_corner(body, variable, piece, resolve)
                elif (form.expression, signs) in case.facts.known:  # and yet it does not last
                    raise Foreign
                else:
                    yield from derivative(expression, piece.adding([(form.expression, signs)]), resolve)
        elif form is None or form in INFINITIES:
            yield part, None
        elif form.has(*CALCULUS):
            yield part, expression
        else:
            yield from accept(form.diff(variable), expression, part, resolve)


def _on_corner(body: Expr, variable: Symbol, case: Case, resolve: Resolve) -> Cases:
    for part, value in resolve(body, case):
        if value is None or value in INFINITIES:
            yield part, None
        elif body.has(*CALCULUS):
            yield part.noting("unexamined"), sp.Derivative(body, variable)
        else:
            step = Dummy("step", real=True)
            rise = sp.Add(substituted(body, {variable: variable + step}), -value, evaluate=False)
            for last, slope in limit(sp.Limit(sp.Mul(rise, 1 / step, evaluate=False), step, 0, "+-"), part, resolve):
                yield last, None if slope in INFINITIES else slope
