"""A model as plain, immutable data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, Self

from derive.errors import Fault, InputError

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
        from derive.language import from_sympy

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


@dataclass(frozen=True)
class State:
    """One of the two states, in terms that fit both kinds of model."""

    name: str
    demand: float
    leaving_rate: float
    capacities: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    """A firm, its customers and, optionally, its policy. `file` is only for messages.

    Building one checks it, and raises `InputError` with every fault. Numbers are then floats and sequences tuples.
    """

    demand: Demand | ConstantDemand
    sources: Sequence[Source]
    defection: Defection
    holding_cost: float
    backlog_cost: float = 0.0
    policy: Policy | None = None
    file: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        from numeric.validation import checked_fields

        for name, value in checked_fields(self).items():
            object.__setattr__(self, name, value)

    @property
    def unreliable(self) -> bool:
        """Whether the plant fails, where otherwise the demand switches."""
        return isinstance(self.demand, ConstantDemand)

    @property
    def states(self) -> tuple[State, State]:
        """The state in which x rises (low, or up), then the one in which it falls (high, or down)."""
        demand, plant = self.demand, self.sources[0]
        capacities = tuple(source.capacity for source in self.sources)
        if isinstance(demand, Demand):
            return (
                State("low", demand.low, demand.low_to_high, capacities),
                State("high", demand.high, demand.high_to_low, capacities),
            )
        assert plant.failure_rate is not None and plant.repair_rate is not None
        return (
            State("up", demand.rate, plant.failure_rate, capacities),
            State("down", demand.rate, plant.repair_rate, (0.0, *capacities[1:])),
        )


def require_model(model: object) -> None:
    """Refuse what is not a model, such as the name of its file."""
    if not isinstance(model, Model):
        raise InputError(Fault("model", f"is a {type(model).__name__}, not a Model", "Read a file with `load`."))
