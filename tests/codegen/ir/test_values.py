"""mypy tells masks, indices and reals apart."""

import re
import subprocess
import sys
from pathlib import Path

import codegen

PREAMBLE = """\
from codegen.ir.operations import equal, exp, floor, larger, masked, where
from codegen.ir.program import Program
program = Program()
axis = program.axis("axis")
real = program.input("real", axis)
mask = program.let("mask", real > 0)
"""
ACCEPTED = [
    "where(mask & ~(real < 1), real, 0) + masked(mask, 1)",
    "program.take('a', real, 2 * axis.index - 1)",
    "program.take('a', real, floor(real / 2))",
    "program.take('a', real, program.sum('count', masked(mask, 1), axis))",
    "program.take('a', real, where(mask, larger(axis.index, 1), axis.size))",
    "exp(axis.index * real)",
]
REJECTED = [
    "where(real, real, 0)",
    "masked(axis.index, real)",
    "mask & real",
    "~real",
    "real + mask",
    "mask * 2",
    "real * 0.5",
    "program.sum('a', mask, axis)",
    "program.output('a', mask)",
    "equal(real, 1)",
    "program.take('a', real, real)",
    "program.take('a', real, mask)",
    "program.take('a', real, axis.index / 2)",
    "program.take('a', real, axis.index + real)",
    "program.take('a', real, program.let('b', where(mask, axis.index, real)))",
    "program.put('a', real, real, axis)",
]


def test_mypy_rejects_each_misuse_and_nothing_else(tmp_path):
    source = PREAMBLE + "\n".join(ACCEPTED + REJECTED)
    (tmp_path / "mypy.ini").write_text("[mypy]\nfollow_imports = silent\nignore_missing_imports = True\n")
    options = [f"--config-file={tmp_path / 'mypy.ini'}", f"--cache-dir={tmp_path}", "--no-site-packages"]
    report = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "-c", source],
        cwd=Path(codegen.__file__).parent.parent,
        capture_output=True,
        text=True,
    )
    numbers = sorted(set(map(int, re.findall(r"^<string>:(\d+): error", report.stdout, re.MULTILINE))))
    assert [source.splitlines()[number - 1] for number in numbers] == REJECTED, report.stdout + report.stderr
