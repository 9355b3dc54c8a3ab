"""Capacity options, against models from which the sources have been removed."""

import math
from dataclasses import replace
from itertools import combinations

import pytest
from paths import CASES

import hedgepoint as hp
from numeric.optimizer import optimize
from numeric.studies.capacity_options import best_group, option

BANDS = CASES / "best_bands.toml"


def profit_with(model, names):
    sources = [source for source in model.sources if source.name in names]
    return optimize(replace(model, sources=sources, policy=None)).results.profit


def test_the_fee_is_the_gain_over_the_duration(cli):
    document = cli("option", BANDS, "--source", "sub1", "--duration", 50, "--json").json
    without = profit_with(hp.load(BANDS), {"plant", "sub2"})
    expected = {"max_fee": 50 * (2.93824444443 - without), "profit_with": 2.93824444443, "profit_without": without}
    assert document == pytest.approx(expected, abs=1e-9)
    restricted = cli("option", BANDS, "--source", "sub1", "--duration", 50, "--thresholds-only", "--json").json
    assert restricted["profit_with"] == pytest.approx(2.934215207, abs=1e-9)


@pytest.mark.parametrize("fees", [(0, 0, 0), (20, 5, 9), (40, 5, 1), (5, 30, 30), (99, 99, 99)])
def test_the_best_group_is_the_best_of_all_groups(fees):
    model = hp.load(BANDS)
    model = replace(model, sources=[*model.sources, hp.Source("sub3", 1, 2)], policy=None)
    fees = dict(zip(("sub1", "sub2", "sub3"), fees, strict=True))
    groups = [group for size in range(4) for group in combinations(fees, size)]
    nets = {group: 100 * profit_with(model, {"plant", *group}) - sum(map(fees.get, group)) for group in groups}
    best = best_group(model, fees, 100)
    assert best.sources == max(nets, key=nets.get)
    assert best.net == pytest.approx(max(nets.values()))


@pytest.mark.parametrize(
    ("plant", "levels", "backlog_cost", "without"),
    [(0, [0.1, 1], 0, 0), (0, [0.1, 1], 0.2, -0.4), (0.6, [0, 0], 0, 1.8), (0.6, [0, 0], 0.2, -math.inf)],
)
def test_a_firm_that_depends_on_the_source(plant, levels, backlog_cost, without):
    sources = [hp.Source("plant", plant, 3), hp.Source("sub", 2, 1)]
    value = option(hp.Model(hp.Demand(1.5, 0.3, 1, 1), sources, hp.Steps([-2], levels), 0.1, backlog_cost), "sub", 10)
    assert value.profit_without == pytest.approx(without)
    assert value.max_fee == pytest.approx(10 * (value.profit_with - without))


def test_the_command_finds_the_group(cli):
    words = ("option", BANDS, "--duration", 100, "--fee", "sub1=20", "--fee", "sub2=50")
    assert cli(*words, "--json").json["best_group"]["sources"] == ["sub1"]
    assert "decline" in cli(*words).out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--source", "sub11", "--duration", 1), "Did you mean sub1?"),
        (("--source", "sub1", "--duration", 0), "above 0"),
        (("--source", "sub1", "--duration", "nan"), "above 0"),
        (("--duration", 1), "--source"),
        (("--duration", 1, "--fee", "sub1"), "NAME=AMOUNT"),
        (("--duration", 1, "--fee", "sub1=-1"), "0 or more"),
        (("--duration", 1, "--fee", "sub1=1", "--fee", "sub1=2"), "twice"),
    ],
)
def test_bad_arguments_are_refused(cli, words, cause):
    finished = cli("option", BANDS, *words)
    assert finished.status == 2 and cause in finished.err
