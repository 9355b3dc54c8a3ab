"""The main job from end to end."""

import json

import pytest
from oracle import worst_error
from paths import CASES, EXAMPLES
from processes import altered_copy, finish, start

import hedgepoint as hp
from numeric.studies import result_checks

MODEL = CASES / "two_subcontractors.toml"
EXPECTED = json.loads(MODEL.with_suffix(".json").read_text())


def test_run_shows_its_stages_then_a_table_and_a_plot(cli, tmp_path):
    finished = cli("run", MODEL, "--plot", tmp_path / "state.png")
    assert finished.status == 0
    assert [line.split()[0] for line in finished.err.splitlines()] == [
        "derive",
        "verify",
        "generate",
        "evaluate",
        "check",
    ]
    assert finished.err.splitlines()[0].endswith("g′ = ηg with η = −λ_LH/Δ_L − λ_HL/Δ_H")
    assert "1.60673" in finished.out and "never stops" in finished.out
    assert (tmp_path / "state.png").stat().st_size > 10_000


def test_run_reports_what_each_stage_found(cli):
    document = cli("run", MODEL, "--json").json
    assert worst_error(document["results"], EXPECTED)[0] < 1e-13
    assert document["generate"]["backend"] == "c" and document["check"]["digits"] >= 14
    assert document["verify"]["passed"] and document["check"]["near_zero"] == []
    [region] = cli("run", MODEL.with_name("eta_near_zero.toml"), "--json").json["check"]["near_zero"]
    assert (region["bottom"], region["top"]) == (0, 4)


def test_digits_lost_to_conditioning_are_reported_but_are_no_failure(cli):
    break_even = (EXPECTED["profit"] + 0.1 * EXPECTED["inventory"]) / EXPECTED["inventory"]
    finished = cli("run", MODEL, "--set", f"inventory.holding_cost={break_even * (1 + 1e-9)}")
    assert finished.status == 0 and "ill-conditioned: profit" in finished.err


def test_a_model_with_no_steady_state_is_bad_input(cli):
    finished = cli("evaluate", MODEL.with_name("single_plant.toml"), "--set", "source.0.capacity=0.1", "--json")
    assert (finished.status, finished.out) == (2, "")
    assert "single_plant.toml: defection: there is no steady state" in finished.err


def test_an_altered_derivation_fails_verification_and_changes_every_backend(tmp_path, private_cache):
    old, new = "[-s.low_to_high, s.low_to_high]", "[-2 * s.low_to_high, 2 * s.low_to_high]"
    options = {"cache": private_cache, "PYTHONPATH": altered_copy(tmp_path, "derive/model/dynamics.py", old, new)}
    status, document, err = finish(start("run", MODEL, **options))
    assert (status, document["results"]) == (1, None) and "FAILED" in err
    # The altered term doubles one rate, so the true evaluator can say what the altered ones must give.
    _, doubled, _ = finish(start("evaluate", MODEL, "--set", "demand.low_to_high=0.1", cache=private_cache))
    assert abs(doubled["profit"] - EXPECTED["profit"]) > 0.1
    for backend in ("c", "numpy", "mpmath"):
        _, results, _ = finish(start("evaluate", MODEL, "--backend", backend, **options))
        assert worst_error(results, {key: doubled[key] for key in EXPECTED})[0] < 1e-13


def test_the_check_catches_a_bad_series(tmp_path, private_cache):
    copy = altered_copy(tmp_path, "codegen/stability/series.py", "Rational(1, 2**55)", "Rational(1, 2**25)")
    model = MODEL.with_name("eta_near_zero.toml")
    status, document, _ = finish(start("run", model, "--backend", "numpy", cache=private_cache, PYTHONPATH=copy))
    assert status == 1 and not document["check"]["passed"] and document["check"]["digits"] < 11


@pytest.mark.parametrize(("compiler", "said"), [("no-such-compiler", 1), ("false", 0)])
def test_without_a_working_compiler_numpy_is_used_and_that_is_said_once(compiler, said, private_cache):
    """One row does not run the compiler, so it does not find out that it fails."""
    status, document, err = finish(start("run", MODEL, cache=private_cache, CC=compiler))
    assert (status, document["generate"]["backend"], err.count("NumPy backend is used")) == (0, "numpy", said)
    status, _, err = finish(start("evaluate", MODEL, "--backend", "c", cache=private_cache, CC=compiler))
    assert status == 2 and "choose numpy" in err


@pytest.mark.parametrize(
    ("file", "old", "new", "key"),
    [
        ("derive/measures/definitions.py", '"backlog/throughput"', '"backlog*throughput"', "mean_wait"),
        (
            "codegen/evaluator/two_state/measures/flows.py",
            "return flow + where(",
            "return flow - where(",
            "source_starts",
        ),
    ],
)
def test_the_check_catches_a_wrong_measure_that_mpmath_repeats(tmp_path, private_cache, file, old, new, key):
    copy = altered_copy(tmp_path, file, old, new)
    status, document, err = finish(start("run", MODEL, "--backend", "numpy", cache=private_cache, PYTHONPATH=copy))
    assert status == 1 and document["check"]["digits"] >= 13 and f"FAILED: {key}" in err


def test_a_slow_reference_is_given_up_and_said_to_be(monkeypatch):
    monkeypatch.setattr(result_checks, "_SECONDS", 0.001)
    check = hp.run(hp.load(EXAMPLES / "sigmoid.toml"), "numpy").stages["check"]
    assert check["passed"] and check["digits"] is None
    assert "confirms all" in check["summary"] and "Rounding was not measured" in check["summary"]
