"""Limits. Each sign that depends on the variable is the one that it ends with, and an expansion does the rest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr

from derive.prover.algebra.branching import Case, Cases, Corner, Resolve, ordering, up_to_corners
from derive.prover.algebra.vanishing import vanishes
from derive.prover.as_written import renamed, substituted
from derive.prover.calculus.expansions import Approach
from derive.prover.calculus.growth import Intractable, in_each_ordering
from derive.prover.calculus.proposals import accept
from derive.prover.domains import CALCULUS, INFINITIES, NONZERO, POSITIVE, ZERO

_OUTSIDE = sp.nan  # the limit from a side on which the function has no values
_MOST_SIGNS = 20


def limit(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated limit. Each side on which the function has values must give the same."""
    written, name, point, direction = expression.args
    variable = renamed(name)
    body = substituted(written, {name: variable})
    for start, target in resolve(point, case):
        if target is None or target.has(*CALCULUS):
            yield (start, None) if target is None else (start.noting("unexamined"), expression)
            continue
        sides = [1 if mark == "+" else -1 for mark in ("+" if target in INFINITIES else direction.name)]
        one, *other = (Approach(variable, target, side) for side in sides)
        for part, first in one_sided(body, one, start, resolve):
            if first is None or first.has(*CALCULUS):
                yield part, first
                continue
            for last, second in one_sided(body, other[0], part, resolve) if other else [(part, _OUTSIDE)]:
                yield from _agreed(first, second, last)


def one_sided(body: Expr, approach: Approach, case: Case, resolve: Resolve) -> Cases:
    """The cases of a limit from one side."""
    variable, target = approach.variable, approach.target
    unknown = sp.Limit(body, variable, target, "+" if approach.side > 0 else "-")
    inside = replace(case, bound=case.bound | {variable})
    if target not in INFINITIES:
        inside = inside.given(approach.side * (variable - target), POSITIVE)
    for part, form in _final_forms(body, approach, inside, resolve, 0):
        outer = case.with_facts_of(part, variable)
        if form is None or isinstance(form, Intractable) or form.has(*CALCULUS):
            yield (outer, _OUTSIDE) if form is None else (outer.noting("unexamined"), unknown)
        elif not form.has(variable):
            yield outer, form
        else:
            yield from _value(form, approach, unknown, outer, resolve)


def _value(form: Expr, approach: Approach, unknown: Expr, case: Case, resolve: Resolve) -> Cases:
    for part, value in in_each_ordering(partial(approach.limit, form), case):
        if isinstance(value, Intractable):
            yield part.noting("unexamined"), unknown
        else:
            yield from [(part, None)] if value is None else accept(value, unknown, part, resolve)


def _agreed(first: Expr, second: Expr | None, case: Case) -> Cases:
    if second is None or second.has(*CALCULUS):
        yield case, second
    elif _OUTSIDE in (first, second):
        yield case, next((side for side in (first, second) if side is not _OUTSIDE), None)
    elif vanishes(ordering(first, second), case.facts):
        yield case, first
    else:
        for part, signs in case.split(ordering(first, second), ZERO, NONZERO):
            yield part, first if signs == ZERO else None


def _final_forms(
    body: Expr, approach: Approach, case: Case, resolve: Resolve, settled: int
) -> Iterator[tuple[Case, Expr | Intractable | None]]:
    """The body's form near enough to the target."""
    for inside, form in up_to_corners(body, approach.variable, case, resolve):
        if not isinstance(form, Corner):
            yield inside, form
            continue
        outer = replace(inside, facts=inside.facts.without(approach.variable))
        for part, sign in in_each_ordering(partial(approach.sign, form.expression), outer):
            narrowed = inside.adding(part.facts.known)
            if isinstance(sign, Intractable) or settled > _MOST_SIGNS:
                yield narrowed, Intractable()
            else:
                signed = narrowed.adding([(form.expression, frozenset({sign}))])
                yield from _final_forms(body, approach, signed, resolve, settled + 1)
