"""Limits. Each sign that depends on the variable is the one that it ends with, and SymPy does the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Dummy, Expr, Symbol

from derive.prover.algebra.branching import EACH_SIGN, Case, Cases, Corner, Resolve, ordering
from derive.prover.algebra.vanishing import vanishes
from derive.prover.calculus.proposals import accept, ask, insist
from derive.prover.domains import CALCULUS, INFINITIES, NONZERO, POSITIVE, ZERO, Signs

_OUTSIDE = sp.nan  # the limit from a side on which the function has no values
_SMALL = Dummy("h", positive=True)
_MOST_SIGNS = 20


def limit(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated limit. Each side on which the function has values must give the same."""
    body, name, point, direction = expression.args
    variable = Dummy(real=True)
    for start, target in resolve(point, case):
        if target is None:
            yield start, None
            continue
        sides = [1 if mark == "+" else -1 for mark in ("+" if target in INFINITIES else direction.name)]
        one, *other = (Approach(body.xreplace({name: variable}), variable, target, side, resolve) for side in sides)
        for part, first in one.cases(start):
            if first is None or first.has(*CALCULUS):
                yield part, first
                continue
            for last, second in other[0].cases(part) if other else [(part, _OUTSIDE)]:
                yield from _agreed(first, second, last)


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


@dataclass(frozen=True)
class Approach:
    """A limit from one side: from above if `side` is 1."""

    body: Expr
    variable: Symbol
    target: Expr
    side: int
    resolve: Resolve

    def cases(self, case: Case) -> Cases:
        """The limit in each case of the parameters."""
        return insist(self._attempt, self._unknown, case)

    @property
    def _unknown(self) -> Expr:
        return sp.Limit(self.body, self.variable, self.target, "+" if self.side > 0 else "-")

    def _near(self, expression: Expr) -> Expr:
        far = self.target in INFINITIES
        place = sp.sign(self.target) / _SMALL if far else self.target + self.side * _SMALL
        return expression.xreplace({self.variable: place})

    def _attempt(self, case: Case) -> Cases:
        inside = replace(case, bound=case.bound | {self.variable})
        if self.target not in INFINITIES:
            inside = inside.given(self.side * (self.variable - self.target), POSITIVE)
        for part, form in self._final_forms(inside, ()):
            outer = case.with_facts_of(part, self.variable)
            if form is None or form.has(*CALCULUS):
                yield outer, _OUTSIDE if form is None else form
                continue
            result = ask(_limit, outer, self._near(form))
            oscillates = isinstance(result, sp.AccumBounds) and not form.free_symbols - {self.variable}
            yield from [(outer, None)] if oscillates else accept(result, self._unknown, outer, self.resolve)

    def _final_forms(self, case: Case, settled: tuple[Expr, ...]) -> Cases:
        try:
            forms = list(self.resolve(self.body, case))
        except Corner as corner:
            if not corner.expression.has(self.variable):
                raise
            doubtful = [corner.expression]
        else:
            # SymPy would take a leading coefficient such as a − 1 to be nonzero.
            bases = {each.args[0] for _, form in forms if form is not None for each in form.atoms(sp.Pow, sp.log)}
            doubtful = [base for base in sp.ordered(bases - {*settled}) if base.free_symbols > {self.variable}]
            if not doubtful:
                yield from forms
                return
        for part, signs in self._final_signs(doubtful[0], case):
            if signs is None or len(settled) > _MOST_SIGNS:
                yield part, self._unknown
            else:
                yield from self._final_forms(part.given(doubtful[0], signs), (*settled, doubtful[0]))

    def _final_signs(self, quantity: Expr, case: Case) -> Iterator[tuple[Case, Signs | None]]:
        outer = replace(case, facts=case.facts.without(self.variable))
        lead = ask(_leading_coefficient, outer, self._near(quantity))
        if lead.has(sp.nan, sp.zoo, sp.I, sp.AccumBounds, sp.sign, *INFINITIES):
            yield case, None
            return
        for part, signs in case.split(lead, *EACH_SIGN):
            yield part, None if signs == ZERO else signs


def _limit(expression: Expr) -> Expr:
    return sp.limit(expression, _SMALL, 0, "+")


def _leading_coefficient(expression: Expr) -> Expr:
    end = _limit(expression)
    if end in INFINITIES:
        return sp.sign(end)
    if end != 0 and not end.has(*INFINITIES):
        return end
    coefficient = expression.leadterm(_SMALL)[0]
    return _limit(sp.sign(coefficient)) if coefficient.has(_SMALL) else coefficient
