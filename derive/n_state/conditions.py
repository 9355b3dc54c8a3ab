"""A given chain's equations in a region and at an edge, from the same balance as the paper's two states have."""

from collections.abc import Sequence
from dataclasses import replace

from sympy import Eq, Function, ImmutableMatrix, Matrix, S, Symbol, diag

from derive.model.balance import interior_balance, point_balance
from derive.model.dynamics import Dynamics
from derive.model.symbols import x


def with_states(dynamics: Dynamics, count: int) -> Dynamics:
    """The same dynamics on so many states, with a symbol for each rate of switching."""
    rates = Matrix(count, count, lambda i, k: Symbol(f"q_{i + 1}{k + 1}", nonnegative=True) if i != k else 0)
    return replace(dynamics, generator=ImmutableMatrix(rates - diag(*(rates * Matrix.ones(count, 1)))))


def drifts_of(count: int) -> Matrix:
    """A symbol for each state's drift in one region."""
    return Matrix([Symbol(f"Delta_{place + 1}", nonzero=True) for place in range(count)])


def region_equations(dynamics: Dynamics, drifts: Matrix) -> list[Eq]:
    """Each state's balance where the drifts are constant. That of a state with no drift is algebraic."""
    densities = Matrix([Function(f"f_{place + 1}")(x) for place in range(len(drifts))])
    sides = interior_balance(dynamics, diag(*drifts) * densities, densities)
    return [Eq(*pair, evaluate=False) for pair in zip(*sides, strict=True)]


def edge_equations(dynamics: Dynamics, below: Sequence[int], above: Sequence[int]) -> list[Eq]:
    """Each state's balance at an edge, given the signs of its drifts just below and just above.

    x rises if the drift above is positive, else falls if the drift below is negative, and else rests as a mass P.
    A current j⁻ below or j⁺ above is 0 where there is no drift, or where x would leave by a way that it never takes.
    """
    rows = []
    for place, (under, over) in enumerate(zip(below, above, strict=True), 1):
        mass = S.Zero if over > 0 or under < 0 else Symbol(f"P_{place}")
        lower = Symbol(f"j^-_{place}") if under > 0 or (under < 0 and over <= 0) else S.Zero
        rows.append((lower, Symbol(f"j^+_{place}") if over else S.Zero, mass))
    columns = map(Matrix, zip(*rows, strict=True))
    return [Eq(gain, 0, evaluate=False) for gain in point_balance(dynamics, *columns)]
