import csv
import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from paths import CASES

import hedgepoint as hp
from derive.measures.definitions import RESULT_KEYS, SOURCE_KEYS
from numeric import input_keys
from numeric.audit.implementations import audit_implementation
from numeric.audit.measures import audit_measures
from numeric.audit.model_audit import audit
from numeric.backends.reference import settle


def one_region(capacity=0.7, top=4.0, rates=0.05, **changes):
    """Lost sales, so that x stays between 0 and `top`."""
    plant, policy = hp.Source("plant", capacity, 3), hp.Policy([top], [top])
    return replace(
        hp.Model(hp.Demand(1.5, 0.3, rates, rates), [plant], hp.Steps([], [1]), 0.1, policy=policy), **changes
    )


def textbook(model, number=float, exp=math.exp):
    """The inventory of `one_region`, as one would type it from the paper."""
    demand, top = model.demand, number(min(model.policy.low[0], 1e9))
    up, down = (number(model.sources[0].capacity) - number(rate) for rate in (demand.low, demand.high))
    eta = -number(demand.high_to_low) / down - number(demand.low_to_high) / up
    X = (exp(eta * top) - 1) / eta if eta else top
    Q = ((eta * top - 1) * exp(eta * top) + 1) / eta**2 if eta else top**2 / 2
    upper, lower = -down * exp(eta * top) / demand.low_to_high, -down / demand.high_to_low
    return ((1 - down / up) * Q + top * upper) / ((1 - down / up) * X + upper + lower)


def test_the_reference_has_thirty_digits_from_the_float64_inputs():
    mp = mpmath.mp.clone()
    mp.dps = 100
    model, before = one_region(0.900000001), mpmath.mp.dps
    found, exact = audit(model, "numpy").measures["inventory"], textbook(model, mp.mpf, mp.exp)
    assert abs(mp.mpf(found.reference) / exact - 1) < 1e-29
    assert found.relative_error == pytest.approx(float(abs(found.value / exact - 1)), rel=1e-6, abs=0)
    assert mpmath.mp.dps == before


def test_the_condition_number_and_its_driver_match_differences():
    model = one_region()
    keys = [
        "demand.high",
        "demand.low",
        "demand.high_to_low",
        "demand.low_to_high",
        "source.0.capacity",
        "policy.low.0",
    ]
    moved = {key: input_keys.changed(model, {key: input_keys.get(model, key) * (1 - 1e-7)}) for key in keys}
    shares = {key: abs(textbook(own) / textbook(model) - 1) / 1e-7 for key, own in moved.items()}
    found = audit(model, "numpy").measures["inventory"]
    assert found.condition == pytest.approx(sum(shares.values()), rel=1e-5)
    assert found.driver == max(shares, key=shares.get)


def test_a_condition_number_survives_slopes_that_overflow():
    """A subcontractor that idles only at the upper level has a run of about e^(−η·width), here near 1e306."""
    sources = [hp.Source("plant", 0.5, 3), hp.Source("sub", 0.4, 2)]
    model = one_region(demand=hp.Demand(1.5, 0.5, 426, 426), sources=sources, policy=hp.Policy([3, 2], [3, 3]))
    found = audit_measures(model, hp.evaluate(model, "numpy").flat(), settle(model).flat())
    assert found["source_duration.1"].value > 1e305 and found["source_duration.1"].verdict == "ill-conditioned"
    assert found["source_duration.1"].condition == pytest.approx(found["source_starts.1"].condition, rel=1e-3)


def test_an_ill_conditioned_model_is_not_a_bad_formula():
    results = hp.evaluate(one_region(), "numpy")
    model = one_region(holding_cost=3 * results.throughput / results.inventory * (1 + 1e-11))
    found = audit(model, "numpy")
    assert found.measures["profit"].verdict == "ill-conditioned"
    assert found.measures["profit"].relative_error > 1e-9
    assert not found.faults
    assert any(text.startswith("Ill-conditioned model: profit") for text in found.findings)
    wrong = audit_measures(model, {"inventory": results.inventory * (1 + 1e-11)}, settle(model).flat())
    assert wrong["inventory"].verdict == "bad formula"


def test_a_drift_within_rounding_of_zero_is_reported_as_a_tie():
    steps = hp.Steps([-1, -2], [0.2, 0.6, 1])
    found = audit(one_region(0.6, defection=steps), "numpy")
    assert {tie.input for tie in found.ties} == {"demand.high", "source.0.capacity"}
    assert all(tie.jumps["lower_level"] == -2 for tie in found.ties)
    assert any(text.startswith("A tie") for text in found.findings)
    assert not audit(one_region(0.61, defection=steps), "numpy").ties


def test_the_limit_of_a_tie_is_not_blamed_on_the_formula():
    demand, steps, verdicts = hp.Demand(1.7, 0.3, 0.05, 0.05), hp.Steps([-1, -2], [0.2, 0.43, 1]), set()
    for bits in range(10, 18):
        model = one_region(1.7 * (1 - 0.43) - bits * math.ulp(0.9), demand=demand, defection=steps)
        measures = audit_measures(model, hp.evaluate(model, "numpy").flat(), settle(model).flat())
        verdicts |= {own.verdict for own in measures.values()}
    assert "tie" in verdicts and "bad formula" not in verdicts


def test_the_regions_show_what_each_form_loses():
    [region] = audit(one_region(0.9 + 3.6e-8), "numpy").regions
    assert region.eta == pytest.approx(1e-8, rel=1e-6)
    assert region.form == "series"
    assert region.paper.Q > 1e-3 and 1e-12 < region.paper.X < 1e-7
    assert region.ours.digits_lost < 1
    [steep] = audit(one_region(1.2, rates=1e3), "numpy").regions
    assert (steep.form, steep.paper.Q) == ("closed form", math.inf)
    assert steep.ours.digits_lost < 1


@pytest.mark.parametrize(
    ("key", "zero"), [(None, 0.9), ("demand.high", 1.1), ("demand.high_to_low", 0.1), ("demand.low_to_high", 0.025)]
)
def test_the_scan_reaches_the_last_bit_on_both_sides(key, zero):
    scan = audit(one_region(), "numpy", scan=key).scan
    assert scan.zero == pytest.approx(zero, rel=1e-15, abs=0)
    assert {math.nextafter(scan.zero, 0), scan.zero, math.nextafter(scan.zero, 9)} <= {own.value for own in scan.points}
    assert max(point.paper.Q for point in scan.points) >= 1
    assert max(point.ours.Q for point in scan.points) < 1e-15
    assert max(point.measures.largest_error for point in scan.points if point.measures) < 1e-14


@pytest.mark.parametrize("name", ["eta_zero", "unreliable_plant", "unbounded_backlog", "sigmoid"])
def test_the_json_has_every_result_key(cli, name):
    done = cli("audit", CASES / f"{name}.toml", "--backend", "numpy", "--json", "--tolerance", "1e-10")
    assert done.status == 0 and not done.json["faults"]
    assert tuple(done.json["measures"]) == RESULT_KEYS
    for key, entry in done.json["measures"].items():
        columns = [entry[field] for field in ("value", "reference", "relative_error", "condition")]
        for value, reference, error, condition in zip(*columns, strict=True) if key in SOURCE_KEYS else [columns]:
            assert (value is None) == (reference is None)
            if value:
                assert len(reference.split("e")[0].replace(".", "").lstrip("-0")) >= 30
                assert error == pytest.approx(float(abs(Fraction(value) / Fraction(reference) - 1)), abs=1e-28)
                assert condition >= 0


def test_the_gate_and_the_files(cli, tmp_path):
    words = "audit", CASES / "single_plant.toml", "--scan", "source.0.capacity=0.1:1.3:7", "--tolerance"
    assert cli(*words, "1e-12").status == 0
    done = cli(*words, "1e-18", "--out", tmp_path)
    assert done.status == 1 and "FAILED" in done.out
    assert {path.name for path in tmp_path.iterdir()} == {
        "audit.json",
        "measures.csv",
        "measures.png",
        "scan.csv",
        "scan.png",
    }
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert [row["source.0.capacity"] for row in rows][-5:] == ["0.5", "0.7", "0.9", "1.1", "1.3"]
    assert "'" not in (tmp_path / "measures.csv").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--scan", "demand.hihg"], "Did you mean demand.high"),
        (["--scan", "inventory.holding_cost"], "no value at which"),
        (["--scan", "demand.high=1:2"], "--scan"),
        (["--scan", "demand.high=-2:-1:3"], "no model with a steady state"),
        (["--tolerance", "nan"], "--tolerance"),
        (["--range", "x=0:1"], "is for an expression"),
        (["--expression", "x"], "either"),
    ],
)
def test_bad_arguments(cli, words, message):
    done = cli("audit", CASES / "single_plant.toml", *words)
    assert done.status == 2 and message in done.err


def test_an_implementation_from_the_paper_fails_where_expected():
    found = audit_implementation(lambda model: {"inventory": textbook(model)}, one_region(), points=40)
    failed = {trial.family for trial in found.failures}
    assert {"η near zero", "large exponents"} <= failed and "as given" not in failed
    assert any("OverflowError" in trial.raised for trial in found.failures)
    assert "η near zero" in str(found)


def test_our_own_evaluator_passes_as_an_implementation():
    found = audit_implementation(hp.evaluate, hp.load(CASES / "lost_sales.toml"), points=30)
    assert found.passed, found.findings
    assert len(found.trials) == 30 and len({trial.family for trial in found.trials}) == 5


@pytest.mark.parametrize("answer", [1.0, {"proft": 1}, {"profit": "high"}, {"source_rate": [1, 2]}])
def test_an_implementation_must_return_result_keys(answer):
    with pytest.raises(hp.InputError, match="returned"):
        audit_implementation(lambda model: answer, one_region())
