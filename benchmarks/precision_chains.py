"""The largest relative error of any result of seeded chains, against the second solution in long floats.

An error above 1e-12 counts as a miss, unless the condition number accounts for it. The status is 1 if there is one.
"""

import argparse
import statistics
import sys
from pathlib import Path

import hedgepoint as hp
from numeric.independent.chain.layout import NoSteadyState
from numeric.independent.chain.solution import chain_results

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from hard_chains import KINDS, hard_chain, largest_difference

TOLERANCE, ROUNDINGS = 1e-12, 100


def error_of(model: hp.Model) -> tuple[float, bool] | None:
    """The largest error, and whether it is a miss. None if both solutions find no steady state."""
    try:
        expected = chain_results(model)
    except NoSteadyState:
        expected = None
    try:
        found = hp.evaluate(model).flat()
    except hp.InputError:
        return None if expected is None else (1.0, True)
    if expected is None:
        return 1.0, True
    error, key = largest_difference(found, expected)
    if error <= TOLERANCE:
        return error, False
    return error, not error <= ROUNDINGS * 2.0**-52 * hp.sensitivity(model, key.split(".")[0]).condition(key)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=100, help="of each kind")
    count, missed = parser.parse_args().models, 0
    print("| kind | models | median | largest | misses |\n|---|---|---|---|---|")
    for kind in KINDS:
        found = {
            seed: own
            for seed in range(count)
            if len((model := hard_chain(kind, seed)).chain_states) <= 16 and (own := error_of(model))
        }
        errors, misses = [own[0] for own in found.values()], [seed for seed, own in found.items() if own[1]]
        print(
            f"| {kind} | {len(errors)} | {statistics.median(errors):.0e} | {max(errors):.0e} | {misses or 0} |",
            flush=True,
        )
        missed += len(misses)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
