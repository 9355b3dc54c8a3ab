"""Which backend runs, at what precision, and on how many threads."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial

from codegen.spec import Spec
from codegen.toolchain.compiler import CompilerError, find_compiler
from derive.support import input_limits
from derive.support.errors import Fault, HedgepointWarning, InputError, nearest
from derive.support.worker import cores
from numeric.backends.backend import Backend, has_quadrature
from numeric.backends.c_backend import CBackend, is_compiled
from numeric.backends.chain.shaped import ShapedChain
from numeric.backends.deferred import Deferred
from numeric.backends.numpy_backend import NumpyBackend

BACKENDS = ("c", "numpy", "mpmath")
_fallbacks_announced: set[str] = set()
_at_once = ContextVar("at_once", default=False)


@dataclass(frozen=True)
class BackendOptions:
    """The backend, digits and threads that the caller asked for. None means the default."""

    backend: str | None = None
    digits: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        backend, digits, threads = self.backend, self.digits, self.threads
        if backend is not None and backend not in BACKENDS:
            cause = f"{backend!r} is not one of {', '.join(BACKENDS)}"
            raise InputError(Fault("backend", cause, nearest(str(backend), BACKENDS)))
        if digits is not None and not (isinstance(digits, int) and 1 <= digits <= input_limits.DIGITS):
            raise InputError(Fault("digits", f"must be a whole number from 1 to {input_limits.DIGITS}, not {digits}"))
        if digits and backend not in (None, "mpmath"):
            raise InputError(Fault("digits", f"the {backend} backend works in float64", "Leave the backend out."))
        if threads is not None and not (isinstance(threads, int) and threads >= 1):
            raise InputError(Fault("threads", f"must be a whole number from 1 up, not {threads}"))

    def thread_count(self) -> int:
        if self.threads:
            return self.threads
        if chosen := os.environ.get("HEDGEPOINT_THREADS"):
            if not chosen.isdecimal() or int(chosen) < 1:
                raise InputError(Fault("HEDGEPOINT_THREADS", f"must be a whole number from 1 up, not {chosen!r}"))
            return int(chosen)
        return cores()

    def load(self, spec: Spec, sizes: Mapping[str, int]) -> Backend:
        """The program on the chosen backend. The default is C, but NumPy for a little work or if C does not compile."""
        if self.digits or self.backend == "mpmath":
            return precise_backend(spec, sizes, self.digits, typed=bool(self.digits))
        if spec.chain and spec.shape != "steps":
            return ShapedChain(spec, sizes, self.load)
        if self.backend == "numpy":
            return NumpyBackend(spec, sizes)
        if self.backend == "c" or _at_once.get() or not _has_compiler() or is_compiled(spec, sizes):
            return self._compiled(spec, sizes)
        return Deferred(spec, sizes, partial(self._compiled, spec, sizes))

    def _compiled(self, spec: Spec, sizes: Mapping[str, int]) -> Backend:
        try:
            return CBackend(spec, sizes)
        except CompilerError as error:
            if self.backend == "c":
                raise InputError(Fault("backend", str(error), error.fix)) from None
            if str(error) not in _fallbacks_announced:
                _fallbacks_announced.add(str(error))
                warnings.warn(f"{error}, so the slower NumPy backend is used", HedgepointWarning, stacklevel=6)
        return NumpyBackend(spec, sizes)


@contextmanager
def compiling_at_once() -> Iterator[None]:
    """In the block the default backend is C from the first row, so that no last digit depends on earlier work."""
    token = _at_once.set(True)
    try:
        yield
    finally:
        _at_once.reset(token)


def _has_compiler() -> bool:
    with suppress(CompilerError):
        return bool(find_compiler())
    return False


def precise_backend(spec: Spec, sizes: Mapping[str, int], digits: int | None, typed: bool) -> Backend:
    """The program in mpmath, unless that would take too long. With `typed`, inputs are the decimals as written."""
    from numeric.backends.mpmath_backend import MpmathBackend

    if spec.chain and (spec.smooth or sizes["state_count"] > input_limits.PRECISE_STATES):
        hard = "a smooth B" if spec.smooth else f"more than {input_limits.PRECISE_STATES} states"
        raise InputError(
            Fault(
                "digits",
                f"a chain with {hard} is solved in float64 only",
                "So it has no further digits, and no reference for an audit.",
            )
        )
    if (digits or 0) > input_limits.SMOOTH_DIGITS and has_quadrature(spec):
        hard = "a smooth B" if spec.smooth else "a measure with no closed form"
        raise InputError(Fault("digits", f"{hard} is integrated to at most {input_limits.SMOOTH_DIGITS} digits"))
    if spec.chain and spec.shape != "steps":
        return ShapedChain(spec, sizes, partial(precise_backend, digits=digits, typed=typed))
    return MpmathBackend(spec, sizes, digits, typed)
