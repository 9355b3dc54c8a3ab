"""The time of models with no measures of their own, over that of another checkout, in one process and on one thread.

Usage: python benchmarks/against_release.py OTHER_CHECKOUT
"""

import importlib
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = ("derive", "codegen", "numeric", "hedgepoint", "workloads")


def workloads_of(checkout: Path) -> dict[str, Callable[[], object]]:
    for name in [name for name in sys.modules if name.split(".")[0] in MODULES]:
        del sys.modules[name]
    sys.path[:0] = [str(checkout), str(ROOT / "benchmarks" / "speed")]
    hp, models = importlib.import_module("hedgepoint"), importlib.import_module("workloads")
    assert Path(hp.__file__).is_relative_to(checkout)
    steps, smooth = models.step_model(), models.smooth_model()
    fast = hp.compile(steps, "c", threads=1)
    work = {
        "C batch": partial(fast, **models.batch(steps, 20_000)),
        "C gradient of the profit": partial(fast.jacobian, "profit", **models.batch(steps, 10_000)),
        "1,000 calls from Python": lambda: [fast(demand_high=1.4).profit for _ in range(1000)],
        "NumPy batch": partial(hp.compile(steps, "numpy", threads=1), **models.batch(steps, 5_000)),
        "C batch, smooth B": partial(hp.compile(smooth, "c", threads=1), **models.batch(smooth, 2_000)),
    }
    for call in work.values():
        call()  # while its own modules are the ones that are loaded
    return work


def seconds(call: Callable[[], object]) -> float:
    start = time.thread_time()
    call()
    return time.thread_time() - start


other, own = workloads_of(Path(sys.argv[1]).resolve()), workloads_of(ROOT.resolve())
for name in own:
    before, after = map(min, zip(*((seconds(other[name]), seconds(own[name])) for _ in range(150)), strict=True))
    print(f"{name:26} {after / before:.2f} times the time")
