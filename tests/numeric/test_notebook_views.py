"""What a notebook shows of a model, a policy, regions and a step."""

import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from paths import CASES

import hedgepoint as hp

MODEL = CASES / "two_subcontractors.toml"


def rows(shown):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(shown._repr_html_()).iter("tr")]


def test_a_model_shows_each_part_and_its_names_stay_text():
    model = hp.load(MODEL, {"source.1.name": "<b>&</b>", "measures.deep": "probability(x < -1)"})
    expected = [["high", "1.5", "0.05"], ["<b>&</b>", "0.3", "2"], ["holding cost", "0.1"], ["-2 to -1", "0.4"]]
    expected += [["below -3", "0.7"], ["state", "plant", "<b>&</b>", "sub2"], ["deep", "probability(x < -1)"]]
    expected += [["high", "below 3", "below 1", "below -1.5"]]
    assert [row for row in expected if row not in rows(model)] == []


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("chains/rush_and_breakdowns", ["usual", "0.9", "0.05", "0", "0.06"]),
        ("chains/rush_and_breakdowns", ["plant", "0.9", "3", "0.05", "0.4"]),
        ("sigmoid_staircase", ["gamma", "0.5"]),
    ],
)
def test_other_kinds_of_model(name, row):
    assert row in rows(hp.load(CASES / f"{name}.toml"))


def test_a_long_table_is_cut():
    table = hp.Table(np.arange(5000), np.linspace(0, 1, 5000), "linear")
    assert ["and 4,960 more rows"] in rows(replace(hp.load(MODEL), defection=table))


def test_a_policy_shows_itself_before_a_model_has_checked_it():
    policy = hp.Policy(low=np.array([4, -np.inf]), high=["always", [(None, -2), (0, 1)]])
    assert rows(policy)[1:] == [["low", "below 4", "never"], ["high", "always", "below -2, and 0 to 1"]]
    assert hp.Policy(low=4, high=[[1, 2, 3]])._repr_html_() is None


def test_regions_are_a_list_that_shows_as_a_table():
    regions = pickle.loads(pickle.dumps(hp.compile(MODEL).regions()))
    header, first, *rest = rows(regions)
    assert isinstance(regions, list) and len(rest) == len(regions) - 1 == 4
    assert dict(zip(header, first, strict=True)).items() >= {"top": "3", "drift, low": "0.2", "η": "-0.2"}.items()
    header, first, *_ = rows(hp.compile(CASES / "chains/rush_and_breakdowns.toml").regions())
    assert dict(zip(header, first, strict=True))["drift, rush-plant"] == "-1.8"


def test_a_step_shows_as_it_does_in_its_document():
    document = hp.derive()
    heading, _, body = document.steps[2]._repr_markdown_().partition("\n")
    assert heading.startswith(f"## {document.steps[2].title}") and "$$" in body and body in document.render("markdown")
