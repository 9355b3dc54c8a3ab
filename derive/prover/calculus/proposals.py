"""How SymPy is asked for a limit, an integral or a sum. What it takes for granted of the parameters becomes cases."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from derive.prover.algebra.branching import EACH_SIGN, Case, Cases, Resolve
from derive.prover.algebra.facts import Facts
from derive.prover.domains import CALCULUS, GIVING_UP, INFINITIES, Foreign

_MOST_OPEN_PARAMETERS = 3


def ask(operation: Callable[..., Expr], case: Case, *arguments: Expr) -> Expr:
    """The result of an operation that is told the parameters' signs. What it cannot do is NaN."""
    # A result that is to be differentiated must hold on both sides of the point.
    interior = (fact for fact in case.facts.known if not (0 in fact[1] and fact[0].free_symbols & case.moving))
    forward, backward = (Facts(tuple(interior)) if case.moving else case.facts).typed
    try:
        result = operation(*(argument.xreplace(forward) for argument in arguments))
        return result.xreplace(dict.fromkeys(result.atoms(*CALCULUS), sp.nan)).xreplace(backward)
    except GIVING_UP:
        return sp.nan


def accept(result: Expr, unknown: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of SymPy's result. Where that has no real value, the true one is unknown."""
    try:
        forms = list(resolve(result, case))
    except Foreign:
        forms = [(case, None)]
    for part, form in forms:
        yield part, unknown if form is None or (form.has(*INFINITIES) and form not in INFINITIES) else form


def insist(attempt: Callable[[Case], Cases], unknown: Expr, case: Case) -> Cases:
    """The attempt's cases. Where it fails, it is made again with a parameter fixed, or with one's sign known."""
    for part, form in attempt(case):
        if form is None or not form.has(*CALCULUS):
            yield part, form
            continue
        parameters = sp.ordered(unknown.free_symbols - case.bound - case.moving - part.facts.solved.keys())
        unsigned = [parameter for parameter in parameters if len(part.facts.signs(parameter)) > 1]
        if len(part.facts.solved) > len(case.facts.solved):
            yield from insist(attempt, unknown, part)
        elif 0 < len(unsigned) <= _MOST_OPEN_PARAMETERS:
            for piece, _ in part.split(unsigned[0], *EACH_SIGN):
                yield from insist(attempt, unknown, piece)
        else:
            yield part, unknown
