import json
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from paths import CASES
from scipy.integrate import solve_ivp
from simulated_models import SIGMOID, case, firm, kinds, strays

from derive.measures.definitions import RESULT_KEYS
from hedgepoint import Formula, HedgepointWarning, InputError, Policy, Steps, Table
from numeric.evaluator import evaluate
from numeric.simulator.estimates import simulate
from numeric.simulator.path import sample_path

FAR = 2.3  # half-widths: 4.7 standard errors


def run(model, seed=1):
    return simulate(model, seed, 20_000)


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.json")))
def test_the_reference_cases_are_met(name):
    assert not strays(run(case(name)), json.loads((CASES / f"{name}.json").read_text()), FAR)


def test_intervals_cover_95_times_in_100():
    model, expected = case("two_subcontractors"), json.loads((CASES / "two_subcontractors.json").read_text())
    keys = ("profit", "service_level", "inventory", "mean_wait", "mass_lower")
    runs = [simulate(model, seed, 2048) for seed in range(80)]
    errors = np.array([[(run.results[key] - expected[key]) / run.half_width[key] for key in keys] for run in runs])
    assert (abs(errors) < 1).mean() > 0.88
    assert 0.4 < errors.std() < 0.62  # 0.5 if the intervals are neither too wide nor too narrow


def test_a_seed_fixes_the_path():
    model = case("best_bands")
    assert run(model, 3).results["profit"] == run(model, 3).results["profit"] != run(model, 4).results["profit"]


def test_a_smooth_path_solves_its_differential_equation():
    path = sample_path(case("sigmoid", "demand.high_to_low=0.2", "demand.low_to_high=0.4"), switches=12)
    moving = np.flatnonzero(path.x[:-1] < 4)
    assert path.x.min() < -3 and len(moving) > 100
    for i in moving[::7]:

        def drift(_, x, demand=(0.3, 1.5)[path.state[i]], below=path.x[i] + path.x[i + 1] < 0):
            return 0.6 - demand * (1 - below / (1 + np.exp(0.5 * (x + 3))))

        solved = solve_ivp(drift, path.time[i : i + 2], [path.x[i]], rtol=1e-12, atol=1e-12)
        assert path.x[i + 1] == pytest.approx(solved.y[0, -1], abs=1e-8)


def test_a_step_path_moves_at_supply_less_orders():
    path = sample_path(case("two_subcontractors"), switches=40)
    defection, middle = case("two_subcontractors").defection, (path.x[1:] + path.x[:-1]) / 2
    shares = [defection.levels[sum(x < point for point in defection.breakpoints)] * (x < 0) for x in middle]
    drift = path.rates[:-1].sum(axis=1) - np.array([0.3, 1.5])[path.state[:-1]] * (1 - np.array(shares))
    assert np.diff(path.x) == pytest.approx(drift * np.diff(path.time), abs=1e-11)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (Steps([-1, -2], [0.2, 0.4, 0.7]), Table([0, 1, 2], [0.2, 0.4, 0.7], "step")),
        (Steps([-1.3], [0.2, 0.7]), Formula("piecewise((0.2, backlog < 1.3), (0.7, backlog >= 1.3))")),
        (Table([0, 3], [0, 1], "linear"), Formula("min(1, lead_time/5)")),
        (SIGMOID, Formula("exp(backlog/2)/(exp(1.5) + exp(backlog/2))")),
        (Formula("(1 - cos(backlog))/2"), Formula("(1 - cos(min(3, backlog)))/2")),
        (Formula("1 - (1 - backlog/2.9)^0.5"), Formula("1 - max(0, 1 - backlog/2.9)^0.5")),
    ],
)
def test_two_spellings_of_one_defection_give_one_path(one, other):
    first, second = (simulate(firm([0.6], form, [2], [2]), 1, 4000).results for form in (one, other))
    for key, value in first.items():
        assert second[key] == pytest.approx(value, rel=1e-7, abs=1e-12), key


@pytest.mark.parametrize(
    ("defection", "level"),
    [(Table([0, 2, 5], [0, 0.6, 1], "linear"), -2), (Formula("1/(1 + exp(9*(x + 100)))"), -100 - np.log(1.5) / 9)],
)
def test_x_nears_a_simple_root_without_resting(defection, level):
    model = firm([0.6], defection, [level + 2], [level + 2])
    results = run(replace(model, demand=replace(model.demand, high_to_low=1e-3))).results
    assert results["lower_level"] == pytest.approx(level, rel=1e-13)
    assert results["mass_lower"] == 0


def test_a_drift_that_only_fades_has_no_lower_level():
    model = replace(case("unbounded_backlog"), defection=SIGMOID)
    assert run(model).results["lower_level"] == -inf


def test_coinciding_levels():
    expected = {
        "upper_level": 1,
        "lower_level": 1,
        "mass_upper": 2 / 3,
        "mass_lower": 1 / 3,
        "inventory": 1,
        "source_rate": [0.2 + 1 / 3, 0.5 / 3],
        "source_starts": [0, 1 / 15],
        "source_duration": [inf, 5],
    }
    assert not strays(run(kinds()["coinciding"]), expected, FAR)


def test_the_mirrored_case():
    # x rises at 0.3 in the high state and falls at 0.3 in the low, between 1 and 4, with equal stays: it is uniform.
    model = firm([1.8], Steps([], [0]), [1], [4])
    model = replace(model, demand=replace(model.demand, high_to_low=0.1))
    expected = {"upper_level": 4, "lower_level": 1, "mass_upper": 0.25, "mass_lower": 0.25, "inventory": 2.5}
    assert not strays(run(model), expected | {"source_starts": [0.05], "source_time_used": [0.75]}, FAR)


def test_a_source_without_capacity_or_without_orders_is_never_in_use():
    # At 0.5 the first three sources meet the demand to within rounding, so the last has nothing to do.
    results = run(firm([0.7, 0, 0.1, 0.7, 1], Steps([], [1]), [2, 2, 2, 2, -inf], [2, 2, 2, 0.5, 0.5])).results
    assert results["lower_level"] == 0.5
    assert results["source_time_used"][1::3] == results["source_starts"][1::3] == [0, 0]


def test_a_stock_with_no_upper_level():
    # The mean drift is −0.2, and the stock above 0 is exponential with rate 0.1/0.4 − 0.1/0.8.
    model = firm([0.7], Steps([], [1]), [inf], [inf])
    model = replace(model, demand=replace(model.demand, high_to_low=0.1))
    in_stock = 0.4 * 0.5 / 0.8 + 0.5
    assert not strays(simulate(model), {"upper_level": inf, "fill_rate": in_stock, "inventory": 8 * in_stock}, FAR)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (firm([0.6], Steps([], [0]), [2], [2]), "no steady state"),
        (firm([0.7], Steps([], [0]), [2], [2]), "no steady state"),
        (firm([0.6], SIGMOID, [-inf], [-inf]), "no steady state"),
        (firm([0.6], SIGMOID, [[[-1, 2]]], [[[-1, 2]]]), "falls to where"),
        (firm([1], SIGMOID, [inf], [inf]), "large stock"),
        (firm([0.6], Formula("backlog - 0.5"), [2], [2]), "from 0 to 1"),
        (firm([0.6], Formula("0.3*sqrt(1 + x)"), [2], [2]), "just below x = -1"),
        (replace(case("sigmoid"), policy=None), "policy"),
    ],
)
def test_refusals(model, words):
    with pytest.raises(InputError, match=words):
        simulate(model)


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 0.5}, {"switches": 0}, {"switches": 10**11}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(case("single_plant"), **options)


def test_a_run_that_is_too_short_says_so():
    slow = replace(case("eta_zero"), policy=Policy([5000], [5000]))
    for model, switches in ((case("single_plant"), 1), (case("single_plant"), 100), (slow, 5000)):
        with pytest.warns(HedgepointWarning, match="too short"):
            simulate(model, switches=switches)


@pytest.mark.parametrize("name", ["step_table", "linear_table", "smooth_unreliable", "coinciding", "mirrored"])
def test_the_evaluator_agrees_on_kinds_that_have_no_reference_case(name):
    model = kinds()[name]
    assert not strays(run(model), evaluate(model), FAR)


def test_the_command(cli, tmp_path):
    words = ["simulate", CASES / "unreliable_plant.toml", "--seed", 7, "--switches", 4000]
    document = cli(*words, "--json").json
    assert document["results"] == simulate(case("unreliable_plant"), 7, 4000).results
    assert set(document["half_width"]) == set(document["evaluated"]) == set(RESULT_KEYS)
    assert "source_starts, sub1" in cli(*words, "--plot", tmp_path / "path.png").out
    assert (tmp_path / "path.png").exists()
    assert (
        cli(*words, "--set", "policy.up.0=-inf", "--set", "policy.up.1=-inf", "--set", "policy.down.1=-inf").status == 2
    )
