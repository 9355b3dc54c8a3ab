"""The steps for a chain of many states."""

from sympy import Eq, Expr, Function, Symbol

from derive.document.step import Step, equation
from derive.model.symbols import x
from derive.n_state.conditions import drifts_of, edge_equations, region_equations, with_states
from derive.n_state.steady_state import ChainDerivation, current


def any_chain(derivation: ChainDerivation) -> list[Step]:
    """From the dynamics to the equations of a region and of an edge, written out for three states."""
    dynamics, drifts = with_states(derivation.dynamics, 3), drifts_of(3)
    matrix, currents = derivation.region_matrix(dynamics.generator, drifts), [Function(f"j_{k}")(x) for k in (1, 2, 3)]
    slopes: list[Expr] = [sum(own * matrix[i, k] for i, own in enumerate(currents)) for k in range(3)]
    return [
        Step(
            "The dynamics",
            "The surplus x gains what the running sources supply, u, and loses the demand d of the customers who stay. "
            "The state switches from i to k at the constant rate q_ik. A state is one of the demand's, with a set of "
            "sources that are down and supply nothing. Nothing else is assumed.",
            ["17"],
            [equation("xdot", dynamics.drift)],
        ),
        Step(
            "The balance of probability",
            "At rest, what the drift carries away from a point, switching brings in. Here and below, the equations are "
            "written out for three states. That of a state with no drift is algebraic, and eliminates its density.",
            ["46", "47"],
            region_equations(dynamics, drifts),
        ),
        Step(
            "The matrix ODE of a region",
            "The row of currents j = Δ·f obeys j′ = jM. With two states, the eigenvalues of M are 0 and η.",
            ["48", "49"],
            [
                equation("f_i", derivation.density.xreplace({current: Symbol("j_i")})),
                equation("M_ik", derivation.coupling),
                *(Eq(own.diff(x), slope) for own, slope in zip(currents, slopes, strict=True)),
            ],
        ),
        Step(
            "The conditions at an edge",
            "In each state, x rises from an edge if the drift just above is positive, else falls if the drift just "
            "below is negative, and else rests there as a mass P. The currents just below and above balance what the "
            "masses gain and lose by switching. Here x rises in state 1, rests in state 2 and falls in state 3.",
            ["56", "57", "64", "65"],
            edge_equations(dynamics, (1, 1, -1), (1, -1, -1)),
        ),
    ]
