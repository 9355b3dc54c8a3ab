"""The parts of a model, as plain, immutable data. They are checked when a `Model` is built from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, Self

Interval = tuple[float, float]
Rule = float | Sequence[Interval]  # a threshold, or the bands in which a source runs


class Typed(float):
    """A float that remembers the decimal it was read from, for evaluation beyond float64."""

    __slots__ = ("text",)
    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Typed, (self.text,)


def as_typed(number: float) -> Fraction | float:
    """The decimal that the user meant, exactly: 0.1 is one tenth. Infinities stay floats."""
    if not math.isfinite(number):
        return float(number)
    return Fraction(number.text if isinstance(number, Typed) else str(number))


@dataclass(frozen=True)
class Demand:
    """Demand that switches between two rates."""

    high: float
    low: float
    high_to_low: float
    low_to_high: float


@dataclass(frozen=True)
class ConstantDemand:
    """The demand that an unreliable plant faces."""

    rate: float


@dataclass(frozen=True)
class Source:
    """The plant or a subcontractor. Only a plant that faces constant demand has failure and repair rates."""

    name: str
    capacity: float
    unit_profit: float
    failure_rate: float | None = None
    repair_rate: float | None = None


@dataclass(frozen=True)
class Steps:
    """B as steps: `levels[0]` holds from 0 down to `breakpoints[0]`, and the last level has no end."""

    breakpoints: Sequence[float]
    levels: Sequence[float]


@dataclass(frozen=True)
class Formula:
    """B as a formula in `x`, `backlog` or `lead_time`. A SymPy expression is stored as its text."""

    formula: str
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _store_text(self)


@dataclass(frozen=True)
class Staircase:
    """A formula cut into steps, each the mean of its two ends, with B = 1 below the last."""

    formula: str
    parameters: Mapping[str, float]
    steps: int
    step_width: float

    def __post_init__(self) -> None:
        _store_text(self)


def _store_text(defection: Formula | Staircase) -> None:
    if hasattr(defection.formula, "free_symbols"):
        from derive.formula.language import from_sympy

        object.__setattr__(defection, "formula", from_sympy(defection.formula))


@dataclass(frozen=True)
class Table:
    """B at given backlogs, which rise from a first row at 0. The last value holds beyond the table."""

    backlog: Sequence[float]
    defection: Sequence[float]
    between: Literal["step", "linear"]


Defection = Steps | Formula | Staircase | Table


@dataclass(frozen=True)
class Policy:
    """When each source runs, in each state. For an unreliable plant, `low` is up and `high` is down."""

    low: Sequence[Rule]
    high: Sequence[Rule]

    @property
    def banded(self) -> bool:
        """Whether any rule is a list of bands."""
        return any(isinstance(rule, Sequence) for rule in (*self.low, *self.high))


def bands(rule: Rule) -> Sequence[Interval]:
    """The intervals in which a source runs: rising, apart from one another, and none of them empty."""
    if isinstance(rule, Sequence):
        return rule
    return () if rule == -math.inf else ((-math.inf, rule),)


def described(rule: Rule) -> str:
    """When a source runs, in words."""
    if list(bands(rule)) == [(-math.inf, math.inf)]:
        return "always"
    parts = (f"below {top:.6g}" if bottom == -math.inf else f"{bottom:.6g} to {top:.6g}" for bottom, top in bands(rule))
    return ", and ".join(parts) or "never"
