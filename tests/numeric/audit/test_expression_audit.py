import math
import pickle
import subprocess

import numpy as np
import pytest
import sympy
from rewrite_judge import error, worst

from derive.support.errors import InputError
from numeric.audit import expressions
from numeric.audit.expressions import audit_expression

PAPER_Q = "((eta*b - 1)*exp(eta*b) - (eta*a - 1)*exp(eta*a))/eta^2"
QUADRATIC = "(-b + sqrt(b*b - 4*(a*c)))/(2*a)"


@pytest.mark.parametrize(
    ("text", "ranges", "form"),
    [
        ("exp(x) - 1", {"x": (-0.5, 0.5)}, "expm1(x)"),
        ("sqrt(x + 1) - sqrt(x)", {"x": (1, 1e100)}, "1/(sqrt(x + 1) + sqrt(x))"),
        ("log(N + 1) - log(N)", {"N": (1, 1e40)}, "log1p(1/N)"),
        ("1/(x + 1) - 1/x", {"x": (1, 1e100)}, "-1/(x*(x + 1))"),
        ("1 - (1 - p)^n", {"p": (0, 0.5), "n": (1, 1000)}, "-expm1(n*log1p(-p))"),
        ("sqrt(x^2 + y^2)", {"x": (0, 1e200), "y": (0, 1e200)}, "hypot(x, y)"),
        ("1 - erf(x)", {"x": (0, 20)}, "erfc(x)"),
        ("log(cos(x))", {"x": (5, 7)}, "log1p(-2*sin(x/2)^2)"),
    ],
)
def test_the_form_is_the_one_that_a_person_would_write(text, ranges, form):
    stable = audit_expression(text, ranges, samples=300).stable
    assert (stable.expression, stable.proved, stable.series, stable.exceptions) == (form, True, (), ())


@pytest.mark.parametrize(
    ("text", "ranges"),
    [
        ("(1 - cos(x))/x^2", {"x": (-10, 10)}),
        ("exp(x)/(exp(x) - 1)", {"x": (-715, 715)}),
        ("x - x^2*log(1 + 1/x)", {"x": (1, 1e100)}),
        ("atan(N + 1) - atan(N)", {"N": (1, 1e100)}),
        ("(1 - rho)*rho^K/(1 - rho^(K + 1))", {"rho": (0.01, 5), "K": (1, 1000)}),
        (QUADRATIC, {"a": (-1e6, 1e6), "b": (-1e9, 1e9), "c": (-1e6, 1e6)}),
        (PAPER_Q, {"eta": (-1, 1), "a": (0, 1), "b": (2, 5)}),
        ("rho/(1 - rho) - (K + 1)*rho^(K + 1)/(1 - rho^(K + 1))", {"rho": (0.01, 5), "K": (1, 1000)}),
        ("normpdf(z)/(1 - normcdf(z))", {"z": (-5, 50)}),
    ],
    ids=["series", "overflow", "infinity", "atan", "blocking", "long-quadratic", "long-Q", "long-queue", "long-hazard"],
)
def test_the_form_satisfies_an_independent_judge(text, ranges):
    found = audit_expression(text, ranges, samples=300)
    assert found.verdict == "bad formula" and found.stable.proved
    assert worst(text, found.stable.expression, ranges, 500, 0)[0] <= 16 < error(text, text, found.worst.input)
    assert sum(found.histogram.values()) + found.undefined == 300 == len(found.stable.ulps) + found.undefined


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("text", "ranges"),
    [
        ("log(cos(x))", {"x": (5, 7)}),
        ("log(x*x - 6*x + 10)", {"x": (-1e6, 1e6)}),
        ("sqrt(1 - sin(x))", {"x": (0, 1000)}),
        ("1 - exp(-((x - 30)^2 + (y - 70)^2)/2)", {"x": (0, 100), "y": (0, 100)}),
        ("log(1 + (x - 30)^2 + (y - 71)^2)", {"x": (0, 1000), "y": (0, 1000)}),
        ("1 - cos(x)*cos(y)", {"x": (5, 7), "y": (5, 7)}),
        ("sqrt(exp(709.79*sin(x)*sin(y)))", {"x": (0, 3), "y": (0, 3)}),
        ("piecewise(abs(x - 0.3) < 1e-6 and abs(y - 0.6) < 1e-6, (1e17 + x) - 1e17, x)", {"x": (0, 1), "y": (0, 1)}),
    ],
)
def test_a_loss_at_a_tangency_is_found(text, ranges, seed, monkeypatch):
    monkeypatch.setattr(expressions, "best_form", lambda sampler, **_: sampler.tree)
    found = audit_expression(text, ranges, seed=seed)
    assert found.verdict == "bad formula" and error(text, text, found.worst.input) > 100


@pytest.mark.parametrize(
    ("text", "ends", "verdict", "does"),
    [("expm1(x)/x", (-1, 1), "accurate", None), ("x^2 - 2", (1, 2), "ill-conditioned", "cancels")],
)
def test_no_form_is_offered_where_none_is_needed(text, ends, verdict, does):
    found = audit_expression(text, {"x": ends}, samples=200)
    assert (found.verdict, found.culprit and found.culprit.does, found.stable) == (verdict, does, None)


def offering(monkeypatch, form):
    monkeypatch.setattr(expressions, "best_form", lambda sampler, **_: expressions.parse(form))


@pytest.mark.parametrize("form", ["x", "piecewise(abs(x - 0.3) < 1e-9, 1e30, expm1(x))"])
def test_a_form_that_is_worse_somewhere_is_not_offered(form, monkeypatch):
    offering(monkeypatch, form)
    found = audit_expression("exp(x) - 1", {"x": (1e-9, 1)})
    assert found.stable is None and "No stable form is offered" in found.findings[-1]


def test_a_form_that_samples_cannot_fault_is_still_not_called_proved(monkeypatch):
    offering(monkeypatch, "expm1(x)*(1 + 1e-30*x)")
    found = audit_expression("exp(x) - 1", {"x": (-1, 1)}, samples=100)
    assert found.stable.largest_excess < 2 and not found.stable.proved and "NOT PROVED" in "".join(found.findings)


def test_a_partial_repair_says_so(monkeypatch):
    offering(monkeypatch, "piecewise(x < 1e-4, expm1(x), exp(x) - 1)")
    assert "PARTIAL REPAIR" in "".join(audit_expression("exp(x) - 1", {"x": (0, 1)}, samples=500).findings)


def test_the_report_says_where_the_form_takes_a_limit():
    found = audit_expression("1 - (1 - p)^n", {"p": (0, 1), "n": (1, 50)}, samples=100)
    assert found.stable.exceptions == ("1 - p",) and "Where 1 - p = 0" in "".join(found.findings)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("text", "ranges", "point"),
    [
        ("1 - (1 - p*q)^n", {"p": (0, 1.0000001), "q": (0, 1), "n": (2, 5)}, {"p": 1.0000001, "q": 1.0, "n": 2.0}),
        ("sqrt(abs(x - 3) + abs(y - 7)) - sqrt(abs(x - 3))", {"x": (0, 1e9), "y": (0, 10)}, {"x": 3.0, "y": 7.0}),
    ],
)
def test_the_form_has_a_value_at_an_isolated_point_where_the_original_has(text, ranges, point):
    assert error(text, audit_expression(text, ranges, samples=200).stable.expression, point) < 16


def test_a_sympy_expression():
    x = sympy.Symbol("x")
    assert audit_expression((sympy.exp(x) - 1) / x, {x: (-1, 1)}, samples=100).stable.expression == "expm1(x)/x"


def test_the_numpy_and_c_of_a_form_give_its_values(tmp_path):
    text, ranges = "1 - (1 - exp(-lambda*double))/(lambda*double)", {"double": (1, 50), "lambda": (0, 2)}
    found = audit_expression(text, ranges, samples=60)
    points = list(zip(*(own.tolist() for own in found.points.values()), strict=True))
    calls = "".join(f'printf("%a\\n", stable({a.hex()}, {b.hex()}));' for a, b in points)
    (tmp_path / "f.c").write_text(f"{found.stable.c}\n#include <stdio.h>\nint main(void) {{ {calls} }}\n")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "f.c", "-o", "f", "-lm"], cwd=tmp_path, check=True)
    in_c = list(map(float.fromhex, subprocess.check_output([tmp_path / "f"], text=True).split()))
    exec(found.stable.numpy, names := {})
    truth = [float(sympy.N(sympy.hyper((1,), (3,), -(z := sympy.Float(a, 30) * b)) * z / 2, 30)) for a, b in points]
    for values in (in_c, names["stable"](*found.points.values())):
        assert np.asarray(values) == pytest.approx(truth, rel=4e-15, abs=1e-322)


def test_the_command(cli, tmp_path):
    words = "audit", "--expression", "(exp(k*x) - 1)/x", "--range", "x=-1:1", "--range", "k=0.3"
    done = cli(*words, "--json", "--tolerance", "1e-12", "--out", tmp_path)
    assert done.status == 1 and done.json["worst"]["ulps"] > 1e12 and done.json["stable"]["unexcused"] == 0
    assert (tmp_path / "errors.png").stat().st_size and (tmp_path / "errors.csv").read_text().startswith("k,x,ulps")
    assert done.json["stable"]["proved"] and done.json["stable"]["series"][0]["remainder"] < 1e-15
    assert all(own in cli(*words).out for own in ("exp(k*x) - 1 cancels", "Proved equal", "np.expm1", "double stable"))


@pytest.mark.parametrize(
    ("text", "ranges", "message"),
    [
        ("x + y", {"x": (0, 1)}, "y: has no range"),
        ("x", {"x": (1, 0)}, "not a range"),
        ("x", {"x": (0, math.inf)}, "not a range"),
        ("x", {"x": (0, 1), "z": (0, 1)}, "not in the expression"),
        ("sqrt(x)", {"x": (-2, -1)}, "no finite real value"),
        ("open(x)", {"x": (0, 1)}, "not a known function"),
        (3, {}, "must be text"),
    ],
)
def test_bad_input(text, ranges, message):
    with pytest.raises(InputError, match=message):
        audit_expression(text, ranges, samples=20)
