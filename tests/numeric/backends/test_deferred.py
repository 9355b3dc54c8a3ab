"""The default backend compiles only for enough work, and a formula's numbers need no new program."""

import runpy
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from paths import CASES

import hedgepoint as hp
from codegen import products
from codegen.spec import Spec
from derive.support.errors import Fault
from numeric.backends import backend, c_backend, deferred, options
from numeric.evaluator import backend_in_use

MODEL = hp.load(CASES / "single_plant.toml")


@pytest.fixture
def builds(monkeypatch):
    """The libraries that are asked for, as if the cache had none."""
    asked, library = [], c_backend._library
    monkeypatch.setattr(options, "is_compiled", lambda *_: False)
    monkeypatch.setattr(deferred, "_work_done", Counter())
    monkeypatch.setattr(c_backend, "_library", lambda *source: asked.append(source) or library(*source))
    return asked


def test_one_row_does_not_wait_for_the_compiler(builds, cli):
    evaluator = hp.compile(MODEL)
    assert evaluator().profit == hp.evaluate(MODEL).profit == hp.evaluate(MODEL, "numpy").profit
    assert evaluator.jacobian("profit") and evaluator.regions() and "numpy" in repr(evaluator)
    assert cli("run", CASES / "single_plant.toml", "--json").json["generate"]["backend"] == "numpy"
    assert not builds


@pytest.mark.parametrize(
    "work",
    [
        lambda evaluator: evaluator(holding_cost=np.linspace(0, 1, 20_000)),
        lambda evaluator: [evaluator() for _ in range(200)],
        lambda evaluator: evaluator.backend,
    ],
    ids=["a batch", "many calls", "asking"],
)
def test_more_work_is_compiled_for(builds, work):
    evaluator = hp.compile(MODEL)
    before = evaluator().profit
    work(evaluator)
    assert builds and backend_in_use(evaluator) == "c"
    assert evaluator().profit == hp.evaluate(MODEL, "c").profit == pytest.approx(before, rel=1e-14)


def test_a_library_in_the_cache_serves_from_the_first_row():
    hp.compile(MODEL, "c")
    assert backend_in_use(hp.compile(MODEL)) == "c"


def test_a_compiler_that_fails_late_leaves_numpy_with_a_warning(builds, monkeypatch):
    def broken(*source):
        raise options.CompilerError("the compiler broke late")

    monkeypatch.setattr(c_backend, "_library", broken)
    evaluator, costs = hp.compile(MODEL), np.linspace(0, 1, 20_000)
    with pytest.warns(hp.HedgepointWarning, match="broke late, so the slower NumPy"):
        found = evaluator(holding_cost=costs).profit
    assert evaluator.backend == "numpy"
    np.testing.assert_array_equal(found, hp.compile(MODEL, "numpy")(holding_cost=costs).profit)


def template(formula):
    return products.template(Spec("formula", formula))


@pytest.mark.parametrize(
    ("formula", "kept"),
    [
        ("0.9*(1 - exp(-(backlog/3)^1.5))", "a*(1 - exp(-(backlog/b)^c))"),
        ("backlog^2/(backlog^2 + 2.5) + 0*x", "backlog^2/(backlog^2 + a) + 0*x"),
        ("min(backlog^0.5/4, backlog^(1/3), 4*backlog)", "min(backlog^0.5/a, backlog^(1/3), a*backlog)"),
        ("1 - (1 - exp(-backlog/3))/(backlog/3)", "1 - (1 - exp(-backlog/a))/(backlog/a)"),
        ("1 - (1 - exp(-3*backlog^1.5))/(3*backlog^1.5)", "1 - (1 - exp(-a*backlog^1.5))/(a*backlog^1.5)"),
        ("if(x < -2.5, 0.7, 0.2)", "piecewise(x < -a, b, c)"),
        ("if(backlog/3 > 0.1, 0.7, floor(0.4*backlog))", "piecewise(backlog/3 > 0.1, a, floor(0.4*backlog))"),
    ],
)
def test_which_numbers_become_inputs(formula, kept):
    spec, literals = template(formula)
    text = spec.formula
    for name, letter in zip(literals, "abc", strict=False):
        text = text.replace(name, letter)
    assert sorted(text) == sorted(kept)


@pytest.mark.parametrize("formula", ["(exp(-backlog/2) - 1 + 0.5*backlog)/backlog^2", "0.5*((x + 1e9) - 1e9)/(x - 2)"])
def test_a_formula_whose_numbers_cancel_keeps_them(formula):
    assert template(formula) == (Spec("formula", formula), {})


def test_another_literal_runs_the_same_program_with_its_own_value(monkeypatch):
    def with_b(formula, **parameters):
        return replace(MODEL, defection=hp.Formula(formula, parameters))

    named = hp.compile(with_b("1/(1 + exp(gamma*(x - x0)))", gamma=0.5, x0=-3), "numpy")
    hp.evaluate(with_b("1/(1 + exp(0.5*(x + 3)))"), "numpy")
    monkeypatch.setattr(products, "print_programs", lambda *_: pytest.fail("a second program was generated"))
    evaluator = hp.compile(with_b("1/(1 + exp(0.7*(x + 2)))"), "numpy")
    expected = named(parameters={"gamma": 0.7, "x0": -2})
    assert evaluator().flat() == pytest.approx(expected.flat(), rel=1e-11, nan_ok=True)
    assert abs(expected.profit - named().profit) > 1e-3
    with pytest.raises(hp.InputError, match="is not an input"):
        evaluator(literal_0=0.1)


def test_a_formula_is_run_as_typed_if_its_template_is_refused(monkeypatch):
    generated = backend.generated

    def refusing(spec, *others):
        if spec.literals:
            raise hp.InputError(Fault("defection.formula", "has no series"))
        return generated(spec, *others)

    model = replace(MODEL, defection=hp.Formula("1/(1 + exp(0.5*(x + 3)))"))
    expected = hp.evaluate(model, "numpy").profit
    monkeypatch.setattr(backend, "generated", refusing)
    assert hp.evaluate(model, "numpy").profit == pytest.approx(expected, rel=1e-11)


def test_a_standalone_file_keeps_the_literals(tmp_path):
    model = replace(MODEL, defection=hp.Formula("1/(1 + exp(0.5*(x + 3)))"))
    [file] = hp.generate(model, "numpy", tmp_path)
    assert "literal_" not in file.read_text(encoding="utf-8")
    assert runpy.run_path(str(file))["evaluate"]()["profit"] == pytest.approx(hp.evaluate(model).profit, rel=1e-11)
