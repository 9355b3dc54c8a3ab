"""The best policy: against reference values, closed forms, a grid, and searches that know nothing of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from grid_oracle import extrapolated_gain
from optimizer_models import random_model
from optimizer_rivals import evolved_profit, jostled_profit, reach_of
from paths import CASES

import hedgepoint as hp
from numeric.evaluator import compile, evaluate
from numeric.input_keys import changed
from numeric.model import bands
from numeric.optimizer import optimize
from numeric.optimizer.value import relative_value

BANDS = CASES / "best_bands.toml"
SIGMOID = "1/(1 + exp(gamma*(x - x0)))"


def firm(*offers, defection=None, holding_cost=0.1, backlog_cost=0.0, demand=(1.5, 0.3, 0.05, 0.05)):
    sources = [hp.Source(f"s{k}", *offer) for k, offer in enumerate(offers)]
    defection = defection or hp.Steps([-1, -2, -3], [0.2, 0.4, 0.55, 1])
    return hp.Model(hp.Demand(*demand), sources, defection, holding_cost, backlog_cost)


def proved(model, gap=1e-8):
    optimum = optimize(model)
    assert 0 <= optimum.gap < gap * max(1, abs(optimum.results.profit))
    return optimum


def test_bands_beat_the_best_thresholds():
    model = hp.load(BANDS)
    best, thresholds = proved(model), optimize(model, thresholds_only=True)
    assert best.results.profit == pytest.approx(2.938244444, abs=1e-9)
    assert np.array(best.policy.high[2]) == pytest.approx(np.array([[-math.inf, -0.5102], [0, 1.4452]]), abs=1e-4)
    assert thresholds.results.profit == pytest.approx(2.934215207, abs=1e-9)
    assert [*thresholds.policy.low, *thresholds.policy.high] == pytest.approx(
        [2.5665, 0, -math.inf, 2.5665, 2.5665, 1.4613], abs=1e-4
    )
    assert thresholds.upper_bound == best.upper_bound
    assert best.profit_of["thresholds"] == thresholds.results.profit
    assert best.matters == ((True, True, False), (False, False, True))
    assert optimize(model, thresholds_only=True).policy == thresholds.policy


@pytest.mark.parametrize("seed", range(12))
def test_no_search_beats_the_result_in_any_class(seed):
    model = random_model(seed)
    best, insensitive = proved(model), optimize(model, insensitive=True)
    slack, reach = 1e-10 * abs(best.results.profit), reach_of(best)
    assert jostled_profit(best.model, 20) <= best.results.profit + slack
    assert evolved_profit(model, reach, starts=1) <= best.profit_of.get("thresholds", best.results.profit) + slack
    assert evolved_profit(model, reach, tied=True, starts=1) <= insensitive.results.profit + slack
    assert insensitive.policy.low == insensitive.policy.high
    assert insensitive.results.profit <= best.results.profit + slack


@pytest.mark.filterwarnings("ignore:.*not monotone")
def test_the_bound_is_met_on_models_with_ties_losses_and_extreme_rates():
    for seed in (*range(30), 54, 81, 98, 225, 278, 354, 364, 472, 533):
        proved(random_model(seed, odd=True), gap=1e-7)


@pytest.mark.parametrize("case", ["best_bands", "unreliable_plant", "sigmoid"])
def test_policy_iteration_on_a_grid_agrees(case):
    model = hp.load(CASES / f"{case}.toml")
    on_grid = extrapolated_gain(model, compile(model).defection, -6, 4, 1 / 64)
    assert optimize(model).results.profit == pytest.approx(on_grid, rel=1e-5)


@pytest.mark.parametrize(
    ("gamma", "x0", "backlog_cost", "capacity"),
    [(0.5, -3, 0, 0.3), (2.3, -3, 0, 1), (0.5, -8, 0.5, 0.1), (40, -1, 0, 0.2)],
)
def test_a_smooth_defection(gamma, x0, backlog_cost, capacity):
    defection = hp.Formula(SIGMOID, {"gamma": gamma, "x0": x0})
    best = proved(firm((0.6, 3), (capacity, 1), defection=defection, backlog_cost=backlog_cost), gap=1e-7)
    assert evolved_profit(best.model, reach_of(best), starts=1, generations=60) <= best.results.profit + 1e-9


def test_a_table_gives_what_its_steps_or_its_lines_give():
    def profit(defection):
        return proved(firm((0.6, 3), (0.2, 1), defection=defection), gap=1e-7).results.profit

    assert profit(hp.Table([0, 1, 2], [0.1, 0.4, 1], "step")) == profit(hp.Steps([-1, -2], [0.1, 0.4, 1]))
    lines = [hp.Table([0, 4], [0, 1], "linear"), hp.Table([0, 0.5, 1, 4, 9], [0, 0.125, 0.25, 1, 1], "linear")]
    assert profit(lines[0]) == pytest.approx(profit(lines[1]), abs=1e-9)


@pytest.mark.parametrize("backlog_cost", [0.05, 0.19, 0.21, 1, 100, 1e4])
@pytest.mark.parametrize("unit_profit", [0, 3])
def test_bielecki_and_kumars_level(backlog_cost, unit_profit):
    capacity, demand, failure, repair, holding = 2, 1, 0.1, 0.5, 0.1
    ratio = capacity * failure * (holding + backlog_cost) / (holding * (capacity - demand) * (failure + repair))
    level = max(0, math.log(ratio) / (repair / demand - failure / (capacity - demand)))
    plant = hp.Source("plant", capacity, unit_profit, failure, repair)
    best = proved(hp.Model(hp.ConstantDemand(demand), [plant], hp.Steps([], [0]), holding, backlog_cost), gap=1e-6)
    assert best.policy.low[0] == pytest.approx(level, abs=1e-8)
    assert (best.policy.low[0] == 0) == (backlog_cost < 0.2)


@pytest.mark.parametrize(
    ("model", "profit"),
    [
        (firm((2, 3)), 3 * 0.9),  # enough for the high demand
        (firm((0.6, 3), (1, 2), holding_cost=1e9), (0.9 + 1.8 + 2 * 0.9) / 2),  # make to order
        (firm((0, 3), (2, 1)), 0.9),  # no plant
        (firm((0.1, 3), (0.1, 2)), 0.5),  # too little for the low demand
        (firm((1, 3), defection=hp.Steps([], [0])), 2.7),  # customers who always wait
        (firm((1, 3), demand=(0.7, 0.7, 1, 2)), 2.1),  # demand that does not vary
        (firm((1, -1)), 0),  # nothing is worth making
    ],
)
def test_firms_that_hold_no_stock(model, profit):
    best = proved(model)
    assert best.results.profit == pytest.approx(profit, abs=1e-11)
    assert best.results.inventory == 0
    assert not best.notes


def test_sources_with_one_unit_profit_are_one_source():
    split, whole = proved(firm((0.2, 3), (0.4, 3), (0.3, 1))), proved(firm((0.6, 3), (0.3, 1)))
    assert split.results.profit == pytest.approx(whole.results.profit, abs=1e-12)


@pytest.mark.parametrize("money", [1e-6, 1e9])
def test_units_do_not_matter(money):
    def best(money, goods):
        offers = [(capacity * goods, profit * money / goods) for capacity, profit in ((0.6, 3), (0.3, 1))]
        steps, demand = hp.Steps([-goods, -2 * goods], [0.2, 0.4, 1]), (1.5 * goods, 0.3 * goods, 0.05, 0.05)
        return optimize(firm(*offers, defection=steps, holding_cost=0.1 * money / goods, demand=demand))

    plain, scaled = best(1, 1), best(money, 1 / money)
    assert scaled.results.profit == pytest.approx(plain.results.profit * money, rel=1e-11)
    assert np.multiply(scaled.policy.low, money) == pytest.approx(plain.policy.low, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "supremum", "cause"),
    [
        (firm((1.0, 3), holding_cost=0), 2.7, "stock"),
        (firm((0.6, 3), holding_cost=0), 1.8, "stock"),
        (firm((0.6, 3), (1, 2), holding_cost=0), 1.8 + 0.6, "stock"),
        (firm((0.6, 3), (1, 2), defection=hp.Steps([], [0])), 1.8 + 0.6, "backlog"),
    ],
)
def test_a_supremum_that_is_not_attained_is_explained(model, supremum, cause):
    best = proved(model)
    assert best.upper_bound == pytest.approx(supremum, abs=1e-9)
    [note] = best.notes
    assert note.startswith("No policy attains") and cause in note


def test_free_stock_that_is_of_no_use_needs_no_explanation():
    best = proved(firm((2, 3), holding_cost=0))
    assert best.policy.low == (0,) and not best.notes


@pytest.mark.parametrize(
    ("model", "cause"),
    [(firm((0.6, 3), defection=hp.Steps([], [0.1])), "cannot keep up"), (firm((0, 3)), "any capacity")],
)
def test_a_model_with_no_policy_to_find_is_refused(model, cause):
    with pytest.raises(hp.InputError, match=cause):
        optimize(model)


def test_the_relative_value_says_where_each_source_should_run():
    best = optimize(hp.load(BANDS))
    x = np.linspace(-1.49, 2.54, 400)
    middles = (x[1:] + x[:-1]) / 2
    for values, rules in zip(relative_value(best.model, x), (best.policy.low, best.policy.high), strict=True):
        for source, rule in zip(best.model.sources, rules, strict=True):
            runs = np.any([(a < middles) & (middles < b) for a, b in bands(rule)], axis=0)
            gains = source.unit_profit + np.diff(values) / np.diff(x) > 0
            assert np.count_nonzero(runs != gains) <= 1  # the cell that holds 0


@pytest.mark.parametrize("case", ["single_plant", "sigmoid", "unbounded_backlog"])
def test_the_relative_value_balances_the_evaluators_profit_at_the_upper_level(case):
    model = hp.load(CASES / f"{case}.toml")
    results, state = evaluate(model), model.states[0]
    low, high = relative_value(model, results.upper_level)
    resting = model.sources[0].unit_profit * state.demand - model.holding_cost * results.upper_level
    assert low == 0
    assert resting + state.leaving_rate * high == pytest.approx(results.profit, rel=1e-5)


@pytest.mark.parametrize("case", ["best_bands", "unreliable_plant"])
@pytest.mark.parametrize("flags", [(), ("--thresholds-only",), ("--insensitive",)])
def test_the_printed_policy_gives_the_printed_results(cli, tmp_path, case, flags):
    original = CASES / f"{case}.toml"
    document, text = cli("optimize", original, *flags, "--json").json, cli("optimize", original, *flags).out
    pasted = tmp_path / "pasted.toml"
    pasted.write_text(original.read_text().partition("[policy]")[0] + text[text.index("[policy]") :], encoding="utf-8")
    assert cli("evaluate", pasted, "--json").json == document["results"]
    assert list(document["policy"]) == (["up", "down"] if case == "unreliable_plant" else ["low", "high"])
    assert document["gap"] == document["upper_bound"] - document["results"]["profit"] > 0
    assert "own policy was ignored" in text


def test_json_has_null_for_never_and_the_plot_is_drawn(cli, tmp_path):
    policy = cli("optimize", BANDS, "--json", "--plot", tmp_path / "policy.png").json["policy"]
    assert policy["low"][2] is None and policy["high"][2][0][0] is None
    assert (tmp_path / "policy.png").read_bytes().startswith(b"\x89PNG")


def test_the_models_own_policy_changes_nothing():
    model = hp.load(BANDS)
    other = changed(model, {"policy.low.0": 9})
    assert optimize(other).policy == optimize(replace(model, policy=None)).policy
    assert optimize(other).profit_of["given"] == evaluate(other).profit
    assert "| sub2 | never | below -0.510232, and 0 to 1.44521 |" in optimize(other)._repr_markdown_()


def test_the_units_do_not_matter_to_a_smooth_optimum():
    def best(unit):
        demand, sources = hp.Demand(1.5 * unit, 0.3 * unit, 0.05, 0.05), [hp.Source("plant", 0.6 * unit, 3)]
        return optimize(hp.Model(demand, sources, hp.Formula("1 - exp(x/scale)", {"scale": 3 * unit}), 0.1))

    ordinary, tiny = best(1), best(1e-9)
    assert 0 <= tiny.gap < 1e-7 * tiny.results.profit
    assert tiny.results.profit == pytest.approx(1e-9 * ordinary.results.profit, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("others", "defection"),
    [
        ([hp.Source("loss maker", 1, -1)], hp.Formula("1 - exp(x/scale)", {"scale": 3})),
        ([], hp.Table([0, 1, 2.5], [0.1, 0.4, 1], "linear")),
    ],
)
def test_the_gap_closes_where_the_plant_keeps_up_only_at_a_backlog(others, defection):
    sources = [hp.Source("plant", 0.6, 1, 0.1, 0.1), *others]
    best = optimize(hp.Model(hp.ConstantDemand(1), sources, defection, 0.2, 0.05))
    assert 0 <= best.gap < 1e-7


@pytest.mark.filterwarnings("ignore::derive.support.errors.HedgepointWarning")
@pytest.mark.parametrize(("seed", "odd"), [(57, False), (47, True), (81, True), (114, True)])
def test_the_gap_closes_where_rounding_or_a_narrow_window_hides_the_floors_shape(seed, odd):
    proved(random_model(seed, smooth=True, odd=odd), gap=1e-7)
