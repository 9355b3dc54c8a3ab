"""Definite integrals, by the fundamental theorem.

The range is cut at every corner and pole. On each piece, SymPy's antiderivative counts only if it differentiates back
to the integrand and has a value throughout, which makes it continuous.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy import Dummy, Expr, Symbol

from derive.prover.algebra.branching import EACH_SIGN, Case, Cases, Corner, Resolve, ordering, together
from derive.prover.algebra.signs import factored, linear_in
from derive.prover.algebra.vanishing import vanishes
from derive.prover.calculus.limits import Approach
from derive.prover.calculus.proposals import accept, ask, insist
from derive.prover.domains import CALCULUS, INFINITIES, NEGATIVE, NONPOSITIVE, POSITIVE, ZERO

_MOST_CUTS = 12


def integral(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated definite integral."""
    *inner, (name, *edges) = expression.limits
    variable = Dummy(real=True)
    body = sp.Integral(expression.function, *inner) if inner else expression.function
    integrand = _Integrand(body.xreplace({name: variable}), variable, expression, resolve)
    for start, ends in together(edges, case, resolve):
        if ends is None:
            yield start, None
        else:
            yield from insist(partial(integrand.between, *ends), expression, start)


@dataclass(frozen=True)
class _Integrand:
    body: Expr
    variable: Symbol
    unknown: Expr
    resolve: Resolve

    def between(self, start: Expr, end: Expr, case: Case) -> Cases:
        if not {start, end} & {*INFINITIES}:
            try:  # with no corner on the whole line, the order of the ends does not matter
                return iter(list(self._smooth(start, end, case, replace(case, bound=case.bound | {self.variable}))))
            except Corner as corner:
                self._own(corner)
        return self._ordered(start, end, case)

    def _own(self, corner: Corner) -> None:
        if not corner.expression.has(self.variable):
            raise corner

    def _ordered(self, start: Expr, end: Expr, case: Case) -> Cases:
        for part, signs in case.split(ordering(end, start), *EACH_SIGN):
            if signs == ZERO:
                yield part, sp.S.Zero
            elif signs == NEGATIVE:
                yield from ((last, form if form is None else -form) for last, form in self._span(end, start, part, 0))
            else:
                yield from self._span(start, end, part, 0)

    def _span(self, low: Expr, high: Expr, case: Case, cuts: int) -> Cases:
        inside = replace(case, bound=case.bound | {self.variable})
        for room in (self.variable - low, high - self.variable):
            inside = inside if room.has(*INFINITIES) else inside.given(room, POSITIVE)
        try:
            return iter(list(self._smooth(low, high, case, inside)))
        except Corner as corner:
            self._own(corner)
            root = self._root(corner.expression, inside)
            return (
                iter([(case, self.unknown)])
                if root is None or cuts > _MOST_CUTS
                else self._cut(low, root, high, case, cuts + 1)
            )

    def _root(self, quantity: Expr, inside: Case) -> Expr | None:
        for factor in sp.Mul.make_args(factored(quantity)):
            base = factor.as_base_exp()[0]
            line = linear_in(base, self.variable)
            if line and len(inside.facts.signs(base)) > 1 and 0 not in inside.facts.signs(line[0]):
                return -line[1] / line[0]
        return None

    def _cut(self, low: Expr, root: Expr, high: Expr, case: Case, cuts: int) -> Cases:
        for outer, after in case.split(ordering(root, low), POSITIVE, NONPOSITIVE):
            for part, before in outer.split(ordering(high, root), POSITIVE, NONPOSITIVE):
                if NONPOSITIVE in (after, before):
                    yield from self._span(low, high, part, cuts)
                    continue
                for left, first in self._span(low, root, part, cuts):
                    for right, second in self._span(root, high, left, cuts):
                        yield right, _total(first, second)

    def _smooth(self, start: Expr, end: Expr, case: Case, inside: Case) -> Cases:
        for part, form in self.resolve(self.body, inside):
            if form is None or form.has(*CALCULUS):
                # An integrand with no value may still have an empty range.
                for last, signs in case.with_facts_of(part, self.variable).split(ordering(end, start), *EACH_SIGN):
                    yield last, sp.S.Zero if signs == ZERO else None if form is None else self.unknown
                continue
            for piece, primitive in self._primitives(form, part):
                outer = case.with_facts_of(piece, self.variable)
                if primitive is not None:
                    for left, first in self._at(primitive, start, 1, outer):
                        for right, second in self._at(primitive, end, -1, left):
                            yield right, _total(second, None if first is None else -first)
                elif {start, end} <= {sp.S.Zero, *INFINITIES}:
                    tabled = ask(lambda f: sp.integrate(f, (self.variable, start, end), meijerg=True), outer, form)
                    yield from accept(tabled, self.unknown, outer, self.resolve)
                else:
                    yield outer, self.unknown

    def _primitives(self, form: Expr, inside: Case) -> Iterator[tuple[Case, Expr | None]]:
        outer = replace(inside, facts=inside.facts.without(self.variable))
        found = ask(lambda f: sp.integrate(f, self.variable), outer, form)
        found = found.replace(sp.log, lambda argument: sp.log(sp.Abs(argument, evaluate=False), evaluate=False))
        for part, primitive in accept(found, self.unknown, inside, self.resolve):
            sound = (
                primitive is not None
                and not primitive.has(*CALCULUS)
                and vanishes(primitive.diff(self.variable) - form, part.facts)
            )
            yield part, primitive if sound else None

    def _at(self, primitive: Expr, end: Expr, side: int, case: Case) -> Cases:
        if end not in INFINITIES:
            there = Case(case.facts.given(self.variable - end, ZERO))
            if all(form is not None for _, form in self.resolve(primitive, there)):
                return self.resolve(primitive.xreplace({self.variable: end}), case)
        return Approach(primitive, self.variable, end, side, self.resolve).cases(case)


def _total(first: Expr | None, second: Expr | None) -> Expr | None:
    if first is None or second is None or (first + second).has(sp.nan):
        return None
    infinite = [part for part in (first, second) if part in INFINITIES]
    return infinite[0] if infinite and not (first + second).has(*CALCULUS) else first + second
