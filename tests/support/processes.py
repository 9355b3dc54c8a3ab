"""The command line in a process of its own, perhaps on an altered copy of the source."""

import json
import os
import shutil
import subprocess
import sys

from paths import ROOT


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
