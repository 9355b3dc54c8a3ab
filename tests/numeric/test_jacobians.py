import random
from dataclasses import replace

import numpy as np
import pytest
from oracle import mp, solve_steps
from paths import CASES
from smooth_models import SHAPES
from step_models import random_model

import hedgepoint as hp
from numeric import input_keys
from numeric.results import entries

STEP = 2.0**-34


def flat(results):
    return dict(entry for key, value in results.items() for entry in entries(key, value))


def assert_slopes(found, measure, slope, true, unit=1):
    """An entry that cancels to 0 has no relative accuracy, so it is held to 1e-11 of the measure's own slopes."""
    floor = 1e-11 * abs(found.values[measure]) * max(1, found.condition(measure)) / abs(unit)
    assert slope == pytest.approx(float(true), rel=1e-9, abs=floor), measure


def check_against_oracle(model, backend, keys=None):
    found = hp.sensitivity(model, backend=backend)
    for key in keys or found.inputs:
        value = found.inputs[key]
        if value == 0:
            continue
        above, below = (flat(solve_steps(input_keys.changed(model, {key: value + step}))) for step in (STEP, -STEP))
        width = mp.mpf(value + STEP) - (value - STEP)
        for measure, slopes in found.slopes.items():
            if mp.isfinite(above[measure]):
                assert_slopes(found, measure, slopes[key], (above[measure] - below[measure]) / width, value)


@pytest.mark.parametrize("backend", ["c", "numpy"])
@pytest.mark.parametrize("kind", [{}, {"banded": True, "unreliable": True}])
def test_step_jacobians_match_differences_of_the_oracle(backend, kind):
    models = [model for seed in range(0, 24, 2) if solve_steps(model := random_model(seed, **kind))]
    assert len(models) >= 6
    for model in models:
        check_against_oracle(model, backend)


@pytest.mark.parametrize("backend", ["c", "numpy", "mpmath"])
@pytest.mark.parametrize("distance", [0, 1e-15, -1e-9, 1e-4])
def test_jacobians_are_stable_where_eta_vanishes(backend, distance):
    changes = {"source.0.capacity": 0.9 + distance, "policy.high.0": 5, "defection.levels.1": 0.45}
    check_against_oracle(input_keys.changed(hp.load(CASES / "eta_zero.toml"), changes), backend)


def test_a_huge_exponent_leaves_small_derivatives_their_digits():
    model = input_keys.changed(hp.load(CASES / "huge_exponent.toml"), {"source.0.capacity": 0.65, "policy.high.0": 950})
    check_against_oracle(model, "c")


SMOOTH = [
    "sigmoid",
    "threshold well above the root",
    "both levels are roots",
    "singular at zero",
    "jump to a mass",
    "table",
]


@pytest.mark.parametrize(("name", "backend"), [(name, "numpy") for name in SMOOTH] + [("sigmoid", "c")])
def test_smooth_jacobians_match_high_precision_differences(name, backend):
    model = SHAPES[name].model
    check_along_a_direction(replace(model, policy=hp.Policy(model.policy.low, (5, *model.policy.high[1:]))), backend)


def test_a_staircase_has_derivatives_for_its_formula_and_its_width():
    model = input_keys.changed(hp.load(CASES / "sigmoid_staircase.toml"), {"policy.high.0": 5})
    assert hp.sensitivity(model, "backlog").slopes["backlog"]["defection.step_width"] != 0
    check_along_a_direction(model, "numpy")


def check_along_a_direction(model, backend):
    found, draw, step = hp.sensitivity(model, backend=backend), random.Random(1), 1e-7
    direction = {key: draw.uniform(0.5, 1) * found.inputs[key] for key in input_keys.keys(model) if key in found.inputs}
    moved = [{key: found.inputs[key] + way * step * own for key, own in direction.items()} for way in (1, -1)]
    # Rounded to float64, the two points give the direction that was really taken.
    direction = {key: (mp.mpf(repr(moved[0][key])) - mp.mpf(repr(moved[1][key]))) / (2 * step) for key in direction}
    above, below = (hp.evaluate(input_keys.changed(model, values), digits=19).flat() for values in moved)
    for measure, slopes in found.slopes.items():
        if mp.isfinite(above[measure]):
            along = sum(slopes[key] * float(own) for key, own in direction.items())
            assert_slopes(found, measure, along, (mp.convert(above[measure]) - below[measure]) / (2 * step))


def test_at_a_tie_each_threshold_gets_the_derivative_of_its_own_side():
    model = hp.load(CASES / "two_subcontractors.toml")
    slopes = hp.sensitivity(model, "profit").slopes["profit"]

    def one_sided(key, step):
        moved = input_keys.changed(model, {key: input_keys.get(model, key) + step})
        return float((solve_steps(moved)["profit"] - solve_steps(model)["profit"]) / step)

    assert slopes["policy.low.0"] == pytest.approx(one_sided("policy.low.0", -STEP), rel=1e-8)
    assert slopes["policy.high.0"] == one_sided("policy.high.0", STEP) == 0


def test_a_batch_of_jacobians_has_the_batch_then_the_measure_then_the_input():
    evaluator = hp.compile(hp.load(CASES / "two_subcontractors.toml"))
    demands = np.array([[1.5, 1.55], [1.6, 1.65]])
    batch = evaluator.jacobian(["profit", "source_rate"], demand_high=demands)
    assert batch["source_rate"]["capacity"].shape == (2, 2, 3, 3)
    assert batch["profit"]["levels"].shape == (2, 2, 4)
    one = evaluator.jacobian(demand_high=1.6)
    np.testing.assert_array_equal(batch["source_rate"]["capacity"][1, 0], one["source_rate"]["capacity"])
    for name, slope in evaluator.jacobian("profit", demand_high=1.6)["profit"].items():
        np.testing.assert_allclose(slope, one["profit"][name], rtol=1e-12, atol=1e-15)


def test_the_command_prints_a_table_and_json(cli):
    model = CASES / "single_plant.toml"
    document = cli("sensitivity", model, "--json").json
    assert document["derivatives"]["profit"]["inventory.holding_cost"] == pytest.approx(
        -document["values"]["inventory"]
    )
    assert "source.0.capacity" in cli("sensitivity", model, "--of", "source_rate").out
