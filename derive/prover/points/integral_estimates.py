"""An estimate of an integral that has no closed form. Unlike an enclosure, it is no guarantee."""

from contextlib import suppress

import sympy as sp
from sympy import Expr

from derive.prover.domains import CALCULUS, CORNERS, INFINITIES
from derive.prover.enclosure import Enclosure, Unsure, Value

BITS = 200
DIGITS = 45  # to which two partitions must agree
_WIDEST = 100  # over a longer finite range, or with larger parameters, a peak could fall between the nodes


def estimate(at: Enclosure, integral: Expr) -> Value:
    """An interval around the value on which tanh-sinh quadrature over two partitions agrees."""
    [(variable, *edges), *outer] = integral.limits
    body, floats = integral.function, at.floats
    if outer or body.has(*CALCULUS, *CORNERS, sp.floor, sp.ceiling):
        raise Unsure
    parameters = list(body.free_symbols - {variable})
    values = [at.ends(at.value(each))[0] for each in (*parameters, *edges)]
    if any(value and floats.isfinite(value) and not 1 / _WIDEST <= abs(value) <= _WIDEST for value in values):
        raise Unsure
    *numbers, low, high = values
    namespace = {name: getattr(floats, name) for name in dir(floats) if not name.startswith("_")}
    function = sp.lambdify([variable, *parameters], body.doit(), [namespace, "mpmath"], dummify=True)
    with suppress(ArithmeticError, ValueError):
        if set(edges) & {*INFINITIES}:
            centre = next((end for end in (low, high) if floats.isfinite(end)), 0)
            cuts = [centre + floats.sign(high - low if centre == low else low - high) * step for step in (1, 3)]
        else:
            cuts = [low + (high - low) * share for share in (floats.mpf(3) / 7, floats.mpf(7) / 11)]
        first, second = (floats.quad(lambda t: function(t, *numbers), [low, cut, high]) for cut in cuts)
        slack = abs(first) / floats.mpf(10) ** DIGITS
        if not first.imag and floats.isfinite(first) and abs(first - second) <= slack:
            return at.intervals.mpf([first.real - slack, first.real + slack])
    raise Unsure
