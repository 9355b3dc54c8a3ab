"""Running a function over many jobs, in order, on all cores.

The workers are plain child interpreters that talk over pipes. Unlike those of `multiprocessing` they never import the
user's script, which so needs no `__main__` guard, and they end by themselves if their parent is killed.
"""

import os
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import Any, TypeVar

Job = TypeVar("Job")
Answer = TypeVar("Answer")

SECONDS_A_WORKER = 1.5  # the work that makes one more interpreter worth starting


def on_all_cores(function: Callable[[Job], Answer], jobs: Iterator[Job], count: int) -> Generator[Answer, None, None]:
    """The answers to `count` jobs. They are found in this process until the rest proves long enough to share out."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    began = 0.0
    for timed, job in enumerate(jobs):
        yield function(job)
        if not timed:  # the first job also pays for imports and compilation
            began = time.monotonic()
            continue
        left = count - timed - 1
        workers = min(cores, left, int(left * (time.monotonic() - began) / timed / SECONDS_A_WORKER))
        if workers > 1:
            yield from in_workers(function, jobs, workers)


def in_workers(function: Callable[[Job], Answer], jobs: Iterable[Job], count: int) -> Iterator[Answer]:
    """The answers, from `count` child processes. A job that fails there is done again here, where its error shows."""
    idle: SimpleQueue[Any] = SimpleQueue()

    def ask(job: Job) -> list[Answer]:
        worker = idle.get()
        try:
            pickle.dump((function, job), worker.stdin)
            worker.stdin.flush()
            return [pickle.load(worker.stdout)]
        except (OSError, EOFError, pickle.UnpicklingError):
            return []
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        stack.enter_context(suppress(BrokenPipeError))  # from closing the pipe to a worker that died
        workers = [stack.enter_context(_start()) for _ in range(count)]
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        for worker in workers:
            stack.callback(worker.kill)
            idle.put(worker)
        for job, future in ahead(lambda job: threads.submit(ask, job), jobs, lambda: 4 * count):
            yield (future.result() or [function(job)])[0]


def ahead(submit: Callable[[Job], Any], jobs: Iterable[Job], window: Callable[[], int]) -> Iterator[tuple[Job, Any]]:
    """Each job with its future, in order, with only a window of later ones submitted so that memory stays flat."""
    pending: deque[tuple[Job, Any]] = deque()
    for job in jobs:
        pending.append((job, submit(job)))
        while len(pending) > window():
            yield pending.popleft()
    yield from pending


def _start() -> "subprocess.Popen[bytes]":
    single_threaded = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | single_threaded | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent to handle
    )


def _serve() -> None:
    with open(os.dup(1), "wb") as answers, suppress(EOFError):
        os.dup2(2, 1)  # so that nothing printed can be taken for an answer
        while True:
            function, job = pickle.load(sys.stdin.buffer)
            pickle.dump(function(job), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
