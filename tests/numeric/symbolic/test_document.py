"""The closed form of a model, and the derivation as a document."""

import json
import shutil
import subprocess
from dataclasses import replace
from random import Random

import pytest
import sympy as sp
from paths import CASES

import hedgepoint as hp
from derive.measures.definitions import SCALAR_KEYS
from derive.two_state.exact_solution import ClosedForm
from derive.two_state.steady_state import derive_steady_state
from numeric import input_keys
from numeric.symbolic.document import derive
from numeric.symbolic.exact_model import as_firm, why_no_closed_form

IN_STEPS = [path for path in sorted(CASES.glob("*.toml")) if not why_no_closed_form(hp.load(path))]


@pytest.mark.parametrize("path", IN_STEPS, ids=lambda path: path.stem)
def test_the_closed_form_agrees_with_the_reference(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    solved = ClosedForm(as_firm(hp.load(path), {}), derive_steady_state())
    for key, result in ((key, solved.result(key)) for key in SCALAR_KEYS):
        value = -sp.oo if expected[key] is None else expected[key]
        assert float(result.evalf(30, maxn=1000)) == pytest.approx(float(value), rel=1e-11, abs=1e-300), key


@pytest.mark.parametrize("name", ["two_subcontractors", "best_bands", "unreliable_plant", "lost_sales"])
def test_the_documents_profit_holds_wherever_its_conditions_do(name):
    model, random = hp.load(CASES / f"{name}.toml"), Random(0)
    profit, conditions, own = (step.equations for step in derive(model).steps[-3:])
    formula = profit[0].rhs.subs([each.args for each in profit[1:]])
    keys = [key for key in input_keys.keys(model) if key.startswith("policy") and abs(input_keys.get(model, key)) < 1e9]
    moves = (dict(zip(keys, [random.choice((0, 0, 0.25, -0.25)) for _ in keys], strict=True)) for _ in range(300))
    tried = set()
    for move in moves:
        point = {
            each.lhs: sp.Rational(str(each.rhs)) + sp.Rational(step)
            for each, step in zip(own, move.values(), strict=False)
        }
        if len(tried) < 6 and all(condition.xreplace(point) for condition in conditions):
            moved = input_keys.changed(model, dict(zip(keys, map(float, point.values()), strict=True)))
            assert float(formula.xreplace(point)) == pytest.approx(hp.evaluate(moved).profit, rel=1e-10)
            tried.add(moved.policy)
    assert len(tried) > 2


def test_each_format_has_the_steps_and_the_papers_numbers(cli):
    text, markdown, latex = (cli("derive", "--format", format).out for format in ("text", "markdown", "latex"))
    assert "eta = -lambda_LH/Delta^L - lambda_HL/Delta^H" in text and "FAILS" not in text
    assert markdown.count("$$") % 2 == 0 and r"\lambda_{HL}" in markdown
    assert latex.startswith(r"\documentclass") and latex.endswith("\\end{document}\n") and latex.isascii()
    assert all("(48), (49), (54), (55)" in each for each in (text, markdown, latex))
    assert cli("derive", "--json").json["steps"][0]["equations"][0]["latex"]


def test_a_model_with_no_policy_gets_no_closed_form():
    assert "has no policy" in str(derive(replace(hp.load(CASES / "lost_sales.toml"), policy=None)))


def awkwardly_named():
    model = hp.load(CASES / "two_subcontractors.toml")
    names = [r"R&D_100% \input{x} #1 ~^$", "Koç | <b>*η*</b>", "[工場]"]
    return replace(model, sources=[replace(each, name=name) for each, name in zip(model.sources, names, strict=True)])


def test_a_users_names_are_never_markup():
    document = derive(awkwardly_named())
    assert r"R\&D\_100\% \textbackslash{}input\{x\} \#1" in document.render("latex")
    assert r"Koç \| &lt;b>\*η\*" in document.render("markdown")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    (tmp_path / "derivation.tex").write_text(derive(awkwardly_named()).render("latex"))
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "derivation.tex"], cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_smooth_model_shows_its_integral_of_eta():
    step = derive(hp.load(CASES.parent.parent / "examples/linear.toml")).steps[-1]
    eta, integral = (each.rhs for each in step.equations)
    [x] = eta.free_symbols
    assert (integral.diff(x) - eta).subs(x, -1) == 0 and "quadrature" in step.reason


@pytest.mark.parametrize(
    "settings", [["source.0.capacity=2", "policy.high.0=6"], ["policy.low.0=inf", "policy.high.0=inf"]]
)
def test_no_closed_form_is_given_where_x_does_not_stop_in_the_low_state(cli, settings):
    model = CASES / "single_plant.toml"
    finished = cli("derive", model, *(f"--set={own}" for own in settings))
    assert finished.status == 0 and "No closed form" in finished.out
