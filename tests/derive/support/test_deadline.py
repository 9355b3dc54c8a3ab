import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from derive.support import deadline
from derive.support.deadline import within


def test_results_and_exceptions_come_back():
    assert within(30, math.factorial, 5) == 120
    assert within(30, print, "noise on stdout") is None
    with pytest.raises(ValueError, match="factorial"):
        within(30, math.factorial, -1)


def test_a_stuck_big_integer_is_stopped_and_the_next_call_works():
    with pytest.raises(TimeoutError):
        within(0.2, pow, 7, 10**9)
    assert within(30, pow, 7, 2) == 49


def test_a_worker_that_dies_is_not_a_timeout():
    with pytest.raises(ChildProcessError):
        within(30, os._exit, 1)


def test_threads_do_not_share_a_worker():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda n: within(30, pow, n, 2), range(12))) == [n * n for n in range(12)]


def test_a_script_needs_no_guard_and_may_sit_beside_a_derive_py(tmp_path):
    (tmp_path / "derive.py").write_text("raise SystemExit('the wrong derive')")
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts/job.py").write_text("from derive.support.deadline import within\nprint(within(30, pow, 2, 5))")
    done = subprocess.run([sys.executable, "scripts/job.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "32\n"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_interrupt_leaves_no_process():
    script = (
        "import os\nfrom derive.support.deadline import within\n"
        "print(within(30, os.getpid), flush=True)\nwithin(60, pow, 7, 10**9)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as caller:
        worker = int(caller.stdout.readline())
        time.sleep(0.2)
        caller.send_signal(signal.SIGINT)
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_worker_that_cannot_start_is_not_taken_for_work_that_failed(monkeypatch):
    monkeypatch.setattr("derive.support.worker._START", "import no_such_module")
    monkeypatch.setattr(deadline, "_idle", [])
    with pytest.raises(RuntimeError, match="could not import"):
        within(30, pow, 2, 5)
