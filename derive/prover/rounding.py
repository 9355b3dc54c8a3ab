"""`floor` and `ceiling` that round a constant by an enclosure.

SymPy's own go by a floating-point guess, and so take erf(100) for 1. They do that whenever a symbol gets a value.
"""

from contextlib import suppress

import sympy as sp
from sympy import Expr

from derive.prover.domains import INFINITIES, Foreign
from derive.prover.enclosure import Enclosure, Undefined, Unsure


def _rounded(kind: type[Expr], plain: type[Expr], argument: Expr) -> Expr | None:
    """The value, or None to leave it as it is. Raises Foreign for a constant that no enclosure rounds."""
    if argument.is_Rational or argument in INFINITIES:
        return plain(argument)
    if argument.is_number:
        for bits in (128, 4096):
            with suppress(Undefined, Unsure):
                return sp.Integer(Enclosure({}, bits).whole(plain(argument, evaluate=False)))
        raise Foreign
    whole, rest = sp.sift(sp.Add.make_args(argument), lambda term: bool(term.is_integer), binary=True)
    return sp.Add(*whole) + kind(sp.Add(*rest)) if whole else None


class floor(sp.floor):
    @classmethod
    def eval(cls, argument: Expr) -> Expr | None:
        return _rounded(cls, sp.floor, argument)


class ceiling(sp.ceiling):
    @classmethod
    def eval(cls, argument: Expr) -> Expr | None:
        return _rounded(cls, sp.ceiling, argument)
