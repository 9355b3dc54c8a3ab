"""Running a function over many jobs, in order, on a Dask cluster. Jobs carry all their data, so no disk is shared."""

import warnings
from collections.abc import Callable, Generator, Iterable

from derive.support.errors import Fault, HedgepointWarning, InputError
from numeric.sweeps.workers import Answer, Job, ahead

PATIENCE = 10.0  # seconds to reach the scheduler


def on_cluster(function: Callable[[Job], Answer], jobs: Iterable[Job], address: str) -> Generator[Answer, None, None]:
    """The answers, from the workers of the scheduler at `address`. Dask repeats the jobs of a worker that is lost."""
    if not isinstance(address, str) or not address.strip():
        raise _refusal(f"is {address!r}", "Give the address that `dask scheduler` prints.")
    try:
        from concurrent.futures import CancelledError

        from distributed import Client, KilledWorker
    except ImportError:
        raise _refusal("needs Dask", "Install hedgepoint with its `dask` extra.") from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(f"{address} cannot be reached ({error})", "Check that `dask scheduler` runs there.") from None

    def window() -> int:
        return 8 + 4 * sum(client.nthreads().values())  # asked each time, since a cluster can grow

    with client:
        try:
            if not client.nthreads():
                warnings.warn(f"{address} has no workers yet; waiting for one.", HedgepointWarning, stacklevel=2)
            for _, future in ahead(lambda job: client.submit(function, job, pure=False), jobs, window):
                yield future.result()
        except (ImportError, RuntimeError, OSError, CancelledError, KilledWorker) as error:
            fix = "Check that it is up, and that the scheduler and its workers have this version of hedgepoint."
            raise _refusal(f"the cluster at {address} failed ({error})", fix) from None


def _refusal(cause: str, fix: str) -> InputError:
    return InputError(Fault("scheduler", cause, fix))
