"""The boundary conditions applied to a region's solution: its masses, and its coefficient from the region above."""

from functools import cache

from sympy import Expr, cancel, factor_terms, powsimp

from derive.model import symbols as s
from derive.model.algebra import solve_linear
from derive.two_state.steady_state import Derivation


def flux_at(derivation: Derivation, point: Expr) -> Expr:
    """The flux at a point of a region, in terms of the region's c and η."""
    return derivation.region.flux.subs(s.x, point)


@cache
def next_coefficient(derivation: Derivation) -> Expr:
    """A region's c in terms of the region above it, from the inner boundary condition."""
    [coefficient] = solve_linear(flux_at(derivation, s.top) - flux_from_above(derivation), s.coefficient)
    return factor_terms(powsimp(coefficient))


def region_weight(derivation: Derivation) -> Expr:
    """f_L + f_H over the profile: times X it is the region's probability, and times Q its first moment."""
    return cancel(sum(derivation.region.densities) / derivation.region.profile)


def flux_from_above(derivation: Derivation) -> Expr:
    """The flux at the top of a region, in terms of the c and η of the region above it."""
    above = {s.drift_high: s.drift_high_above, s.eta: s.eta_above, s.coefficient: s.coefficient_above}
    return derivation.boundaries.flux_below.subs(s.flux, flux_at(derivation, s.top).subs(above))


def masses(derivation: Derivation) -> tuple[Expr, Expr]:
    """P^0 in terms of the first region, and P^J in terms of the last."""
    edges = derivation.boundaries
    return (
        edges.mass_upper.subs(s.flux, flux_at(derivation, s.top)),
        edges.mass_lower.subs(s.flux, flux_at(derivation, s.bottom)),
    )
