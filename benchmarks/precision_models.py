"""Every measure of many seeded models, on both float64 backends, against its promise. Exit status 1 on a miss."""

import argparse
import itertools
import sys
from pathlib import Path
from statistics import median

import hedgepoint as hp
from derive.support.errors import quietly
from numeric.audit.measures import CHECKING_DIGITS, worst_miss
from numeric.backends.reference import settle

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from audit_models import SMOOTH_KINDS, STEP_KINDS, seeded

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=10_000, help="how many models with a step B")
parser.add_argument("--smooth", type=int, default=150, help="how many with a smooth B")
arguments = parser.parse_args()

print(f"{'kind':18} {'models':>6} {'refused':>7} {'missed':>6}  worst error: median and largest, on C and on NumPy")
failed = False
for kinds, total in ((STEP_KINDS, arguments.steps), (SMOOTH_KINDS, arguments.smooth)):
    for kind in kinds if total else ():
        errors: dict[str, list[float]] = {"c": [], "numpy": []}
        refused, missed = 0, set()
        for seed in itertools.count():
            if len(errors["c"]) * len(kinds) >= total:
                break
            with quietly():
                model = seeded(kind, seed)
                found = {backend: hp.compile(model, backend)() for backend in errors}
                try:
                    reference = settle(model, CHECKING_DIGITS).flat()
                except hp.InputError:
                    refused += 1
                    if not all(results.status for results in found.values()):
                        missed.add(seed)
                        print(f"  {kind.__name__} {seed}: solved, but the reference finds no steady state")
                    continue
            for backend, results in found.items():
                miss = worst_miss(model, results.flat(), reference)
                errors[backend].append(miss.largest_error)
                if miss.broken:
                    missed.add(seed)
                    print(f"  {kind.__name__} {seed} on {backend}: {miss}")
        figures = "  ".join(f"{median(own):.1e} {max(own):.1e}" for own in errors.values())
        print(f"{kind.__name__:18} {len(errors['c']):6} {refused:7} {len(missed):6}  {figures}", flush=True)
        failed |= bool(missed)
sys.exit(failed)
