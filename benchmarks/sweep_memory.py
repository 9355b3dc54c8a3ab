"""Time and memory of `hedgepoint sweep`, workers included, for a hundred thousand points and for a million."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

MODEL = Path(__file__).parents[1] / "tests" / "cases" / "two_subcontractors.toml"

for count in (2, 100, 1000):  # the first fills the cache
    with TemporaryDirectory() as folder:
        out = Path(folder, "grid.csv")
        grid = ["--vary", "demand.high=1:2:1000", "--vary", f"source.0.capacity=0.4:1:{count}"]
        words = [sys.executable, "-m", "hedgepoint", "sweep", MODEL, *grid, "--out", out]
        began, peak = time.perf_counter(), 0
        command = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while command.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(process.memory_info().rss for process in (command, *command.children())))
            time.sleep(0.05)
        seconds, size = time.perf_counter() - began, out.stat().st_size
        print(f"{1000 * count:>9,} points  {seconds:5.1f} s  peak {peak / 1e6:.0f} MB  file {size / 1e6:.0f} MB")
