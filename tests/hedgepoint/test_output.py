"""What people read: names in any script, documents in UTF-8, and tables that agree with one another."""

import io
import re
import sys
import tomllib
import warnings
from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from paths import CASES

import hedgepoint as hp
from hedgepoint.cli import main
from hedgepoint.display import Grid, show
from hedgepoint.plots.canvas import canvas, save
from hedgepoint.plots.density_plot import plot_steady_state
from hedgepoint.plots.lettering import literal
from hedgepoint.plots.policy_plot import plot_policy

MODEL = CASES / "two_subcontractors.toml"


def legend_of(figure):
    [legend] = [*figure.legends, *filter(None, (panel.get_legend() for panel in figure.axes))]
    return [text.get_text().lstrip("\u200b") for text in legend.get_texts()]


def test_a_name_that_starts_with_an_underscore_is_in_the_legend():
    assert "_own runs" in legend_of(plot_policy(hp.optimize(hp.load(MODEL, {"source.0.name": "_own"}))))
    demand = hp.MarkovDemand(["_slow", "rush"], [0.3, 1.5], [[0, 1], [1, 0]])
    chain = replace(hp.load(MODEL), demand=demand, policy=hp.Policy(states={"_slow": [1, 0, -1], "rush": [1, 0, -1]}))
    assert legend_of(plot_steady_state(chain)) == ["_slow", "rush"]


@pytest.fixture
def install_font(monkeypatch, tmp_path):
    """Leaves Matplotlib its own fonts alone, and gives a way to add one with these letters."""
    own = [entry for entry in font_manager.fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)

    def install(letters):
        builder, glyphs = FontBuilder(1000), [".notdef", "letter"]
        builder.setupGlyphOrder(glyphs)
        builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "letter"))
        builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in glyphs})
        builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
        builder.setupHorizontalHeader(ascent=800, descent=-200)
        builder.setupNameTable({"familyName": "Test Kanji", "styleName": "Regular"})
        builder.setupOS2()
        builder.setupPost()
        builder.save(tmp_path / "kanji.ttf")
        font_manager.fontManager.addfont(tmp_path / "kanji.ttf")

    return install


def test_letters_come_from_a_font_that_has_them_or_are_spelled_out(install_font, tmp_path):
    install_font("工")
    figure, panel = canvas()
    with warnings.catch_warnings(record=True, action="always") as caught:
        panel.set_yticks([0], [literal("工")])
        panel.set_title(literal("工場 $1"))
        save(figure, tmp_path / "names.png")
    assert panel.get_title() == r"工[U+5834] \$1" and "Test Kanji" in panel.get_yticklabels()[0].get_fontfamily()
    assert [own.category for own in caught] == [hp.HedgepointWarning] and "'工場 $1'" in str(caught[0].message)


def test_wide_letters_keep_a_table_in_line(capsys):
    show([Grid("", ["name", "rate"], [["工場", 1], ["e\u0301", 2]])])
    assert capsys.readouterr().out.splitlines()[2:] == ["  工場  1", "  e\u0301     2"]


@pytest.mark.parametrize("form", ["text", "markdown"])
def test_a_document_is_utf8_under_a_windows_code_page(form, monkeypatch):
    pipe = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe, "cp1252"))
    assert main(["derive", "--format", form]) == 0
    assert pipe.getvalue().decode("utf-8").splitlines() == hp.derive().render(form).splitlines()


def test_any_output_that_goes_to_a_file_is_utf8(monkeypatch, tmp_path):
    with open(tmp_path / "out.txt", "w", encoding="cp1252") as file:
        monkeypatch.setattr(sys, "stdout", file)
        assert main(["evaluate", str(MODEL), "--set", "source.1.name=Müller 工場"]) == 0
    assert "Müller 工場" in (tmp_path / "out.txt").read_text(encoding="utf-8")


def test_the_optimums_table_and_its_block_give_the_same_thresholds(cli):
    text = cli("optimize", MODEL).out
    block = tomllib.loads(text[text.index("[policy]") :])["policy"]
    plant = next(line for line in text.splitlines() if line.startswith("  plant"))
    assert re.split(r"\s\s+", plant)[2:] == [
        f"below {block['low'][0]:.6g}",
        f"below {block['high'][0]:.6g} (or any higher)",
    ]
