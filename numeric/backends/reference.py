"""The high-precision reference: mpmath on the plain forms, from the very float64 inputs that the fast backends get."""

from collections.abc import Mapping
from typing import Any

from numeric.backends.arguments import numbers_of, sizes_of, spec_of
from numeric.backends.options import precise_backend
from numeric.backends.outcomes import refuse_unsolved
from numeric.model import Model
from numeric.results import Results


def settle(model: Model, digits: int = 30) -> Results:
    """The model's results to this many digits, at a precision raised until they stop changing."""
    outputs = precise_backend(spec_of(model), sizes_of(model), digits, typed=False).run(numbers_of(model))
    row: Mapping[str, Any] = {name: array if array.ndim else array.item() for name, array in outputs.items()}
    refuse_unsolved(model, row)
    return Results(row, measures=spec_of(model).measure_outputs)


def relative_error(value: float, reference: Any) -> float:
    """How far a float64 result is from its reference. Below float64's normal range, only absolute error counts."""
    if value == reference or (value != value and reference != reference):
        return 0.0
    if abs(reference) > 1.7e308:
        return 0.0 if value == float(reference) else float("inf")
    error = float(abs(value - reference) / max(abs(reference), 2.0**-1022))
    return error if error == error else float("inf")
