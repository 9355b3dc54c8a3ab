from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

from paths import CASES

import hedgepoint as hp

HOSTILE = '<script>alert("x")</script> & $a_{$ </table>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def test_the_page_is_whole_and_needs_nothing_else(cli, tmp_path):
    finished = cli("report", CASES / "two_subcontractors.toml", "--out", tmp_path / "page.html", "--json")
    page = Page(Path(finished.json["files"][0]))
    assert finished.status == 0
    assert {"Model", "Policy", "Results", "Derivation", "Verification", "Audit", "1.60673", "below -1.5"} <= set(
        page.text
    )
    assert page.tags.count("img") == 3 and page.tags.count("mfrac") > 20
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert not any("\\" in text for text in page.text), "some LaTeX was not typeset"


def test_a_users_text_stays_text_and_a_missing_policy_is_found(tmp_path):
    model = hp.load(CASES / "lost_sales.toml")
    sources = [model.sources[0], replace(model.sources[1], name=HOSTILE)]
    job = hp.report(replace(model, sources=sources, policy=None, file="<b>.toml"), tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert HOSTILE in page.text and "Steady state of <b>.toml" in page.text
    assert not {"script", "b"} & set(page.tags)
    assert job.results.profit > hp.evaluate(model).profit


def test_a_page_that_cannot_be_made_leaves_the_old_one(cli, tmp_path):
    (page := tmp_path / "page.html").write_text("earlier")
    finished = cli("report", CASES / "single_plant.toml", "--set", "source.0.capacity=0.1", "--out", page)
    assert (finished.status, page.read_text()) == (2, "earlier")
