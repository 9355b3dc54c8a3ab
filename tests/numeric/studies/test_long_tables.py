"""`optimize`, `run` and `sensitivity` on long, noisy tables: what makes them quick must not change what they find."""

from dataclasses import replace

import numpy as np
import pytest
from optimizer_rivals import jostled_profit

import hedgepoint as hp
from derive.support import waiting
from numeric.backends.decimal_reference import in_decimals
from numeric.backends.reference import settle
from numeric.evaluator import Evaluator
from numeric.model import bands
from numeric.optimizer import restricted, solution
from numeric.optimizer.optimum import problem_of
from numeric.optimizer.simplification import PolicySimplifier
from numeric.studies import pipeline, result_checks

pytestmark = pytest.mark.filterwarnings("ignore:.*not monotone")
POLICY = hp.Policy([4, -np.inf], [4, -1])


def noisy(rows, between="linear", seed=0, noise=0.02, depth=10, **changes):
    backlog = np.linspace(0, depth, rows)
    shares = (0.95 - 0.9 * np.exp(-backlog / 3.5) + np.random.default_rng(seed).normal(0, noise, rows)).clip(0, 1)
    sources = [hp.Source("plant", 0.6, 3), hp.Source("overflow", 0.3, 2)]
    table = hp.Table(backlog.tolist(), shares.tolist(), between)
    return replace(hp.Model(hp.Demand(1.5, 0.3, 0.05, 0.05), sources, table, 0.1), **changes)


@pytest.mark.parametrize("between", ["step", "linear", "pchip"])
def test_the_bound_is_met_and_no_change_of_the_bands_beats_it(between):
    model = noisy(300, between)
    found = solution.solve(problem_of(model))
    best = replace(model, policy=found.policy)
    profit = hp.evaluate(best).profit
    assert found.policy.banded and 0 <= found.upper_bound - profit < 1e-8
    assert jostled_profit(best, 5) <= profit + 1e-9


@pytest.mark.parametrize(
    ("demand", "offers", "table", "costs"),
    [
        (  # W must leave its floor just below a root, and not at any row
            (1.9, 0.6, 0.037, 28),
            [(0.7, 5), (0.2, 4)],
            hp.Table([0, 3, 3.25, 3.5, 5, 8], [0.2, 0.5, 0.6, 0.5, 0.5, 1], "linear"),
            (0.001, 0),
        ),
        (  # a constant W breaks its ceiling between two rows
            (1.6327, 0.3697, 0.0776, 0.8919),
            [(0.3004, 1.7436), (0.8076, 1.4981)],
            hp.Table(0.461 * np.arange(8), [0, 0.0835, 0.2607, 0.6298, 0.5015, 0.4823, 0.619, 0.716], "pchip"),
            (0.0817, 0.0155),
        ),
    ],
)
def test_the_gap_closes_on_a_table_that_falls_in_places(demand, offers, table, costs):
    sources = [hp.Source(f"s{k}", *offer) for k, offer in enumerate(offers)]
    model = hp.Model(hp.Demand(*demand), sources, table, *costs)
    found = solution.solve(problem_of(model))
    assert 0 <= found.upper_bound - hp.evaluate(replace(model, policy=found.policy)).profit < 3e-8


@pytest.mark.parametrize("tied", [False, True])
def test_thresholds_sought_on_steps_earn_what_those_sought_on_the_table_do(monkeypatch, tied):
    model = noisy(20, noise=0.06, depth=4)
    problem = problem_of(model)
    best = solution.solve(problem).policy
    direct = restricted.best_thresholds(problem, best, tied)
    monkeypatch.setattr(restricted, "_FEW_ROWS", 10)
    by_steps = restricted.best_thresholds(problem, best, tied)
    profits = [hp.evaluate(replace(model, policy=policy)).profit for policy in (direct, by_steps)]
    assert profits[1] == pytest.approx(profits[0], abs=1e-11)


def test_many_bands_beyond_reach_go_in_few_evaluations(monkeypatch):
    model = noisy(40, "step")
    beyond = [(-20.0 - k, -19.5 - k) for k in reversed(range(300))]
    policy = hp.Policy([2, -np.inf], [2, [*beyond, (-10, -1)]])
    simplifier, tried = PolicySimplifier(problem_of(model)), []
    evaluate = simplifier.evaluate
    monkeypatch.setattr(simplifier, "evaluate", lambda own: tried.append(own) or evaluate(own))
    assert bands(simplifier.simplify(policy).high[1]) == ((-np.inf, -1),)
    assert len(tried) < 30


@pytest.mark.parametrize("between", ["step", "linear", "pchip"])
def test_decimals_agree_with_mpmath_beyond_float64(between):
    model = noisy(6, between, policy=POLICY)
    quick, reference = in_decimals(model), settle(model, 18).flat()
    assert quick.keys() == reference.keys()
    assert all(quick[key] == own or abs(quick[key] / own - 1) < 1e-17 for key, own in reference.items())


def test_decimals_confirm_a_long_table_and_leave_any_doubt_to_mpmath():
    model = noisy(60, "step", policy=POLICY)
    results = hp.evaluate(model)
    check = result_checks.checked(model, results, "numpy")
    assert check["passed"] and check["digits"] >= 13 and "decimal digits" in check["summary"]
    spoiled = results.flat() | {"backlog": results.backlog * (1 + 1e-11)}
    assert result_checks._confirmed(model, spoiled, 1e-13) is None


def test_decimals_that_take_too_long_are_given_up_and_said_to_be(monkeypatch):
    model = noisy(60, policy=POLICY)
    monkeypatch.setattr(result_checks, "_SECONDS", -1)
    check = result_checks.checked(model, hp.evaluate(model), "numpy")
    assert check["passed"] and check["digits"] is None and "Rounding was not measured" in check["summary"]


def test_each_stage_is_named_while_it_runs(monkeypatch):
    named = set()

    def watch(owner, name):
        function = getattr(owner, name)

        def watched(*arguments, **keywords):
            named.add(waiting._under_way.get()[-1])
            return function(*arguments, **keywords)

        monkeypatch.setattr(owner, name, watched)

    for place in (
        (solution, "best_gain"),
        (solution, "fit"),
        (result_checks, "compare"),
        (result_checks, "_confirmed"),
    ):
        watch(*place)
    for method in ("__call__", "regions", "jacobian"):
        watch(Evaluator, method)
    hp.sensitivity(hp.run(noisy(300, "step")).model, "profit")
    assert named == {
        "seeking the best policy",
        "checking the bound",
        "simplifying the policy",
        "seeking the best thresholds",
        "evaluating the model",
        "checking the results by a second solution",
        "measuring the results' rounding",
        "differentiating the results",
    }


def test_run_builds_one_evaluator(monkeypatch):
    built = []
    monkeypatch.setattr(pipeline, "Evaluator", lambda *arguments: built.append(arguments) or Evaluator(*arguments))
    assert hp.run(noisy(5, "step", policy=POLICY)).passed and len(built) == 1
