"""§8.2 to §8.4.1: profit, stock, service and the mean wait."""

from collections.abc import Iterator

from sympy import Eq, Expr, Integral, Max, Ne, Piecewise, Rational, Sum, Symbol, exp, solve, symbols

from derive.measures import tally_names as tally
from derive.model import symbols as s
from derive.model.dynamics import LOW
from derive.paper import forms
from derive.paper import notation as n
from derive.paper.control import HL, LH, mu_H, mu_L
from derive.paper.entry import Entry
from derive.paper.notation import FR, P0, PH, PJ, PL, TH, ZH, ZL, A, J, K, R, c, i, i0, j, k
from derive.paper.notation import ONE_IF as I
from derive.two_state.coefficients import masses
from derive.two_state.steady_state import Derivation

_MIDDLE = (R(j) + R(j + 1)) / 2
_ORDERED = (J >= 0, R(j + 1) < R(j), R(J) <= R(j + 1), R(j) <= R(0))
_SPLIT_AT_ZERO = (*_ORDERED, i0 >= 0, i0 <= J, R(0) > 0, R(J) <= 0, (j >= i0) | (R(j + 1) >= 0), (j < i0) | (R(j) <= 0))
_SUMS = (
    "The sum must start at j = 0, its probabilities take the region's index j, and a source runs in region j if its "
    "threshold is R_j or above. The indices may be a fault of this copy."
)


def _on_edges(source: Expr) -> tuple[Expr, ...]:
    """No threshold lies inside a region."""
    return (*_ORDERED, *((Z(source) >= R(j)) | (Z(source) <= R(j + 1)) for Z in (ZH, ZL)))


def _running(source: Expr) -> Expr:
    """The probability of the interior states in which a source runs: x is below its threshold."""
    return n.over_regions(PH(j) * I(ZH(source) > _MIDDLE) + PL(j) * I(ZL(source) > _MIDDLE))


def _output(source: Expr) -> Expr:
    """A source's mean output below the upper level."""
    resting = n.capacity(source) * I(ZH(source) > R(J)) + n.topping_up * I(Eq(ZH(source), R(J)))
    return n.capacity(source) * _running(source) + PJ * resting


def _printed_sum(source: Expr) -> Expr:
    return Sum(PH(source) * I(ZH(source) > R(j)) + PL(source) * I(ZL(source) > R(j)), (j, 1, J - 1))


def _corrected_sum(source: Expr) -> Expr:
    return n.over_regions(PH(j) * I(ZH(source) >= R(j)) + PL(j) * I(ZL(source) >= R(j)))


def _measure(derivation: Derivation, key: str, tallies: dict[Expr, Expr]) -> Expr:
    """A derived measure, for a solution that is already normalized."""
    return tally.formulas(derivation.measures)[key].xreplace({tally.total: 1, s.backlog_cost: 0, **tallies})


def _holding(derivation: Derivation) -> Expr:
    """The supply that holds x at an upper level above 0."""
    return solve(n.drift(derivation, s.supply, mu_L, Rational(0)), s.supply)[0]


def profit(derivation: Derivation) -> Iterator[Entry]:
    """§8.2."""
    region, held = derivation.region, _holding(derivation)
    yield Entry(
        "71",
        "8.2",
        "The plant's profit",
        n.Pi(0),
        printed=A(0) * ((n.over_regions(PH(j) + PL(j)) + PJ) * n.capacity(0) + P0 * mu_L),
        derived=A(0) * (_output(0) + P0 * held),
        assume=(*_ORDERED, R(J) < R(0), ZH(0) >= R(0), Eq(ZL(0), R(0))),
        note="Under the paper's premise that the plant always runs, and that R_0 > 0.",
    )
    upper = n.in_region(0, masses(derivation)[LOW])
    shortfall = c(0) * (n.capacity(0) - mu_L) * exp(n.eta(0) * R(0)) / LH
    yield Entry(
        "72",
        "8.2",
        "The plant's profit, simplified",
        n.Pi(0),
        printed=A(0) * (1 - shortfall * (mu_H - n.capacity(0))),
        derived=A(0) * ((1 - upper) * n.capacity(0) + upper * held),
        corrected=A(0) * (n.capacity(0) + shortfall * n.drift_high(0)),
        holds_when=(Eq(n.capacity(0), 1), Eq(n.drift_high(0), 1 - mu_H)),
        note="The leading 1 should be the plant's capacity. The second term has the same premise as (70).",
    )
    used = _running(i) + PJ * I(ZH(i) > R(J))
    earlier = (*_on_edges(i), i >= 1, i <= K - 1, Ne(ZH(i), R(J)))
    yield Entry(
        "73",
        "8.2",
        "The share of time that a subcontractor runs",
        Symbol("Upsilon_i"),
        printed=PJ * I(ZH(i) > R(J)) + _printed_sum(i),
        derived=used,
        assume=earlier,
        corrected=PJ * I(ZH(i) > R(J)) + _corrected_sum(i),
        holds_when=(ZH(i) <= R(J), ZL(i) <= R(J)),
        note=f"{_SUMS} The counterexample has i = 1.",
    )
    yield Entry(
        "74",
        "8.2",
        "A subcontractor's profit",
        n.Pi(i),
        A(i) * n.capacity(i) * used,
        A(i) * _output(i),
        earlier,
        note="With the true Υ_i. This copy's v_i, and ν_i in (79), are defined nowhere and are read as the capacity.",
    )
    topping_up = n.topping_up * PJ * I(Eq(ZH(K), R(J)))
    yield Entry(
        "75",
        "8.2",
        "The last subcontractor's profit",
        n.Pi(K),
        printed=A(K) * n.capacity(K) * (PJ * I(ZH(K) > R(J)) + _printed_sum(K)) + A(K) * topping_up,
        derived=A(K) * _output(K),
        assume=_on_edges(K),
        corrected=A(K) * n.capacity(K) * (PJ * I(ZH(K) > R(J)) + _corrected_sum(K)) + A(K) * topping_up,
        holds_when=(ZH(K) <= R(J), ZL(K) <= R(J)),
        note=_SUMS,
    )
    span = (s.x, s.bottom, s.top)
    branches = Piecewise((forms.Q, Ne(s.eta, 0)), (forms.Q_AT_ZERO, Eq(s.eta, 0)))
    moment = Integral(s.x * sum(region.densities), span)
    yield Entry(
        "76", "8.2", "A region's first moment", Symbol("Psi_i"), s.coefficient * forms.BOTH_STATES * branches, moment
    )
    yield Entry(
        "Q", "8.2", "The first moment of the profile", Symbol("Q_i"), branches, Integral(s.x * region.profile, span)
    )
    surplus = n.over_regions(n.Psi(j) * I(_MIDDLE > 0)) + Max(R(0), 0) * P0 + Max(R(J), 0) * PJ
    yield Entry(
        "77",
        "8.2",
        "The mean inventory",
        n.inventory,
        printed=Sum(n.Psi(j), (j, 0, i0 - 1)) + R(0) * P0,
        derived=_measure(derivation, "inventory", {tally.surplus: surplus}),
        assume=_SPLIT_AT_ZERO,
    )
    earnings = Sum(A(k) * n.output(k), (k, 0, K))
    yield Entry(
        "78",
        "8.2",
        "The profit",
        Symbol("Pi"),
        printed=Sum(n.Pi(k), (k, 0, K)) - s.holding_cost * n.inventory,
        derived=_measure(derivation, "profit", {tally.earnings: earnings, tally.surplus: n.inventory}),
        assume=(K >= 0, Eq(n.Pi(k), A(k) * n.output(k))),
    )


def service(derivation: Derivation) -> Iterator[Entry]:
    """§8.3 and §8.4.1."""
    held, mean = _holding(derivation), derivation.measures.mean_demand

    def throughput(interior: Expr) -> Expr:
        sources = Sum(n.capacity(k) * (PJ * I(ZH(k) >= R(J)) + interior), (k, 0, K))
        return P0 * mu_L + sources + (n.topping_up - n.capacity(K)) * PJ * I(Eq(ZH(K), R(J)))

    yield Entry(
        "79",
        "8.3",
        "The throughput",
        TH,
        printed=throughput(_printed_sum(k)),
        derived=_measure(derivation, "throughput", {tally.output: P0 * held + Sum(_output(k), (k, 0, K))}),
        assume=(*_on_edges(k), K >= 0, (k >= K) | Ne(ZH(k), R(J))),
        corrected=throughput(_corrected_sum(k)),
        holds_when=(J <= 0,),
        note=_SUMS,
    )
    printed = TH / (mu_H * LH / (HL + LH) + mu_L * HL / (HL + LH))
    yield Entry(
        "80",
        "8.3",
        "The service level",
        Symbol("S"),
        printed,
        _measure(derivation, "service_level", {tally.output: TH}),
    )

    def in_stock(high: Expr, low: Expr) -> Expr:
        """E[w(D); x > 0], for a weight w in each state."""
        return (
            n.over_regions((high * PH(j) + low * PL(j)) * I(_MIDDLE > 0))
            + low * P0 * I(R(0) > 0)
            + high * PJ * I(R(J) > 0)
        )

    fill_rate = P0 + Sum(PH(j) + PL(j), (j, 0, i0 - 1))
    sales = mu_L * P0 + Sum(mu_H * PH(j) + mu_L * PL(j), (j, 0, i0 - 1))
    yield Entry(
        "FR",
        "8.3",
        "The fill rate, as prob[x > 0]",
        FR,
        fill_rate,
        in_stock(1, 1),
        _SPLIT_AT_ZERO,
        note='For R_0 > 0, as §7.1 has it. At R_0 = 0 the sum counts a mass at 0. For its meaning, see "FR-customers".',
    )
    yield Entry(
        "FR-customers",
        "8.3",
        "The fill rate, as the share of customers who are served at once",
        Symbol("share"),
        printed=fill_rate,
        derived=_measure(derivation, "served_at_once", {tally.served: in_stock(mu_H, mu_L)}),
        assume=(*_SPLIT_AT_ZERO, R(J) < 0),
        corrected=sales / mean,
        holds_when=(Eq(mu_L, mu_H),),
        note="FR is a share of time. More customers arrive when demand is high, which is when stock runs out.",
    )
    shortage = n.over_regions(-n.Psi(j) * I(_MIDDLE < 0)) + Max(-R(0), 0) * P0 + Max(-R(J), 0) * PJ
    yield Entry(
        "81",
        "8.3",
        "The mean backlog",
        n.backlog,
        printed=-Sum(n.Psi(j), (j, i0, J - 1)) - R(J) * PJ,
        derived=_measure(derivation, "backlog", {tally.shortage: shortage}),
        assume=_SPLIT_AT_ZERO,
    )
    above, below, share = symbols("T^+ T^- p", positive=True)  # E[Σu; x ≥ 0], E[Σu; x < 0] and prob[x ≥ 0]
    yield Entry(
        "82",
        "8.4.1",
        "The throughput, split by the sign of x",
        (Symbol("TH^+"), n.TH_minus),
        printed=(above / share, below / (1 - share)),
        effect=lambda plus, minus: plus * share + minus * (1 - share),
        derived=_measure(derivation, "throughput", {tally.output: above + below}),
        assume=(share < 1,),
    )
    supplies = [
        solve(n.drift(derivation, s.supply, rate, Rational(0)) - drift(j), s.supply)[0]
        for rate, drift in ((mu_H, n.drift_high), (mu_L, n.drift_low))
    ]
    made = n.over_regions((supplies[0] * PH(j) + supplies[1] * PL(j)) * I(_MIDDLE > 0)) + held * P0
    yield Entry(
        "83",
        "8.4.1",
        "The throughput while there is stock",
        Symbol("TH^+"),
        sales / FR,
        made / FR,
        assume=(*_SPLIT_AT_ZERO, R(J) < 0, *map(Eq, (PL(j), PH(j)), n.probabilities(derivation))),
        note="For R_J < 0. With lost sales, x ≥ 0 includes the mass at the lower level, which the sum leaves out.",
    )
    yield Entry(
        "84",
        "8.4.1",
        "The mean wait",
        Symbol("E[W]"),
        printed=(1 - FR) * n.backlog / n.TH_minus,
        derived=_measure(derivation, "mean_wait", {tally.shortage: n.backlog, tally.output: TH}),
        assume=(FR < 1,),
        corrected=n.backlog / TH,
        holds_when=(Eq(n.TH_minus, (1 - FR) * TH),),
        note="Little's law gives E_BL/TH for all orders, and E_BL/((1 − FR)·TH⁻) for those that wait, but not (84).",
    )
