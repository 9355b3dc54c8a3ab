"""Two of SymPy's operations, for the simple cases that the derivation has. Every first run waits for them."""

from functools import partial

from sympy import Expr, Symbol, expand, solve, together

_HIGHEST_ORDER = 8

# Simplifying would take most of the time, and the checks substitute each solution back.
solve_linear = partial(solve, simplify=False, check=False)


def limit_at_zero(form: Expr, variable: Symbol) -> Expr:
    """The limit of a ratio of functions that are analytic at 0, by l'Hôpital's rule. ValueError at a pole."""
    sides = together(form).as_numer_denom()
    for order in range(_HIGHEST_ORDER):
        numerator, denominator = (expand(side.diff(variable, order).subs(variable, 0)) for side in sides)
        if denominator != 0:
            return numerator / denominator
        if numerator != 0:
            break
    raise ValueError(f"{form} has no finite limit at 0")
