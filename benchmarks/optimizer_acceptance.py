"""Try to beat `optimize` on seeded models: `optimizer_acceptance.py [STEP_MODELS [SMOOTH_MODELS]]`.

Differential evolution attacks each class of policy, changed bands attack the best policy and its bound, and on every
tenth step model policy iteration on a grid solves the same problem.
"""

import sys
from itertools import count
from pathlib import Path

from numeric.evaluator import compile
from numeric.model import Model
from numeric.optimizer import optimize
from numeric.optimizer.problem import NoSteadyStateError

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from grid_oracle import extrapolated_gain
from optimizer_models import random_model
from optimizer_rivals import evolved_profit, jostled_profit, reach_of

LIMITS = {
    "gap": 1e-6,
    "a rival above the result": 1e-8,
    "a rival above the bound": 0.0,
    "a rival above the best thresholds": 1e-8,
    "a rival above the best insensitive policy": 1e-8,
    "distance from the grid's gain": 1e-5,
}


def findings(model: Model, on_grid: bool) -> list[float]:
    """The figures of LIMITS, relative to the profit."""
    best, insensitive = optimize(model), optimize(model, insensitive=True)
    profit, reach = best.results.profit, reach_of(best)
    evolved = evolved_profit(model, reach)
    rival = max(evolved, jostled_profit(best.model, 30))
    distance = 0.0
    if on_grid and best.results.lower_level > -20 and reach[1] < 40:
        distance = abs(extrapolated_gain(model, compile(model).defection, *map(round, reach), 1 / 128) - profit)
    figures = [
        best.gap,
        rival - profit,
        rival - best.upper_bound,
        evolved - best.profit_of.get("thresholds", profit),
        evolved_profit(model, reach, tied=True) - insensitive.results.profit,
        distance,
    ]
    return [figure / abs(profit) for figure in figures]


def main(steps: int = 200, smooth: int = 20) -> int:
    failed = False
    for kind, wanted in (("step", steps), ("smooth", smooth)):
        rows: dict[int, list[float]] = {}
        seeds = count()
        while len(rows) < wanted:
            seed = next(seeds)
            try:
                rows[seed] = findings(random_model(seed, kind == "smooth"), kind == "step" and seed % 10 == 0)
            except NoSteadyStateError:
                continue
        print(f"{len(rows)} {kind} models, {sum(row[-1] > 0 for row in rows.values())} of them also on a grid")
        for at, (name, limit) in enumerate(LIMITS.items() if rows else ()):
            over = [seed for seed, row in rows.items() if not row[at] <= limit]
            print(f"  {name:44}{max(row[at] for row in rows.values()):10.1e}  limit {limit:.0e}", *over, flush=True)
            failed |= bool(over)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
