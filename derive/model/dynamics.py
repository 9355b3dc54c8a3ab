"""Everything that is assumed. The rest of the package follows from these few lines.

"Low" is the state in which x rises and "high" the one in which it falls. For the unreliable plant they are up and down:
the demand is then the same in both, and the plant supplies nothing in the second.
"""

from dataclasses import dataclass

from sympy import Expr, ImmutableMatrix, Min

from derive.model import symbols as s
from derive.model.states import HIGH, LOW

__all__ = ["HIGH", "LOW", "Dynamics"]


@dataclass(frozen=True)
class Dynamics:
    """A fluid driven by a two-state Markov chain."""

    # The orders that are placed: the demand, less the customers who leave.
    orders: Expr = s.demand * (1 - s.defection)
    # While x rests, the sources take the orders in turn, best first. This is the rate of each.
    resting_output: Expr = Min(s.offered, s.unmet)  # noqa: RUF009 (it is immutable)
    # Rows are the state left and columns the state entered.
    generator: ImmutableMatrix = ImmutableMatrix(  # noqa: RUF009 (it is immutable)
        [
            [-s.low_to_high, s.low_to_high],
            [s.high_to_low, -s.high_to_low],
        ]
    )

    @property
    def drift(self) -> Expr:
        """dx/dt, the paper's (17)."""
        return s.supply - self.orders
