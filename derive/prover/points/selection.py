"""The points at which a statement is tried."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, zip_longest

import sympy as sp

from derive.prover.algebra.branching import Case
from derive.prover.cases import assumed
from derive.prover.enclosure import Enclosure, Unsure
from derive.prover.points import values
from derive.prover.points.candidates import points
from derive.prover.points.meetings import meetings
from derive.prover.statement import Point, Statement

POINTS = 64
POINTS_IN_A_CASE = 16
_MEETINGS = 30


def spread(statement: Statement, count: int) -> Iterator[Point]:
    """In each case of the assumptions, so many different points: in turn an ordinary one and a meeting."""
    yield from own_example(statement)
    for case in assumed(statement):
        ordinary = points(case.facts, statement.symbols, POINTS, statement.example, plain=statement.has_calculus)
        first = list(islice(ordinary, 3))
        mixed = (
            point for pair in zip_longest(meetings_in(statement, case), ordinary) for point in pair if point is not None
        )
        yield from islice(admissible(statement, different(chain(first, mixed))), count)


def different(found: Iterable[Point]) -> Iterator[Point]:
    """The points, each once."""
    seen: list[Point] = []
    for point in found:
        if point not in seen:
            seen.append(point)
            yield point


def meetings_in(statement: Statement, case: Case) -> Iterator[Point]:
    """The first meetings in a case."""
    return islice(meetings(case.facts, statement.symbols, sp.Tuple(statement.left, statement.right)), _MEETINGS)


def own_example(statement: Statement) -> Iterator[Point]:
    """The statement's own example, if it is a whole point. It needs no cases, which may be slow to find."""
    whole = statement.example and all(symbol in statement.example for symbol in statement.symbols)
    return admissible(statement, [{symbol: statement.example[symbol] for symbol in statement.symbols}] if whole else [])


def admissible(statement: Statement, found: Iterable[Point]) -> Iterator[Point]:
    """Those of the points that are certain to satisfy the assumptions as they are written."""
    for point in found:
        with suppress(Unsure):
            if all(map(Enclosure(point, 512, values.enclosed).holds, statement.assume)):
                yield point
