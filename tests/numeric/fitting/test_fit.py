"""`fit` against closed forms and SciPy's own fit of censored data, and its intervals against the truth."""

import math
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from paths import EXAMPLES
from scipy import optimize, stats

import hedgepoint as hp
from hedgepoint.files.log_file import log_from
from numeric.fitting import likelihood
from numeric.fitting.fit import checked_curve

SIGMOID = hp.load(EXAMPLES / "sigmoid.toml")
pytestmark = pytest.mark.filterwarnings("ignore:the C compiler")
WEIBULL = "1 - exp(-(backlog/scale)^shape)"
TWO_STAGES = "1 - (b*exp(-a*backlog) - a*exp(-b*backlog))/(b - a)"


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    """Compiling the profit's gradient would take longer than all of these tests."""
    monkeypatch.setenv("CC", "no-such-compiler")


def log(share, customers=2000, deepest=8, seed=0):
    random = np.random.default_rng(seed)
    backlog = random.uniform(0, deepest, customers)
    return {"backlog": backlog, "ordered": random.random(customers) >= share(backlog)}


def sigmoid(backlog):
    return 1 / (1 + np.exp(0.5 * (3 - backlog)))


def test_one_backlog_has_a_closed_form():
    with pytest.warns(hp.HedgepointWarning, match="says nothing of B at any other"):
        found = hp.fit({"backlog": [2], "customers": [400], "left": [100]}, "1 - exp(rate*x)")
    assert found.parameters["rate"] == pytest.approx(-math.log(0.75) / 2, rel=1e-6)
    assert found.standard_errors["rate"] == pytest.approx(math.sqrt(0.25 / 0.75 / 400) / 2, rel=1e-5)
    assert found.log_likelihood == pytest.approx(100 * math.log(0.25) + 300 * math.log(0.75), rel=1e-12)


def test_a_log_is_censored_data_and_grouping_does_not_move_the_fit(monkeypatch):
    monkeypatch.setattr(likelihood, "MANY_GROUPS", 1000)
    orders = log(stats.weibull_min(1.5, scale=4).cdf, 3000)
    left, stayed = orders["backlog"][~orders["ordered"]], orders["backlog"][orders["ordered"]]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(left=left, right=stayed), floc=0)
    found = hp.fit(orders, WEIBULL)
    for name, value in {"shape": shape, "scale": scale}.items():
        assert abs(found.parameters[name] - value) < 0.01 * found.standard_errors[name]
    law = stats.weibull_min(found.parameters["shape"], scale=found.parameters["scale"])
    assert found.log_likelihood == pytest.approx(law.logcdf(left).sum() + law.logsf(stayed).sum(), rel=1e-12)


def test_intervals_cover_the_truth():
    truth, random, backlog = SIGMOID.defection.parameters, np.random.default_rng(0), np.arange(1, 13) / 2
    profit, errors = hp.evaluate(SIGMOID).profit, []
    for _ in range(60):
        counts = {"backlog": backlog, "customers": [100] * 12, "left": random.binomial(100, sigmoid(backlog))}
        found = hp.fit(counts, SIGMOID.defection.formula, SIGMOID, start={"gamma": 1, "x0": -1})
        low, high = found.profit_interval
        errors += [[(found.parameters[key] - truth[key]) / (1.96 * found.standard_errors[key]) for key in truth]]
        errors[-1].append((found.profit - profit) / ((high - low) / 2))
    assert (np.mean(np.abs(errors) < 1, axis=0) > 0.87).all()
    # It is 0.51 if the intervals are neither too wide nor too narrow.
    assert np.std(errors, axis=0) == pytest.approx([0.51] * 3, abs=0.12)


@pytest.mark.parametrize(
    ("family", "share"),
    [
        ("Weibull", stats.weibull_min(3, scale=4).cdf),
        ("gamma", stats.gamma(2.5, scale=1.2).cdf),
        ("lognormal", stats.lognorm(0.8, scale=2).cdf),
        ("log-logistic", stats.fisk(2.5, scale=2).cdf),
        ("sigmoid", sigmoid),
        ("monotone table", lambda backlog: 0.4 + 0.3 * np.tanh(backlog - 4)),
    ],
)
def test_the_true_family_ranks_first_and_its_block_loads(family, share, tmp_path):
    backlog = np.arange(1, 33) / 4
    found = hp.fit({"backlog": backlog, "customers": [1000] * 32, "left": np.round(1000 * share(backlog))})
    assert found.family == family and [own.aic for own in found.ranking] == sorted(own.aic for own in found.ranking)
    assert found.curve(backlog)[0] == pytest.approx(share(backlog), abs=0.04 if "table" in family else 1e-3)
    assert (np.diff(found.table["defection"]) >= 0).all()
    before, _, after = (EXAMPLES / "sigmoid.toml").read_text().partition("[defection]")
    (tmp_path / "model.toml").write_text(before + found.block + after[after.index("\n\n[policy]") :])
    pasted = hp.load(tmp_path / "model.toml").defection
    assert pasted.formula == found.formula and pasted.parameters == pytest.approx(found.parameters, rel=1e-9)


def test_the_table_pools_rows_that_fall():
    found = hp.fit({"backlog": [1, 2, 3], "customers": [100, 300, 100], "left": [30, 60, 70]})
    assert found.table["defection"] == pytest.approx([90 / 400, 90 / 400, 0.7], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_the_search_needs_no_start_in_any_unit(unit):
    orders = log(stats.rayleigh(scale=3).cdf)
    near, far = (
        hp.fit(orders | {"backlog": orders["backlog"] * own}, "1 - exp(-x^2/(2*sigma^2))") for own in (1, unit)
    )
    assert far.parameters["sigma"] == pytest.approx(unit * near.parameters["sigma"], rel=1e-5)
    assert near.parameters["sigma"] == pytest.approx(3, abs=0.15)


def test_a_formula_that_cancels_is_fitted_as_it_is_meant():
    backlog = np.arange(1, 9.0)
    left = np.round(1000 * stats.gamma(2, scale=2).cdf(backlog))
    formula = re.sub(r"\bb\b", "(a + 1e-13)", TWO_STAGES)
    found = hp.fit({"backlog": backlog, "customers": [1000] * 8, "left": left}, formula)

    def loss(rate):
        law = stats.gamma(2, scale=1 / rate)
        return -(left @ law.logcdf(backlog) + (1000 - left) @ law.logsf(backlog))

    best = optimize.minimize_scalar(loss, (0.4, 0.6))
    assert (found.parameters["a"], -found.log_likelihood) == pytest.approx((best.x, best.fun), rel=1e-6)


@pytest.mark.parametrize(
    ("orders", "formula", "words"),
    [
        (log(lambda backlog: backlog > 3), WEIBULL, "shows a step"),
        (log(stats.expon(scale=4).cdf), "1 - exp(-a*b*backlog)", "no standard error for a, b"),
        (log(stats.gamma(2, scale=2).cdf), TWO_STAGES, "standard error .*a, b"),
        (log(stats.gamma(3).cdf), "1 - exp(-backlog/scale)", "does not describe the log"),
        (log(lambda backlog: backlog / 6 - 0.2), "a + b*backlog", r"outside \[0, 1\]"),
        (log(lambda backlog: 0.5 - backlog / 20), "a + b*backlog", "not monotone"),
        (log(sigmoid, 20), "1 - exp(-backlog/scale)", "only . of the customers"),
        (log(sigmoid), "min(1, backlog/4)", "rules out"),
        (log(sigmoid), "1 - e^(-backlog/4)", "e is fitted as a parameter"),
        ({"backlog": [0, 1, 2], "customers": [90] * 3, "left": [7, 30, 45]}, "x/(x - s)", "7 of the 90 .* no backlog"),
    ],
)
def test_a_fit_that_cannot_be_trusted_says_so(orders, formula, words):
    with pytest.warns(hp.HedgepointWarning) as caught:
        hp.fit(orders, formula)
    assert any(re.search(words, str(own.message)) for own in caught)


def test_an_ordinary_fit_has_no_notes_and_stock_on_hand_changes_nothing():
    orders = log(sigmoid)
    more = {"backlog": [*orders["backlog"], 0, -2], "ordered": [*orders["ordered"], True, True]}
    first, second = (hp.fit(own, SIGMOID.defection.formula) for own in (orders, more))
    assert first.notes == second.notes == [] and first.parameters == second.parameters


def test_those_who_leave_at_a_backlog_of_zero_count_where_the_formula_allows_it():
    with pytest.warns(hp.HedgepointWarning, match="just below x = 0"):
        found = hp.fit({"backlog": [0, 1, 2], "customers": [200, 100, 100], "left": [20, 10, 14]}, "p")
    assert (found.customers, found.parameters["p"]) == (400, pytest.approx(0.11, abs=1e-5))


@pytest.mark.parametrize(
    ("orders", "options", "words"),
    [
        (log(np.zeros_like), {}, r"none of the 2,000 .* levels = \[0\]"),
        (log(np.ones_like), {}, r"all of the 2,000 .* levels = \[1\]"),
        ({"backlog": [-1, -2], "ordered": [1, 0]}, {}, "check the sign"),
        ({"backlog": [1, math.nan], "ordered": [1, 0]}, {}, "row 1: the backlog is not a number"),
        ({"backlog": [1, 2], "ordered": [1]}, {}, "one length"),
        ({"backlog": [1, 2]}, {}, "does not have the columns"),
        ([(1, 0)], {}, "log: is a list"),
        (log(sigmoid), {"formula": "lead_time/s"}, "no model to give that"),
        (log(sigmoid), {"formula": "a*sqrt(x)"}, "has no value"),
        (log(sigmoid), {"formula": "1 - exp("}, "formula: the formula ends too soon"),
        (log(sigmoid), {"formula": WEIBULL, "start": {"scal": 2}}, "Did you mean scale"),
        (log(sigmoid), {"model": {"demand": 1}}, "not a Model"),
    ],
)
def test_refusals(orders, options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.fit(orders, **options)


def test_lead_time_is_over_the_models_capacity():
    orders = log(stats.expon(scale=4).cdf)
    found = likelihood.maximize(checked_curve("1 - exp(-lead_time/s)", 0.6), log_from(orders), {})
    assert 0.6 * found.values[0] == pytest.approx(hp.fit(orders, "1 - exp(x/s)").parameters["s"], rel=1e-5)


def test_a_model_with_no_steady_state_costs_no_fit():
    with pytest.warns(hp.HedgepointWarning, match="no profit to give.*no steady state"):
        found = hp.fit(log(sigmoid), SIGMOID.defection.formula, replace(SIGMOID, policy=hp.Policy([None], [None])))
    assert found.profit is None and found.parameters["gamma"] == pytest.approx(0.5, abs=0.05)


def test_the_command_says_when_the_log_stops_short(cli, tmp_path):
    orders = log(sigmoid, deepest=2)
    rows = (f"{backlog},{int(ordered)}\n" for backlog, ordered in zip(*orders.values(), strict=True))
    (tmp_path / "log.csv").write_text("backlog,ordered\n" + "".join(rows))
    (tmp_path / "no_b.toml").write_text(re.sub(r"\[defection].*\n.*\n.*", "", (EXAMPLES / "sigmoid.toml").read_text()))
    options = ["--formula", SIGMOID.defection.formula, "--model", tmp_path / "no_b.toml"]
    short, whole = (cli("fit", own, *options, "--json") for own in (tmp_path / "log.csv", EXAMPLES / "orders.csv"))
    assert "do not reach the backlog at which x would stop" in short.err and "do not reach" not in whole.err
    assert (short.json["reaches_lower_level"], whole.json["reaches_lower_level"]) == (False, True)
    assert short.json["standard_errors"].keys() == short.json["parameters"].keys() == {"gamma", "x0"}
    fitted = replace(SIGMOID, defection=hp.Formula(**tomllib.loads(short.json["block"])["defection"]))
    assert short.json["profit"] == pytest.approx(hp.evaluate(fitted).profit, rel=1e-9)


def test_the_table_is_written_for_a_model_and_never_over_the_log(cli, tmp_path):
    table = cli("fit", EXAMPLES / "orders.csv", "--out", tmp_path / "table.csv", "--json").json["table"]
    model = hp.load(EXAMPLES / "survey.toml", {"defection.table": str(tmp_path / "table.csv")})
    assert list(model.defection.defection[1:]) == table["defection"]
    assert "is the log itself" in cli("fit", tmp_path / "table.csv", "--out", tmp_path / "table.csv").err
