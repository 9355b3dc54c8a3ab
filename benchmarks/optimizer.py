"""How long `optimize` takes once its code is cached, beside differential evolution on the same evaluator."""

import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from numeric.model import Demand, Formula, Model, Source, Staircase, Steps
from numeric.optimizer import optimize

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from optimizer_rivals import evolved_profit

TARGET = 0.2  # seconds, for three sources and ten steps

SIGMOID = ("1/(1 + exp(gamma*(x - x0)))", {"gamma": 0.5, "x0": -3})
SOURCES = [Source("plant", 0.65, 4.2), Source("sub1", 0.4, 3), Source("sub2", 0.5, 2.3)]
STAIRCASE = Model(Demand(2.5, 0.3, 0.4, 0.2), SOURCES, Staircase(*SIGMOID, 10, 0.6), 0.25)
BANDED = replace(
    STAIRCASE,
    defection=Steps([-1.5 - 0.25 * step for step in range(10)], [0.3 + 0.07 * step for step in range(10)] + [1]),
)


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median processor time, after one run to fill the caches."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def main() -> int:
    cases = {
        "ten steps": (STAIRCASE, False),
        "ten steps, where bands win": (BANDED, False),
        "ten steps, insensitive": (STAIRCASE, True),
        "smooth": (replace(STAIRCASE, defection=Formula(*SIGMOID)), False),
    }
    missed = False
    print(f"{'three sources':30}{'seconds':>9}{'evolution':>11}{'it falls short by':>19}")
    for name, (model, tied) in cases.items():
        own, rival = partial(optimize, model, tied), partial(evolved_profit, model, (-8, 8), tied, starts=1)
        taken = seconds(own, 7)
        print(f"{name:30}{taken:9.3f}{seconds(rival, 1):11.3f}{own().results.profit - rival():19.1e}")
        missed |= name != "smooth" and taken > TARGET
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
