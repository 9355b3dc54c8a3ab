"""A tree as a quotient of polynomials in its variables and calls, which FLINT cancels and factors."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from codegen.rewriting.algebra.terms import (
    EVEN,
    HIGHEST_POWER,
    Term,
    as_term,
    as_terms,
    collected,
    is_arithmetic,
    product,
    total,
)
from codegen.rewriting.algebra.trees import ONE, call, cost, mapped, number, replaced
from derive.formula.tree import Node

_MOST_TERMS = 60


class Quotient:
    """A tree's `top` and `bottom` in lowest terms, as polynomials in its `atoms`: its variables and its calls.

    Raises ArithmeticError if they would be too long, or the bottom is 0.
    """

    def __init__(self, node: Node) -> None:
        keys = {atom: _canonical(atom) for atom in _atoms(node)}
        written = {key: atom for atom, key in reversed(keys.items())}
        order = sorted(written)
        self.atoms = [written[key] for key in order]
        self._ring = fmpq_mpoly_ctx.get(("a", max(len(order), 1)), "lex")
        self._generators = {atom: self._ring.gen(order.index(key)) for atom, key in keys.items()}
        self.top, self.bottom = self._polynomials(node)

    def factored(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Term:
        """A quotient of polynomials in the atoms, as a product of irreducible ones."""
        return self._factors(top).times(self._factors(bottom), -1)

    def grouped(self, polynomial: fmpq_mpoly, by: Callable[[int], bool]) -> list[fmpq_mpoly]:
        """The polynomial in parts, each with the same powers of the atoms whose places pass the test."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for powers, coefficient in polynomial.terms():
            key = tuple(power for place, power in enumerate(powers) if power and by(place) for power in (place, power))
            groups.setdefault(key, {})[powers] = coefficient
        return list(map(self._ring.from_dict, groups.values()))

    def by_calls(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """The polynomial in parts, each with the same powers of the calls."""
        return self.grouped(polynomial, lambda place: bool(self.atoms[place].arguments))

    def _polynomials(self, node: Node) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        top, bottom = self._ring.constant(0), self._ring.constant(1)
        for term in as_terms(node):
            above = self._ring.constant(fmpq(*term.coefficient.as_integer_ratio()))
            below = self._ring.constant(1)
            for base, power in term.powers:
                pair = self._polynomials(base) if base.kind == "+" else (self._generators[base], self._ring.constant(1))
                if len(pair[0]) ** min(abs(power), 3) > _MOST_TERMS**2:
                    raise OverflowError
                first, second = pair if power > 0 else pair[::-1]
                above, below = above * first ** abs(power), below * second ** abs(power)
            top, bottom = top * below + above * bottom, bottom * below
            if bottom.is_zero():
                raise ZeroDivisionError
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
            if len(top) + len(bottom) > _MOST_TERMS:
                raise OverflowError
        return top, bottom

    def _factors(self, polynomial: fmpq_mpoly) -> Term:
        if len(polynomial) == 1:
            [(powers, content)] = polynomial.terms()
            pairs = [(atom, int(power)) for atom, power in zip(self.atoms, powers, strict=False) if power]
        else:
            content, factors = polynomial.factor()
            pairs = [(self._irreducible(factor), int(power)) for factor, power in factors]
        pairs.sort(key=lambda pair: (bool(pair[0].arguments), pair[0].kind != "+", pair[0]))
        return Term(Fraction(int(content.p), int(content.q)), tuple(pairs))

    def _irreducible(self, polynomial: fmpq_mpoly) -> Node:
        """Grouped by its calls, or else by Horner's rule in its commonest variable."""
        if len(parts := self.by_calls(polynomial)) == 1 < len(polynomial):
            rows = polynomial.monoms()
            place = max(range(len(self.atoms)), key=lambda place: sum(row[place] > 0 for row in rows))
            without = polynomial.subs({place: 0})
            parts = [polynomial - without, without]
        return total(own for part in parts for own in as_terms(self._factors(part).tree()))


@lru_cache(maxsize=2**13)
def factored(node: Node) -> Node:
    """The tree over a common denominator, cancelled and factored."""
    try:
        form = Quotient(node)
    except ArithmeticError:
        return node
    return _tidied(form.factored(form.top, form.bottom).tree())


@lru_cache(maxsize=2**13)
def apart(node: Node) -> Node:
    """The tree multiplied out, as a sum with one term for each product of calls."""
    try:
        form = Quotient(node)
    except ArithmeticError:
        return node
    return _tidied(total(form.factored(part, form.bottom) for part in form.by_calls(form.top)))


def in_powers_of(node: Node, variable: Node, centre: Node) -> Node:
    """The tree with its numerator in powers of variable − centre, and each coefficient factored."""
    offset = Node("name", text="<offset>")  # no formula has this name
    try:
        form = Quotient(_in_arithmetic(node, lambda atom: call("+", centre, offset) if atom == variable else atom))
    except ArithmeticError:
        return node
    one = form.top**0
    top = total(form.factored(own, one) for own in form.grouped(form.top, lambda place: form.atoms[place] == offset))
    whole = as_term(top).times(form.factored(one, form.bottom)).tree()
    return collected(replaced(whole, {offset: call("+", variable, call("negative", centre))}))


def with_exponents_split(node: Node) -> Node:
    """exp(2a − b) as exp(a)²/exp(b), and likewise for other bases, so that `factored` sees how they are related."""
    return _in_arithmetic(node, _split)


def _split(node: Node) -> Node:
    if node.kind not in ("exp", "^"):
        return node
    try:
        form = Quotient(node.arguments[-1])
    except ArithmeticError:
        return node
    factors = [ONE]
    for part in form.grouped(form.top, lambda _: True):
        term = form.factored(part, form.bottom)
        count = term.coefficient.numerator
        count = count if abs(count) <= HIGHEST_POWER else count // abs(count)
        unit = Term(term.coefficient / count, term.powers).tree()
        factors.append(call("^", collected(call(node.kind, *node.arguments[:-1], unit)), number(count)))
    return product(factors)


def solutions(node: Node, value: Node) -> Iterator[tuple[Node, Node]]:
    """Each atom for which `node = value` is a linear equation, with its solution."""
    try:
        form = Quotient(call("+", node, call("negative", value)))
    except ArithmeticError:
        return
    for place, atom in enumerate(form.atoms):
        if atom != value and form.top.degrees()[place] == 1:
            yield atom, form.factored(-form.top.subs({place: 0}), form.top.derivative(place)).tree()


def _in_arithmetic(node: Node, change: Callable[[Node], Node]) -> Node:
    """The tree with each of its atoms changed."""
    return mapped(node, lambda part: _in_arithmetic(part, change)) if is_arithmetic(node) else change(node)


def _tidied(node: Node) -> Node:
    """Collected, with the exponents that this adds up cancelled too."""

    def shorter(atom: Node) -> Node:
        if atom.kind not in ("exp", "^") or atom.arguments[-1].kind != "+":
            return atom
        return call(atom.kind, *atom.arguments[:-1], min(atom.arguments[-1], factored(atom.arguments[-1]), key=cost))

    return collected(_in_arithmetic(collected(node), shorter))


def _atoms(node: Node) -> Iterator[Node]:
    for term in as_terms(node):
        for base, _ in term.powers:
            yield from _atoms(base) if base.kind == "+" else [base]


@lru_cache(maxsize=2**13)
def _canonical(atom: Node) -> Node:
    """The same tree for calls whose arguments are equal polynomials."""
    if atom.kind in EVEN:
        return call(atom.kind, min(factored(atom.arguments[0]), factored(call("negative", atom.arguments[0]))))
    return atom if atom.kind == "piecewise" else mapped(atom, factored)
