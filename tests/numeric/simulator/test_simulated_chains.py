"""Chains in the simulator, against the reference cases, the second solution and the two-state evaluator."""

import json
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from paths import CASES
from random_chains import random_chain
from simulated_models import SIGMOID, case, strays

import hedgepoint as hp
from hedgepoint.plots.path_plot import plot_path
from numeric.independent.chain.solution import chain_results

FAR = 2.3  # half-widths: 4.7 standard errors
RUSH = case("chains/rush_and_breakdowns")


def run(model):
    return hp.simulate(model, 1, 10_000)


def solved(model):
    flat, results = chain_results(model), {}
    for key, value in flat.items():
        stem, dot, _ = key.partition(".")
        results[stem] = [*results.get(stem, []), value] if dot else value
    return results


def with_high_split(model):
    """The same process, with the high state as two that lump into it."""
    d, high = model.demand, model.policy.high
    switching = [[0, d.low_to_high / 4, 3 * d.low_to_high / 4], [d.high_to_low, 0, 0.1], [d.high_to_low, 0.3, 0]]
    demand = hp.MarkovDemand(["low", "high", "twin"], [d.low, d.high, d.high], switching)
    return replace(model, demand=demand, policy=hp.Policy(states={"low": model.policy.low, "high": high, "twin": high}))


@pytest.mark.parametrize("name", ["rush_and_breakdowns", "three_states", "chain_unbounded_backlog"])
def test_the_reference_cases_are_met_and_a_twentieth_off_is_not(name):
    found, expected = hp.simulate(case(f"chains/{name}"), 1, 40_000), (CASES / f"chains/{name}.json").read_text()
    assert not strays(found, json.loads(expected), FAR)
    assert strays(found, {"throughput": 1.05 * json.loads(expected)["throughput"]}, FAR)


@pytest.mark.parametrize("seed", [2, 5, 6, 8])
def test_bands_ties_and_inner_masses_agree_with_the_second_solution(seed):
    model = random_chain(seed)
    assert not strays(run(model), solved(model), FAR)


@pytest.mark.parametrize(("rule", "lower_level"), [(1, 0), (2, 2)])
def test_a_state_that_could_leave_an_edge_both_ways_rises(rule, lower_level):
    # In b, x rests at 2. In c it falls below 2 and rises above. In d it falls through 2, or rests there too.
    switching = [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 1], [1, 0, 0, 0]]
    demand = hp.MarkovDemand(list("abcd"), [0.25, 0.5, 0.5, 0.5], switching)
    policy = hp.Policy(states={"a": [3, -inf], "b": [2, -inf], "c": [[(2, 3)], -inf], "d": [-inf, rule]})
    sources = [hp.Source("plant", 0.75, 3), hp.Source("other", 0.5, 2)]
    model = hp.Model(demand, sources, hp.Steps([], [1]), 0.1, policy=policy)
    assert solved(model)["lower_level"] == lower_level
    assert not strays(run(model), solved(model), FAR)


def test_x_stays_where_it_is_in_a_state_with_no_drift():
    demand = hp.MarkovDemand(list("abc"), [0, 1.25, 1], [[0, 1, 0], [1, 0, 1], [0.25, 0, 0]])
    policy = hp.Policy(states=dict.fromkeys("abc", (4,)))
    model = hp.Model(demand, [hp.Source("plant", 1, 3)], hp.Steps([], [1]), 0.1, 0, policy, measures={"m": "mean(x)"})
    found, stock = run(model), solved(model)["inventory"]
    assert [found.results["inventory"], found.results["measures"]["m"]] == pytest.approx([stock, stock], rel=3e-3)


def test_a_smooth_b_agrees_with_the_two_states_that_the_chain_lumps_into():
    assert not strays(run(with_high_split(case("sigmoid"))), json.loads((CASES / "sigmoid.json").read_text()), FAR)


def test_a_drift_that_only_fades_has_no_lower_level():
    model = replace(case("chains/chain_unbounded_backlog"), defection=SIGMOID)
    assert hp.sample_path(model).lower_level == -inf


@pytest.mark.parametrize("switching", [[[0]], [[0, 1, 0], [0, 0, 2], [1, 0, 0]]], ids=["one", "three"])
def test_coinciding_levels(switching):
    names = list("abc")[: len(switching)]
    demand, policy = hp.MarkovDemand(names, [0.25, 0.75, 0.5][: len(names)], switching), dict.fromkeys(names, (0,))
    model = hp.Model(demand, [hp.Source("plant", 1, 3)], hp.Steps([], [1]), 0.1, policy=hp.Policy(states=policy))
    assert not strays(run(model), solved(model), FAR)


def test_measures_see_the_demands_state_and_the_orders():
    measures = {"rush": "mean(state.rush)", "gap": "mean(orders - output.0 - output.1)"}
    found = run(replace(RUSH, measures=measures))
    own, widths = found.results["measures"], found.half_width["measures"]
    assert own["rush"] == pytest.approx(35 / 176, abs=FAR * widths["rush"])
    assert own["gap"] == pytest.approx(0, abs=2e-3)


def test_under_constant_demand_down_means_the_plant():
    model = case("unreliable_plant")
    plant, other = model.sources
    sources = [plant, replace(other, failure_rate=0.3, repair_rate=0.1)]
    found = run(replace(model, sources=sources, measures={"down": "mean(state.down)", "up": "mean(state.up)"}))
    down, width = plant.failure_rate / (plant.failure_rate + plant.repair_rate), found.half_width["measures"]["up"]
    assert found.results["measures"] == pytest.approx({"down": down, "up": 1 - down}, abs=FAR * width)


def test_a_path_moves_at_supply_less_orders_and_changes_one_thing_at_a_time():
    path = hp.sample_path(RUSH, switches=300)
    states, middle = [RUSH.chain_states[own] for own in path.state], (path.x[1:] + path.x[:-1]) / 2
    staying = np.select([middle >= 0, middle >= -1, middle >= -2.5], [1, 0.85, 0.6], 0)
    drift = path.rates[:-1].sum(axis=1) - np.array([RUSH.demand.rates[own.demand] for own in states[:-1]]) * staying
    inside = ~np.isin(middle, [0, -1, -2.5])  # at a step of B, the orders are whatever is supplied
    assert np.diff(path.x)[inside] == pytest.approx((drift * np.diff(path.time))[inside], abs=1e-11)
    assert not path.rates[[bool(own.down) for own in states], 0].any()
    assert all(a.demand == b.demand or a.down == b.down for a, b in pairwise(states))
    start = hp.sample_path(RUSH, switches=7).x[:-1]
    assert path.x[: len(start)].tolist() == start.tolist()


@pytest.mark.parametrize(
    ("rule", "share", "words"),
    [(2, 0, "large backlog"), (inf, 1, "large stock"), (-inf, 1, "rises in no state"), ([(-1, 2)], 0, "falls to")],
)
def test_refusals(rule, share, words):
    model = case("chains/zero_mean_drift")
    model = replace(model, defection=hp.Steps([], [share]), policy=hp.Policy(states=dict.fromkeys("abc", (rule,))))
    with pytest.raises(hp.InputError, match=words):
        hp.simulate(model)


def test_a_path_that_misses_a_state_that_matters_says_so():
    switching = [[0, 1, 1e-9], [1, 0, 0], [1e-9, 0, 0]]
    with pytest.warns(hp.HedgepointWarning, match="too short"):
        run(replace(RUSH, demand=replace(RUSH.demand, switching=switching)))


def test_the_command_and_its_plot(cli):
    words = ["simulate", CASES / "chains/rush_and_breakdowns.toml", "--switches", 10_000, "--json"]
    assert cli(*words).json["results"] == run(RUSH).results
    legend = plot_path(hp.sample_path(RUSH)).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][:3] == ["slow", "usual", "rush"]
