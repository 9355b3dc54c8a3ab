"""How the time and memory of loading a model grow, from 20,000 steps or table rows to ten times as many."""

import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import hedgepoint as hp

FIRM = """
demand = {high = 1.5, low = 0.3, high_to_low = 0.05, low_to_high = 0.05}
inventory = {holding_cost = 0.1}
source = [{capacity = 0.6, unit_profit = 3}]
[defection]
"""


def steps(count: int, folder: Path) -> str:
    return f"breakpoints = {[-i / 7 for i in range(1, count)]}\nlevels = {[i / count for i in range(count)]}"


def table(count: int, folder: Path) -> str:
    (folder / "table.csv").write_text("backlog,defection\n" + "".join(f"{i / 7},{i / count}\n" for i in range(count)))
    return 'table = "table.csv"\nbetween = "step"'


def cost(path: Path) -> tuple[float, float]:
    """Seconds and MiB."""
    seconds = min(timeit.repeat(lambda: hp.load(path), timer=time.process_time, number=1, repeat=3))
    tracemalloc.start()
    hp.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


if __name__ == "__main__":
    print("| file | 20,000 | 200,000 | ratio of time | ratio of memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.toml")
        for form in (steps, table):
            costs = []
            for count in (20_000, 200_000):
                path.write_text(FIRM + form(count, path.parent))
                costs.append(cost(path))
            cells = [f"{seconds:.2f} s, {memory:.0f} MiB" for seconds, memory in costs]
            ratios = [f"{large / small:.1f}" for small, large in zip(*costs, strict=True)]
            print("|", " | ".join([form.__name__, *cells, *ratios]), "|")
