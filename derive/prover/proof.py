"""The proof of a statement: in each of its cases, the difference of the sides is reduced to 0, or has its sign."""

from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from derive.prover.algebra.branching import EACH_SIGN, Case, Caveat, ordering, together
from derive.prover.algebra.facts import Facts
from derive.prover.algebra.signs import constant_signs, factored, is_linear
from derive.prover.algebra.solver import follows, solve
from derive.prover.algebra.vanishing import simplest, vanishes
from derive.prover.cases import assumed, leaves, resolve
from derive.prover.domains import CALCULUS, GIVING_UP, INFINITIES, NONZERO, POSITIVE, ZERO, Foreign
from derive.prover.induction import inductions
from derive.prover.inequalities import has_sign
from derive.prover.points.candidates import points
from derive.prover.points.search import Sides, Tally, search
from derive.prover.points.selection import POINTS, POINTS_IN_A_CASE, admissible
from derive.prover.statement import Statement
from derive.prover.unknowns import with_identities

_NO_CLOSED_FORM = "no closed form was found"


class Proof(NamedTuple):
    """How far a proof got. It is whole if there is no obstacle."""

    cases: int = 0
    obstacle: str = ""
    tabled: bool = False  # whether it takes a closed form from SymPy's tables
    found: Tally = Tally()  # a difference that only the simplified form showed
    converging: bool = False  # whether it takes sums or integrals of unknown functions to converge
    inductive: bool = False


def prove(statement: Statement) -> Proof:
    """In each case, reduce the difference of the sides to 0, or show its sign.

    If some sum or integral has no closed form, a second attempt leaves each such one standing: they may cancel.
    """
    if statement.has_unknowns:
        return _proof(with_identities(statement), opaque=True)
    first = _proof(statement, opaque=False)
    if first.obstacle == _NO_CLOSED_FORM:
        with suppress(Foreign, *GIVING_UP):
            if not (second := _proof(statement, opaque=True)).obstacle:
                return second
    return first


def by_induction(statement: Statement) -> Proof | None:
    """A whole proof by induction, if there is one."""
    for base, steps in () if statement.has_unknowns else inductions(statement):
        if (first := _everywhere(base)) and (second := next(filter(None, map(_everywhere, steps)), None)):
            return Proof(first.cases + second.cases, tabled=first.tabled or second.tabled, inductive=True)
    return None


def _everywhere(statement: Statement) -> Proof | None:
    """A whole proof, in which both sides have finite values wherever the assumptions hold."""
    with suppress(Foreign, *GIVING_UP):
        starts = assumed(statement, opaque=True)
        forms = (each for start in starts for each in together((statement.left, statement.right), start, resolve))
        if all((sides and finite(*sides)) or is_empty(case.facts) for case, sides in forms):
            return None if (found := _proof(statement, opaque=True)).obstacle else found
    return None


def _proof(statement: Statement, opaque: bool) -> Proof:
    count = 0
    caveats: set[Caveat] = set()
    for case, left, right in leaves(statement, opaque):
        caveats |= case.caveats
        if left is not None and right is not None and related(left, right, case, statement):
            count += 1
        elif is_empty(case.facts):
            continue
        elif unsolved(left, right):
            unexamined = "unexamined" in case.caveats
            return Proof(count, "a side was not shown to exist throughout" if unexamined else _NO_CLOSED_FORM)
        elif left is None or right is None:
            return Proof(count, "one side may have no value where the other has one")
        elif statement.wanted != ZERO:
            return Proof(count, "the sign of the difference was not shown")
        else:
            found = Tally() if opaque else _by_sign(statement, case, left, right)
            return Proof(count, "the difference did not reduce to 0", found=found)
    return Proof(count, tabled="tabled" in caveats, converging="convergence" in caveats)


def unsolved(left: Expr | None, right: Expr | None) -> bool:
    """Whether calculus is left in either form."""
    return any(side is not None and side.has(*CALCULUS) for side in (left, right))


def finite(left: Expr | None, right: Expr | None) -> bool:
    """Whether both forms have a finite value."""
    return all(side is not None and not side.has(*INFINITIES) for side in (left, right))


def is_empty(facts: Facts) -> bool:
    """Whether the facts contradict one another, perhaps only after some algebra."""
    if facts.contradictory or solve(facts).impossible:
        return True
    equations = Facts(tuple(fact for fact in facts.known if fact[1] == ZERO))
    return bool(equations.known) and any(0 not in signs and vanishes(fact, equations) for fact, signs in facts.known)


def related(left: Expr, right: Expr, case: Case, statement: Statement) -> bool:
    """Whether the two forms are shown to be in the statement's relation throughout the case."""
    if unsolved(left, right) or any(side.has(*INFINITIES) and side not in INFINITIES for side in (left, right)):
        return False
    gap, facts = ordering(left, right), case.facts
    if statement.wanted != ZERO or not finite(left, right):
        return has_sign(gap, statement.wanted, case)
    if vanishes(gap, facts) or any(
        _constantly_zero(each, facts, statement) for each in sp.Mul.make_args(factored(gap))
    ):
        return True
    return solve(Facts((*facts.known, (gap, NONZERO)))).impossible


def _constantly_zero(gap: Expr, facts: Facts, statement: Statement) -> bool:
    """A continuous function with no slope on a convex set is 0 throughout if it is 0 at one point."""
    if not gap.has(sp.asin, sp.acos, sp.atan) or gap.has(sp.floor, sp.ceiling) or not gap.free_symbols:
        return False
    others, facts = facts.known, Facts(tuple(each for each in facts.known if is_linear(each[0])))
    if any(each.is_integer for each in statement.symbols) or not all(follows(*each, facts) for each in others):
        return False
    for fact, signs in facts.known:
        if signs == NONZERO and len(facts.signs(fact)) > 1:
            parts = Case(facts).split(fact, *EACH_SIGN)
            return all(_constantly_zero(gap, part.facts, statement) for part, _ in parts)
    # The slopes' formulas need hold only inside the set, so it must have an inside.
    inside = Facts(tuple((fact, signs - ZERO) for fact, signs in facts.known))
    if not any(True for _ in points(inside, statement.symbols, POINTS_IN_A_CASE)):
        return False
    return all(vanishes(gap.diff(symbol), inside) for symbol in gap.free_symbols) and any(
        _is_zero_angle(gap.xreplace(point))
        for point in points(facts, statement.symbols, POINTS, dict.fromkeys(gap.free_symbols, sp.S.Zero))
    )


def _is_zero_angle(angle: Expr) -> bool:
    """The sine of a sum of inverse trigonometric constants is algebraic, and within ±3 only 0 has a sine of 0."""
    is_small = angle.is_number and constant_signs(9 - angle**2) == POSITIVE
    return bool(angle == 0 or (is_small and sp.expand(sp.expand_trig(sp.sin(angle))) == 0))


def _by_sign(statement: Statement, case: Case, left: Expr, right: Expr) -> Tally:
    """Search with the difference simplified, which may show one too small for any precision."""
    if not finite(left, right):
        return Tally()
    sides = Sides(left, right, simplest(left - right, case.facts), apart=0 not in case.facts.signs(left - right))
    found = search(sides, admissible(statement, points(case.facts, statement.symbols, POINTS_IN_A_CASE)))
    return Tally(suspicion=found.counterexample) if case.caveats else Tally(found.counterexample)
