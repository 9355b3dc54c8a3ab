"""The parts of a model, as plain, immutable data. They are checked when a `Model` is built from them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import zip_longest
from typing import Any, Literal, Self, TypeVar

from derive.support.html_table import html_table
from numeric.inputs.distributions import formula_of, is_python_function

Value = TypeVar("Value")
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


class Named(Mapping[str, Value]):
    """Values by name, in their order. Unlike a dict it cannot change, so a model that holds it can be hashed."""

    def __init__(self, pairs: Iterable[tuple[str, Value]] = ()) -> None:
        self._values = dict(pairs)

    def __setstate__(self, state: dict[str, dict[str, Value]]) -> None:
        [self._values] = state.values()  # under whichever name a release kept them

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


class NamedFormulas(Named[str]):
    """A model's measures. Released pickles name this class."""


NO_MEASURES = NamedFormulas()
NO_ROWS: Named[Sequence[Rule]] = Named()


def as_typed(number: float) -> Fraction | float:
    """The decimal that the user meant, exactly: 0.1 is one tenth. Infinities stay floats."""
    if not math.isfinite(number):
        return float(number)
    return Fraction(number.text if isinstance(number, Typed) else str(number))


@dataclass(frozen=True)
class Demand:
    """Demand that switches between two rates, as a Markov chain does.

    Args:
        high: The demand rate in the high state, above 0.
        low: The demand rate in the low state, from 0 to `high`.
        high_to_low: The rate of leaving the high state, above 0.
        low_to_high: The rate of leaving the low state, above 0.

    Example:
        >>> import hedgepoint as hp
        >>> demand = hp.Demand(high=1.5, low=0.3, high_to_low=0.05, low_to_high=0.05)
        >>> hp.load(hp.init("starter.toml")[0]).demand == demand
        True
    """

    high: float
    low: float
    high_to_low: float
    low_to_high: float


@dataclass(frozen=True)
class ConstantDemand:
    """The demand that an unreliable plant faces.

    Args:
        rate: The demand rate, above 0.

    Example:
        >>> import hedgepoint as hp
        >>> plant = hp.Source("plant", capacity=2, unit_profit=3, failure_rate=0.1, repair_rate=0.5)
        >>> model = hp.Model(hp.ConstantDemand(1), [plant], hp.Steps([], [1]), holding_cost=0.1)
        >>> [(state.name, state.demand, state.capacities) for state in model.states]
        [('up', 1.0, (2.0,)), ('down', 1.0, (0.0,))]
    """

    rate: float


@dataclass(frozen=True)
class MarkovDemand:
    """Demand that switches among any number of rates, as a Markov chain does.

    Args:
        states: The states' names.
        rates: The demand rate in each.
        switching: The rate of going from each row's state to each column's. The diagonal is 0, or minus the rest of
            its row. Every state must be reachable from every other.

    Example:
        >>> import hedgepoint as hp
        >>> demand = hp.MarkovDemand(["slow", "usual", "rush"], [0.3, 0.9, 1.8], [[0, 1, 0], [1, 0, 1], [0, 3, 0]])
        >>> policy = hp.Policy(states={"slow": [1], "usual": [2], "rush": [3]})
        >>> model = hp.Model(demand, [hp.Source("plant", 1, 3)], hp.Steps([], [1]), holding_cost=0.1, policy=policy)
        >>> print(hp.evaluate(model).upper_level)
        2.0
    """

    states: Sequence[str]
    rates: Sequence[float]
    switching: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Source:
    """The plant or a subcontractor.

    Args:
        name: A name that no other source of the model has.
        capacity: The most that it delivers per unit of time.
        unit_profit: What is earned on each unit that it delivers.
        failure_rate: The rate at which it fails, whether or not it runs. With none, it is reliable.
        repair_rate: The rate at which it is then repaired.

    Example:
        >>> import hedgepoint as hp
        >>> hp.load(hp.init("starter.toml")[0]).sources[1] == hp.Source("overflow", capacity=1, unit_profit=2)
        True
    """

    name: str
    capacity: float
    unit_profit: float
    failure_rate: float | None = None
    repair_rate: float | None = None


@dataclass(frozen=True)
class Steps:
    """B, the share of customers who leave, as a step function of the surplus x < 0.

    Args:
        breakpoints: Where B changes, falling from 0.
        levels: One more than the breakpoints. The first holds from 0 down to the first breakpoint, that point included,
            and the last has no end.

    Example:
        >>> from dataclasses import replace
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> model = replace(model, defection=hp.Steps(breakpoints=[-1], levels=[0.2, 0.9]))
        >>> print(hp.compile(model).defection([1, -1, -1.5]))
        [0.  0.2 0.9]
    """

    breakpoints: Sequence[float]
    levels: Sequence[float]


@dataclass(frozen=True)
class Formula:
    """B, the share of customers who leave, as a formula. It is solved as it stands, with no steps.

    Args:
        formula: Text or a SymPy expression in `x`, `backlog` or `lead_time`; or the customers' patience as a frozen
            `scipy.stats` distribution d, for B = d.cdf(backlog). It is stored as text, and d's values as `parameters`.
        parameters: The value of each other name in the formula.

    Example:
        >>> from dataclasses import replace
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> sigmoid = hp.Formula("1/(1 + exp(gamma*(x - x0)))", {"gamma": 0.5, "x0": -3})
        >>> print(hp.compile(replace(model, defection=sigmoid), "numpy").defection([1, -3]))
        [0.  0.5]
    """

    formula: str
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _store_text(self)


@dataclass(frozen=True)
class Staircase:
    """B as a formula cut into steps. Each is the mean of the formula at its two ends, and below the last B is 1.

    Args:
        formula: As for `Formula`.
        parameters: The value of each other name in the formula.
        steps: The number of steps.
        step_width: The backlog that each step spans.

    Example:
        >>> from dataclasses import replace
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> cut = hp.Staircase("1/(1 + exp(gamma*(x - x0)))", {"gamma": 0.5, "x0": -3}, steps=2, step_width=3)
        >>> print(hp.compile(replace(model, defection=cut), "numpy").defection([-1, -4, -7]).round(4))
        [0.3412 0.6588 1.    ]
    """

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
    elif is_python_function(defection.formula):
        text, parameters = formula_of(defection.formula, defection.parameters)
        object.__setattr__(defection, "formula", text)
        object.__setattr__(defection, "parameters", parameters)


@dataclass(frozen=True)
class Table:
    """B, the share of customers who leave, at given backlogs. The last value holds beyond the table.

    Args:
        backlog: The backlogs, which rise from a first row at 0.
        defection: B at each of them.
        between: "step" holds a row's value until the next row, "linear" joins the rows with straight lines, and "pchip"
            with SciPy's monotone cubic.
        from_lead_times: Whether the backlogs are a file's lead times, multiplied by the plant's capacity. They stay as
            they are when that capacity is varied, and a warning then says so.

    Example:
        >>> from dataclasses import replace
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> survey = hp.Table(backlog=[0, 1, 3], defection=[0.05, 0.2, 0.55], between="step")
        >>> print(hp.compile(replace(model, defection=survey)).defection([-0.5, -2, -10]))
        [0.05 0.2  0.55]
    """

    backlog: Sequence[float]
    defection: Sequence[float]
    between: Literal["step", "linear", "pchip"]
    from_lead_times: bool = field(default=False, kw_only=True, compare=False, repr=False)


Defection = Steps | Formula | Staircase | Table


@dataclass(frozen=True)
class Policy:
    """When each source runs, in each state.

    Args:
        low: A rule for each source in the low state, or while an unreliable plant is up. A number is a threshold, below
            which the source runs at capacity. None or -inf is never, and a list of (bottom, top) pairs is the bands in
            which it runs.
        high: The same for the high state, or while the plant is down.
        states: In place of those two, for a chain of many states: the same for each state, by its name. A state such as
            `rush-plant`, in which a source is down, takes its demand state's rules if it has none of its own.

    Example:
        >>> from dataclasses import replace
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> plant_alone = hp.Policy(low=[4, None], high=[4, None])
        >>> print(hp.evaluate(replace(model, policy=plant_alone)).source_rate.round(4))
        [0.5371 0.    ]
        >>> hp.Policy(low=[4, None], high=[4, [(-2, -1)]]).banded
        True
    """

    low: Sequence[Rule] = ()
    high: Sequence[Rule] = ()
    states: Mapping[str, Sequence[Rule]] = field(default=NO_ROWS, kw_only=True)

    def __repr__(self) -> str:
        return f"Policy(states={self.states})" if self.states else f"Policy(low={self.low}, high={self.high})"

    def _repr_html_(self) -> str | None:
        try:
            return policy_html(self)
        except (TypeError, ValueError):  # no model has checked it yet, so `repr` must serve
            return None

    @property
    def rules(self) -> list[Rule]:
        """Every rule, row by row."""
        return [rule for row in (self.low, self.high, *self.states.values()) for rule in row]

    @property
    def banded(self) -> bool:
        """Whether any rule is a list of bands."""
        return any(isinstance(rule, Sequence) for rule in self.rules)


def bands(rule: Rule) -> Sequence[Interval]:
    """The intervals in which a source runs: rising, apart from one another, and none of them empty."""
    if isinstance(rule, Sequence):
        return rule
    return () if rule == -math.inf else ((-math.inf, rule),)


def switch_points(rule: Rule, count: int = 0) -> list[float]:
    """From the top down, where a source comes on and goes off, filled up to `count` with −∞."""
    ends = [end for band in reversed(bands(rule)) for end in reversed(band)]
    ends = ends[:-1] if ends and ends[-1] == -math.inf else ends  # a last band with no bottom needs no end
    return ends + [-math.inf] * (count - len(ends))


def described(rule: Rule, matters: bool = True) -> str:
    """When a source runs, in words. A threshold that never stops its source does not matter."""
    if list(bands(rule)) == [(-math.inf, math.inf)]:
        return "always"
    parts = (f"below {top:.6g}" if bottom == -math.inf else f"{bottom:.6g} to {top:.6g}" for bottom, top in bands(rule))
    return ", and ".join(parts) + " (or any higher)" * (not matters) if bands(rule) else "never"


def policy_html(policy: Policy, sources: Sequence[str] = (), pair: tuple[str, str] = ("low", "high")) -> str:
    """A table of when each source runs. `pair` names the two rows of a policy that has none by state."""
    rows = dict(policy.states) or dict(zip(pair, (policy.low, policy.high), strict=True))
    by_source = list(zip_longest(*(map(_as_written, row) for row in rows.values()), fillvalue=""))
    names = sources or [f"source {place}" for place in range(len(by_source))]
    return html_table(["state", *names], zip(rows, *by_source, strict=True), "When each source runs, by the surplus")


def _as_written(rule: Rule | str | None) -> str:
    """`described`, for the forms that a rule may have before a model has checked it too."""
    if rule is None or isinstance(rule, str):
        return rule or "never"
    if not isinstance(rule, Iterable):
        return described(rule)
    return described([(-math.inf if low is None else low, math.inf if top is None else top) for low, top in rule])
