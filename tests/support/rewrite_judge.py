"""A judge of rewritten formulas. It shares no code with the product, not even the parser.

An error is in units of ε × max(1, condition), where the condition is the sum of |d log f / d log v| over the variables.
It is relative to |f|, or to 2^-1022 where |f| is smaller. Where f is 0, it is in units of ε × the sum of |v df/dv|.
"""

import ast
import itertools
import math
import operator
import random
import re
import struct
import sys
from functools import cache

import numpy as np
from mpmath import mp
from scipy import special

EPS, TINY, HUGE = 2.0**-52, 2.0**-1022, sys.float_info.max
SPARE_BITS, MOST_BITS = 160, 8192  # The most holds the cube of a product of two subnormals beside 1.

OPERATORS = {"Add": "add", "Sub": "sub", "Mult": "mul", "Div": "truediv", "Pow": "pow", "USub": "neg", "UAdd": "pos"}
OPERATORS |= {"Lt": "lt", "LtE": "le", "Gt": "gt", "GtE": "ge", "Eq": "eq", "NotEq": "ne", "Not": "not_"}
ALIASES = {"ln": "log", "phi": "normcdf", "expit": "logistic", "ceiling": "ceil"}
CIRCULAR = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

# Each function in float64, and in mpmath.
FUNCTIONS = {name: (getattr(operator, name),) * 2 for name in [*OPERATORS.values(), "abs"]}
for name in [*CIRCULAR, "exp", "expm1", "log1p", "log10", "sqrt", "hypot", "sign", "floor", "ceil"]:
    FUNCTIONS[name] = getattr(np, name), getattr(mp, name)
for name in CIRCULAR:
    FUNCTIONS[f"a{name}"] = FUNCTIONS[f"arc{name}"] = getattr(np, f"arc{name}"), getattr(mp, f"a{name}")
for name, other in zip(CIRCULAR, ["csc", "sec", "cot", "csch", "sech", "coth"], strict=True):
    FUNCTIONS[other] = (lambda t, f=FUNCTIONS[name][0]: 1 / f(t)), getattr(mp, other)
FUNCTIONS |= {name: (getattr(special, name), getattr(mp, name)) for name in ["erf", "erfc", "gamma", "beta"]}
FUNCTIONS |= {
    "log": (lambda t, base=None: np.log(t) if base is None else np.log(t) / np.log(base), mp.log),
    "log2": (np.log2, lambda t: mp.log(t, 2)),
    "cbrt": (np.cbrt, lambda t: mp.sign(t) * mp.cbrt(abs(t))),
    "min": (lambda *terms: np.min(terms), lambda *terms: min(terms)),
    "max": (lambda *terms: np.max(terms), lambda *terms: max(terms)),
    "normpdf": (lambda t: np.exp(-t * t / 2) / math.sqrt(2 * math.pi), mp.npdf),
    "normcdf": (special.ndtr, mp.ncdf),
    "logistic": (special.expit, lambda t: 1 / (1 + mp.exp(-t))),
    "gammainc": (special.gammainc, lambda a, t: mp.gammainc(a, 0, t, regularized=True)),
    "gammaincc": (special.gammaincc, lambda a, t: mp.gammainc(a, t, regularized=True)),
}
CANCELLING = re.compile("add|sub|log(2|10)?|sin|cos|tan|cot|a(rc)?cosh?")  # can be 0 where no argument is


@cache
def parse(text):
    """The tree. Each name gains an underscore, so that none is a keyword, and each number becomes its own text."""

    def token(match):
        word = match[0]
        return f"'{word}'" if match[1] else word if word in ("and", "or", "not") else f"{word}_"

    source = re.sub(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[^\W\d]\w*", token, text).replace("^", "**")
    return ast.parse(f"({source})", mode="eval").body


class Float64:
    """Evaluation at one point, operation by operation as written."""

    number, pi = np.float64, np.float64(math.pi)

    def __init__(self, point):
        self.names = {"pi": self.pi, "True": True} | {name: self.number(value) for name, value in point.items()}

    def apply(self, name, *arguments):
        return FUNCTIONS[name][0](*arguments)

    def __call__(self, node):
        match node:
            case ast.Constant(text):
                return self.number(text)
            case ast.Name(name):
                return self.names[name[:-1]]
            case ast.UnaryOp(op, operand):
                return self.apply(OPERATORS[type(op).__name__], self(operand))
            case ast.BinOp(left, op, right):
                return self.apply(OPERATORS[type(op).__name__], self(left), self(right))
            case ast.BoolOp(op, terms):
                return (all if isinstance(op, ast.And) else any)(map(self, terms))
            case ast.Compare(left, ops, rest):
                pairs = zip(ops, itertools.pairwise(map(self, [left, *rest])), strict=True)
                return all(self.apply(OPERATORS[type(op).__name__], *pair) for op, pair in pairs)
            case ast.Call(ast.Name(name), terms) if name.lower() in ("piecewise_", "if_"):
                pairs = zip(terms[:-1:2], terms[1::2], strict=True)
                return self(next((value for condition, value in pairs if self(condition)), terms[-1]))
            case ast.Call(ast.Name(name), terms):
                name = name[:-1].lower()
                return self.apply(ALIASES.get(name, name), *map(self, terms))
        raise SyntaxError(f"the judge cannot read {ast.unparse(node)}")


class Precise(Float64):
    """The same in mpmath, counting the bits lost. Agreement at two precisions would not do: both can cancel to 0."""

    number, pi, lost = mp.mpf, mp.pi, 0

    def apply(self, name, *arguments):
        value = FUNCTIONS[name][1](*arguments)
        if isinstance(value, mp.mpc) or not mp.isfinite(value):
            raise ArithmeticError("no real value")
        if name in ("pow", "exp", "expm1") and arguments[-1]:
            self.lost += max(0, mp.mag(arguments[-1]))
        elif CANCELLING.fullmatch(name) and any(arguments):
            self.lost += max(0, max(map(mp.mag, arguments)) - mp.mag(value)) if value else mp.prec
        return value


def reference(original, point):
    """The true value to about SPARE_BITS, or None if there is no real one."""
    bits = 256
    while True:
        with mp.workprec(bits):
            run = Precise(point)
            try:
                value = +run(parse(original))
            except (ArithmeticError, ValueError):  # mpmath raises the second at a pole of gamma
                value = None
        if run.lost + SPARE_BITS <= bits or bits == MOST_BITS:
            return value
        bits = min(MOST_BITS, max(2 * bits, run.lost + SPARE_BITS))


def error(original, form, point, beyond=0.0):
    """The error at a point, or None if the point is left out. Up to `beyond`, it is only an upper bound."""
    with mp.workprec(256), np.errstate(all="ignore"):
        true = reference(original, point)
        if true is None or abs(true) > HUGE:
            return None
        found = float(Float64(point)(parse(form)))
        if not math.isfinite(found):
            return math.inf
        units = abs(found - true) / max(abs(true), TINY) / EPS
        if units > beyond:
            slope, step = 0, mp.mpf(2) ** -90
            for name, value in point.items():
                sides = (reference(original, point | {name: value * (1 + each)}) for each in (step, -step))
                slope += abs(next((side for side in sides if side is not None), true) - true) / step
            units /= max(1, slope / (abs(true) or TINY))
        return min(float(units), HUGE)


def near(value, rng):
    """The value itself, one a few floats away, or one at any relative distance."""
    shifts = [0, rng.randint(1, 4) * math.ulp(value), (value or 1) * 2 ** -rng.uniform(0, 53)]
    return value + rng.choice([-1, 1]) * rng.choices(shifts, [2, 1, 5])[0]


def draw(low, high, marks, rng):
    """A hostile value within a range."""
    top = max(abs(low), abs(high), 5e-324)
    bottom = 5e-324 if low <= 0 <= high else min(abs(low), abs(high))

    def spread(least, most):
        size = 2 ** rng.uniform(math.log2(max(least, bottom)), min(math.log2(min(most, top)), 1023.999))
        return rng.choice([-1, 1]) * size

    kinds = [
        lambda: 2 * rng.uniform(low / 2, high / 2),
        lambda: 2 * rng.uniform(low / 2, high / 2),
        lambda: spread(bottom, top),
        lambda: spread(1e-20, 1e20),
        lambda: spread(bottom, rng.choice([1e-320, TINY, top])),
        lambda: near(rng.choice([low, high]), rng),
        lambda: near(rng.choice([0.0, 1.0, 1.0, -1.0, 0.5, *marks]), rng),
        lambda: float(round(spread(1, 1e20))),
        lambda: near(round(spread(1, 1e20) / (math.pi / 2)) * (math.pi / 2), rng),
    ]
    while not low <= (value := rng.choice(kinds)()) <= high:
        pass
    return value


def halfway(a, b):
    """The float with as many floats between it and a as between it and b."""
    rank = sum(struct.unpack("q", struct.pack("d", abs(each)))[0] * (-1 if each < 0 else 1) for each in (a, b))
    return math.copysign(struct.unpack("d", struct.pack("q", abs(rank) // 2))[0], rank)


def crossings(comparison, points, count, rng):
    """Adjacent points on both sides of where a comparison turns, found by bisection."""
    sides = [], []
    for point in points:
        sides[Float64(point)(comparison)].append(point)
    for _ in range(count if all(sides) else 0):
        ends = [rng.choice(side) for side in sides]
        while (middle := {name: halfway(ends[0][name], ends[1][name]) for name in ends[0]}) not in ends:
            ends[Float64(middle)(comparison)] = middle
        yield from ends


def worst(original, form, ranges, count=3000, seed=0):
    """The largest error of `form` as a way to compute `original`, at about `count` points, and its point."""
    rng = random.Random(seed)
    ranges = {name: (float(np.min(ends)), float(np.max(ends))) for name, ends in ranges.items()}
    comparisons = [node for node in ast.walk(parse(form)) if isinstance(node, ast.Compare)]
    numbers = [float(node.value) for each in comparisons for node in ast.walk(each) if isinstance(node, ast.Constant)]
    marks = [sign * number for number in numbers for sign in (1, -1)]

    def clipped(point):
        return {name: min(max(point[name], low), high) for name, (low, high) in ranges.items()}

    def nudged(point):
        moved = rng.sample(list(point), rng.randint(1, len(point)))
        return clipped(point | {name: near(point[name], rng) for name in moved})

    def fresh():
        point = {name: draw(*ends, marks, rng) for name, ends in ranges.items()}
        if len(point) > 1 and rng.random() < 0.25:
            a, b = rng.sample(list(point), 2)
            point[a] = near(point[b] * rng.choice([1, 1, -1] if ranges[a][0] * point[b] < 0 else [1]), rng)
        return clipped(point)

    grid = [sorted({*ends, *(v for v in (0.0, 1.0) if ends[0] < v < ends[1])}) for ends in ranges.values()]
    points = [dict(zip(ranges, corner, strict=True)) for corner in itertools.product(*grid)]
    points = rng.sample(points, min(len(points), count // 4)) + [fresh() for _ in range(count * 3 // 4)]
    with np.errstate(all="ignore"):
        edges = [p for each in comparisons for p in crossings(each, points, 1 + count // 30 // len(comparisons), rng)]
    largest, where = -1.0, None
    climb = (nudged(where) for _ in range(count // 8) if where)  # lazy, so each step starts from the worst so far
    for point in itertools.chain(points, edges, map(nudged, edges), climb):
        if (found := error(original, form, point, largest)) is not None and found > largest:
            largest, where = found, point
        if largest == math.inf:
            break
    if where is None:
        raise ValueError(f"{original} has no value in float64's range at any point tried")
    return largest, where
