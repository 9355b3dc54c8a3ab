"""The interior: the balance equations, their reduction to g′ = ηg for any B, and their solution where B is constant."""

from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Eq, Expr, Function, Matrix, Symbol, diag, dsolve, expand, integrate, limit, oo, powsimp

from derive.model import symbols as s
from derive.model.algebra import solve_linear
from derive.model.balance import interior_balance
from derive.model.dynamics import HIGH, LOW, Dynamics
from derive.two_state.boundaries import Boundaries

f_low, f_high = Function("f_L")(s.x), Function("f_H")(s.x)
g = Function("g")(s.x)
drift_slope = Symbol("Delta'", negative=True)


@dataclass(frozen=True)
class Interior:
    """What holds between the levels, whatever the shape of B."""

    balance: tuple[Eq, Eq]  # with drifts that vary with x
    densities: tuple[Expr, Expr]  # f_L and f_H, in terms of the flux
    eta: Expr
    # The balance integrated over a stretch of x, solved for each state's probability in terms of the other's.
    probabilities: tuple[Expr, Expr]
    root_exponent: Expr  # the a in g ~ (x − x*)^a, at a simple root x* of the high state's drift


@dataclass(frozen=True)
class Integral:
    """An integral over a region, with the value that it takes where η = 0."""

    general: Expr
    at_zero: Expr


@dataclass(frozen=True)
class Region:
    """The solution where both drifts are constant."""

    odes: tuple[Eq, Eq]  # the paper's (49) and (48)
    profile: Expr  # g(x) / g(0)
    flux: Expr  # g(x), scaled as in the paper: f_H(0) = c
    densities: tuple[Expr, Expr]
    X: Integral  # of the profile
    Q: Integral  # of x times the profile


def balance_equations(dynamics: Dynamics, drifts: tuple[Expr, Expr]) -> tuple[Eq, Eq]:
    """The balance inside a region, in each state."""
    densities = Matrix([f_low, f_high])
    low, high = map(Eq, *interior_balance(dynamics, diag(*drifts) * densities, densities))
    return low, high


def derive_interior(dynamics: Dynamics, boundaries: Boundaries) -> Interior:
    """The two balances sum to (Δ_L f_L + Δ_H f_H)′ = 0, so the ratio of the currents at the top holds throughout."""
    varying = (Function(s.drift_low.name)(s.x), Function(s.drift_high.name)(s.x))
    frozen = dict(zip(varying, (s.drift_low, s.drift_high), strict=True))
    balance = balance_equations(dynamics, varying)
    low, high = (current / drift for current, drift in zip(boundaries.currents, varying, strict=True))

    in_flux = balance[LOW].subs({f_low: low.subs(s.flux, g), f_high: high.subs(s.flux, g)}).doit()
    [slope] = solve_linear(in_flux, g.diff(s.x))
    eta = expand(slope / g).subs(frozen)

    inflow = balance[LOW].rhs.subs({f_low: s.probability_low, f_high: s.probability_high})
    integrated = Eq(s.flux_top - s.flux_bottom, inflow)
    of_low, of_high = (solve_linear(integrated, own)[0].together() for own in (s.probability_low, s.probability_high))
    distance = Dummy(positive=True)
    return Interior(
        balance=balance,
        densities=(low.subs(frozen), high.subs(frozen)),
        eta=eta,
        probabilities=(of_low, of_high),
        root_exponent=expand(distance * eta.subs(s.drift_high, drift_slope * distance)).subs(distance, 0),
    )


def derive_region(dynamics: Dynamics, interior: Interior) -> Region:
    """Solve g′ = ηg for a constant η, and integrate the solution."""
    general = dsolve(Eq(g.diff(s.x), s.eta * g), g, hint="1st_linear").rhs
    profile = general / general.subs(s.x, 0)
    [scale] = solve_linear(Eq(interior.densities[HIGH], s.coefficient), s.flux)
    low, high = (density.subs(s.flux, scale * profile) for density in interior.densities)
    return Region(
        odes=balance_equations(dynamics, (s.drift_low, s.drift_high)),
        profile=profile,
        flux=scale * profile,
        densities=(low, high),
        X=moment(profile, 0),
        Q=moment(profile, 1),
    )


@cache
def over_tail(integral: Integral) -> Expr:
    """The integral over a region with no bottom, which exists where η > 0."""
    rate, depth = Dummy(positive=True), Dummy(positive=True)
    return limit(integral.general.subs({s.eta: rate, s.bottom: -depth}), depth, oo).subs(rate, s.eta)


@cache
def moment(profile: Expr, power: int) -> Integral:
    """The integral over a region of the profile times a power of x."""
    integrand, nonzero = s.x**power * profile, Dummy(nonzero=True)
    antiderivative = powsimp(integrate(integrand.subs(s.eta, nonzero), s.x)).subs(nonzero, s.eta)
    return Integral(
        general=antiderivative.subs(s.x, s.top) - antiderivative.subs(s.x, s.bottom),
        at_zero=integrate(integrand.subs(s.eta, 0), (s.x, s.bottom, s.top)),
    )
