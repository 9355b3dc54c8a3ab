"""Chains of 4, 16 and 64 states with 15 regions, beside line-solver in one run and on one thread.

The status is 1 if a call is less than 10 times as fast as line-solver, or a batch at 4 states less than 300 times.
"""

import argparse
import os
import sys

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from peer import ask_peer
from workloads import best_time

import hedgepoint as hp

SIZES, REGIONS, ROWS = (4, 16, 64), 15, 2000


def chain(states: int, regions: int = REGIONS) -> hp.Model:
    """Every state leads to every other. One region lies above 0, and the rest are steps of B."""
    switching = np.random.default_rng(states).uniform(0.04, 0.4, (states, states)) / states * (1 - np.eye(states))
    names = [f"s{place}" for place in range(states)]
    steps = hp.Steps(-7 * np.arange(1, regions) / (regions - 1), [*np.linspace(0.01, 0.45, regions - 1), 1])
    demand, policy = hp.MarkovDemand(names, np.linspace(0.3, 1.8, states), switching), {name: [3] for name in names}
    return hp.Model(demand, [hp.Source("plant", 0.91, 3)], steps, 0.1, policy=hp.Policy(states=policy))


def peer_time(python: str | None, evaluator: hp.Evaluator) -> float:
    results, regions = evaluator(), evaluator.regions()[::-1]
    assert len(regions) == REGIONS
    problem = {
        "switching": evaluator.model.demand.switching,
        "tops": [region.top - results.lower_level for region in regions],
        "drifts": [region.drifts for region in regions],
    }
    answer = ask_peer(python, problem)
    assert abs(answer["mean"] + results.lower_level - (results.inventory - results.backlog)) < 1e-8
    return answer["seconds"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON", help="a Python that has line-solver (by default it is installed)")
    python, missed = parser.parse_args().peer, False
    print("| states | work | a model | line-solver | times as fast |\n|---|---|---|---|---|")
    for states in SIZES:
        evaluator = hp.compile(chain(states), "c", threads=1)
        theirs, works = peer_time(python, evaluator), [("one call", best_time(evaluator), 10)]
        if states == SIZES[0]:
            capacities = np.linspace(0.85, 0.95, ROWS)[:, None]
            works.append(("a batch", best_time(lambda: evaluator(capacity=capacities)) / ROWS, 300))  # noqa: B023
        for work, ours, target in works:
            print(
                f"| {states} | {work} | {ours * 1e3:.3g} ms | {theirs * 1e3:.3g} ms | {theirs / ours:.0f} |", flush=True
            )
            missed |= theirs / ours < target
    by_regions = [best_time(hp.compile(chain(16, count), "c")) for count in (150, 1500)]
    by_states = [best_time(hp.compile(chain(count), "c")) for count in (64, 128, 256)]
    print(f"\nTen times the regions take {by_regions[1] / by_regions[0]:.1f} times as long.")
    first, second = by_states[1] / by_states[0], by_states[2] / by_states[1]
    print(f"Twice the states take {first:.1f}, then {second:.1f} times as long.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
