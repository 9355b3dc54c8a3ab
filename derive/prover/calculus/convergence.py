"""Whether a series, or an integral at one end, converges: by comparison, or by Dirichlet's test.

Both rest on this: a function built from exp, log and Γ with no wave in it ends by being monotone.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import sympy as sp
from sympy import Dummy, Expr
from sympy.simplify.fu import TR8

from derive.prover.algebra.branching import Case
from derive.prover.algebra.signs import linear_in
from derive.prover.calculus.expansions import Approach
from derive.prover.calculus.growth import DEEPEST_LOGARITHM, Intractable, Order, Scale, in_each_ordering, logarithm
from derive.prover.domains import INFINITIES

# An order has a finite integral just if its product with w·log(w)·log(log(w))·… tends to 0.
_BORDERLINE = reduce(Order.__mul__, map(logarithm, range(DEEPEST_LOGARITHM + 2)))
_MOST_PRODUCTS = 4  # rounds of turning products of waves into sums


def divergence(term: Expr, approach: Approach, case: Case) -> Iterator[tuple[Case, Expr | Intractable | None]]:
    """In each case: 0 if the sum or integral converges, ±∞ if it tends to that, and None if it has no limit.

    It is a sum if the variable is whole. The term must have a value all the way to the target.
    """
    return in_each_ordering(lambda scale: _divergence(term, approach, scale), case)


def _divergence(term: Expr, approach: Approach, scale: Scale) -> Expr | None:
    try:
        if (outcome := _by_comparison(term, approach, scale)) is not None:
            return outcome
    except Intractable:
        if not term.has(sp.sin, sp.cos) and not approach.variable.is_integer:
            raise
    if approach.target not in INFINITIES:
        raise Intractable
    real = replace(approach, variable=Dummy("x", real=True))
    outcomes = []
    for wave, amplitude in _waves(term, approach, real.variable, scale).items():
        if wave == 1:
            outcomes.append(_by_comparison(amplitude, real, scale))
        elif (end := real.limit(amplitude, scale)) in INFINITIES or scale.sign(end):
            outcomes.append(None)
    diverging = [outcome for outcome in outcomes if outcome != 0]
    if len(diverging) > 1:  # they might cancel
        raise Intractable
    return diverging[0] if diverging else sp.S.Zero


def _by_comparison(term: Expr, approach: Approach, scale: Scale) -> Expr | None:
    """0 or ±∞, or None if the term is too large and changes sign."""
    stretch = logarithm(0) ** (0 if approach.target in INFINITIES else -2)  # dx/dw
    return approach.limit(term, scale, _BORDERLINE * stretch)


def _waves(term: Expr, approach: Approach, x: Dummy, scale: Scale) -> dict[Expr, Expr]:
    """The term as a sum of amplitudes, by the wave of each: 1, or a sine or cosine with bounded partial sums."""
    variable = approach.variable

    def unsigned(base: Expr, exponent: Expr) -> Expr:
        """(−b)^k is b^k·cos(πk)."""
        if not exponent.has(variable) or approach.sign(base, scale) >= 0:
            return base**exponent
        return (-base) ** exponent * sp.cos(sp.pi * exponent.xreplace({variable: x}))

    expanded = term.replace(sp.Pow, unsigned).xreplace({variable: x})
    for _ in range(_MOST_PRODUCTS):
        expanded = TR8(sp.expand_mul(expanded, deep=False))
    amplitudes: dict[Expr, Expr] = {}
    for part in sp.Add.make_args(sp.expand_mul(expanded, deep=False)):
        waves = [each for each in part.atoms(sp.sin, sp.cos) if each.has(x) and not _settles(each, x, approach, scale)]
        wave = waves[0] if waves else sp.S.One
        amplitude = part / wave
        if amplitude.has(*waves) or (waves and not linear_in(wave.args[0], x)):
            raise Intractable
        if waves and _is_constant(wave, x, bool(variable.is_integer), scale):
            wave, amplitude = sp.S.One, amplitude * wave.xreplace({x: 0})
        amplitudes[wave] = amplitudes.get(wave, sp.S.Zero) + amplitude
    return amplitudes


def _settles(wave: Expr, x: Dummy, approach: Approach, scale: Scale) -> bool:
    """Whether the angle has a finite limit, as in sin(1/x)."""
    end = replace(approach, variable=x).limit(wave.args[0], scale)
    return end is not None and end not in INFINITIES


def _is_constant(wave: Expr, x: Dummy, whole: bool, scale: Scale) -> bool:
    """On the whole numbers, a wave may stand still or be 0 throughout."""
    first, second, third = (wave.xreplace({x: k}) for k in range(3))
    half_step = sp.sin(wave.args[0].diff(x) / 2)
    return whole and (not scale.sign(half_step) or not any(map(scale.sign, (first, second, third))))
