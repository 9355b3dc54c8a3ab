"""The main job from end to end, and the cache behind it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import worst_error

ROOT = Path(__file__).parent.parent
MODEL = ROOT / "tests" / "cases" / "two_subcontractors.toml"
EXPECTED = json.loads(MODEL.with_suffix(".json").read_text())
WITHOUT_SYMPY = (
    "import sys; from hedgepoint.cli import main; status = main(); sys.exit(status + 9*('sympy' in sys.modules))"
)


def start(*words, cache, script="import sys; from hedgepoint.cli import main; sys.exit(main())", **environment):
    environment = os.environ | {"HEDGEPOINT_CACHE": str(cache)} | environment
    command = [sys.executable, "-P", "-c", script, *map(str, words), "--json"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    out, err = process.communicate()
    return process.returncode, json.loads(out) if out else None, err


def altered_copy(folder, file, old, new):
    for package in ("derive", "codegen", "numeric", "hedgepoint"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    text = (folder / file).read_text(encoding="utf-8")
    assert old in text
    (folder / file).write_text(text.replace(old, new), encoding="utf-8")
    return str(folder)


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
    options = {"cache": private_cache, "PYTHONPATH": altered_copy(tmp_path, "derive/dynamics.py", old, new)}
    status, document, err = finish(start("run", MODEL, **options))
    assert (status, document["results"]) == (1, None) and "FAILED" in err
    # The altered term doubles one rate, so the true evaluator can say what the altered ones must give.
    _, doubled, _ = finish(start("evaluate", MODEL, "--set", "demand.low_to_high=0.1", cache=private_cache))
    assert abs(doubled["profit"] - EXPECTED["profit"]) > 0.1
    for backend in ("c", "numpy", "mpmath"):
        _, results, _ = finish(start("evaluate", MODEL, "--backend", backend, **options))
        assert worst_error(results, {key: doubled[key] for key in EXPECTED})[0] < 1e-13


def test_the_check_catches_a_bad_series(tmp_path, private_cache):
    copy = altered_copy(tmp_path, "codegen/series.py", "Rational(1, 2**55)", "Rational(1, 2**25)")
    model = MODEL.with_name("eta_near_zero.toml")
    status, document, _ = finish(start("run", model, "--backend", "numpy", cache=private_cache, PYTHONPATH=copy))
    assert status == 1 and not document["check"]["passed"] and document["check"]["digits"] < 11


def test_the_cache_is_filled_by_two_at_once_then_spares_sympy_and_survives_damage(tmp_path):
    cache = tmp_path / "cache"
    for process in [start("evaluate", MODEL, cache=cache) for _ in range(2)]:
        status, results, err = finish(process)
        assert (status, err) == (0, "") and worst_error(results, EXPECTED)[0] < 1e-13
    files = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert len(files) == 2 and not cache.stat().st_mode & 0o077

    assert finish(start("evaluate", MODEL, cache=cache, script=WITHOUT_SYMPY)) == (0, results, "")
    assert files == {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    for path in files:
        path.write_bytes(path.read_bytes()[:3000])
    assert finish(start("evaluate", MODEL, cache=cache)) == (0, results, "")


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    status, results, err = finish(start("evaluate", MODEL, cache=tmp_path / "file" / "cache"))
    assert (status, err) == (0, "") and worst_error(results, EXPECTED)[0] < 1e-13


def test_products_in_a_shared_folder_are_not_trusted(tmp_path, monkeypatch):
    from codegen.cache import remembered

    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    assert remembered("note", "", lambda: "first") == remembered("note", "", lambda: "unused") == "first"
    tmp_path.chmod(0o777)
    assert remembered("note", "", lambda: "second") == remembered("note", "", lambda: "unused") == "second"


def test_a_library_is_not_shared_between_processors(monkeypatch, tmp_path):
    from codegen import compiler

    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    for features in ("one kind", "another", "another"):
        monkeypatch.setattr(compiler, "_processor_features", lambda features=features: features)
        assert compiler.load_library("int seven(void) { return 7; }").seven() == 7
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_without_a_working_compiler_numpy_is_used_and_that_is_said_once(compiler, private_cache):
    status, document, err = finish(start("run", MODEL, cache=private_cache, CC=compiler))
    assert (status, document["generate"]["backend"], err.count("NumPy backend is used")) == (0, "numpy", 1)
    status, _, err = finish(start("evaluate", MODEL, "--backend", "c", cache=private_cache, CC=compiler))
    assert status == 2 and "choose numpy" in err


def test_the_fingerprint_covers_the_source_and_refuses_to_cover_nothing(tmp_path, monkeypatch):
    from codegen.cache import source_files

    assert {"dynamics.py", "lanes.h"} <= {path.name for name in ("derive", "codegen") for path in source_files(name)}
    (tmp_path / "hollow").mkdir()
    (tmp_path / "hollow" / "__init__.pyc").touch()
    monkeypatch.syspath_prepend(tmp_path)
    for package in ("hollow", "no_such_package"):
        with pytest.raises(ImportError, match=package):
            source_files(package)
