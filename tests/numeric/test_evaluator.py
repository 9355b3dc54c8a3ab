import json
import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from oracle import mp, solve_steps, worst_error
from paths import CASES
from scipy.integrate import quad
from step_models import random_model

import hedgepoint as hp
from numeric import input_keys

BACKENDS = ["c", "numpy", "mpmath"]
STEP_CASES = sorted(path.stem for path in CASES.glob("*.toml") if path.stem not in ("sigmoid", "weibull"))


def case(name, **changes):
    return hp.load(CASES / f"{name}.toml", changes)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", STEP_CASES)
def test_reference_cases(name, backend):
    expected = json.loads((CASES / f"{name}.json").read_text())
    error, key = worst_error(hp.evaluate(case(name), backend), expected)
    assert error < 1e-13, key


@pytest.mark.filterwarnings("ignore::hedgepoint.HedgepointWarning")
@pytest.mark.parametrize("backend", BACKENDS)
def test_random_models_agree_with_the_oracle_and_so_do_refusals(backend):
    solved = 0
    for seed in range(60 if backend == "mpmath" else 400):
        model = random_model(seed, banded=seed % 3 == 0, unreliable=seed % 5 == 0)
        expected, results = solve_steps(model), hp.compile(model, backend)()
        assert (results.status == 0) == (expected is not None), seed
        if expected:
            solved += 1
            error, key = worst_error(results, expected)
            assert error < 1e-11, (seed, key)
    assert solved > 40


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_capacity_that_crosses_eta_zero(backend):
    distances = 10.0 ** -np.arange(1, 18)
    capacities = np.concatenate([0.9 - distances, [0.9], 0.9 + distances])
    model = case("eta_zero")
    results = hp.compile(model, backend)(capacity=capacities[:, None])
    for row, capacity in enumerate(capacities):
        expected = solve_steps(input_keys.changed(model, {"source.0.capacity": capacity}))
        # At 0.899 a drift of 1e-3 makes one mass 1e-23, with a condition number of 1e5. It is held absolutely.
        error, key = worst_error({key: value[row] for key, value in results.items()}, expected, floor=1e-15)
        assert error < 1e-13, (capacity, key)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("capacity", [1.2, 0.6])
def test_exponents_of_five_thousand_either_way(backend, capacity):
    model = case("huge_exponent", **{"source.0.capacity": capacity, "policy.low.0": 450, "policy.high.0": 450})
    evaluator = hp.compile(model, backend)
    assert abs(evaluator.regions()[0].exponent) == pytest.approx(5000)
    error, key = worst_error(evaluator(), solve_steps(model))
    assert error < 1e-13, key


@pytest.mark.parametrize("backend", ["c", "numpy"])
def test_an_endless_backlog_that_is_all_but_never_reached(backend):
    model = case("unbounded_backlog", **{"policy.up.0": 1600, "policy.down.0": 1600})
    expected = solve_steps(model)
    assert 1e-290 < expected["backlog"] < 1e-270
    assert worst_error(hp.evaluate(model, backend), expected)[0] < 1e-12


def test_fifty_digits_of_the_typed_decimals(cli):
    # Lost sales with one plant, solved by hand: the flux is e^(ηx) on (0, Z).
    high, low, leave_high, leave_low, plant, z = map(
        mp.mpf, ("1.5", "0.3", "0.05", "0.05", "0.8", "6.1234567890123456789012")
    )
    eta = leave_high / (high - plant) - leave_low / (plant - low)
    total = (
        mp.expm1(eta * z) / eta * (1 / (high - plant) + 1 / (plant - low))
        + mp.exp(eta * z) / leave_low
        + 1 / leave_high
    )
    settings = ["policy.low.0=6.1234567890123456789012", "policy.high.0=7", "source.1.capacity=0"]
    document = cli(
        "evaluate", CASES / "lost_sales.toml", "--digits", 50, "--json", *(f"--set={own}" for own in settings)
    ).json
    assert document["mass_lower"] == mp.nstr(1 / leave_high / total, 50, strip_zeros=False)
    assert document["source_duration"] == [None, None]


def test_a_result_that_cancels_keeps_its_digits():
    # The stock never moves from 1, so the profit is 3 × 0.9 − g, whatever the digits of g.
    changes = {"source.0.capacity": 2, "policy.low.0": 1, "policy.high.0": 1}
    nearly = hp.load(
        CASES / "single_plant.toml",
        [*(f"{k}={v}" for k, v in changes.items()), f"inventory.holding_cost=2.6{'9' * 59}"],
    )
    assert abs(hp.evaluate(nearly, digits=20).profit * 10**60 - 1) < 1e-20
    assert hp.evaluate(case("single_plant", **changes, **{"inventory.holding_cost": 2.7}), digits=20).profit == 0


@pytest.mark.filterwarnings("ignore::hedgepoint.HedgepointWarning")
@pytest.mark.parametrize("seed", range(40))
def test_properties(seed):
    model = random_model(seed, banded=seed % 4 == 0)
    evaluator = hp.compile(model)
    results, regions, demand = evaluator(), evaluator.regions(), model.demand
    if results.status:
        assert not regions and np.isnan(results.profit)
        return
    low, high = (sum(getattr(region, f"probability_{state}") for region in regions) for state in ("low", "high"))
    assert low + high + results.mass_upper + results.mass_lower == pytest.approx(1, abs=1e-13)
    if regions:
        at_rest = results.mass_lower if regions[0].drift_high < 0 else results.mass_upper
        assert high + at_rest == pytest.approx(
            demand.low_to_high / (demand.low_to_high + demand.high_to_low), rel=1e-12
        )
        # Production equals the orders placed: between the levels, the mean drift is 0.
        rising, falling = (
            sum(getattr(region, f"probability_{state}") * getattr(region, f"drift_{state}") for region in regions)
            for state in ("low", "high")
        )
        assert rising == pytest.approx(-falling, rel=1e-12)

    steps = model.defection
    point = (steps.breakpoints[0] if steps.breakpoints else -1) / 3
    split = hp.Steps([point, *steps.breakpoints], [steps.levels[0], *steps.levels])
    for key, value in hp.compile(replace(model, defection=split))().items():
        np.testing.assert_allclose(value, results[key], rtol=1e-12, err_msg=key)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_densities_give_the_measures_and_production_is_the_demand_that_stays(backend):
    evaluator = hp.compile(case("single_plant"), backend)
    results, (nodes, weights) = evaluator(), np.polynomial.legendre.leggauss(10)
    edges = np.array([4, 0, -1, -2, -3])
    x = (edges[:-1, None] + edges[1:, None] - np.diff(edges)[:, None] * nodes) / 2
    low, high = (density * weights * -np.diff(edges)[:, None] / 2 for density in evaluator.densities(x))
    assert (low + high).sum() + results.mass_upper + results.mass_lower == pytest.approx(1, abs=1e-14)
    assert (x * (low + high))[0].sum() + 4 * results.mass_upper == pytest.approx(results.inventory, rel=1e-13)
    staying = ((0.3 * low + 1.5 * high) * (1 - evaluator.defection(x))).sum()
    assert staying + 0.3 * results.mass_upper + 0.6 * results.mass_lower == pytest.approx(results.throughput, rel=1e-13)
    assert np.array_equal(evaluator.densities([-3.01, 4.01, np.inf]), np.zeros((2, 3)))
    np.testing.assert_allclose(evaluator.densities([4, -3]), evaluator.densities([4 - 1e-12, -3 + 1e-12]), rtol=1e-10)


def test_an_unbounded_backlog_has_a_density_all_the_way_down():
    evaluator = hp.compile(case("unbounded_backlog"), "numpy")
    backlog, _ = quad(lambda x: -x * sum(evaluator.densities(x)), -np.inf, 0, epsrel=1e-10)
    assert backlog == pytest.approx(evaluator().backlog, rel=1e-9)


def test_with_spare_capacity_x_can_rise_in_high_demand():
    results = hp.evaluate(case("single_plant", **{"source.0.capacity": 2, "policy.high.0": 6}))
    assert (results.lower_level, results.upper_level, results.service_level) == (4, 6, pytest.approx(1))


def test_x_can_climb_through_several_bands_with_the_states_taking_turns():
    # Low demand lifts x to −2.5, high demand to −1.5, and low demand again to −0.5.
    policy = hp.Policy([[(-math.inf, -2.5), (-2, -0.5)]], [-1.5])
    model = hp.Model(hp.Demand(1.5, 0.3, 0.2, 0.1), [hp.Source("plant", 1.5, 3)], hp.Steps([], [0.6]), 0.1, 0, policy)
    results = hp.evaluate(model)
    assert (results.lower_level, results.upper_level) == (-1.5, -0.5)


@pytest.mark.parametrize("backend", BACKENDS)
def test_overrides_broadcast_and_thresholds_may_change_order_by_row(backend):
    model, draw = case("two_subcontractors"), np.random.default_rng(0)
    z_high, costs = draw.uniform(-3, 4, (5, 3)), np.array([[0.1], [0.3]])
    results = hp.compile(model, backend)(z_high=z_high, holding_cost=costs, levels=[0.2, 0.4, 0.6, 1])
    assert results.profit.shape == (2, 5) and results.source_rate.shape == (2, 5, 3)
    for row, column in np.ndindex(2, 5):
        own = replace(model, holding_cost=costs[row, 0], policy=hp.Policy(model.policy.low, z_high[column]))
        own = replace(own, defection=hp.Steps(model.defection.breakpoints, [0.2, 0.4, 0.6, 1]))
        assert worst_error({key: value[row, column] for key, value in results.items()}, solve_steps(own))[0] < 1e-13


@pytest.mark.parametrize("backend", ["c", "numpy"])
@pytest.mark.parametrize("name", ["two_subcontractors", "sigmoid"])
def test_a_row_does_not_depend_on_its_place_or_on_the_threads(name, backend):
    model, draw = case(name), np.random.default_rng(1)
    rows = (
        45_001
        if (name, backend) == ("two_subcontractors", "c")
        else 5_003
        if backend == "c" or name != "sigmoid"
        else 601
    )
    capacity = draw.uniform(0.5, 1.2, (rows, 1)) * [source.capacity for source in model.sources]
    one, two = (hp.compile(model, backend, threads=threads) for threads in (1, 2))
    forwards, backwards, alone = one(capacity=capacity), two(capacity=capacity[::-1]), one(capacity=capacity[17])
    for key, value in forwards.items():
        np.testing.assert_array_equal(value, backwards[key][::-1], err_msg=key)
        np.testing.assert_array_equal(value[17], alone[key], err_msg=key)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_bad_row_is_nan_with_its_reason_and_spoils_no_other(backend):
    evaluator = hp.compile(case("single_plant"), backend)
    with pytest.warns(
        hp.HedgepointWarning, match=r"2 of 4 rows.*out of range.*1 of 4 rows \(the first is 1\).*backlog grows"
    ):
        results = evaluator(capacity=[[0.6], [0.1], [math.nan], [0.6]], high_to_low=[0.05, 0.05, 0.05, 0])
    assert results.profit[0] == evaluator().profit
    assert np.isnan(results.source_rate[1:]).all() and np.isnan(results.upper_level[1:]).all()
    assert results.reason[0] == "" and "without bound" in results.reason[1]


def test_a_mean_drift_within_rounding_of_zero_has_no_steady_state():
    with pytest.raises(hp.InputError, match="grows without bound"):
        hp.evaluate(replace(case("eta_zero"), defection=hp.Steps([], [0])))


@pytest.mark.parametrize("options", [{"backend": "c"}, {"backend": "numpy"}, {"digits": 25}])
def test_evaluators_and_results_pickle(options):
    evaluator = hp.compile(case("sigmoid_staircase"), **options)
    assert (
        pickle.loads(pickle.dumps(evaluator))().profit
        == pickle.loads(pickle.dumps(evaluator())).profit
        == evaluator().profit
    )


def test_only_what_is_asked_for_is_returned():
    evaluator = hp.compile(case("two_subcontractors"))
    results = evaluator(only="profit", holding_cost=[0.1, 0.2])
    assert list(results) == ["profit"] and results.profit[0] == evaluator().profit
    with pytest.raises(AttributeError, match="only"):
        results.backlog  # noqa: B018
    assert evaluator(holding_cost=[]).source_rate.shape == (0, 3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"capacty": 1}, "capacity"),
        ({"capacity": [1, 2]}, "needs 3"),
        ({"holding_cost": "much"}, "not a real number"),
        ({"holding_cost": [1, 2], "demand_high": [1, 2, 3]}, "do not broadcast"),
        ({"parameters": {"gamma": 1}}, "not a parameter"),
        ({"only": ["proft"]}, "profit"),
    ],
)
def test_bad_overrides_are_named(overrides, message):
    with pytest.raises(hp.InputError, match=message):
        hp.compile(case("two_subcontractors"))(**overrides)


def test_a_model_with_no_policy_takes_one_as_an_override():
    model = case("unreliable_plant")
    evaluator = hp.compile(replace(model, policy=None))
    assert evaluator(z_up=model.policy.low, z_high=model.policy.high).profit == hp.evaluate(model).profit
    with pytest.raises(hp.InputError, match="policy: is missing"):
        evaluator()


def test_numbers_by_their_set_names_and_thresholds_for_a_banded_model():
    evaluator, thresholds = hp.compile(case("best_bands")), case("best_thresholds")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        moved = evaluator.at({"policy.high.2.1.1": np.array([1.2, 1.3]), "source.1.capacity": 0.35})
    expected = solve_steps(input_keys.changed(evaluator.model, {"policy.high.2.1.1": 1.3, "source.1.capacity": 0.35}))
    assert moved.profit[1] == pytest.approx(float(expected["profit"]), rel=1e-14)
    same = evaluator(z_low=thresholds.policy.low, z_high=thresholds.policy.high)
    assert same.profit == pytest.approx(hp.evaluate(thresholds).profit, rel=1e-14)
