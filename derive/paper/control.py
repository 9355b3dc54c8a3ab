"""§2 to §6: the demand, the Bellman equations and their control, the motion of x, and the unreliable plant."""

from collections.abc import Iterator

from sympy import Eq, Expr, Min, Piecewise, Rational, Sum, Symbol, solve, sqrt, symbols

from derive.model import symbols as s
from derive.model.dynamics import HIGH, LOW
from derive.paper import notation as n
from derive.paper.entry import Entry
from derive.two_state.demand import variance_rate, variation
from derive.two_state.steady_state import Derivation

mu_L, mu_H, LH, HL, B = s.demand_low, s.demand_high, s.low_to_high, s.high_to_low, s.defection
u0, u, others = symbols("u_0 u_i u_others", nonnegative=True)
plant, capacity, total = symbols("ubar_0 ubar_i ubar_total", positive=True)
SPEED = Symbol("xdot")
PAPER = {mu_H: Rational("1.5"), mu_L: Rational("0.3"), HL: Rational("0.05"), LH: Rational("0.05")}
UNEVEN = PAPER | {HL: Rational("0.1"), plant: Rational("0.6"), total: Rational("1.1"), B: Rational("0.2")}


def demand(derivation: Derivation) -> Iterator[Entry]:
    """§2.1."""
    e, measures = LH / (HL + LH), derivation.measures
    yield Entry("e", "2.1", "The share of time with high demand", Symbol("e"), e, measures.state_probabilities[HIGH])
    yield Entry("Ed", "2.1", "The mean demand", Symbol("Ed"), mu_H * e + mu_L * (1 - e), measures.mean_demand)
    yield Entry(
        "Vd",
        "2.1",
        "The variance rate of the demand",
        Symbol("Vd"),
        printed=2 * (mu_H - mu_L) ** 2 * (1 - e) / LH,
        derived=variance_rate(derivation),
        corrected=2 * (mu_H - mu_L) ** 2 * e**2 * (1 - e) / LH,
        holds_when=(Eq(mu_H, mu_L),),
        example=PAPER,
        note="A factor e² is missing. The derived side is the curvature of the tilted generator's largest eigenvalue.",
    )
    yield Entry(
        "cv",
        "2.1",
        "The demand's coefficient of variation",
        Symbol("cv"),
        printed=sqrt((mu_H - mu_L) / (LH * mu_H + HL * mu_L) / (1 / HL + 1 / LH)),
        derived=variation(derivation),
        assume=(mu_H >= mu_L,),
        corrected=(mu_H - mu_L) / (LH * mu_H + HL * mu_L) * sqrt(2 / (1 / HL + 1 / LH)),
        holds_when=(Eq(2 * (mu_H - mu_L), LH * mu_H + HL * mu_L),),
        example=PAPER,
        note="Figure 14's caption has the true value, 2.98, so the authors seem to have used the right formula. "
        "The reach of the root may be a fault of this copy.",
    )


def bellman(derivation: Derivation) -> Iterator[Entry]:
    """§3.1 and §5.1."""
    values = V_L, V_H = symbols("V_L V_H", real=True)
    slope, cost, A0, A, elsewhere = symbols("V_x g(x) A_0 A_i Pi_others", real=True)
    chosen = Symbol("u_any", nonnegative=True)

    def minimand(state: int, supply: Expr, earnings: Expr) -> Expr:
        """The running cost, plus the generator of (x, D) applied to V."""
        jumps = sum(derivation.dynamics.generator[state, other] * values[other] for other in (LOW, HIGH))
        return cost - earnings + slope * n.drift(derivation, supply, (mu_L, mu_H)[state]) + jumps

    for name, state, rate, own, other, printed_rate, right_rate in (
        ("10", LOW, mu_L, V_L, V_H, HL, LH),
        ("11", HIGH, mu_H, V_H, V_L, LH, HL),
    ):
        flow = -A0 * u0 + cost + slope * (u0 - rate * (1 - B))
        yield Entry(
            name,
            "3.1",
            f"The Bellman equation in the {('low', 'high')[state]} state",
            Symbol("minimand"),
            printed=flow + other * printed_rate - own * printed_rate,
            derived=minimand(state, u0, A0 * u0),
            corrected=flow + other * right_rate - own * right_rate,
            holds_when=(Eq(HL, LH),),
            example=UNEVEN | {V_H: Rational(2)},
            note="The two switching rates are exchanged. The control (12) does not depend on them.",
        )
    for name, section, profit, limit, rest, earned in (
        ("12", "3.1", A0, plant, 0, 0),
        ("26", "5.1", A, capacity, others, elsewhere),
    ):

        def at(rate: Expr, profit: Expr = profit, rest: Expr = rest, earned: Expr = earned) -> tuple[Expr, ...]:
            return tuple(minimand(state, rate + rest, profit * rate + earned) for state in (LOW, HIGH))

        yield Entry(
            name,
            section,
            "The bang-bang control",
            Symbol("u^*"),
            printed=Piecewise((0, slope - profit > 0), (chosen, Eq(slope - profit, 0)), (limit, slope - profit < 0)),
            effect=at,
            derived=tuple(map(Min, at(Rational(0)), at(u), at(limit))),
            assume=(u <= limit, chosen <= limit),
            note="No admissible rate gives a smaller minimand in either state, whatever the other sources do.",
        )


def motion(derivation: Derivation) -> Iterator[Entry]:
    """§2.2, §3.2 to §3.3 and §5.2 to §5.3."""

    def speed(supply: Expr, rate: Expr) -> Expr:
        return n.drift(derivation, supply, rate)

    def resting(supply: Expr, unknown: Expr) -> Expr:
        return solve(speed(supply, mu_H), unknown, check=False)[0]

    yield Entry(
        "x*",
        "2.2",
        "x is bounded below, whatever the capacity",
        Symbol("bounded"),
        printed=1,
        derived=Piecewise((1, speed(plant, mu_H) >= 0), (0, True)),
        assume=(B > 0, B <= 1),
        corrected=Piecewise((1, 1 - plant / mu_H <= B), (0, True)),
        holds_when=(1 - plant / mu_H <= B,),
        example=UNEVEN,
        note="B is the limit of B(x) as x → −∞, which §2.2 lets be below 1. So §7.1's steady state may not exist.",
    )
    for name, section, rate in (("13", "3.2", mu_L), ("14", "3.3", mu_H), ("28", "5.2", mu_L), ("30", "5.3", mu_H)):
        yield Entry(name, section, "The drift at the plant's threshold", SPEED, u0 - rate * (1 - B), speed(u0, rate))
    for name, section, rate, own in (
        ("15", "3.3", Symbol("u_0^*"), u),
        ("16", "3.3", plant, plant),
        ("32", "5.3", total, total),
    ):
        yield Entry(
            name, section, "The supply that holds x at the lower level", rate, mu_H * (1 - B), resting(own, own)
        )
    yield Entry(
        "31",
        "5.3",
        "The last subcontractor's rate at the lower level",
        n.topping_up,
        printed=mu_H * (1 - B) - others,
        derived=resting(others + u, u),
    )
    yield Entry(
        "29",
        "5.2",
        "The drift on each side of Z_i(L)",
        (Symbol("xdot_above"), Symbol("xdot_below")),
        printed=tuple(Sum(n.capacity(n.k), (n.k, 0, last)) - mu_L * (1 - B) for last in (n.i - 1, n.i)),
        derived=tuple(
            speed(Sum(n.capacity(n.k) * n.ONE_IF(runs), (n.k, 0, n.K)), mu_L) for runs in (n.k < n.i, n.k <= n.i)
        ),
        assume=(n.i >= 1, n.i <= n.K),
    )
    for name, supply, rate, printed, condition in (
        ("3.2", plant, mu_L, plant, Eq(mu_L * (1 - B), 0)),
        ("5.2", total, mu_L, total, Eq(mu_L * (1 - B), 0)),
        ("5.3", total, mu_H, total - mu_H, Eq(B, 0)),
    ):
        yield Entry(
            name,
            name,
            "The speed of x, in the section's summary",
            SPEED,
            printed,
            speed(supply, rate),
            corrected=supply - rate * (1 - B),
            holds_when=(condition,),
            example=UNEVEN,
            note="The summary leaves out a term of the dynamics. The analysis in §7 has it.",
        )
    yield Entry(
        "5.3-plant",
        "5.3",
        "The speed of x above Z_0(H), in the section's summary",
        SPEED,
        printed=u0 - mu_H,
        derived=n.drift(derivation, Rational(0), mu_H, Rational(0)),
        corrected=-mu_H,
        holds_when=(Eq(u0, 0),),
        example=UNEVEN | {u0: UNEVEN[plant]},
        note="The summary runs the plant at its capacity u_0 above Z_0(H), where (26) and §5.3's own text stop it.",
    )


def unreliable_plant(derivation: Derivation) -> Iterator[Entry]:
    """§6.3."""
    generator = derivation.dynamics.generator
    yield Entry(
        "6.3",
        "6.3",
        "The unreliable plant with the same drifts",
        (Symbol("ubar_0'"), Symbol("d'")),
        printed=(mu_H - mu_L, mu_H - plant),
        effect=lambda new_plant, rate: (n.drift(derivation, new_plant, rate), n.drift(derivation, Rational(0), rate)),
        derived=(n.drift(derivation, plant, mu_L), n.drift(derivation, plant, mu_H)),
        assume=(B < 1,),
        corrected=((mu_H - mu_L) * (1 - B), mu_H - plant / (1 - B)),
        holds_when=(Eq(B, 0),),
        example=UNEVEN,
        note="The values are the drifts that result. The right parameters depend on B, so no one transformation serves "
        "every region. hedgepoint derives the unreliable plant from its own dynamics.",
    )
    yield Entry(
        "6.3-rates",
        "6.3",
        "The unreliable plant with the same switching",
        (Symbol("p"), Symbol("r")),
        printed=(HL, LH),
        derived=(generator[LOW, HIGH], generator[HIGH, LOW]),
        corrected=(LH, HL),
        holds_when=(Eq(HL, LH),),
        example=UNEVEN,
        note="x rises when the plant is up and when demand is low, so a failure is a switch from low to high.",
    )
