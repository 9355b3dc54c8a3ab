"""The second solution of a chain: it meets known values, and objects to any result that is off."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hard_chains import as_chain, hard_chain
from paths import CASES
from random_chains import random_chain
from simulated_models import kinds

import hedgepoint as hp
from numeric.independent.chain.layout import NoSteadyState
from numeric.independent.chain.solution import chain_results, solve_chain
from numeric.independent.comparison import compare
from numeric.results import entries

CHAINS = sorted((CASES / "chains").glob("*.toml"))
TWO_STATES = [CASES / f"{name}.toml" for name in ("best_bands", "eta_zero", "huge_exponent", "unreliable_plant")]


class Claimed:
    """Stands for an evaluator's results."""

    error_estimate = 0.0

    def __init__(self, values):
        self.flat = values.copy
        self.measure_errors = {key.partition(".")[2]: 0.0 for key in values if key.startswith("measures.")}


def one_plant(rates, switching, threshold, share=1.0, **more):
    names = [f"s{place}" for place in range(len(rates))]
    policy = hp.Policy(states={name: [threshold] for name in names})
    demand = hp.MarkovDemand(names, rates, switching)
    return hp.Model(demand, [hp.Source("plant", 1, 3)], hp.Steps([], [share]), 0.1, policy=policy, **more)


@pytest.mark.parametrize(("most_exact", "tolerance"), [(24, 1e-15), (0, 1e-11)])
@pytest.mark.parametrize("path", CHAINS + TWO_STATES, ids=lambda path: path.stem)
def test_the_reference_cases_are_met(path, most_exact, tolerance):
    found = solve_chain(hp.load(path), most_exact=most_exact).values
    case = json.loads(path.with_suffix(".json").read_text())
    expected = dict(entry for key, value in case.items() for entry in entries(key, value))
    assert len(expected.keys() & found.keys()) >= 12
    for key in (key for key in expected.keys() & found.keys() if expected[key] is not None):
        assert found[key] == pytest.approx(expected[key], rel=tolerance, abs=1e-290), key


@pytest.mark.parametrize("width", [1e-9, 4, 1e9])
@pytest.mark.parametrize("between", [1e-8, 1, 1e8])
def test_zero_mean_drift_at_any_width_and_stiffness(width, between):
    # The last three states lump into one, and have an eigenvalue twice. The density is then flat, with masses of 1.
    switching = [[0, 0.125, 0.125, 0.25], *([0.5, *(between * (i != j) for j in range(3))] for i in range(3))]
    found = chain_results(one_plant([0.5, 1.5, 1.5, 1.5], switching, width))
    assert found["mass_upper"] == found["mass_lower"] == pytest.approx(1 / (2 + 2 * width), rel=1e-15, abs=0)
    assert found["inventory"] == pytest.approx(width / 2, rel=1e-15, abs=0)


def test_a_state_with_no_drift_shares_the_masses():
    # Every visit to the third state comes back to the first, so it only stretches the time in that one.
    found = chain_results(one_plant([0.5, 1.5, 1], [[0, 0.5, 1], [0.5, 0, 0], [1, 0, 0]], 4))
    assert [found["mass_upper"], found["mass_lower"]] == pytest.approx([2 / 15, 1 / 15], rel=1e-15)


def test_a_stock_with_no_upper_level():
    # Above 0 the density is exponential, with rate 1/0.5 − 1/1.
    found = chain_results(one_plant([0.5, 2], [[0, 1], [1, 0]], math.inf))
    assert (found["upper_level"], found["fill_rate"], found["inventory"]) == (math.inf, 0.75, 0.75)


def test_coinciding_levels():
    found = chain_results(one_plant([0.25, 0.75, 0.5], [[0, 1, 0], [0, 0, 2], [1, 0, 0]], 2))
    assert (found["lower_level"], found["mass_lower"], found["mass_upper"]) == (2, 0.2, 0.8)
    assert chain_results(one_plant([0.5], [[0]], 2))["profit"] == pytest.approx(1.3, rel=1e-15)


@pytest.mark.parametrize(("threshold", "share"), [(2, 0), (math.inf, 1), (-math.inf, 0.5)])
def test_no_steady_state(threshold, share):
    with pytest.raises(NoSteadyState):
        chain_results(one_plant([0.5, 1.5], [[0, 1], [1, 0]], threshold, share))


def test_two_wells_with_all_but_no_traffic_between_them():
    # x drifts away from 2 on both sides alike, so it is as often at 0 as at 4, and crosses once in exp(5000).
    sources = [hp.Source("plant", 1, 3), hp.Source("other", 0.5, 2)]
    policy = hp.Policy(states={"s0": [4, [(2, 4)]], "s1": [4, [(2, 4)]]})
    model = replace(one_plant([0.75, 1.75], [[0, 1000], [1000, 0]], 4), sources=sources, policy=policy)
    assert chain_results(model)["inventory"] == pytest.approx(2, rel=1e-15)
    with pytest.raises(FloatingPointError):
        solve_chain(model, most_exact=0)


def test_float64_serves_sources_that_fail_alike():
    model = random_chain(1, demands=2, unreliable=3)
    assert solve_chain(model, most_exact=0).values == pytest.approx(chain_results(model), rel=1e-10, nan_ok=True)


@pytest.mark.parametrize("name", ["smooth_bands", "smooth_unbounded"], ids=["bands", "tail"])
def test_two_states_as_a_chain_agree_with_the_evaluator_and_any_slip_is_caught(name):
    measures = {"window": "probability(0.5 < x < 0.5001)", "root": "mean(sqrt(backlog)*state.high*orders)/profit"}
    model = replace(kinds()[name], defection=hp.Steps([-1], [0.1, 0.5]), measures=measures)
    right = {key: float(value) for key, value in hp.evaluate(model, "numpy").flat().items()}
    found = compare(as_chain(model), Claimed(right))
    assert (found.wrong, found.unchecked) == ({}, {})
    off = {key: value * (1 - 1e-7) or 1e-7 if np.isfinite(value) else 1.0 for key, value in right.items()}
    assert compare(as_chain(model), Claimed(off)).wrong.keys() == right.keys()


def test_what_cannot_be_checked_is_named():
    model = replace(hp.load(CASES / "chains/chain_unbounded_backlog.toml"), measures={"far": "mean(exp(backlog))"})
    claimed = Claimed(chain_results(model) | {"measures.far": math.nan})
    found = compare(model, claimed)
    assert (found.wrong, list(found.unchecked)) == ({}, ["measures.far"])
    slow = replace(model, sources=[replace(model.sources[0], capacity=0.5)])
    assert "no steady state" in compare(slow, claimed).wrong["lower_level"]


def test_a_smooth_b_is_checked_to_five_digits_and_a_slip_is_caught():
    model = replace(kinds()["smooth_bands"], defection=hp.Formula("1 - exp(x/2)"), policy=None)
    model = replace(model, policy=hp.Policy(*[[2] + [-1] * (len(model.sources) - 1)] * 2))
    right = {key: float(value) for key, value in hp.evaluate(model, "numpy").flat().items()}
    found = compare(as_chain(model), Claimed(right))
    assert not found.wrong
    assert found.unchecked.keys() <= {"mass_lower"}
    off = {key: value * (1 + 3e-5) or 3e-5 if np.isfinite(value) else 1.0 for key, value in right.items()}
    off |= {key: 1.001 * right[key] for key in ("lower_level", "upper_level")}
    caught = compare(as_chain(model), Claimed(off))
    assert caught.wrong.keys() >= {key for key, value in right.items() if value}
    assert not caught.differences


def test_a_smooth_b_with_too_many_corners_is_named_as_not_checked():
    model, rows = hp.load(CHAINS[0]), np.linspace(0, 1, 1000).tolist()
    found = compare(
        replace(model, defection=hp.Table(rows, rows, "linear")), Claimed(chain_results(model) | {"lower_level": -1.0})
    )
    assert set(found.unchecked.values()) == {"B has too many corners and roots for the second solution of a chain"}


def test_a_tiny_mass_is_not_rounded_to_zero():
    model = hard_chain("bands", 78)
    expected = hp.evaluate(model, "numpy").mass_upper
    assert 0 < expected < 1e-100
    assert chain_results(model)["mass_upper"] == pytest.approx(expected, rel=1e-12, abs=0)
