"""What the evaluator of a chain needs: the matrix ODE of a region, entry by entry, and the measures."""

from dataclasses import dataclass, replace
from functools import cache

from sympy import Eq, Expr, Function, ImmutableMatrix, Matrix, Symbol, diag, solve

from derive.measures.expectations import Measures, derive_scale
from derive.model.balance import interior_balance
from derive.model.dynamics import Dynamics
from derive.model.symbols import x

# Of any one state: its drift, its current Δ·f, and its entry of the generator in another state's column.
drift, current, rate = Symbol("Delta_i", nonzero=True), Symbol("j_i", real=True), Symbol("q_ik", real=True)


@dataclass(frozen=True, eq=False)
class ChainDerivation:
    """In a region, the row of currents obeys j′ = jM, where the entry i, k of M is `coupling`."""

    dynamics: Dynamics
    density: Expr  # of a state, from its `current` and its `drift`
    coupling: Expr  # from the `drift` of state i and the `rate` from i to k
    measures: Measures

    def region_matrix(self, generator: Matrix, drifts: Matrix) -> Matrix:
        """M, for a chain in which every state has a drift."""
        return Matrix(*generator.shape, lambda i, k: self.coupling.xreplace({rate: generator[i, k], drift: drifts[i]}))


@cache
def derive_chain(dynamics: Dynamics = Dynamics()) -> ChainDerivation:  # noqa: B008 (it is frozen)
    """The balance is linear and treats all states alike, so one state's term in another's equation gives all of M."""
    own, other = Function("f_i")(x), Function("f_k")(x)
    [density] = solve(Eq(current, drift * own), own)
    pair = replace(dynamics, generator=ImmutableMatrix([[Symbol("q_ii"), rate], [Symbol("q_ki"), Symbol("q_kk")]]))
    densities = Matrix([own, other])
    _, gains = interior_balance(pair, diag(drift, Symbol("Delta_k")) * densities, densities)
    coupling = gains[1].xreplace({own: density}).diff(current)
    return ChainDerivation(dynamics, density, coupling, Measures((), derive_scale()))
