import math

import mpmath
import pytest

from codegen.rewriting.algebra.trees import call, either
from codegen.rewriting.certificate import certify
from codegen.rewriting.series.polynomials import Polynomial, within
from codegen.rewriting.series.separation import guard
from derive.formula.syntax import parse, parse_entry

mp = mpmath.mp.clone()
mp.dps = 80
FUNCTIONS = {
    "(expm1(t) - t)/t^2": (1.0, lambda t: (mp.expm1(t) - t) / t**2),
    "(t - sin(t))/(t - tan(t))": (1.0, lambda t: (t - mp.sin(t)) / (t - mp.tan(t))),
    "(gamma(1 + 2*t) - gamma(1 + t)^2)/t^2": (0.1, lambda t: (mp.gamma(1 + 2 * t) - mp.gamma(1 + t) ** 2) / t**2),
    "erfc_ratio(t)": (0.35, lambda t: mp.sqrt(mp.pi) * mp.exp(t**-2) * mp.erfc(1 / abs(t)) / abs(t)),
}


@pytest.mark.parametrize("text", FUNCTIONS)
def test_a_remainder_bounds_the_error_closely(text):
    radius, function = FUNCTIONS[text]
    polynomial = within(parse_entry(text), radius)
    points = (mp.mpf(radius) * step / 101 for step in range(-101, 102, 2))
    largest = max(abs(mp.polyval(polynomial.coefficients[::-1], t) / function(t) - 1) for t in points)
    assert largest <= polynomial.remainder() < 4e-16


def test_a_wrong_coefficient_or_a_pole_within_the_radius_shows_in_the_remainder():
    good = within(parse("expm1(t)/t"), 1.0)
    assert good._replace(coefficients=(*good.coefficients[:-1], 0.0)).remainder() > 1e-14
    assert Polynomial(parse("1 + 1e-40/(t - 0.5)"), 1.0, (1.0,)).remainder() == math.inf


@pytest.mark.parametrize(
    ("original", "form", "ends", "proved"),
    [
        ("sqrt(x^2)", "x", (0, 5), True),
        ("sqrt(x^2)", "x", (-1e-300, 5), False),
        ("log(x^2)", "2*log(x)", (-1e-9, 5), False),
        ("atan(x + 1) - atan(x)", "atan(1/(1 + x + x^2))", (0, 5), True),
        ("atan(3*x) - atan(-x)", "atan(4*x/(1 - 3*x^2))", (0, 5), False),
        ("abs(x)", "piecewise(x < 0, -x, x)", (-1, 1), True),
        ("abs(x)", "piecewise(x < 1e-200, -x, x)", (-1, 1), False),
        ("x^(x + 3)", "exp((x + 3)*log(x))", (-1, 1), False),
        ("exp(sqrt(x^2))", "exp(x)", (-1, 1), False),
    ],
)
def test_a_form_is_proved_only_where_it_is_equal_throughout(original, form, ends, proved):
    assert certify(parse(original), parse(form), {"x": ends}).proved == proved


def test_a_series_must_be_kept_within_its_radius():
    original, x = parse("expm1(x)/x"), parse("x")
    series = within(parse("expm1(t)/t"), 0.5).of(x)
    assert certify(original, either(guard(series), series, original), {"x": (-3, 3)}).proved
    assert certify(original, series, {"x": (-0.4, 0.4)}).proved
    assert not certify(original, series, {"x": (-0.4, 0.6)}).proved
    for condition in ("abs(x) < 0.6", "x < 0.5", "abs(x/2) < 0.5"):
        assert not certify(original, either(parse_entry(condition), series, original), {"x": (-3, 3)}).proved
    assert not certify(original, either(guard(series), call("negative", series), original), {"x": (-3, 3)}).proved
