"""The arithmetic and list operations that generated mpmath code calls."""

from typing import Any

import mpmath

# Digits beyond those wanted, on each attempt. Quadrature is too dear to follow a cancellation as far as steps can.
STEP_GUARDS, SMOOTH_GUARDS = (10, 30, 90, 270, 800), (9, 13, 25, 45)
_QUADRATURE_GUARD = 7
_CONTEXTS: dict[int, Any] = {}


class Arithmetic:
    """A private mpmath context that, like float64, gives NaN or ∞ where mpmath would raise."""

    def __init__(self, digits: int) -> None:
        self.context = mpmath.mp.clone()
        self.context.dps = digits
        self._rules: dict[int, Any] = {}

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

    def cosh(self, value: Any) -> Any:
        return self.inf if abs(value) > 1e5 else self.context.cosh(value)

    def sinh(self, value: Any) -> Any:
        return value * self.inf if abs(value) > 1e5 else self.context.sinh(value)

    def pow(self, base: Any, exponent: Any) -> Any:
        if base > 0 and abs(exponent) > 1e5:
            return self.exp(exponent * self.log(base))
        return self.inf if base == 0 and exponent < 0 else self._real(self.power(base, exponent))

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


def attempt(solve: Any, sizes: dict[str, int], numbers: dict[str, Any], digits: int, rounding: float = 0) -> Any:
    """Solve at one precision. `rounding` is the relative rounding that the numbers have met before."""
    # A long decimal is read whole, lest its last digits be the ones that matter.
    entries = (entry for value in numbers.values() for entry in (value if isinstance(value, list) else [value]))
    longest = max(len(str(getattr(entry, "numerator", entry if isinstance(entry, str) else ""))) for entry in entries)
    mp = arithmetic(digits + max(0, longest - 18))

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
            moving = [key for key in moving if not later.get(f"{key}_error", 0) * 10**digits > abs(later[key]) > 0]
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
