"""Sums and products. Short ones are written out, and SymPy closes the others. An empty range gives 0, or 1."""

from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Dummy, Expr

from derive.prover.algebra.branching import Case, Cases, Corner, Resolve, ordering, together
from derive.prover.algebra.facts import Facts
from derive.prover.calculus.proposals import accept, ask, insist
from derive.prover.domains import CALCULUS, INFINITIES, NEGATIVE, NONNEGATIVE, ZERO

_MOST_TERMS = 200


def series(expression: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of an unevaluated sum or product."""
    *inner, (name, *edges) = expression.limits
    body = expression.func(expression.function, *inner) if inner else expression.function
    operation = sp.Add if isinstance(expression, sp.Sum) else sp.Mul
    index = Dummy(integer=True)

    def closed(first: Expr, last: Expr, outer: Case) -> Cases:
        inside = replace(outer, bound=outer.bound | {index})
        for room in (index - first, last - index):
            inside = inside if room.has(*INFINITIES) else inside.given(room, NONNEGATIVE)
        try:
            terms = list(resolve(body.xreplace({name: index}), inside))
        except Corner as corner:
            if not corner.expression.has(index):
                raise
            terms = [(inside, expression)]
        for part, term in terms:
            part = outer.with_facts_of(part, index)
            if term is None or term.has(*CALCULUS):
                yield part, term
            else:
                result = ask(
                    lambda f, a, b: expression.func(f, (index, a, b)).doit(), _plainly(part), term, first, last
                )
                result = result.replace(sp.RisingFactorial, lambda a, n: sp.gamma(a + n) / sp.gamma(a))
                yield from accept(result, expression, part, resolve)

    for start, ends in together(edges, case, resolve):
        if ends is None or not all(end.is_integer or end in INFINITIES for end in ends):
            yield start, None if ends is None else expression
        elif (count := ends[1] - ends[0] + 1).is_Integer and count <= _MOST_TERMS:
            written = [body.xreplace({name: ends[0] + k}) for k in range(count)]
            yield from resolve(operation(*written, evaluate=False), start)
        else:
            for part, signs in start.split(ordering(*ends[::-1]), NONNEGATIVE, NEGATIVE):
                if signs == NEGATIVE:
                    yield part, operation()
                else:
                    yield from insist(partial(closed, *ends), expression, part)


def _plainly(case: Case) -> Case:
    """SymPy states a sum's conditions itself, and a ratio that is written as 1/(1 + q) only slows it."""
    kept = (fact for fact in case.facts.known if fact[1] == ZERO or fact[0].is_Symbol or fact[0].is_integer)
    return replace(case, facts=Facts(tuple(kept)))
