"""Time and memory of the simulator, at the usual length and at ten times that."""

import resource
import time
from pathlib import Path

import hedgepoint as hp
from numeric.simulator.estimates import simulate

CASES = Path(__file__).parents[1] / "tests" / "cases"

for name in ("two_subcontractors", "sigmoid"):
    model = hp.load(CASES / f"{name}.toml")
    simulate(model, switches=20_000)  # pays for the imports
    for switches in (10**6, 10**7):
        began, working = time.perf_counter(), time.process_time()
        simulate(model, switches=switches)
        wall, processor = time.perf_counter() - began, time.process_time() - working
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name:20} {switches:>11,} switches  {wall:6.2f} s ({processor:.2f} s of CPU)  peak {peak:.0f} MB")
