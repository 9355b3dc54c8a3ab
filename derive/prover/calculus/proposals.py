"""How SymPy is asked for an integral or a sum. What it takes for granted of the parameters becomes cases."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import sympy as sp
from sympy import Dummy, Expr

from derive.prover.algebra.branching import EACH_SIGN, Case, Cases, Resolve
from derive.prover.domains import CALCULUS, GIVING_UP, INFINITIES, Foreign

Result = TypeVar("Result")

_MOST_OPEN_PARAMETERS = 3
_HIGHEST_ROOT = 4


def ask(operation: Callable[..., Expr], case: Case, *arguments: Expr) -> Expr:
    """The result of an operation that is told the parameters' signs. What it cannot do is NaN."""
    forward, backward = case.facts.typed
    typed = sp.Tuple(*arguments).xreplace(forward)
    # SymPy would take t^(1003/1000) for a polynomial of degree 1003 in a root of t.
    exponents = {power.exp for power in typed.atoms(sp.Pow) if power.exp.is_Rational and power.exp.q > _HIGHEST_ROOT}
    masks = {each: sp.sign(each) * Dummy("p", positive=True) for each in sp.ordered(exponents)}
    backward = backward | {abs(mask): abs(each) for each, mask in masks.items()}
    try:
        result = operation(*typed.xreplace(masks))
        return result.xreplace(dict.fromkeys(result.atoms(*CALCULUS), sp.nan)).xreplace(backward)
    except GIVING_UP:
        return sp.nan


def proposed(method: Callable[..., Result | None], *arguments: Expr) -> Result | None:
    """What a method proposes, or None if SymPy gives up inside it."""
    try:
        return method(*arguments)
    except GIVING_UP:
        return None


def accept(result: Expr, unknown: Expr, case: Case, resolve: Resolve) -> Cases:
    """The cases of a result. Where that has no real value, the true one is unknown."""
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
        afresh = replace(part, caveats=case.caveats)
        if len(part.facts.solved) > len(case.facts.solved):
            yield from insist(attempt, unknown, afresh)
        elif 0 < len(unsigned) <= _MOST_OPEN_PARAMETERS:
            for piece, _ in afresh.split(unsigned[0], *EACH_SIGN):
                yield from insist(attempt, unknown, piece)
        else:
            yield part, unknown
