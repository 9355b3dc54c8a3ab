"""The firm that the captions describe, and the ways to read their defection function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.model import Demand, Formula, Model, Source, Staircase, Steps

SIGMOID = "1/(1 + exp(gamma*(x - x0)))"
STEPS = 10
LOG_ODDS = math.log(999)  # of B = 1 − ε, with ε = 0.001
LOST_SALES = Steps([], [1])


@dataclass(frozen=True)
class Reading:
    """A value of γ, or None for the rule in Figure 11's caption; and the exact sigmoid, or §9.1's ten steps."""

    gamma: float | None
    exact: bool

    @property
    def name(self) -> str:
        """What legends, tables and CSV files call it."""
        gamma = "ln(999)/|x0|" if self.gamma is None else self.gamma
        return f"gamma = {gamma}, {'exact B' if self.exact else 'ten steps'}"

    def numbers(self, x0: float) -> tuple[float, float]:
        """γ, and the width of a step if the last ends where B reaches 1 − ε."""
        gamma = self.gamma or LOG_ODDS / -x0
        return gamma, (LOG_ODDS / gamma - x0) / STEPS

    def defection(self, x0: float = -3) -> Formula | Staircase:
        """The sigmoid that is 1/2 at x0."""
        gamma, width = self.numbers(x0)
        parameters = {"gamma": gamma, "x0": x0}
        return Formula(SIGMOID, parameters) if self.exact else Staircase(SIGMOID, parameters, STEPS, width)

    def points(self, values: np.ndarray) -> np.ndarray:
        """The values to solve at: every fourth for the exact B, whose optimum takes several times as long."""
        return values[:: 4 if self.exact else 1]


RULE, CAPTION = STEPPED = Reading(None, exact=False), Reading(0.5, exact=False)
EXACT_RULE, EXACT_CAPTION = Reading(None, exact=True), Reading(0.5, exact=True)
READINGS = (RULE, CAPTION, EXACT_RULE, EXACT_CAPTION)


def firm(
    sources: Sequence[tuple[float, float]], defection: Steps | Formula | Staircase, switching: float = 0.05
) -> Model:
    """The captions' usual demand and holding cost, with each source's capacity and unit profit."""
    names = ["plant", *(f"subcontractor {place}" for place in range(1, len(sources)))]
    return Model(
        Demand(high=1.5, low=0.3, high_to_low=switching, low_to_high=switching),
        [Source(name, *source) for name, source in zip(names, sources, strict=True)],
        defection,
        holding_cost=0.1,
    )
