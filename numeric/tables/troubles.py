"""What may be wrong with a row that was solved, in words."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context

import numpy as np
from numpy.typing import ArrayLike

from codegen.spec import PROMISED_ACCURACY

NOT_MONOTONE = "B is not monotone: somewhere a longer backlog turns fewer customers away"

_NEGLIGIBLE = 1e-300  # an absolute error, as of a result that has underflowed


def row_warnings(outputs: Mapping[str, ArrayLike], measures: Mapping[str, str], aim: float) -> np.ndarray:
    """Text for each row, empty if all is well. `measures` names the outputs of the model's own."""
    solved = np.asarray(outputs["status"]) == 0
    errors = np.broadcast_to(outputs.get("error_estimate", 0), solved.shape)
    texts = np.full(solved.shape, "", object)
    coarse = np.asarray(errors > aim, bool)
    texts[coarse] = [f"the relative error may be as large as {rounded_up(error)}" for error in errors[coarse]]
    troubles = {NOT_MONOTONE: np.asarray(outputs.get("not_monotone", 0)) > 0}
    for name, output in measures.items():
        found = measure_troubles(outputs[output], outputs[f"{output}_error"], solved, aim=aim)
        troubles |= {f"measures.{name}: {trouble}": rows for trouble, rows in found.items()}
    for trouble, rows in troubles.items():
        rows = np.broadcast_to(rows, solved.shape)
        texts[rows] = [f"{text}; {trouble}" if text else trouble for text in texts[rows]]
    return texts


def measure_troubles(
    value: ArrayLike, error: ArrayLike, solved: ArrayLike, digits: int | None = None, aim: float = PROMISED_ACCURACY
) -> dict[str, np.ndarray]:
    """For each thing that may be wrong with a measure, the rows in which it is."""
    value, error = np.asarray(value), np.asarray(error)
    with np.errstate(all="ignore"):
        finite, diverges = np.asarray(abs(value) < np.inf), np.asarray(error == np.inf)
        accurate = error * 10**digits <= abs(value) if digits else error <= aim * abs(value)
        rough = finite & ~np.asarray(accurate | (error < _NEGLIGIBLE))
    accuracy = f"{digits} digits" if digits else f"a relative {aim:.0e}"
    no_value = ~finite & ~diverges & np.asarray(solved)
    return {
        "it is NaN, since the expectation diverges where x has no bound, or is too near to doing so to tell": diverges,
        "it has no finite value: where x can be, its formula is undefined, overflows or cannot be integrated": no_value,
        f"it may not be accurate to {accuracy}, since its terms cancel or what it averages is too rough": rough,
    }


def rounded_up(error: float) -> str:
    """An error in two digits. It is never understated, so one above a limit never reads as equal to it."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(repr(float(error)))):.1e}"
