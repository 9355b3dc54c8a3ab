import pytest
from sympy import exp, limit, symbols

from derive.model.algebra import limit_at_zero

t, a = symbols("t a")


@pytest.mark.parametrize("form", [(1 - exp(-a * t)) / (3 * t), exp(a * t) / t**2 - 1 / t**2 - a / t, exp(t) + a])
def test_the_limit_is_sympys(form):
    assert limit_at_zero(form, t) == limit(form, t, 0)


@pytest.mark.parametrize("form", [(exp(t) - 1) / t**2, exp(t) / (t + t**2)])
def test_a_pole_is_refused(form):
    with pytest.raises(ValueError, match="no finite limit"):
        limit_at_zero(form, t)
