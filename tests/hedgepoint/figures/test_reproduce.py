"""The `reproduce` command's files, and the network of any demand-insensitive policy."""

import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paths import EXAMPLES

import hedgepoint as hp
from hedgepoint.figures.readings import LOST_SALES, firm
from hedgepoint.figures.reproduction import FIGURES, reproduce
from hedgepoint.figures.stations import network


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def with_thresholds(thresholds):
    model = firm([(1, 9 - place) for place in range(len(thresholds))], LOST_SALES)
    return replace(model, policy=hp.Policy(thresholds, thresholds))


def test_no_figure_is_missing():
    assert sorted(FIGURES) == [1, 2, *range(4, 20), 21]


def test_the_command_writes_pictures_numbers_and_an_index(cli, tmp_path):
    done = cli("reproduce", 19, 16, 1, 1, "--out", tmp_path, "--json")
    stems = ["figure_01", "figure_16", "figure_19"]
    names = [f"{stem}.{ending}" for stem in stems for ending in ("png", "csv")]
    assert done.status == 0 and [Path(file).name for file in done.json["files"]] == [*names, "index.html"]
    assert all((tmp_path / f"{stem}.png").read_bytes().startswith(b"\x89PNG") for stem in stems)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="([^#"]+)"', page) == names and "<td>20.01 %</td>" in page

    [quote] = done.json["quoted"]
    at_the_quote = [row for row in rows_of(tmp_path / "figure_16.csv") if row["exercise_cost"].startswith("0.600")]
    assert len(quote["ours"]) == 4
    assert {row["curve"]: float(row["net_percent_fee_0"]) / 100 for row in at_the_quote} == pytest.approx(quote["ours"])
    assert [(row["buffer"], row["holds"], row["sources"]) for row in rows_of(tmp_path / "figure_19.csv")] == [
        ("Buffer 0", "stock", "plant"),
        ("Buffer 1", "orders", ""),
        ("Buffer 2", "orders", "subcontractor 1"),
        ("Buffer 3", "orders", "subcontractor 2"),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_network_runs_the_sources_that_the_policy_does(seed):
    random = np.random.default_rng(seed)
    thresholds = random.choice([-math.inf, -3, -1.5, 0, 1, 2.5], random.integers(1, 6)).tolist()
    model = with_thresholds(thresholds)
    [columns] = network(model).curves.values()
    buffers = list(zip(columns["holds"], columns["size"], columns["sources"], strict=True))
    for x in random.uniform(-5, max(*thresholds, 0), 20):
        # Stock fills from the lowest buffer up, and orders from the highest down.
        running, stock, orders = set(), max(x, 0), max(-x, 0)
        for _, size, names in [buffer for buffer in buffers if buffer[0] == "stock"][::-1]:
            running |= set(names.split("; ")) if stock < size else set()
            stock = max(stock - size, 0)
        for _, size, names in [buffer for buffer in buffers if buffer[0] == "orders"]:
            running |= set(names.split("; ")) if orders > 0 else set()
            orders -= size
        assert running - {""} == {source.name for source, top in zip(model.sources, thresholds, strict=True) if x < top}


def test_a_model_with_no_policy_gets_the_network_of_its_best(cli, tmp_path):
    path = EXAMPLES / "no_policy.toml"
    done = cli("reproduce", "--model", path, "--set", "inventory.holding_cost=0.03", "--out", tmp_path, "--json")
    assert len(done.json["files"]) == 3 and done.json["quoted"] == []
    best = hp.sweep(hp.load(path), {"inventory.holding_cost": [0.03]}, insensitive=True)
    assert float(rows_of(tmp_path / "figure_19.csv")[0]["top"]) == pytest.approx(best.upper_level.item())


def test_a_users_names_stay_text(tmp_path):
    model = with_thresholds([1, -math.inf])
    names = [r"=1+$\frac$", r"<script>$\x$"]
    sources = [replace(source, name=name) for source, name in zip(model.sources, names, strict=True)]
    made = reproduce(out=tmp_path, model=replace(model, sources=sources))
    assert rows_of(made.files[1])[0]["sources"] == f"'{names[0]}"
    assert "&lt;script&gt;" in made.files[2].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ([1, 3], "3 cannot be drawn"),
        (["x"], "FIGURE"),
        ([1, "--model", EXAMPLES / "staircase.toml"], "Figure 19 alone"),
        ([1, 19, "--model", EXAMPLES / "two_subcontractors.toml"], "not demand-insensitive"),
        (["--model", EXAMPLES / "bands.toml"], "not demand-insensitive"),
        (["--set", "demand.high=2"], "--model"),
    ],
)
def test_a_bad_request_writes_nothing(cli, tmp_path, words, told):
    done = cli("reproduce", *words, "--out", tmp_path / "figures")
    assert done.status == 2 and told in done.err and not list(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_is_left_alone(cli, tmp_path):
    (taken := tmp_path / "taken").write_text("mine")
    done = cli("reproduce", 1, "--out", taken)
    assert done.status == 2 and "cannot be written" in done.err and taken.read_text() == "mine"
