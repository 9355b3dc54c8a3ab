"""Comparing two sides at points."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext

import sympy as sp
from sympy import Expr

from derive.prover.domains import INFINITIES
from derive.prover.enclosure import Enclosure, Undefined, Unsure, Value
from derive.prover.points import integral_estimates
from derive.prover.statement import Counterexample, Point

_BITS = (320, 3400)
_CLOSE_LOOKS = 6  # the first points get the highest precision even if the sides seem to agree
_AGREEMENT = 40  # digits
_DIGITS = 15


@dataclass(frozen=True)
class Tally:
    """What a search saw."""

    counterexample: Counterexample | None = None
    agreeing: int = 0
    tried: int = 0
    thorough: bool = True  # False if there is a case in which no point was found


@dataclass(frozen=True)
class Sides:
    """Two forms to compare. None stands for one that has no value. `gap` is left − right, with what cancels gone."""

    left: Expr | None
    right: Expr | None
    gap: Expr | None = None
    estimated: bool = False  # whether integrals may be taken by quadrature
    apart: bool = False  # whether the sides are known to differ, if only by less than any precision shows


def search(sides: Sides, points: Iterable[Point]) -> Tally:
    """Stop at the first point where the sides' values differ. Failing that, report one where only one has a value."""
    agreeing = tried = 0
    lopsided = None
    for point in points:
        tried += 1
        outcome = _settle(sides, point, _BITS[-1:] if tried <= _CLOSE_LOOKS else _BITS)
        if not isinstance(outcome, Counterexample):
            agreeing += outcome
        elif outcome.difference:
            return Tally(outcome, agreeing, tried)
        else:
            lopsided = lopsided or outcome
    return Tally(lopsided, agreeing, tried)


def _settle(sides: Sides, point: Point, precisions: Sequence[int]) -> Counterexample | bool:
    for bits in [integral_estimates.BITS] if sides.estimated else precisions:
        with suppress(Unsure):
            return _compare(sides, Enclosure(point, bits, integral_estimates.estimate if sides.estimated else None))
    return False


def _compare(sides: Sides, at: Enclosure) -> Counterexample | bool:
    """A counterexample, or whether the sides have a value and agree on it."""
    left, right = (_value(side, at) for side in (sides.left, sides.right))
    if left is None or right is None:
        return False if left is right else _counterexample(at, left, right, None)
    if sides.left in INFINITIES and sides.left == sides.right:
        return True
    gap = at.combine(sp.Add, [left, -right]) if sides.gap is None else _value(sides.gap, at)
    if gap is None:
        raise Unsure
    low, high = at.ends(gap)
    if low > 0 or high < 0:
        return _counterexample(at, left, right, gap)
    if sides.apart and at.bits == _BITS[-1]:
        return replace(_counterexample(at, left, right, None), difference="not 0, by its sign, but too small to show")
    size = max(map(abs, at.ends(left)))
    tiny = at.floats.mpf(10) ** -_AGREEMENT
    if high - low <= tiny * size or (at.bits == _BITS[-1] and high - low <= tiny**10):
        return True
    raise Unsure


def _value(side: Expr | None, at: Enclosure) -> Value | None:
    try:
        return None if side is None else at.value(side)
    except Undefined:
        return None


def _counterexample(at: Enclosure, left: Value | None, right: Value | None, gap: Value | None) -> Counterexample:
    """The values get enough digits to be told apart, within reason."""
    digits = _DIGITS
    if (
        gap is not None
        and not at.estimate
        and at.floats.isfinite(size := abs(at.ends(left)[0] / at.ends(gap)[0]))
        and size > 1e9
    ):
        digits = min(int(at.floats.log10(size)) + 6, 4 * _DIGITS)
    point = {symbol.name: exact_text(at.point[symbol]) for symbol in sorted(at.point, key=str)}
    return Counterexample(point, _decimal(at, left, digits), _decimal(at, right, digits), _decimal(at, gap, 6))


def exact_text(value: Expr) -> str:
    """A number in the formula language: as a decimal, if it has a finite one."""
    if isinstance(value, sp.Rational) and 10**400 % value.q == 0 and abs(value) < 10**400:
        with localcontext(prec=1000):
            number = (Decimal(value.p) / value.q).normalize()
        return f"{number:f}" if abs(number.adjusted()) < 7 else f"{number:e}".replace("e+", "e")
    return str(value).replace("**", "^")


def _decimal(at: Enclosure, value: Value | None, digits: int) -> str | None:
    """A number if its digits are certain, and otherwise the two ends of its interval."""
    if value is None:
        return None
    low, high = at.ends(value)
    first, second = (re.sub(r"\.0(?=e|$)|\+", "", at.floats.nstr(end, digits)) for end in (low, high))
    if low == high or high - low < abs(high) / 10 ** (digits + 2):
        return first
    if at.bits < _BITS[-1] and not at.estimate:
        raise Unsure
    return "0" if low <= 0 <= high and high - low < at.floats.mpf(10) ** (-10 * _AGREEMENT) else f"{first}…{second}"
