"""From the attempts on a statement to a verdict."""

import pickle
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from derive.formula.typesetting import plain_text
from derive.prover import attempts
from derive.prover.algebra.branching import Foreign
from derive.prover.domains import CORNERS, GIVING_UP
from derive.prover.points.search import Tally
from derive.prover.statement import Finding, Statement
from derive.support.deadline import within
from derive.support.errors import Fault, InputError

# Runs a stage on the statement, with a share of the time that is left. None means that it did not finish.
Run = Callable[[Callable[[Statement], Any], float], Any]

_ENOUGH_POINTS = 10


def decide(statement: Statement) -> Finding:
    """The verdict, however long it takes. It does not depend on the speed of the machine."""
    return _decide(lambda stage, _: _attempt(stage, statement))


def decide_within(seconds: float, read: Callable[[], Statement]) -> Finding:
    """The verdict within a time limit. `read` must pickle, since even building the statement may take too long."""
    left, request = seconds, pickle.dumps(read)

    def run(stage: Callable[[Statement], Any], share: float) -> Any:
        nonlocal left
        try:
            spent, result = within(left * share, _timed, stage, request)
        except (TimeoutError, ChildProcessError):
            spent, result = left * share, None
        left = max(left - spent, seconds / 100)
        return result

    return _decide(run)


@lru_cache(maxsize=1)
def _built(request: bytes) -> Statement:
    return pickle.loads(request)()


def _timed(stage: Callable[[Statement], Any], request: bytes) -> tuple[float, Any]:
    start = time.monotonic()
    result = _attempt(stage, _built(request))
    return time.monotonic() - start, result


def _attempt(stage: Callable[[Statement], Any], statement: Statement) -> Any:
    try:
        return stage(statement)
    except (Foreign, MemoryError, *GIVING_UP):
        return None


class _Outline(NamedTuple):
    has_corners: bool
    has_integrals: bool
    assuming: tuple[str, ...]


def _outline(statement: Statement) -> _Outline:
    sides = sp.Tuple(statement.left, statement.right)
    whole = (f"{symbol} is whole" for symbol in statement.symbols if symbol.is_integer)
    return _Outline(sides.has(*CORNERS), sides.has(sp.Integral), (*whole, *map(plain_text, statement.added)))


def _decide(run: Run) -> Finding:
    outline = run(_outline, 0.8)
    if outline is None:
        return Finding("undecided", "The claim could not even be built within the time limit.")
    return replace(_weigh(run, outline), assuming=outline.assuming)


def _weigh(run: Run, outline: _Outline) -> Finding:
    satisfiable = run(attempts.satisfiable, 0.6)
    if satisfiable is False:
        raise InputError(Fault("assume", "the assumptions contradict one another", "No point satisfies them all."))
    if satisfiable is None:
        return Finding("undecided", "No point that satisfies the assumptions was found.")
    plain = run(attempts.at_points, 0.3) or Tally()
    if plain.counterexample:
        return Finding("refuted", "Interval arithmetic separates the sides.", plain.counterexample)
    cases = run(attempts.in_each_case, 0.6)
    proof = cases if cases is None or cases.counterexample else run(attempts.prove, 0.6 if outline.has_integrals else 1)
    if isinstance(proof, Tally):
        return Finding("refuted", "Interval arithmetic separates the sides' exact forms.", proof.counterexample)
    if isinstance(proof, int) and proof:
        return Finding("proved", "The difference reduces to 0" + (f" in each of {proof} cases." if proof > 1 else "."))
    estimated = (run(attempts.by_quadrature, 1) if outline.has_integrals else None) or Tally()
    if estimated.counterexample:
        return Finding("refuted", "Quadrature to 45 digits separates the sides.", estimated.counterexample)
    cut_short = "the attempt ran out of time, or met a function that it has no rules for"
    obstacle = cut_short if proof is None else proof or "neither side has a real value anywhere"
    best = max(plain, cases or Tally(), estimated, key=lambda tally: tally.agreeing)
    searched = not outline.has_corners or (cases is not None and cases.thorough)
    if searched and best.agreeing and best.agreeing >= min(_ENOUGH_POINTS, best.tried):
        count = f"{best.agreeing} point{'s' * (best.agreeing > 1)}"
        return Finding("supported", f"The sides agree to 40 digits at {count}. There is no proof: {obstacle}.")
    return Finding("undecided", f"There is neither a counterexample nor a proof: {obstacle}.")
