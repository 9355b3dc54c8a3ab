"""A wheel, an sdist and a git URL each install, and run the main job from a folder full of clashing names."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from paths import ROOT


def installed(source, folder):
    """An empty environment that borrows this one's dependencies, so that nothing is downloaded."""
    venv.create(folder)
    scripts, libraries = (Path(sysconfig.get_path(name, "venv", {"base": folder})) for name in ("scripts", "purelib"))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [scripts / "python", "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--ignore-installed", source], check=True, capture_output=True, cwd=folder)
    return scripts, libraries


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installation_runs_the_main_job(kind, tmp_path):
    if kind == "git":
        if not (ROOT / ".git").exists():
            pytest.skip("this is not a git checkout")
        source = f"git+{ROOT.as_uri()}"
    else:
        build = [sys.executable, "-m", "build", f"--{kind}", "--no-isolation", "--outdir", tmp_path / "dist", ROOT]
        subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
        [source] = (tmp_path / "dist").iterdir()
    scripts, libraries = installed(source, tmp_path / "environment")
    assert (libraries / "hedgepoint" / "py.typed").exists()

    work = tmp_path / "my café"
    (work / "codegen").mkdir(parents=True)
    for name in ("numeric.py", "derive.py", "codegen/__init__.py"):
        (work / name).write_text("raise SystemExit('the wrong module')")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if kind == "sdist":
        environment["PATH"] = str(scripts)  # no C compiler
        environment.pop("CC", None)

    def call(*words):
        return subprocess.run(words, cwd=work, env=environment, capture_output=True, text=True)

    assert call(scripts / "hedgepoint", "init", "model.toml", "--example", "two_subcontractors").returncode == 0
    finished = call(scripts / "hedgepoint", "run", "model.toml", "--json")
    assert finished.returncode == 0, finished.stderr
    document = json.loads(finished.stdout)
    assert document["results"]["profit"] == pytest.approx(1.6067294085643533, rel=1e-13)
    assert document["generate"]["backend"] == ("numpy" if kind == "sdist" else "c")
    assert "derive.py hides hedgepoint's own package" in call(scripts / "python", "-c", "import hedgepoint").stderr
