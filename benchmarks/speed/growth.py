"""How time and memory grow with rows, regions and sources."""

import tracemalloc

from workloads import batch, best_time, step_model

import hedgepoint as hp
from hedgepoint.display import Grid


def growth_tables() -> list[Grid]:
    def row(regions: int, sources: int, rows: int) -> list[object]:
        model = step_model(regions, sources)
        evaluator, arrays = hp.compile(model, "c", threads=1), batch(model, rows)
        seconds = best_time(lambda: evaluator(**arrays), 1.0) / rows
        return [f"{rows:,}", f"{regions:,}", sources, round(seconds * 1e6, 3), round(seconds / regions * 1e9, 1)]

    cases = [(15, 3, rows) for rows in (2_000, 20_000, 200_000, 2_000_000)]
    cases += [(regions, 3, max(128, 3_000_000 // regions)) for regions in (150, 1_500, 100_000)]
    cases += [(150, sources, 20_000) for sources in (1, 10, 25, 50)]
    header = ["rows", "regions", "sources", "µs a model", "ns a region"]
    return [Grid("Growth, in C on one thread", header, [row(*case) for case in cases]), _memory()]


def _memory() -> Grid:
    model, rows = step_model(), []
    arrays = batch(model, 10_000_000)
    for backend in ("c", "numpy"):
        evaluator = hp.compile(model, backend, threads=1)
        tracemalloc.start()
        results = evaluator(only="profit", **arrays)
        returned, peak = results.profit.nbytes + results.status.nbytes, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([backend, round(returned / 1e6, 1), round((peak - returned) / 1e6, 1)])
    return Grid("Ten million rows, profit alone", ["backend", "MB returned", "peak MB of arrays beyond that"], rows)
