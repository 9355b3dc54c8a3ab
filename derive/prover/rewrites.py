"""The proof that a rewritten formula equals the original, wherever the original has a value."""

from collections.abc import Sequence

from sympy import pi, sin
from sympy.core.cache import clear_cache

from derive.formula.language import from_sympy
from derive.formula.tree import Node
from derive.prover.algebra.branching import Corner
from derive.prover.as_written import from_tree
from derive.prover.cases import assumed, resolve
from derive.prover.domains import GIVING_UP, ZERO, Foreign
from derive.prover.proof import is_empty, related
from derive.prover.statement import Statement


def prove_rewrite(
    original: Node, form: Node, conditions: Sequence[Node], whole_powers: bool = True
) -> list[str] | None:
    """Show that the form equals the original wherever the conditions hold and the original has a real value.

    Returns None if that is not shown. Otherwise it returns the exceptions: quantities at whose zeros the form may have
    no real value, as log(1 − p) has none at p = 1. A negative base to a whole power is no such isolated point, and
    must be covered unless `whole_powers` is false.
    """
    clear_cache()  # or the answer could depend on earlier proofs
    try:
        left, right, *assumptions = (from_tree(own, {}) for own in (original, form, *conditions))
        return _exceptions(Statement(left, right, tuple(assumptions)), whole_powers)
    except (Corner, Foreign, MemoryError, *GIVING_UP):
        return None


def _exceptions(statement: Statement, whole_powers: bool) -> list[str] | None:
    found = set()
    for start in assumed(statement):
        for partial, left in resolve(statement.left, start):
            for case, right in () if left is None else resolve(statement.right, partial):
                if (right is not None and related(left, right, case, statement)) or is_empty(case.facts):
                    continue
                zeros = [
                    own for own, signs in case.facts.known if signs == ZERO and (own, signs) not in start.facts.known
                ]
                zeros = [own for own in zeros if not (whole_powers and own.has(sin) and own.has(pi))]
                if right is not None or not zeros:
                    return None
                found.add(from_sympy(zeros[-1]))
    return sorted(found)
