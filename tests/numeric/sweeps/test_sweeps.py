import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from paths import CASES
from simulated_models import case

from hedgepoint import HedgepointWarning, InputError
from hedgepoint.files import sweep_file
from hedgepoint.files.ranges import read_ranges
from numeric.evaluator import evaluate
from numeric.input_keys import changed, get, keys
from numeric.optimizer import optimize
from numeric.sweeps.plan import Plan
from numeric.sweeps.table import sweep
from numeric.sweeps.workers import in_workers

MODEL = CASES / "two_subcontractors.toml"
GRID = ["--vary", "demand.high=0.1:2:20", "--vary", "source.1.capacity=0:1:11"]


def assert_point(table, index, expected):
    for key, value in expected.items():
        assert table[key][index] == pytest.approx(value, rel=1e-12, abs=1e-14, nan_ok=True), key


def test_a_grid_has_an_axis_for_each_input():
    model, highs, thresholds = case("two_subcontractors"), [1.2, 1.5, 1.9], [-2, 0.5]
    table = sweep(model, {"demand.high": highs, "policy.high.1": thresholds})
    assert table.profit.shape == table["demand.high"].shape == (3, 2) and table.source_rate.shape == (3, 2, 3)
    for i, j in np.ndindex(3, 2):
        assert_point(table, (i, j), evaluate(changed(model, {"demand.high": highs[i], "policy.high.1": thresholds[j]})))


@pytest.mark.filterwarnings("ignore:.*not monotone")
@pytest.mark.parametrize("name", ["best_bands", "unreliable_plant", "sigmoid_staircase", "weibull"])
def test_every_number_can_vary(name):
    model = case(name)
    for key in keys(model):
        values = [3, 10, 3] if key == "defection.steps" else [get(model, key), get(model, key) * 0.97]
        table = sweep(model, {key: values})
        for index, value in enumerate(values):
            assert_point(table, index, evaluate(changed(model, {key: value})))


def test_bands_that_merge():
    model = case("best_bands")
    table = sweep(model, {"policy.high.2.0.1": [-1, 0.5, 2]})
    assert_point(table, 2, evaluate(changed(model, {"policy.high.2.0.1": 2})))


def test_inputs_that_move_together():
    model, names = case("sigmoid_staircase"), ("defection.steps", "defection.step_width")
    table = sweep(model, {names: [(count, 6 / count) for count in (2, 20)], "demand.low": [0.1, 0.2, 0.3]})
    assert_point(table, (1, 2), evaluate(changed(model, dict(zip(names, (20, 0.3), strict=True)))))


def test_cv_holds_the_mean_demand():
    # With equal rates λ, the variance rate is (μ_H − μ_L)²/(4λ).
    model = case("two_subcontractors")
    table = sweep(model, {"cv": [1, 7.2**0.5 / 0.9], "demand.high": [1.5, 2.1]})
    assert_point(table, (1, 0), evaluate(model))
    rates = dict.fromkeys(("demand.high_to_low", "demand.low_to_high"), 1.8**2 / (4 * 1.2**2))
    assert_point(table, (0, 1), evaluate(changed(model, {"demand.high": 2.1, **rates})))
    uneven = sweep(case("best_bands"), {"cv": [0.5, 3]})
    assert uneven.throughput / uneven.service_level == pytest.approx((2.5 + 2 * 0.3) / 3)


def test_a_bad_point_has_its_reason_and_stops_nothing():
    model = case("unbounded_backlog")
    capacities, costs = np.linspace(-1, 3, 41), np.linspace(-0.1, 1, 12)
    with pytest.warns(HedgepointWarning, match="of 492 points could not be solved"):
        table = sweep(model, {"source.0.capacity": capacities, "inventory.holding_cost": costs})
    solved = (capacities[:, None] > 1.25) & (costs > -0.05)
    assert ((table.reason == "") == solved).all() and (np.isfinite(table.profit) == solved).all()
    assert "source.0.capacity" in table.reason[0, 5] and "steady state" in table.reason[20, 5]
    with pytest.warns(HedgepointWarning):
        steps = sweep(case("sigmoid_staircase"), {"defection.steps": [2, 2.5, 3, 4], "cv": [1, 2, -1]})
    assert "whole number" in steps.reason[1, 0] and "cv" in steps.reason[0, 2] and steps.reason[3, 1] == ""


@pytest.mark.parametrize("options", [{}, {"thresholds_only": True}, {"insensitive": True}])
def test_an_optimized_sweep(options):
    model = replace(case("best_bands"), policy=None)
    with pytest.warns(HedgepointWarning, match="1 of 2"):
        table = sweep(model, {"inventory.holding_cost": [-1, 0.25]}, optimize=True, **options)
    best = optimize(model, **options)
    assert table.policy.tolist() == [None, best.policy] and table["policy.low.0"][1] == best.policy.low[0]
    assert_point(table, 1, best.results)


def test_a_best_policy_that_does_not_exist_is_flagged():
    with pytest.warns(HedgepointWarning, match="1 of 2 points came with a warning"):
        table = sweep(case("single_plant", "source.0.capacity=0.9"), {"inventory.holding_cost": [0, 0.1]}, True)
    assert "No policy attains" in table.warning[0]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"demand.hihg": [1]}, "Did you mean demand.high"),
        ({"demand.high": []}, "list of numbers"),
        ({"demand.high": 1.5}, "list of numbers"),
        ({"demand.high": [float("nan")]}, "list of numbers"),
        ({("demand.high", "demand.low"): [1, 2]}, "tuples of 2"),
        ({"cv": [1], "demand.low_to_high": [1]}, "both switching rates"),
        ({"demand.high": range(10**12)}, "at most"),
        ({"demand.high": range(10**4), "cv": range(10**4)}, "100,000,000 points"),
        ({"demand.high": range(10**5), "cv": range(10**4)}, "may have 100,000,000"),
        ({}, "no input"),
    ],
)
def test_bad_requests(vary, words):
    with pytest.raises(InputError, match=words):
        sweep(case("single_plant"), vary)


def test_ranges_hold_the_decimals_that_would_be_typed():
    ranges = read_ranges(["a=0:1:11", "b = 1:100:3:log", "c=−1, -inf", "d=2:1:2"])
    assert ranges["a"].tolist() == [n / 10 for n in range(11)]
    assert [ranges[key].tolist() for key in "bcd"] == [[1, 10, 100], [-1, -np.inf], [2, 1]]


@pytest.mark.parametrize(
    "words",
    [
        *(["--vary", f"cv{text}"] for text in ("", "=1:2", "=1:2:0.1", "=1:inf:3", "=1:2:1e99", "=0:1:3:log", "=a")),
        ["--vary", "cv=1", "--vary", "cv=2"],
        ["--vary", "policy.low.0=1,2", "--optimize"],
        ["--vary", "cv=1", "--measure", "proft"],
        ["--vary", "cv=1", "--plot", "plot.txt"],
        ["--vary", "cv=1", "--scheduler", ""],
        ["--vary", "cv=1", "--out", "."],
        ["--vary", "cv=1", "--out", MODEL / "under_a_file.csv"],
    ],
)
def test_bad_command_lines(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    finished = cli("sweep", MODEL, *words)
    assert finished.status == 2 and "error:" in finished.err and not list(tmp_path.iterdir())


def test_the_file_the_json_and_the_function_agree(cli, tmp_path):
    finished = cli("sweep", MODEL, *GRID, "--out", tmp_path / "grid.csv", "--plot", tmp_path / "grid.png", "--json")
    with pytest.warns(HedgepointWarning):
        table = sweep(case("two_subcontractors"), read_ranges(GRID[1::2]))
    rows, lines = finished.json["rows"], list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert "22 of 220 points" in finished.err and (tmp_path / "grid.png").exists()
    assert [row["profit"] for row in rows[22:]] == [float(line["profit"]) for line in lines[22:]]
    assert [row["source_rate"] for row in rows[22:]] == table.source_rate.reshape(-1, 3)[22:].tolist()
    assert rows[0]["profit"] is None and rows[0]["reason"] == lines[0]["reason"] == table.reason[0, 0] != ""


def test_a_long_json_document_is_streamed(cli):
    rows = cli("sweep", MODEL, "--vary", "demand.high=1:2:2001", "--json").json["rows"]
    assert (
        len(rows) == 2001 and rows[1000] == cli("sweep", MODEL, "--vary", "demand.high=1.5", "--json").json["rows"][0]
    )


def test_the_policy_is_in_the_rows(cli, tmp_path):
    words = ["sweep", CASES / "best_bands.toml", "--vary", "inventory.holding_cost=-1,0.25", "--optimize"]
    unsolved, row = cli(*words, "--json").json["rows"]
    assert unsolved["policy"] is None and row["profit"] == pytest.approx(2.938244, abs=1e-6)
    assert row["policy"]["high"][2][0] == [None, pytest.approx(-0.5102, abs=1e-3)]
    out = tmp_path / "rows.csv"
    shown = cli(*words, "--measure", "policy.high.2", "--plot", tmp_path / "lines.svg", "--out", out).out
    assert "sub2 (high)" in shown and "below -0.510" in shown and ", and " in shown
    assert "policy.high" not in shown and "[[" not in shown
    assert "policy.high.2" in out.read_text() and "[[-inf, -0.51" in out.read_text()


def test_an_interrupted_sweep_goes_on_and_spares_the_earlier_file(cli, tmp_path, monkeypatch):
    out = tmp_path / "grid.csv"
    cli("sweep", MODEL, *GRID, "--out", out)
    whole = out.read_bytes()
    out.write_text("earlier")
    solved, solve = [], sweep_file.solve

    def solve_twice(batch):
        solved.append(len(batch.values["demand.high"]))
        if len(solved) == 3:
            raise KeyboardInterrupt
        return solve(batch)

    monkeypatch.setattr(sweep_file, "solve", solve_twice)
    finished = cli("sweep", MODEL, *GRID, "--out", out)
    [kept] = tmp_path.glob("*.unfinished.csv")
    assert finished.status == 130 and kept.name in finished.err and out.read_text() == "earlier"
    assert kept.read_bytes().count(b"\n") == 1 + sum(solved[:2])

    other = Plan.checked(case("two_subcontractors", "demand.low=0.2"), read_ranges(GRID[1::2]), False, False, False)
    assert sweep_file.unfinished(other, out) != kept
    kept.write_bytes(kept.read_bytes() + b"0.3,1.0,torn")
    assert cli("sweep", MODEL, *GRID, "--out", out).status == 0
    assert out.read_bytes() == whole and sum(solved[3:]) == 220 - sum(solved[:2]) and not kept.exists()


def test_workers_keep_the_order_and_a_failure_shows_here():
    assert list(in_workers(abs, range(0, -50, -1), 2)) == list(range(50))
    with pytest.raises(ValueError, match="invalid literal"):
        list(in_workers(int, ["1", "x"], 2))


def test_the_workers_do_the_work_with_one_thread_each(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    assert set(in_workers(os.getenv, ["OMP_NUM_THREADS"] * 6, 2)) == {"1"}


UNGUARDED = """
import sys, numpy, hedgepoint, numeric.sweeps.workers as workers
from numeric.sweeps.table import sweep
workers.SECONDS_A_WORKER, start = 1e-9, workers._start
def announced():
    worker = start()
    print(worker.process.pid, flush=True)
    return worker
workers._start = announced
print(sweep(hedgepoint.load(sys.argv[1]), {"demand.high": numpy.linspace(1, 2, int(sys.argv[2]))}).profit.tolist())
"""
needs_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2 if sys.platform == "linux" else True, reason="1 core")


@needs_cores
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(UNGUARDED)
    *workers, profits = subprocess.check_output([sys.executable, tmp_path / "study.py", MODEL, "200"]).splitlines()
    assert len(workers) > 1
    assert (
        json.loads(profits)
        == sweep(case("two_subcontractors"), {"demand.high": np.linspace(1, 2, 200)}).profit.tolist()
    )


@needs_cores
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_no_worker_outlives_its_parent(stop):
    psutil = pytest.importorskip("psutil")
    words = [sys.executable, "-c", UNGUARDED, MODEL, "3000000"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        time.sleep(0.3)
        parent.send_signal(stop)
    assert parent.returncode == -stop
    _, left = psutil.wait_procs(workers, timeout=3)
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)
