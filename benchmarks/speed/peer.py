"""line-solver, in an environment of its own. Run as a script there, it reads a model's regions and times them."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

REQUIREMENTS = ("line-solver==3.0.8.0", "numpy<2.4")


def ask_peer(python: str | None, problem: dict[str, Any]) -> dict[str, float]:
    """The peer's mean level above the lower one, and its best time. With no `python`, it is installed for this run."""
    with tempfile.TemporaryDirectory() as folder:
        if python is None:
            python = str(Path(folder, "bin", "python"))
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True, stdout=sys.stderr)
        answer = subprocess.run(
            [python, __file__], input=json.dumps(problem), text=True, stdout=subprocess.PIPE, check=True
        )
    return dict(json.loads(answer.stdout.splitlines()[-1]))


def main() -> None:
    import numpy as np
    from line_solver.api.mam.mfq import mfq_ld_mean, mfq_ld_solve

    problem = json.load(sys.stdin)
    switching, tops = np.array(problem["switching"]), np.array(problem["tops"])
    generators = [switching - np.diag(switching.sum(axis=1))] * len(tops)
    drifts, variances = [np.diag(own) for own in problem["drifts"]], [np.zeros(switching.shape)] * len(tops)
    times = []
    for _ in range(30):
        began = time.perf_counter()
        mean = mfq_ld_mean(*mfq_ld_solve(generators, drifts, variances, tops), tops)
        times.append(time.perf_counter() - began)
    print(json.dumps({"mean": float(np.squeeze(mean)), "seconds": min(times)}))


if __name__ == "__main__":
    main()
