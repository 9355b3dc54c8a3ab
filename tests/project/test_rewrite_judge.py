"""The judge of rewrites passes good forms and fails bad ones."""

import math

import pytest
from rewrite_judge import TINY, error, reference, worst

GOOD = [
    ("sqrt(x + 1) - sqrt(x)", "1/(sqrt(x + 1) + sqrt(x))", {"x": (1, 1e100)}),
    ("1 - exp(-lambda*t)", "-expm1(-lambda*t)", {"lambda": (0, 1), "t": (0, 100)}),
    ("(exp(x) - 1)/x", "piecewise(-1e-9 < x < 1e-9 and not x == 0, 1 + x/2, expm1(x)/x)", {"x": (-1, 1)}),
]


@pytest.mark.parametrize(("original", "form", "ranges"), GOOD)
def test_a_good_form_passes_and_its_cancelling_original_fails(original, form, ranges):
    assert worst(original, form, ranges, 100)[0] < 4
    assert worst(original, original, ranges, 100)[0] > 1e12


def test_an_overflow_is_an_infinite_error_only_where_the_value_is_representable():
    assert worst("exp(x)/(1 + exp(x))", "exp(x)/(1 + exp(x))", {"x": (0, 715)}, 100)[0] == math.inf
    assert worst("exp(x)", "exp(x)", {"x": (0, 715)}, 100)[0] < 4


def test_a_fault_at_subnormal_inputs_alone_is_found():
    found, point = worst("sin(x)/x", "2*sin(x/2)*cos(x/2)/x", {"x": (-1, 1)}, 100)
    assert found > 1e6
    assert abs(point["x"]) < TINY


def test_a_threshold_slightly_too_far_out_is_found():
    found, point = worst("exp(x) - 1", "if(abs(3*x) < 4.5e-7, x + x^2/2, expm1(x))", {"x": (-1, 1)}, 100)
    assert found > 16
    assert 1.4e-7 < abs(point["x"]) < 1.5e-7


def test_total_cancellation_does_not_fool_the_reference():
    assert float(reference("(x - sin(x))/x^3", {"x": 5e-324})) == 1 / 6
    assert float(reference("(1 + x)^(1/x)", {"x": 5e-324})) == math.e
    assert float(reference("log(1 + exp(-x))*exp(x)", {"x": 2000.0})) == 1
    assert float(reference("x - 0.1", {"x": 0.1})) == pytest.approx(5.551115123125783e-18, abs=0)


def test_conditioning_excuses_an_error_and_points_without_a_value_are_left_out():
    assert error("x^2 - 2", "x^2 - 2", {"x": math.sqrt(2)}) < 1
    assert error("sqrt(x)", "0", {"x": -1.0}) is None
    assert error("sin(x)/x", "0", {"x": 0.0}) is None


def test_a_loss_beside_a_multiple_of_pi_is_found():
    assert worst("log(cos(x))", "log(cos(x))", {"x": (5, 7)}, 400)[0] > 1e4
