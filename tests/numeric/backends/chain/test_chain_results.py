import json
import math
import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hard_chains import KINDS, as_chain, hard_chain, largest_difference
from paths import CASES
from random_chains import random_chain
from smooth_models import BASE, SHAPES
from step_models import random_model

import hedgepoint as hp
from numeric.independent.chain.layout import NoSteadyState
from numeric.independent.chain.solution import chain_results

RUSH = hp.load(CASES / "chains" / "rush_and_breakdowns.toml")
ENDLESS = hp.load(CASES / "chains" / "chain_unbounded_backlog.toml")
UNBOUNDED = hp.Model(
    hp.Demand(1.5, 0.5, 0.2, 0.1), [hp.Source("plant", 1, 3)], hp.Steps([], [0]), 0.1, 0, hp.Policy([2], [2])
)


@pytest.mark.parametrize("backend", ["c", "numpy", "mpmath"])
@pytest.mark.parametrize("path", sorted((CASES / "chains").glob("*.toml")), ids=lambda path: path.stem)
def test_a_reference_case(path, backend):
    results = hp.evaluate(hp.load(path), backend)
    for key, expected in json.loads(path.with_suffix(".json").read_text()).items():
        assert results[key] == pytest.approx(-math.inf if expected is None else expected, rel=2e-14), key


@pytest.mark.parametrize("kind", [*KINDS, "ties"])
def test_hard_chains_agree_with_the_second_solution(kind):
    models = [random_chain(seed, 3, 0) for seed in range(95, 110)] if kind == "ties" else []
    solved = 0
    for model in models or (own for seed in range(6) if len((own := hard_chain(kind, seed)).chain_states) <= 8):
        try:
            expected = chain_results(model)
        except NoSteadyState:
            with pytest.raises(hp.InputError, match="no steady state"):
                hp.evaluate(model)
        else:
            assert largest_difference(hp.evaluate(model).flat(), expected)[0] < 1e-12
            solved += 1
    assert solved >= 2


def test_two_states_written_as_a_chain_give_the_same_numbers():
    for model in (random_model(seed, unreliable=seed % 3 == 0) for seed in range(60)):
        try:
            expected = hp.evaluate(model).flat()
        except hp.InputError:
            continue
        assert largest_difference(hp.evaluate(as_chain(model)).flat(), expected)[0] < 1e-11


def test_two_wells_behind_barriers_that_underflow_keep_their_shares():
    """x is pushed down to −3000 and up to 3000 alike, and the way across has a probability of e⁻⁴⁰⁰⁰."""
    demand = hp.MarkovDemand(["a", "b"], [0.5, 2.5], [[0, 1], [1, 0]])
    sources = [hp.Source("plant", 1, 3), hp.Source("more", 1, 2)]
    policy = hp.Policy(states={"a": [3000, [(0, 3000)]], "b": [3000, [(0, 3000)]]})
    model = hp.Model(demand, sources, hp.Steps([-3000], [0, 1]), 0.1, policy=policy)
    assert largest_difference(hp.evaluate(model).flat(), chain_results(model))[0] < 1e-11
    assert 0.2 < hp.evaluate(model).fill_rate < 0.8


def test_digits():
    found, finer = (hp.evaluate(RUSH, digits=own) for own in (30, 45))
    with mpmath.workdps(60):
        assert abs(mpmath.mpf(found.source_time_used[0]) * 9 - 8) < 1e-29  # the plant runs whenever it is up
        assert abs(mpmath.mpf(found.profit) / mpmath.mpf(finer.profit) - 1) < 1e-30


@pytest.mark.parametrize("backend", ["c", "numpy"])
def test_a_batch_is_its_rows(backend):
    evaluator, switching = hp.compile(RUSH, backend), np.array(RUSH.demand.switching)
    batch = evaluator(
        switching=[[switching], [2 * switching]], z_rush=[[4, 1], [4, 0.5], [1, -1]], failure_rate=[0.1, 0]
    )
    changes = {"source.0.failure_rate": 0.1, "policy.rush.1": 0.5, "demand.switching": (2 * switching).tolist()}
    assert batch.profit.shape == (2, 3)
    assert batch.profit[1, 1] == pytest.approx(hp.evaluate(hp.load(RUSH.file, changes)).profit, rel=1e-14)
    moved = evaluator.at({"policy.rush.1": [0.5], "demand.switching.1.2": 0.1, "source.plant.repair_rate": 1})
    changes = {"policy.rush.1": 0.5, "demand.switching.1.2": 0.1, "source.0.repair_rate": 1}
    assert moved.profit[0] == pytest.approx(hp.evaluate(hp.load(RUSH.file, changes)).profit, rel=1e-14)
    assert pickle.loads(pickle.dumps(evaluator))().profit == evaluator().profit


@pytest.mark.parametrize("backend", ["c", "numpy", "mpmath"])
@pytest.mark.parametrize(
    ("overrides", "status"),
    [
        ({"switching": np.zeros((3, 3))}, 1),
        ({"demand_rates": [math.nan, 1, 1]}, 1),
        ({"repair_rate": 0}, 1),
        ({"capacity": 0.1}, 2),
        ({"capacity": 0.9}, 4),
        ({"z": math.inf}, 5),
    ],
)
def test_a_row_with_no_steady_state_says_why(overrides, status, backend):
    with pytest.warns(hp.HedgepointWarning, match="NaN"):
        results = hp.compile(ENDLESS, backend)(**overrides)
    assert results.status == status and math.isnan(results.profit)


def test_measures_are_those_of_two_states():
    measures = {
        "spread": "sqrt(mean(x^2) - mean(x)^2)",
        "late": "probability(lead_time > 2.5)/source_rate.1",
        "lost": "mean((demand - orders)*state.high) + probability(orders < demand)",
        "root": "mean(sqrt(backlog)) + mean(floor(x/2)) + mean(output.0^2*max(sin(x), 0.3))",
    }
    model = replace(hp.load(CASES / "two_subcontractors.toml"), measures=measures)
    found = hp.evaluate(as_chain(model))
    assert found.measures == pytest.approx(hp.evaluate(model, "numpy").measures, rel=1e-12)
    assert all(0 < found.measure_errors[name] < 1e-11 * abs(own) for name, own in found.measures.items())


def test_a_measure_over_an_endless_backlog_converges_or_says_that_it_does_not():
    measures = {"tame": "mean(exp(0.01*backlog))", "wild": "mean(exp(3*backlog))", "none": "mean(log(x))"}
    model = replace(hp.load(CASES / "unbounded_backlog.toml"), measures=measures)
    with pytest.warns(hp.HedgepointWarning) as caught:
        found, expected = hp.evaluate(as_chain(model)), hp.evaluate(model, "numpy")
    assert found.measures == pytest.approx(expected.measures, rel=1e-12, nan_ok=True)
    assert [str(own.message) for own in caught[:2]] == [str(own.message) for own in caught[2:]]


def test_a_state_in_a_measure_is_one_of_the_demand():
    shares = np.linalg.svd((np.array(RUSH.demand.switching) - np.diag(np.sum(RUSH.demand.switching, 1))).T)[2][-1]
    found = hp.evaluate(replace(RUSH, measures={"rush": "mean(state.rush)"}), "numpy")
    assert found.measures["rush"] == pytest.approx(shares[2] / shares.sum(), rel=1e-13)


def test_the_distribution_function_its_inverse_and_the_densities_agree():
    evaluator, x = hp.compile(RUSH), np.array([-2.2, -0.7, 0.4, 1.5])
    slopes = (evaluator.cdf(x + 1e-5) - evaluator.cdf(x - 1e-5)) / 2e-5
    assert np.sum(evaluator.densities(x), axis=0) == pytest.approx(slopes, rel=1e-8)
    assert evaluator.quantile(evaluator.cdf(x)) == pytest.approx(x, rel=1e-12)
    below, at = evaluator.cdf([-1 - 1e-9, -1])  # x rests there in a rush
    assert at - below > 0.01 and evaluator.quantile([(below + at) / 2, 0, 1]).tolist() == [-1, -2.5, 2]
    assert evaluator.cdf([-math.inf, -3, 2, math.inf]).tolist() == [0, 0, 1, 1]


def test_derivatives_are_those_of_two_states():
    model = hp.load(CASES / "two_subcontractors.toml")
    exact, found = (hp.compile(own).jacobian(["profit", "source_rate"]) for own in (model, as_chain(model)))
    for key in exact:
        for name in ("capacity", "holding_cost", "levels"):
            assert found[key][name] == pytest.approx(exact[key][name], rel=1e-7, abs=1e-9)
        assert found[key]["switching"][..., 0, 1] == pytest.approx(exact[key]["low_to_high"], rel=1e-7)


@pytest.mark.parametrize(
    "name",
    ["sigmoid", "both levels are roots", "singular at zero", "unbounded backlog", "jump to a mass", "table", "bands"],
)
def test_a_smooth_b_is_within_its_estimate(name):
    model = SHAPES[name].model if hasattr(SHAPES[name], "model") else SHAPES[name][0]
    found = hp.evaluate(as_chain(model))
    assert largest_difference(found.flat(), hp.evaluate(model, "numpy").flat())[0] < found.error_estimate < 1e-8


def test_a_rest_below_zero_takes_the_orders_just_above_it():
    sources, policy = [hp.Source("plant", 0.6, 3), hp.Source("more", 2, 1)], hp.Policy([-0.2, -9], [4, -0.9])
    model = replace(BASE, sources=sources, policy=policy, defection=hp.Formula("1 - exp(0.3*x)"))
    assert largest_difference(hp.evaluate(as_chain(model)).flat(), hp.evaluate(model, "numpy").flat())[0] < 1e-9


def test_a_staircase_is_exact_and_a_formula_out_of_range_is_refused():
    model = hp.load(CASES / "sigmoid_staircase.toml")
    assert largest_difference(hp.evaluate(as_chain(model)).flat(), hp.evaluate(model).flat())[0] < 1e-13
    with pytest.raises(hp.InputError, match=r"outside \[0, 1\]"):
        hp.evaluate(replace(RUSH, defection=hp.Formula("-backlog")))


def test_each_of_several_measures_keeps_its_own_value_and_error():
    """The backlog of two states is exponential, with the rate 0.2."""
    measures = {"root": "mean(sqrt(backlog))", "whole": "mean(ceil(backlog))", "pole": "mean(1/(x + 1)^2)"}
    measures |= {"endless": "mean(exp(0.21*backlog))"}
    model = replace(UNBOUNDED, measures=measures)
    with pytest.warns(hp.HedgepointWarning) as caught:
        found = hp.evaluate(as_chain(model), "c")
    assert {str(own.message).partition(":")[0] for own in caught} == {"measures.pole", "measures.endless"}
    waiting = 1 - found.fill_rate
    assert found.measures["root"] == pytest.approx(waiting * math.gamma(1.5) / 0.2**0.5, rel=1e-10)
    assert found.measures["whole"] == pytest.approx(waiting / -math.expm1(-0.2), rel=1e-10)
    assert math.isnan(found.measures["endless"])


def test_a_narrow_window_in_b_is_found():
    model = replace(UNBOUNDED, defection=hp.Formula("if(backlog > 1.3 and backlog < 1.35, 0.9, 0.1)"))
    expected = hp.evaluate(replace(model, defection=hp.Steps([-1.3], [0.1, 0.9])), "numpy")
    found = hp.evaluate(as_chain(model), "numpy")
    assert (found.lower_level, found.backlog) == pytest.approx((-1.3, expected.backlog), rel=1e-9)


def test_a_derivative_is_not_taken_from_beyond_a_nearby_kink():
    """At a capacity of 1.125, x stops falling at 0."""
    plant, steps = hp.Source("plant", 1.1249, 3), hp.Steps([-1, -2.5], [0.25, 0.5, 1])
    model = replace(UNBOUNDED, sources=[plant], defection=steps, policy=hp.Policy([2], [1]))
    found, expected = (hp.compile(own).jacobian()["profit"] for own in (as_chain(model), model))
    for name in ("capacity", "levels"):
        assert found[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-8)


def test_a_derivative_at_the_limit_of_stability_is_right_or_says_that_it_is_not():
    def slope(model, margin):
        return hp.compile(model).jacobian(capacity=[5 / 6 + margin])["backlog"]["capacity"]

    assert slope(as_chain(UNBOUNDED), 1e-4) == pytest.approx(slope(UNBOUNDED, 1e-4), rel=1e-4)
    with pytest.warns(hp.HedgepointWarning, match="capacity.* may not have 4 right digits"):
        slope(as_chain(UNBOUNDED), 1e-8)


def test_two_spellings_of_one_state_are_refused_and_a_bad_demand_blames_no_measure():
    demand = hp.MarkovDemand(["α", "alpha"], [0.5, 1.5], [[0, 1], [1, 0]])
    with pytest.raises(hp.InputError, match="twice") as caught:
        replace(UNBOUNDED, demand=demand, policy=None, measures={"share": "mean(state.alpha)"})
    assert len(caught.value.faults) == 1
