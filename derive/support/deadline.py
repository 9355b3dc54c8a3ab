"""A time limit that holds whatever SymPy is doing.

No signal or thread can interrupt an operation on huge integers, so the work is done in another interpreter, which can
be killed. It is started afresh, not forked, and never imports the user's script. If it ends in time it is used again.
"""

import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

_START = f"import sys; sys.path[:] = sys.argv[1:2] + sys.path + sys.argv[2:]; import {__name__} as own; own._serve()"
_ROOT = Path(__file__).parents[__name__.count(".")]  # the folder from which this very copy was imported
_IMPORT_SECONDS = 120.0
_GRACE_SECONDS = 2.0


class _Worker:
    def __init__(self) -> None:
        # -P keeps the working folder off the path, and a fixed hash seed makes SymPy take the same route on every run.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(_ROOT), *filter(None, map(str, sys.path))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONHASHSEED": "0"},
        )
        _alive.add(self)

    def ask(self, seconds: float, request: bytes) -> tuple[bool, Any]:
        """Whether the call returned, and what it returned or raised. The worker is stopped if it gives no answer."""
        assert self.process.stdin and self.process.stdout
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.process.kill()

        timer = threading.Timer(seconds, expire)
        timer.daemon = True
        try:
            timer.start()
            pickle.dump((seconds, request), self.process.stdin)
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
            timer.cancel()
            timer.join()
        except (EOFError, OSError, pickle.UnpicklingError):
            answer = None
        finally:
            timer.cancel()
        if expired.is_set():
            raise TimeoutError(f"no result within {seconds:g} s")
        if answer is None:
            raise ChildProcessError("the process that did the work ended without an answer")
        return pickle.loads(answer)

    def stop(self) -> None:
        _alive.discard(self)
        self.process.kill()
        with suppress(OSError), self.process:
            pass


_alive: set[_Worker] = set()
_idle: list[_Worker] = []


def within(seconds: float, function: Callable[..., Result], *args: Any) -> Result:
    """`function(*args)`, or TimeoutError. Starting the interpreter and importing `function` do not count.

    The function must be importable by name, and its arguments, result and exceptions must pickle.
    ChildProcessError means that the system ended the work, as it may for want of memory.
    """
    importing, calling = pickle.dumps((callable, (function,))), pickle.dumps((function, args))
    worker = _take()
    try:
        try:
            worker.ask(_IMPORT_SECONDS, importing)
        except ChildProcessError:  # callers take that to mean that the work was too hard
            raise RuntimeError(f"a child of {sys.executable} could not import {__name__}") from None
        returned, value = worker.ask(seconds, calling)
    except BaseException:
        worker.stop()
        raise
    _idle.append(worker)
    if not returned:
        raise value
    return value


def _take() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not reach the pipe
    while requests.peek(1):
        seconds, request = pickle.load(requests)
        # This watchdog needs no interpreter lock, so it ends stuck work even if the caller has been killed.
        faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True)
        try:
            function, args = pickle.loads(request)
            answer = pickle.dumps((True, function(*args)))
        except Exception as error:
            answer = pickle.dumps((False, error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()


@atexit.register
def _stop_all() -> None:
    for worker in list(_alive):
        worker.process.kill()
        worker.process.wait()


if hasattr(os, "register_at_fork"):  # a forked copy must not share its parent's workers
    os.register_at_fork(after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_alive.clear)
