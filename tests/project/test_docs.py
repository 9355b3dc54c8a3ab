"""The docs' commands run, their snippets print what they say, and their links lead somewhere.

In a snippet, the lines that begin with `# >` are what the statement above them prints. In a `console` block, the lines
below a `$` are what that command prints. `...` stands for any text. A `toml` block whose first line is a comment with a
file's name is added to that file.
"""

import ast
import doctest
import re
import shlex
import shutil
import sys
from itertools import takewhile
from pathlib import Path

import pytest
from paths import ROOT

import hedgepoint as hp
from hedgepoint.cli import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def agrees(want, got):
    return doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)


def run_console(block, cli):
    before, *commands = re.split(r"^\$ ", block, flags=re.MULTILINE)
    assert commands and not before, f"no command begins\n{block}"
    for command in commands:
        line, _, want = command.partition("\n")
        program, *words = shlex.split(line)
        finished = cli(*words)
        assert (program, finished.status) == ("hedgepoint", int("refuted" in want)), finished.err
        assert want.strip(". \n"), f"no output is stated for {line}"
        # stderr has progress, which a page leaves out, and run's stages, which it may show.
        both = finished.err + finished.out
        assert agrees(want, finished.out) or agrees(want, both), f"{line} prints\n{both}and not\n{want}"


def run_snippet(snippet, names, capsys):
    lines, checked = snippet.splitlines(), []
    for statement in ast.parse(snippet).body:
        stated = [line[4:] for line in takewhile(lambda line: line.startswith("# >"), lines[statement.end_lineno :])]
        exec(compile(ast.Module([statement], []), "<snippet>", "exec"), names)
        want, got = "".join(f"{line}\n" for line in stated), capsys.readouterr().out
        assert agrees(want, got), f"{ast.unparse(statement)} prints\n{got}and not\n{want}"
        checked += stated
    assert len(checked) == sum(line.startswith("# >") for line in lines), f"a # > follows no statement in\n{snippet}"
    assert "".join(checked).strip(". "), f"no output is stated in\n{snippet}"


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize(
    "line",
    [line for page in PAGES for block in fenced(page, "sh") for line in block.splitlines() if "hedgepoint " in line],
)
def test_a_command_succeeds(line, cli, in_a_copy):
    words = shlex.split(line.rpartition("&&")[2], comments=True)
    finished = cli(*words[1 : words.index(">") if ">" in words else None])
    assert (words[0], finished.status) == ("hedgepoint", 0), finished.err
    assert finished.out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if fenced(page, "(?:python|console)")], ids=lambda page: page.name
)
def test_a_pages_snippets_print_what_they_say(page, in_a_copy, cli, capsys):
    names = {}
    for language, block in fenced(page, "(python|console|toml)"):
        if language == "python":
            run_snippet(block, names, capsys)
        elif language == "console":
            run_console(block, cli)
        elif named := re.match(r"# (\w+\.toml)", block):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(block)


@pytest.mark.parametrize(
    "block",
    [
        "$ hedgepoint init\n... Wrote other.toml ...\n",
        "$ hedgepoint init\n...\n",
        "$ hedgepoint evaluate missing.toml\nerror: ...\n",
        "hedgepoint init\n... model.toml ...\n",
    ],
)
def test_a_console_block_that_is_wrong_or_says_nothing_fails(block, cli, in_a_copy):
    with pytest.raises(AssertionError):
        run_console(block, cli)


@pytest.mark.parametrize(
    "snippet",
    [
        "print(1.25)\n# > 1.3...",
        "print(1)\n# > 1\nprint(2)",
        "print(1)\n# > 1\n\n# > 2",
        "x = 1",
        "x = 1\n# > 1",
        "print(1)\n# > ...",
    ],
)
def test_a_snippet_that_is_wrong_or_says_nothing_fails(snippet, capsys):
    with pytest.raises(AssertionError):
        run_snippet(snippet, {}, capsys)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\$[^$]*\$", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_every_command_and_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in (*COMMANDS, *hp.__all__) if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command, cli):
    finished = cli(command, "--help")
    assert finished.status == 0 and f"example:\n  hedgepoint {command}" in finished.out
