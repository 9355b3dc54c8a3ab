"""Each entry of the table of functions, in everything that reads it, against mpmath's function of that name."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp
from processes import altered_copy

from codegen.ir.operations import lowered
from codegen.ir.program import Program
from codegen.products import print_programs
from codegen.rewriting.errors.arithmetic import in_float64
from codegen.rewriting.errors.reference import true_value
from codegen.runtime.mpmath_runtime import Arithmetic
from derive.formula.functions import FUNCTIONS
from derive.formula.language import to_sympy
from derive.formula.syntax import parse, parse_entry
from derive.formula.tree import check_size
from derive.prover.enclosure import Enclosure, Undefined

NAMES = [
    name for name, function in FUNCTIONS.items() if function.allowed == "anywhere" and len(function.arguments) == 1
]
POINTS = (-1.75, -0.75, 0.25, 0.75, 1.75)
UNLIKE_MPMATH = {"log2": math.log2, "cbrt": np.cbrt, "abs": abs, "ceiling": math.ceil}
UNLIKE_MPMATH |= {"normpdf": mpmath.npdf, "normcdf": mpmath.ncdf, "logistic": mpmath.sigmoid}


def truths(name):
    """Each point's value, or None where there is no real one."""
    for point in POINTS:
        try:
            value = (UNLIKE_MPMATH.get(name) or getattr(mpmath, name))(point)
        except ValueError:
            value = 1j
        yield point, None if value.imag else float(value.real)


def agrees(value, truth):
    return math.isnan(value) if truth is None else float(value) == pytest.approx(truth, rel=1e-14)


@pytest.mark.parametrize("name", NAMES)
def test_the_parser_and_the_audit(name):
    tree = parse(f"{name}(x)")
    for point, truth in truths(name):
        assert agrees(check_size(parse(f"{name}({point})"), parse_entry)[0], truth)
        assert agrees(in_float64(tree, {"x": point})[tree], truth)
        assert agrees(true_value(tree, {"x": point}), truth)


@pytest.mark.parametrize("name", NAMES)
def test_sympy_and_the_prover(name):
    x = sp.Symbol("x", real=True)
    expression, traits = to_sympy(f"{name}(x)"), FUNCTIONS[name].traits
    known = [(point, truth) for point, truth in truths(name) if name != "gamma" or point > 0]  # the prover's domain
    for point, truth in known:
        at = Enclosure({x: sp.Rational(point)}, 100)
        if truth is None:
            with pytest.raises(Undefined):
                at.value(expression)
        else:
            assert agrees(expression.subs(x, point), truth)
            assert agrees(at.ball(expression), truth) and at.ball(expression).rad() < 1e-25
    values = dict(pair for pair in known if pair[1] is not None)
    assert "rising" not in traits or list(values.values()) == sorted(values.values())
    assert "falling" not in traits or list(values.values()) == sorted(values.values(), reverse=True)
    assert "odd" not in traits or values[-0.75] == -values[0.75]
    assert not {"positive", "nonnegative"} & set(traits) or min(values.values()) > 0


@pytest.mark.parametrize("target", ["numpy", "mpmath"])
def test_a_generated_program(target):
    program, names = Program(), {}
    x = program.input("x")
    for name in NAMES:
        program.output(name, lowered(to_sympy(f"{name}(x)"), {sp.Symbol("x", real=True): x}))
    program.prune()
    exec(print_programs({"solve": program}, target), names)
    for name in NAMES:
        for point, truth in truths(name):
            mp = Arithmetic(30)
            with np.errstate(all="ignore"):
                found = names["solve"](np.array([point])) if target == "numpy" else names["solve"](mp, mp.mpf(point))
            assert agrees(np.ravel(found[name])[0], truth), name


def test_one_new_entry_is_enough(tmp_path):
    entry = '_ENTRIES = (\n    Function("sigmoid", "1/(1 + exp(-t))"),'
    script = """
import hedgepoint as hp

def profit(formula):
    firm = hp.Demand(1.5, 0.3, 0.05, 0.05), [hp.Source("plant", 0.6, 3)], hp.Staircase(formula, {}, 5, 1), 0.1
    return hp.evaluate(hp.Model(*firm, policy=hp.Policy([4], [4])), "numpy").profit

assert profit("sigmoid(backlog - 2)") == profit("1/(1 + exp(2 - backlog))")
assert hp.verify(hp.Claim("sigmoid(x) + sigmoid(-x)", "1")).summary == "1 proved"
assert hp.audit_expression("sigmoid(x)", {"x": (1, 2)}, samples=20).largest_error < 1e-15
"""
    copy = altered_copy(tmp_path, "derive/formula/functions.py", "_ENTRIES = (", entry)
    finished = subprocess.run([sys.executable, "-c", script], cwd=copy, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
