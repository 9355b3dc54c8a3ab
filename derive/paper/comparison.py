"""The derivation, checked on its own and then against the paper's forms."""

from collections.abc import Iterator

from sympy import Expr

from derive.model import symbols as s
from derive.model.algebra import limit_at_zero
from derive.model.dynamics import HIGH, LOW
from derive.paper import forms as paper
from derive.two_state.checks import Check, Obligation, discharge, substitution_checks
from derive.two_state.coefficients import flux_at, flux_from_above, masses, next_coefficient, region_weight
from derive.two_state.region import Integral
from derive.two_state.steady_state import Derivation


def verify_derivation(derivation: Derivation) -> list[Check]:
    """Every check, passed or not. No number is evaluated."""
    return [*substitution_checks(derivation), *discharge(_comparisons(derivation))]


def _comparisons(derivation: Derivation) -> Iterator[Obligation]:
    region = derivation.region

    def branches(integral: Integral, general: Expr, at_zero: Expr) -> list[Expr]:
        return [integral.general - general, integral.at_zero - at_zero, limit_at_zero(general, s.eta) - at_zero]

    def continuity() -> list[Expr]:
        derived = flux_at(derivation, s.top) - flux_from_above(derivation)
        return [derived - (paper.CONTINUITY.lhs - paper.CONTINUITY.rhs)]

    yield "(17)", "the drift is the paper's", lambda: [derivation.dynamics.drift - paper.DRIFT]
    yield "eta", "η is the paper's", lambda: [derivation.interior.eta - paper.ETA]
    yield "(54)", "f_H is the paper's", lambda: [region.densities[HIGH] - paper.DENSITY_HIGH]
    yield "(55)", "f_L is the paper's", lambda: [region.densities[LOW] - paper.DENSITY_LOW]
    yield "(58)", "the upper mass is the paper's", lambda: [masses(derivation)[LOW] - paper.MASS_UPPER]
    yield "(59)", "the lower mass is the paper's", lambda: [masses(derivation)[HIGH] - paper.MASS_LOWER]
    yield "(66)", "the inner boundary condition is the paper's", continuity
    yield "(67)", "each coefficient is the paper's", lambda: [next_coefficient(derivation) - paper.COEFFICIENT]
    yield "X", "X is the paper's, and its limit at η = 0", lambda: branches(region.X, paper.X, paper.X_AT_ZERO)
    yield "Q", "Q is the paper's, and its limit at η = 0", lambda: branches(region.Q, paper.Q, paper.Q_AT_ZERO)
    yield (
        "(76)",
        "the first moment is the paper's",
        lambda: [region_weight(derivation) * region.Q.general - paper.MOMENT],
    )
