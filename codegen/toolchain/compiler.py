"""Compiling generated C into a shared library, and loading it."""

import ctypes
import platform
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from codegen.toolchain.cache import cached_file, discard, is_cached
from codegen.toolchain.command import CompilerError, find_compiler
from derive.support.waiting import waiting

__all__ = ["CompilerError", "find_compiler", "is_built", "load_library"]

# Contraction only removes roundings. These follow the flags in $CC, and take back any leave to reorder arithmetic
# or to assume away NaN.
_FLAGS = ("-std=c99", "-O2", "-fno-fast-math", "-ffp-contract=fast", "-fno-math-errno", "-shared")
# With one of these, loading the library would make the whole process flush subnormal numbers to zero.
_FLUSHING = ("-ffast-math", "-Ofast", "-funsafe-math-optimizations", "-mdaz-ftz")
_NAME = "library.so"

# A definition that starts its line with a plain type, and so is not static.
_PUBLIC = re.compile(
    r"^(?<!static\n)(?:int|long|double|void|ptrdiff_t|size_t)[ *]+(\w+) ?(?:\([^;{}]*\)\s*\{|=)", re.MULTILINE
)
_EXPORT = """\
#if defined(_WIN32) || defined(__CYGWIN__)
#define EXPORTED __declspec(dllexport)
#elif defined(__GNUC__)
#define EXPORTED __attribute__((visibility("default")))
#else
#define EXPORTED
#endif
#line 1
"""
_REMARK = re.compile(r"\b(?:warning|note|remark)\b[ \w]*:|^\s|: In function|^In file included", re.IGNORECASE)
_FAILURE = re.compile(r"\b(?:error|fatal|undefined|cannot|unable|unrecogni[sz]ed|unknown|no such)\b", re.IGNORECASE)


def is_built(source: str, flags: Sequence[str] = ()) -> bool:
    """Whether the cache has this source's library, found without running the compiler. False if there is none."""
    try:
        return is_cached(_NAME, _key(_command(flags), source))
    except CompilerError:
        return False


def load_library(source: str, flags: Sequence[str] = ()) -> ctypes.CDLL:
    """The library that this source builds with any further `flags`, compiled at most once for this kind of processor.

    It exports each definition that starts a line with its type, as `int run_block(...) {` does. A cached library that
    does not load, or lacks one of them, is built again. Raises CompilerError if a new one is no better.
    """
    command, is_new = _command(flags), False
    key = _key(command, source)

    def build() -> bytes:
        nonlocal is_new
        is_new = True
        return _compiled(command, source)

    try:
        return _loaded(*cached_file(_NAME, key, build), source)
    except CompilerError:
        discard(_NAME, key)
        if is_new:
            raise
    # Not `cached_file` alone, which would return the same file if that could not be removed.
    library = build()
    loaded = _loaded(library, None, source)
    cached_file(_NAME, key, lambda: library)
    return loaded


def _command(flags: Sequence[str] = ()) -> list[str]:
    """The compiler with its flags and files. Clang for Windows refuses -fPIC and -lm, which Windows does not need."""
    # Code is tuned only to a processor that can be named in the key, so it never loads on one that lacks it.
    words = [
        *(own for own in find_compiler() if own not in _FLUSHING),
        *_FLAGS,
        *flags,
        *(["-march=native"] if _processor_features() else []),
    ]
    return [*words, "evaluator.c", "-o", _NAME, *([] if _is_windows() else ["-fPIC", "-lm"])]


def _is_windows() -> bool:
    return sys.platform == "win32"


def _key(command: list[str], source: str) -> str:
    return "\n".join([platform.system(), platform.machine(), _processor_features(), *command, source])


def _compiled(command: list[str], source: str) -> bytes:
    import subprocess
    from tempfile import TemporaryDirectory

    try:
        with waiting("compiling the evaluator"), TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            Path(scratch, "evaluator.c").write_text(_EXPORT + _PUBLIC.sub(r"EXPORTED \g<0>", source), encoding="utf-8")
            # Microsoft's linker reports on stdout.
            ended = subprocess.run(
                command, cwd=scratch, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
            )
            if not ended.returncode and Path(scratch, _NAME).exists():
                return Path(scratch, _NAME).read_bytes()
        silent = f"with the status {ended.returncode}" if ended.returncode else "it wrote no library"
        detail = _first_error(ended.stdout) or silent
    except OSError as error:
        detail = str(error)
    fix = "Set CC to a GCC or Clang that can build a shared library, or choose numpy."
    raise CompilerError(f"the C compiler {command[0]} failed ({detail})", fix)


def _first_error(output: str) -> str:
    """The line of a compiler's output that says why it failed, past any warnings and the source that they quote."""
    lines = [line for line in output.splitlines() if line and not _REMARK.search(line.partition("error:")[0])]
    return next(filter(_FAILURE.search, lines), lines[-1] if lines else "").strip()[:300]


def _loaded(library: bytes, path: Path | None, source: str) -> ctypes.CDLL:
    """From its file in the cache, or else from a copy, as where the cache is on a disk that runs no code."""
    if path:
        with suppress(OSError, CompilerError):
            return _opened(path, source)

    from tempfile import TemporaryDirectory

    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            Path(scratch, _NAME).write_bytes(library)
            return _opened(Path(scratch, _NAME), source)
    except OSError as error:
        fix = "Set CC to a compiler for this Python's system, and HEDGEPOINT_CACHE to a folder where code may run"
        raise CompilerError(f"the compiled evaluator does not load ({error})", f"{fix}; or choose numpy.") from None


def _opened(path: Path, source: str) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    if missing := [name for name in _PUBLIC.findall(source) if not hasattr(library, name)]:
        fix = "Set CC to a C compiler, with no flag that hides or renames symbols; or choose numpy."
        raise CompilerError(f"the compiled evaluator does not export {missing[0]}", fix)
    return library


@cache
def _processor_features() -> str:
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as description:
        for line in description:
            if line.startswith(("flags", "Features")):
                return line
    return ""
