"""The adjoint against finite differences, and its conventions where a derivative is a matter of choice."""

import mpmath
import numpy as np
import pytest
from program_interpreter import DIGITS, interpret
from program_runners import Runner
from random_programs import SIZES, random_gradient, random_program, random_rows

from codegen.ir.adjoint import gradient
from codegen.ir.operations import exp, frozen, larger, magnitude, masked, smaller, tangent
from codegen.ir.program import Program


@pytest.mark.parametrize("seed", range(24))
def test_a_random_gradient_agrees_with_central_differences(seed):
    program, row = random_program(seed, differentiable=True), random_rows(seed)[0]
    derivatives, chance = interpret(random_gradient(seed), SIZES, row), np.random.default_rng(seed)
    slopes = []
    with mpmath.workdps(DIGITS):
        step = mpmath.mpf(10) ** -17
        for name, value in row.items():
            direction = chance.uniform(1, 2, np.shape(value))
            moved = (row | {name: value + sign * step * direction} for sign in (1, -1))
            ahead, behind = (interpret(program, SIZES, own)["objective"] for own in moved)
            slopes.append((ahead - behind) / (2 * step))
            assert abs(np.sum(direction * derivatives[f"by_{name}"]) - slopes[-1]) < 1e-25, name
    assert any(slopes)


def differentiated(objective_of):
    """A program with inputs `a` and `u`, whose outputs are `objective`, `by_a` and `by_u`."""
    program = Program()
    i = program.axis("i")
    a, u = program.input("a"), program.input("u", i)
    program.output("objective", objective_of(program, i, a, u))
    for symbol, derivative in gradient(program, program.outputs["objective"], [a, u]).items():
        program.output(f"by_{symbol}", derivative, *program.axes[symbol])
    program.prune()
    return program


def last_round(program, i, a, u):
    power = program.carried_real("power")
    with program.loop({power: a}) as state:
        product = program.let("product", power * a)
        state.again, state.later = power < 8, {power: product}
    return product


# The objective, then at a = 2 and u = [1, 2, 4] its value and its derivatives by a and by u.
CONVENTIONS = {
    "larger follows the first": (lambda p, i, a, u: p.sum("s", larger(a, u), i), 8, 2, [0, 0, 1]),
    "smaller follows the first": (lambda p, i, a, u: p.sum("s", smaller(a, u), i), 5, 2, [1, 0, 0]),
    "magnitude rises from 0": (lambda p, i, a, u: magnitude(a - 2), 0, 1, [0, 0, 0]),
    "frozen is constant": (lambda p, i, a, u: a * frozen(a), 4, 2, [0, 0, 0]),
    "tangent lends derivatives": (lambda p, i, a, u: tangent(a, p.sum("s", u**2, i)), 2, 0, [2, 4, 8]),
    "an extreme is constant": (lambda p, i, a, u: a * p.max("m", u, i), 8, 4, [0, 0, 0]),
    "a mask is constant": (lambda p, i, a, u: masked(p.let("m", a >= 2), 3 * a), 6, 3, [0, 0, 0]),
    "a fill is constant": (lambda p, i, a, u: p.sum("s", p.take("t", u, i.index + 1, 9), i), 15, 0, [0, 1, 1]),
    "a carry is constant": (last_round, 16, 8, [0, 0, 0]),
}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_a_convention(name):
    objective_of, *expected = CONVENTIONS[name]
    assert list(interpret(differentiated(objective_of), SIZES, {"a": 2, "u": [1, 2, 4]}).values()) == expected


@pytest.mark.parametrize("transposed", [False, True])
def test_the_gradient_through_accumulate_agrees_with_central_differences(transposed):
    def objective_of(program, i, a, u):
        node, t = program.quadrature(), program.tables["abscissa"]
        integral = program.accumulate("integral", program.let("integrand", exp(a * u * t)), transposed)
        return program.sum("total", t * integral**2, i, node)

    point, step = np.array([0.7, 0.3, -1.1, 0.9]), 1e-5
    points = [point, *(point + step * np.eye(4)), *(point - step * np.eye(4))]
    runner = Runner({"solve": differentiated(objective_of)}, "numpy", SIZES)
    here, *moved = runner("solve", [{"a": a, "u": u} for a, *u in points])
    ahead, behind = np.reshape([own["objective"] for own in moved], (2, 4))
    np.testing.assert_allclose([here["by_a"], *here["by_u"]], (ahead - behind) / (2 * step), rtol=1e-8)
