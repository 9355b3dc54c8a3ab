"""Every speed target, as ratios measured in one run: python benchmarks/speed"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from first_use import first_use
from growth import growth_tables
from ode_solver import by_solve_ivp
from peer import ask_peer
from plain_forms import plain_results
from workloads import batch, best_time, best_times, smooth_model, step_model
from yardstick import by_hand

import hedgepoint as hp
from derive.support.errors import quietly
from hedgepoint.display import Grid, note, show

ROWS, REGIONS = 200_000, 15
EXAMPLE = Path(__file__).parents[2] / "examples" / "two_subcontractors.toml"


def time_steps() -> dict[str, float]:
    model = step_model(REGIONS)
    arrays, one, numpy = batch(model, ROWS), hp.compile(model, "c", threads=1), hp.compile(model, "numpy", threads=1)
    everything, row = hp.compile(model, "c"), {name: array[0] for name, array in arrays.items()}
    assert len(one.regions()) == REGIONS
    ours = one(**arrays)
    for key, plain in plain_results(model, **arrays).items():
        # The plain forms lose digits in the rows where some η is small, so the typical row is compared.
        assert np.median(np.isclose(plain, ours[key], rtol=1e-10, atol=0), axis=0).all(), key
    # In one row in a hundred, and then in all, x would not rise if nobody left. The general program takes those.
    mixed, general = (arrays | {"demand_low": np.where(np.arange(ROWS) % every, 0.3, 0.81)} for every in (100, 1))
    with TemporaryDirectory() as folder, quietly():
        yardstick = by_hand(model, arrays, Path(folder))
        for key, values in yardstick().items():
            np.testing.assert_allclose(ours[key], values, rtol=1e-12, err_msg=key)
        times = best_times(
            {
                "yardstick": yardstick,
                "c": lambda: one(**arrays),
                "profit": lambda: one(only="profit", **arrays),
                "gradient": lambda: one.jacobian("profit", **arrays),
                "mixed": lambda: one(**mixed),
                "general": lambda: one(**general),
                "threads": lambda: everything(**arrays),
            }
        )
    times |= best_times({"numpy": lambda: numpy(**arrays), "plain": lambda: plain_results(model, **arrays)}, 3)
    return {name: own / ROWS for name, own in times.items()} | {
        "call": best_time(lambda: one(**row).profit, calls=2000)
    }


def time_peer(python: str | None) -> float:
    model = step_model(REGIONS)
    evaluator = hp.compile(model)
    results, regions = evaluator(), evaluator.regions()[::-1]
    problem = {
        "switching": [[0, model.demand.low_to_high], [model.demand.high_to_low, 0]],
        "tops": [region.top - results.lower_level for region in regions],
        "drifts": [[region.drift_low, region.drift_high] for region in regions],
    }
    answer = ask_peer(python, problem)
    theirs, ours = answer["mean"] + results.lower_level, results.inventory - results.backlog
    note(f"mean level: line-solver {theirs:.12f}, hedgepoint {ours:.12f}")
    assert abs(theirs - ours) < 1e-9
    return answer["seconds"]


def time_smooth() -> dict[str, float]:
    model, rows = smooth_model(), 20_000
    arrays = batch(model, rows) | {"parameters": {"gamma": np.random.default_rng(1).uniform(0.4, 0.6, rows)}}
    one, everything, exact = hp.compile(model, "c", threads=1), hp.compile(model, "c"), hp.evaluate(model, "mpmath")
    assert one(**arrays).error_estimate.max() < 1e-10
    # The baseline gets the loosest tolerance at which it is accurate enough.
    tolerance = next(
        tolerance
        for tolerance in 10 ** -np.arange(8, 14, 0.5)
        if all(abs(value / exact[key] - 1) < 1e-10 for key, value in by_solve_ivp(model, tolerance).items())
    )
    times = best_times(
        {
            "smooth": lambda: one(**arrays),
            "smooth threads": lambda: everything(**arrays),
            "solve_ivp": lambda: by_solve_ivp(model, tolerance),
        }
    )
    return {name: own / (1 if name == "solve_ivp" else rows) for name, own in times.items()}


def time_start() -> dict[str, float]:
    commands = {
        "command": [str(Path(sys.executable).with_name("hedgepoint")), "evaluate", str(EXAMPLE)],
        "imports": [sys.executable, "-c", "import numpy, sympy"],
    }
    return {
        name: best_time(lambda words=words: subprocess.run(words, check=True, stdout=subprocess.DEVNULL), 2)
        for name, words in commands.items()
    }


def ratios(t: dict[str, float]) -> Grid:
    """A target is a most for a ratio of times, and a least for a speed-up."""
    lines = [
        ("C batch", "the yardstick", "time", t["c"], t["threads"], t["yardstick"], 1.15, 1),
        ('only="profit"', "all results", "time", t["profit"], None, t["c"], 0.7, 0.5),
        ("profit with its gradient", "the yardstick", "time", t["gradient"], None, t["yardstick"], 3.5, 2),
        ("1 % of rows past a guard", "the yardstick", "time", t["mixed"], None, t["yardstick"], None, None),
        ("all rows past a guard", "the yardstick", "time", t["general"], None, t["yardstick"], None, None),
        ("C batch, a model", "line-solver", "speed", t["c"], t["threads"], t["peer"], 100_000, 400_000),
        ("one call from Python", "line-solver", "speed", t["call"], None, t["peer"], 1_000, 5_000),
        ("C batch", "plain lambdify", "speed", t["c"], t["threads"], t["plain"], 10, 30),
        ("NumPy batch", "plain lambdify", "speed", t["numpy"], None, t["plain"], 1, 2),
        ("smooth B in a batch", "solve_ivp", "speed", t["smooth"], t["smooth threads"], t["solve_ivp"], 4_000, 10_000),
        ("warm evaluate command", "import numpy, sympy", "time", t["command"], None, t["imports"], 2, 0.6),
    ]
    rows = []
    for work, beside, kind, ours, threaded, theirs, must, aim in lines:
        power = 1 if kind == "time" else -1
        one, every = (None if own is None else (own / theirs) ** power for own in (ours, threaded))
        verdict = must and ("aim met" if power * (aim - one) >= 0 else "met" if power * (must - one) >= 0 else "MISSED")
        figures = [f"{ratio:,.{2 * (ratio < 100)}f}" if ratio else None for ratio in (one, every)]
        rows.append([work, _duration(ours), beside, _duration(theirs), kind, *figures, must, aim, verdict])
    header = ["work", "time", "beside", "time", "ratio of", "one thread", "all threads", "must", "aim", "on one thread"]
    return Grid("Speed", header, rows)


def _duration(seconds: float) -> str:
    scale, unit = next(own for own in ((1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= own[0])
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peer", metavar="PYTHON", help="a Python that has line-solver (by default it is installed anew)")
parser.add_argument("--no-growth", action="store_true", help="leave out growth, memory and first use")
arguments = parser.parse_args()
times = {"peer": time_peer(arguments.peer)}
for part in (time_steps, time_smooth, time_start):
    note(f"{part.__name__.replace('_', ' ')} …")
    times |= part()
show([ratios(times), *([] if arguments.no_growth else [*growth_tables(), first_use()])])
