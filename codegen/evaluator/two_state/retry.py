"""The stages from the regions to the two levels, repeated for the rows whose first attempt was not the answer.

If x climbs past the upper level in the state that should make it fall, the states change roles and the search goes on
from there. If the quadrature meets a level that the regions' ends did not show, a cut is added at that point.
"""

from dataclasses import dataclass
from typing import Any

from codegen.evaluator.firm import Firm
from codegen.evaluator.partition import Regions, partition
from codegen.evaluator.shapes import Shape
from codegen.evaluator.two_state.distribution import Distribution, smooth_distribution, step_distribution
from codegen.evaluator.two_state.rests import Rest, rest
from codegen.evaluator.two_state.status import Diagnosis, diagnose
from codegen.ir.operations import Larger, Masked, Where
from codegen.spec import FAR, Status

_MOST_ATTEMPTS = 32


@dataclass(frozen=True)
class SteadyState:
    """The variables of the last attempt."""

    firm: Firm
    shape: Shape
    regions: Regions
    distribution: Distribution
    upper: Rest
    lower: Rest
    diagnosis: Diagnosis
    mirrored: Any
    solved: Any

    def in_given_order(self, rising: Any, falling: Any) -> tuple[Any, Any]:
        """A pair of values, for the model's own low and high states."""
        return Where(self.mirrored, falling, rising), Where(self.mirrored, rising, falling)


def search(firm: Firm, shape: Shape, marks: list[Any]) -> SteadyState:
    """Find the lowest range that x cannot leave, and the distribution on it. `marks` are further cuts."""
    context, program = firm.context, firm.context.program
    names = ("attempt", "exchanged", "climbed_to", "missed_low", "missed_high")
    attempt, exchanged, climbed_to, missed_low, missed_high = (program.variable(name, ()) for name in names)
    with program.loop({attempt: 1, exchanged: 0, climbed_to: -FAR, missed_low: -FAR, missed_high: -FAR}) as loop:
        mirrored = program.let("mirrored", exchanged > 0)
        firm.orient(mirrored)
        regions = partition(firm, shape, marks + [missed_low, missed_high] * (context.spec.shape == "formula"))
        distribution = (smooth_distribution if context.spec.smooth else step_distribution)(
            firm, shape, regions, climbed_to
        )
        levels, solution, found = distribution.levels, distribution.solution, distribution.surprises
        upper = rest(firm, shape, firm.low, levels.upper, solution.upper)
        lower = rest(firm, shape, firm.high, levels.lower, solution.lower)
        diagnosis = diagnose(firm, shape, distribution, upper, lower)

        curable = (diagnosis.status >= int(Status.NEVER_RISES)) & (diagnosis.status <= int(Status.NO_RETURN))
        curable = program.let("curable", curable & (attempt < _MOST_ATTEMPTS))
        climbs = program.let("climbs", curable & diagnosis.escapes & ~diagnosis.never_rises)
        exchange = program.let("exchange", climbs | (curable & diagnosis.never_rises & (attempt < 2)))
        missed = program.let(
            "missed",
            curable & ~exchange & ~diagnosis.never_rises & (Larger(found.stops_rising, found.stops_falling) > -FAR),
        )
        loop.again = exchange | missed
        loop.later = {
            attempt: attempt + 1,
            exchanged: Masked(mirrored ^ exchange, 1),
            climbed_to: Where(climbs, upper.position, climbed_to),
            missed_low: Where(missed & (found.stops_rising > -FAR), found.stops_rising, missed_low),
            missed_high: Where(missed & (found.stops_falling > -FAR), found.stops_falling, missed_high),
        }
    solved = program.let("solved", diagnosis.status < 1)
    return SteadyState(firm, shape, regions, distribution, upper, lower, diagnosis, mirrored, solved)
