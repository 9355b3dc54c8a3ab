"""`formulas`, against the evaluator at other numbers than the model's own."""

from dataclasses import replace
from random import Random

import mpmath
import pytest
import sympy as sp
from paths import CASES, EXAMPLES

import hedgepoint as hp
from numeric import input_keys
from numeric.results import entries

MEASURES = {
    "square": "mean(x^2*exp(x/3))",
    "late": "probability(lead_time > 1) + source_starts.0",
    "sine": "mean(sin(x))",
}


@pytest.mark.parametrize("name", ["two_subcontractors", "best_bands", "unbounded_backlog", "lost_sales"])
def test_the_formulas_hold_wherever_their_conditions_do(name):
    model, random = replace(hp.load(CASES / f"{name}.toml"), measures=MEASURES), Random(0)
    keys = ["source.0.capacity", "inventory.holding_cost", "demand.rate" if model.unreliable else "demand.high"]
    found, tried = hp.formulas(model, keys), 0
    assert list(found.measures) == ["square", "late"] and "no closed form" in found.left_out["sine"]
    for _ in range(40):
        values = {key: input_keys.get(model, key) * random.uniform(0.8, 1.2) for key in keys}
        point = {found.symbols[key]: sp.Float(value, 30) for key, value in values.items()}
        if tried < 3 and all(own.xreplace(point) for own in found.conditions):
            evaluator, tried = hp.compile(input_keys.changed(model, values), "numpy"), tried + 1
            exact = dict(entry for key, value in found.results.items() for entry in entries(key, value))
            exact |= {f"measures.{key}": value for key, value in found.measures.items()}
            results = evaluator().flat()
            for key, formula in exact.items():
                assert float(formula.xreplace(point)) == pytest.approx(results[key], rel=1e-10, nan_ok=True), key
            densities = [float(own.xreplace(point | {found.x: sp.Float(0.3)})) for own in found.densities]
            assert densities == pytest.approx(evaluator.densities(0.3), rel=1e-10)
    assert tried == 3


def test_the_densities_and_the_masses_sum_to_one():
    found = hp.formulas(hp.load(EXAMPLES / "lost_sales.toml"), {"policy.low.0": "Z", "policy.high.0": "Z"})
    (upper, top), (lower, bottom) = found.masses
    assert (upper, lower) == (sp.Symbol("Z", real=True), 0)
    values = {upper: 7}
    density = sp.lambdify(found.x, sum(found.densities).xreplace(values), "mpmath")
    assert float(mpmath.quad(density, [0, 1.5, 7]) + (top + bottom).xreplace(values)) == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(
    ("example", "symbols", "message"),
    [
        ("sigmoid", (), "sigmoid.toml: model: there is no closed form, since B is not in steps"),
        ("starter", ["demand.hihg"], "Did you mean demand.high"),
        ("starter", {"demand.high": "x"}, "x is the surplus"),
        ("starter", {"demand.high": "d", "demand.low": "d"}, "one finite value"),
        ("starter", 3, "must be a mapping or a list"),
    ],
)
def test_refusals(example, symbols, message):
    with pytest.raises(hp.InputError, match=message):
        hp.formulas(hp.load(EXAMPLES / f"{example}.toml"), symbols)
