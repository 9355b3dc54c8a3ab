import os
import subprocess
import sys
import warnings

import pytest

import hedgepoint as hp
from hedgepoint.command import Outcome
from hedgepoint.commands import init
from hedgepoint.display import Grid, show
from hedgepoint.files.examples import shipped
from hedgepoint.files.reading import read_toml
from hedgepoint.files.writing import replacing, write_text

MODELS = [name for name, path in shipped().items() if "demand" in read_toml(path)]


def python(*words, **options):
    return subprocess.run([sys.executable, *words], **{"capture_output": True, "text": True, **options})


@pytest.mark.parametrize("name", MODELS)
def test_init_copies_each_example(cli, tmp_path, name):
    path = tmp_path / "new folder" / "firm.toml"
    assert cli("init", path, "--example", name, "--json").json["files"][0] == str(path)
    with warnings.catch_warnings(action="error"):
        assert hp.load(path) == hp.load(shipped()[name])


def test_init_overwrites_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survey.csv").write_text("mine")
    refused = cli("init", "--example", "survey")
    assert (refused.status, os.listdir()) == (2, ["survey.csv"])
    assert "already exists" in refused.err
    assert "hedgepoint run model.toml" in cli("init").out
    assert "sigmoid" in cli("init", "--list").out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "hedgepoint init"),
        (["evalute"], "Did you mean evaluate?"),
        (["model.toml"], "hedgepoint run model.toml"),
        (["init", "--exampel", "bands"], "Did you mean --example?"),
        (["init", "--exam=bands"], "Did you mean --example?"),
        (["init", "--example", "sigmod"], "Did you mean sigmoid?"),
        (["--json", "init", "a.toml"], "command first"),
        (["init", "a.toml", "b.toml"], "unexpected argument: b.toml"),
    ],
)
def test_slips_get_a_suggestion(cli, words, said):
    finished = cli(*words)
    assert (finished.status, finished.out) == (2, "")
    assert said in finished.err


def test_each_warning_is_shown_once(cli, monkeypatch):
    def execute(_):
        for text in ("one", "two", "one"):
            warnings.warn(text, hp.HedgepointWarning, stacklevel=1)
        warnings.warn("two", hp.HedgepointWarning, stacklevel=1)
        return Outcome({}, [])

    monkeypatch.setattr(init, "execute", execute)
    assert cli("init").err == "warning: one\nwarning: two\n"


def test_ctrl_c_is_quiet_and_leaves_the_old_file(cli, monkeypatch, tmp_path):
    def execute(arguments):
        with replacing(arguments.file) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    monkeypatch.setattr(init, "execute", execute)
    (path := tmp_path / "old.csv").write_text("whole")
    finished = cli("init", path)
    assert (finished.status, finished.out, finished.err) == (130, "", "")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "whole")


def test_output_goes_through_a_link_and_not_over_a_folder(tmp_path):
    (link := tmp_path / "link").symlink_to(tmp_path / "file")
    write_text(link, "text")
    assert link.is_symlink() and (tmp_path / "file").read_text() == "text"
    for path in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(hp.InputError):
            write_text(path, "text")


@pytest.mark.parametrize("words", [["init", "--list"], ["--help"]])
def test_a_closed_pipe_is_quiet(words):
    reading, writing = os.pipe()
    os.close(reading)
    finished = python("-m", "hedgepoint", *words, capture_output=False, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert finished.stderr == ""


def test_an_ascii_terminal(tmp_path):
    finished = python(
        "-m", "hedgepoint", "init", "η≤é.toml", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert "Wrote eta<=e.toml" in finished.stdout


def test_a_cell_stays_on_its_line(capsys):
    show([Grid("", ["name"], [["a\nb\x1b[2J"]])])
    assert capsys.readouterr().out.splitlines()[2:] == ["  a\\nb\\x1b[2J"]


@pytest.mark.parametrize("own", ["numeric.py", "derive.py", "codegen/__init__.py"])
def test_a_users_file_with_one_of_our_names(tmp_path, own):
    write_text(tmp_path / own, "raise SystemExit('the file was run')")
    assert python("-m", "hedgepoint", "init", cwd=tmp_path).returncode == 0
    (tmp_path / "script.py").write_text("import hedgepoint")
    for words in (["script.py"], ["-m", "script", "hedgepoint"]):
        complaint = python(*words, cwd=tmp_path).stderr
        assert f"{tmp_path / own.partition('/')[0]} hides" in complaint and "Rename it" in complaint


def test_a_plain_folder_hides_nothing(tmp_path):
    (tmp_path / "numeric").mkdir()
    assert python("-c", "import hedgepoint; hedgepoint.load", cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("command", [["sweep", "--vary", "demand.high=1,2"], ["report"]])
def test_the_model_is_never_overwritten(cli, tmp_path, command):
    model = tmp_path / "model.toml"
    cli("init", model)
    before, finished = model.read_bytes(), cli(command[0], model, *command[1:], "--out", model)
    assert (finished.status, model.read_bytes()) == (2, before) and "the model file itself" in finished.err
