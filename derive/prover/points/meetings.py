"""The points at which a generic answer is most often wrong.

They lie on the edges of the assumptions, and where parameters meet each other, 0, 1 or a constant of the claim. A
parameter is a symbol, or a line in the symbols that the claim holds, such as 2a − 1.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.prover.algebra.facts import Facts
from derive.prover.algebra.signs import is_linear
from derive.prover.domains import NEGATIVE, POSITIVE, ZERO
from derive.prover.points.candidates import plain_point
from derive.prover.statement import Point

_MOST_CONSTANTS = 6
_MOST_LINES = 4
_NEAR = (sp.Rational(1, 10**4), sp.Rational(1, 10**30))


def meetings(facts: Facts, symbols: Sequence[Symbol], claim: Basic) -> Iterator[Point]:
    """For each way of meeting that the facts allow, one point. The edges come first."""
    return _on(_equations(facts, symbols, claim), facts, symbols)


def near_edges(facts: Facts, symbols: Sequence[Symbol]) -> Iterator[Point]:
    """Points just inside each edge, where an assumption that is a little too wide shows."""
    slacks = [fact if 1 in signs else -fact for fact, signs in facts.known if signs - ZERO in (POSITIVE, NEGATIVE)]
    return _on(([slack - gap] for gap in _NEAR for slack in slacks), facts, symbols)


def _on(systems: Iterator[list[Expr]], facts: Facts, symbols: Sequence[Symbol]) -> Iterator[Point]:
    for equations in systems:
        narrowed = Facts((*facts.known, *((each, ZERO) for each in equations)))
        if (point := plain_point(narrowed, symbols)) is not None:
            yield point


def _equations(facts: Facts, symbols: Sequence[Symbol], claim: Basic) -> Iterator[list[Expr]]:
    edges = [fact for fact, signs in facts.known if signs > ZERO]
    yield from ([edge] for edge in edges)
    lines = list(dict.fromkeys(_lines(claim, set(symbols))))[:_MOST_LINES]
    parameters = list(dict.fromkeys((*lines, *symbols)))
    pairs = [pair for pair in combinations(parameters, 2) if pair[0].free_symbols != pair[1].free_symbols]
    yield from ([first - second] for first, second in pairs)
    numbers = {abs(number) for number in claim.atoms(sp.Rational)} - {0, 1}
    sizes = sorted(numbers | {1 / number for number in numbers if number.p == 1}, key=lambda each: (each.q, each.p))
    constants = [0, 1, -1, *(sign * size for size in sizes[:_MOST_CONSTANTS] for sign in (1, -1))]
    yield from ([parameter - constant] for constant in constants for parameter in parameters)
    if len(symbols) > 1:
        yield edges
        yield from ([symbol - constant for symbol in symbols] for constant in (0, 1))
        yield from ([first + second] for first, second in pairs)


def _lines(part: Basic, symbols: set[Symbol]) -> Iterator[Expr]:
    """The largest parts that are of the first degree in the symbols, other than the symbols themselves."""
    arithmetic = all(each.is_Add or each.is_Mul or each.is_Atom for each in sp.preorder_traversal(part))
    if arithmetic and set() < part.free_symbols <= symbols and is_linear(line := part.doit()):
        yield from [line] if line.free_symbols and not line.is_Symbol else []
    else:
        for argument in part.args:
            yield from _lines(argument, symbols)
