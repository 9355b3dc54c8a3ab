"""The wait for what is not in the cache, in imports of NumPy and SymPy: python benchmarks/speed/first_use.py"""

import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from hedgepoint.display import Grid, note, show

_EXAMPLES = Path(__file__).parents[2] / "examples"
_ONE_THREAD = dict.fromkeys(("HEDGEPOINT_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# Each is evaluated with 3 in the gap, and then with 3.1. The last is 0/0 at 0, and is rewritten.
FORMULAS = (
    "0.9*(1 - exp(-backlog/{}))",
    "0.95/(1 + exp(0.5*(x + {})))",
    "1 - exp(-(backlog/{})^1.5)",
    "min(0.9, lead_time/{})",
    "normcdf(log(backlog/{}))",
    "gammainc(2.5, backlog/{})",
    "1 - (1 - exp(-backlog/{0}))/(backlog/{0})",
)


def first_use(repeats: int = 5) -> Grid:
    """Each command's processor time, over that of the imports. Both are the least of repeats in new caches."""
    times: dict[tuple[str, int], list[float]] = {}
    imports = []
    for repeat in range(repeats):
        note(f"first use: {repeat + 1} of {repeats}")
        with TemporaryDirectory() as cache:
            work = {("run, steps, an empty cache", 5): ["run", _EXAMPLES / "two_subcontractors.toml"]}
            for formula in FORMULAS:
                for number, target in (("3", 3), ("3.1", 2)):
                    text = formula.format(number)
                    work[text, target] = ["evaluate", _EXAMPLES / "sigmoid.toml", "--set", f"defection.formula={text}"]
            for key, words in work.items():
                times.setdefault(key, []).append(_seconds(["-m", "hedgepoint", *words], cache))
            imports.append(_seconds(["-c", "import numpy, sympy"], cache))
    ratios = {key: min(own) / min(imports) for key, own in times.items()}
    rows = [[name, f"{own:.1f}", most, "met" if own <= most else "MISSED"] for (name, most), own in ratios.items()]
    return Grid(f"First use, in imports of {min(imports):.2f} s", ["work, or B", "time", "must", "verdict"], rows)


def _seconds(words: list[str | Path], cache: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | _ONE_THREAD | {"HEDGEPOINT_CACHE": cache}
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    show([first_use()])
