"""Taylor coefficients of a formula in one variable t, enclosed in balls, at a point or throughout an interval.

Around 0 a value is held as tᵏ times a series. Where the first j coefficients of a sum cancel, they are dropped and k
rises by j. That is sound over an interval that holds 0 as well: if g has a zero of order j there, each Taylor
coefficient of g/tʲ is a mean of the coefficient of g that stands j places later.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import arb, arb_series, ctx

from codegen.rewriting.errors.arithmetic import Walk
from derive.formula.functions import FUNCTIONS, Function
from derive.formula.tree import Node

VARIABLE = Node("name", text="t")
# At this precision, a coefficient whose ball holds 0 is below 1e-700, and is taken to be 0.
_BITS_AT_ZERO = 2560
_BITS = 640
_MOST_CANCELLED = 12
_BY_EXPONENTIALS = {
    "sinh": "(exp(t) - exp(-t))/2",
    "cosh": "(exp(t) + exp(-t))/2",
    "tanh": "1 - 2/(exp(2*t) + 1)",
    "asinh": "log(t + sqrt(t^2 + 1))",
    "atanh": "log((1 + t)/(1 - t))/2",
}


class NoSeries(ArithmeticError):
    """The formula has no power series there, or none can be enclosed."""


class Laurent(NamedTuple):
    """t^order × series."""

    order: int
    series: arb_series


class Expansion:
    """A formula near t = 0, which is t^`order` × h(t) with h(0) neither 0 nor infinite. Raises NoSeries."""

    def __init__(self, tree: Node) -> None:
        self.tree = tree
        self._cancelled: list[int] = []
        with _arithmetic(_BITS_AT_ZERO, _MOST_CANCELLED + 1):
            self.order = _Series(arb(0), self._cancelled, finding=True).value(tree).order

    def coefficients(self, place: arb, count: int) -> list[arb]:
        """The first Taylor coefficients of h, at every point of the ball. It holds 0 only as its middle."""
        with _arithmetic(_BITS, count + sum(self._cancelled) + 1):
            walk = _Series(place.mid(), self._cancelled)
            series = walk.value(self.tree).series
            if not place.is_exact():
                walk = _Series(place, self._cancelled, at_middle=walk.results)
                series = walk.value(self.tree).series
            if not walk.around_zero:
                series = _product(series, walk.t, -self.order)
            found = [series[power] for power in range(count)]
            if series.prec < count or not all(own.is_finite() for own in found):
                raise NoSeries
            return found


@contextmanager
def _arithmetic(bits: int, terms: int) -> Iterator[None]:
    outer, ctx.cap = ctx.cap, terms
    try:
        with ctx.workprec(bits):
            yield
    except (ValueError, ZeroDivisionError):
        raise NoSeries from None
    finally:
        ctx.cap = outer


class _Series(Walk[Laurent]):
    """`cancelled` holds the count of coefficients that cancel at 0 in each operation, which one walk has to find.

    Over an interval, `at_middle` holds the `results` of the same operations at its middle.
    """

    def __init__(
        self, place: arb, cancelled: list[int], finding: bool = False, at_middle: list[arb_series] | None = None
    ) -> None:
        self.t, self.around_zero, self._offset = arb_series([place, 1]), place.contains(0), place - place.mid()
        self._cancelled, self._finding, self._at_middle = cancelled, finding, at_middle
        self.results: list[arb_series] = []
        super().__init__({VARIABLE.text: Laurent(1, arb_series([1])) if self.around_zero else Laurent(0, self.t)})

    def has(self, function: Function) -> bool:
        return not function.definition or function.name in ("erfc", "erfc_ratio")

    def constant(self, text: str) -> Laurent:
        if text in ("true", "false"):
            raise NoSeries
        return Laurent(0, arb_series([arb.pi() if text == "pi" else arb(text)]))

    def chosen(self, pieces: list[tuple[Laurent, ...]]) -> Laurent:
        raise NoSeries

    def apply(self, function: str, *values: Laurent) -> Laurent:
        first, last = values[0], values[-1]
        if function in _BY_EXPONENTIALS:
            return self.by_definition(_BY_EXPONENTIALS[function], ("t",), [first])
        if function == "erfc_ratio" and not self.around_zero and self._at_middle is None:
            done = len(self.results)
            series = self.by_definition(FUNCTIONS[function].definition, ("t",), [first]).series
            del self.results[done:]  # it is one operation over an interval, so it must be one here
            return self._result(0, series)
        if function == "negative":
            return Laurent(first.order, -first.series)
        if function in ("multiply", "divide"):
            power = 1 if function == "multiply" else -1
            return self._result(first.order + power * last.order, _product(first.series, last.series, power))
        if function == "^":
            whole = last.series[0].unique_fmpz() if last.series[0].is_exact() else None
            if whole is None or last.order or len(last.series) > 1 or abs(whole) > _MOST_CANCELLED:
                return self.by_definition("exp(b*log(a))", ("a", "b"), [first, last])
            return Laurent(first.order * int(whole), _product(arb_series([1]), first.series, int(whole)))
        if function == "add":
            order = min(first.order, last.order)
            return self._result(order, self._shifted(first, order) + self._shifted(last, order))
        return self._result(0, _function(function, [self._shifted(own, 0) for own in values]))

    def _shifted(self, value: Laurent, order: int) -> arb_series:
        if value.order < order:
            raise NoSeries
        return _product(value.series, self.t, value.order - order)

    def _result(self, order: int, series: arb_series) -> Laurent:
        """Without the coefficients that cancel at 0, and with the others narrowed by the mean value theorem."""
        step = len(self.results)
        if self._finding:
            count = next((power for power in range(series.prec) if not series[power].contains(0)), None)
            if count is None or any(not series[power].rad() < arb(10) ** -700 for power in range(count)):
                raise NoSeries
            self._cancelled.append(count)
        count = self._cancelled[step] if self.around_zero else 0
        terms = [series[power] for power in range(count, series.prec)]
        for power in reversed(range(len(terms) - 1)) if self._at_middle is not None else ():
            narrowed = self._at_middle[step][power] + (power + 1) * terms[power + 1] * self._offset  # type: ignore[index]
            terms[power] = min(terms[power], narrowed, key=arb.rad)
        self.results.append(arb_series(terms, prec=len(terms)))
        return Laurent(order + count, self.results[-1])


def _product(series: arb_series, factor: arb_series, power: int) -> arb_series:
    if power < 0 and factor[0].contains(0):
        raise NoSeries
    for _ in range(abs(power)):
        series = series * factor if power > 0 else series / factor
    return series


def _function(name: str, arguments: list[arb_series]) -> arb_series:
    [series, *others] = arguments
    if name == "erfc_ratio":
        return _erfc_ratio(series)
    if name in ("abs", "sign") and not series[0].contains(0):
        return (series if name == "abs" else arb_series([1])) * series[0].sgn()
    if others or not hasattr(series, name) or (name in ("sqrt", "log") and not series[0] > 0):
        raise NoSeries
    found = getattr(series, name)()
    # Arb's series of erfc starts from 1 − erf, which loses the tail.
    return arb_series([series[0].erfc(), *found.coeffs()[1:]], prec=found.prec) if name == "erfc" else found


def _erfc_ratio(series: arb_series) -> arb_series:
    """With s = t², it is ∫₀^∞ e⁻ᵛ/√(1 + sv) dv. So each Taylor coefficient in s shrinks towards 0 as s grows."""
    square = series * series
    step, spread = arb_series([0, *square.coeffs()[1:]], prec=square.prec), square[0].abs_upper()
    at_zero = [arb.rising(arb(0.5), power) * (-1) ** power for power in range(square.prec + 1)]
    terms = [
        own + arb(0, min(abs(own), (k + 1) * abs(at_zero[k + 1]) * spread, key=float))
        for k, own in enumerate(at_zero[:-1])
    ]
    return arb_series(terms, prec=square.prec)(step)
