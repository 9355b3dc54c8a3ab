"""Matching a rule's pattern, whatever the order of terms and factors.

In a product, `p` or `q` takes all the factors that are left over. In a sum, a bare name in the last place takes all the
terms that are left over. `f` is any function of one argument.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import permutations

from codegen.rewriting.algebra.terms import UNIT, Term, as_term, as_terms, is_arithmetic, total
from codegen.rewriting.algebra.trees import call, mapped
from derive.formula.functions import FUNCTIONS
from derive.formula.tree import Node

Bindings = Mapping[str, Node]
# What the pattern's names stand for, a factor of the matched part, and the terms that are added to it.
Match = tuple[Bindings, Term, tuple[Term, ...]]

_LEFT_OVER = ("p", "q")
_MOST_TERMS = 8


def matches(pattern: Node, node: Node) -> Iterator[Match]:
    """Each way to read the node as a factor times the pattern, plus other terms."""
    if pattern.kind == "+":
        terms = as_terms(node) if node.kind == "+" else ()
        for first, second, rest in _pairs(terms) if len(terms) <= _MOST_TERMS else ():
            shared = _common_factor(first, second)
            pair = first.times(shared, -1), second.times(shared, -1)
            yield from ((found, shared, rest) for found in _terms(as_terms(pattern), pair, {}))
    elif pattern.kind == "*":
        if node.kind == "*":
            yield from ((found, left, ()) for found, left in _factors(as_term(pattern).powers, as_term(node), {}))
    else:
        yield from ((found, UNIT, ()) for found in _tree(pattern, node, {}))


def filled(pattern: Node, bindings: Bindings) -> Node:
    """The pattern with its names replaced."""
    if pattern.kind == "name":
        return bindings[pattern.text]
    node = mapped(pattern, lambda part: filled(part, bindings))
    return call(bindings[node.text].kind, *node.arguments) if node.kind == "call" and node.text in bindings else node


def _pairs(terms: tuple[Term, ...]) -> Iterator[tuple[Term, Term, tuple[Term, ...]]]:
    """Two terms with the others, and then each term against the sum of the others."""
    for i, j in permutations(range(len(terms)), 2):
        yield terms[i], terms[j], tuple(own for k, own in enumerate(terms) if k not in (i, j))
    for i, term in enumerate(terms if len(terms) > 2 else ()):
        yield term, as_term(total(terms[:i] + terms[i + 1 :])), ()


def _common_factor(first: Term, second: Term) -> Term:
    """With the first's coefficient, so that its quotient has none."""
    others = dict(second.powers)
    shared = ((base, min(n, others[base], key=abs)) for base, n in first.powers if n * others.get(base, 0) > 0)
    return Term(first.coefficient or Fraction(1), tuple(shared))


def _tree(pattern: Node, node: Node, known: Bindings) -> Iterator[Bindings]:
    if pattern.kind == "name":
        if known.get(pattern.text, node) == node:
            yield {**known, pattern.text: node}
    elif pattern.kind == "+":
        terms, wanted = as_terms(node), as_terms(pattern)
        for i, first in enumerate(terms if 1 < len(terms) <= _MOST_TERMS else ()):
            yield from _terms(wanted, (first, as_term(total(terms[:i] + terms[i + 1 :]))), known)
    elif pattern.kind == "number" or is_arithmetic(pattern):
        yield from _term(as_term(pattern), as_term(node), known)
    elif pattern.kind == "call":
        if node.kind in FUNCTIONS and len(node.arguments) == 1:
            for found in _tree(Node("name", text=pattern.text), Node(node.kind), known):
                yield from _tree(pattern.arguments[0], node.arguments[0], found)
    elif pattern.kind == node.kind and len(pattern.arguments) == len(node.arguments) and not is_arithmetic(node):
        found_so_far = [known]
        for own, part in zip(pattern.arguments, node.arguments, strict=True):
            found_so_far = [more for found in found_so_far for more in _tree(own, part, found)]
        yield from found_so_far


def _terms(patterns: tuple[Term, ...], terms: tuple[Term, Term], known: Bindings) -> Iterator[Bindings]:
    for found in _term(patterns[0], terms[0], known):
        yield from _term(patterns[1], terms[1], found)


def _term(pattern: Term, term: Term, known: Bindings) -> Iterator[Bindings]:
    term = term.times(Term(pattern.coefficient), -1)
    match pattern.powers:
        case [(Node(kind="name") as name, power)]:
            if root := _root(term, power):
                yield from _tree(name, root.tree(), known)
            return
    yield from (found for found, left in _factors(pattern.powers, term, known) if left == UNIT)


def _root(term: Term, degree: int) -> Term | None:
    """The term itself, or its square root if that is a term."""
    if degree == 1:
        return term
    size = Fraction(*(round(abs(own) ** 0.5) if abs(own) < 1e15 else 1 for own in term.coefficient.as_integer_ratio()))
    root = Term(size, tuple((base, power // 2) for base, power in term.powers))
    return root if UNIT.times(root, degree) == term else None


def _factors(patterns: tuple[tuple[Node, int], ...], term: Term, known: Bindings) -> Iterator[tuple[Bindings, Term]]:
    """Each match of the factors, with what it leaves of the term."""
    if not patterns:
        yield known, term
        return
    (pattern, power), *rest = sorted(patterns, key=lambda own: own[0].text in _LEFT_OVER)
    if pattern.text in _LEFT_OVER:
        yield from ((found, UNIT) for found in _tree(pattern, term.tree(), known))
        return
    for base, own in term.powers:
        for found in _tree(pattern, base, known) if own * power > 0 and abs(own) >= abs(power) else ():
            yield from _factors(tuple(rest), term.times(Term(Fraction(1), ((base, power),)), -1), found)
