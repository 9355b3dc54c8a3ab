"""The values of `--vary`: a list, or a range."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from derive.support.errors import Fault, InputError, quoted
from derive.support.input_limits import SWEEP_POINTS
from numeric.sweeps.plan import MAX_HELD

_FORMS = "Write KEY=FIRST:LAST:COUNT, KEY=FIRST:LAST:COUNT:log or KEY=A,B,C, as in demand.high=1:2:11."


def read_ranges(options: Sequence[str]) -> dict[str, np.ndarray]:
    """The values of each key. Raises InputError with every fault."""
    ranges, faults, points = {}, [], 1
    for option in options:
        key, _, text = (part.strip() for part in option.replace("−", "-").partition("="))
        try:
            if key in ranges:
                raise ValueError("repeats a key")
            ranges[key] = _values(text, min(MAX_HELD, SWEEP_POINTS // points))
            points *= len(ranges[key])
        except ValueError as error:
            faults.append(Fault("--vary", f"{quoted(option)} {error}", _FORMS))
    if faults:
        raise InputError(*faults)
    return ranges


def _values(text: str, most: int) -> np.ndarray:
    if ":" not in text:
        return np.array([_number(entry) for entry in text.split(",")])
    parts = text.removesuffix(":log").split(":")
    if len(parts) != 3:
        raise ValueError("is not a range")
    first, last, count = map(_number, parts)
    if not (math.isfinite(first) and math.isfinite(last)):
        raise ValueError("has an infinite end")
    if count > most:
        raise ValueError(f"is past the limit of {MAX_HELD:,} values for one key, or {SWEEP_POINTS:,} points in all")
    if count < (1 if first == last else 2) or count % 1:
        raise ValueError("needs a whole number of points, 2 or more, in the third place")
    if not text.endswith(":log"):
        return _evenly(Fraction(repr(first)), Fraction(repr(last)), int(count))
    if min(first, last) <= 0 <= max(first, last):
        raise ValueError("passes 0, which a logarithmic range cannot")
    return np.geomspace(first, last, int(count))


def _evenly(first: Fraction, last: Fraction, count: int) -> np.ndarray:
    """Each point is rounded once, so that 0:1:11 holds 0.3 as it would be typed, and meets a breakpoint there."""
    step = (last - first) / max(count - 1, 1)
    scale = first.denominator * step.denominator
    start, stride = int(first * scale), int(step * scale)
    return np.fromiter(((start + stride * index) / scale for index in range(count)), float, count)


def _number(text: str) -> float:
    try:
        if not math.isnan(number := float(text)):
            return number
    except ValueError:
        pass
    raise ValueError(f"has {quoted(text)} in place of a number" if text else "lacks a value")
