"""The arithmetic and list operations that generated mpmath code calls."""

from functools import lru_cache
from typing import Any

import mpmath

# Digits beyond those wanted, on each attempt. Quadrature is too dear to follow a cancellation as far as steps can.
STEP_GUARDS, SMOOTH_GUARDS = (10, 30, 90, 270, 800), (9, 13, 25, 45)
_QUADRATURE_GUARD = 7
# Bits for what the logarithms of the incomplete gamma and beta functions' factors lose, up to their largest shape.
_SPECIAL_GUARD, _LARGEST_SHAPE = 60, 10**7
_CONTEXTS: dict[int, Any] = {}


class Arithmetic:
    """A private mpmath context that, like float64, gives NaN or ∞ where mpmath would raise."""

    def __init__(self, digits: int) -> None:
        self.context = mpmath.mp.clone()
        self.context.dps = digits
        self._rules: dict[int, Any] = {}
        # A quadrature asks for the same shapes at every node.
        self._beta = lru_cache(16)(lambda a, b, _bits: self.context.beta(a, b))
        self._log_gamma = lru_cache(16)(lambda a, _bits: self.context.loggamma(a))

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.context, name)
        setattr(self, name, member)
        return member

    def real_valued(self, function: Any) -> Any:
        """The function, with NaN where its value is complex."""
        return lambda *values: self._real(function(*values))

    def erf(self, value: Any) -> Any:
        return self.sign(value) if abs(value) > 1e100 else self.context.erf(value)

    def erfc(self, value: Any) -> Any:
        return 1 - self.sign(value) if abs(value) > 1e100 else self.context.erfc(value)

    def exp(self, value: Any) -> Any:
        # Overflow, far beyond float64's. Without it a tower of exponentials would take mpmath forever.
        return self.inf if value > 1e5 else self.zero if value < -1e300 else self.context.exp(value)

    def expm1(self, value: Any) -> Any:
        return self.exp(value) - 1 if abs(value) > 1e5 else self.context.expm1(value)

    def cosh(self, value: Any) -> Any:
        return self.inf if abs(value) > 1e5 else self.context.cosh(value)

    def sinh(self, value: Any) -> Any:
        return value * self.inf if abs(value) > 1e5 else self.context.sinh(value)

    def pow(self, base: Any, exponent: Any) -> Any:
        if base > 0 and abs(exponent) > 1e5:
            return self.exp(exponent * self.log(base))
        return self.inf if base == 0 and exponent < 0 else self._real(self.power(base, exponent))

    def logistic(self, t: Any) -> Any:
        return 1 / (1 + self.exp(-t)) if t > 0 else self.exp(t) / (1 + self.exp(t))

    def gamma(self, a: Any) -> Any:
        return self.inf if a > 1e15 else self.context.gamma(a) if a > -1e15 and not self.isnpint(a) else self.nan

    def digamma(self, a: Any) -> Any:
        return self.context.digamma(a) if a > -1e15 and not self.isnpint(a) else self.nan

    def digamma_rise(self, a: Any, b: Any) -> Any:
        with self.extraprec(_SPECIAL_GUARD):
            return self.digamma(self.convert(a) + b) - self.digamma(a)

    def beta_function(self, a: Any, b: Any) -> Any:
        return self.beta(a, b) if abs(a) + abs(b) < 1e100 else self.nan

    def gamma_density(self, a: Any, t: Any) -> Any:
        if not (a > 0 and 0 < t < self.inf):
            return self.zero if t == self.inf else self.pow(t, a - 1) if a > 0 and t == 0 else self.nan
        with self.extraprec(_SPECIAL_GUARD):
            return self.exp(self.log(t) * a - t - self._log_gamma(a, self.context.prec)) / t

    def beta_density(self, a: Any, b: Any, t: Any) -> Any:
        if not (a > 0 and b > 0 and 0 <= t <= 1):
            return self.nan
        with self.extraprec(_SPECIAL_GUARD):
            return self.pow(t, a - 1) * self.pow(1 - t, b - 1) / self._beta(a, b, self.context.prec)

    def gammainc(self, a: Any, t: Any) -> Any:
        return self._gamma_tails(a, t)[0]

    def gammaincc(self, a: Any, t: Any) -> Any:
        return self._gamma_tails(a, t)[1]

    def betainc(self, a: Any, b: Any, t: Any) -> Any:
        return self._beta_tails(a, b, t)[0]

    def gammainc_by_a(self, a: Any, t: Any) -> Any:
        return self._by_shape(lambda own: self._gamma_tails(own, t), a)

    def betainc_by_a(self, a: Any, b: Any, t: Any) -> Any:
        return self._by_shape(lambda own: self._beta_tails(own, b, t), a)

    def betainc_by_b(self, a: Any, b: Any, t: Any) -> Any:
        return self._by_shape(lambda own: self._beta_tails(a, own, t), b)

    def _by_shape(self, tails: Any, shape: Any) -> Any:
        """The lower tail's derivative, by a central difference of the smaller tail in twice the precision."""
        step = self.ldexp(shape, -self.context.prec // 2 - 20)
        with self.extraprec(self.context.prec):
            ahead, behind = tails(shape + step), tails(shape - step)
            return self.divide(ahead[0] - behind[0] if ahead[0] < 0.5 else behind[1] - ahead[1], 2 * step)

    def _gamma_tails(self, a: Any, t: Any) -> Any:
        """P(a, t) and 1 − P(a, t). mpmath's own `gammainc` gives up at large shapes."""
        if not (0 < a <= _LARGEST_SHAPE and t >= 0):
            return self.nan, self.nan
        if t == 0 or t > 1e300:
            return self.mpf(t > 0), self.mpf(t == 0)
        a, t, bits = self.convert(a), self.convert(t), self.context.prec
        depth = t - a - a * self.log(t / a) if t > a else 0  # the upper tail is about exp(−depth)
        if depth < bits + 20:
            with self.extraprec(_SPECIAL_GUARD + int(1.5 * depth) + max(0, -self.mag(a))):
                series = self.hypsum(1, 1, "RR", [self.one, a + 1], t, maxterms=10**6)
                lower = self.gamma_density(a, t) * t / a * series
                return lower, 1 - lower
        # So far out, the asymptotic series' terms fall below the precision before they grow.
        with self.extraprec(_SPECIAL_GUARD):
            terms = [self.one]
            while self.mag(terms[-1]) > -bits - 10:
                terms.append(terms[-1] * (a - len(terms)) / t)
            upper = self.gamma_density(a, t) * self.fsum(terms)
            return 1 - upper, upper

    def _beta_tails(self, a: Any, b: Any, t: Any) -> Any:
        """I(a, b, t) and 1 − I(a, b, t), by the series or the fraction (DLMF 8.17.8, 8.17.22) for one side."""
        if not (0 < a <= _LARGEST_SHAPE and 0 < b <= _LARGEST_SHAPE and 0 <= t <= 1):
            return self.nan, self.nan
        if t in (0, 1):
            return self.mpf(t), self.mpf(1 - t)
        a, b, t = map(self.convert, (a, b, t))
        with self.extraprec(_SPECIAL_GUARD + max(0, -self.mag(min(a, b)))):
            swapped = t * (a + b + 2) > a + 1
            p, q, x = (b, a, 1 - t) if swapped else (a, b, t)
            tail, above, below, n = self.beta_density(a, b, t) * t * (1 - t) / p, self.one, self.inf, 0
            if x < 0.9:  # the power series takes more terms, but mpmath sums it in integers
                tail *= self.hypsum(2, 1, "RRR", [p + q, self.one, p + 1], x, maxterms=10**6)
            while x >= 0.9 and self.mag(above / below - 1) > 10 - self.context.prec:
                n += 1
                m = n // 2
                term = x * (-(p + m) * (p + q + m) if n % 2 else m * (q - m)) / ((p + n - 1) * (p + n))
                above, below = 1 + term / above, 1 + term / below
                tail *= below / above
            return (1 - tail, tail) if swapped else (tail, 1 - tail)

    def square(self, value: Any) -> Any:
        return value * value

    def divide(self, numerator: Any, denominator: Any) -> Any:
        return self.convert(numerator) / denominator if denominator else numerator * self.inf

    def finite_or_zero(self, value: Any) -> Any:
        return value if self.isfinite(value) else self.zero

    def with_guard_digits(self, form: Any, small: Any, order: int, limit: Any) -> Any:
        """A form that loses `order` digits for each leading zero of `small`, computed with that many more."""
        if not small or not self.isfinite(small):
            return limit if small == 0 else self.nan
        with self.extraprec(order * max(0, -self.mag(small)) + 16):
            value = form()
        return +value

    def rule(self, accuracy: Any) -> Any:
        """A quadrature rule with about as many nodes as digits are wanted."""
        intervals = 2 * int(self.ceil(3 - self.log10(accuracy) / 2))
        if intervals not in self._rules:
            self._rules[intervals] = clenshaw_curtis(self, intervals)
        return self._rules[intervals]

    def _real(self, value: Any) -> Any:
        return self.nan if isinstance(value, self.mpc) else value


def arithmetic(digits: int) -> Any:
    """The `Arithmetic` of this precision, which keeps its quadrature rules between calls."""
    if digits not in _CONTEXTS:
        _CONTEXTS[digits] = Arithmetic(digits)
    return _CONTEXTS[digits]


def attempt(
    solve: Any, sizes: dict[str, int], numbers: dict[str, Any], digits: int, rounding: float = 0, spare: int = 0
) -> Any:
    """Solve at one precision. `rounding` is the relative rounding that the numbers have met before.

    The arithmetic has `spare` digits more, which the quadrature does not aim at.
    """
    # A long decimal is read whole, lest its last digits be the ones that matter.
    entries = (entry for value in numbers.values() for entry in (value if isinstance(value, list) else [value]))
    longest = max(len(str(getattr(entry, "numerator", entry if isinstance(entry, str) else ""))) for entry in entries)
    mp = arithmetic(digits + spare + max(0, longest - 18))

    def converted(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(converted, value))
        return mp.divide(value.numerator, value.denominator) if hasattr(value, "denominator") else mp.convert(value)

    settings = {"epsilon": +mp.eps, "input_rounding": mp.mpf(rounding) or +mp.eps}
    settings["accuracy"] = mp.mpf(10) ** (_QUADRATURE_GUARD - digits)
    return solve(mp, **sizes, **settings, **{name: converted(value) for name, value in numbers.items()})


def settled(solve_at: Any, keys: tuple[str, ...], digits: int, guards: tuple[int, ...]) -> tuple[Any, list[str]]:
    """Raise the precision until two attempts agree to `digits`. Returns the later, and the keys that never did."""

    def agree(first: Any, second: Any) -> bool:
        if isinstance(first, list):
            return all(map(agree, first, second))
        both_nan = first != first and second != second
        return bool(both_nan or first == second or abs(second - first) * 10 ** (digits + 1) <= abs(second))

    later = solve_at(digits + guards[0])
    for guard in guards[1:]:
        earlier, later = later, solve_at(digits + guard)
        # The profit, or a measure of the user's, is a difference: a zero may hide a term too small to have registered.
        unsure = [key for key in keys if later[key] == 0 and (key == "profit" or later.get(f"{key}_error"))]
        moving = [key for key in keys if not agree(earlier[key], later[key]) or key in unsure]
        if guards is SMOOTH_GUARDS:  # a quadrature that knows it falls short says so itself, and would take minutes
            errors = {key: later[f"{key}_error"] for key in moving if f"{key}_error" in later}
            moving = [key for key in moving if not (key in errors and errors[key] * 10**digits > abs(later[key]) > 0)]
        if not moving:
            return later, []
    # What shrinks with every digit added is rounding around a true zero.
    noise = arithmetic(15).mpf(10) ** (2 * _QUADRATURE_GUARD - digits - guards[-1])
    zeros = [key for key in moving if not isinstance(later[key], list) and abs(later[key]) < noise]
    return later | dict.fromkeys(zeros, 0), [key for key in moving if key not in zeros]


def clenshaw_curtis(mp: Arithmetic, intervals: int) -> tuple[list[list[Any]], list[list[Any]]]:
    """On [0, 1]: the nodes, their weights and the two highest coefficients' weights; and the accumulation matrix."""
    n, places = intervals, range(intervals + 1)
    cosines = [mp.cospi(mp.divide(step, n)) for step in range(2 * n)]

    def chebyshev(degree: int, node: int) -> Any:
        return cosines[degree * (n - node) % (2 * n)]

    def antiderivative(degree: int, node: int) -> Any:
        lower = chebyshev(degree - 1, node) / (degree - 1) if degree != 1 else 0
        return (chebyshev(degree + 1, node) / (degree + 1) - lower) / 4

    halved = [2 if place in (0, n) else 1 for place in places]
    by_node = [
        [2 * chebyshev(degree, node) / (n * halved[degree] * halved[node]) for degree in places] for node in places
    ]
    integrals = [[antiderivative(degree, node) - antiderivative(degree, 0) for degree in places] for node in places]
    accumulation = [[mp.fdot(row, column) for column in by_node] for row in integrals]
    nodes = [(1 + chebyshev(1, node)) / 2 for node in places]
    return [
        nodes,
        accumulation[-1],
        [column[n] for column in by_node],
        [column[n - 1] for column in by_node],
    ], accumulation


def _sum_before(values: list[Any]) -> list[Any]:
    sums = [0]
    for value in values[:-1]:
        sums.append(sums[-1] + value)
    return sums


def _sum_after(values: list[Any]) -> list[Any]:
    return _sum_before(values[::-1])[::-1]


def _clamped(index: Any, size: int) -> int:
    return int(min(index, size - 1)) if index > 0 else 0


def _take_shared(values: list[Any], index: Any, fill: Any) -> Any:
    return values[int(index)] if 0 <= index < len(values) else fill


def _take(values: list[Any], index: Any) -> Any:
    return values[_clamped(index, len(values))]


def _put(pairs: list[tuple[Any, Any]], size: int, shared: bool) -> list[Any]:
    sums = [0] * size
    for index, value in pairs:
        if not shared or 0 <= index < size:
            sums[_clamped(index, size)] += value
    return sums
