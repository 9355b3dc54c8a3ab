"""The mpmath backend: one row at a time, on the plain forms, at a precision raised until the results settle."""

import threading
import warnings
from collections.abc import Mapping
from copy import copy
from typing import Any

from codegen.runtime.mpmath_runtime import SMOOTH_GUARDS, STEP_GUARDS, arithmetic, attempt, settled
from codegen.spec import FLOAT64_ROUNDING, Spec
from derive.measures.definitions import RESULT_KEYS
from derive.support.errors import HedgepointWarning
from numeric.backends.backend import Arrays, Backend, executed
from numeric.backends.precise import in_mpmath
from numeric.model import as_typed

_SETTINGS = ("input_rounding", "epsilon", "accuracy")
# The contexts are shared, and their precision is raised for a moment to guard a cancellation.
_CONTEXTS_IN_USE = threading.Lock()


class MpmathBackend(Backend):
    """With `typed`, inputs are the decimals that were written. Without, they are float64 values."""

    target = "mpmath"

    def __init__(self, spec: Spec, sizes: Mapping[str, int], digits: int | None = None, typed: bool = False) -> None:
        super().__init__(spec, sizes)
        self.digits, self.typed = digits or 17, typed
        self.result_type = object if digits else float
        self.inputs = {name: length for name, length in self.inputs.items() if name not in _SETTINGS}
        self._solve = executed(self.source)["solve"]

    def with_extra_bits(self, bits: int) -> Backend:
        precise = copy(self)
        precise._solve = in_mpmath(self.source, bits)
        return precise

    def run_block(self, inputs: Arrays, outputs: Arrays, rows: int) -> None:
        with _CONTEXTS_IN_USE:
            self._run_row(inputs, outputs)

    def _run_row(self, inputs: Arrays, outputs: Arrays) -> None:
        row = {name: [self._read(value) for value in array[0].tolist()] for name, array in inputs.items()}
        numbers = {name: values[0] if self.inputs[name] is None else values for name, values in row.items()}

        def solve_at(digits: int) -> Any:
            return attempt(self._solve, self.sizes, numbers, digits, 0 if self.typed else FLOAT64_ROUNDING)

        if self.spec.task == "results":
            guards = SMOOTH_GUARDS if self.has_quadrature else STEP_GUARDS
            names = {output: f"measures.{name}" for name, output in self.spec.measure_outputs.items()}
            results, moving = settled(solve_at, ("status", *RESULT_KEYS, *names), self.digits, guards)
            if moving:
                listed = ", ".join(names.get(key, key) for key in moving)
                message = f"{listed} did not settle to {self.digits} digits, so the last may be wrong"
                warnings.warn(message, HedgepointWarning, stacklevel=2)
        else:
            results = solve_at(self.digits + 16)
        for name, array in outputs.items():
            values = results[name] if isinstance(results[name], list) else [results[name]]
            array[:, 0] = list(map(arithmetic(self.digits + 3).mpf, values))

    def _read(self, value: Any) -> Any:
        return as_typed(value) if self.typed and isinstance(value, float) else value
