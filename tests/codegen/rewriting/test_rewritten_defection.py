from dataclasses import replace

import mpmath
import pytest
from smooth_models import BASE

import hedgepoint as hp
from codegen.rewriting import defection, search
from codegen.rewriting.defection import stable_defection
from derive.formula.syntax import parse

LOMAX = "1 - (1 + xi*backlog/s)^(-1/xi)"
CONJUGATE = "min(1, (sqrt(backlog + 1e16) - 1e8)*1e8)"


@pytest.mark.parametrize(
    ("formula", "form"),
    [
        (LOMAX, "-expm1(-log1p(xi*backlog/s)/xi)"),
        ("min(1, (1 - exp(k*x))/(1 - exp(-k*L)))", "min(1, expm1(-k*backlog)/expm1(-k*L))"),
        ("1 - exp(-(lead_time/s)^k)", None),
        ("1/(1 + exp(gamma*(x - x0)))", None),
    ],
)
def test_b_is_rewritten_only_if_it_loses_digits(formula, form):
    assert stable_defection(formula) == (form or formula)


def test_an_unproved_form_is_not_run(monkeypatch):
    monkeypatch.setattr(search, "best_form", lambda *_, **__: parse("-expm1(-log1p(k*backlog)/k)*(1 - 1e-30)"))
    assert defection._searched(formula := "1 - (1 + k*backlog)^(-1/k)") == formula


def test_the_evaluator_runs_the_rewritten_form(tmp_path):
    """A standalone file cannot turn to more precision, so only the form can make it right."""
    model = replace(BASE, defection=hp.Formula(CONJUGATE))
    [path] = hp.generate(model, "numpy", tmp_path / "conjugate.py")
    exec(path.read_text(encoding="utf-8"), names := {"__name__": "conjugate"})
    linear = hp.evaluate(replace(BASE, defection=hp.Formula("min(1, backlog/2)")), "numpy")
    assert names["evaluate"]()["profit"] == pytest.approx(linear.profit, rel=1e-12)


def test_the_audit_of_a_model_reports_on_b():
    found = hp.audit(replace(BASE, defection=hp.Formula(LOMAX, {"xi": 1e-13, "s": 3})), "numpy")
    written, text = found.defection.as_written, "\n".join(found.findings)
    depth = mpmath.mpf(written.worst.input["backlog"])
    assert float(written.worst.reference) == pytest.approx(-mpmath.expm1(-depth / 3), rel=1e-12)
    assert 1e-4 < written.largest_absolute_error < 1e-2 and written.stable.largest_absolute_error < 1e-15
    assert "magnifies the rounding" in text and text.count("-expm1(-log1p(xi*backlog/s)/xi)") == 2
    assert found.as_dict()["defection"]["as_written"]["stable"]["proved"]
    assert hp.audit(BASE, "numpy", "demand.high", [1.4]).defection is None


def test_a_tower_of_expm1_can_be_solved_in_more_precision():
    gompertz = hp.Formula("1 - exp(-a/c*(exp(c*backlog) - 1))", {"a": 0.3, "c": 1e-12})
    assert hp.compile(replace(BASE, defection=gompertz), "mpmath").defection(-1e30) == 1
