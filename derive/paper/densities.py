"""§7 and §8.1: the densities, the boundary conditions and the coefficients."""

from collections.abc import Iterator

from sympy import And, Eq, Expr, Integral, Max, Ne, Piecewise, Product, Rational, Symbol, exp, oo, solve, symbols

from derive.measures.expectations import total
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.paper import forms
from derive.paper import notation as n
from derive.paper.control import HL, LH, UNEVEN, B, mu_H, mu_L
from derive.paper.entry import Entry
from derive.paper.notation import J, R, c, i, j
from derive.two_state.boundaries import current_above, current_below
from derive.two_state.claim_names import both_branches
from derive.two_state.coefficients import masses, next_coefficient
from derive.two_state.region import f_high, f_low
from derive.two_state.steady_state import Derivation

DL, DH, x = s.drift_low, s.drift_high, s.x
fL, fH = symbols("f_L f_H", positive=True)
REGION = {s.top: Rational(2), s.bottom: Rational(0), DL: Rational("0.2"), DH: Rational(-1), s.eta: Rational("-0.15")}
REGION |= UNEVEN
REVERSED = (
    "The R_i fall as i rises, so the printed interval R_i < x < R_{i+1} is empty. §7.3 has it the right way round."
)


def regions(derivation: Derivation) -> Iterator[Entry]:
    """§7.1."""
    K, M = symbols("K M", integer=True, nonnegative=True)
    edges = 2 * (K + 1) + 1 + M  # the thresholds, 0 and B's steps; the lower level is one of them
    yield Entry("regions", "7.1", "The most regions on the x axis", Symbol("regions"), 2 * K + M + 4, edges + 1)
    for name, symbol, rate in (("40", DL, mu_L), ("41", DH, mu_H)):
        derived = n.drift(derivation, s.supply, rate)
        note = 'u is the sum of the u_j. For the range printed beside it, see "40-range".'
        yield Entry(name, "7.1", "The drift in a region", symbol, s.supply - rate * (1 - B), derived, note=note)
    yield Entry(
        "40-range",
        "7.1",
        "The range of x in (40) and (41)",
        Symbol("length"),
        printed=Max(s.bottom - s.top, 0),
        derived=Integral(1, (x, s.bottom, s.top)),
        assume=(s.bottom <= s.top,),
        corrected=s.top - s.bottom,
        holds_when=(Eq(s.top, s.bottom),),
        example=REGION,
        note=REVERSED,
    )


def interior(derivation: Derivation) -> Iterator[Entry]:
    """§7.3."""
    region, eta = derivation.region, derivation.interior.eta
    slope_low, slope_high, change, step, time = symbols("f_L' f_H' fdot_H dt t", real=True)
    jets = {f_low.diff(x): slope_low, f_high.diff(x): slope_high, f_low: fL, f_high: fH}
    low, high = (ode.xreplace(jets) for ode in region.odes)
    densities = [density.xreplace({s.eta: eta}) for density in region.densities]

    def near(time: Expr, shift: Expr) -> Expr:
        """f_H to first order, which is all that an o(δt) statement involves."""
        return fH + change * time + slope_high * shift

    forward = high.rhs - high.lhs  # ∂f_H/∂t, by Kolmogorov's forward equation
    yield Entry(
        "46",
        "7.3",
        "The balance over a short time",
        Symbol("f_H(t+dt)"),
        printed=near(0, -DH * step) * (1 - HL * step) + fL * LH * step,
        effect=lambda later: (later.subs(step, 0), later.diff(step).subs(step, 0)),
        derived=(fH, forward),
    )
    yield Entry(
        "47", "7.3", "The forward equation", change + DH * slope_high, -HL * fH + LH * fL, forward + DH * slope_high
    )
    for name, ode, slope, drift, printed in (
        ("48", high, slope_high, DH, -HL * fH + LH * fL),
        ("49", low, slope_low, DL, HL * fH - LH * fL),
    ):
        yield Entry(name, "7.3", "The balance at rest", drift * slope, printed, drift * solve(ode, slope)[0])
    up, down = derivation.boundaries.currents
    yield Entry("50", "7.3", "Crossings up equal crossings down", Symbol("N_H"), abs(up) * time, abs(down) * time)

    # The level is crossed by the probability that lies within one unit of time's travel of it.
    drift, density = Symbol("Delta^D", real=True), Symbol("f_D", positive=True)
    yield Entry(
        "51",
        "7.3",
        "The rate of crossing a level",
        Symbol("N/T"),
        printed=drift * density,
        derived=Integral(density, (x, 0, Max(drift, -drift))),
        corrected=Max(drift, -drift) * density,
        holds_when=(drift >= 0,),
        example={drift: Rational(-1)},
        note="In the high state the drift is negative, and a count is not. (52), (59) and (91) supply the sign.",
    )
    yield Entry("52", "7.3", "The two currents cancel", -DH * fH, DL * densities[LOW], -DH * densities[HIGH])
    yield Entry("53", "7.3", "One equation for f_H", slope_high, forms.ETA * densities[HIGH], densities[HIGH].diff(x))
    yield Entry("54", "7.3", "The density in the high state", fH, forms.DENSITY_HIGH, region.densities[HIGH])
    yield Entry("eta", "7.3", "The exponent", s.eta, forms.ETA, eta)
    yield Entry("55", "7.3", "The density in the low state", fL, forms.DENSITY_LOW, region.densities[LOW])


def boundaries(derivation: Derivation) -> Iterator[Entry]:
    """§7.4 and §7.5."""
    region, time = derivation.region, Symbol("t", real=True)
    yield Entry(
        "sojourn",
        "7.4",
        "The mean time until demand turns from low to high",
        Symbol("T_L"),
        printed=1 / HL,
        derived=Integral(exp(derivation.dynamics.generator[LOW, LOW] * time), (time, 0, oo)),
        corrected=1 / LH,
        holds_when=(Eq(HL, LH),),
        example=UNEVEN,
        note="A slip in the text alone: (58) has the right rate.",
    )
    upper, lower = masses(derivation)
    printed = (DL * forms.DENSITY_LOW.subs(x, s.top) / LH, forms.MASS_UPPER)
    yield Entry("58", "7.4", "The mass at the upper level", (n.P0, n.P0), printed, (upper, upper))
    printed = (-DH * forms.DENSITY_HIGH.subs(x, s.bottom) / HL, forms.MASS_LOWER)
    yield Entry("59", "7.4", "The mass at the lower level", (n.PJ, n.PJ), printed, (lower, lower))
    for event, integral, state, symbol in (
        ("60", "62", HIGH, s.probability_high),
        ("61", "63", LOW, s.probability_low),
    ):
        density, span = region.densities[state], (x, s.bottom, s.top)
        derived = density / region.profile * both_branches(region.X)
        yield Entry(
            event,
            "7.4",
            "A region's probability, as an event",
            symbol,
            printed=Integral(density * Piecewise((1, And(s.top < x, x < s.bottom)), (0, True)), span),
            derived=derived,
            assume=(s.bottom <= s.top,),
            corrected=Integral(density * Piecewise((1, And(s.bottom < x, x < s.top)), (0, True)), span),
            holds_when=(Eq(s.top, s.bottom),),
            example=REGION,
            note=REVERSED,
        )
        yield Entry(integral, "7.4", "A region's probability, as an integral", symbol, Integral(density, span), derived)

    balance = derivation.boundaries.inner_balance
    yield Entry(
        "64",
        "7.5",
        "Crossings just above and below an edge",
        current_below,
        current_above,
        solve(balance, current_below)[0],
    )
    above, below = symbols("f^+ f^-", positive=True)
    drift_above, drift_below = symbols("Delta_{i-1} Delta_i", real=True)
    yield Entry(
        "65",
        "7.5",
        "The inner boundary condition",
        drift_above * above,
        printed=drift_above * below,
        derived=drift_above * above,
        assume=(balance.xreplace({current_above: drift_above * above, current_below: drift_below * below}),),
        corrected=drift_below * below,
        holds_when=(Eq(drift_above, drift_below),),
        example={drift_above: Rational(-1), drift_below: Rational("-0.5"), above: Rational(1), below: Rational(2)},
        note="The same drift stands on both sides, which would make the density continuous. (66) has the right index.",
    )


def coefficients(derivation: Derivation) -> Iterator[Entry]:
    """§8.1."""
    region, following = derivation.region, next_coefficient(derivation)
    left, right = forms.CONTINUITY.args
    yield Entry("66", "8.1", "Continuity of the flux", left, right, left, assume=(Eq(s.coefficient, following),))
    yield Entry("67", "8.1", "Each coefficient from the one above", s.coefficient, forms.COEFFICIENT, following)
    factor = n.drift_high(j - 1) / n.drift_high(j) * exp((n.eta(j - 1) - n.eta(j)) * R(j))
    yield Entry(
        "68",
        "8.1",
        "Each coefficient from the first",
        n.phi(i),
        printed=Product(factor, (j, 1, i - 1)),
        derived=c(i) / c(0),
        assume=(i >= 1, i <= J - 1, (j < 1) | Eq(c(j), n.in_region(j, following))),
        corrected=Product(factor, (j, 1, i)),
        holds_when=(Eq(c(i), c(i - 1)),),
        note="The product stops one factor short, so it gives φ_{i−1}. The counterexample has i = 1.",
    )
    upper, lower = masses(derivation)
    ends = n.in_region(0, upper) + n.in_region(J - 1, lower)
    tally = ends + n.over_regions(sum(n.probabilities(derivation)))
    everything = n.P0 + n.over_regions(n.PH(j) + n.PL(j)) + n.PJ
    yield Entry(
        "69",
        "8.1",
        "The probabilities sum to 1",
        Symbol("total"),
        everything,
        1,
        assume=(everything > 0, Eq(derivation.measures.scale.subs(total, everything), 1)),
        note="A condition, which fixes c_0. It holds once the derivation's scale has been applied.",
    )
    rest = n.over_regions(n.phi(j) * (n.drift_low(j) - n.drift_high(j)) / n.drift_low(j) * n.X(j))
    rest -= n.phi(J - 1) * n.drift_high(J - 1) * exp(n.eta(J - 1) * R(J)) / HL
    yield Entry(
        "70",
        "8.1",
        "The first coefficient",
        1 / c(0),
        printed=(mu_H - n.capacity(0)) * exp(n.eta(0) * R(0)) / LH + rest,
        derived=tally.replace(c, lambda index: n.phi(index) if index != 0 else 1),
        assume=(J >= 1,),
        corrected=-n.drift_high(0) * exp(n.eta(0) * R(0)) / LH + rest,
        holds_when=(Eq(n.drift_high(0), n.capacity(0) - mu_H),),
        note="The first term takes the plant to be the only source that runs just below R_0 when demand is high. Best "
        "policies often run a subcontractor there too. φ is taken as c_i/c_0, not from (68), and u_0 as the capacity.",
    )
    printed = Piecewise((forms.X, Ne(s.eta, 0)), (forms.X_AT_ZERO, Eq(s.eta, 0)))
    yield Entry(
        "X",
        "8.1",
        "The integral of the profile",
        Symbol("X_i"),
        printed,
        Integral(region.profile, (x, s.bottom, s.top)),
    )
