"""How long the paper's whole ledger takes, with an empty cache and again with a full one. The target is 60 s."""

import os
import subprocess
import sys
import tempfile
import time

COMMAND = [sys.executable, "-c", "import sys; from hedgepoint.cli import main; sys.exit(main(['verify']))"]


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("cold", "warm"):
            start, before = time.perf_counter(), os.times()
            subprocess.run(COMMAND, env={**os.environ, "HEDGEPOINT_CACHE": cache}, check=True, capture_output=True)
            processor = sum(os.times()[2:4]) - sum(before[2:4])
            print(f"{label}: {time.perf_counter() - start:.1f} s, with {processor:.1f} s of processor time")


if __name__ == "__main__":
    main()
