"""Running a function over many jobs, in order, on a Dask cluster. Jobs carry all their data, so no disk is shared."""

import logging
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.sweeps.workers import Answer, Job, ahead

PATIENCE = 10.0  # seconds to reach the scheduler, and between looks at whether it still has workers


def on_cluster(function: Callable[[Job], Answer], jobs: Iterable[Job], address: str) -> Generator[Answer, None, None]:
    """The answers, from the workers of the scheduler at `address`. Dask repeats the jobs of a worker that is lost."""
    if not isinstance(address, str) or not address.strip():
        raise _refusal(f"is {address!r}", "Give the address that `dask scheduler` prints.")
    try:
        from concurrent.futures import CancelledError

        from distributed import Client, Future, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise _refusal("needs Dask", "Install hedgepoint with its `dask` extra.") from None
    with _without_client_logs():
        try:
            client = Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            fix = "Check that `dask scheduler` runs there."
            raise _refusal(f"{address} cannot be reached ({error})", fix) from None
        had_workers = True

        def threads() -> int:
            """Asked each time, since a cluster can grow and shrink."""
            nonlocal had_workers
            count = sum(client.nthreads().values())
            if had_workers and not count:
                warnings.warn(f"{address} has no workers; waiting for one.", HedgepointWarning, stacklevel=2)
            had_workers = count > 0
            return count

        def answer(future: "Future[Answer]") -> Answer:
            """A job that is done may have to run again, if its worker is lost with the answer."""
            while True:
                try:
                    return cast(Answer, future.result(timeout=PATIENCE))
                except TimeoutError:
                    if future.status == "error":  # the job's own
                        raise
                    threads()

        try:
            for _, future in ahead(
                lambda job: client.submit(function, job, pure=False), jobs, lambda: 8 + 4 * threads()
            ):
                yield answer(future)
        except KilledWorker:
            cause = f"the workers at {address} died, one after another, on the same batch"
            raise _refusal(cause, "See their logs: they may be short of memory.") from None
        except Exception as error:  # a client without its scheduler raises many kinds, down to a bare Exception
            if client.status != "running" or isinstance(error, CancelledError | CommClosedError):
                cause = f"the connection to the cluster at {address} was lost"
                raise _refusal(cause, "Check that `dask scheduler` still runs there, and run this again.") from None
            if not isinstance(error, ImportError | RuntimeError | OSError):
                raise
            fix = "Check that it is up, and that the scheduler and its workers have this version of hedgepoint."
            raise _refusal(f"the cluster at {address} failed ({error})", fix) from None
        finally:
            with suppress(OSError, CancelledError):
                client.close()


@contextmanager
def _without_client_logs() -> Iterator[None]:
    """Dask's client logs a lost connection with a traceback, from a thread of its own. The error says it once."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(refuse)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(refuse)


def _refusal(cause: str, fix: str) -> InputError:
    return InputError(Fault("scheduler", cause, fix))
