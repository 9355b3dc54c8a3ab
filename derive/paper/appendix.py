"""Appendix A: the flow equations of two queues whose customers join the shorter, in the order printed."""

from collections.abc import Iterator

from sympy import Basic, Eq, Expr, Piecewise, Rational, Symbol, symbols, sympify

from derive.paper.entry import Entry
from derive.two_state.steady_state import Derivation

arrival, mu1, mu2 = symbols("lambda mu_1 mu_2", positive=True)
n1, n2 = symbols("n_1 n_2", integer=True, nonnegative=True)


def p(first: Expr | int, second: Expr | int) -> Symbol:
    """A state's probability. The names of the states in one equation differ, and so do the states."""
    return Symbol(f"p({first}, {second})".replace(" + ", "+").replace(" - ", "-"), nonnegative=True)


def _one_if(condition: Basic) -> Expr:
    return Piecewise((1, condition), (0, True))


def _joins(own: Expr, other: Expr) -> Expr:
    """The chance that a customer joins the queue of length `own`."""
    return Piecewise((1, own < other), (Rational(1, 2), Eq(own, other)), (0, True))


def _balance(first: Expr, second: Expr) -> tuple[Expr, Expr]:
    """The rate of leaving a state, and the flow into it, from the chain's four kinds of transition."""
    leaving = arrival + mu1 * _one_if(first > 0) + mu2 * _one_if(second > 0)
    joining = _one_if(first > 0) * _joins(first - 1, second) * p(first - 1, second)
    joining += _one_if(second > 0) * _joins(second - 1, first) * p(first, second - 1)
    return leaving, arrival * joining + mu1 * p(first + 1, second) + mu2 * p(first, second + 1)


def flows(_: Derivation) -> Iterator[Entry]:
    """The ten flow equations, and the defection functions."""
    every, half = mu1 + mu2 + arrival, arrival / 2
    printed = [
        ((0, 0), arrival, mu1 * p(1, 0) + mu2 * p(0, 1), ()),
        ((1, 0), mu1 + arrival, half * p(0, 0) + mu1 * p(2, 0) + mu2 * p(1, 1), ()),
        ((n1, 0), mu1 + arrival, mu1 * p(n1 + 1, 0) + mu2 * p(n1, 1), (n1 >= 2,)),
        ((0, 1), mu2 + arrival, half * p(0, 0) + mu1 * p(1, 1) + mu2 * p(0, 2), ()),
        ((0, n2), mu2 + arrival, mu1 * p(1, n2) + mu2 * p(0, n2 + 1), (n2 >= 2,)),
        (
            (n1, n1),
            every,
            arrival * p(n1, n1 - 1) + arrival * p(n1 - 1, n1) + mu1 * p(n1 + 1, n1) + mu2 * p(n1, n1 + 1),
            (n1 >= 1,),
        ),
        ((n1 + 1, n1), every, half * p(n1, n1) + mu1 * p(n1 + 2, n1) + mu2 * p(n1 + 1, n1 + 1), (n1 >= 1,)),
        ((n1, n1 + 1), every, half * p(n1, n1) + mu1 * p(n1 + 1, n1 + 1) + mu2 * p(n1, n1 + 2), (n1 >= 1,)),
        (
            (n1, n2),
            every,
            arrival * p(n1, n2 - 1) + mu1 * p(n1 + 1, n2) + mu2 * p(n1, n2 + 1),
            (n1 >= 3, n1 - 2 >= n2, n2 >= 1),
        ),
        (
            (n1, n2),
            every,
            arrival * p(n1, n2 + 1) + mu1 * p(n1 + 1, n2) + mu2 * p(n1, n2 + 1),
            (n2 - 2 >= n1, n1 >= 1, n2 >= 3),
        ),
    ]
    missing = "Arrivals from the state where the queues differ by 2 are left out. Its probability is never 0."
    # For some equations: the flow to add, and a remark.
    amendments = {
        7: (arrival * p(n1 + 1, n1 - 1), missing),
        8: (arrival * p(n1 - 1, n1 + 1), missing),
        10: (
            arrival * (p(n1 - 1, n2) - p(n1, n2 + 1)),
            "An arrival adds a customer. This may be a fault of this copy.",
        ),
    }
    plain = {n1: Rational(1), n2: Rational(3), p(n1, n2 + 1): Rational(1, 20)} | dict.fromkeys(
        (arrival, mu1, mu2), Rational(1)
    )
    for number, (state, rate, inflow, assume) in enumerate(printed, 1):
        leaving, arriving = _balance(*map(sympify, state))
        change, note = amendments.get(number, (None, ""))
        yield Entry(
            f"A{number}",
            "A",
            f"The balance of state {p(*state).name[1:]}",
            p(*state),
            inflow / rate,
            arriving / leaving,
            assume,
            corrected=None if change is None else (inflow + change).expand() / rate,
            holds_when=() if change is None else (Eq(change, 0, evaluate=False),),
            example=dict.fromkeys(arriving.free_symbols | inflow.free_symbols, Rational(1, 10)) | plain,
            note=note,
        )
    for name, own, other in (("B1", n1, n2), ("B2", n2, n1)):
        lost = _one_if(own > other) + _one_if(Eq(own, other)) / 2
        note = "Given both lengths. The printed form is the mean of this over the other queue's length."
        yield Entry(
            name,
            "A",
            "The share of arrivals that a server loses",
            Symbol(f"B_{name[1]}"),
            lost,
            1 - _joins(own, other),
            note=note,
        )
