"""Sweeps and results in pandas."""

import sys

import numpy as np
import pandas as pd
import pytest
from paths import CASES

import hedgepoint as hp
from derive.support.errors import quietly
from numeric.tables import frames

MODEL = CASES / "two_subcontractors.toml"
DEEP = {"measures.deep": "probability(backlog > 0.75)"}


def from_csv(cli, path, *words):
    assert cli("sweep", *words, "--out", path).status == 0
    frame = pd.read_csv(path, dtype={"reason": str, "warning": str})
    return frame.fillna({"reason": "", "warning": ""})


def assert_same(frame, expected):
    pd.testing.assert_frame_equal(frame, expected, check_dtype=False, rtol=1e-13)


def test_a_sweeps_frame_is_its_csv_file(cli, tmp_path):
    with quietly():
        study = hp.sweep(MODEL, {"demand.high": [0.1, 1.4, 1.6], "defection.levels.0": [0.2, 0.5]})
    words = [MODEL, "--vary", "demand.high=0.1,1.4,1.6", "--vary", "defection.levels.0=0.2,0.5"]
    expected = from_csv(cli, tmp_path / "rows.csv", *words)
    assert [bool(own) for own in expected.reason] == [True] * 2 + [False] * 4
    assert ["not monotone" in own for own in expected.warning[2:]] == [False, True] * 2
    assert_same(study.to_frame(), expected)


def test_bands_are_text_as_in_the_file(cli, tmp_path):
    path = CASES / "best_bands.toml"
    study = hp.sweep(path, {"inventory.holding_cost": [0.25]}, optimize=True)
    expected = from_csv(cli, tmp_path / "rows.csv", path, "--vary", "inventory.holding_cost=0.25", "--optimize")
    assert_same(study.to_frame(), expected)
    assert expected["policy.high.2"][0].startswith("[[-inf") and np.isnan(study["policy.high.2"][0])


def test_the_bands_of_a_chain_have_their_columns():
    policies = np.array([hp.Policy(states={"slow": (1.0,), "rush": (((-2.0, -1.0),),)})])
    cells = frames.flat({"policy.slow.0": np.ones(1), "policy.rush.0": np.full(1, np.nan), "policy": policies})
    assert {key: own.tolist() for key, own in cells.items()} == {
        "policy.slow.0": [1],
        "policy.rush.0": ["[[-2.0, -1.0]]"],
    }


def test_results_have_a_sweeps_columns_for_one_model_or_a_batch():
    model = hp.load(MODEL, DEEP)
    evaluator, highs, costs = hp.compile(model), [1.5, 1.6], [0.1, 0.2, 0.3]
    expected = hp.sweep(model, {"demand.high": highs, "inventory.holding_cost": costs}).to_frame().iloc[:, 2:]
    batch = evaluator(demand_high=np.array(highs)[:, None], holding_cost=costs)
    assert_same(batch.to_frame(), expected)
    assert_same(evaluator().to_frame(), expected[:1])
    assert list(evaluator(only="deep", holding_cost=[]).to_frame()) == ["measures.deep", "reason", "warning"]


def test_results_are_still_a_mapping_to_pandas():
    results = hp.evaluate(MODEL)
    assert pd.DataFrame([results, results]).profit.tolist() == [results.profit] * 2
    assert pd.Series(results)["profit"] == results.profit
    held = np.empty(2, object)
    held[:] = [results, results]
    assert held[1] is pd.Series([results, results])[1] is np.array([results], object)[0] is results


def test_advice_for_the_wrong_call_and_without_pandas(monkeypatch):
    results = hp.compile(MODEL)(holding_cost=[0.1, 0.2])
    for mapping in (results, hp.sweep(MODEL, {"demand.high": [1.5]})):
        with pytest.raises(TypeError, match=r"Call its to_frame\(\)"):
            pd.DataFrame(mapping)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_frame()
