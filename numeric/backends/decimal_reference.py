"""A quick reference for long tables: the mpmath program, run once on Python's decimals, which are many times faster."""

import decimal
import math
import time
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache
from operator import mul

import numpy as np

from codegen.runtime.mpmath_runtime import arithmetic
from codegen.spec import FLOAT64_ROUNDING
from numeric.backends.arguments import numbers_of, sizes_of, spec_of
from numeric.backends.backend import executed
from numeric.backends.mpmath_backend import MpmathBackend
from numeric.model import Model
from numeric.results import Results

DIGITS = 30
_PRECISION = 64  # so that the program's stand-in for infinity, 2²⁰⁰, is exact
_EXP_STEPS, _NEAR_ZERO = 1024, 8  # the values of exp that are kept: so many to a unit, and so far from 0
# For a quadrature. Its estimate is cautious: with the 21 nodes that go with this, it is right beyond float64.
_ACCURACY = Decimal("1e-14")

Number = Decimal | int


class _Decimals:
    """What the program for steps or a table asks of `mpmath_runtime.Arithmetic`, in the current decimal context."""

    nan, inf = Decimal("NaN"), Decimal("Infinity")

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    def real_valued(self, function: Callable[[Number], Number]) -> Callable[[Number], Number]:
        return function

    def floor(self, value: Number) -> Number:
        return value if isinstance(value, int) else value.to_integral_value(decimal.ROUND_FLOOR)

    def ceil(self, value: Number) -> Number:
        return -self.floor(-value)

    def exp(self, value: Number) -> Decimal:
        if not -_NEAR_ZERO < value < _NEAR_ZERO or decimal.getcontext().prec > _PRECISION:
            return Decimal(value).exp()
        # Decimal's own takes most of a quadrature's time. Padé's approximant has 36 digits so near a known value.
        step = round(value * _EXP_STEPS)
        rest = value - Decimal(step) / _EXP_STEPS
        square = rest * rest
        even, odd = (square + 180) * square + 1680, (20 * square + 840) * rest
        return _exp_at(step) * (even + odd) / (even - odd)

    def log(self, value: Number) -> Decimal:
        return Decimal(value).ln()

    def sqrt(self, value: Number) -> Decimal:
        return Decimal(value).sqrt()

    def pow(self, base: Number, exponent: Number) -> Decimal:
        return Decimal(base) ** exponent

    def square(self, value: Number) -> Number:
        return value * value

    def divide(self, numerator: Number, denominator: Number) -> Decimal:
        return Decimal(numerator) / denominator if denominator else numerator * self.inf

    def finite_or_zero(self, value: Number) -> Number:
        return value if Decimal(value).is_finite() else 0

    def fsum(self, values: Iterable[Number]) -> Number:
        if time.monotonic() > self._deadline:  # no stage of the program runs long without a sum
            raise TimeoutError
        return sum(values)

    def fdot(self, first: Iterable[Number], second: Iterable[Number]) -> Number:
        return sum(map(mul, first, second))

    def with_guard_digits(self, form: Callable[[], Number], small: Number, order: int, limit: Number) -> Number:
        if not small or not Decimal(small).is_finite():
            return self.nan if small else limit
        with decimal.localcontext() as context:
            context.prec += order * max(0, -Decimal(small).adjusted()) + 5
            value = form()
        return +value

    def rule(self, accuracy: Decimal) -> list[list[list[Decimal]]]:
        mp = arithmetic(DIGITS + 3)
        return [[[Decimal(str(entry)) for entry in row] for row in table] for table in mp.rule(mp.mpf(str(accuracy)))]


@cache
def _exp_at(step: int) -> Decimal:
    return (Decimal(step) / _EXP_STEPS).exp()


def in_decimals(model: Model, seconds: float = math.inf) -> dict[str, object] | None:
    """The results of a two-state model with steps or a table, in mpmath numbers, or None if it was not solved.

    One attempt cannot show that its digits have settled, so it can confirm other results and cannot refute them.
    It raises TimeoutError after `seconds`.
    """
    backend = MpmathBackend(spec_of(model), sizes_of(model))
    context = decimal.Context(_PRECISION, decimal.ROUND_HALF_EVEN, -(10**8), 10**8, traps=[])
    with decimal.localcontext(context):
        numbers = {
            name: [+Decimal(entry) for entry in own] if isinstance(own, list) else +Decimal(own)
            for name, own in numbers_of(model).items()
        }
        settings = {
            "epsilon": Decimal(10) ** -DIGITS,
            "input_rounding": Decimal(FLOAT64_ROUNDING),
            "accuracy": _ACCURACY,
        }
        outputs = executed(backend.source)["solve"](_Decimals(seconds), **backend.sizes, **settings, **numbers)
        if outputs["status"]:
            return None
    arrays = {name: np.array(own, object) if isinstance(own, list) else own for name, own in outputs.items()}
    mp = arithmetic(DIGITS)
    return {key: mp.mpf(str(value).replace("Infinity", "inf")) for key, value in Results(arrays).flat().items()}
