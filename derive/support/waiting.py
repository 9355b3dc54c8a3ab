"""Saying on stderr what a long wait is for, in a script or a notebook as on the command line."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

# In seconds: the silence before the first line, between looks at the work, and before the same work is named again.
PATIENCE, _GLANCE, _REMINDER = 1.0, 0.5, 10.0

_under_way: ContextVar[list[str] | None] = ContextVar("under_way", default=None)


@contextmanager
def waiting(work: str) -> Iterator[None]:
    """Name the work in this block, such as "compiling the evaluator", if the wait grows longer than a second.

    Blocks nest: the outermost one starts the clock, and the innermost is named. An empty name is for work that
    shows its own progress, and silences the blocks within. $HEDGEPOINT_QUIET silences them all.
    """
    if (stack := _under_way.get()) is not None:
        stack.append(work)
        try:
            yield
        finally:
            stack.pop()
        return
    stack, ended = [work], threading.Event()
    token = _under_way.set(stack)
    if work and not os.environ.get("HEDGEPOINT_QUIET"):
        with suppress(RuntimeError):  # no thread can start, as while Python shuts down
            threading.Thread(target=_report, args=(stack, ended, time.monotonic()), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        _under_way.reset(token)


def _report(stack: list[str], ended: threading.Event, start: float) -> None:
    named, when, pause = "", start, PATIENCE
    while not ended.wait(pause):
        work, now, pause = stack[-1], time.monotonic(), _GLANCE
        if sys.stderr and all(stack) and (work != named or now - when >= _REMINDER):
            named, when = work, now
            with suppress(OSError, ValueError):  # stderr is closed
                print(f"hedgepoint: {work} ({now - start:.0f} s)", file=sys.stderr, flush=True)
