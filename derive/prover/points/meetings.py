"""The points at which a generic answer is most often wrong: on the edges of the assumptions, and where symbols meet
each other, 0, 1 or a constant of the claim."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.prover.algebra.facts import Facts
from derive.prover.domains import ZERO
from derive.prover.points.candidates import plain_point
from derive.prover.statement import Point

_MOST_CONSTANTS = 6


def meetings(facts: Facts, symbols: Sequence[Symbol], claim: Basic) -> Iterator[Point]:
    """For each way of meeting that the facts allow, one point. The edges come first."""
    for equations in _equations(facts, symbols, claim):
        narrowed = Facts((*facts.known, *((each, ZERO) for each in equations)))
        if (point := plain_point(narrowed, symbols)) is not None:
            yield point


def _equations(facts: Facts, symbols: Sequence[Symbol], claim: Basic) -> Iterator[list[Expr]]:
    edges = [fact for fact, signs in facts.known if signs > ZERO]
    yield from ([edge] for edge in edges)
    yield from ([first - second] for first, second in combinations(symbols, 2))
    sizes = sorted({abs(number) for number in claim.atoms(sp.Rational)} - {0, 1}, key=lambda each: (each.q, each.p))
    constants = [0, 1, -1, *(sign * size for size in sizes[:_MOST_CONSTANTS] for sign in (1, -1))]
    yield from ([symbol - constant] for constant in constants for symbol in symbols)
    if len(symbols) > 1:
        yield edges
        yield from ([symbol - constant for symbol in symbols] for constant in (0, 1))
        yield from ([first + second] for first, second in combinations(symbols, 2))
