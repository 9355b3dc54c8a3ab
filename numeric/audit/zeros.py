"""Finding the value of an input at which a region's η is zero."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from numeric import input_keys
from numeric.audit.regions import Regions
from numeric.model import Model, Steps

# Factors of up to 10^±15, which crowd around 1.
_FACTORS = np.exp(np.sinh(np.linspace(-7, 7, 141)) / 16)
_SECTIONS = 33


@dataclass(frozen=True)
class Zero:
    """The float64 value of an input that brings η closest to 0, and the region's place in `Regions.along`."""

    key: str
    value: float
    place: int


def switching_rates(model: Model) -> tuple[str, str]:
    """The names of the rates of leaving the low state and the high state."""
    if model.unreliable:
        return "source.0.failure_rate", "source.0.repair_rate"
    return "demand.low_to_high", "demand.high_to_low"


def usual_zero(regions: Regions) -> Zero | None:
    """A zero in the plant's capacity, or else in a switching rate, which has one for every region."""
    rate = switching_rates(regions.model)[1]
    return next(iter(find_zeros(regions, "source.0.capacity", 1) or find_zeros(regions, rate, 1)), None)


def find_zeros(regions: Regions, key: str, most: int) -> list[Zero]:
    """The zeros nearest to the input's own value. An endless region has none, since it has no steady state there."""
    own = input_keys.get(regions.model, key)
    values = np.sort((own if own and np.isfinite(own) else 1.0) * _FACTORS)
    searched = regions
    if regions.spec.smooth:
        if key.startswith("defection."):
            return []
        # η is constant only above 0, where B plays no part, so lost sales will do and need no quadrature.
        searched = Regions(replace(regions.model, defection=Steps((), (1,))), regions.backend)
    etas = _etas(searched, key, values)
    rows, places = (own.tolist() for own in np.nonzero(_crossings(etas)))
    zeros: list[Zero] = []
    for row, place in sorted(zip(rows, places, strict=True), key=lambda pair: abs(2 * pair[0] + 2 - len(values))):
        value = _narrowed(searched, key, place, values[row], values[row + 1])
        is_new = all(value != zero.value for zero in zeros)
        if value is not None and is_new and regions.along(key, [value])["constant"][0, place]:
            zeros.append(Zero(key, value, place))
        if len(zeros) == most:
            break
    return zeros


def _etas(regions: Regions, key: str, values: Any) -> Any:
    found = regions.along(key, values)
    return np.where(found["constant"] & np.isfinite(found["top"]) & np.isfinite(found["bottom"]), found["eta"], np.nan)


def _crossings(etas: Any) -> Any:
    return np.sign(etas[:-1]) * np.sign(etas[1:]) <= 0


def _narrowed(regions: Regions, key: str, place: int, low: float, high: float) -> float | None:
    """Close in on a change of sign, down to the last bit. None if η jumps there."""
    scale = 0.0
    while True:
        values = np.unique(np.linspace(low, high, _SECTIONS))
        etas = _etas(regions, key, values)[:, place]
        if not (crossings := _crossings(etas)).any():
            return None
        scale = scale or np.nanmax(np.abs(etas))
        if len(values) < _SECTIONS:
            best = np.nanargmin(np.abs(etas))
            return float(values[best]) if abs(etas[best]) < 1e-6 * scale else None
        low, high = values[crossings.argmax() :][:2]
