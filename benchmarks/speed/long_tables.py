"""`run`, `optimize` and `sensitivity` on long, noisy tables of B: python benchmarks/speed/long_tables.py"""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from hedgepoint.display import Grid, note, show

TARGET_ROWS, TARGET = 500, 6  # in imports of NumPy and SymPy
NOISES = ("rising", "uneven")
_EXAMPLE = Path(__file__).parents[2] / "examples" / "survey.toml"
_ONE_THREAD = dict.fromkeys(("HEDGEPOINT_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# The command, and whether the model has a policy.
_JOBS = (("run", True), ("run", False), ("optimize", True), ("sensitivity", True))
# `_measure` sees only the processes that have been waited for, and a command leaves its idle workers to end alone.
_COMMAND = """
import sys
from derive.support import deadline
from hedgepoint.cli import main
status = main(sys.argv[1:])
for _, worker in deadline._idle:
    worker.stop()
sys.exit(status)
"""


class Cost(NamedTuple):
    """Of a process and its children."""

    seconds: float  # of processor time
    megabytes: float  # the peak of the largest


def noisy_table(rows: int, noise: str, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Backlogs up to 10, and shares with errors of 0.02 about a curve. They are sorted if `noise` is "rising"."""
    backlog = np.linspace(0, 10, rows)
    shares = (0.95 - 0.9 * np.exp(-backlog / 3.5) + np.random.default_rng(seed).normal(0, 0.02, rows)).clip(0, 1)
    return backlog, np.sort(shares) if noise == "rising" else shares


def write_model(folder: Path, rows: int, noise: str, between: str, policy: bool) -> Path:
    """The survey example with a `noisy_table` in place of its own. Returns the model's file."""
    table = folder / f"{noise}_{rows}.csv"
    np.savetxt(table, np.column_stack(noisy_table(rows, noise)), "%.9g", ",", header="backlog,defection", comments="")
    text = _EXAMPLE.read_text("utf-8").replace('"survey.csv"', f'"{table.name}"').replace('"linear"', f'"{between}"')
    path = folder / f"{noise}_{rows}_{between}{'' if policy else '_free'}.toml"
    path.write_text(text if policy else text.partition("[policy]")[0], "utf-8")
    return path


def long_tables(
    sizes: Sequence[int] = (TARGET_ROWS, 5_000), betweens: Sequence[str] = ("linear",), repeats: int = 2
) -> Grid:
    """Each command's least processor time with a warm cache, in imports of NumPy and SymPy, and its peak memory."""
    lines = []
    with TemporaryDirectory() as folder:
        for between, noise in product(betweens, NOISES):
            note(f"long tables: {between}, {noise} …")
            imports = min(_measure("import numpy, sympy") for _ in range(repeats + 1)).seconds
            for command, policy in _JOBS:
                paths = [str(write_model(Path(folder), rows, noise, between, policy)) for rows in sizes]
                _measure(_COMMAND, command, paths[0])  # fills the cache
                costs = [min(_measure(_COMMAND, command, path) for _ in range(repeats)) for path in paths]
                ratios = {rows: cost.seconds / imports for rows, cost in zip(sizes, costs, strict=True)}
                met = ratios.get(TARGET_ROWS, 0) <= TARGET and all(
                    ratio / ratios[sizes[0]] <= rows / sizes[0] for rows, ratio in ratios.items()
                )
                figures = [f"{cost.seconds / imports:.1f} ({cost.megabytes:.0f} MB)" for cost in costs]
                work = command + ("" if policy else ", no policy")
                lines.append([work, between, noise, f"{imports:.2f} s", *figures, "met" if met else "MISSED"])
    header = ["work", "between", "noise", "one import", *(f"{rows:,} rows" for rows in sizes), "verdict"]
    title = f"Long tables, in imports: at most {TARGET} at {TARGET_ROWS} rows, and growing no faster than the rows"
    return Grid(title, header, lines)


def _measure(code: str, *arguments: str) -> Cost:
    words = [sys.executable, "-c", code, *arguments]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(words, stdout=quiet, stderr=quiet, env=os.environ | _ONE_THREAD) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"`hedgepoint {' '.join(arguments)}` ended with status {process.returncode}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[TARGET_ROWS, 5_000])
    parser.add_argument("--between", nargs="+", default=["linear"], choices=["linear", "pchip", "step"])
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    show([long_tables(options.rows, options.between, options.repeats)])
