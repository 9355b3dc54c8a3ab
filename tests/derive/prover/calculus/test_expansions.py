"""Limits of random formulas, against mpmath's values far out."""

from random import Random

import sympy as sp
from mpmath import mp

from derive.prover.algebra.branching import Case
from derive.prover.calculus.expansions import Approach
from derive.prover.calculus.growth import Intractable, in_each_ordering

x = sp.Symbol("x", real=True)
HALF = sp.S.Half
# Each takes a positive function to a positive one.
STEPS = (
    *(lambda f, g: f + g, lambda f, g: f * g, lambda f, g: f / g, lambda f, g: sp.sqrt(f), lambda f, g: f**3),
    *(lambda f, g: sp.atan(f), lambda f, g: sp.tanh(f), lambda f, g: sp.erf(f), lambda f, g: sp.exp(f / (1 + g + f))),
    *(lambda f, g: sp.log(1 + f / (1 + f)), lambda f, g: sp.asin(f / (1 + f)), lambda f, g: sp.cos(1 / (1 + f))),
    lambda f, g: sp.gamma(f + HALF) / sp.gamma(f + 1),
)


def formula(random, depth):
    if not depth:
        return random.choice((x, x + 2, 1 / x, 3 / x**2, sp.sqrt(x), HALF + 1 / x))
    return random.choice(STEPS)(formula(random, depth - 1), formula(random, random.randrange(depth)))


def limit(expression):
    [(_, value)] = in_each_ordering(lambda scale: Approach(x, sp.oo, -1).limit(expression, scale), Case())
    return value


def agrees(expression, value):
    with mp.workdps(1000):
        near, far = map(sp.lambdify(x, expression, "mpmath"), (mp.mpf(10) ** 20, mp.mpf(10) ** 40))
        if value.is_infinite:
            return far / near > 2 and far * sp.sign(value) > 0
        exact = mp.mpf(value.evalf(100))
        return abs(far - exact) <= abs(near - exact) / 2 + 1e-80


def check(random):
    """How many were checked of a limit, and of the one that is left when it is taken away and the rest magnified."""
    expression = formula(random, 3)
    for count in range(2):
        if isinstance(value := limit(expression), Intractable):
            return count
        assert agrees(expression, value), (expression, value)
        expression = expression / x if value.is_infinite else (expression - value) * x ** random.randint(1, 2)
    return 2


def test_a_limit_is_where_the_values_go():
    random = Random(0)
    assert sum(check(random) for _ in range(20)) >= 36


def test_the_comparison_with_values_can_fail():
    assert not agrees(x * sp.atan(1 / x), sp.Integer(2)) and not agrees(1 + 1 / x, sp.oo)
