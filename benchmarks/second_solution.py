"""How often the check of `run` objects to a right result, how much it leaves unchecked, and how long it takes.

Usage: python benchmarks/second_solution.py [MODELS OF EACH KIND]
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from audit_models import SMOOTH_KINDS, STEP_KINDS, seeded
from sample_measures import CLOSED, INTEGRATED, with_measures
from step_models import random_model

import hedgepoint as hp
from numeric.independent.comparison import compare


def models(count: int) -> Iterator[tuple[str, int, hp.Model]]:
    for seed in range(count):
        for name, options in (
            ("coarse", {}),
            ("coarse bands", {"banded": True}),
            ("coarse plant", {"unreliable": True}),
        ):
            yield name, seed, random_model(seed, **options)
        for kind in (*STEP_KINDS, *SMOOTH_KINDS):
            yield kind.__name__, seed, seeded(kind, seed)


def main(count: int) -> None:
    warnings.simplefilter("ignore", hp.HedgepointWarning)
    counts, seconds = Counter[str](), []
    for kind, seed, model in models(count):
        measures = CLOSED | INTEGRATED if seed % 4 < 2 else {}
        model = with_measures(model, measures)
        results = hp.compile(model, "numpy")()
        if results.status:
            continue
        start = time.perf_counter()
        found = compare(model, results)
        seconds.append(time.perf_counter() - start)
        counts.update(models=1, results=len(results.flat()), unchecked=len(found.unchecked), wrong=len(found.wrong))
        rough = [name for name, own in results.measures.items() if not results.measure_errors[name] <= 1e-10 * abs(own)]
        counts.update(measures=len(measures), warned=len(rough))
        if found.wrong or ("-v" in sys.argv and (found.unchecked or rough)):
            print(kind, seed, str(found.wrong)[:400], str(found.unchecked)[:200], rough, file=sys.stderr)
    print(dict(counts))
    print(
        "seconds for a check: median {:.2f}, 99th percentile {:.2f}, most {:.2f}".format(
            *np.percentile(seconds, [50, 99, 100])
        )
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
