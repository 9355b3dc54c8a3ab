"""How often the simulator's 95 % intervals hold the evaluator's values, for every kind of model and policy."""

import sys
import warnings
from pathlib import Path

import numpy as np

from numeric.evaluator import evaluate
from numeric.simulator.estimates import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from simulated_models import kinds

SEEDS = int(sys.argv[1]) if sys.argv[1:] else 200
SWITCHES = 10_000

warnings.simplefilter("ignore")
shares = []
for place, (name, model) in enumerate(kinds().items()):
    exact, covered = np.hstack(list(evaluate(model).values())), []
    for seed in range(place * SEEDS, (place + 1) * SEEDS):
        run = simulate(model, seed, SWITCHES)
        found, half_width = (np.hstack(list(values.values())) for values in (run.results, run.half_width))
        random = half_width > 1e-12  # the others are the same on every path, and would flatter the count
        assert np.allclose(found[~random], exact[~random], atol=1e-9, equal_nan=True), name
        covered.append((abs(found[random] - exact[random]) <= half_width[random]).mean())
    shares.append(np.mean(covered))
    print(f"{name:20} {shares[-1]:.1%} ± {2 * np.std(covered) / SEEDS**0.5:.1%}", flush=True)
print(f"{'all':20} {np.mean(shares):.1%}")
