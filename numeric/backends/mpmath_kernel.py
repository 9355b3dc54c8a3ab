"""The mpmath backend: one row at a time, on the plain forms, at a precision raised until the results settle."""

import warnings
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from codegen.spec import FLOAT64_ROUNDING, RESULT_KEYS, Spec
from derive.errors import HedgepointWarning
from numeric.backends.kernel import Arrays, Kernel, executed
from numeric.batch import Batch
from numeric.model import as_typed

_SETTINGS = ("input_rounding", "epsilon", "accuracy")
# Digits beyond those wanted, on each attempt. Quadrature is too dear to follow a cancellation as far as steps can.
_GUARDS = {False: (10, 30, 90, 270, 800), True: (9, 13, 25, 45)}
_QUADRATURE_GUARD = 7


class MpmathKernel(Kernel):
    """With `typed`, inputs are the decimals that were written. Without, they are float64 values."""

    target = "mpmath"
    block_rows = 1

    def __init__(self, spec: Spec, sizes: Mapping[str, int], digits: int | None = None, typed: bool = False) -> None:
        super().__init__(spec, sizes)
        self.digits, self.typed = digits or 17, typed
        self.result_type = object if digits else float
        self.inputs = {name: length for name, length in self.inputs.items() if name not in _SETTINGS}
        self._solve = executed(self.source)["solve"]

    def batch(self, values: Mapping[str, Any]) -> Batch:
        return Batch(values, self.inputs, exact=self.typed)

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        row = {name: array[0].tolist() for name, array in inputs.items()}
        results = self._settled(row) if self.spec.task == "results" else self._attempt(row, self.digits + 16)
        number = _arithmetic(self.source, self.digits + 3).mpf
        for name, array in outputs.items():
            array[:, 0] = [number(value) for value in _listed(results[name])]

    def _attempt(self, row: Mapping[str, list[Any]], digits: int) -> dict[str, Any]:
        mp = _arithmetic(self.source, digits)

        def converted(value: Any) -> Any:
            if self.typed and isinstance(value, float):
                value = as_typed(value)
            return mp.divide(value.numerator, value.denominator) if isinstance(value, Fraction) else mp.convert(value)

        numbers = {name: list(map(converted, values)) for name, values in row.items()}
        numbers = {name: values[0] if self.inputs[name] is None else values for name, values in numbers.items()}
        epsilon = +mp.eps
        settings = (
            epsilon if self.typed else mp.mpf(FLOAT64_ROUNDING),
            epsilon,
            mp.mpf(10) ** (_QUADRATURE_GUARD - digits),
        )
        return dict(self._solve(mp, **self.sizes, **numbers, **dict(zip(_SETTINGS, settings, strict=True))))

    def _settled(self, row: Mapping[str, list[Any]]) -> dict[str, Any]:
        guards = _GUARDS[self.spec.smooth]
        later = self._attempt(row, self.digits + guards[0])
        for guard in guards[1:]:
            earlier, later = later, self._attempt(row, self.digits + guard)
            moving = [
                key
                for key in ("status", *RESULT_KEYS)
                if not all(map(self._agree, _listed(earlier[key]), _listed(later[key])))
            ]
            if not moving:
                return later
        # What shrinks with every digit added is rounding around a true zero.
        noise = _arithmetic(self.source, 15).mpf(10) ** (2 * _QUADRATURE_GUARD - self.digits - guards[-1])
        zeros = [
            key for key in moving if key in RESULT_KEYS and not isinstance(later[key], list) and abs(later[key]) < noise
        ]
        if unsettled := [key for key in moving if key not in zeros]:
            message = f"{', '.join(unsettled)} did not settle to {self.digits} digits, so the last digits may be wrong"
            warnings.warn(message, HedgepointWarning, stacklevel=2)
        return later | dict.fromkeys(zeros, 0)

    def _agree(self, earlier: Any, later: Any) -> bool:
        both_nan = earlier != earlier and later != later
        return bool(both_nan or earlier == later or abs(later - earlier) * 10 ** (self.digits + 1) <= abs(later))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


@lru_cache(maxsize=64)
def _arithmetic(source: str, digits: int) -> Any:
    return executed(source)["Arithmetic"](digits)
