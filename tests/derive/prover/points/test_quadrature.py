"""Enclosures of integrals, series and their tails, against known values."""

import pytest
import sympy as sp
from claims import statement
from flint import ctx

from derive.prover.enclosure import Enclosure, Unsure
from derive.prover.points import quadrature
from derive.prover.points.tails import tail

# Each with its value, and the bits of it that the enclosure must settle.
KNOWN = [
    ("integrate(exp(-(log(x) - 1)^2/8), (x, 0, oo))", "2*sqrt(2*pi)*exp(3)", 40),
    ("integrate(x/(exp(x) - 1), (x, 0, oo))", "pi^2/6", 40),
    ("integrate(1/sqrt(1 - x^2), (x, -1, 1))", "pi", 40),
    ("integrate(exp(-3*x^2), (x, oo, -oo))", "-sqrt(pi/3)", 40),
    ("integrate(log(x)^2, (x, 0, 1))", "2", 40),
    ("integrate(abs(x - 1/3), (x, 0, 1))", "5/18", 40),
    ("integrate(sin(x)/x, (x, 0, oo))", "pi/2", 5),
    ("sum(1/k^2, (k, 1, oo))", "pi^2/6", 14),
    ("sum((-1)^(k + 1)/k, (k, 1, oo))", "log(2)", 5),
    ("sum(k*(-1/2)^k, (k, 0, oo))", "-2/9", 40),
    ("sum(binomial(2*k, k)/8^k, (k, 0, oo))", "sqrt(2)", 40),
    ("sum(60^k/factorial(k), (k, 0, oo))", "exp(60)", 40),
]


def enclosure(text):
    expression = statement(text, "0").left
    return (quadrature.integral if isinstance(expression, sp.Integral) else quadrature.series)(expression, 48)


def exactly(text):
    return Enclosure({}, 200).ball(statement(text, "0").left)


@pytest.mark.parametrize(("text", "value", "bits"), KNOWN, ids=[each[0] for each in KNOWN])
def test_an_enclosure_holds_the_value(text, value, bits):
    ball = enclosure(text)
    assert ball.contains(exactly(value)) and ball.rel_accuracy_bits() >= bits


@pytest.mark.parametrize(
    ("term", "whole", "value"),
    [
        ("1/x^2", False, "1/4"),
        ("log(x)/x^2", False, "(1 + log(4))/4"),
        ("x*exp(-x^2/4)", False, "2*exp(-4)"),
        ("x^2*exp(-x)", False, "26*exp(-4)"),
        ("1/(1 + x^2)", False, "atan(1/4)"),
        ("exp(-x/2)*cos(x)", False, "exp(-2)*(cos(4)/2 - sin(4))/1.25"),
        ("1/(x*(x + 1))", True, "1/5"),
        ("1/factorial(x)", True, "exp(1) - 65/24"),
        ("(-1)^x/x", True, "7/12 - log(2)"),
    ],
)
def test_a_tail_that_is_far_from_negligible_is_held(term, whole, value):
    expression = statement(term, "0", *["whole x"] * whole).left
    with ctx.workprec(100):
        assert tail(expression, *expression.free_symbols, 4).contains(exactly(value))


@pytest.mark.parametrize(
    "text",
    [
        "integrate(1/x, (x, -1, 2))",
        "integrate(sqrt(x)^2, (x, -1, 1))",
        "integrate(sin(x), (x, 0, oo))",
        "integrate(1/x, (x, 1, oo))",
        "sum((-1)^k, (k, 0, oo))",
        "sum(1/(k - 5000)^2, (k, 0, oo))",
    ],
)
def test_what_has_no_value_has_no_enclosure(text):
    with pytest.raises(Unsure):
        Enclosure({}, 64, lambda at, _: enclosure(text)).value(statement(text, "0").left)


def test_a_peak_that_is_hard_to_find_is_never_left_out():
    found = Enclosure({}, 64, lambda at, integral: quadrature.integral(integral, 48))
    ball = found.value(statement("integrate(exp(-(log(x))^2/(2*9^2)), (x, 0, oo))", "0").left)
    assert ball.contains(exactly("9*sqrt(2*pi)*exp(81/2)"))
