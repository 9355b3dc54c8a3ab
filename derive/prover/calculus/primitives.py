"""Proposals for antiderivatives. SymPy is slow to find the changes of variable that are made here, or never does."""

import sympy as sp
from sympy import Dummy, Expr, Symbol
from sympy.simplify.fu import TR8


def primitive(integrand: Expr, x: Symbol) -> Expr:
    """What may be an antiderivative. It is still to be checked."""
    exponent = sp.Add(*(each.args[0] for each in sp.Mul.make_args(integrand) if isinstance(each, sp.exp)))
    u = Dummy("u", real=True)
    changed = sp.powsimp(integrand.xreplace({x: sp.exp(u)}) * sp.exp(u))
    if exponent.has(sp.log(x)) or (integrand.has(sp.log(x)) and not changed.has(sp.exp)):
        return primitive(changed, u).xreplace({u: sp.log(x)})
    waves = [each for each in sp.Mul.make_args(integrand) if isinstance(each, sp.sin | sp.cos) and each.has(x)]
    if len(waves) > 1 and (summed := sp.expand_mul(TR8(integrand), deep=False)).is_Add:
        return sp.Add(*(primitive(each, x) for each in summed.args))
    weight = sp.Mul(*(each for each in sp.Mul.make_args(integrand) if not isinstance(each, sp.exp)))
    if exponent.is_polynomial(x) and sp.degree(exponent, x) == 2 and weight.is_polynomial(x):
        a, b, c = sp.Poly(exponent, x).all_coeffs()
        centre, height = sp.factor(-b / (2 * a)), sp.expand(c - b**2 / (4 * a))
        moments = sp.Poly(weight.xreplace({x: u + centre}), u).terms()
        found = sp.Add(*(each * sp.integrate(u**power * sp.exp(sp.factor(a) * u**2), u) for (power,), each in moments))
        return sp.exp(height) * found.xreplace({u: x - centre})
    return sp.integrate(integrand, x)
