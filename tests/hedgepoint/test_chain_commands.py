import pytest
from paths import CASES

import hedgepoint as hp

RUSH = CASES / "chains" / "rush_and_breakdowns.toml"
MANY = [f"source.{place}={{capacity = 1, unit_profit = 1, failure_rate = 1, repair_rate = 1}}" for place in range(2, 9)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["demand.switching=[[0, 1, 1], [1, 0, 1]]"], "demand.switching: has 2 rows for 3 states"),
        (["demand.switching.1=[1, 0]"], "demand.switching.1: has 2 entries for 3 states"),
        (["demand.switching.0.2=-0.1"], "demand.switching.0.2: is negative"),
        (["demand.switching.0.0=0.9"], "demand.switching.0.0: is on the diagonal, so it must be 0 or -0.1"),
        (["demand.switching.2=[0, 0, 0]"], "separate classes: 'slow' is never reached from 'rush'"),
        (["demand.rates=[1, 2]"], "demand.rates: has 2 entries for 3 states"),
        (["demand.high=2"], "demand: has both states and high"),
        (["policy.rush-sub1=[1, 1]"], "policy.rush-sub1: is not a state of this model"),
        (["demand.states.0='lull'"], "policy.lull: is missing"),
        (["demand.states.0='rush'"], "demand.states: has 'rush' twice"),
        (["demand.states.0='rush-plant'"], "'rush-plant' would name two states"),
        (["source.1.repair_rate=1"], "source.1.failure_rate: is missing"),
        (MANY, "3 demand states and 8 unreliable sources make more than 256 states"),
    ],
)
def test_bad_input_is_refused_by_name(settings, message):
    with pytest.raises(hp.InputError, match=f"rush_and_breakdowns.toml: .*{message}"):
        hp.load(RUSH, settings)


def test_the_diagonal_may_be_minus_the_rest_of_its_row():
    assert hp.load(RUSH, ["demand.switching.0.0=-0.1"]) == hp.load(RUSH)


def test_any_form_of_demand_takes_an_unreliable_source():
    failing = ["source.1.failure_rate=1e-12", "source.1.repair_rate=1e3"]
    for name in ("two_subcontractors", "unreliable_plant"):
        chain, plain = (hp.load(CASES / f"{name}.toml", own) for own in (failing, []))
        assert chain.is_chain and hp.evaluate(chain).profit == pytest.approx(hp.evaluate(plain).profit, rel=1e-12)


def test_run_checks_a_chain_and_draws_it(cli, tmp_path):
    done = cli("run", RUSH, "--json", "--plot", tmp_path / "plot.png")
    assert done.json["passed"] and "confirms all 20 results" in done.json["check"]["summary"]
    assert "M_ik = q_ik/Δ_i," in done.json["derive"]["summary"]
    assert (tmp_path / "plot.png").stat().st_size


def test_derive_shows_the_equations_and_where_x_rests(cli):
    text = cli("derive", RUSH).out
    assert "M_ik = q_ik/Delta_i" in text and "FAILS" not in text
    assert ["-1", "rises", "falls", "rises", "falls", "rests", "falls"] in [line.split() for line in text.splitlines()]


def test_sweep_sensitivity_and_audit(cli):
    model = hp.load(RUSH)
    profits = hp.sweep(model, {"source.0.failure_rate": [0.04999, 0.05001]}).profit
    slope = cli("sensitivity", RUSH, "--of", "profit", "--json").json["derivatives"]["profit"]["source.0.failure_rate"]
    assert slope == pytest.approx((profits[1] - profits[0]) / 2e-5, rel=1e-6)
    found = hp.audit(model)
    assert found.faults == [] and found.ties[0].input == "demand.rates.1"  # which the plant's capacity just meets


@pytest.mark.parametrize("words", [["wait"], ["audit", "--scan", "demand.rates.0"], ["sweep", "--vary", "cv=1:2:3"]])
def test_what_has_no_meaning_for_a_chain_says_so_in_a_line(cli, words):
    done = cli(words[0], RUSH, *words[1:])
    assert done.status == 2 and len(done.err.splitlines()) == 1 and "two" in done.err
