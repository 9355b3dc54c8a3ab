"""The check of `run`: it accepts the reference cases, and objects to any result that is off."""

import json
import math

import numpy as np
import pytest
from paths import CASES, EXAMPLES
from smooth_models import SHAPES

import hedgepoint as hp
from numeric.independent.balance import FINE
from numeric.independent.comparison import compare
from numeric.independent.meanings import second_solution
from numeric.independent.motion import Motion
from numeric.independent.plain_formulas import Evaluation, read
from numeric.results import Results, entries

REFERENCES = sorted(path.with_suffix("") for path in CASES.glob("*.json"))


@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.name)
def test_the_second_solution_agrees_with_the_reference_cases(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    model = hp.load(path.with_suffix(".toml"))
    levels = hp.evaluate(model, "numpy")  # a case gives a root to too few digits to integrate up to
    with np.errstate(all="ignore"):
        found = second_solution(Motion(model), levels.lower_level, levels.upper_level, FINE).values
    flat = dict(entry for key, value in expected.items() for entry in entries(key, value))
    assert len(flat.keys() & found.keys()) >= 12
    for key in (key for key in flat.keys() & found.keys() if flat[key] is not None):
        assert found[key] == pytest.approx(flat[key], rel=1e-9, abs=1e-290), key


@pytest.mark.parametrize("name", ["own_measures", "bands", "unreliable_plant", "sigmoid"])
def test_any_one_result_that_is_off_by_a_millionth_is_caught(name):
    model = hp.load(EXAMPLES / f"{name}.toml")
    right = hp.evaluate(model, "numpy")
    assert (compare(model, right).wrong, compare(model, right).unchecked) == ({}, {})
    outputs = {"measures." + name: output for name, output in right._measures.items()}
    for key, value in right.flat().items():
        values = {name: np.array(own) for name, own in right._values.items()}
        output, _, source = outputs.get(key, key).partition(".")
        values[output][int(source) if source else ...] = value * (1 - 1e-6) or 1e-6 if math.isfinite(value) else 1
        altered = Results({name: own[()] for name, own in values.items()}, measures=right._measures)
        wrong = compare(model, altered).wrong
        assert key in wrong or (key.endswith("er_level") and wrong), key


@pytest.mark.parametrize("name", ["triple root", "jump to a mass", "overflowing tail", "0/0 at zero", "table"])
def test_hard_shapes_raise_no_false_alarm(name):
    model = SHAPES[name].model
    found = compare(model, hp.evaluate(model, "numpy"))
    assert found.wrong == {} and len(found.differences) >= 16


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 2^-x^2", -4 + 2**-4),
        ("2^3^x/x/4", 64),
        ("√x·x² − ln(x)", 4 * math.sqrt(2) - math.log(2)),
        ("piecewise((1, x < 1 or x > 3), (log(8, x), not x = 3), (5, true))", 3),
        ("max(sech(x), acoth(x), 1e-1)", math.atanh(0.5)),
    ],
)
def test_the_second_reader_of_formulas(text, value):
    assert Evaluation(read(text), {"x": 2.0})() == pytest.approx(value, rel=1e-15)
