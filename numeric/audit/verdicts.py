"""The promise, and what an error means beside it."""

import math
from enum import StrEnum
from typing import Any

import numpy as np

from codegen.spec import FLOAT64_ROUNDING

# A result may be wrong by this many times what rounding its inputs could do.
ROUNDINGS_PROMISED = 100
KERNEL_ULPS = 4
# From this condition number on, the inputs' own rounding costs three digits.
ILL_CONDITIONED = 1000
FLOAT64_DIGITS = -math.log10(FLOAT64_ROUNDING / 2)


class Verdict(StrEnum):
    ACCURATE = "accurate"
    ILL_CONDITIONED = "ill-conditioned"
    TIE = "tie"
    BAD_FORMULA = "bad formula"


def allowed_error(condition: float, quadrature: float = 0.0) -> float:
    """The relative error that is promised. A condition number that is NaN excuses nothing."""
    return max(quadrature, ROUNDINGS_PROMISED * FLOAT64_ROUNDING * max(1.0, condition))


def judge(error: float, condition: float, quadrature: float = 0.0) -> Verdict:
    """Whether digits are lost, and if so whether the formula or the problem is to blame."""
    if not (math.isfinite(error) and error <= allowed_error(condition, quadrature)):
        return Verdict.BAD_FORMULA
    return Verdict.ILL_CONDITIONED if condition >= ILL_CONDITIONED else Verdict.ACCURATE


def digits_lost(error: float) -> float:
    """How many of float64's 16 digits a relative error leaves wrong."""
    return min(FLOAT64_DIGITS, math.log10(max(1.0, 2 * error / FLOAT64_ROUNDING)))


def ulps(value: float, reference: Any) -> float:
    """The error, in units of the spacing of float64 numbers at the reference."""
    nearest = float(reference)
    if not (math.isfinite(value) and math.isfinite(nearest)):
        return 0.0 if value == nearest else math.inf
    return float(abs(reference - value) / math.ulp(nearest))


def histogram(errors: Any) -> dict[str, int]:
    """How many errors, in ULP, fall in each class."""
    tops = {"½": 0.5, "1": 1, "2": 2, "4": 4, "16": 16, "100": 100} | {f"1e{n}": 10.0**n for n in (4, 8, 12)}
    counts = np.bincount(np.searchsorted(list(tops.values()), errors), minlength=len(tops) + 1)
    return dict(zip([*(f"≤ {top}" for top in tops), "> 1e12"], counts.tolist(), strict=True))
