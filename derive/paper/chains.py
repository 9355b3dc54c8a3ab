"""The derivation for chains, substituted back for three states, and reduced to the paper's forms for two."""

from collections.abc import Iterator

from sympy import Expr, Function, Matrix, Symbol, solve

from derive.measures.expectations import Tally, total
from derive.model import symbols as s
from derive.model.states import HIGH, LOW
from derive.n_state.conditions import drifts_of, edge_equations, region_equations, with_states
from derive.n_state.steady_state import ChainDerivation, current, drift
from derive.paper import forms as paper
from derive.two_state.checks import Check, Obligation, discharge
from derive.two_state.steady_state import derive_steady_state


def verify_chain(derivation: ChainDerivation) -> list[Check]:
    """Every check, passed or not. No number is evaluated."""
    return discharge([*_substitutions(derivation), *_reductions(derivation)])


def _substitutions(derivation: ChainDerivation) -> Iterator[Obligation]:
    dynamics, drifts = with_states(derivation.dynamics, 3), drifts_of(3)
    currents = Matrix([[Function(f"j_{place}")(s.x) for place in (1, 2, 3)]])

    def matrix() -> Matrix:
        return derivation.region_matrix(dynamics.generator, drifts)

    def balance() -> list[Expr]:
        densities = {Function(f"f_{k + 1}")(s.x): _density(derivation, currents[k], drifts[k]) for k in range(3)}
        slopes = dict(zip(currents.diff(s.x), currents * matrix(), strict=True))
        return [(own.lhs - own.rhs).subs(densities).doit().subs(slopes) for own in region_equations(dynamics, drifts)]

    yield "matrix ODE", "j′ = jM solves the balance of three states", balance
    yield "conservation", "the sum of the currents is constant", lambda: list(matrix() * Matrix.ones(3, 1))


def _reductions(derivation: ChainDerivation) -> Iterator[Obligation]:
    dynamics, drifts = derivation.dynamics, Matrix([s.drift_low, s.drift_high])
    densities = Matrix([paper.DENSITY_LOW, paper.DENSITY_HIGH])
    currents = drifts.multiply_elementwise(densities)

    def matrix() -> Matrix:
        return derivation.region_matrix(dynamics.generator, drifts)

    def solves() -> list[Expr]:
        found = [_density(derivation, *own) - f for *own, f in zip(currents, drifts, densities, strict=True)]
        return [*found, *(currents.diff(s.x).T - currents.T * matrix()).subs(s.eta, paper.ETA)]

    def mass(below: tuple[int, int], above: tuple[int, int], x: Symbol, state: int) -> Expr:
        """The mass of this state at a level, given the paper's currents beside it."""
        known = {Symbol(f"j^{side}_{k + 1}"): currents[k].subs(s.x, x) for side in "+-" for k in (LOW, HIGH)}
        equations = [own.subs(known) for own in edge_equations(dynamics, below, above)]
        [found] = solve(equations, [Symbol(f"P_{state + 1}")], dict=True)
        return found[Symbol(f"P_{state + 1}")]

    def measures() -> list[Expr]:
        two = derive_steady_state(dynamics).measures
        return [
            own.xreplace({Tally(s.demand): total * two.mean_demand}) - two.formulas[key]
            for key, own in derivation.measures.formulas.items()
        ]

    def inner() -> list[Expr]:
        return [
            own.lhs - Symbol(f"j^-_{k}") + Symbol(f"j^+_{k}")
            for k, own in enumerate(edge_equations(dynamics, (1, -1), (1, -1)), 1)
        ]

    yield "(17)", "the drift is the paper's", lambda: [dynamics.drift - paper.DRIFT]
    yield (
        "eta",
        "with two states, the eigenvalues of M are 0 and the paper's η",
        lambda: [matrix().det(), matrix().trace() - paper.ETA],
    )
    yield "(54), (55)", "the paper's densities then solve j′ = jM", solves
    yield "(58)", "the upper mass is then the paper's", lambda: [mass((1, -1), (0, 0), s.top, LOW) - paper.MASS_UPPER]
    yield (
        "(59)",
        "the lower mass is then the paper's",
        lambda: [mass((0, 0), (1, -1), s.bottom, HIGH) - paper.MASS_LOWER],
    )
    yield "(66)", "each current is then continuous at an inner edge", inner
    yield "measures", "every measure is then that of two states", measures


def _density(derivation: ChainDerivation, own_current: Expr, own_drift: Expr) -> Expr:
    return derivation.density.xreplace({current: own_current, drift: own_drift})
