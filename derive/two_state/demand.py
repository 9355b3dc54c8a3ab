"""How variable the demand is in the long run."""

from sympy import Dummy, Expr, diag, eye, factor, idiff, sqrt

from derive.model import symbols as s
from derive.two_state.steady_state import Derivation


def variance_rate(derivation: Derivation) -> Expr:
    """lim Var[N(t)]/t, where N(t) is the demand up to time t.

    log E[exp(θN(t))]/t tends to the largest eigenvalue of Q + θ·diag(μ), and its second derivative at 0 is the rate.
    """
    tilt, eigenvalue = Dummy(), Dummy()
    tilted = derivation.dynamics.generator + tilt * diag(s.demand_low, s.demand_high)
    return factor(idiff((tilted - eigenvalue * eye(2)).det(), eigenvalue, tilt, 2).subs({tilt: 0, eigenvalue: 0}))


def variation(derivation: Derivation) -> Expr:
    """The paper's cv."""
    return sqrt(variance_rate(derivation)) / derivation.measures.mean_demand
