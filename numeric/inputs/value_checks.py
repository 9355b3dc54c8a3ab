"""Checks on single values, which collect their faults so that all can be reported at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from derive.support.errors import Fault, quoted
from derive.support.input_limits import FAULTS_SHOWN
from numeric.inputs.parts import Typed


class Range(NamedTuple):
    """The numbers that make sense for an input. NaN is in no range."""

    holds: Callable[[float], bool]
    description: str
    fix: str = ""


ANY = Range(lambda number: not math.isnan(number), "a number, inf or -inf")
FINITE = Range(math.isfinite, "a finite number")
POSITIVE = Range(lambda number: 0 < number < math.inf, "a finite number above 0")
NONNEGATIVE = Range(lambda number: 0 <= number < math.inf, "a finite number, 0 or above")
SHARE = Range(lambda number: 0 <= number <= 1, "a share from 0 to 1", "Write 35 % as 0.35.")


@dataclass
class ValueChecker:
    """What has been found so far. A faulty number comes back as NaN, so that no comparison faults it again."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def refuse(self, key: str, cause: str, fix: str = "") -> None:
        self.faults.append(Fault(key, cause, fix))

    def mistyped(self, key: str, value: object, wanted: str, fix: str = "") -> None:
        """Refuse a value that is absent, or is not what is `wanted`."""
        if value is None:
            self.refuse(key, "is missing", f"Give {wanted}.")
        else:
            self.refuse(key, f"must be {wanted}, not {quoted(value)}", fix)

    def number(self, key: str, value: Any, allowed: Range) -> float:
        """The value as a float in its range."""
        number = _as_float(value)
        if number is not None and allowed.holds(number):
            return number
        fix = "Write it without quotes or units, and with a decimal point." if isinstance(value, str) else allowed.fix
        self.mistyped(key, value, allowed.description, fix)
        return math.nan

    def entries(self, key: str, values: Any, limit: int) -> tuple[Any, ...] | None:
        """The values as a tuple, if they are a list and not too long a one."""
        if not is_list(values):
            self.mistyped(key, values, "a list", "Put the entries in square brackets.")
        elif len(values) > limit:
            self.refuse(key, f"has {len(values):,} entries, and the limit is {limit:,}", "Use fewer.")
        else:
            return tuple(values)
        return None

    def numbers(self, key: str, values: Any, allowed: Range, limit: int) -> tuple[float, ...] | None:
        """The values as a tuple of floats in their range."""
        if (entries := self.entries(key, values, limit)) is None:
            return None
        numbers, enough = [], len(self.faults) + FAULTS_SHOWN
        for index, value in enumerate(entries):
            numbers.append(self.number(f"{key}.{index}", value, allowed))
            if len(self.faults) > enough:
                return None
        return tuple(numbers)


def is_list(value: Any) -> bool:
    """Whether the value is a list, a tuple, an array or the like."""
    if isinstance(value, float | str | bytes | Mapping):
        return False
    return hasattr(value, "__getitem__") and hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def _as_float(value: Any) -> float | None:
    if type(value) in (float, Typed):
        return value
    if isinstance(value, str | bytes) or is_list(value):
        return None
    value = value.item() if hasattr(value, "item") else value
    try:
        if isinstance(value, Decimal) or (isinstance(value, int) and abs(value) > 2**53):
            return Typed(str(value)) if float(value) else 0.0
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None
