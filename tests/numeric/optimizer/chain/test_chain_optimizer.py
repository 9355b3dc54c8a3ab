"""The best policy of a chain, beside two states' optimizer and a plain grid; and the bound of wrong functions."""

import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from chain_optimizer_models import as_chain, best_on_a_grid, random_chain
from optimizer_models import random_model
from paths import CASES
from scipy.optimize import minimize

import hedgepoint as hp
from codegen.bellman.source import bellman_source
from derive.model import symbols as s
from derive.model.dynamics import Dynamics
from derive.two_state.bellman import derive_bellman
from hedgepoint.tables import policy_toml
from numeric.optimizer.chain import restricted
from numeric.optimizer.chain.certificate import Values, cell_bounds
from numeric.optimizer.chain.problem import ChainProblem
from numeric.optimizer.chain.solution import solve
from numeric.optimizer.optimum import problem_of
from numeric.optimizer.solution import solve as solve_two_states

NAMES = ["three_states", "rush_and_breakdowns", "chain_unbounded_backlog", "zero_mean_drift"]
MODELS = {name: hp.load(CASES / "chains" / f"{name}.toml") for name in NAMES}
THREE, RUSH = MODELS["three_states"], MODELS["rush_and_breakdowns"]
UNRELIABLE = hp.Model(hp.ConstantDemand(1), [hp.Source("plant", 1.3, 3, 0.1, 0.4)], hp.Steps([], [1]), 0.1)
best_of = cache(hp.optimize)


def profits(model, points):
    """Of threshold policies, each with a row for every state."""
    names = [state.name for state in model.chain_states]
    rows = np.broadcast_to(points, (*np.shape(points)[:-2], len(names), len(model.sources)))
    evaluator = hp.compile(replace(model, policy=hp.Policy(states={name: [0] * len(model.sources) for name in names})))
    return evaluator("profit", **{f"z_{name}": rows[..., place, :] for place, name in enumerate(names)}).profit


@pytest.mark.parametrize(
    "model", [*MODELS.values(), random_chain(1), random_chain(3, 2, 2), random_chain(3, decades=4)]
)
def test_the_best_policy_meets_its_bound(model):
    best = best_of(model)
    assert list(best.policy.states) == [state.name for state in model.chain_states]
    assert best.results.profit == hp.evaluate(best.model).profit >= best.profit_of.get("given", -np.inf)
    assert 0 < best.gap < 1e-5 * abs(best.results.profit)


def test_a_plain_grid_extrapolates_to_the_same_profit():
    coarse, fine = (best_on_a_grid(RUSH, -3, 3, step) for step in (1 / 50, 1 / 100))
    assert 2 * fine - coarse == pytest.approx(best_of(RUSH).results.profit, rel=5e-6)


@pytest.mark.filterwarnings("ignore:.*not monotone")
@pytest.mark.parametrize("seed", [None, 1, 3, 5, 7, -6, -14, -24, -34, -42])
def test_two_states_written_as_a_chain_earn_the_same(seed):
    # In the odd models B falls, capacity is short, or stock is very dear.
    model = random_model(abs(seed), odd=seed < 0) if seed else hp.load(CASES / "best_bands.toml")
    exact, best = solve_two_states(problem_of(model)).upper_bound, hp.optimize(as_chain(model))
    assert best.results.profit == pytest.approx(exact, rel=1e-8) and best.upper_bound >= exact - 1e-10


def test_a_smooth_b_earns_the_same_too():
    model = replace(UNRELIABLE, defection=hp.Table([0, 1, 3], [0.05, 0.3, 1], "linear"))
    exact, best = solve_two_states(problem_of(model)).upper_bound, hp.optimize(as_chain(model))
    assert best.results.profit == pytest.approx(exact, rel=1e-7) and 0 < best.gap < 1e-5 * exact
    assert any("no proof" in note for note in best.notes)


@pytest.mark.parametrize(
    ("changes", "word"),
    [({"holding_cost": 0}, "stock"), ({"backlog_cost": 0, "defection": hp.Steps([-1], [0.05, 0.2])}, "backlog")],
)
def test_a_supremum_that_no_policy_attains_is_approached(changes, word):
    best = hp.optimize(as_chain(replace(random_model(3), **changes)))
    assert best.gap < 1e-5 * best.results.profit
    assert any(note.startswith("No policy attains") and f"{word} costs nothing" in note for note in best.notes)


@pytest.mark.parametrize("name", NAMES[:3])
def test_no_function_proves_less_than_the_best_profit(name):
    problem, profit, rng = ChainProblem(MODELS[name]), best_of(MODELS[name]).results.profit, np.random.default_rng(0)
    right = solve(problem).function
    for size in 10.0 ** rng.uniform(-9, 0, 10):
        for part in ("values", "bends", "tail_slopes"):
            wrong = getattr(right, part) + size * rng.normal(size=np.shape(getattr(right, part)))
            assert cell_bounds(problem, right._replace(**{part: wrong})).max() >= profit
    # These solve another problem, in which less can be earned, so they satisfy its inequalities for too low a gain.
    for changes in ({"holding_cost": 0.2}, {"backlog_cost": 2}):
        other = solve(ChainProblem(replace(MODELS[name], **changes)))
        assert other.upper_bound < profit < 1.001 * profit < cell_bounds(problem, other.function).max()


def test_the_bound_is_the_supremum_inside_cells_at_nodes_and_in_tails():
    """Each V is wild, and has few nodes. Its Hamiltonian is written out again, and sampled."""
    problem, rng, nodes = ChainProblem(THREE), np.random.default_rng(1), np.array([-2, -1, 0, 3.0])
    rates, demands = np.array(THREE.demand.switching), np.array(THREE.demand.rates)
    x = np.linspace(-4, 5, 9001)[:-1] + 5e-4
    orders = np.outer(np.select([x > 0, x > -1, x > -2.5], [1, 0.85, 0.6], 0), demands)
    for _ in range(60):
        size = 10 ** rng.uniform(-2, 2)
        values = 30 * size * rng.normal(size=3) + size * rng.normal(size=(4, 3)) - 2.5 * nodes[:, None]
        function = Values(nodes, values, size * rng.normal(size=(3, 3)), tuple(rng.normal(size=2) * size - 2.5))
        slopes = (function.at(x + 1e-5) - function.at(x - 1e-5)) / 2e-5
        moving = np.maximum(3 + slopes, 0) + 0.4 * np.maximum(2 + slopes, 0) - slopes * orders
        heights = moving + function.at(x) @ rates.T - function.at(x) * rates.sum(axis=1) - 0.1 * x.clip(0)[:, None]
        sales = np.minimum(np.outer([0.85, 1], demands), 1.4)  # at rest at −1 and at 0
        resting = 2 * sales + sales.clip(max=1) + values[1:3] @ rates.T - values[1:3] * rates.sum(axis=1)
        sampled = max(heights.max(), resting[np.outer([0.6, 0.85], demands) <= 1.4].max())
        assert sampled - 1e-7 <= cell_bounds(problem, function).max() <= sampled + 1e-2 * (1 + size)


def test_nodes_that_miss_a_breakpoint_are_refused():
    with pytest.raises(ValueError, match="every edge"):
        cell_bounds(ChainProblem(THREE), Values(np.array([-2, 0, 1.0]), np.zeros((3, 3)), np.zeros((2, 3)), (0, 0)))


def test_a_change_to_the_dynamics_reaches_the_bound():
    problem, scope = ChainProblem(THREE), {}
    function = solve(problem).function
    exec(bellman_source(derive_bellman(Dynamics(orders=s.demand * (1 - s.defection / 2)))), scope)
    problem.formulas.drift = scope["drift"]
    assert cell_bounds(problem, function).max() > 1.01 * best_of(THREE).upper_bound


@pytest.mark.filterwarnings("ignore::hedgepoint.HedgepointWarning")
@pytest.mark.parametrize("flag", ["thresholds_only", "insensitive"])
def test_no_rival_beats_the_best_of_a_class(flag):
    best, rng = hp.optimize(RUSH, **{flag: True}), np.random.default_rng(0)
    assert not best.policy.banded and best.results.profit < best.profit_of["any"] - 1e-4
    own = np.array(list(best.policy.states.values()))
    if flag == "insensitive":
        assert (own == own[0]).all()
        own = own[:1]
    near = own + rng.normal(size=(500, *own.shape)) * 10 ** rng.uniform(-4, 0, (500, 1, 1))
    anywhere = rng.choice(np.arange(-3, 3, 0.25), (500, *own.shape))
    assert np.nanmax(profits(RUSH, np.concatenate([near, anywhere]))) <= best.results.profit + 1e-9
    start, limit = own.clip(-3).ravel() + 0.1, {"maxfev": 300}
    climbed = minimize(lambda z: -profits(RUSH, z.reshape(own.shape)), start, method="Nelder-Mead", options=limit)
    assert -climbed.fun <= best.results.profit + 1e-9


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(restricted, "_SECONDS", 1e-3)
    assert any("limit of work" in note for note in hp.optimize(RUSH, thresholds_only=True).notes)


def test_thresholds_that_do_not_matter_are_marked():
    assert best_of(THREE).matters == ((True, False), (True, True), (False, False))


def test_one_state_sells_what_is_ordered():
    best = hp.optimize(replace(THREE, demand=hp.MarkovDemand(["only"], [1.2], [[0]]), policy=None))
    assert best.results.profit == pytest.approx(3.4) and best.gap < 1e-5


def test_progress_rises_to_its_end():
    seen = []
    hp.optimize(RUSH, progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and seen[0] < seen[-1] == 1


def test_too_little_capacity_is_refused():
    with pytest.raises(hp.InputError, match="cannot keep up"):
        hp.optimize(replace(THREE, defection=hp.Steps([], [0]), sources=[hp.Source("plant", 0.5, 3)], policy=None))


@pytest.mark.parametrize("levels", [[0.2, 1], [0, 0.1]])  # without the second, the backlog grows for ever
def test_options_are_worth_what_they_are_for_two_states(levels):
    sources = [hp.Source("plant", 0.6, 3), hp.Source("sub", 1, 2)]
    model = hp.Model(hp.Demand(1.5, 0.3, 0.05, 0.05), sources, hp.Steps([-1], levels), 0.1)
    fees = {"plant": 20, "sub": 60}
    for ask in (lambda own: hp.option(own, "sub", 100).max_fee, lambda own: hp.best_group(own, fees, 100).net):
        assert ask(as_chain(model)) == pytest.approx(ask(model), rel=1e-5)


def test_the_command_prints_a_policy_to_paste(cli, tmp_path):
    path = CASES / "chains" / "three_states.toml"
    document = cli("optimize", path, "--json", "--plot", tmp_path / "policy.png").json
    assert list(document) == ["policy", "results", "upper_bound", "gap", "matters", "profit_of", "notes"]
    assert list(document["policy"]) == list(document["matters"]) == ["slow", "usual", "rush"]
    assert (tmp_path / "policy.png").stat().st_size
    pasted = tmp_path / "pasted.toml"
    pasted.write_text(
        "[policy]".join([path.read_text().split("[policy]")[0], cli("optimize", path).out.split("[policy]")[1]])
    )
    assert hp.evaluate(hp.load(pasted)).profit == document["results"]["profit"]


def test_row_names_are_quoted_where_toml_needs_it():
    names = ["a b", 'é "😀"\\', "\x7f\n"]
    model = replace(
        THREE, demand=replace(THREE.demand, states=names), policy=hp.Policy(states={n: [1, 0] for n in names})
    )
    assert list(tomllib.loads(policy_toml(model))["policy"]) == names
