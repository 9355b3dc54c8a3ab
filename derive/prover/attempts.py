"""The attempts that are made on a statement. Each stands alone, so that it can be cut short and the next still run."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import sympy as sp
from sympy import Expr

from derive.prover.algebra.branching import EACH_SIGN, Case
from derive.prover.algebra.facts import Facts
from derive.prover.algebra.signs import is_linear
from derive.prover.algebra.vanishing import simplest, vanishes
from derive.prover.cases import assumed, leaves
from derive.prover.domains import CALCULUS, INFINITIES, NONZERO, ZERO
from derive.prover.enclosure import Enclosure, Unsure
from derive.prover.points.candidates import points
from derive.prover.points.search import Sides, Tally, search
from derive.prover.statement import Point, Statement

_POINTS = 64
_POINTS_IN_A_CASE = 16
_POINTS_SOLVED_ALONE = 16
_LARGEST_SOLVED_ALONE = 1000
_POINTS_BY_QUADRATURE = 40


def satisfiable(statement: Statement) -> bool | None:
    """Whether some point satisfies the assumptions. None if that cannot be told."""
    if next(_admissible(statement, _POINTS), None) is not None:
        return True
    return None if any(not _empty(case.facts) for case in assumed(statement)) else False


def at_points(statement: Statement) -> Tally:
    """Compare the sides as they are written, with no algebra at all."""
    return search(Sides(statement.left, statement.right), _admissible(statement, _POINTS))


def by_quadrature(statement: Statement) -> Tally:
    """The same, with integrals estimated."""
    return search(Sides(statement.left, statement.right, estimated=True), _admissible(statement, _POINTS_BY_QUADRATURE))


def in_each_case(statement: Statement) -> Tally:
    """Search every case, however narrow, with its calculus done."""
    agreeing = tried = 0
    thorough = True
    for facts, left, right in leaves(statement):
        sides = _sides(left, right)
        found = points(facts, statement.symbols, _POINTS_IN_A_CASE, statement.example)
        unsolved = any(side is not None and side.has(*CALCULUS) for side in (left, right))
        tally = _solved_alone(statement, found) if unsolved else search(sides, found)
        if tally.counterexample:
            return tally
        agreeing, tried = agreeing + tally.agreeing, tried + tally.tried
        if not (tally.tried or unsolved or sides.gap is None or sides.gap == 0 or facts.contradictory):
            thorough = False
    return Tally(None, agreeing, tried, thorough)


def prove(statement: Statement) -> int | Tally | str:
    """The number of cases in the proof, or a counterexample that simplifying revealed, or what stood in the way."""
    count = 0
    for facts, left, right in leaves(statement):
        if left is not None and right is not None and _equal(left, right, facts, statement):
            count += 1
        elif _empty(facts):
            continue
        elif left is None or right is None:
            return "one side may have no value where the other has one"
        elif (left - right).has(*CALCULUS):
            return "no closed form was found"
        else:
            sides = Sides(left, right, simplest(left - right, facts), apart=0 not in facts.signs(left - right))
            tally = search(sides, points(facts, statement.symbols, _POINTS_IN_A_CASE))
            return tally if tally.counterexample else "the difference did not reduce to 0"
    return count


def _admissible(statement: Statement, count: int) -> Iterator[Point]:
    cases = assumed(statement)
    for point in (point for case in cases for point in points(case.facts, statement.symbols, count, statement.example)):
        with suppress(Unsure):
            if all(map(Enclosure(point, 512).holds, statement.assume)):
                yield point


def _sides(left: Expr | None, right: Expr | None) -> Sides:
    finite = all(side is not None and not side.has(*INFINITIES) for side in (left, right))
    return Sides(left, right, left - right if finite else None)  # type: ignore[operator]


def _solved_alone(statement: Statement, found: Iterator[Point]) -> Tally:
    """Calculus that has no closed form in general may have one at a point."""
    agreeing = tried = 0
    moderate = (point for point in found if all(abs(value) < _LARGEST_SOLVED_ALONE for value in point.values()))
    for point in islice(moderate, _POINTS_SOLVED_ALONE if statement.symbols else 0):
        fixed = Statement(statement.left, statement.right, tuple(sp.Eq(*pair) for pair in point.items()))
        for _, left, right in leaves(fixed):
            tally = search(_sides(left, right), [point])
            if tally.counterexample:
                return tally
            agreeing, tried = agreeing + tally.agreeing, tried + 1
        if not agreeing and tried >= 3:
            break
    return Tally(None, agreeing, tried)


def _empty(facts: Facts) -> bool:
    """Whether the facts contradict one another, perhaps only after some algebra."""
    if facts.contradictory:
        return True
    equations = Facts(tuple(fact for fact in facts.known if fact[1] == ZERO))
    return bool(equations.known) and any(0 not in signs and vanishes(fact, equations) for fact, signs in facts.known)


def _equal(left: Expr, right: Expr, facts: Facts, statement: Statement) -> bool:
    if left.has(*CALCULUS) or right.has(*CALCULUS):
        return False
    if left in INFINITIES or right in INFINITIES:
        return bool(left == right)
    return vanishes(left - right, facts) or _constantly_zero(left - right, facts, statement)


def _constantly_zero(gap: Expr, facts: Facts, statement: Statement) -> bool:
    """A continuous function with no slope on a convex set is 0 throughout if it is 0 at one point."""
    if not gap.has(sp.asin, sp.acos, sp.atan) or gap.has(sp.floor, sp.ceiling) or not gap.free_symbols:
        return False
    if any(each.is_integer for each in statement.symbols) or any(not is_linear(fact) for fact, _ in facts.known):
        return False
    for fact, signs in facts.known:
        if signs == NONZERO and len(facts.signs(fact)) > 1:
            parts = Case(facts).split(fact, *EACH_SIGN)
            return all(_constantly_zero(gap, part.facts, statement) for part, _ in parts)
    return all(vanishes(gap.diff(symbol), facts) for symbol in gap.free_symbols) and any(
        gap.xreplace(point) == 0
        for point in points(facts, statement.symbols, _POINTS, dict.fromkeys(gap.free_symbols, sp.S.Zero))
    )
