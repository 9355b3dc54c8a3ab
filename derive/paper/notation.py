"""The paper's indexed quantities, as functions of their index. Sums run over regions with j and over sources with k."""

from sympy import Expr, Function, Sum, Symbol

from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.two_state.steady_state import Derivation

i, j, k, J = (Symbol(name, integer=True) for name in "ijkJ")
K = Symbol("K'", integer=True)  # the last source that is used
i0 = Symbol("i_0", integer=True)
a, b = Symbol("a", integer=True), Symbol("b", integer=True)  # R_a = Z_i(H), and R_b = max(Z_i(L), R_J)
RANGES = {j: (0, J - 1), k: (0, K)}

R, eta, X, Psi = (Function(name, real=True) for name in ("R", "eta", "X", "Psi"))
c, phi, flux = (Function(name, positive=True) for name in ("c", "phi", "g"))
drift_low, drift_high = Function("Delta^L", positive=True), Function("Delta^H", negative=True)
PL, PH = Function("P^L", positive=True), Function("P^H", positive=True)
ZL, ZH, A, Pi = (Function(name, real=True) for name in ("Z^L", "Z^H", "A", "Pi"))
capacity, output = Function("ubar", positive=True), Function("Eu", real=True)
ONE_IF = Function("I", real=True)  # of a condition

P0, PJ, FR, TH, backlog = (Symbol(name, positive=True) for name in ("P^0", "P^J", "FR", "TH", "E_BL"))
TH_minus = Symbol("TH^-", positive=True)
inventory, topping_up = Symbol("E_WIP", nonnegative=True), Symbol("u^*", nonnegative=True)


def over_regions(term: Expr) -> Expr:
    """The sum of a term in j over every region."""
    return Sum(term, (j, *RANGES[j]))


def in_region(index: Expr | int, expression: Expr) -> Expr:
    """A result of the derivation, for the region with this index."""
    local = {s.top: R(index), s.bottom: R(index + 1), s.eta: eta(index), s.coefficient: c(index)}
    local |= {s.drift_low: drift_low(index), s.drift_high: drift_high(index)}
    local |= {s.flux_top: flux(index), s.flux_bottom: flux(index + 1)}
    local |= {s.probability_low: PL(index), s.probability_high: PH(index)}
    above = {s.drift_high_above: drift_high, s.eta_above: eta, s.coefficient_above: c}
    return expression.xreplace(local | {symbol: function(index - 1) for symbol, function in above.items()})


def probabilities(derivation: Derivation) -> tuple[Expr, Expr]:
    """Region j's probability in each state, from the derived densities."""
    region = derivation.region
    low, high = (in_region(j, region.densities[state] / region.profile) * X(j) for state in (LOW, HIGH))
    return low, high


def drift(derivation: Derivation, supply: Expr, demand: Expr, defection: Expr = s.defection) -> Expr:
    """dx/dt, from the dynamics."""
    return derivation.dynamics.drift.xreplace({s.supply: supply, s.demand: demand, s.defection: defection})
