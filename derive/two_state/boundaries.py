"""What holds where regions end: the two levels at which x rests, and the edges between regions."""

from dataclasses import dataclass

from sympy import Eq, Expr, Matrix, Symbol

from derive.model import symbols as s
from derive.model.algebra import solve_linear
from derive.model.balance import point_balance
from derive.model.dynamics import HIGH, LOW, Dynamics

mass_upper = Symbol("P^0", real=True)
mass_lower = Symbol("P^J", real=True)
# Probability currents Δ·f in each state, counted upwards.
current_low, current_high = Symbol("j_L", real=True), Symbol("j_H", real=True)
current_above, current_below = Symbol("j^+", real=True), Symbol("j^-", real=True)


@dataclass(frozen=True)
class Boundaries:
    """The boundary conditions, solved in terms of the flux g, the upward current of the low state."""

    upper_balance: tuple[Eq, ...]
    lower_balance: tuple[Eq, ...]
    inner_balance: Eq
    currents: tuple[Expr, Expr]
    mass_upper: Expr
    mass_lower: Expr
    flux_below: Expr  # just below an inner edge, given g just above it


def derive_boundaries(dynamics: Dynamics) -> Boundaries:
    """Set the gain of each kind of boundary point to zero, and solve."""
    currents, nothing = Matrix([current_low, current_high]), Matrix([0, 0])
    upper = point_balance(dynamics, currents, nothing, Matrix([mass_upper, 0]))
    lower = point_balance(dynamics, nothing, currents, Matrix([0, mass_lower]))
    inner = point_balance(dynamics, Matrix([current_below, 0]), Matrix([current_above, 0]), nothing)[LOW]

    [at_top] = solve_linear(upper.subs(current_low, s.flux), [mass_upper, current_high], dict=True)
    solved = {current_low: s.flux, current_high: at_top[current_high]}
    [at_bottom] = solve_linear(lower[HIGH].subs(solved), mass_lower)
    [carried] = solve_linear(inner.subs(current_above, s.flux), current_below)
    return Boundaries(
        upper_balance=tuple(Eq(gain, 0) for gain in upper),
        lower_balance=tuple(Eq(gain, 0) for gain in lower),
        inner_balance=Eq(inner, 0),
        currents=(s.flux, at_top[current_high]),
        mass_upper=at_top[mass_upper],
        mass_lower=at_bottom,
        flux_below=carried,
    )
