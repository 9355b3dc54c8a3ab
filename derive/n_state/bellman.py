"""The Bellman equations of a chain. They are those of two states, but for what switching adds to the Hamiltonian."""

from sympy import Eq, Expr, Symbol, solve

from derive.model.states import LOW
from derive.two_state.bellman import Bellman, difference, gain, marginal

switching = Symbol("(QV)_i", real=True)  # Σ_j q_ij V_j


def chain_formulas(bellman: Bellman) -> dict[str, Expr]:
    """A mode's Hamiltonian in any state, and the p = V′ at which it is Π."""
    hamiltonian = bellman.hamiltonian[LOW].subs(difference, 0) + switching
    [root] = solve(Eq(hamiltonian, gain), marginal)
    return {"chain_hamiltonian": hamiltonian, "chain_marginal": root}
