"""What to generate, and the vocabulary that generated code shares with its callers. Nothing here needs SymPy."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal

from derive.measures.vocabulary import Vocabulary

# Inputs stay below LARGEST. FAR stands in for an infinite x: a proper tail has underflowed long before it.
LARGEST = 10**30
FAR = 2**200
# A drift of up to this many roundings of the demand is zero.
TIE_ROUNDINGS = 4
FLOAT64_ROUNDING = 2.0**-52
TIE_TOLERANCE = TIE_ROUNDINGS * FLOAT64_ROUNDING  # float64 numbers whose relative difference is this small are tied
# The relative accuracy that a smooth B must reach, or else say so.
PROMISED_ACCURACY = 1e-10
SMOOTH_CHAIN_ACCURACY = 1e-8

Target = Literal["c", "numpy", "mpmath"]
Task = Literal[
    "results", "gradient", "profit_gradient", "densities", "cdf", "regions", "defection", "landmarks", "kernels"
]


@dataclass(frozen=True)
class Spec:
    """Everything that changes a program's text. Numbers, and how many sources or steps there are, do not."""

    shape: Literal["steps", "staircase", "formula", "linear", "pchip"] = "steps"
    formula: str = ""
    parameters: tuple[str, ...] = ()
    unreliable: bool = False
    banded: bool = False
    task: Task = "results"
    measures: tuple[tuple[str, str], ...] = ()  # the user's own, each a name and a formula
    vocabulary: Vocabulary = Vocabulary()  # noqa: RUF009 (it is immutable)
    chain: bool = False  # of many states
    literals: tuple[str, ...] = ()  # names in the formula that stand for numbers which were typed in it
    one_pass: bool = (
        False  # for one that `can_march`: the program that serves only the rows whose status it leaves at 0
    )

    @property
    def smooth(self) -> bool:
        """Whether B varies inside a region."""
        return self.shape in ("formula", "linear", "pchip")

    @property
    def is_gradient(self) -> bool:
        """Whether the program gives derivatives."""
        return self.task in ("gradient", "profit_gradient")

    @property
    def can_march(self) -> bool:
        """Whether C has a faster program for the usual rows, beside the general one."""
        is_plain = self.shape == "steps" and not (self.chain or self.banded or self.measures)
        return is_plain and self.task in ("results", "profit_gradient")

    @property
    def rule_names(self) -> tuple[str, ...]:
        """The inputs that hold the policy."""
        return ("z",) if self.chain else ("z_up", "z_down") if self.unreliable else ("z_low", "z_high")

    @property
    def measure_outputs(self) -> dict[str, str]:
        """The output that holds each measure, since generated code has no user's name. `_error` gives its error."""
        return {name: f"measure_{place}" for place, (name, _) in enumerate(self.measures)}

    @property
    def promise(self) -> float:
        """The relative error aimed for, where B or a measure is integrated numerically."""
        return SMOOTH_CHAIN_ACCURACY if self.chain and self.smooth else PROMISED_ACCURACY

    def of_defection(self) -> "Spec":
        """The program for B alone, which is the same for a chain as for two states."""
        return Spec(self.shape, self.formula, self.parameters, task="defection")

    def in_steps(self) -> "Spec":
        """The same program for a B that is given as steps."""
        return replace(self, shape="steps", formula="", parameters=())

    def without_measures(self) -> "Spec":
        return replace(self, measures=(), vocabulary=Vocabulary())


class Status(IntEnum):
    """How a row ended."""

    SOLVED = 0
    BAD_INPUT = 1
    NEVER_RISES = 2
    NO_RETURN = 3
    ENDLESS_BACKLOG = 4
    ENDLESS_INVENTORY = 5
    B_OUT_OF_RANGE = 6
    IMPRECISE = 9  # 7 and 8 belong to standalone C
    TOO_STEEP = 10


REASONS = {
    Status.SOLVED: "",
    Status.BAD_INPUT: "an input is NaN or out of range (switching rates and the high demand must be positive; costs, "
    "capacities and the low demand not negative; levels in [0, 1]; breakpoints falling from 0; all below 1e30; "
    "and each state of a chain reachable, with failures only for a source that has them in the model)",
    Status.NEVER_RISES: "there is no steady state: the running sources never deliver more than is ordered, "
    "so x never rises",
    Status.NO_RETURN: "there is no steady state: x can leave the range between its levels and not come back",
    Status.ENDLESS_BACKLOG: "there is no steady state: at a deep backlog the mean supply does not exceed the mean "
    "orders, so the backlog grows without bound",
    Status.ENDLESS_INVENTORY: "there is no steady state: production never stops and is not below the mean demand, "
    "so the inventory grows without bound",
    Status.B_OUT_OF_RANGE: "B is undefined or outside [0, 1] where x can go",
    Status.IMPRECISE: "B loses too many digits as it is written, or overflows, so the row needs more precision",
    Status.TOO_STEEP: "B has a step or a cusp that is too sharp for derivatives to follow (write a step with if)",
}
