"""Orders of growth as w → ∞, and which of two is the greater in one case of the parameters.

An order is a product of powers of w, of its iterated logarithms, and of exponentials of other orders. The exponents
may hold parameters. No comparison is taken to be generic: one that the case does not settle raises Undetermined.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import sympy as sp
from sympy import Dummy, Expr

from derive.prover.algebra.branching import EACH_SIGN, Case
from derive.prover.algebra.vanishing import vanishes

Result = TypeVar("Result")

DEEPEST_LOGARITHM = 3
_MOST_SPLITS = 8


class Undetermined(Exception):
    """The answer depends on the sign of an expression in the parameters."""

    def __init__(self, expression: Expr) -> None:
        self.expression = expression


class Intractable(Exception):
    """The rules here do not give the answer."""


@dataclass(frozen=True)
class Order:
    """A product of powers. A base k is the k-fold logarithm of w. A base that is an order, which must tend to ∞, is
    the exponential of that."""

    powers: tuple[tuple["int | Order", Expr], ...] = ()

    @staticmethod
    def of(powers: Iterable[tuple["int | Order", Expr]]) -> "Order":
        """The product, with equal bases merged."""
        merged: dict[int | Order, Expr] = {}
        for base, exponent in powers:
            merged[base] = merged.get(base, sp.S.Zero) + exponent
        expanded = ((base, exponent if exponent.is_Atom else sp.expand(exponent)) for base, exponent in merged.items())
        return Order(tuple(sorted((pair for pair in expanded if pair[1] != 0), key=lambda pair: _key(pair[0]))))

    def __mul__(self, other: "Order") -> "Order":
        return Order.of(self.powers + other.powers)

    def __pow__(self, exponent: Expr | int) -> "Order":
        return Order.of((base, own * exponent) for base, own in self.powers)

    def logarithm(self) -> dict["Order", Expr]:
        """The logarithm, as the weights of orders that tend to ∞."""
        return {logarithm(base + 1) if isinstance(base, int) else base: exponent for base, exponent in self.powers}

    def exponential(self, weight: Expr) -> "Order":
        """exp(weight·self), where this order tends to ∞."""
        depth = next((k for k in range(DEEPEST_LOGARITHM) if self == logarithm(k + 1)), None)
        return Order.of([(self if depth is None else depth, weight)])

    @cached_property
    def key(self) -> tuple[object, ...]:
        """For sorting in the same way on every run."""
        return tuple((_key(base), sp.default_sort_key(exponent)) for base, exponent in self.powers)


CONSTANT = Order()


def logarithm(depth: int) -> Order:
    """The logarithm of w, taken so many times. At a depth of 0 it is w."""
    return Order(((depth, sp.S.One),))


def _key(base: int | Order) -> tuple[object, ...]:
    return (0, base) if isinstance(base, int) else (1, base.key)


class Scale:
    """Comparisons in one case. A coefficient may hold `phases`: angles that run through all values as w grows."""

    def __init__(self, case: Case, decided: Mapping[Expr, int]) -> None:
        self.facts, self.decided = case.facts, decided
        self.phases: dict[Expr, Dummy] = {}
        self._growths: dict[Order, int] = {}

    def phase(self, angle: Expr) -> Dummy:
        """The symbol that stands for an angle that tends to ±∞."""
        return self.phases.setdefault(angle, Dummy(f"phase{len(self.phases)}", real=True))

    def phases_of(self, coefficient: Expr) -> list[Dummy]:
        """The phases that a coefficient holds."""
        return [phase for phase in self.phases.values() if coefficient.has(phase)]

    def sign(self, expression: Expr) -> int:
        """The sign throughout the case, and for all phases. One that is not 0 is so bounded away from 0."""
        if expression in self.decided:
            return self.decided[expression]
        if len(signs := self.facts.signs(expression)) == 1:
            return min(signs)
        if 0 in signs and vanishes(expression, self.facts):
            return 0
        raise Intractable if expression.is_number or self.phases_of(expression) else Undetermined(expression)

    def growth(self, order: Order) -> int:
        """1 if the order tends to ∞, −1 if it tends to 0, and 0 if it is 1."""
        if order not in self._growths:
            if all(isinstance(base, int) for base, _ in order.powers):
                self._growths[order] = next(filter(None, (self.sign(power) for _, power in order.powers)), 0)
            else:
                lead = self.leading(order.logarithm())
                self._growths[order] = 0 if lead is None else self.sign(lead[1])
        return self._growths[order]

    def compare(self, first: Order, second: Order) -> int:
        """The growth of first/second."""
        return 0 if first == second else self.growth(first * second**-1)

    def surely(self, first: Order, second: Order) -> int | None:
        """The same, or None where the case would have to be split."""
        try:
            return self.compare(first, second)
        except (Undetermined, Intractable):
            return None

    def greatest(self, orders: Iterable[Order]) -> list[Order]:
        """The orders that are not surely within another."""
        kept: list[Order] = []
        for order in orders:
            if not any(self.surely(order, other) in (-1, 0) for other in kept):
                kept = [*(other for other in kept if self.surely(other, order) != -1), order]
        return kept

    def leading(self, terms: Mapping[Order, Expr]) -> tuple[Order, Expr] | None:
        """The greatest order whose coefficient is not 0, with that coefficient. None if the terms sum to 0."""
        rest = dict(terms)
        while rest:
            best, *rivals = self.greatest(rest)
            for rival in rivals:
                best = rival if self.compare(rival, best) > 0 else best
            coefficient = sp.Add(*(rest.pop(order) for order in list(rest) if self.compare(order, best) == 0))
            at_rest = coefficient.xreplace(dict.fromkeys(self.phases.values(), sp.S.Zero))
            if at_rest != coefficient and not vanishes(coefficient - at_rest, self.facts):
                return best, coefficient
            if self.sign(at_rest):
                return best, at_rest
        return None


def in_each_ordering(question: Callable[[Scale], Result], case: Case) -> Iterator[tuple[Case, Result | Intractable]]:
    """The answer to a question, in each part of the case that the signs which it asks for make."""

    def parts(part: Case, decided: Mapping[Expr, int]) -> Iterator[tuple[Case, Result | Intractable]]:
        try:
            answer: Result | Intractable = question(Scale(part, decided))
        except Intractable as failure:
            answer = failure
        except Undetermined as open_sign:
            if len(decided) < _MOST_SPLITS:
                for piece, signs in part.split(open_sign.expression, *EACH_SIGN):
                    yield from parts(piece, {**decided, open_sign.expression: min(signs)})
                return
            answer = Intractable()
        yield part, answer

    return parts(case, {})
