"""An override is checked as the same value in a model file is."""

import math
import pickle
import pydoc
import re
import warnings

import numpy as np
import pytest
from paths import CASES

import hedgepoint as hp
from derive.support.errors import quietly
from numeric import input_keys
from numeric.backends.outcomes import warn_of_trouble

STEPS, RUSH = CASES / "two_subcontractors.toml", CASES / "chains/rush_and_breakdowns.toml"
BANDS = {"policy.high.1": [[-1.2, -0.5], [0.2, 1]]}
FAILING = {"source.1.failure_rate": 0.1, "source.1.repair_rate": 0.5}
MODELS = {"steps": (STEPS, {}), "bands": (STEPS, BANDS), "chain": (RUSH, {"policy.rush.1": BANDS["policy.high.1"]})}
MODELS |= {"two rates in a chain": (STEPS, FAILING)}


@pytest.mark.parametrize("name", MODELS)
def test_an_override_is_refused_warned_of_or_solved_as_the_files_value_is(name):
    model = hp.load(*MODELS[name])
    evaluator, refused = hp.compile(model), 0
    for key in input_keys.keys(model):
        for value in (-2.0, -0.5, 0.0, 0.2, 0.5, 2.5):
            with warnings.catch_warnings(record=True, action="always") as of_override:
                results = evaluator.at({key: value})
            with warnings.catch_warnings(record=True, action="always") as of_file:
                try:
                    expected = hp.compile(input_keys.changed(model, {key: value}))()
                except hp.InputError:
                    assert results.status == 1 and math.isnan(results.profit) and len(of_override) == 1, (key, value)
                    refused += 1
                    continue
            assert results.flat() == pytest.approx(expected.flat(), rel=1e-11, abs=1e-14, nan_ok=True), (key, value)
            assert len(of_override) == len(of_file), (key, value)
    assert refused > 20


@pytest.mark.parametrize("backend", ["c", "numpy"])
def test_a_row_out_of_order_is_nan_with_its_own_reason_and_spoils_no_other(backend):
    evaluator = hp.compile(STEPS, backend)
    with pytest.warns(hp.HedgepointWarning) as caught:
        results = evaluator(unit_profit=[[3, 2, 1], [3, 1, 2], [3, 2, 1], [3, 2, 1]], demand_low=[0.3, 0.3, 1.6, -1])
    assert results.status.tolist() == [0, 1, 1, 1] and np.isnan(results.source_rate[1:]).all()
    assert results.profit[0] == pytest.approx(evaluator().profit, rel=1e-14)
    starts = ["", "unit_profit rises from", "demand_low is above demand_high", "an input is NaN or out of range"]
    assert all(map(str.startswith, pickle.loads(pickle.dumps(results)).reason, starts)) and not results.reason[0]
    [message] = [str(own.message) for own in caught]
    assert message.startswith(str(STEPS)) and "in 1 of 4 rows (the first is 1), unit_profit rises" in message


@pytest.mark.parametrize("rising", [[1, 2, 3], (1.0, 2.0, 3.0), np.array([1, 2, 3]), np.float32([1, 2, 3])])
def test_one_row_is_checked_in_every_form(rising):
    with pytest.warns(hp.HedgepointWarning, match="unit_profit rises"):
        results = hp.compile(STEPS)(unit_profit=rising)
    assert math.isnan(results.profit) and results.reason.startswith("unit_profit rises")


@pytest.mark.parametrize(
    "call",
    [
        lambda own, **given: own.jacobian("profit", **given)["profit"]["capacity"],
        lambda own, **given: own.cdf([0, 1], **given),
        lambda own, **given: own.quantile(0.5, **given),
    ],
)
def test_the_other_methods_check_too(call):
    with pytest.warns(hp.HedgepointWarning, match="unit_profit rises"):
        assert np.isnan(call(hp.compile(STEPS), unit_profit=[1, 2, 3])).all()


def test_digits_are_checked_too():
    with pytest.warns(hp.HedgepointWarning, match="demand_low is above"):
        results = hp.compile(STEPS, digits=20)(demand_low=["0.3", "1.6"])
    assert results.status.tolist() == [0, 1]


def test_finite_differences_may_cross_a_tie_of_the_model():
    evaluator = hp.compile(hp.load(STEPS, {"source.2.unit_profit": 2, "defection.levels.1": 0.2}))
    slopes, steps = evaluator.jacobian("profit")["profit"], np.array([-1e-6, 1e-6])
    with warnings.catch_warnings(action="error"):
        by_profit = evaluator.at({"source.2.unit_profit": 2 + steps}).profit
        by_level = evaluator.at({"defection.levels.1": 0.2 + steps}).profit
    assert np.diff(by_profit) / 2e-6 == pytest.approx(slopes["unit_profit"][2], rel=1e-6)
    assert np.diff(by_level) / 2e-6 == pytest.approx(slopes["levels"][1], rel=1e-6)
    with pytest.warns(hp.HedgepointWarning, match="unit_profit rises"):
        evaluator(unit_profit=[3, 2, 2.1])


@pytest.mark.parametrize("name", ["bands", "chain"])
def test_bands_that_overlap_are_merged_as_a_files_are(name):
    (path, settings), draw = MODELS[name], np.random.default_rng(0)
    [key] = settings
    evaluator = hp.compile(hp.load(path, {key: [[-3, -2], [-1, 0], [1, 2]]}))
    ends = np.sort(draw.choice([-math.inf, -1.4, -0.7, -0.2, 0.3, 0.8, 1.7], (40, 3, 2)))
    results = evaluator.at({f"{key}.{band}.{end}": ends[:, band, end] for band in range(3) for end in range(2)})
    for row, bands in enumerate(ends.tolist()):
        for result, expected in hp.evaluate(hp.load(path, {key: bands})).items():
            assert results[result][row] == pytest.approx(expected, rel=1e-11, abs=1e-14, nan_ok=True), (bands, result)


def test_rules_that_no_single_number_breaks():
    chain, rates = hp.compile(RUSH), np.array(hp.load(RUSH).demand.switching)
    table = {"breakpoints": [[-1, -2], [-1, -1], [0, -1]]}
    survey = hp.Model(**vars(hp.load(STEPS)) | {"defection": hp.Table([0, 1, 2], [0.1, 0.5, 1], "step")})
    timed = hp.load(STEPS, {"measures.wait": "mean(lead_time)"})
    with quietly():
        diagonals = chain(switching=[rates, rates - np.diag(rates.sum(axis=1)), rates + np.eye(3) / 2])
        assert [own[:9] for own in diagonals.reason] == ["", "", "switching"]
        assert chain(failure_rate=[0, 0.1], repair_rate=0.5).reason.startswith("failure_rate is not 0")
        assert [own[:11] for own in hp.compile(survey)(**table).reason] == ["", "breakpoints", "breakpoints"]
        assert hp.compile(timed, "numpy")(capacity=[0, 0.3, 1]).reason.startswith("lead_time is")


def test_shapes_that_do_not_fit_are_still_named():
    with pytest.raises(hp.InputError, match=r"do not broadcast together: unit_profit \(2,\), backlog_cost \(3,\)$"):
        hp.compile(STEPS)(unit_profit=[[1, 2, 3]] * 2, backlog_cost=[0, 1, 2])


@pytest.mark.parametrize("path", [STEPS, RUSH, CASES / "unreliable_plant.toml", CASES / "sigmoid_staircase.toml"])
def test_help_lists_overrides_that_give_the_models_own_results(path):
    evaluator = hp.compile(path)
    listed = re.findall(r"^ {8}(\w+)=(.*)$", pydoc.plain(pydoc.render_doc(evaluator)), re.MULTILINE)
    overrides = {name: eval(text, {"inf": math.inf}) for name, text in listed}
    assert overrides.keys() == evaluator.jacobian("profit")["profit"].keys() - {"z"}
    assert evaluator(**overrides).profit == pytest.approx(evaluator().profit, rel=1e-4)


def test_an_error_just_above_the_aim_does_not_read_as_equal_to_it():
    with pytest.warns(hp.HedgepointWarning, match="as large as 1.1e-10, above the 1e-10"):
        warn_of_trouble(hp.load(STEPS), {"status": 0, "error_estimate": 1.0001e-10})
