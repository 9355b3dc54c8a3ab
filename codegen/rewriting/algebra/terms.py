"""A tree as a sum of products, and the collecting of like terms and factors."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from codegen.rewriting.algebra.trees import ONE, ZERO, call, mapped, number, whole_exponent
from derive.formula.tree import Node

HIGHEST_POWER = 8  # a higher one is not multiplied out
EVEN = ("cos", "cosh", "normpdf", "abs", "erfc_ratio")
_SMALL_DENOMINATOR = 100
_AT_ZERO = dict.fromkeys(("exp", "cos", "cosh"), ONE)
_AT_ZERO |= dict.fromkeys(("expm1", "log1p", "sin", "tan", "sinh", "tanh", "atan", "sqrt", "abs"), ZERO)
_INVERSES = {("exp", "log"), ("log", "exp"), ("expm1", "log1p"), ("log1p", "expm1")}


class Term(NamedTuple):
    """A rational number times whole powers of other trees, in their written order."""

    coefficient: Fraction
    powers: tuple[tuple[Node, int], ...] = ()

    def times(self, other: "Term", power: int = 1) -> "Term":
        """This times a power of the other. Raises ZeroDivisionError for a negative power of 0."""
        powers = dict(self.powers)
        for base, own in other.powers:
            powers[base] = powers.get(base, 0) + own * power
        return Term(self.coefficient * other.coefficient**power, tuple(pair for pair in powers.items() if pair[1]))

    def negated(self) -> "Term":
        """The term with the other sign."""
        return Term(-self.coefficient, self.powers)

    def tree(self) -> Node:
        """The numerator's factors, then the divisors."""
        size = abs(self.coefficient)
        if not size:
            return ZERO
        as_decimal = size.denominator > _SMALL_DENOMINATOR and not pow(10, size.denominator, size.denominator)
        top, bottom = (size, 1) if as_decimal else (size.numerator, size.denominator)
        above = [number(Fraction(top))] * (top != 1) + [_power(base, n) for base, n in self.powers if n > 0]
        below = [number(Fraction(bottom))] * (bottom != 1) + [_power(base, -n) for base, n in self.powers if n < 0]
        first, *rest = above or [ONE]
        divisor = [call("reciprocal", product(below))] if below else []
        return product([call("negative", first) if self.coefficient < 0 else first, *rest, *divisor])


UNIT = Term(Fraction(1))


def is_arithmetic(node: Node) -> bool:
    """Whether the node is a sum, a product or a low whole power, which can be multiplied out."""
    return node.kind in ("+", "*", "negative", "reciprocal") or 0 < abs(whole_exponent(node) or 0) <= HIGHEST_POWER


def product(factors: list[Node]) -> Node:
    """The factors multiplied in this order."""
    return factors[0] if len(factors) == 1 else call("*", *factors)


def total(terms: Iterable[Term]) -> Node:
    """The terms added in this order, but for a positive one in front."""
    kept = [term for term in terms if term.coefficient]
    if len(kept) < 2:
        return kept[0].tree() if kept else ZERO
    first = kept.pop(next((place for place, term in enumerate(kept) if term.coefficient > 0), 0))
    rest = (term.tree() if term.coefficient > 0 else call("negative", term.negated().tree()) for term in kept)
    return call("+", first.tree(), *rest)


@lru_cache(maxsize=2**14)
def as_term(node: Node) -> Term:
    """The tree as one product."""
    if node.kind == "number":
        return Term(Fraction(node.text))
    if node.kind == "negative":
        return as_term(node.arguments[0]).negated()
    if node.kind == "*":
        found = UNIT
        for part in node.arguments:
            found = found.times(as_term(part))
        return found
    power = -1 if node.kind == "reciprocal" else whole_exponent(node)
    if power and abs(power) <= HIGHEST_POWER and (base := as_term(node.arguments[0])).coefficient:
        return UNIT.times(base, power)
    return Term(Fraction(1), ((node, 1),))


@lru_cache(maxsize=2**14)
def as_terms(node: Node) -> tuple[Term, ...]:
    """The tree as a sum. A number is multiplied into a sum, and nothing else is."""
    if node.kind == "+":
        return tuple(term for part in node.arguments for term in as_terms(part))
    term = as_term(node)
    match term.powers:
        case [(Node(kind="+") as inner, 1)]:
            return tuple(Term(term.coefficient).times(own) for own in as_terms(inner))
    return (term,)


@lru_cache(maxsize=2**14)
def collected(node: Node) -> Node:
    """An equal tree, with like terms added, like factors cancelled, and the exponents of one base added."""
    node = mapped(node, collected)
    if node.kind == "+":
        sums: dict[frozenset[tuple[Node, int]], Term] = {}
        for term in as_terms(node):
            earlier = sums.get(frozenset(term.powers), Term(Fraction(0), term.powers))
            sums[frozenset(term.powers)] = Term(earlier.coefficient + term.coefficient, earlier.powers)
        return total(sums.values())
    if node.kind == "reciprocal":  # its product will take it apart
        return node
    if is_arithmetic(node):
        return _sign_absorbed(_merged(as_term(node))).tree()
    return _at_special_values(node)


def _power(base: Node, exponent: int) -> Node:
    return base if exponent == 1 else call("^", base, number(exponent))


def _at_special_values(node: Node) -> Node:
    match node:
        case Node("^", (base, exponent)) if exponent in (ZERO, ONE) or base == ONE:
            return base if exponent == ONE else ONE
        case Node(kind, (argument,)) if argument == ZERO and kind in _AT_ZERO:
            return _AT_ZERO[kind]
        case Node("log" | "sqrt" as kind, (argument,)) if argument == ONE:
            return ZERO if kind == "log" else ONE
        case Node(kind, (argument,)) if kind in EVEN and as_term(argument).coefficient < 0:
            return call(kind, as_term(argument).negated().tree())
        case Node(outer, (Node(inner, (argument,)),)) if (outer, inner) in _INVERSES:
            return argument
    return node


def _merged(term: Term) -> Term:
    """One exponential, one power of each base, and no square of a square root."""
    natural = call("exp")
    groups: dict[Node, list[tuple[Node, int]]] = {}
    for factor, power in term.powers:
        base = natural if factor.kind == "exp" else factor.arguments[0] if factor.kind == "^" else factor
        groups.setdefault(base, []).append((factor, power))
    merged = Term(term.coefficient)
    for base, members in groups.items():
        (first, power), *others = members
        if first.kind == "sqrt" and power % 2 == 0 and first.arguments[0] != ZERO:
            merged = merged.times(as_term(first.arguments[0]), power // 2)
        elif others or (first != base and power != 1 and (base == natural or power != -1)):
            exponents = (call("*", number(n), ONE if own == base else own.arguments[-1]) for own, n in members)
            exponent = collected(call("+", *exponents, ZERO))
            whole = call("exp", exponent) if base == natural else call("^", base, exponent)
            merged = merged.times(as_term(_at_special_values(whole)))
        else:
            merged = merged.times(Term(Fraction(1), ((first, power),)))
    return merged


def _sign_absorbed(term: Term) -> Term:
    """−(a − b)·c as (b − a)·c."""
    for place, (base, power) in enumerate(term.powers if term.coefficient < 0 else ()):
        if base.kind == "+" and power % 2 and any(own.coefficient < 0 for own in as_terms(base)):
            flipped = total(own.negated() for own in as_terms(base))
            return Term(-term.coefficient, (*term.powers[:place], (flipped, power), *term.powers[place + 1 :]))
    return term
