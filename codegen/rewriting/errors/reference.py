"""A formula's true values, in Arb's ball arithmetic at a precision raised until the balls are narrow."""

import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import NDArray

from codegen.rewriting.errors.arithmetic import SMALLEST_NORMAL, Floats, Points, Walk
from codegen.spec import FLOAT64_ROUNDING
from derive.formula.functions import FUNCTIONS, Function
from derive.formula.tree import COMPARISONS, Node

Balls = NDArray[np.object_]
Ranges = Mapping[str, tuple[float, float]]

ACCURATE = 16  # the largest error of an accurate form, in units of ε × max(1, condition)
_BITS = (192, 512, 1408, 4096, 12288)
_ACCURATE_BITS = 110
_FAR_BELOW_FLOAT64 = arb(2) ** -10000
_STEP = arb(2) ** -70  # relative, for the condition number
_NAN = arb.nan()
_LARGEST = float(np.finfo(float).max)
_SIGNS = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}


def _gammainc(a: arb, t: arb) -> arb:
    """By its series of positive terms. Arb's own turns to a quadrature that takes seconds where t is near a large a."""
    if not (t < 4 * a + 100 and t < 10**5):
        return t.gamma_lower(a, 1)
    series = acb(t).hypgeom([1], [a + 1], n=2 * int(float(t)) + ctx.prec).real
    return t**a * (-t).exp() * series / (a + 1).gamma()


_OPERATIONS: dict[str, Callable[..., arb | bool]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "negative": operator.neg,
    "divide": operator.truediv,
    "^": operator.pow,
    "min": arb.min,
    "max": arb.max,
    "abs": abs,
    "sign": arb.sgn,
    "gammainc": _gammainc,
    "betainc": lambda a, b, t: t.beta_lower(a, b, 1),
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
}
_TOTAL = {"add", "multiply", "negative", "and", "or", "not"}  # these have a value wherever their arguments do


class _Balls(Walk[Balls]):
    """Over arrays of points. `doubt` marks those where more precision might change a comparison, or cure a NaN."""

    def __init__(self, point: Mapping[str, Balls], count: int) -> None:
        super().__init__(point)
        self.doubt = np.zeros(count, bool)

    def has(self, function: Function) -> bool:
        return function.name in _OPERATIONS or hasattr(arb, function.arb or function.c)

    def constant(self, text: str) -> Balls:
        value = text == "true" if text in ("true", "false") else arb.pi() if text == "pi" else arb(text)
        return np.full(len(self.doubt), value, object)

    def apply(self, function: str, *values: Balls) -> Balls:
        if function in COMPARISONS:
            gaps = values[0] - values[1]
            self.doubt |= _each(lambda gap: gap.is_finite() and gap.contains(0) and not gap.is_zero(), gaps) > 0
            return _each(lambda gap: gap.is_finite() and (gap > 0) - (gap < 0) in _SIGNS[function], gaps)
        entry = FUNCTIONS.get(function, Function(function))
        operation = _OPERATIONS.get(function) or getattr(arb, entry.arb or entry.c)
        if function in _TOTAL:
            return _each(operation, *values)
        inside = np.logical_and.reduce([_each(arb.is_finite, own) > 0 for own in values])
        if entry.domain and len(values) > 1:  # Arb continues the incomplete functions beyond their domains
            inside &= self.by_definition(entry.domain, entry.arguments, list(values)) > 0
        results = np.full(len(inside), _NAN, object)
        results[inside] = _each(operation, *(own[inside] for own in values))
        for row in np.flatnonzero(inside & (_each(arb.is_finite, results) == 0)):
            ends = (operation(*(end(own[row]) for own in values)) for end in (arb.lower, arb.upper))
            self.doubt[row] |= any(arb(own).is_finite() for own in ends)
            results[row] = _NAN
        return results

    def chosen(self, pieces: list[tuple[Balls, ...]]) -> Balls:
        return np.select([piece[1].astype(bool) for piece in pieces], [piece[0] for piece in pieces], np.array(_NAN))


def _each(function: Callable[..., object], *arrays: Balls) -> Balls:
    results = np.empty(len(arrays[0]), object)
    results[:] = list(map(function, *arrays))
    return results


def settled(tree: Node, points: Mapping[str, Balls], count: int, floor: float | arb = 0) -> Balls:
    """The values to 33 digits, of themselves or of `floor`. NaN is for no real value."""
    negligible = (floor if floor != 0 else _FAR_BELOW_FLOAT64) * arb(2) ** -_ACCURATE_BITS
    values, rows = np.full(count, _NAN, object), np.arange(count)
    for bits in _BITS[:2] if floor > _STEP / 2**20 else _BITS:  # an absolute error needs few bits
        with ctx.workprec(bits), np.errstate(all="ignore"):
            walk = _Balls({name: own[rows] for name, own in points.items()}, len(rows))
            found = walk.value(tree)
            accurate = (
                _each(
                    lambda own: (
                        own.is_finite() and (own.rel_accuracy_bits() >= _ACCURATE_BITS or own.rad() < negligible)
                    ),
                    found,
                )
                > 0
            )
            values[rows] = np.where(
                accurate, _each(lambda own: arb(0) if own.contains(0) else own.mid(), found), np.array(_NAN)
            )
            rows = rows[walk.doubt | ~(accurate | (_each(arb.is_finite, found) == 0))]
        if not len(rows):
            break
    return values


def true_value(tree: Node, point: Mapping[str, float]) -> arb:
    """The value at one point, to 33 digits however small it is, or NaN if it has no real value."""
    balls = {name: np.full(1, arb(value), object) for name, value in point.items()}
    value: arb = settled(tree, balls, 1)[0]
    return value


def true_error(value: float, reference: arb) -> float:
    """The relative error, with no allowance for underflow."""
    if value == reference:
        return 0.0
    return float(abs((value - reference) / reference)) if reference != 0 and np.isfinite(value) else np.inf


def largest_size(tree: Node, ranges: Ranges) -> float:
    """A bound on the absolute value throughout the ranges."""
    walk = _Balls({name: np.full(1, arb(low).union(arb(high)), object) for name, (low, high) in ranges.items()}, 1)
    ball = walk.value(tree)[0]
    return float(ball.abs_upper()) if ball.is_finite() and not walk.doubt[0] else np.inf


class Samples(NamedTuple):
    """Points at which a formula has a real value, and that value as the sum of `nearest` and `rest`.

    `condition` is Σ |∂ log f/∂ log v| over the variables, and `unit` is ε × max(1, condition) as an absolute error.
    """

    points: Points
    nearest: Floats
    rest: Floats
    condition: Floats
    unit: Floats

    def distance(self, values: Floats) -> Floats:
        """The absolute error of these values. Where the truth overflows, only the same infinity is right."""
        with np.errstate(all="ignore"):
            gaps = abs(values - self.nearest - self.rest)
            return np.where(values == self.nearest, abs(self.rest), np.where(gaps == gaps, gaps, np.inf))

    def excess(self, values: Floats) -> Floats:
        """The error in units of ε × max(1, condition)."""
        with np.errstate(all="ignore"):
            return self.distance(values) / self.unit

    def relative_error(self, values: Floats, floor: float = SMALLEST_NORMAL) -> Floats:
        """The error of a value below `floor` counts against that."""
        with np.errstate(all="ignore"):
            return self.distance(values) / np.clip(abs(self.nearest), floor, _LARGEST)

    def ulps(self, values: Floats) -> Floats:
        """The error in units of the spacing of float64 numbers at the true value."""
        with np.errstate(all="ignore"):
            return self.distance(values) / np.spacing(np.minimum(abs(self.nearest), _LARGEST / 1.5))

    def at(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Samples":
        """Some of the samples."""
        return Samples({name: own[rows] for name, own in self.points.items()}, *(own[rows] for own in self[1:]))

    def joined(self, other: "Samples") -> "Samples":
        """These samples, then the others."""
        points = {name: np.concatenate([own, other.points[name]]) for name, own in self.points.items()}
        return Samples(points, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))


def samples_at(tree: Node, points: Points, floor: float = SMALLEST_NORMAL) -> Samples:
    """The formula's values at those of the points where it has one. Below `floor`, only absolute error counts."""
    count = max(map(len, points.values()), default=1)
    balls = {name: _each(arb, own.astype(object)) for name, own in points.items()}
    values = settled(tree, balls, count, floor * _STEP)
    kept = _each(arb.is_finite, values) > 0
    values, balls = values[kept], {name: own[kept] for name, own in balls.items()}
    with ctx.workprec(_BITS[0]), np.errstate(all="ignore"):
        change = 0 * values
        for name, own in balls.items():
            moved = settled(tree, balls | {name: own - own * _STEP}, len(values), floor * _STEP)
            change += _each(lambda gap: abs(gap) / _STEP if gap.is_finite() else arb(0), moved - values)
        nearest = values.astype(float)
        rest = np.where(np.isfinite(nearest), (values - nearest.astype(object)).astype(float), 0)
        condition = np.where(values == 0, np.where(change == 0, 0, np.inf), (change / abs(values)).astype(float))
        sizes = np.maximum(abs(nearest), np.fmax(floor, SMALLEST_NORMAL * np.where(values == 0, 1, condition)))
        unit = np.maximum(FLOAT64_ROUNDING * sizes, (change * FLOAT64_ROUNDING).astype(float))
    points = {name: own[kept] for name, own in points.items()}
    return Samples(points, nearest, rest, condition, np.minimum(unit, _LARGEST))
