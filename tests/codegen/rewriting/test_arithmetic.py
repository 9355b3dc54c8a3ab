import math

import mpmath
import numpy as np
import pytest
import sympy

from codegen.rewriting.errors.arithmetic import in_float64
from codegen.rewriting.errors.reference import samples_at, true_value
from derive.formula.functions import FUNCTIONS
from derive.formula.language import to_sympy
from derive.formula.syntax import parse
from derive.formula.tree_text import tree_text


def float64(text, **point):
    return float(in_float64(parse(text), point)[parse(text)])


def exact(text, **point):
    return true_value(parse(text), point)


def test_float64_follows_the_text_operation_for_operation():
    for a, b, c in np.random.default_rng(0).uniform(0.1, 3, (50, 3)).tolist():
        assert float64("(a + 1e9) - 1e9 - b/c/a*3", a=a, b=b, c=c) == (a + 1e9) - 1e9 - b / c / a * 3


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x)" for name, own in FUNCTIONS.items() if own.allowed == "anywhere" and len(own.arguments) == 1),
        *("beta(abs(x), 3.1)", "gammainc(2.3, abs(x))", "gammaincc(abs(x), 40)", "betainc(0.4, 7.5, abs(x)/3)"),
        "clip(x, -1, 1)",
        "hypot(x, 3)",
        "log(x, 3)",
        "x^1.5",
        "max(x, pi/4, -1)",
    ],
)
def test_both_arithmetics_agree_with_sympy(text):
    for x in (-2.5, -0.25, 0.375, 1.75):
        expected = complex(to_sympy(text, {"x": sympy.Rational(x)}).evalf(20))
        for found in (float64(text, x=x), float(exact(text, x=x))):
            assert math.isnan(found) if expected.imag else found == pytest.approx(expected.real, rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - c) - -a + (b + c)",
        "a/(b*c)/(a/b)",
        "-a^2 + (-a)^b^c + (a^b)^c",
        "piecewise(a < b < 2 or not c > 1, -(a + b), pi)",
    ],
)
def test_a_tree_is_written_as_it_was_read(text):
    assert parse(tree_text(parse(text))) == parse(text)


def test_the_reference_is_not_fooled_by_two_precisions_that_both_lose_everything():
    assert abs(exact("6*(x - sin(x))/x^3", x=1e-200) - 1) < 1e-30
    assert exact("sin(x)^2 + cos(x)^2 - 1", x=0.7) == 0


def test_a_comparison_is_settled_however_near_its_sides_are():
    assert exact("piecewise(exp(x) > 1, 2, 3)", x=1e-300) == 2
    assert exact("piecewise(exp(x) > 1, 2, 3)", x=0) == 3


def test_samples_have_the_value_and_the_condition_number():
    samples = samples_at(parse("y*sqrt(x - 1)"), {"x": np.array([0.5, 1.25, 5]), "y": np.array([1, 2, 1e308])})
    assert samples.points["x"].tolist() == [1.25, 5] and samples.nearest.tolist() == [1, math.inf]
    assert samples.condition == pytest.approx([1 + 2.5, 1 + 0.625])
    assert samples.excess(np.array([1 + 7 * 2.0**-52, math.inf])) == pytest.approx([2, 0])
    assert samples.excess(np.array([math.nan, 1e308])).tolist() == [math.inf, math.inf]


def test_the_incomplete_gamma_function_of_a_large_shape():
    assert float(exact("gammainc(a, t)", a=329.01, t=270.88)) == float(mpmath.gammainc(329.01, 0, 270.88, True))
