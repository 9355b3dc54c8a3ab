"""What is proved of a form: that each of its branches is exact, but for series whose remainders are bounded."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product, takewhile

from codegen.rewriting.algebra.rational import factored
from codegen.rewriting.algebra.terms import collected
from codegen.rewriting.algebra.trees import ONE, TRUE, ZERO, call, mapped, number, replaced, subtrees
from codegen.rewriting.errors.reference import Ranges, largest_size
from codegen.rewriting.series.polynomials import polynomial_of, written_out
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text
from derive.support.deadline import within

_SECONDS, _SECONDS_IN_ALL = 8, 30
_MOST_PATHS = 256
_LARGEST_REMAINDER = 2e-15

Path = tuple[Node, ...]  # the conditions under which a branch is taken


@dataclass(frozen=True)
class Series:
    """Where `argument` is within `radius` of 0, a polynomial in it with so many `terms` stands for the `part`.

    In exact arithmetic, they differ there by at most `remainder` times the part.
    """

    part: str
    argument: str
    radius: float
    terms: int
    remainder: float


@dataclass(frozen=True)
class Certificate:
    """`proved` covers the ranges, apart from the zeros of the `exceptions`, where the form takes a limit."""

    proved: bool
    series: tuple[Series, ...]
    exceptions: tuple[str, ...]


class Prover:
    """The prover in a process of its own, with a time limit for each attempt and one for all of them."""

    def __init__(self, whole_powers: bool = True) -> None:
        self.whole_powers = whole_powers  # as for `prove_rewrite`
        self._deadline = time.monotonic() + _SECONDS_IN_ALL

    def attempt(self, original: Node, branch: Node, conditions: Path) -> list[str] | None:
        """The prover's answer in time: the exceptions, or None if there is no proof."""
        for sides in dict.fromkeys([_where_they_differ(original, branch), (original, branch)]):
            if (seconds := min(_SECONDS, self._deadline - time.monotonic())) <= 0:
                break
            with suppress(TimeoutError, ChildProcessError):
                if (found := within(seconds, _prove, *sides, conditions, self.whole_powers)) is not None:
                    return found
        return None

    def proved(self, original: Node, branch: Node, ranges: Ranges, paths: list[Path]) -> list[str] | None:
        """The fewer the conditions, the quicker the proof. More are added while it fails, or has exceptions."""
        if branch == original:
            return []
        nonzero = tuple(own for own in paths[0] if own.kind == "!=" and all(own in path for path in paths))
        whole = tuple(dict.fromkeys(tuple(map(_exact, path)) for path in paths))
        by_sign = tuple(dict.fromkeys(tuple(own for own in path if _tests_a_sign(own)) for path in whole))
        best = None
        for bounds, cases in dict.fromkeys(product((_signs(ranges), _bounds(ranges)), ((nonzero,), by_sign, whole))):
            attempts = list(takewhile(_is_proof, (self.attempt(original, branch, (*bounds, *own)) for own in cases)))
            if len(attempts) == len(cases) and not (best := [own for found in attempts for own in found or ()]):
                break
        return best


def certify(original: Node, form: Node, ranges: Ranges) -> Certificate:
    """Have the prover compare each branch of the form with the original, and bound each series."""
    series = tuple(dict.fromkeys(_bounded(own) for own in dict.fromkeys(subtrees(form)) if own.kind == "series"))
    branches = list(islice(_branches(form, set(subtrees(original))), _MOST_PATHS + 1))
    unproved = Certificate(False, series, ())
    if len(branches) > _MOST_PATHS or any(own.remainder > _LARGEST_REMAINDER for own in series):
        return unproved
    paths: dict[Node, list[Path]] = defaultdict(list)
    for branch, path in branches:
        used = [own for own in dict.fromkeys(subtrees(branch)) if own.kind == "series"]
        if not all(_is_within_radius(own, path, ranges) for own in used):
            return unproved
        # A series takes the limit of its function at 0, so that is no exception.
        paths[_exact(branch)].append((*(call("!=", _exact(own.arguments[0]), ZERO) for own in used), *path))
    exceptions: set[str] = set()
    prover = Prover()
    for branch, own_paths in paths.items():
        if (found := prover.proved(original, branch, ranges, own_paths)) is None:
            return unproved
        exceptions.update(found)
    return Certificate(True, series, tuple(sorted(exceptions)))


def _tests_a_sign(condition: Node) -> bool:
    return _tests_a_sign(*condition.arguments) if condition.kind == "not" else condition.arguments[-1] == ZERO


def _is_proof(attempt: list[str] | None) -> bool:
    return attempt is not None


def _where_they_differ(first: Node, second: Node) -> tuple[Node, Node]:
    """The two parts that are all that differs between the trees. If they are equal, so are the trees."""
    one, other = (
        call("log", call("+", ONE, *own.arguments)) if own.kind == "log1p" else own for own in (first, second)
    )
    if one.kind == other.kind != "piecewise" and len(one.arguments) == len(other.arguments):
        pairs = [pair for pair in zip(one.arguments, other.arguments, strict=True) if pair[0] != pair[1]]
        if len(pairs) == 1:
            return _where_they_differ(*pairs[0])
    return first, second


def _prove(original: Node, branch: Node, conditions: Path, whole_powers: bool) -> list[str] | None:
    from derive.prover.rewrites import prove_rewrite  # only the worker pays for importing SymPy and z3

    return prove_rewrite(original, branch, conditions, whole_powers)


def _signs(ranges: Ranges) -> Path:
    """On which side of 0, 1 and −1 each variable stays."""
    found = []
    for name, (low, high) in ranges.items():
        variable, marks = Node("name", text=name), (-1, 0, 1)
        found += [call(">" if low > own else ">=", variable, number(own)) for own in marks if low >= own][-1:]
        found += [call("<" if high < own else "<=", variable, number(own)) for own in marks if high <= own][:1]
    return tuple(found)


def _bounds(ranges: Ranges) -> Path:
    return tuple(
        call(relation, Node("name", text=name), number(end))
        for name, (low, high) in ranges.items()
        for relation, end in ([(">=", low), ("<=", high)] if low < high else [("==", low)])
        if math.isfinite(end)
    )


def _branches(form: Node, typed: set[Node], path: Path = ()) -> Iterator[tuple[Node, Path]]:
    """The form with each choice made, but for those that were typed."""
    choice = next((own for own in reversed(list(subtrees(form))) if own.kind == "piecewise" and own not in typed), None)
    if choice is None:
        yield form, path
        return
    for value, condition in (piece.arguments for piece in choice.arguments):
        if call("not", condition) not in path:
            taken = (*path, *(condition.arguments if condition.kind == "and" else [condition] * (condition != TRUE)))
            yield from _branches(replaced(form, {choice: value}), typed, taken)
        if condition in path:
            return
        path = (*path, call("not", condition))


def _is_within_radius(series: Node, path: Path, ranges: Ranges) -> bool:
    t, radius = series.arguments[0], polynomial_of(series.text).radius
    for condition in path:
        match condition:
            case Node("<" | "<=", (Node("abs", (size,)), Node("number", (), limit))) if float(limit) <= radius:
                if factored(size) in (factored(t), factored(call("negative", t))):
                    return True
    return largest_size(_exact(t), ranges) <= radius


def _exact(tree: Node) -> Node:
    """The tree with each polynomial replaced by the function that it stands for."""
    tree = mapped(tree, _exact)
    return polynomial_of(tree.text).exact(*tree.arguments) if tree.kind == "series" else tree


def _bounded(series: Node) -> Series:
    polynomial = polynomial_of(series.text)
    texts = (tree_text(written_out(own)) for own in (collected(_exact(series)), *series.arguments))
    bound = polynomial.remainder()
    rounded = float(f"{bound * 1.06:.2g}") if math.isfinite(bound) else bound  # upwards
    return Series(*texts, polynomial.radius, sum(map(bool, polynomial.coefficients)), rounded)  # type: ignore[call-arg, arg-type]
