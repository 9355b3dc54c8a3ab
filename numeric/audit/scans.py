"""Errors along one input: into a zero of η from both sides, or over a range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive.support.errors import InputError
from numeric import input_keys
from numeric.audit.measures import CHECKING_DIGITS, Miss, worst_miss
from numeric.audit.regions import FormErrors, RegionAudit, Regions
from numeric.audit.zeros import Zero
from numeric.backends.reference import settle
from numeric.evaluator import evaluate

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class ScanPoint:
    """One value of the input. Over a range, each form has its own worst region, and `exponent` is the paper's."""

    value: float
    measures: Miss | None  # None where the whole model was not checked
    exponent: float | None = None
    paper: FormErrors | None = None
    ours: FormErrors | None = None


@dataclass(frozen=True)
class Scan:
    """The points that have a steady state. Unless the scan is over a range, η vanishes on `region` at `zero`."""

    input: str
    zero: float | None
    region: tuple[float, float] | None
    points: list[ScanPoint]


def approach(zero: float) -> Any:
    """The value, and others on both sides of it whose distance doubles, from one bit up to about a half."""
    steps = math.ulp(zero) * 2.0 ** np.arange(52)
    return np.concatenate([zero - steps[::-1], [zero], zero + steps])


def scan_zero(regions: Regions, zero: Zero, checks: int, progress: Progress | None) -> Scan:
    """Follow one region into its zero, and check the whole model at about `checks` of the points."""
    values = approach(zero.value)
    found, middle = regions.along(zero.key, values), len(values) // 2
    found["constant"] &= np.arange(found["live"].shape[1]) == zero.place
    rows = np.flatnonzero(found["constant"].any(axis=1))
    checked = rows[(rows - middle) % math.ceil(len(values) / checks) == 0] if checks else []
    points = _points(regions, zero.key, values, found, rows, checked, progress)
    region = float(found["bottom"][middle, zero.place]), float(found["top"][middle, zero.place])
    return Scan(zero.key, zero.value, region, points)


def scan_range(regions: Regions, key: str, values: Any, progress: Progress | None) -> Scan:
    """Check every region and the whole model at each value."""
    rows = range(len(values))
    return Scan(key, None, None, _points(regions, key, values, regions.along(key, values), rows, rows, progress))


def _points(
    regions: Regions,
    key: str,
    values: Any,
    found: dict[str, Any],
    rows: Sequence[int] | Any,
    checked: Sequence[int] | Any,
    progress: Progress | None,
) -> list[ScanPoint]:
    points = []
    for done, row in enumerate(rows):
        if progress and len(checked):
            progress(done + 1, len(rows))
        value, miss = float(values[row]), None
        try:
            model = input_keys.changed(regions.model, {key: value})
            if row in checked:
                miss = worst_miss(model, evaluate(model, regions.backend).flat(), settle(model, CHECKING_DIGITS).flat())
        except InputError:
            continue
        audits = [regions.audit(found, (row, place)) for place in np.flatnonzero(found["constant"][row])]
        points.append(_worst_of(audits, ScanPoint(value, miss)))
    return points


def _worst_of(audits: list[RegionAudit], point: ScanPoint) -> ScanPoint:
    if not (compared := [(own.exponent, own.paper, own.ours) for own in audits if own.paper and own.ours]):
        return point
    exponent, paper, _ = max(compared, key=lambda own: own[1].digits_lost)
    ours = max((own[2] for own in compared), key=lambda own: max(own.X, own.Q))
    return replace(point, exponent=exponent, paper=paper, ours=ours)
