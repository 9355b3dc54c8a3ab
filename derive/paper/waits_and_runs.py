"""§8.4.2 to §9: bounds on the wait, the subcontractors' runs, the staircase, and capacity options."""

from collections.abc import Iterator

from sympy import Eq, Max, Rational, Sum, Symbol, exp, log, solve, symbols

from derive.measures import tally_names as tally
from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.paper import notation as n
from derive.paper.control import LH, SPEED, UNEVEN, B, capacity, mu_H, mu_L, plant
from derive.paper.entry import Entry
from derive.paper.notation import PH, PL, ZL, J, R, a, b, c, j
from derive.two_state.coefficients import flux_at
from derive.two_state.steady_state import Derivation


def waits(derivation: Derivation) -> Iterator[Entry]:
    """§8.4.2. y is the backlog ahead of one customer, which later orders do not add to."""
    plant_low, plant_high, others_low, others_high = symbols("u_0^L u_0^H u_others^L u_others^H", nonnegative=True)
    low, high, ahead = plant_low + others_low, plant_high + others_high, Symbol("ydot")
    yield Entry("85", "8.4.2", "The work ahead, with demand low", ahead, low, n.drift(derivation, low, Rational(0)))
    yield Entry(
        "86",
        "8.4.2",
        "The surplus, with demand low",
        SPEED,
        printed=plant_high + others_low - mu_L * (1 - B),
        derived=n.drift(derivation, low, mu_L),
        corrected=low - mu_L * (1 - B),
        holds_when=(Eq(plant_high, plant_low),),
        example=UNEVEN | {plant_low: UNEVEN[plant], plant_high: Rational(0), others_low: Rational(0)},
        note="The plant's rate is taken from the high state. It does no harm if both of its thresholds are 0 or above.",
    )
    yield Entry("88", "8.4.2", "The work ahead, with demand high", ahead, high, n.drift(derivation, high, Rational(0)))
    yield Entry(
        "89", "8.4.2", "The surplus, with demand high", SPEED, high - mu_H * (1 - B), n.drift(derivation, high, mu_H)
    )
    time, supplies = Symbol("t", real=True), (plant + capacity, plant)
    yield Entry(
        "W",
        "8.4.2",
        "The waits at a constant supply",
        symbols("W_MIN W_MAX"),
        printed=tuple(s.x / supply for supply in supplies),
        derived=tuple(solve(s.x + n.drift(derivation, supply, Rational(0)) * time, time)[0] for supply in supplies),
        assume=(s.x <= 0,),
        corrected=tuple(-s.x / supply for supply in supplies),
        holds_when=(Eq(s.x, 0),),
        example=UNEVEN | {s.x: Rational(-1), capacity: Rational("0.5")},
        note="x is negative in a backlog, as in (85) and §2.2. The text's formulas are right if x is read as its size.",
    )


def runs(derivation: Derivation) -> Iterator[Entry]:
    """§8.5. Starts are as frequent as stops, and the derived side counts the stops."""
    starts = Symbol("Lambda_i", positive=True)
    crossing = -n.drift_high(a - 1) * c(a - 1) * exp(n.eta(a - 1) * R(a))
    stops = n.flux(b) + derivation.dynamics.generator[HIGH, LOW] * Sum(PH(j), (j, a, b - 1))
    corrected = crossing + LH * Sum(PL(j), (j, a, b - 1))
    assume = (
        *(a >= 1, b >= a, b <= J),
        Eq(n.flux(a), n.in_region(a - 1, flux_at(derivation, s.bottom)), evaluate=False).reversed,
        Eq(PL(j), n.in_region(j, derivation.interior.probabilities[LOW])),
    )
    where = "Here R_a = Z_i(H), and R_b is Z_i(L) or the lower level, whichever is higher."
    yield Entry(
        "91",
        "8.5",
        "How often a subcontractor starts",
        starts,
        crossing,
        stops,
        assume,
        corrected=corrected,
        holds_when=(Eq(b, a),),
        note=f"The paper calls it an approximation. It misses the starts at a switch to high demand. {where}",
    )
    yield Entry(
        "91-exact",
        "8.5",
        "(91) is exact for one small subcontractor that never runs in the low state",
        starts,
        crossing,
        stops,
        assume=(*assume, n.K <= 1, n.capacity(1) < mu_H - n.capacity(0), ZL(1) < R(J)),
        corrected=corrected,
        holds_when=(Eq(b, a),),
        note=f"Below Z_1(H), such a subcontractor starts at every switch to high demand. {where}",
    )
    used, formulas = Symbol("Upsilon_i", positive=True), tally.formulas(derivation.measures)
    duration = formulas["source_duration"].xreplace({tally.source_used: used, tally.source_started: starts})
    yield Entry(
        "92",
        "8.5",
        "Time in use is starts times duration",
        used,
        starts * duration,
        used,
        note="With the true Λ_i. The crossing rate in the middle of (92) is the approximation (91).",
    )


def behaviour(_: Derivation) -> Iterator[Entry]:
    """§9."""
    steps = Symbol("M", integer=True, positive=True)
    gamma, epsilon = symbols("gamma epsilon", positive=True)
    x0, step = symbols("x_0 delta", real=True)
    odds = epsilon / (1 - epsilon)
    [reach] = solve(1 / (1 + exp(gamma * (steps * step - x0))) - (1 - epsilon), step, check=False)
    yield Entry(
        "delta",
        "9.1",
        "The step at which B reaches 1 − ε in M steps",
        step,
        printed=log(odds + x0) / (steps * gamma),
        derived=reach,
        assume=(epsilon < 1,),
        corrected=(log(odds) / gamma + x0) / steps,
        holds_when=(Eq(x0, 0),),
        example={steps: Rational(10), gamma: Rational("0.5"), epsilon: Rational("0.1"), x0: Rational("-0.1")},
        note="At the paper's ε and x_0 the logarithm has no real value. The bracket may be a fault of this copy.",
    )
    without, with_, fee = symbols("Pi^* Pi^(i) C_i", real=True)
    duration = Symbol("T", positive=True)
    yield Entry(
        "C",
        "9.5",
        "The largest fee for a capacity option",
        fee,
        printed=(without - with_) * duration,
        derived=solve(with_ * duration - fee - without * duration, fee)[0],
        assume=(with_ >= without,),
        corrected=(with_ - without) * duration,
        holds_when=(Eq(with_, without),),
        example={without: Rational(2), with_: Rational(3), duration: Rational(100)},
        note="The two profits are exchanged. The sentence before the formula has them the right way round.",
    )
    own, bought, price = symbols("A_0 A_1 pi_sale", positive=True)
    yield Entry(
        "exercise",
        "9.5",
        "The exercise cost over the plant's unit profit",
        Symbol("cost"),
        printed=(bought - own) / own,
        derived=((price - bought) - (price - own)) / own,
        assume=(bought <= own,),
        corrected=(own - bought) / own,
        holds_when=(Eq(bought, own),),
        example={own: Rational(3), bought: Rational(1)},
        note="§9.4 has the right sign.",
    )
    first, second = symbols("Z_1 Z_2", real=True)
    yield Entry(
        "buffer",
        "9.6.2",
        "The size of Buffer 2",
        Symbol("size"),
        printed=second - first,
        derived=Max(-second, 0) - Max(-first, 0),
        assume=(second <= first, first < 0),
        corrected=first - second,
        holds_when=(Eq(first, second),),
        example={first: Rational(-1), second: Rational(-2)},
        note="The buffer holds the backlog between the two thresholds.",
    )
