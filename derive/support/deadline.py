"""A time limit that holds whatever SymPy is doing.

No signal or thread can interrupt an operation on huge integers, so the work is done in another interpreter, which can
be killed. If it ends in time it is used again.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from derive.support.worker import Worker

Result = TypeVar("Result")

_ROOT = Path(__file__).parents[__name__.count(".")]  # the folder from which this very copy was imported
_IMPORT_SECONDS = 120.0

_idle: list[Worker] = []


def within(seconds: float, function: Callable[..., Result], *args: Any) -> Result:
    """`function(*args)`, or TimeoutError. Starting the interpreter and importing `function` do not count.

    The function must be importable by name, and its arguments, result and exceptions must pickle.
    ChildProcessError means that the system ended the work, as it may for want of memory.
    """
    importing, calling = pickle.dumps((callable, (function,))), pickle.dumps((function, args))
    worker = _take()
    try:
        try:
            worker.call(importing, _IMPORT_SECONDS)
        except ChildProcessError:  # callers take that to mean that the work was too hard
            raise RuntimeError(f"a child of {sys.executable} could not import {__name__}") from None
        returned, value = worker.call(calling, seconds)
    except BaseException:
        worker.stop()
        raise
    _idle.append(worker)
    if not returned:
        raise cast(Exception, value)
    return cast(Result, value)


def _take() -> Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    # A fixed hash seed makes SymPy take the same route on every run.
    return Worker([str(_ROOT)], {"PYTHONHASHSEED": "0"})


if hasattr(os, "register_at_fork"):  # a forked copy must not share its parent's workers
    os.register_at_fork(after_in_child=_idle.clear)
