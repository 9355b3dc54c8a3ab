"""The polynomial that stands in for a function h(t) where t is near 0, and the bound on its remainder.

In a tree it is a node of the kind `series`, whose one argument is t and whose text holds the rest.
"""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from codegen.rewriting.algebra.terms import collected, product
from codegen.rewriting.algebra.trees import ONE, call, mapped, number, replaced
from codegen.rewriting.errors.arithmetic import Floats, in_float64
from codegen.rewriting.errors.reference import Balls, samples_at, settled
from codegen.rewriting.series.taylor import VARIABLE, Expansion, NoSeries
from codegen.spec import FLOAT64_ROUNDING
from derive.formula.functions import FUNCTIONS
from derive.formula.syntax import parse_entry
from derive.formula.tree import Node
from derive.formula.tree_text import tree_text

_RADII = (0.001, 0.01, 0.05, 0.1, 0.25, 0.35, 0.5, 1.0, 2.0, 4.0)
_TRUNCATION_ERROR = FLOAT64_ROUNDING / 8
_TERMS_FOR_A_CONSTANT = 8
_NODES = 64
_MOST_TERMS = 28
_TOLERABLE_CANCELLATION = 12  # among the polynomial's own terms
_TOLERABLE_EXCESS = 3  # of the function as it is written, beyond the radius
_ORDER_OF_BOUND = 32
_OVERLAP = 2.0**-20  # of an interval, so that rounding at its ends leaves no gap
_MOST_INTERVALS = 2000


class Polynomial(NamedTuple):
    """It stands for `function` of t where |t| ≤ `radius`. The coefficients run from the constant term up."""

    function: Node
    radius: float
    coefficients: tuple[float, ...]

    def of(self, argument: Node) -> Node:
        """Its node."""
        terms = " ".join(f"{power}:{own!r}" for power, own in enumerate(self.coefficients) if own)
        return Node("series", (argument,), f"{tree_text(self.function)}|{self.radius!r}|{terms}")

    def at(self, t: Floats) -> Floats:
        """Its values as `nested` computes them, and NaN beyond the radius."""
        tree = self.nested(VARIABLE)
        return np.where(abs(t) <= self.radius * (1 + _OVERLAP), in_float64(tree, {VARIABLE.text: t})[tree], np.nan)

    def nested(self, t: Node) -> Node:
        """In Horner's form, with the signs outside the brackets."""
        flipped = t.kind == "*" and t.arguments[0].kind == "negative"
        t = product([*t.arguments[0].arguments, *t.arguments[1:]]) if flipped else t
        terms = [(power, -own if flipped and power % 2 else own) for power, own in enumerate(self.coefficients) if own]
        tree = number(abs(terms[-1][1]))
        for (low, own), (high, following) in reversed(list(pairwise(terms))):
            rest = call("*", t if high == low + 1 else call("^", t, number(high - low)), tree)
            tree = call("+", number(abs(own)), rest if (own > 0) == (following > 0) else call("negative", rest))
        return tree if terms[0][1] > 0 else call("negative", tree)

    def exact(self, t: Node) -> Node:
        """The function that it stands for."""
        return replaced(self.function, {VARIABLE: t})

    @lru_cache(maxsize=256)  # noqa: B019 (a polynomial is a small value)
    def remainder(self) -> float:
        """A bound on the relative difference from the function, at every real t within the radius."""
        expansion, polynomial = Expansion(self.function), arb_poly(list(self.coefficients))
        waiting, bound = [(0.0, self.radius)], 0.0
        for _ in range(_MOST_INTERVALS):
            if not waiting:
                return bound
            middle, half = waiting.pop()
            if (own := _remainder_on(expansion, polynomial, middle, half)) is not None:
                bound = max(bound, own)
            else:  # the part that holds 0 stays centred on it
                step, width = (half / 2, half / 2) if middle else (3 * half / 4, half / 4)
                waiting += [(middle - step, width), (middle + step, width)] + [(0.0, half / 2)] * (not middle)
        return math.inf


def _remainder_on(expansion: Expansion, polynomial: arb_poly, middle: float, half: float) -> float | None:
    """By Taylor's theorem about the middle, with Lagrange's remainder. None if the interval is too wide for that."""
    reach = half * (1 + _OVERLAP)
    try:
        terms = expansion.coefficients(arb(middle), _ORDER_OF_BOUND)
        terms.append(expansion.coefficients(arb(middle, reach), _ORDER_OF_BOUND + 1)[-1])
    except NoSeries:
        return None
    with ctx.workprec(320):
        shifted = polynomial(arb_poly([middle, 1]))
        gaps = [abs(own - shifted[power]) * arb(reach) ** power for power, own in enumerate(terms)]
        gaps += [abs(own) * arb(reach) ** power for power, own in enumerate(shifted.coeffs()) if power >= len(terms)]
        least = abs(terms[0]) - sum(abs(own) * arb(reach) ** power for power, own in enumerate(terms) if power)
        tight = least > 0.9 * abs(terms[0]) and min(sum(gaps), 8 * sum(gaps[2:])) < FLOAT64_ROUNDING / 2 * least
        return math.nextafter(float((sum(gaps) / least).abs_upper()), math.inf) if tight else None


@lru_cache(maxsize=1024)
def polynomial_of(node_text: str) -> Polynomial:
    """The polynomial that a `series` node with this text holds."""
    function, radius, terms = node_text.split("|")
    by_power = {int(power): float(own) for power, own in (term.split(":") for term in terms.split())}
    coefficients = tuple(by_power.get(power, 0.0) for power in range(max(by_power) + 1))
    return Polynomial(parse_entry(function), float(radius), coefficients)


def written_out(tree: Node) -> Node:
    """The tree in the formula language, with each polynomial in Horner's form."""
    tree = mapped(tree, written_out)
    if tree.kind == "series":
        return polynomial_of(tree.text).nested(*tree.arguments)
    if tree.kind in FUNCTIONS and (function := FUNCTIONS[tree.kind]).allowed == "nowhere":
        return replaced(parse_entry(function.definition), {VARIABLE: tree.arguments[0]})
    if tree.kind == "*":
        factors = [own for own in tree.arguments if own != ONE]
        return product(factors if factors and factors[0].kind != "reciprocal" else [ONE, *factors])
    return tree


@lru_cache(maxsize=1024)
def without_its_order(tree: Node) -> tuple[int, Node] | None:
    """k and h, where this function of t is tᵏ·h(t) and h(0) is neither 0 nor infinite. None if it has no series."""
    try:
        order = Expansion(tree).order
    except NoSeries:
        return None
    return order, collected(call("*", tree, call("^", VARIABLE, number(-order)))) if order else tree


@lru_cache(maxsize=1024)
def constant(function: Node) -> Polynomial | None:
    """The function's limit at 0, with the radius within which float64 cannot tell it from the function."""
    try:
        first, *rest = Expansion(function).coefficients(arb(0), _TERMS_FOR_A_CONSTANT)
    except NoSeries:
        return None
    terms = ((power, abs(float(first / own))) for power, own in enumerate(rest, 1) if not own.contains(0))
    radius = min(((_TRUNCATION_ERROR * ratio) ** (1 / power) for power, ratio in terms), default=0)
    if not (0 < radius < math.inf and 0 < abs(float(first)) < math.inf):
        return None
    return Polynomial(function, float(f"1e{math.floor(math.log10(radius))}"), (float(first),))


@lru_cache(maxsize=4096)
def within(function: Node, radius: float) -> Polynomial | None:
    """The function's Chebyshev series on this radius, cut short. None if it is too long, or its terms would cancel."""
    with ctx.workprec(128):
        nodes, transform = _chebyshev_transform()
        values = settled(function, {VARIABLE.text: nodes * radius}, _NODES)
        if not (all(own > 0 for own in values) or all(own < 0 for own in values)):
            return None
        least, amplitudes = float(min(abs(values))), (transform * arb_mat(_NODES, 1, list(values))).entries()
        sizes = np.array([abs(float(own / least)) for own in amplitudes])
        length = int((np.cumsum(sizes[::-1]) > _TRUNCATION_ERROR).sum())
        kept = [power for power in range(length) if sizes[power] > _TRUNCATION_ERROR**1.5]
        series = sum((amplitudes[power] * arb_poly(fmpz_poly.chebyshev_t(power)) for power in kept), arb_poly())
        terms = [float(own) if abs(own) > _TRUNCATION_ERROR / 16 * least else 0.0 for own in series.coeffs()]
        if length > _NODES - 4 or len(kept) > _MOST_TERMS or not sum(map(abs, terms)) < _TOLERABLE_CANCELLATION * least:
            return None
        scaled = (float(own / arb(radius) ** power) * bool(terms[power]) for power, own in enumerate(series.coeffs()))
        return Polynomial(function, radius, tuple(scaled))


@cache
def _chebyshev_transform() -> tuple[Balls, arb_mat]:
    """Chebyshev's nodes on [−1, 1], and the matrix from the values there to the amplitudes of his polynomials."""
    cosines = [[arb.cos_pi_fmpq(fmpq(k * (2 * j + 1), 2 * _NODES)) for j in range(_NODES)] for k in range(_NODES)]
    weights = [[own * (2 if k else 1) / _NODES for own in row] for k, row in enumerate(cosines)]
    return np.array([own.mid() for own in cosines[1]], object), arb_mat(weights)


def wider(function: Node, radius: float) -> Iterator[Polynomial]:
    """The polynomials for the standard radii beyond this one, as far as there are any."""
    found = (within(function, own) for own in _RADII if own > radius)
    return takewhile(bool, found)  # type: ignore[arg-type]


@lru_cache(maxsize=1024)
def sufficient(function: Node) -> Polynomial | None:
    """The polynomial of the smallest radius beyond which the function, as it is written, keeps its digits."""
    if not (tiny := constant(function)):
        return None
    sizes = np.concatenate([np.geomspace(tiny.radius, _RADII[0], 20), np.geomspace(_RADII[0], _RADII[-1], 150)])
    samples = samples_at(function, {VARIABLE.text: np.concatenate([sizes, -sizes]) * 1.00123456789})
    poor = samples.excess(in_float64(function, samples.points)[function]) > _TOLERABLE_EXCESS
    if not poor.any():
        return tiny
    needed = abs(samples.points[VARIABLE.text][poor]).max()
    radii = _RADII[: bisect(_RADII, needed) + 1]
    return next(filter(None, (within(function, own) for own in reversed(radii))), tiny)
