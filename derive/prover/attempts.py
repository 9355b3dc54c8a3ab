"""The attempts that are made on a statement. Each stands alone, so that it can be cut short and the next still run."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from derive.prover.algebra.branching import EACH_SIGN, Case
from derive.prover.algebra.facts import Facts
from derive.prover.algebra.signs import factored, is_linear
from derive.prover.algebra.solver import solve
from derive.prover.algebra.vanishing import simplest, vanishes
from derive.prover.cases import assumed, leaves
from derive.prover.domains import CALCULUS, INFINITIES, NONZERO, ZERO
from derive.prover.enclosure import Enclosure, Unsure
from derive.prover.points import values
from derive.prover.points.candidates import points
from derive.prover.points.meetings import meetings, near_edges
from derive.prover.points.search import BITS, Sides, Tally, compare, first_difference, search
from derive.prover.statement import Counterexample, Point, Statement

_POINTS = 64
_POINTS_IN_A_CASE = 16
_MEETINGS = 30
_QUICK_POINTS = 12  # for a statement with calculus, in each case of its assumptions
_TABLE_POINTS = 3
_CONFIRMATIONS = 3
_MOST_UNSURE = 8  # one rules out `supported`, and the rest are in hope of a counterexample
_ESTIMATE_BITS = 1200  # a difference quotient cancels most of them
_FIRST_BITS = 72  # enough to show a counterexample to 15 digits
_AGREEING_BITS = 152


class Proof(NamedTuple):
    """How far a proof got. It is whole if there is no obstacle."""

    cases: int = 0
    obstacle: str = ""
    tabled: bool = False  # whether it takes a closed form from SymPy's tables
    found: Tally = Tally()  # a difference that only the simplified form showed


def satisfiable(statement: Statement) -> bool | None:
    """Whether some point satisfies the assumptions. None if that cannot be told."""
    if any(True for _ in _example(statement)):
        return True
    for case in assumed(statement):
        if any(True for _ in _admissible(statement, points(case.facts, statement.symbols, _POINTS, statement.example))):
            return True
    return None if any(not _empty(case.facts) for case in assumed(statement)) else False


def at_points(statement: Statement) -> Tally:
    """Compare the sides as they are written, with none of the proof's algebra or calculus."""
    if not statement.has_calculus:
        return search(Sides(statement.left, statement.right), _spread(statement, _POINTS))
    return _by_estimates(statement, _spread(statement, _QUICK_POINTS))


def in_each_case(statement: Statement) -> Tally:
    """Search every case, however narrow, in which both sides have a closed form or none."""
    solved = (leaf for leaf in leaves(statement) if not _unsolved(*leaf[1:]))
    return first_difference(_in_case(statement, *leaf) for leaf in solved)


def with_numbers_first(statement: Statement) -> Tally:
    """Do the calculus afresh at each point: in every case that has no closed form, and then across the assumptions."""
    tally = Tally()
    found: list[Point] = []
    extreme: list[Point] = []
    for case, left, right in leaves(statement):
        if _unsolved(left, right):
            ordinary = points(case.facts, statement.symbols, _POINTS_IN_A_CASE // 2, statement.example, plain=True)
            found += (own := list(_admissible(statement, chain(ordinary, _meetings(statement, case)))))
            extreme += _admissible(statement, near_edges(case.facts, statement.symbols))
            # Points say nothing of a pole or a divergence between them.
            if (not own or ("unexamined" in case.caveats and statement.symbols)) and not _empty(case.facts):
                tally += Tally(unsure=1)
    found = list(_different(chain(found, _spread(statement, _POINTS // 4))))
    tally += _by_estimates(statement, [*found, *extreme])
    for point in found:
        if tally.counterexample or tally.unsure > _MOST_UNSURE:
            break
        tally += _settled(statement, point)
    return tally


def prove(statement: Statement) -> Proof:
    """Reduce the difference of the sides to 0 in each case."""
    count, tabled = 0, False
    for case, left, right in leaves(statement):
        facts, tabled = case.facts, tabled or "tabled" in case.caveats
        if left is not None and right is not None and _equal(left, right, facts, statement):
            count += 1
        elif _empty(facts):
            continue
        elif _unsolved(left, right):
            unexamined = "unexamined" in case.caveats
            return Proof(
                count, "a side was not shown to exist throughout" if unexamined else "no closed form was found"
            )
        elif left is None or right is None:
            return Proof(count, "one side may have no value where the other has one")
        else:
            return Proof(count, "the difference did not reduce to 0", tabled, _by_sign(statement, case, left, right))
    return Proof(count, tabled=tabled)


def _spread(statement: Statement, count: int) -> Iterator[Point]:
    """In each case of the assumptions, so many different points: in turn an ordinary one and a meeting."""
    yield from _example(statement)
    for case in assumed(statement):
        ordinary = points(case.facts, statement.symbols, _POINTS, statement.example, plain=statement.has_calculus)
        first = list(islice(ordinary, 3))
        mixed = (
            point for pair in zip_longest(_meetings(statement, case), ordinary) for point in pair if point is not None
        )
        yield from islice(_admissible(statement, _different(chain(first, mixed))), count)


def _different(found: Iterable[Point]) -> Iterator[Point]:
    seen: list[Point] = []
    for point in found:
        if point not in seen:
            seen.append(point)
            yield point


def _meetings(statement: Statement, case: Case) -> Iterator[Point]:
    return islice(meetings(case.facts, statement.symbols, sp.Tuple(statement.left, statement.right)), _MEETINGS)


def _example(statement: Statement) -> Iterator[Point]:
    """The statement's own example, if it is a whole point. It needs no cases, which may be slow to find."""
    whole = statement.example and all(symbol in statement.example for symbol in statement.symbols)
    return _admissible(
        statement, [{symbol: statement.example[symbol] for symbol in statement.symbols}] if whole else []
    )


def _admissible(statement: Statement, found: Iterable[Point]) -> Iterator[Point]:
    for point in found:
        with suppress(Unsure):
            if all(map(Enclosure(point, 512, values.enclosed).holds, statement.assume)):
                yield point


def _unsolved(left: Expr | None, right: Expr | None) -> bool:
    return any(side is not None and side.has(*CALCULUS) for side in (left, right))


def _finite(left: Expr | None, right: Expr | None) -> bool:
    return all(side is not None and not side.has(*INFINITIES) for side in (left, right))


def _in_case(statement: Statement, case: Case, left: Expr | None, right: Expr | None) -> Tally:
    if "tabled" in case.caveats:
        # A table's answer may be generic, so it is held against Arb's in this very case.
        ordinary = points(case.facts, statement.symbols, _TABLE_POINTS, plain=True)
        tally = _by_estimates(
            statement, _admissible(statement, chain(ordinary, islice(_meetings(statement, case), _TABLE_POINTS)))
        )
        if tally.counterexample or tally.suspicion:
            return tally
    if left == right:
        return Tally()
    sides = Sides(left, right, left - right if _finite(left, right) else None)  # type: ignore[operator]
    found = list(_admissible(statement, points(case.facts, statement.symbols, _POINTS_IN_A_CASE, statement.example)))
    tally = search(sides, found)
    if not (tally.counterexample or (sides.gap is not None and vanishes(sides.gap, case.facts)) or _empty(case.facts)):
        special = chain(near_edges(case.facts, statement.symbols), _meetings(statement, case))
        found = [*found, *(more := list(_admissible(statement, special)))]
        tally += search(sides, more) if found else Tally(unsure=1)
    if not (tally.counterexample and statement.has_calculus):
        return tally
    differing = islice(_differing(sides, found, BITS[-1]), _CONFIRMATIONS)
    return first_difference(_confirmed(statement, *each) for each in differing)


def _by_estimates(statement: Statement, found: Iterable[Point]) -> Tally:
    sides = Sides(statement.left, statement.right, calculus=values.estimated)
    differing = islice(_differing(sides, found, _ESTIMATE_BITS), _CONFIRMATIONS)
    return first_difference(_confirmed(statement, *each) for each in differing)


def _differing(sides: Sides, found: Iterable[Point], bits: int) -> Iterator[tuple[Point, Counterexample]]:
    for point in found:
        if counterexample := compare(sides, point, [bits]).counterexample:
            yield point, counterexample


def _confirmed(statement: Statement, point: Point, seeming: Counterexample) -> Tally:
    """A seeming counterexample counts only if enclosures of the sides as written bear it out."""
    sides = Sides(statement.left, statement.right, calculus=values.enclosed)
    for bits in (_FIRST_BITS, BITS[-1]):
        if (outcome := compare(sides, point, [bits])).counterexample:
            return outcome
    return Tally(suspicion=seeming)


def _settled(statement: Statement, point: Point) -> Tally:
    outcome = compare(Sides(statement.left, statement.right, calculus=values.enclosed), point, [_AGREEING_BITS])
    if outcome.unsure:
        outcome = compare(Sides(statement.left, statement.right, calculus=values.from_tables), point, BITS)
        if outcome.counterexample:
            return _confirmed(statement, point, outcome.counterexample)
    return outcome


def _by_sign(statement: Statement, case: Case, left: Expr, right: Expr) -> Tally:
    """Search with the difference simplified, which may show one too small for any precision."""
    if not _finite(left, right):
        return Tally()
    sides = Sides(left, right, simplest(left - right, case.facts), apart=0 not in case.facts.signs(left - right))
    found = search(sides, _admissible(statement, points(case.facts, statement.symbols, _POINTS_IN_A_CASE)))
    return Tally(suspicion=found.counterexample) if case.caveats else Tally(found.counterexample)


def _empty(facts: Facts) -> bool:
    """Whether the facts contradict one another, perhaps only after some algebra."""
    if facts.contradictory or solve(facts).impossible:
        return True
    equations = Facts(tuple(fact for fact in facts.known if fact[1] == ZERO))
    return bool(equations.known) and any(0 not in signs and vanishes(fact, equations) for fact, signs in facts.known)


def _equal(left: Expr, right: Expr, facts: Facts, statement: Statement) -> bool:
    if _unsolved(left, right):
        return False
    if not _finite(left, right):
        return bool(left == right and left in INFINITIES)
    gap = left - right
    if vanishes(gap, facts) or any(
        _constantly_zero(each, facts, statement) for each in sp.Mul.make_args(factored(gap))
    ):
        return True
    return solve(Facts((*facts.known, (gap, NONZERO)))).impossible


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
    # The slopes' formulas need hold only inside the set, so it must have an inside.
    inside = Facts(tuple((fact, signs - ZERO) for fact, signs in facts.known))
    if not any(True for _ in points(inside, statement.symbols, _POINTS_IN_A_CASE)):
        return False
    return all(vanishes(gap.diff(symbol), inside) for symbol in gap.free_symbols) and any(
        gap.xreplace(point) == 0
        for point in points(facts, statement.symbols, _POINTS, dict.fromkeys(gap.free_symbols, sp.S.Zero))
    )
